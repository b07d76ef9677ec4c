"""Events: what a rule may ask about one shock."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, cmp_to_key, reduce
from typing import Any, NamedTuple, NoReturn, TypeVar

import sympy as sp
from sympy.logic.boolalg import Boolean, BooleanAtom
from sympy.printing.latex import LatexPrinter

from symshock.algebra.exact import without_floats
from symshock.algebra.rational import factor
from symshock.distributions.checks import Checks
from symshock.distributions.model import Model, source
from symshock.errors import ModelError
from symshock.evaluation.certified import enclose
from symshock.evaluation.compiler import COMPARISONS

Truth = TypeVar("Truth")
"""A bool, or an array of them."""

_EXAMPLE = "a comparison of shock.gap or shock.size with a threshold, such as shock.size > 2"
_EQUALITY = "write Eq(shock.size, 1) or Ne(shock.size, 1)"


class _Mismatch:
    """What `==` or `!=` gives for a feature and anything else: SymPy's truth value, but no event.

    A plain bool would do silent harm: `(shock.gap < 1) | False` drops its second part.
    """

    def __init__(self, truth: bool) -> None:
        self.truth = truth

    def __bool__(self) -> bool:
        return self.truth

    def refuse(self, *_: object) -> NoReturn:
        raise ModelError(f"== and != do not make an event; {_EQUALITY}")

    __and__ = __rand__ = __or__ = __ror__ = __invert__ = _sympy_ = refuse


class Feature(sp.Symbol):
    """The gap or the size of a shock."""

    __hash__ = sp.Symbol.__hash__

    def __eq__(self, other: object) -> Any:
        return super().__eq__(other) if isinstance(other, Feature) else _Mismatch(False)

    def __ne__(self, other: object) -> Any:
        return super().__ne__(other) if isinstance(other, Feature) else _Mismatch(True)

    def _latex(self, printer: LatexPrinter) -> str:
        return rf"\mathrm{{{self.name.removeprefix('shock.')}}}"


class Features(NamedTuple):
    """`shock.gap` is the time since the shock before, or since 0; `shock.size` is the magnitude.

    An event compares them with thresholds, and joins comparisons by `&`, `|` and `~`.

    >>> from symshock import shock
    >>> (shock.gap <= 1) | (shock.size > 3)
    (shock.gap <= 1) | (shock.size > 3)
    """

    gap: Feature
    size: Feature

    def __repr__(self) -> str:
        return "shock"


shock = Features(Feature("shock.gap", positive=True), Feature("shock.size", nonnegative=True))


class UnknownOrder(ModelError):
    """Two thresholds cannot be compared until their symbols have values."""


class Event(Model):
    """A checked event, in which every comparison has the gap or the size alone on its left."""

    condition: Boolean

    def __init__(self, condition: Any, name: str = "event") -> None:
        if isinstance(condition, Event):
            condition = condition.condition
        if condition is False or isinstance(condition, _Mismatch):
            raise ModelError(f"{name} is {bool(condition)}; in place of == and !=, {_EQUALITY}")
        if condition is not True and (not isinstance(condition, Boolean) or condition.is_Symbol):
            raise ModelError(f"{name} is {str(condition)[:60]}; it must be {_EXAMPLE}")
        check = Checks()
        condition = sp.true if condition is True else without_floats(condition)
        self._freeze(check, condition=_normal(condition, name, check))

    def __repr__(self) -> str:
        return _text(self.condition)

    def _latex(self, printer: LatexPrinter) -> str:
        return printer._print(self.condition)

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return self.condition.free_symbols - set(shock)

    def thresholds(self, feature: Feature) -> set[sp.Expr]:
        return self._thresholds[feature]

    @cached_property
    def _thresholds(self) -> dict[Feature, set[sp.Expr]]:
        found = list(_comparisons(self.condition))
        return {feature: {c.rhs for c in found if c.lhs == feature} for feature in shock}

    def holds(self, excess: Callable[[Feature, sp.Expr], Any], true: Truth) -> Truth:
        """`excess(feature, threshold)` has the sign of their difference; `true` sets the shape."""

        def value(part: Boolean) -> Any:
            if isinstance(part, sp.Rel):
                return COMPARISONS[part.rel_op](excess(*part.args), 0)
            if isinstance(part, BooleanAtom):
                return operator.and_(true, bool(part))
            join = operator.and_ if isinstance(part, sp.And) else operator.or_
            return reduce(join, map(value, part.args))

        return value(self.condition)


def _normal(part: Boolean, name: str, check: Checks) -> Boolean:
    if isinstance(part, BooleanAtom):
        return part
    if isinstance(part, sp.Not | sp.Xor | sp.Implies | sp.Equivalent | sp.ITE):
        if (plain := part.to_nnf(simplify=False)) != part:
            return _normal(plain, name, check)
    elif isinstance(part, sp.And | sp.Or):
        return part.func(*(_normal(argument, name, check) for argument in part.args))
    elif isinstance(part, sp.Rel) and len(features := part.free_symbols & set(shock)) == 1:
        (feature,), difference = features, part.lhs - part.rhs
        slope = difference.diff(feature)
        linear = difference.is_polynomial(feature) and not slope.has(feature)
        if linear and (slope.is_positive or slope.is_negative):
            level = check.finite(-difference.xreplace({feature: 0}) / slope, f"{name}'s threshold")
            if level.free_symbols and not level.is_nonpositive:
                check.require(level >= 0, f"{name} has a negative threshold")
            relation = (part if slope.is_positive else part.reversed).func
            # SymPy takes milliseconds to find that a feature may lie on either side of a number.
            return relation(feature, level, evaluate=not (level.is_Rational and level.p > 0))
    raise ModelError(f"{name} holds {str(part)[:60]}; each part must be {_EXAMPLE}")


def _comparisons(part: Boolean) -> Iterator[sp.Rel]:
    if isinstance(part, sp.Rel):
        yield part
    else:
        for argument in part.args:
            yield from _comparisons(argument)


def _text(part: Boolean) -> str:
    if isinstance(part, BooleanAtom):
        return "True" if part else "shock.gap < 0"
    if not isinstance(part, sp.Rel):
        return (" & " if isinstance(part, sp.And) else " | ").join(
            f"({_text(argument)})" for argument in part.args
        )
    level = source(part.rhs)
    level = f"Rational({level})" if level.startswith('"') else level
    if isinstance(part, sp.Eq | sp.Ne):
        return f"{'Eq' if isinstance(part, sp.Eq) else 'Ne'}({part.lhs}, {level})"
    return f"{part.lhs} {part.rel_op} {level}"


def order(left: sp.Expr, right: sp.Expr, *, strict: bool = False) -> int:
    """The sign of left - right. Unless `strict`, a difference that may vanish counts too."""
    difference = factor(left - right)
    if difference.is_number:
        value = difference if difference.is_Rational else enclose(difference, 2)
        return 1 if value > 0 else -1 if value < 0 else 0
    for sign in (1, -1):
        if (sign * difference).is_positive or (not strict and (sign * difference).is_nonnegative):
            return sign
    low, high = sorted((left, right), key=lambda x: (not x.is_number, str(x)))
    raise UnknownOrder(
        f"it is not known which of {low} and {high} is the larger; give them values, or state the "
        f"order by writing {high} as {low} + epsilon, with a positive symbol epsilon"
    )


def ranked(thresholds: Iterable[sp.Expr]) -> tuple[list[sp.Expr], dict[sp.Expr, int]]:
    """The distinct positive thresholds in rising order, and how many of them each one reaches."""
    thresholds = sorted(set(thresholds), key=sp.default_sort_key)
    ranks = {level: 0 for level in thresholds if level.is_nonpositive}
    cuts: list[sp.Expr] = []
    for level in sorted((x for x in thresholds if x not in ranks), key=cmp_to_key(order)):
        if not cuts or order(level, cuts[-1]):
            cuts.append(level)
        ranks[level] = len(cuts)
    return cuts, ranks
