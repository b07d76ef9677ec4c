"""Compare sums, products and integrals that have no closed form, term by term.

Each is taken to converge, as it stands. None is split, since its parts might not.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import sympy as sp

from symshock.reduction.definedness import at, defined, is_definite, outermost
from symshock.reduction.facts import Assumed
from symshock.reduction.generators import Generators
from symshock.reduction.hypotheses import Step, integer, nonnegative, nonzero, real
from symshock.reduction.workspace import Workspace, linear_in

_MOST_PEELED = 20
_MOST_COMPARED = 12


class Aligned(NamedTuple):
    """An operation as one over a given range, and the terms or factors that this leaves out."""

    body: sp.Expr
    left_out: tuple[sp.Expr, ...] = ()


def alignments(
    first: sp.Expr, second: sp.Expr, known: Assumed
) -> Iterator[tuple[tuple[sp.Expr, ...], Aligned, Aligned]]:
    """Ways to write two operations over one range: its limits, and what becomes of each."""
    if first.func is not second.func:
        return
    (f, x, a, b), (g, y, c, d) = outermost(first), outermost(second)
    if isinstance(first, sp.Integral):
        if not known.show(real(*{a, b, c, d} - {sp.oo, -sp.oo})):
            return
        ordered = a is -sp.oo or b is sp.oo or known.show(nonnegative(b - a))
        v = known.bind(x.name, a, b, ordered=ordered)
        for image in _affine_maps(v, a, b, c, d, known):
            yield (v, a, b), Aligned(at(f, x, v)), Aligned(at(g, y, image[0]) * image[1])
        return
    if a.is_infinite or c.is_infinite or (b is sp.oo) != (d is sp.oo):
        return
    endless = b is sp.oo
    surplus = sp.S.Zero if endless else sp.expand(d - c - b + a)
    if not (surplus.is_Integer and abs(surplus) <= _MOST_PEELED and known.show(integer(a, c))):
        return
    # The term of `first` at k meets that of `second` which is `shift` further from its end.
    for direction in (1,) if endless else (1, -1):
        for shift in dict.fromkeys([sp.expand(a - c), sp.S.Zero, surplus, sp.S.One, -sp.S.One]):
            if not (shift.is_Integer and abs(shift) <= _MOST_PEELED):
                continue
            head, tail = max(-shift, 0), 0 if endless else max(shift - surplus, 0)
            low, high = a + head, b - tail
            if not (endless or known.show(integer(b))):
                return
            peeled = shift != 0 or surplus != 0
            ordered = endless or known.show(nonnegative(high - low + 1))
            if peeled and not (ordered or known.require(nonnegative(high - low + 1))):
                continue
            v = known.bind(x.name, low, high + int(not ordered), whole=True, ordered=ordered)
            near, far = (c, d) if direction > 0 else (d, c)
            own = [a + i for i in range(head)] + [b - i for i in range(tail)]
            theirs = [near + direction * i for i in range(shift)]
            theirs += [] if endless else [far - direction * i for i in range(surplus - shift)]
            yield (
                (v, low, high),
                Aligned(at(f, x, v), tuple(at(f, x, i) for i in own)),
                Aligned(
                    at(g, y, near + direction * (v - a + shift)), tuple(at(g, y, i) for i in theirs)
                ),
            )


def _affine_maps(
    v: sp.Symbol, a: sp.Expr, b: sp.Expr, c: sp.Expr, d: sp.Expr, known: Assumed
) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Maps of (a, b) onto (c, d), each with the factor that the integrand gains."""
    finite = not any(end.is_infinite for end in (a, b, c, d))
    if (a, b) == (c, d):
        yield v, sp.S.One
        yield from [(a + b - v, sp.S.One)] if finite else []
    elif b is d is sp.oo and known.show(real(a, c)):
        yield v - a + c, sp.S.One
    elif finite and known.show(real(a, b, c, d), nonzero(b - a)):
        slope = (d - c) / (b - a)
        yield from ((c + slope * (v - a), slope), (d - slope * (v - a), slope))


