"""Input is exact: every kind of number a user may hold becomes a rational before SymPy sees it.

A float that is the rounding of a fraction with denominator up to 1000 means that fraction.
Any other float means its shortest decimal. An mpf means its exact binary value, since mpmath's
own algorithms compute their arguments.
"""

from __future__ import annotations

import math
import numbers
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

import sympy as sp
from flint import fmpq, fmpz
from mpmath import libmp

from symshock import limits
from symshock.algebra.matrices import as_sparse, from_rationals
from symshock.errors import ModelError

_SMALL_DENOMINATOR = 1000
_DOUBLE_BITS = 53
_DECIMAL = re.compile(r"([+-]?)(\d*)\.?(\d*)(?:[eE]([+-]?\d{1,9}))?", re.ASCII)


def exact(value: Any, name: str, *, keep_rounded: bool = False) -> sp.Expr:
    """`value` as a SymPy expression without floats; `name` is what an error calls it.

    With `keep_rounded`, a SymPy Float that uses all its digits stays, so that `evaluate` can
    still tell that it was rounded.
    """
    if isinstance(value, sp.Rational):
        return value
    if isinstance(value, sp.Basic):
        if not isinstance(value, sp.Expr) or value.is_Matrix or isinstance(value, sp.Lambda):
            raise ModelError(f"{name} must be a number or a scalar expression, not {_brief(value)}")
        result = without_floats(value, keep_rounded=keep_rounded)
    elif isinstance(value, complex) or hasattr(value, "_mpc_"):
        result = exact(value.real, name) + sp.I * exact(value.imag, name)
    else:
        result = _real(value, name)
    if result is sp.nan:
        raise ModelError(f"{name} is NaN; give it a value")
    return result


def without_floats(expr: Any, *, keep_rounded: bool = False) -> Any:
    """Any SymPy object with each Float replaced by the rational it stands for."""
    floats = [f for f in expr.atoms(sp.Float) if not (keep_rounded and is_rounded(f))]
    return expr.xreplace({f: _from_binary(f._mpf_, f._prec) for f in floats}) if floats else expr


def is_rounded(number: sp.Float) -> bool:
    """Whether a Float looks like a result of rounding: no short decimal or fraction gives it."""
    value = _from_binary(number._mpf_, number._prec)
    if value.q <= _SMALL_DENOMINATOR and abs(value) < 10**9:
        return False
    short = libmp.to_str(number._mpf_, max(libmp.prec_to_dps(number._prec) - 3, 1))
    return bool(libmp.from_str(short, number._prec, "n") != number._mpf_)


def rational_of_float(x: float) -> fmpq:
    """The rational that a finite double stands for."""
    digits, _, exponent = float.__repr__(x).partition("e")
    whole, _, fraction = digits.partition(".")
    decimal = _shifted(int(whole + fraction), int(exponent or 0) - len(fraction))
    if not _is_near_small_fraction(x) or decimal.q <= _SMALL_DENOMINATOR:
        return decimal
    p, q = _best_small_fraction(*x.as_integer_ratio())
    return fmpq(p, q) if p / q == x else decimal


def _is_near_small_fraction(x: float) -> bool:
    """A quick test that holds whenever a convergent p/q of x with a small q rounds to x.

    Euclid's remainders, which are exact in doubles, are the |q x - p| of the convergents. The one
    before that of p/q is at least 1/(2 q), so the loop does not stop before p/q.
    """
    before, remainder = 1.0, abs(x) % 1
    while remainder > 0.4 / _SMALL_DENOMINATOR:
        before, remainder = remainder, before % remainder
    return remainder <= _SMALL_DENOMINATOR * math.ulp(x)


def to_fmpq(number: sp.Rational) -> fmpq:
    return fmpq(number.p, number.q)


def from_fmpq(number: fmpq | fmpz) -> sp.Rational:
    number = fmpq(number)
    return sp.Rational.from_coprime_ints(int(number.p), int(number.q))


