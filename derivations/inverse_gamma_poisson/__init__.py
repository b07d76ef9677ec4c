"""Iuliano, Martinucci and Mustaro: shocks from a Poisson process with an inverse gamma rate."""

from .setting import paper  # isort: skip
from . import counts, arrivals, extreme, cumulative, delta, fits  # isort: skip

__all__ = ["arrivals", "counts", "cumulative", "delta", "extreme", "fits", "paper"]
