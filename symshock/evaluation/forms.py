"""Evaluate matrix forms and algebraic numbers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial

import sympy as sp
from flint import acb, arb, ctx, fmpq, fmpz_poly

from symshock.algebra.exact import from_fmpq
from symshock.errors import ModelError, UnsupportedError
from symshock.evaluation.compiler import ANALYTIC, Compiler, Node, Point, builds
from symshock.evaluation.function_nodes import positive_order, real_parameter
from symshock.evaluation.spectra import Spectrum, spectrum
from symshock.functions.chains import Compound, Representation
from symshock.functions.matrix_forms import MatrixForm, MittagLefflerForm
from symshock.functions.operations import Guarded
from symshock.numeric.balls import UNKNOWN, Ball, Key, Value, ball, is_integer, is_wide
from symshock.numeric.generators import Generator
from symshock.numeric.matrix_function import MatrixMittagLeffler, spectral_sum
from symshock.numeric.poles import Pole
from symshock.numeric.prabhakar import Method

_MOST_INTEGRALS = 12

WithoutPoles = Callable[[Generator, Point], Value | None]


def _spectrum_at(compiler: Compiler, chain: Representation) -> Callable[[Point], Spectrum | None]:
    """A function from a point to the `Spectrum` there, or to None if the form vanishes."""
    symbols = list(chain.free_symbols)
    slots = [compiler.slot(symbol) for symbol in symbols]

    @lru_cache(maxsize=1024)
    def substituted(values: Key) -> Spectrum | None:
        if not all(isinstance(value, fmpq) for value in values.values):
            raise UnsupportedError("an integral over an entry of a matrix cannot be evaluated")
        numeric = chain.xreplace(dict(zip(symbols, map(from_fmpq, values.values), strict=True)))
        if numeric.has(sp.zoo, sp.nan):
            raise ModelError("an entry of the matrix is undefined at these values")
        if isinstance(numeric, Compound) and numeric.counts:
            if not numeric.weights.is_Integer:
                raise ModelError(f"the count is {numeric.weights}; it must be a whole number")
            if numeric.weights < 0:
                return None
        return spectrum(numeric)

    return lambda point: substituted(Key(*(point[slot] for slot in slots)))


@lru_cache(maxsize=1024)
def _kernel(found: Spectrum, parameters: Key, bits: int) -> Method:
    alpha, beta = parameters.values
    by_poles = cache(
        lambda: MatrixMittagLeffler(alpha, beta, lambda: found.poles(bits), found.moments)
    )
    if (generator := found.generator) is None:
        return by_poles()
    if alpha == 1 and is_integer(beta) and 1 <= beta <= _MOST_INTEGRALS:
        by_walk = generator.exponential(int(beta))
    elif found.is_bulky:
        by_walk = generator.fractional(alpha, beta)
    else:
        return by_poles()

    def function(x: Ball) -> Ball:
        if (value := by_walk(x)) is not None:
            return value
        # A bound on a region is not worth a characteristic polynomial of high degree.
        return UNKNOWN if found.is_huge and is_wide(x) else by_poles()(x)

    return function


@builds(MittagLefflerForm)
def _mittag_leffler_form(compiler: Compiler, form: MittagLefflerForm) -> Node:
    alpha, beta, x = map(compiler.finely, form.args[:3])
    spectrum_at = _spectrum_at(compiler, form.chain)

    def kernel(point: Point) -> Callable[[Ball], Value]:
        found = spectrum_at(point)
        if found is None:
            return lambda x: fmpq()
        return _kernel(
            found, Key(positive_order(alpha(point)), real_parameter(beta(point))), ctx.prec
        )

    function = compiler.remember(kernel, sp.Tuple(form.alpha, form.beta, form.chain))
    return lambda point: function(point)(ball(x(point)))


@builds(MatrixForm)
def _matrix_form(compiler: Compiler, form: MatrixForm) -> Node:
    spectrum_at, slot = _spectrum_at(compiler, form.chain), compiler.slot(form.variable)
    derivative = cache(lambda j: compiler.compile(form.taylor(form.variable, j)))
    constants = [compiler.compile(c) for c in _constant_parts(form.body, form.free_symbols)]
    without_poles = _power_series(compiler, form) or _power_of_matrix(compiler, form)

    def evaluate(point: Point) -> Value:
        found = spectrum_at(point)
        if found is None:
            return fmpq()
        generator = found.generator if without_poles else None
        if without_poles and generator and (value := without_poles(generator, point)) is not None:
            return value
        poles = found.poles(ctx.prec)
        if poles is None:
            return UNKNOWN

        def taylor(location: Ball, j: int) -> Ball:
            return ball(derivative(j)({**point, slot: location}))

        # With real constants, principal branches take conjugate values at conjugate points.
        symmetric = not any(isinstance(constant(point), acb) for constant in constants)
        return spectral_sum(poles, taylor, symmetric)

    return evaluate


def _power_series(compiler: Compiler, form: MatrixForm) -> WithoutPoles | None:
    """The form as a series in the powers of its matrix, if it knows its coefficients."""
    if (series := form.coefficients) is None:
        return None
    term, index = compiler.compile(series.expr), compiler.slot(series.variables[0])
    body, slot = compiler.compile(form.body), compiler.slot(form.variable)
    slots = [compiler.slot(symbol) for symbol in form.free_symbols]

    def evaluate(generator: Generator, point: Point) -> Value | None:
        def at(node: Node, slot: int, value: Value) -> arb:
            return ball(node({**point, slot: value})).real

        # The coefficients are known not to be negative only at real values of the symbols.
        if any(isinstance(point[slot], acb) for slot in slots):
            return UNKNOWN if point[ANALYTIC] else None
        return generator.power_series(lambda k: at(term, index, fmpq(k)), partial(at, body, slot))

    return evaluate


def _power_of_matrix(compiler: Compiler, form: MatrixForm) -> WithoutPoles | None:
    """The form without its poles, if its function is c z^k or c (u - z)^-r."""
    z = form.variable
    scale, power = form.body.as_independent(z, as_Add=False)
    base, exponent = power.as_base_exp()
    if exponent.has(z) or (base != z and (base + z).has(z)):
        return None
    c, u, k = map(compiler.compile, (scale, sp.S.Zero if base == z else base + z, exponent))

    def evaluate(generator: Generator, point: Point) -> Value | None:
        if isinstance(n := k(point), acb):
            return None
        if base != z:
            value = generator.resolvent(u(point), -n)
        elif is_integer(n) and n < 0:  # SymPy takes the sign out of (-z)^n
            value = generator.resolvent(fmpq(), -n)
            value = None if value is None else value * (-1) ** int(-n)
        else:
            value = generator.power(int(n)) if is_integer(n) else None
        return None if value is None else c(point) * value

    return evaluate


def _constant_parts(expr: sp.Basic, free: set[sp.Symbol]) -> set[sp.Expr]:
    """The largest finite parts that hold no bound variable."""
    if isinstance(expr, sp.Expr) and expr.free_symbols <= free:
        return set() if expr.is_infinite or expr is sp.nan else {expr}
    # The facts of a guarded operation have no bearing on its value.
    parts = expr.args[:1] if isinstance(expr, Guarded) else expr.args
    return set().union(*(_constant_parts(part, free) for part in parts))


@builds(sp.CRootOf)
def _algebraic_number(compiler: Compiler, root: sp.CRootOf) -> Node:
    if not root.is_real:
        raise UnsupportedError("no certified method evaluates a complex CRootOf")
    polynomial = fmpz_poly([int(c) for c in reversed(root.poly.all_coeffs())])

    def evaluate(point: Point) -> Value:
        # FLINT lists the real roots first and in ascending order, as SymPy numbers them.
        return polynomial.complex_roots()[root.index][0].real

    return evaluate


def decay_bound(form: MittagLefflerForm) -> sp.Expr | None:
    """An elementary bound of |form| for x > 0, if all its poles lie in the left half-plane."""
    alpha, beta, x = form.args[:3]
    found = spectrum(form.chain)
    poles: Sequence[Pole] | None = None
    if found.generator and (beta - alpha).is_nonnegative:
        poles = found.generator.dominating_poles()
    poles = poles or found.poles(64)
    if poles is None or not all(pole.location.real < 0 for pole in poles):
        return None
    terms = [
        (_above(abs(c) * (1 + pole.paired)), pole.location, j)
        for pole in poles
        for j, c in enumerate(pole.coefficients)
    ]
    if alpha == 1 and beta == 1:
        return sp.Add(*(c * x**j * sp.exp(_above(pole.real) * x) for c, pole, j in terms))
    p = alpha - beta + 1
    if not (alpha < 1 and p > 0):
        return None
    # The expansion at infinity with no term, along rays between pi/2 and pi/(2 alpha).
    tilt = sp.pi * (1 - alpha) / 4
    size = sp.Add(*(c * (_above(1 / abs(pole)) / sp.sin(tilt)) ** (j + 1) for c, pole, j in terms))
    return size * sp.gamma(p) / (sp.pi * sp.sin(tilt) ** p * x)


def _above(value: arb) -> sp.Rational:
    return from_fmpq(value.upper().fmpq())