def _real(value: Any, name: str) -> sp.Expr:
    if isinstance(value, bool):
        raise ModelError(f"{name} must be a number, not {value}")
    if isinstance(value, (fmpq, fmpz)):
        return from_fmpq(value)
    if isinstance(value, numbers.Rational):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, float):
        return from_fmpq(rational_of_float(value)) if math.isfinite(value) else sp.sympify(value)
    if hasattr(value, "_mpf_"):
        return _from_binary(value._mpf_)
    if isinstance(value, (str, Decimal)):
        return _from_text(str(value), name)
    if getattr(value, "shape", None) == () and value.dtype.kind == "f":  # float32 and the like
        if not math.isfinite(value):
            return sp.sympify(float(value))
        p, q = _best_small_fraction(*float(value).as_integer_ratio())
        short = _from_text(str(value), name)
        rounds_back = value.dtype.type(p) / value.dtype.type(q) == value
        return sp.Rational(p, q) if rounds_back and short.q > _SMALL_DENOMINATOR else short
    if getattr(value, "shape", None) == () and value.dtype.kind in "iu":
        return sp.Integer(int(value))
    raise ModelError(f"{name} must be a number or a SymPy expression, not {_brief(value)}")


def _from_text(text: str, name: str) -> sp.Expr:
    cleaned = text.strip().replace("\N{MINUS SIGN}", "-")
    word = cleaned.lower().lstrip("+-")
    if word in ("oo", "inf", "infinity"):
        return -sp.oo if cleaned.startswith("-") else sp.oo
    if word == "nan":
        return sp.nan
    top, slash, bottom = cleaned.partition("/")
    try:
        return from_fmpq(
            _parse_decimal(top.strip()) / _parse_decimal(bottom.strip() if slash else "1")
        )
    except OverflowError:
        raise ModelError(
            f"{name} has more than {limits.NUMBER_DIGITS} digits; rescale it"
        ) from None
    except (ValueError, ZeroDivisionError):
        raise ModelError(
            f'{name} is the text {_brief(text)}; write a number such as "0.25" or "1/3", '
            "or pass a SymPy symbol"
        ) from None


def _parse_decimal(text: str) -> fmpq:
    match = _DECIMAL.fullmatch(text)
    if not match or not (match[2] or match[3]):
        raise ValueError(text)
    sign, whole, fraction, exponent = match.groups()
    shift = int(exponent or 0) - len(fraction)
    if len(whole) + abs(shift) > limits.NUMBER_DIGITS:
        raise OverflowError(text)
    return _shifted(-fmpz(whole + fraction) if sign == "-" else fmpz(whole + fraction), shift)


def _shifted(digits: int | fmpz, shift: int) -> fmpq:
    return fmpq(digits * 10**shift) if shift >= 0 else fmpq(digits, 10**-shift)


def _from_binary(mpf: tuple[int, int, int, int], bits: int | None = None) -> sp.Expr:
    """The simplest number that rounds to `mpf` at so many bits; without `bits`, `mpf` itself."""
    if mpf in (libmp.finf, libmp.fninf, libmp.fnan):
        return sp.sympify(libmp.to_float(mpf))
    magnitude = mpf[2] + mpf[3]
    if abs(magnitude) > 3.3 * limits.NUMBER_DIGITS:
        raise ModelError(f"a number has more than {limits.NUMBER_DIGITS} digits; rescale it")
    if bits is None:
        return sp.Rational(*map(int, libmp.to_rational(mpf)))
    if bits == _DOUBLE_BITS and abs(magnitude) < 1000:
        return from_fmpq(rational_of_float(libmp.to_float(mpf)))
    value = Fraction(*map(int, libmp.to_rational(mpf)))
    decimal = _parse_decimal(libmp.to_str(mpf, max(libmp.prec_to_dps(bits), 1)))
    small = _best_small_fraction(value.numerator, value.denominator)
    candidates = [(int(decimal.p), int(decimal.q)), small]
    for p, q in candidates if decimal.q <= _SMALL_DENOMINATOR else candidates[::-1]:
        if libmp.from_rational(p, q, bits, "n") == mpf:
            return sp.Rational(p, q)
    return sp.Rational(value.numerator, value.denominator)


