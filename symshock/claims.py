"""Write down a paper's claims, so that `symshock verify` or pytest can check them.

docs/checking-a-paper.md is the guide.
"""

from symshock.verification.assertions import (
    Claimed,
    Erratum,
    Identity,
    Inequality,
    Monotone,
    Number,
    Ordering,
    Recomputed,
)
from symshock.verification.causes import Cause
from symshock.verification.papers import Paper

__all__ = [
    "Cause",
    "Claimed",
    "Erratum",
    "Identity",
    "Inequality",
    "Monotone",
    "Number",
    "Ordering",
    "Paper",
    "Recomputed",
]
