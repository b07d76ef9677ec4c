"""Evaluate `InverseLaplace`: read its transform, and hand it to the wedge rule."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache, lru_cache, reduce
from operator import add, mul
from typing import Protocol

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symshock.algebra.exact import from_fmpq, to_fmpq
from symshock.errors import PrecisionError, UnsupportedError
from symshock.evaluation.compiler import ANALYTIC, Compiler, Node, Point, builds
from symshock.evaluation.scalar_functions import Undefined
from symshock.evaluation.sector_ends import SectorEnd, Unknown
from symshock.functions.ball_polynomial import BallPolynomial
from symshock.functions.incomplete import Bracketed
from symshock.functions.matrix_forms import Form
from symshock.functions.mittag_leffler import fold_erfc
from symshock.functions.transforms import InverseLaplace, PowerSeries, Transform, slope_of
from symshock.numeric.balls import (
    UNKNOWN,
    Ball,
    Key,
    Real,
    Value,
    ball,
    is_integer,
    octave_of,
    precision,
    realized,
)
from symshock.numeric.delays import C, Coefficients, Delayed, Lag
from symshock.numeric.sectors import Decay, Sector
from symshock.numeric.wedge import Wedge
from symshock.numeric.wedge_plans import Atoms

_KEPT_WEDGES = 12
_SMALL_LOSS = 20
_ROUGH_BITS = range(32, 64)
"""These precisions share the wedges of the next one."""


class _Step(Protocol):
    def __call__(self, atoms: Atoms[C], known: Mapping[sp.Expr, Delayed[C]]) -> Delayed[C]: ...


@builds(Bracketed)
def _bracketed(compiler: Compiler, expr: Bracketed) -> Node:
    return compiler.compile(expr.plain)


@builds(Transform)
def _transform(compiler: Compiler, expr: Transform) -> Node:
    return compiler.compile(expr.integral)


@builds(InverseLaplace)
def _inverse(compiler: Compiler, expr: InverseLaplace) -> Node:
    function, power = _without_power(expr.args[0])
    time = compiler.finely(expr.point)
    symbols = tuple(sorted(function.free_symbols, key=sp.default_sort_key))
    slots = [compiler.slot(symbol) for symbol in symbols]
    at_zero = compiler.compile(expr.ends[1])

    def evaluate(point: Point) -> Value:
        values, t = [point[slot] for slot in slots], time(point)
        if any(isinstance(value, acb) for value in values):
            return UNKNOWN
        if isinstance(t, fmpq) and t < 0:
            raise Undefined
        if isinstance(t, fmpq) and t == 0:
            return at_zero(point)
        if not ball(t).real > 0:
            return UNKNOWN
        return _image(function, symbols, Key(*values)).inverse(t, power, point[ANALYTIC])

    return evaluate


def _without_power(function: sp.Lambda) -> tuple[sp.Lambda, int]:
    """F/s^n and n, so that a function, its derivatives and its integrals share their work."""
    (s,), factors = function.variables, sp.Mul.make_args(function.expr)
    for factor in factors:
        base, n = factor.as_base_exp()
        if base == s and n.is_Integer:
            return sp.Lambda(s, sp.Mul(*(f for f in factors if f is not factor))), int(n)
    return function, 0


class _Parameters:
    """Evaluates expressions at fixed values of some symbols."""

    def __init__(self, symbols: tuple[sp.Symbol, ...], values: Key) -> None:
        self._compiler = Compiler(symbols)
        self._point = dict(zip(map(self._compiler.slot, symbols), values.values, strict=True))
        self._term = lru_cache(maxsize=4096)(
            lambda f, n, bits: arb(self.real(f.expr, [(f.variables[0], fmpq(n))]))
        )

    def __call__(
        self, expr: sp.Expr, others: Sequence[tuple[sp.Symbol, Value]] = (), analytic: bool = False
    ) -> Value:
        point = {self._compiler.slot(symbol): value for symbol, value in others}
        return self._compiler.compile(expr)({**self._point, **point, ANALYTIC: analytic})

    def sequence(self, function: sp.Lambda) -> Callable[[int], arb]:
        return lambda n: self._term(function, n, ctx.prec)

    def real(self, expr: sp.Expr, others: Sequence[tuple[sp.Symbol, Value]] = ()) -> Real:
        if isinstance(value := realized(self(expr, others)), acb):
            raise UnsupportedError(f"{expr} is not real, and only real transforms are inverted")
        return value


class _Integrand:
    """The function under a `Transform`, as a `SectorFunction`."""

    def __init__(self, function: sp.Lambda, symbols: tuple[sp.Symbol, ...], values: Key) -> None:
        self._x, self._u, real = sp.Dummy(positive=True), sp.Dummy(), sp.Dummy(real=True)
        density = function(self._x).replace(sp.erf, lambda z: 1 - sp.erfc(z))
        given = zip(symbols, values.values, strict=True)
        exact = {symbol: from_fmpq(value) for symbol, value in given if isinstance(value, fmpq)}
        density = density.xreplace({f.chain: f.chain.xreplace(exact) for f in density.atoms(Form)})
        self._expr = self._x * _falling_inside(fold_erfc(density), self._x)
        # Cells away from the axis must share a branch. The principal one is the same on all, but
        # the branch of a real symbol is chosen from each ball.
        self._in_logs = self._expr.xreplace({self._x: sp.exp(real)}).xreplace({real: self._u})
        self._parameters = _Parameters(symbols, values)
        self._opened = cache(self._with_open_arguments)

    def at(self, u: acb) -> Ball:
        try:
            return ball(self._parameters(self._in_logs, [(self._u, u)], analytic=True))
        except Undefined:
            return UNKNOWN

    def beyond(self, u: int, angle: fmpq | None) -> Decay | None:
        try:
            return SectorEnd(self._x, u, angle, self._part).decay(self._expr)
        except (Unknown, Undefined):
            return None

    def _part(self, expr: sp.Expr, balls: Sequence[acb]) -> Value:
        if not balls:
            return self._parameters(expr)
        function, holes = self._opened(expr)
        return self._parameters(function, list(zip(holes, balls, strict=True)), analytic=True)

    def _with_open_arguments(self, expr: sp.Expr) -> tuple[sp.Expr, list[sp.Symbol]]:
        arguments = [sp.Dummy() if self._x in a.free_symbols else a for a in expr.args]
        holes = [new for new, old in zip(arguments, expr.args, strict=True) if new is not old]
        return expr.func(*arguments), holes


def _falling_inside(f: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """(a + b e^(c x))^p as e^(p c x) (b + a e^(-c x))^p, as only bounded sums have a bound."""

    def rewritten(base: sp.Expr, p: sp.Expr) -> sp.Expr:
        rates = {e.exp.diff(x) for term in base.args for e in term.atoms(sp.exp) if e.has(x)}
        if not (rising := [c for c in rates if c.is_positive and not c.has(x)]):
            return base**p
        growth = sp.Max(*rising) * x
        return (
            sp.exp(p * growth) * sp.Add(*(sp.powsimp(t / sp.exp(growth)) for t in base.args)) ** p
        )

    hyperbolic = sp.sinh | sp.cosh | sp.tanh | sp.sech | sp.csch
    plain = f.replace(lambda e: isinstance(e, hyperbolic), lambda e: e.rewrite(sp.exp))
    moved = plain.replace(lambda e: e.is_Pow and e.base.is_Add, lambda e: rewritten(*e.args))
    return f if moved == f else sp.powsimp(moved, combine="exp")


@lru_cache(maxsize=64)
def _sector(function: sp.Lambda, symbols: tuple[sp.Symbol, ...], values: Key) -> Sector:
    return Sector(_Integrand(function, symbols, values))


class _Image:
    """A transform at given values of its parameters, and the wedges that were laid for it."""

    def __init__(self, function: sp.Lambda, symbols: tuple[sp.Symbol, ...], values: Key) -> None:
        (self._s,) = function.variables
        self._parameters = _Parameters(symbols, values)
        self._transforms: list[sp.Expr] = []
        self._delays: list[sp.Expr] = []
        self._steps: dict[sp.Expr, _Step] = {}
        self._read(function.expr)
        self._lengths = [(-delay.exp.diff(self._s)).primitive() for delay in self._delays]
        given = dict(zip(symbols, values.values, strict=True))
        self.sectors = []
        for transform in self._transforms:
            own = tuple(s for s in symbols if s in transform.free_symbols)
            self.sectors.append(_sector(transform.args[0], own, Key(*map(given.get, own))))
        self._wedges: list[tuple[int, Wedge]] = []

    def _read(self, expr: sp.Expr) -> sp.Expr:
        """Lists the step to each part after those to its own parts."""
        if expr not in self._steps:
            self._steps[expr] = self._step(expr)
        return expr

    def _step(self, expr: sp.Expr) -> _Step:
        s, parameters = self._s, self._parameters
        if s not in expr.free_symbols:
            return lambda atoms, known: atoms.constant(parameters.real(expr))
        if expr == s:
            return lambda atoms, known: atoms.s
        if isinstance(expr, Transform) and expr.point == s and not expr.args[0].has(s):
            self._transforms.append(expr)
            index = len(self._transforms) - 1
            return lambda atoms, known: atoms.transforms[index]
        if isinstance(expr, sp.exp) and slope_of(expr.exp, s) is not None:
            self._delays.append(expr)
            index, scale = len(self._delays) - 1, self._read(expr.xreplace({s: sp.S.Zero}))
            return lambda atoms, known: known[scale] * atoms.delays[index]
        if isinstance(expr, BallPolynomial):
            z, coefficients = self._read(expr.argument), expr.coefficients
            return lambda atoms, known: known[z].polynomial(coefficients, atoms.constant)
        if isinstance(expr, PowerSeries) and isinstance(expr.argument, Transform):
            if expr.weight.has_free(s) or expr.ceiling.has_free(s):
                raise _no_method(expr)
            z = self._read(expr.argument)
            weights = Coefficients(*map(parameters.sequence, (expr.weight, expr.ceiling)))
            return lambda atoms, known: known[z].series(weights)
        if expr.is_Add:
            terms = list(map(self._read, expr.args))
            return lambda atoms, known: reduce(add, (known[term] for term in terms))
        if not (expr.is_Mul or expr.is_Pow):
            raise _no_method(expr)
        powers = [(self._read(b), n) for b, n in map(self._as_power, sp.Mul.make_args(expr))]
        return lambda atoms, known: _product(atoms, [(known[base], n) for base, n in powers])

    def delays(self) -> tuple[list[Lag], tuple[arb, ...]]:
        units = {unit: self._parameters.real(unit) for _, unit in self._lengths}
        if not all(d > 0 or (isinstance(d, fmpq) and not d) for d in units.values()):
            raise UnsupportedError("a delay d in exp(-d s) is not shown to be positive")
        irrationals = {unit: d for unit, d in units.items() if not isinstance(d, fmpq)}
        lags = [
            (
                fmpq() if unit in irrationals else to_fmpq(times) * units[unit],
                *(to_fmpq(times) * (unit == other) for other in irrationals),
            )
            for times, unit in self._lengths
        ]
        return lags, tuple(irrationals.values())

    def __call__(self, atoms: Atoms[C]) -> Delayed[C]:
        known: dict[sp.Expr, Delayed[C]] = {}
        for expr, step in self._steps.items():
            known[expr] = value = step(atoms, known)
        return value

    def _as_power(self, factor: sp.Expr) -> tuple[sp.Expr, int]:
        if not (factor.is_Pow and self._s in factor.free_symbols):
            return factor, 1
        if factor.exp.has(self._s) or not is_integer(n := self._parameters(factor.exp)):
            raise _no_method(factor)
        return factor.base, int(n)

    def inverse(self, t: Value, power: int, analytic: bool) -> Ball:
        if isinstance(t, acb) and (analytic or not t.imag.is_zero()):
            if any(wedge.may_bend(t.real) for _, wedge in self._wedges):
                return UNKNOWN
            return self._wedge(t.real, arb(1)).disc_around(t, power)
        t = t.real if isinstance(t, acb) else t
        wedge = self._wedge(t, arb(1))
        if not (gap := wedge.gap_before(t)) >= wedge.shortest:
            wedge = self._wedge(t, gap / wedge.time)
        return wedge(t, power)

    def _wedge(self, t: Real, share: arb) -> Wedge:
        """One that serves the time t, even if only a share of it has passed since a delay."""
        latest = arb(t).upper().fmpq() if isinstance(t, arb) else t
        wanted = _ROUGH_BITS.stop if ctx.prec in _ROUGH_BITS else ctx.prec
        peers = [wedge for bits, wedge in self._wedges if wanted <= bits <= 2 * ctx.prec]
        for wedge in reversed(peers):  # the older one has done its work
            if wedge.earliest <= latest <= wedge.time and wedge.shortest <= share * wedge.time:
                return wedge
        # A search or a table that has just outgrown a wedge will go on; a lone time needs no room.
        outgrown = any(wedge.time < latest <= 2 * wedge.time for wedge in peers)
        unit = fmpq(2) ** (octave_of(arb(latest)) - (0 if outgrown else 2))
        early = fmpq(2) ** min(-12, octave_of(share) - 8)
        with precision(wanted):
            wedge = Wedge(self, time := (latest / unit).ceil() * unit, early * time)
            if outgrown and wedge.loss < _SMALL_LOSS:
                later = time * (2 if self._delays else 8)
                with suppress(PrecisionError):
                    longer = Wedge(self, later, early * later)
                    if longer.loss < 2 * _SMALL_LOSS and longer.earliest <= latest:
                        wedge = longer
        self._wedges = [(wanted, wedge), *self._wedges[: _KEPT_WEDGES - 1]]
        return wedge


def _product(atoms: Atoms[C], powers: Sequence[tuple[Delayed[C], int]]) -> Delayed[C]:
    one = atoms.constant(fmpq(1))
    total = reduce(mul, [base.power(n) for base, n in powers if n > 0] or [one])
    for base, n in powers:
        if n == -1:
            total /= base
        elif n < 0:  # a power of the inverse has the smaller disc
            total *= (one / base).power(-n)
    return total


def _no_method(part: sp.Expr) -> UnsupportedError:
    return UnsupportedError(f"no certified method inverts a transform that holds {part}")


_image = lru_cache(maxsize=32)(_Image)
