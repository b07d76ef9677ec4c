"""Signs at a few points. They choose which arguments to try: no proof rests on them."""

from __future__ import annotations

import contextlib
from functools import lru_cache

import sympy as sp
from flint import acb

from symshock.errors import SymshockError
from symshock.evaluation.scalar_functions import Undefined
from symshock.numeric.balls import FLINT_LOCK, precision
from symshock.numeric.roots import sign_of
from symshock.verification.comparison import at
from symshock.verification.regions import Region
from symshock.verification.sampling import Place, Point, Sampler

_LEVELS = (-2, -1.3, -1, -0.7, -0.5, -0.3, 0, 0.3, 0.5, 0.7, 1, 1.3, 1.7)


@lru_cache(maxsize=64)
def _points(region: Region) -> list[Point]:
    sampler = Sampler(region)
    if len(region.ranges) != 1:
        return sampler.points(sampler.ordinary(3) + sampler.scattered(7, 1.5))
    points = sampler.points((Place(level, side),) for level in _LEVELS for side in (0, -1))
    return [dict(p) for p in sorted({tuple(p.items()) for p in points}, key=lambda p: p[0][1])]


@lru_cache(maxsize=512)
def signs_at_points(expr: sp.Expr, region: Region) -> list[tuple[Point, int]]:
    """Inside the region; for one symbol in its order. 0 is a sign that was not told."""
    dear, found = expr.has(sp.Sum, sp.Integral), []
    points = _points(region.inside())
    for point in points[1::3] if dear and len(points) > 3 else points:
        with (
            contextlib.suppress(SymshockError, Undefined),
            FLINT_LOCK,
            precision(32 if dear else 96),
        ):
            found.append((point, sign_of(acb(at(expr, point)()).real)))
    return found


def sampled_signs(expr: sp.Expr, region: Region) -> set[int]:
    return {sign for _, sign in signs_at_points(expr, region)}


def sampled_sign(expr: sp.Expr, region: Region) -> int | None:
    """The sign that `expr` seems to keep; None if it seems to change."""
    signs = sampled_signs(expr, region) - {0}
    return None if len(signs) > 1 else signs.pop() if signs else 1
