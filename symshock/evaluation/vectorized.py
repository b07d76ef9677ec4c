"""`vectorize`: any expression as a NumPy function that is accurate to the last few bits."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import acb, arb, fmpq

from symshock.errors import ModelError, PrecisionError
from symshock.evaluation.certified import check_call, prepare, read_arguments
from symshock.evaluation.formula import Formula, Input, read
from symshock.numeric.balls import FLINT_LOCK, UNKNOWN, precision

_BITS = 58


def vectorize(args: Any, expr: Any) -> Callable[..., Any]:
    """A float64 function of `args` that broadcasts, with relative error about 1e-15.

    It is tabulated on demand from certified values, along the argument that varies most. It gives
    NaN for NaN, and where the value is undefined or not real.

    >>> import numpy as np, sympy as sp
    >>> from symshock import mittag_leffler, vectorize
    >>> x = sp.Symbol("x")
    >>> vectorize(x, mittag_leffler(0.9, 1, -x))(np.array([0, 2, np.inf]))
    array([1.       , 0.1635283, 0.       ])
    """
    import numpy as np

    from symshock.numeric.interpolation import Table, to_float

    symbols = read_arguments(args)
    expr = prepare(expr, 15)
    if isinstance(expr, sp.MatrixBase):
        raise ModelError("expr is a matrix; vectorize each of its entries")
    compiled = Formula(expr, symbols)

    def enclose(values: list[Callable[[], Input]]) -> arb:
        try:
            value = compiled([value() for value in values], _BITS)
        except (ModelError, PrecisionError):
            return UNKNOWN
        if isinstance(value, acb):
            return value.real if value.imag.contains(0) else UNKNOWN
        with FLINT_LOCK, precision(_BITS + 16):
            return arb(value)

    @lru_cache(maxsize=64)
    def table(axis: int, fixed: tuple[float, ...]) -> Table:
        others = [
            _reader(v, s) for v, s in zip(fixed, symbols[:axis] + symbols[axis + 1 :], strict=True)
        ]
        return Table(
            lambda x: enclose([*others[:axis], _reader(x, symbols[axis], True), *others[axis:]])
        )

    def function(*values: Any) -> Any:
        check_call(symbols, values)
        if not symbols:
            return np.float64(to_float(enclose([])))
        arrays = [
            _as_floats(np, value, symbol) for value, symbol in zip(values, symbols, strict=True)
        ]
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
        variety = [len(np.unique(a)) if len(arrays) > 1 else 0 for a in arrays]
        axis = variety.index(max(variety))
        x = np.ascontiguousarray(np.broadcast_to(arrays.pop(axis), shape)).ravel()
        if not x.size:
            return np.empty(shape)
        if all(array.size == 1 for array in arrays):
            return table(axis, tuple(a.item() for a in arrays))(x).reshape(shape)[()]
        fixed = np.stack([np.broadcast_to(array, shape).ravel() for array in arrays], axis=1)
        groups, inverse, sizes = np.unique(fixed, axis=0, return_inverse=True, return_counts=True)
        result = np.empty(x.size)
        members = np.split(np.argsort(inverse.ravel()), np.cumsum(sizes)[:-1])
        for group, where in zip(groups, members, strict=True):
            result[where] = table(axis, tuple(group.tolist()))(x[where])
        return result.reshape(shape)[()]

    return function


def _reader(x: float, symbol: sp.Symbol, binary: bool = False) -> Callable[[], Input]:
    # Interpolation needs the double's own value; a parameter 0.9 means 9/10, as everywhere.
    if binary and math.isfinite(x):
        return lambda: read(fmpq(*x.as_integer_ratio()), symbol)
    return lambda: read(x, symbol)


def _as_floats(np: Any, value: Any, symbol: sp.Symbol) -> Any:
    try:
        if np.iscomplexobj(value):
            raise TypeError
        return np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise ModelError(f"{symbol} must be real numbers; use lambdify for complex ones") from None
