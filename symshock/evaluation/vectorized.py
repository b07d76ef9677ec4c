"""`vectorize`: any expression as a NumPy function that is accurate to the last few bits."""

from __future__ import annotations

import cmath
import contextlib
import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp
from flint import acb, arb, fmpq
from numpy.typing import NDArray

from symshock.algebra.exact import from_fmpq
from symshock.errors import ModelError, PrecisionError
from symshock.evaluation.certified import check_call, prepare, read_arguments
from symshock.evaluation.compiler import program
from symshock.evaluation.estimated import estimate
from symshock.evaluation.formula import Formula, formula, read
from symshock.evaluation.refinement import refine
from symshock.evaluation.regions import Continuation
from symshock.evaluation.scalar_functions import Undefined
from symshock.functions.operations import Crossing
from symshock.numeric.balls import FLINT_LOCK, UNKNOWN, Ball, ball, precision
from symshock.numeric.estimates import ROUNDING, Estimate, Floats
from symshock.numeric.interpolation import Source, Table, exactly, invert, to_float
from symshock.numeric.progress import track

_BITS = 60
_MANY_POINTS = 64
_POINTS_PER_TABLE = 16_384


def vectorize(args: Any, expr: Any) -> Callable[..., Any]:
    """A float64 function of `args` that broadcasts, with relative error about 1e-15.

    It is tabulated on demand from certified values, along the argument that varies most. It gives
    NaN for NaN, and where the value is undefined or not real. If an argument is of a complex type,
    so is the result, and the error is relative to its modulus. Many points that share no
    parameters, as in fitting, are computed in float64, and may be off by 1e-14.

    >>> import numpy as np, sympy as sp
    >>> from symshock import mittag_leffler, vectorize
    >>> x = sp.Symbol("x")
    >>> f = vectorize(x, mittag_leffler(0.9, 1, -x))
    >>> f(np.array([0, 2, np.inf]))
    array([1.       , 0.1635283, 0.       ])
    >>> f([2j]).round(6)
    array([-0.42479-0.68159j])
    """
    symbols = read_arguments(args)
    expr = prepare(expr, 15)
    if isinstance(expr, sp.MatrixBase):
        raise ModelError("expr is a matrix; vectorize each of its entries")
    compiled = _Vectorized(expr, symbols)

    def function(*values: Any) -> Any:
        check_call(symbols, values)
        arrays = list(map(_as_numbers, values, symbols))
        try:
            shape = np.broadcast_shapes(*(array.shape for array in arrays))
        except ValueError:
            shapes = ", ".join(f"{s} {a.shape}" for s, a in zip(symbols, arrays, strict=True))
            raise ModelError(f"the shapes do not broadcast together: {shapes}") from None
        if any(map(np.iscomplexobj, arrays)):
            return compiled.in_the_plane(arrays, shape).reshape(shape)[()]
        return compiled.on_the_line(arrays, shape).reshape(shape)[()]

    return function


def _as_numbers(value: Any, symbol: sp.Symbol) -> NDArray[Any]:
    for kind in (np.complex128,) if np.iscomplexobj(value) else (np.float64, np.complex128):
        try:
            array = np.asarray(value, dtype=kind)
        except (TypeError, ValueError, OverflowError):
            continue
        if kind is np.complex128 and symbol.is_extended_real and (abs(array.imag) > 0).any():
            raise ModelError(
                f"{symbol} is declared real, but has complex values; "
                f'use a symbol without assumptions, Symbol("{symbol}")'
            )
        return array
    raise ModelError(f"{symbol} must be a number or an array of numbers")


