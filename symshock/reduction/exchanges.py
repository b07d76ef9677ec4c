"""Exchange the order of two sums or integrals."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from symshock.reduction.definedness import at, is_definite, outermost
from symshock.reduction.hypotheses import Closed, integer, nonnegative, real
from symshock.reduction.workspace import Problem, Workspace


def exchanged(kind: type, problem: Problem, work: Workspace) -> Iterator[Closed]:
    """A finite sum may always move outwards. Otherwise the terms must have one sign, and then by
    Tonelli's theorem both orders converge if one does."""
    body, x, low, high = problem
    known = work.known
    inner = [part for part in sp.Mul.make_args(body) if is_definite(part) and part.has_free(x)]
    if len(inner) != 1 or isinstance(inner[0], sp.Product) or not known.ranges[x].ordered:
        return
    (term, old, first, last), other = outermost(inner[0]), inner[0].func
    ends = [end for end in (first, last) if end not in (sp.oo, -sp.oo)]
    if (
        first is sp.oo
        or last is -sp.oo
        or not known.show((integer if other is sp.Sum else real)(*ends))
    ):
        return
    if len(ends) == 2 and not known.show(nonnegative(last - first + int(other is sp.Sum))):
        return
    v = known.bind(old.name, first, last, whole=other is sp.Sum)
    term, gap = body / inner[0] * at(term, old, v), sp.expand(last - x)
    if not sp.Tuple(first, last).has(x):
        outside, inside = (first, last), (low, high)
    elif other is kind and not gap.has(x, sp.oo) and sp.expand(first - low - gap) in (0, 1):
        if kind is sp.Integral and sp.expand(first - low - gap) != 0:
            return
        outside, inside = (first, high + gap), (v - gap, high)  # a triangle
    elif other is kind and last == high and (step := first - x) in (0, int(kind is sp.Sum)):
        outside, inside = (low + step, high), (low, v - step)
    else:
        return
    finite = other is sp.Sum and len(ends) == 2 and not outside[1].is_infinite
    if finite or known.weak_sign(term):
        value = other(kind(term, (x, *inside)), (v, *outside))
        yield Closed(value, (), "the order is exchanged", most_uses=2)
