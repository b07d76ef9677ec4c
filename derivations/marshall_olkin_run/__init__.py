"""Ozkut and Eryilmaz: two components under three sources of shocks, each with a run rule."""

from .setting import paper  # isort: skip
from . import theorems, example  # isort: skip

__all__ = ["example", "paper", "theorems"]
