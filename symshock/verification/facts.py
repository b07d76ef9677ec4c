"""The one place that discharges the hypotheses of rules against a region.

An answer is for the inside of the region, less the zeros of some divisors. Each answer given is
recorded, and `exceptions` then lists the parts of the region that need a proof of their own.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache

import sympy as sp

from symshock.algebra.rational import Field, TooLarge, factorize
from symshock.reduction.hypotheses import Hypothesis, Kind
from symshock.verification import calculus
from symshock.verification.continuity import is_continuous
from symshock.verification.goals import Statement, is_infinite, substituted
from symshock.verification.regions import Region
from symshock.verification.signs import signs_of

_NEVER_ZERO = (sp.exp, sp.gamma, sp.factorial)


class RegionFacts:
    """`statement` says which divisors may be taken as nonzero, and where continuity may be used."""

    def __init__(self, region: Region, statement: Statement) -> None:
        self.region, self._statement, self.signs = region, statement, signs_of(region)
        self.relied_on: dict[Hypothesis, None] = {}
        self.apart: dict[sp.Expr, Region] = {}
        """For each divisor that was taken as nonzero, the part of the region where it is 0."""
        self.by_continuity: list[sp.Expr] = []
        """Divisors whose zeros were left to continuity."""
        self._continuous: dict[sp.Symbol, bool] = {}

    def sign(self, expr: sp.Expr) -> int | None:
        """+1 or -1 if `expr` is real and has that sign wherever it is defined."""
        if (sign := self.signs.strict(expr)) is not None and expr.free_symbols:
            self.relied_on[Hypothesis(Kind.POSITIVE, sign * expr)] = None
        return sign

    def holds(self, hypothesis: Hypothesis) -> bool | None:
        kind, expr = hypothesis
        if expr.has(sp.nan, sp.zoo) or expr in (sp.oo, -sp.oo):
            return False if expr.is_Atom else None
        if not expr.free_symbols <= self.region.ranges.keys():
            return None
        if kind in (Kind.NONZERO, Kind.GENERIC):
            answer = self._is_nonzero(expr, thinly=kind is Kind.GENERIC)
        elif (answer := _inside(hypothesis, self.region)) and expr.free_symbols:
            self.relied_on[hypothesis] = None
        if answer and not all(self._is_nonzero(divisor) for divisor in _divisors(expr)):
            return None
        return answer

    def _is_nonzero(self, expr: sp.Expr, thinly: bool = False) -> bool | None:
        if self.sign(expr) is not None:
            return True
        factors = irreducibles(expr)
        if sp.S.Zero in factors:
            return False
        return all(self._is_nonzero_factor(factor, thinly) for factor in factors) or None

    def _is_nonzero_factor(self, factor: sp.Expr, thinly: bool) -> bool:
        if isinstance(factor, _NEVER_ZERO) or self.sign(factor) is not None:
            return not isinstance(factor, sp.gamma | sp.factorial) or bool(
                self.holds(Hypothesis(Kind.NO_POLE, factor.args[0] + (factor.func != sp.gamma)))
            )
        if factor.is_Pow:
            return bool(self._is_nonzero(factor.base, thinly))
        if {factor, -factor} & self._given or factor in self.apart:
            return True
        if not factor.free_symbols:
            return not factor.has(*calculus.OPERATIONS) and any(
                self.signs.strict(part) for part in factor.as_real_imag()
            )
        if self._avoids_zero(factor):
            return True
        if thinly and self.is_negligible(factor):
            self.by_continuity.append(factor)
            return True
        zeros = self.region.restrict(sp.Eq(factor, 0, evaluate=False))
        if zeros is not None and len(zeros.ranges) == len(self.region.ranges):
            return False
        if zeros is not None:
            self.apart[factor] = zeros
        return True

    def _avoids_zero(self, factor: sp.Expr) -> bool:
        """A number off the real line, or a fraction that no integers make whole."""
        real, imaginary = factor.as_independent(sp.I, as_Add=True)
        if imaginary != 0:
            parts = (real, sp.expand_mul(imaginary / sp.I))
            return all(self.holds(Hypothesis(Kind.REAL, part)) for part in parts) and any(
                self._is_nonzero(part) for part in parts if part != 0
            )
        return _is_fractional(factor.as_content_primitive()[1], self.region)

    @cached_property
    def _given(self) -> set[sp.Expr]:
        """What the statement divides by, or the region excludes."""
        excluded = (c.lhs - c.rhs for c in self.region.conditions if c.rel_op == "!=")
        divisors = (d for side in self._statement.sides for d in _divisors(side))
        return {factor for expr in (*excluded, *divisors) for factor in irreducibles(expr)}

    def passes_to_limits(self, x: sp.Symbol) -> bool:
        """Whether the statement, if true on a dense set of values of x, is true at each."""
        if x not in self._continuous:
            self._continuous[x] = (
                self._statement.relation != "<"
                and not self.region.ranges[x].integer
                and is_continuous(self._statement.sides, self.region, [x])
            )
        return self._continuous[x]

    def was_continuity_used(self, x: sp.Symbol) -> bool:
        return self._continuous.get(x, False)

    def is_negligible(self, expr: sp.Expr) -> bool:
        """Whether the zeros of `expr` follow by continuity: they are isolated on each line along
        some symbol."""
        for x in (s for s in self.region.movable() if s in expr.free_symbols):
            span = self.region.ranges[x]
            if span.integer or not calculus.never_zero(span.high - span.low, self.region):
                continue
            polynomial = expr.as_poly(x)
            witnesses = polynomial.coeffs() if polynomial else [expr.diff(x)]
            regular = polynomial or self.signs.is_smooth(expr)
            isolated = regular and any(calculus.never_zero(w, self.region) for w in witnesses)
            if isolated and self.passes_to_limits(x):
                return True
        return False

    def exceptions(self, every_face: bool) -> Iterator[Region]:
        """The parts that the answers do not cover. With `every_face`, no face is covered."""
        yield from self.apart.values()
        if every_face:
            yield from self._faces(self.region, lambda x: True)
        else:
            yield from self._doubtful(self.region, list(self.relied_on), set())

    def _faces(self, region: Region, matters: Callable[[sp.Symbol], bool]) -> Iterator[Region]:
        for x, end in region.faces():
            if matters(x) and not self.passes_to_limits(x) and (face := region.fix(x, end)):
                yield face

    def _doubtful(
        self, region: Region, hypotheses: list[Hypothesis], seen: set[Region]
    ) -> Iterator[Region]:
        if not any(self._faces(region, lambda x: True)):
            return
        moved = [Hypothesis(kind, substituted(expr, region.fixed)) for kind, expr in hypotheses]
        shaky = [h for h in moved if not _everywhere(h, region.about(h.expr.free_symbols))]
        linked = region.about(set().union(*(h.expr.free_symbols for h in shaky))).ranges
        for face in self._faces(region, linked.__contains__):
            if face not in seen:
                seen.add(face)
                if all(_inside(Hypothesis(k, substituted(e, face.fixed)), face) for k, e in shaky):
                    yield from self._doubtful(face, shaky, seen)
                else:
                    yield face


@lru_cache(maxsize=1024)
def _everywhere(hypothesis: Hypothesis, region: Region) -> bool:
    kind, expr = hypothesis
    return calculus.throughout(
        lambda e, part: bool(_inside(Hypothesis(kind, e), part)), expr, region
    )


def _inside(hypothesis: Hypothesis, region: Region) -> bool | None:
    """The answer for the inside of the region, wherever the expression is defined."""
    (kind, expr), signs = hypothesis, signs_of(region)
    if expr.has(sp.nan, sp.zoo) or is_infinite(expr):
        return None
    if kind is Kind.POSITIVE:
        return False if expr == 0 else {1: True, -1: False, None: None}[signs.strict(expr)]
    if kind is Kind.NONNEGATIVE:
        return True if signs.is_nonnegative(expr) else False if signs.strict(expr) else None
    if kind is Kind.REAL:
        if expr.has(*calculus.OPERATIONS):
            return calculus.is_finite(expr, region) or None
        return signs.is_real(expr) or None
    whole = region.is_whole(expr)
    fractional = not whole and (_is_fractional(expr, region) or _between_integers(expr, region))
    if kind is Kind.NO_POLE:
        if fractional or signs.strict(expr) == 1:
            return True
        return False if whole and signs.is_nonnegative(-expr) else None
    return None if not (whole or fractional) else whole == (kind is Kind.INTEGER)


def _is_fractional(expr: sp.Expr, region: Region) -> bool:
    constant, rest = expr.as_independent(*expr.free_symbols, as_Add=True)
    if constant.is_Rational and region.is_whole(rest):
        return not constant.is_Integer
    return expr.is_integer is False and bool(expr.is_finite)


def _between_integers(expr: sp.Expr, region: Region) -> bool:
    signs = signs_of(region)
    rest = sp.Add(*(term for term in sp.Add.make_args(expr) if not region.is_whole(term)))
    return any(signs.strict(rest - n) == signs.strict(n + 1 - rest) == 1 for n in (0, -1, 1, -2))


def _divisors(expr: sp.Expr) -> list[sp.Expr]:
    """What must not vanish for `expr` to be defined. Cases and operations may skip a part."""
    if expr.is_Pow and expr.exp.is_negative and not isinstance(expr.base, _NEVER_ZERO):
        return [expr.base, *_divisors(expr.base)]
    plain = (
        expr.is_Add or expr.is_Mul or expr.is_Pow or isinstance(expr, sp.exp | sp.log | sp.gamma)
    )
    return [d for part in expr.args for d in _divisors(part)] if plain else []


@lru_cache(maxsize=1024)
def irreducibles(expr: sp.Expr) -> tuple[sp.Expr, ...]:
    """The factors of the numerator. Functions count as variables."""
    with contextlib.suppress(TooLarge, ZeroDivisionError):
        field = Field([expr])
        if not (ratio := field(expr)):
            return (sp.S.Zero,)
        return tuple(field.expanded(factor) for factor, _ in factorize(ratio.numerator)[1])
    return (expr,)