def _flat(array: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    return np.ascontiguousarray(np.broadcast_to(array, shape)).ravel()


def _distinct(array: Floats) -> int:
    ordered = np.sort(array, axis=None)
    return 1 + int(np.count_nonzero(ordered[1:] != ordered[:-1]))


def _binary(x: float | fmpq) -> float | fmpq:
    """The double's own value, which a table needs. As a parameter 0.9 means 9/10, as everywhere."""
    return exactly(x) if isinstance(x, float) and math.isfinite(x) else x


def _is_allowed(x: float, symbol: sp.Symbol) -> bool:
    try:
        read(x, symbol)
    except ModelError:
        return False
    return True


class _Vectorized:
    def __init__(self, expr: sp.Expr, symbols: tuple[sp.Symbol, ...]) -> None:
        self._expr, self._symbols, self._formula = expr, symbols, Formula(expr, symbols)
        self.table = lru_cache(maxsize=64)(self._new_table)
        self._continuation = lru_cache(maxsize=None)(self._new_continuation)

    def on_the_line(self, arrays: list[Floats], shape: tuple[int, ...]) -> Floats:
        if not (size := math.prod(shape)) or not arrays:
            return np.full(size, size and to_float(self._real(())))
        variety = [_distinct(a) if len(arrays) > 1 else 0 for a in arrays]
        axis = variety.index(max(variety))
        scattered = len(arrays) > 1 and size < _POINTS_PER_TABLE * sorted(variety)[-2]
        if scattered and size >= _MANY_POINTS:
            result = self._estimated(arrays, shape)
            if (left := np.isnan(result)).any():
                result[left] = self._by_tables([_flat(a, shape)[left] for a in arrays], axis)
            return result
        x = _flat(arrays[axis], shape)
        others = arrays[:axis] + arrays[axis + 1 :]
        if all(array.size == 1 for array in others):
            return self._along(axis, tuple(array.item() for array in others), x)
        return self._by_tables([_flat(array, shape) for array in arrays], axis)

    def in_the_plane(
        self, arrays: list[NDArray[Any]], shape: tuple[int, ...]
    ) -> NDArray[np.complex128]:
        points = list(zip(*(_flat(array, shape).tolist() for array in arrays), strict=True))
        return np.array([self._complex(point) for point in track(points, "points")], complex)

    def _by_tables(self, columns: list[Floats], axis: int) -> Floats:
        x, fixed = columns[axis], np.stack(columns[:axis] + columns[axis + 1 :], axis=1)
        groups, inverse, sizes = np.unique(fixed, axis=0, return_inverse=True, return_counts=True)
        members = np.split(np.argsort(inverse.ravel()), np.cumsum(sizes)[:-1])
        result = np.empty(len(x))
        for group, where in zip(track(groups.tolist(), "parameters"), members, strict=True):
            result[where] = self._along(axis, tuple(group), x[where])
        return result

    def _along(self, axis: int, fixed: tuple[float, ...], x: Floats) -> Floats:
        expr, table = self._expr, self.table(axis, fixed)
        is_quantile = isinstance(expr, Crossing) and not expr.args[0].has(self._symbols[axis])
        if not is_quantile or len(x) < _MANY_POINTS:
            return table(x)
        result = np.full(len(x), np.nan)
        # Each half from its own end of the law, where the level is small and exact.
        for sign, (levels, law) in zip((1, -1), self._halves, strict=True):
            level = levels.table(axis, fixed)(x)
            if len(half := np.flatnonzero((level > 0) & (level <= 0.5))) >= _MANY_POINTS:
                low, high = sorted(table(x[half[[level[half].argmin(), level[half].argmax()]]]))
                curve = law.table(0, (*fixed[:axis], 0.5, *fixed[axis:]))
                if 1e-300 < low <= high < 1e300:
                    result[half] = invert(curve, sign * level[half], low * 0.99, high * 1.01)
        if (left := np.isnan(result)).any():
            result[left] = table(x[left])
        return result

    @cached_property
    def _halves(self) -> list[tuple[_Vectorized, _Vectorized]]:
        """Of a quantile: its level q with the cdf F, and 1 - q with F - 1."""
        level, cdf, x = self._expr.level, self._expr.body, self._expr.variable
        return [
            (_Vectorized(q, self._symbols), _Vectorized(curve, (x, *self._symbols)))
            for q, curve in ((level, cdf), (1 - level, cdf - 1))
        ]

    def _estimated(self, arrays: list[Floats], shape: tuple[int, ...]) -> Floats:
        pairs = list(zip(self._symbols, arrays, strict=True))
        varying = {symbol: _flat(array, shape) for symbol, array in pairs if array.size > 1}
        fixed = {symbol: array.item() for symbol, array in pairs if array.size == 1}

        def constant(part: sp.Expr) -> Estimate:
            value = formula(part, tuple(fixed))(list(map(read, fixed.values(), fixed)), _BITS)
            with FLINT_LOCK, precision(2 * _BITS):
                number = math.nan if isinstance(value, acb) else to_float(arb(value))
                error = 0 if ball(value) == number else 1.01 * ROUNDING * abs(number) + 5e-324
            return Estimate(np.array(number), np.array(error))

        result = None
        with contextlib.suppress(ModelError, PrecisionError):
            for symbol, number in fixed.items():
                read(number, symbol)
            result = estimate(self._expr, varying, constant)
        result = np.full(math.prod(shape), np.nan if result is None else result)
        for symbol, array in varying.items():  # the tables know what a symbol's assumptions forbid
            if symbol.is_nonnegative:
                result[array < 0] = np.nan
            if symbol.is_integer or symbol.is_nonpositive or symbol.is_imaginary:
                result[[not _is_allowed(value, symbol) for value in array.tolist()]] = np.nan
        return result

    def _new_table(self, axis: int, fixed: tuple[float, ...]) -> Table:
        symbol, others = self._symbols[axis], self._symbols[:axis] + self._symbols[axis + 1 :]

        def around(box: acb) -> Ball:
            try:
                values = list(map(read, fixed, others))
                read(box.real.mid().fmpq(), symbol)
            except ModelError:
                return UNKNOWN
            plain = not symbol.is_integer and all(isinstance(v, fmpq) for v in values)
            return self._continuation(symbol, others)(box, *values) if plain else UNKNOWN

        def at(x: float | fmpq) -> arb:
            return self._real((*fixed[:axis], _binary(x), *fixed[axis:]))

        return Table(Source(at, around))

    def _new_continuation(self, x: sp.Symbol, others: Sequence[sp.Symbol]) -> Continuation:
        return Continuation(self._expr, x, others)

    def _enclose(self, values: Sequence[object]) -> Ball:
        try:
            value = self._formula(list(map(read, values, self._symbols)), _BITS)
        except (ModelError, PrecisionError):
            return UNKNOWN
        if not isinstance(value, fmpq):
            return value
        with FLINT_LOCK, precision(_BITS + 16):
            return ball(value)

    def _real(self, values: Sequence[float | fmpq]) -> arb:
        value = self._enclose(values)
        return value.real if value.imag.contains(0) else UNKNOWN

    def _complex(self, point: Sequence[float | complex]) -> complex:
        def direct(v: float | complex, symbol: sp.Symbol) -> fmpq | acb:
            return acb(v) if v.imag else read(exactly(v.real) if type(v) is complex else v, symbol)

        def slow(v: float | complex) -> object:
            if type(v) is not complex or not cmath.isfinite(v):
                return v if v.imag else v.real
            return from_fmpq(exactly(v.real)) + sp.I * from_fmpq(exactly(v.imag))

        value = None
        if all(map(cmath.isfinite, point)):
            # Exact balls spare SymPy's substitution, which only zeros and limits need.
            with contextlib.suppress(ModelError, PrecisionError, Undefined), FLINT_LOCK:
                inputs = list(map(direct, point, self._symbols))
                with precision(_BITS + 16):
                    value = ball(refine(lambda: self._program(*inputs), _BITS, extra_bits=2000))
        if value is None and not any(map(cmath.isnan, point)):
            value = self._enclose(list(map(slow, point)))
        if value is None or math.isnan(real := to_float(value.real)):
            return complex(math.nan, math.nan)
        return complex(real, 0 if value.imag.contains(0) else to_float(value.imag))

    @cached_property
    def _program(self) -> Callable[..., fmpq | Ball]:
        return program(self._expr, self._symbols)
