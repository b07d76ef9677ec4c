"""Inequalities between values of one special function, by the convexity of its logarithm.

An integral of a positive function times t^a or exp(a t) is log-convex in a, by Hoelder's
inequality. That gives all of the table but the two log-concave entries.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import sympy as sp

from symshock.verification.goals import Argument, Goal
from symshock.verification.rearranging import log_ratio
from symshock.verification.regions import Region
from symshock.verification.signs import Signs, signs_of


class Shape(NamedTuple):
    """The function is positive, and in this argument log-convex (+1) or log-concave (-1), on the
    convex set where `positive` of its arguments are."""

    function: type
    slot: int
    bend: int
    positive: Callable[..., Sequence[sp.Expr]]
    trend: int = 0
    """+1 if it also rises in that argument while this is not negative, -1 if it falls."""


_SHAPES = (
    Shape(sp.gamma, 0, 1, lambda a: [a]),
    Shape(sp.beta, 0, 1, lambda a, b: [a, b], -1),
    Shape(sp.beta, 1, 1, lambda a, b: [a, b], -1),
    Shape(sp.lowergamma, 0, 1, lambda a, x: [a, x]),
    Shape(sp.uppergamma, 0, 1, lambda a, x: [x]),
    Shape(sp.expint, 0, 1, lambda a, x: [x], -1),
    Shape(sp.expint, 1, 1, lambda a, x: [x], -1),
    Shape(sp.besselk, 0, 1, lambda a, x: [x], 1),  # DLMF 10.32.9, 10.37
    Shape(sp.besselk, 1, 1, lambda a, x: [x], -1),
    Shape(sp.zeta, 0, 1, lambda s, *a: [s - 1, *a]),
    Shape(sp.besseli, 0, -1, lambda a, x: [a + 1, x], -1),  # Baricz (2008), and DLMF 10.37
    Shape(sp.erfc, 0, -1, lambda x: [], -1),  # the tail of a log-concave density
)


def arguments(expr: sp.Expr, strict: bool, region: Region) -> Iterator[Argument]:
    """For P - Q, with P and Q positive products. No strictness is drawn from convexity."""
    signs = signs_of(region)
    if (logarithm := log_ratio(expr, signs)) is None:
        return
    for shape in (s for s in _SHAPES if logarithm.has(s.function)):
        values = [f for f in logarithm.atoms(sp.log) if isinstance(f.args[0], shape.function)]
        marks = {f: sp.Dummy() for f in sorted(values, key=sp.default_sort_key)}
        linear = logarithm.xreplace(marks)
        weights = {f.args[0]: linear.diff(mark) for f, mark in marks.items()}
        if any(w.has(*marks.values()) for w in weights.values()) or len(weights) < 2:
            continue
        # gamma(1) = gamma(2) = 1 may be put in at will.
        ones = [sp.gamma(n, evaluate=False) for n in (1, 2) if shape.function is sp.gamma]
        choices = [weights, *({**weights, one: -sum(weights.values())} for one in ones)]
        if reason := next(filter(None, (_reason(shape, w, signs) for w in choices)), None):
            rest = linear.xreplace(dict.fromkeys(marks.values(), sp.S.Zero))
            words = f"By taking logarithms, since {shape.function.__name__} is {reason}"
            method = "log-convexity" if "log-" in reason else "monotonicity"
            yield Argument(method, words, (Goal.of_sign(rest, region, strict),))


def _reason(shape: Shape, weights: dict[sp.Expr, sp.Expr], signs: Signs) -> str | None:
    """Why the weighted sum of the logarithms of these values is not negative."""
    index, where = shape.slot, f"in its {('first', 'second')[shape.slot]} argument"
    if len({f.args[:index] + f.args[index + 1 :] for f in weights}) != 1:
        return None
    if not all(signs.strict(e) == 1 for f in weights for e in shape.positive(*f.args)):
        return None
    points = {f.args[index]: weight for f, weight in weights.items()}
    if not all(map(signs.is_real, points)) or sp.expand(sum(points.values())) != 0:
        return None
    moment = sp.expand(sum(weight * a for a, weight in points.items()))
    monotone = len(points) == 2 and shape.trend and all(map(signs.is_nonnegative, points))
    if monotone and signs.is_nonnegative(shape.trend * moment):
        return f"{'increasing' if shape.trend > 0 else 'decreasing'} {where}"
    outer = [a for a, weight in points.items() if signs.weak(shape.bend * weight) == 1]
    inner = [a for a, weight in points.items() if signs.weak(shape.bend * weight) == -1]
    if moment != 0 or len(outer) + len(inner) != len(points):
        return None
    # Jensen's inequality; or the function lies below its chord, whose part of the sum is 0.
    between = len(outer) == 2 and all(
        signs.is_nonnegative((a - outer[0]) * (outer[1] - a)) for a in inner
    )
    kind = "log-convex" if shape.bend > 0 else "log-concave"
    return f"{kind} {where}" if len(inner) == 1 or between else None
