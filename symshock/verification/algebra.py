"""Arguments that need no further goal: the normal form, and the signs of its factors."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import sympy as sp

from symshock.algebra.rational import Field, Ratio
from symshock.functions.matrix_forms import Form
from symshock.reduction.hypotheses import Hypothesis, Kind, Step
from symshock.reduction.normal_form import FAILURES, Reducer
from symshock.verification import calculus
from symshock.verification.facts import RegionFacts
from symshock.verification.goals import Argument, is_infinite
from symshock.verification.steering import sampled_signs

_LARGEST_RESIDUE = 3000
_LONGEST_CERTIFICATE = 60
_SIGNS = "signs of the factors, with the domain mapped to positive variables"
_SIGNED = (Kind.POSITIVE, Kind.NONNEGATIVE, Kind.NONZERO, Kind.GENERIC, Kind.NO_POLE)


class Quotient(NamedTuple):
    """An expression as a rational function of variables that stand for `meanings`."""

    field: Field
    ratio: Ratio
    meanings: Mapping[sp.Expr, sp.Expr]
    steps: tuple[Step, ...] = ()

    @staticmethod
    def plain(expr: sp.Expr) -> Quotient:
        field = Field([expr])
        return Quotient(field, field(expr), {})

    @property
    def factored(self) -> sp.Expr:
        return self.field.factored(self.ratio).xreplace(self.meanings)


class Algebra:
    def __init__(self, facts: RegionFacts) -> None:
        self.facts = facts
        self.residue: sp.Expr | None = None
        """What did not cancel in the first difference."""
        self.wanted: list[sp.Expr] = []
        """Expressions whose sign a rule needed in vain."""
        self.opaque: set[sp.Expr] = set()
        self._reduced: dict[sp.Expr, Quotient | None] = {}

    def equality(self, lhs: sp.Expr, rhs: sp.Expr) -> Iterator[Argument]:
        if (difference := rhs - lhs) == 0:
            self.opaque.update(calculus.operations_in(lhs))
            yield Argument("the sides are the same expression", "The sides agree", from_facts=True)
            return
        reducer, zero = Reducer(difference, self.facts), False
        with contextlib.suppress(*FAILURES):
            if not (zero := reducer.is_zero(difference)):
                self._keep_residue(reducer, difference)
        self._note(reducer)
        if zero:
            kinds = ", ".join(sorted(reducer.methods))
            how = f"by {kinds}" if kinds else "of rational functions and powers"
            words = f"The difference of the sides cancels in the normal form {how}"
            yield Argument(f"normal form {how}", words, (), _steps(reducer), from_facts=True)

    def positivity(self, expr: sp.Expr, strict: bool) -> Iterator[Argument]:
        region = self.facts.region
        argument = None
        with contextlib.suppress(*FAILURES):
            argument = self._by_signs(Quotient.plain(expr), strict)
        if argument is not None:
            self.opaque.update(calculus.operations_in(expr))
            yield argument
            return
        if expr.has(Form) and sampled_signs(expr, region) - {0}:
            return  # a form has no known sign, so only equality could be proved
        if (reduced := self.reduced(expr)) and (argument := self._by_signs(reduced, strict)):
            yield argument

    def _by_signs(self, quotient: Quotient, strict: bool) -> Argument | None:
        field, ratio, meanings, steps = quotient
        if not ratio:
            return None if strict else Argument("the sides are equal", "The sides agree", (), steps)
        if self.facts.signs.of_ratio(field, ratio, meanings, strict=strict) != 1:
            return None
        short = len(ratio) <= _LONGEST_CERTIFICATE
        words = "Each factor of the difference of the sides keeps its sign"
        return Argument(_SIGNS, words, (), steps, quotient.factored if short else None)

    def reduced(self, expr: sp.Expr) -> Quotient | None:
        """The normal form of `expr`."""
        if expr not in self._reduced:
            self._reduced[expr] = None
            with contextlib.suppress(*FAILURES):
                reducer = Reducer(expr, self.facts)
                try:
                    parts = reducer.generators.as_ratio(reducer.reduce(expr))
                    self._reduced[expr] = Quotient(*parts, _steps(reducer))
                    self._keep_residue(reducer, expr)
                finally:
                    self._note(reducer)
        return self._reduced[expr]

    def _note(self, reducer: Reducer) -> None:
        wanted: list[Hypothesis] = getattr(reducer, "wanted", [])
        self.wanted += [e for kind, e in wanted if kind in _SIGNED and e not in self.wanted]
        self.opaque.update(getattr(reducer, "opaque", ()))

    def _keep_residue(self, reducer: Reducer, expr: sp.Expr) -> None:
        generators = reducer.generators
        if (
            self.residue is None
            and len(generators.as_ratio(reducer.reduce(expr))[1]) < _LARGEST_RESIDUE
        ):
            self.residue = reducer.residue(expr)

    def is_finite(self, operation: sp.Expr) -> bool:
        """Whether a sum or an integral converges inside the region."""
        if calculus.value_class(operation, self.facts.region) == 0:
            return True
        before, self.opaque = self.opaque, set()
        closed = self.reduced(operation)
        left, self.opaque = self.opaque, before
        return closed is not None and not left and not closed.factored.has(*calculus.OPERATIONS)

    def size_of(self, side: sp.Expr) -> int | None:
        """+1 or -1 for that infinity, 0 for a real number; None if that is not shown."""
        region, signs = self.facts.region, self.facts.signs
        if is_infinite(side):
            return signs.strict(side) if side.is_Mul or side.is_Atom else None
        if calculus.is_finite(side, region):
            return 0
        operations = calculus.operations_in(side)
        if all(map(self.is_finite, operations)):
            closed = self.reduced(side) if operations else None
            return 0 if signs.is_real(closed.factored if closed else side) else None
        return calculus.infinite_sign(side, region)


def _steps(reducer: Reducer) -> tuple[Step, ...]:
    return tuple(getattr(reducer, "steps", ()))
