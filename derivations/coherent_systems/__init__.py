"""Goyal, Hazra and Finkelstein: shocks that destroy a random number of a system's components."""

from .setting import paper  # isort: skip
from . import processes, survival, examples, means, replacement  # isort: skip

__all__ = ["examples", "means", "paper", "processes", "replacement", "survival"]
