"""A count of work, so that a value which cannot be had is refused after the same effort anywhere.

The unit is one elementary operation on balls at low precision.
"""

from __future__ import annotations

import threading
from functools import cache

from flint import ctx

from symshock import limits
from symshock.errors import PrecisionError


class OutOfWork(PrecisionError):
    """The allowance of one value is spent."""


class _Account(threading.local):
    depth = 0
    granted = 0.0
    left = 0.0


_ACCOUNT = _Account()


@cache
def _price(bits: int) -> float:
    return float(1 + (bits / 800) ** 1.6)


@cache
def _growth(bits: int) -> float:
    """Both the pieces of an integral and the nodes on each grow with the digits."""
    return float(max(1, bits / 128) ** 1.5 * _price(bits))


class allowance:
    """Grants work for a value of `bits` bits, unless it is part of one that has a grant already."""

    __slots__ = ("_bits",)

    def __init__(self, bits: int) -> None:
        self._bits = bits

    def __enter__(self) -> None:
        if not _ACCOUNT.depth:
            _ACCOUNT.granted = _ACCOUNT.left = limits.WORK * _growth(self._bits)
        _ACCOUNT.depth += 1

    def __exit__(self, *_: object) -> None:
        _ACCOUNT.depth -= 1


def spend(operations: float) -> None:
    """Count operations at the working precision."""
    if _ACCOUNT.depth:
        _ACCOUNT.left -= operations * _price(ctx.prec)
        if _ACCOUNT.left < 0:
            raise OutOfWork(
                "the value was not found within the work that these digits are allowed: it may be "
                "0 or undefined, or its sum or integral may diverge or have many singular points"
            )


def share_spent() -> float:
    return 1 - _ACCOUNT.left / _ACCOUNT.granted if _ACCOUNT.depth else 0.0
