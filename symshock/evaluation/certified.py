"""`evaluate`, `enclose` and `lambdify`: every digit is right, or they raise."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import mpmath
import sympy as sp
from flint import acb, acb_mat, arb, arb_mat
from mpmath import libmp

from symshock import limits
from symshock.algebra.exact import exact, is_rounded, without_floats
from symshock.errors import ModelError
from symshock.evaluation.entries import with_matrices
from symshock.evaluation.formula import Formula, formula, read
from symshock.evaluation.refinement import bits_for
from symshock.evaluation.rounding import to_mpmath, to_sympy
from symshock.numeric.balls import FLINT_LOCK, Ball, Value, ball, precision


def evaluate(expr: Any, digits: int = 15, subs: Mapping[Any, Any] | None = None) -> sp.Basic:
    """The value of `expr`, correctly rounded to `digits` digits, as a SymPy Float.

    A complex value has a Float for each part, a matrix gives a Matrix, and an exact zero or an
    infinite value is SymPy's 0 or oo. `subs` maps symbols, or their names, to exact values.

    >>> import sympy as sp
    >>> from symshock import evaluate, mittag_leffler
    >>> a, t = sp.symbols("a t", positive=True)
    >>> evaluate(mittag_leffler(a, 1, -t**a), 30, subs={a: 0.9, t: 1e6})
    0.000000418467941225741887877071720802
    """
    expr, subs = with_matrices(expr, subs)
    expr = prepare(expr, check_digits(digits))
    if isinstance(expr, sp.MatrixBase):
        return sp.Matrix(*expr.shape, [evaluate(entry, digits, subs) for entry in expr])
    at = _bind(expr, subs)
    value = at(bits_for(digits) + 4)
    if isinstance(value, arb) and not value.is_finite():
        return sp.oo if value > 0 else -sp.oo
    return to_sympy(lambda bits: value if bits == bits_for(digits) + 4 else at(bits), digits)


def enclose(
    expr: Any, digits: int = 15, subs: Mapping[Any, Any] | None = None
) -> Ball | arb_mat | acb_mat:
    """A python-flint ball that contains the value, with a relative radius below 10^-digits.

    >>> from symshock import enclose, mittag_leffler
    >>> enclose(mittag_leffler(0.9, 1, -2), 30).str(20)
    '[0.16352830001693004885 +/- 4.09e-23]'
    """
    expr, subs = with_matrices(expr, subs)
    expr = prepare(expr, check_digits(digits))
    with FLINT_LOCK, precision(bits_for(digits) + 8):
        if not isinstance(expr, sp.MatrixBase):
            return ball(_bind(expr, subs)(bits_for(digits)))
        entries = [enclose(entry, digits, subs) for entry in expr]
        kind = acb_mat if any(isinstance(entry, acb) for entry in entries) else arb_mat
        return kind(*expr.shape, entries)


def lambdify(args: Any, expr: Any, digits: int | None = None) -> Callable[..., Any]:
    """A function of `args` that returns mpmath numbers with `digits` guaranteed digits.

    Without `digits` it follows `mpmath.mp.dps` at the time of each call. It keeps series
    coefficients between calls, so it is the fast way to many values.

    >>> import mpmath, sympy as sp
    >>> from symshock import lambdify, mittag_leffler
    >>> x = sp.Symbol("x")
    >>> f = lambdify(x, mittag_leffler(0.9, 1, -x), digits=25)
    >>> mpmath.nstr(f(2), 25)
    '0.1635283000169300488500407'
    """
    symbols = read_arguments(args)
    if isinstance(expr, list | tuple):
        parts = [lambdify(symbols, part, digits) for part in expr]
        return lambda *values: type(expr)(part(*values) for part in parts)
    expr = prepare(expr, mpmath.mp.dps if digits is None else check_digits(digits))
    if isinstance(expr, sp.MatrixBase):
        rows = lambdify(symbols, expr.tolist(), digits)
        return lambda *values: mpmath.matrix(rows(*values))
    compiled, fixed_bits = Formula(expr, symbols), digits and bits_for(digits)

    def function(*values: Any) -> Any:
        check_call(symbols, values)
        bits = fixed_bits or bits_for(check_digits(mpmath.mp.dps))
        value = compiled(list(map(read, values, symbols)), bits)
        if isinstance(value, arb) and not value.is_finite():
            return mpmath.inf if value > 0 else -mpmath.inf
        return to_mpmath(value, bits if digits else mpmath.mp.prec)

    return function


def check_digits(digits: Any) -> int:
    if isinstance(digits, bool) or not hasattr(digits, "__index__") or digits < 1:
        raise ModelError(f"digits is {digits!r}; it must be a whole number, at least 1")
    if digits > limits.DIGITS:
        raise ModelError(f"digits is {digits}; the limit is {limits.DIGITS}")
    return int(digits)


def read_arguments(args: Any) -> tuple[sp.Symbol, ...]:
    symbols = tuple(args) if isinstance(args, list | tuple | sp.Tuple) else (args,)
    if not all(isinstance(s, sp.Symbol) for s in symbols) or len(set(symbols)) < len(symbols):
        raise ModelError(f"args is {args!r}; it must be a symbol or a list of distinct symbols")
    return symbols


def check_call(symbols: Sequence[sp.Symbol], values: Sequence[object]) -> None:
    if len(values) != len(symbols):
        raise ModelError(f"the function takes {tuple(symbols)}, but got {len(values)} values")


def prepare(expr: Any, digits: int) -> sp.Expr | sp.MatrixBase:
    """`expr` as an exact scalar or an explicit matrix. Warns of floats with too few digits."""
    if isinstance(expr, sp.MatrixExpr) and not isinstance(expr, sp.MatrixBase):
        expr = expr.doit().as_explicit()
    if not isinstance(expr, sp.MatrixBase):
        expr = exact(expr, "expr", keep_rounded=True)
    for number in (floats := expr.atoms(sp.Float)):
        if digits > (held := libmp.prec_to_dps(number._prec)) and is_rounded(number):
            warnings.warn(
                f"{number} holds only {held} digits, but {digits} were asked for; keep the symbol "
                "and pass its value to evaluate(expr, digits, subs={...}), or use a Rational",
                stacklevel=3,
            )
            break
    return without_floats(expr) if floats else expr


def read_substitutions(subs: Any, symbols: set[sp.Symbol]) -> dict[sp.Symbol, Any]:
    """`subs` keyed by symbols: a name stands for each symbol of that name."""
    try:
        pairs = dict(subs or {}).items()
    except (TypeError, ValueError):
        raise ModelError(f"subs is {subs!r}; it must be a dict such as {{t: 1}}") from None
    values = {}
    for key, value in pairs:
        if not isinstance(key, str | sp.Symbol):
            raise ModelError(f"subs has the key {key!r}; keys must be symbols or their names")
        matches = [s for s in symbols if s.name == key] if isinstance(key, str) else [key]
        values.update(dict.fromkeys(matches, value))
    return values


def _bind(expr: sp.Expr, subs: Mapping[Any, Any] | None) -> Callable[[int], Value]:
    given = read_substitutions(subs, expr.free_symbols)
    names = {symbol.name for symbol in expr.free_symbols}
    symbols = tuple(sorted((s for s in given if s.name in names), key=sp.default_sort_key))
    compiled, values = formula(expr, symbols), [read(given[s], s) for s in symbols]
    return lambda bits: compiled(values, bits)
