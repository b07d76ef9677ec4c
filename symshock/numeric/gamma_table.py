"""Cached values of 1/Gamma along an arithmetic progression."""

from __future__ import annotations

import math
from functools import lru_cache

from flint import arb, ctx, fmpq

from symshock.numeric.balls import Key, Real
from symshock.numeric.progress import track


def reciprocal_gammas(start: Real, step: Real, count: int) -> list[arb]:
    """1/Gamma(start + k step) for k < count, at the working precision."""
    if isinstance(start, fmpq) and isinstance(step, fmpq) and 0 < step < start <= count * step:
        skipped = int((start / step).ceil()) - 1  # starts that lie whole steps apart share a table
        return reciprocal_gammas(start - skipped * step, step, skipped + count)[skipped:]
    table = _table(Key(start, step), ctx.prec)
    missing = track(range(len(table), count), "gamma functions")
    if not (isinstance(start, fmpq) and has_recurrence(step, ctx.prec)):
        table.extend(arb(start + k * step).rgamma() for k in missing)
        return table[:count]
    # With step = p/q, entries q apart differ by a rising factorial of length |p|. In units of
    # 1/unit its factors are whole numbers.
    p, q = int(step.p), int(step.q)
    unit = math.lcm(q, int(start.q))
    first, stride, scale = int(start * unit), p * unit // q, arb(unit ** abs(p))
    for k in missing:
        x = first + k * stride
        earlier = x - p * unit
        if k >= q and p < 0:
            table.append(table[k - q] * math.prod(range(x, earlier, unit)) / scale)
        elif k >= q and earlier > 0:
            table.append(table[k - q] * scale / math.prod(range(earlier, x, unit)))
        else:
            table.append(arb(fmpq(x, unit)).rgamma())
    return table[:count]


def has_recurrence(step: Real, bits: int) -> bool:
    """Whether a rising factorial is cheaper than a gamma function for this step."""
    return isinstance(step, fmpq) and abs(step.p) <= bits // 4


@lru_cache(maxsize=64)
def _table(progression: Key, bits: int) -> list[arb]:
    return []
