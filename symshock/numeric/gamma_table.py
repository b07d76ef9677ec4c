"""Cached values of 1/Gamma along an arithmetic progression."""

from __future__ import annotations

from functools import lru_cache

from flint import arb, ctx, fmpq

from symshock.numeric.balls import Key, Real


def reciprocal_gammas(start: Real, step: Real, count: int) -> list[arb]:
    """1/Gamma(start + k step) for k < count, at the working precision."""
    table = _table(Key(start, step), ctx.prec)
    period = int(step.q) if isinstance(step, fmpq) and has_recurrence(step, ctx.prec) else count
    for k in range(len(table), count):
        x = start + k * step
        if k < period:
            table.append(arb(x).rgamma())
            continue
        # With step = p/q, entries q apart differ by a rising factorial of length |p|.
        shift, earlier = int(step.p), x - step.p
        if shift < 0:
            table.append(table[k - period] * arb(x).rising(-shift))
        elif earlier > 0:
            table.append(table[k - period] / arb(earlier).rising(shift))
        else:
            table.append(arb(x).rgamma())
    return table[:count]


def has_recurrence(step: Real, bits: int) -> bool:
    """Whether a rising factorial is cheaper than a gamma function for this step."""
    return isinstance(step, fmpq) and abs(step.p) <= bits // 32


@lru_cache(maxsize=64)
def _table(progression: Key, bits: int) -> list[arb]:
    return []
