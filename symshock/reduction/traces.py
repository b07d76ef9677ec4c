"""Reduce a matrix form through its Laplace transform: partial fractions, root by root.

Roots of linear and quadratic factors are written out. For a factor of higher degree the sum over
its roots, a trace, is linear: it becomes a combination of traces of basis monomials.
"""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from symshock.algebra.partial_fractions import (
    Polynomial,
    PrincipalPart,
    QuotientRing,
    polynomial_of,
    principal_parts,
)
from symshock.algebra.rational import Field, Ratio, TooLarge
from symshock.functions.chains import U, exact_resolvent
from symshock.functions.matrix_forms import Form, MittagLefflerForm
from symshock.functions.scalar_forms import Taylor
from symshock.reduction.generators import Generators

_BUDGET = 20_000
_LARGEST_ORDER = 80


class Traces:
    def __init__(self, generators: Generators, reduce: Callable[[sp.Expr], sp.Expr]) -> None:
        self._generators, self._reduce = generators, reduce
        self._roots: dict[tuple[sp.Expr, ...], sp.Symbol] = {}

    def expand(self, form: Form) -> sp.Expr:
        """The form in reduced scalar functions and traces. May raise `TooLarge`."""
        if not form.chain.order.is_Integer or form.chain.order > _LARGEST_ORDER:
            raise TooLarge
        field, ratio = exact_resolvent(form.chain)
        resolvent, taylor = _written_out(field, ratio), form.taylor
        if isinstance(form, MittagLefflerForm):
            # The eigenvalues of x A, so that it does not matter where a scale was put.
            resolvent = resolvent.xreplace({U: U / form.x}) / form.x
            taylor = MittagLefflerForm(form.alpha, form.beta, 1, form.chain).taylor
        resolvent = self._reduce(resolvent)
        field = Field([resolvent], U)
        parts = principal_parts(field, field(resolvent), budget=_BUDGET)
        return sp.Add(*(self._part(field, part, taylor) for part in parts))

    def _part(self, field: Field, part: PrincipalPart, taylor: Taylor) -> sp.Expr:
        factor = [_written_out(field, c) for c in part.factor]
        weights = [_in_variable(field, polynomial) for polynomial in part.coefficients]
        if len(factor) > 3:
            return self._trace(factor, weights, taylor)
        roots = [-factor[0]]
        if len(factor) == 3:
            radical = self._generators.power(factor[1] ** 2 - 4 * factor[0], sp.S.Half)
            roots = [(radical - factor[1]) / 2, (-radical - factor[1]) / 2]
        return sp.Add(
            *(
                weight.xreplace({U: root}) * self._reduce(taylor(root, j))
                for root in roots
                for j, weight in enumerate(weights)
                if weight != 0
            )
        )

    def _trace(self, factor: list[sp.Expr], weights: list[sp.Expr], taylor: Taylor) -> sp.Expr:
        root = self._roots.setdefault(tuple(map(self._generators.intern, factor)), sp.Dummy("root"))
        groups: dict[sp.Expr, sp.Expr] = {}
        for j, weight in enumerate(weights):
            for term in sp.Add.make_args(sp.expand_mul(self._reduce(taylor(root, j)))):
                moving = [
                    s for s in term.free_symbols - {root} if self._generators.depends(s, root)
                ]
                rational, monomial = (
                    term.as_independent(*moving, as_Add=False) if moving else (term, sp.S.One)
                )
                groups[monomial] = groups.get(monomial, 0) + rational * weight.xreplace({U: root})
        field = Field([*factor, *groups.values()], root)
        ring = QuotientRing(field, [field(c) for c in factor])
        power_sums, total = _power_sums(factor), sp.S.Zero
        for monomial, rational in groups.items():
            top, bottom = (ring.reduce(polynomial_of(p)) for p in field(rational).parts)
            for i, c in enumerate(ring.multiply(top, ring.inverse(bottom))):
                meaning = sp.Function("trace")(root**i * monomial, *factor)
                trace = (
                    power_sums[i]
                    if monomial == 1
                    else self._generators.named((root, i, monomial), meaning)
                )
                total += _written_out(field, c) * trace
        return total


def _written_out(field: Field, ratio: Ratio) -> sp.Expr:
    if len(ratio) > _BUDGET:
        raise TooLarge
    return field.expanded(ratio.numerator) / field.expanded(ratio.denominator)


def _in_variable(field: Field, polynomial: Polynomial) -> sp.Expr:
    return sp.Add(*(_written_out(field, c) * U**i for i, c in enumerate(polynomial)))


def _power_sums(monic: list[sp.Expr]) -> list[sp.Expr]:
    """The sums of the first powers of the roots, by Newton's identities."""
    n = len(monic) - 1
    sums = [sp.Integer(n)]
    for k in range(1, n):
        sums.append(-k * monic[n - k] - sum(monic[n - i] * sums[k - i] for i in range(1, k)))
    return sums
