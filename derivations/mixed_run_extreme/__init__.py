"""Tekin and Eryilmaz: a system fails at k moderate shocks in a row, or at one severe shock."""

from .theorems import paper  # isort: skip
from . import example  # isort: skip

__all__ = ["example", "paper"]
