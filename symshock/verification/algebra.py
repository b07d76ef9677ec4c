"""Arguments that need no further goal: the normal form, and the signs of its factors."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import sympy as sp

from symshock.algebra.rational import Field, Ratio, factorize
from symshock.functions.matrix_forms import Form
from symshock.reduction.hypotheses import Hypothesis, Kind, Step
from symshock.reduction.normal_form import FAILURES, Reducer, Reduction
from symshock.verification import calculus
from symshock.verification.facts import RegionFacts
from symshock.verification.goals import Argument, is_infinite
from symshock.verification.steering import sampled_signs

_LARGEST_RESIDUE = 3000
_LONGEST_CERTIFICATE = 60
_SIGNS = "signs of the factors, with the domain mapped to positive variables"
_BALLS, _ENCLOSED = "ball arithmetic", "The difference of the sides is enclosed above 0"
_PLAIN = "of rational functions and powers"
_MOST_RULES_NAMED = 3
_SENTENCE = re.compile(r"\b(is|are|agree|satisfies|telescopes)\b")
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
    def functions(self) -> sp.Tuple:
        """What the variables in use stand for."""
        degrees = zip(*(part.degrees() for part in self.ratio.parts), strict=True)
        used = (v for v, d in zip(self.field.variables, degrees, strict=True) if max(d) > 0)
        return sp.Tuple(*(self.meanings.get(v, v) for v in used))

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
        argument = None
        with self._reducing() as reduction:
            reducer = Reducer(difference, reduction)
            if reducer.is_zero(difference):
                argument = _cancelled(reducer)
                self.opaque |= reducer.opaque
            else:
                self._keep_residue(reducer, difference)
        yield from [argument] if argument else []

    @contextlib.contextmanager
    def _reducing(self) -> Iterator[Reduction]:
        """A reduction that may fail, and whose wishes are kept."""
        reduction = Reduction(self.facts)
        with contextlib.suppress(*FAILURES):
            yield reduction
        wishes = (h for group in reduction.known.wanted for h in group)
        self.wanted += [e for kind, e in wishes if kind in _SIGNED and e not in self.wanted]

    def positivity(self, expr: sp.Expr, strict: bool) -> Iterator[Argument]:
        region = self.facts.region
        if not expr.free_symbols:
            yield from self._of_a_number(expr, strict)
            return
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

    def _of_a_number(self, number: sp.Expr, strict: bool) -> Iterator[Argument]:
        if (sign := self.facts.signs.strict(number)) is None:
            # Large terms may cancel, and a sum or an integral may have a closed form.
            if (reduced := self.reduced(number)) is None:
                return
            if not (reduced.ratio or strict):
                yield Argument("the sides are equal", "The sides agree", (), reduced.steps)
            elif self.facts.signs.strict(reduced.factored) == 1:
                yield Argument(_BALLS, _ENCLOSED, (), reduced.steps, reduced.factored)
        elif sign == 1:
            yield Argument("exact arithmetic" if number.is_Rational else _BALLS, _ENCLOSED)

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
        """The normal form of `expr`, where that is defined as widely as `expr` is."""
        if expr not in self._reduced:
            self._reduced[expr] = None
            with self._reducing() as reduction:
                reducer = Reducer(expr, reduction)
                parts = reducer.generators.as_ratio(reducer.reduce(expr))
                self._keep_residue(reducer, expr)
                self.opaque |= reducer.opaque
                if self._is_defined(quotient := Quotient(*parts, tuple(reducer.steps)), expr):
                    self._reduced[expr] = quotient
        return self._reduced[expr]

    def _is_defined(self, quotient: Quotient, original: sp.Expr) -> bool:
        """A recurrence may bring in a divisor, or a function with a pole, of its own."""
        field, ratio, meanings, _ = quotient
        new = (
            f for f in quotient.functions if not (original.has(f) or f.has(*calculus.OPERATIONS))
        )
        divisors = (field.expanded(f) for f, _ in factorize(ratio.denominator)[1])
        return all(map(self.facts.signs.is_real, new)) and all(
            self.facts.holds(Hypothesis(Kind.NONZERO, d.xreplace(meanings))) for d in divisors
        )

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
        with self._reducing() as reduction:
            return not reduction.closer.close(operation).has(*calculus.OPERATIONS)
        return False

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


def _cancelled(reducer: Reducer) -> Argument:
    names = (re.sub(r" \([^()]*\)$", "", step.words) for step in reducer.steps)
    rules = dict.fromkeys(
        "a checked certificate" if step.certificate is not None else name
        for step, name in zip(reducer.steps, names, strict=True)
        if step.certificate is not None or not _SENTENCE.search(name)
    )
    algebra = f"by {', '.join(sorted(reducer.methods))}" if reducer.methods else _PLAIN
    after = f", with {' and '.join(list(rules)[:_MOST_RULES_NAMED])}" if rules else ""
    words = f"The difference of the sides cancels in the normal form {algebra}"
    steps = tuple(reducer.steps)
    return Argument(f"normal form {algebra}{after}", words, (), steps, from_facts=True)