def _best_small_fraction(top: int, bottom: int) -> tuple[int, int]:
    """The last convergent of top/bottom whose denominator is small."""
    p0, q0, p1, q1 = 0, 1, 1, 0
    while bottom:
        quotient, remainder = divmod(top, bottom)
        if q0 + quotient * q1 > _SMALL_DENOMINATOR:
            break
        p0, q0, p1, q1 = p1, q1, p0 + quotient * p1, q0 + quotient * q1
        top, bottom = bottom, remainder
    return p1, q1


def _brief(value: Any) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 40 else text[:37] + "..."


def exact_vector(values: Any, name: str) -> list[sp.Expr]:
    """The entries of a list, an array, or a matrix with one row or one column."""
    if isinstance(values, sp.MatrixExpr | sp.MatrixBase) or hasattr(values, "tolist"):
        values = _as_nested(values)
    if not _is_sequence(values):
        raise ModelError(f"{name} must be a list of numbers, not {_brief(values)}")
    values = list(values)
    if values and all(map(_is_sequence, values)):
        if len(values) > 1 and any(len(row) != 1 for row in values):
            raise ModelError(f"{name} must be a single row or column of numbers")
        values = [entry for row in values for entry in row]
    if not values:
        raise ModelError(f"{name} is empty; give at least one entry")
    _check_size(len(values), name)
    return [exact(value, f"{name}[{i}]") for i, value in enumerate(values)]


def exact_matrix(rows: Any, name: str, *, keep_rounded: bool = False) -> sp.ImmutableSparseMatrix:
    """A matrix from nested lists, an array or a SymPy or mpmath matrix."""
    if hasattr(rows, "shape") and len(rows.shape) == 2:
        _check_size(max(rows.shape), name)
    if isinstance(rows, sp.MatrixBase):
        shape, entries = rows.shape, rows.todok()
    else:
        rows = _as_nested(rows)
        if not (_is_sequence(rows) and len(rows) and all(map(_is_sequence, rows))):
            raise ModelError(f"{name} must be a matrix, such as [[-2, 1], [0, -3]]")
        shape = len(rows), len(rows[0])
        _check_size(max(shape), name)
        for i, row in enumerate(rows):
            if len(row) != shape[1]:
                raise ModelError(
                    f"{name}[{i}] has {len(row)} entries, but {name}[0] has {shape[1]}"
                )
        cells = ((i, j, value) for i, row in enumerate(rows) for j, value in enumerate(row))
        entries = {(i, j): v for i, j, v in cells if type(v) not in (int, float) or v}
    if all(type(v) is int or (type(v) is float and math.isfinite(v)) for v in entries.values()):
        read = {k: fmpq(v) if type(v) is int else rational_of_float(v) for k, v in entries.items()}
        return from_rationals(shape[0], shape[1], read)
    converted = {
        (i, j): exact(value, f"{name}[{i}, {j}]", keep_rounded=keep_rounded)
        for (i, j), value in entries.items()
    }
    return as_sparse(sp.SparseMatrix(*shape, converted))


def _as_nested(values: Any) -> Any:
    if isinstance(values, sp.MatrixExpr) and not isinstance(values, sp.MatrixBase):
        values = values.as_explicit()
    if getattr(getattr(values, "dtype", None), "itemsize", 8) < 8 and values.ndim in (1, 2):
        return [list(row) if values.ndim == 2 else row for row in values]  # keep float32 as such
    return values.tolist() if hasattr(values, "tolist") else values


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | range | sp.Tuple) or getattr(value, "ndim", 0) > 0


def _check_size(size: int, name: str) -> None:
    if size > limits.PHASES:
        raise ModelError(f"{name} has size {size}; the limit is {limits.PHASES}")