class Unresolved:
    """A generator for each operation, shared by those whose terms are proportional."""

    def __init__(
        self, generators: Generators, reduce: Callable[[sp.Expr], sp.Expr], steps: list[Step]
    ) -> None:
        self._generators, self._reduce, self._steps = generators, reduce, steps
        self._earlier: list[tuple[sp.Expr, sp.Symbol]] = []

    def reduce(self, operation: sp.Expr) -> sp.Expr:
        if is_definite(operation):
            if not isinstance(operation, sp.Product) and self._has_no_terms(operation):
                self._steps.append(Step("every term is 0", (sp.Eq(operation, 0, evaluate=False),)))
                return sp.S.Zero
            for earlier, generator in self._earlier[:_MOST_COMPARED]:
                if (value := self._through(earlier, generator, operation)) is not None:
                    return value
        generator = self._generators.named(operation, operation)
        self._earlier += [(operation, generator)] if is_definite(operation) else []
        return generator

    def _has_no_terms(self, operation: sp.Expr) -> bool:
        body, v, low, high = outermost(operation)
        span = self._generators.known.ranges.get(v)
        if not (body.is_Add and span and span.low == low and span.high in (high, high + 1)):
            return False
        return self._generators.is_zero(self._reduce(body))

    def _through(self, earlier: sp.Expr, generator: sp.Symbol, new: sp.Expr) -> sp.Expr | None:
        generators, reduce = self._generators, self._reduce
        for (v, low, high), old, own in alignments(earlier, new, generators.known):
            if generators.is_zero(reduce(old.body)):
                return None
            ratio = generators.cancel(reduce(own.body) / reduce(old.body))
            if generators.depends(ratio, v):
                continue
            needs = defined(scale := generators.restore(ratio), generators.known)
            if isinstance(new, sp.Product):
                needs += nonzero(*old.left_out) + nonnegative(high - low + 1)
                rest = scale ** (high - low + 1) * sp.Mul(*own.left_out) / sp.Mul(*old.left_out)
                value, shown = generator * reduce(rest), earlier * rest
            else:
                rest = sp.Add(*own.left_out) - scale * sp.Add(*old.left_out)
                value, shown = ratio * generator + reduce(rest), scale * earlier + rest
            if generators.known.require(needs):
                formula = sp.Eq(new, shown, evaluate=False)
                self._steps.append(Step("termwise comparison", (formula,), needs))
                return value
        return None


def by_merging(expr: sp.Expr, work: Workspace) -> bool:
    """Whether `expr` is 0 once operations over like ranges are put under one sign."""
    coefficients, rest = linear_in(expr, (sp.Sum, sp.Integral))
    operations = sorted(filter(is_definite, coefficients), key=sp.default_sort_key)
    if len(operations) < 2 or len(operations) < len(coefficients):
        return False
    # The same way of aligning is tried for all of them at once.
    for choice in range(3):
        groups: list[sp.Expr] = []
        total = rest
        for operation in operations:
            body, x, low, high = outermost(operation)
            v = sp.Dummy(x.name, **{"integer" if isinstance(operation, sp.Sum) else "real": True})
            scaled = operation.func(coefficients[operation] * at(body, x, v), (v, low, high))
            for i, group in enumerate(groups):
                if ways := list(alignments(group, scaled, work.known)):
                    limits, one, other = ways[min(choice, len(ways) - 1)]
                    groups[i] = operation.func(one.body + other.body, limits)
                    total += sp.Add(*one.left_out, *other.left_out)
                    break
            else:
                groups.append(scaled)
        if len(groups) == len(operations):
            return False
        mark = len(work.steps)
        merged = total + sp.Add(*groups)
        formula = sp.Eq(expr, merged, evaluate=False)
        work.steps.append(Step("terms are gathered under one sign", (formula,)))
        if work.is_zero(merged):
            return True
        del work.steps[mark:]
    return False
