"""Goyal, Hazra and Finkelstein: shocks whose gaps are matrix Mittag-Leffler."""

from .setting import paper  # isort: skip
from . import scalar_laws, matrix_laws, shock_models, applications  # isort: skip

__all__ = ["applications", "matrix_laws", "paper", "scalar_laws", "shock_models"]
