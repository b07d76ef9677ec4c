"""What SymPy calls when `evalf` or `sympy.lambdify` meets one of our nodes."""

from __future__ import annotations

import pickle
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import sympy as sp

from symshock.algebra.exact import without_floats
from symshock.errors import SymshockError
from symshock.evaluation.certified import lambdify
from symshock.evaluation.formula import formula
from symshock.evaluation.rounding import to_mpmath
from symshock.numeric.balls import is_finite


def evalf(node: sp.Expr, bits: int) -> sp.Expr | None:
    """The node to `bits` bits. Where that fails it stays unevaluated, as SymPy expects."""
    try:
        value = formula(without_floats(node), ())((), bits + 4)
    except SymshockError:
        return None
    if not is_finite(value):
        return sp.oo if value > 0 else -sp.oo
    return sp.Expr._from_mpmath(to_mpmath(value, bits), bits)


def call_mpmath(node: bytes, *values: Any) -> Any:
    return _mpmath_function(node)(*values)


def call_numpy(node: bytes, *values: Any) -> Any:
    return _numpy_function(node)(*values)


# The bytes come from `Certified._call` in this same process, never from a user.
@lru_cache(maxsize=256)
def _mpmath_function(node: bytes) -> Callable[..., Any]:
    symbols, expr = pickle.loads(node)
    return lambdify(symbols, without_floats(expr))


@lru_cache(maxsize=256)
def _numpy_function(node: bytes) -> Callable[..., Any]:
    from symshock.evaluation.vectorized import vectorize

    symbols, expr = pickle.loads(node)
    return vectorize(symbols, without_floats(expr))
