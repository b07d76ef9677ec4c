"""Powers, elementary, gamma and piecewise functions on exact rationals and balls.

A function receives `analytic` last. When that is true, a complex ball stands for a region on
which the function must be holomorphic; otherwise the answer is `UNKNOWN`.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce

import sympy as sp
from flint import acb, arb, ctx, fmpq, fmpz

from symshock.numeric.balls import UNKNOWN, Ball, Value, ball, disc, is_finite, is_integer, is_wide

Rule = Callable[..., Value]

_LARGEST_EXACT_FACTORIAL = 1000
_LONGEST_EXACT_PRODUCT = 8
_LARGEST_WHOLE = arb(2) ** 1_000_000


class Undefined(ArithmeticError):
    """The expression has a pole or an infinite part at this very point."""


class Infinite(Undefined):
    """The value of a node is +oo or -oo, which no ball can say."""

    def __init__(self, node: sp.Expr, sign: int) -> None:
        self.node, self.sign = node, sign


def is_zero(x: Value) -> bool:
    return not x if isinstance(x, fmpq) else bool(x.is_zero())


def integer_power(base: Value, exponent: int) -> Value:
    if exponent < 0 and is_zero(base):
        raise Undefined
    if not isinstance(base, fmpq):
        value = base**exponent
        if value.is_finite() or exponent <= 0 or not (base.is_finite() and base.contains(0)):
            return value
        return disc(base.abs_upper() ** exponent, base)  # FLINT has no power of a ball around 0
    # Exact while the result is about as long as a ball.
    short = (base.height_bits() - 1) * abs(exponent) <= 4 * ctx.prec and abs(exponent) < 2**30
    return base**exponent if short else arb(base) ** exponent


def power(base: Value, exponent: Value, analytic: bool) -> Value:
    if is_integer(exponent):
        return integer_power(base, int(exponent.p))
    if isinstance(exponent, acb):
        if is_zero(base):
            return _zero_to(exponent.real)
    elif not isinstance(base, acb):
        if (positive := arb(base)) > 0:
            return positive**exponent
        if is_zero(base):
            return _zero_to(exponent)
    base = ball(base)
    if base.contains(0) and not analytic and not isinstance(exponent, acb) and exponent > 0:
        return disc(base.abs_upper() ** ball(exponent), base if _nonnegative(base) else acb())
    if isinstance(base, acb) and base.real > 0 and is_wide(base):
        return (base.log() * exponent).exp()  # FLINT's square root is far wider here
    return acb(base).pow(acb(exponent), analytic=analytic and isinstance(base, acb))


def real_power(base: Value, exponent: Value, analytic: bool) -> Value:
    """The power of a base that is real on the path of integration, which may lie on the cut."""
    if analytic and isinstance(base, acb) and base.real < 0:
        return power(-base, exponent, analytic) * acb(exponent).exp_pi_i()
    return power(base, exponent, analytic)


def _nonnegative(x: Ball) -> bool:
    return isinstance(x, arb) and bool(x >= 0)


def _zero_to(exponent: fmpq | arb) -> Value:
    if exponent < 0:
        raise Undefined
    return fmpq() if exponent > 0 else UNKNOWN


def meromorphic(name: str, pole_at_zero: bool = False) -> Rule:
    on_reals = getattr(arb, name)

    def rule(x: Value, analytic: bool) -> Value:
        if type(x) is arb and not pole_at_zero:
            return on_reals(x)
        if pole_at_zero and is_zero(x):
            raise Undefined
        value = getattr(ball(x), name)()
        # exp(0) is the rational 1, so that exp(0)/3 - 1/3 is exactly 0.
        return value.fmpq() if isinstance(x, fmpq) and not x and value.is_exact() else value

    return rule


def log(x: Value, analytic: bool) -> Value:
    if is_zero(x):
        raise Undefined
    if not isinstance(x, acb) and x > 0:
        return ball(x).log()
    return acb(x).log(analytic=analytic and isinstance(x, acb))


def real_log(x: Value, analytic: bool) -> Value:
    """The logarithm of an argument that is real on the path of integration."""
    if analytic and isinstance(x, acb) and x.real < 0:
        return (-x).log() + acb(0, arb.pi())
    return log(x, analytic)


def is_gamma_pole(x: Value) -> bool:
    return is_integer(x) and x <= 0


def gamma(x: Value, analytic: bool = False) -> Value:
    if is_gamma_pole(x):
        raise Undefined
    if is_integer(x) and x <= _LARGEST_EXACT_FACTORIAL:
        return fmpq(fmpz.fac_ui(int(x.p) - 1))
    return ball(x).gamma()


def reciprocal_gamma(x: Value) -> Value:
    # Exact while that is about as cheap as a ball.
    if is_integer(x) and 8 * (n := int(x.p)) <= ctx.prec:
        return fmpq(1, fmpz.fac_ui(n - 1)) if n > 0 else fmpq()
    return ball(x).rgamma()


def _rising(x: Value, n: Value, analytic: bool = False) -> Value:
    if is_integer(n) and n < 0:
        return integer_power(_rising(x + n, -n), -1)
    if isinstance(x, fmpq) and is_integer(n) and n <= _LONGEST_EXACT_PRODUCT and x.q != 1:
        return reduce(fmpq.__mul__, (x + j for j in range(int(n.p))), fmpq(1))
    if is_integer(x) and is_integer(n) and n <= _LARGEST_EXACT_FACTORIAL:
        return fmpq(fmpz(x.p).rising(int(n.p)))
    if is_gamma_pole(x + n) and not is_integer(n):
        raise Undefined
    return acb(x).rising(acb(n)) if isinstance(n, acb) else ball(x).rising(ball(n))


def _binomial(n: Value, k: Value, analytic: bool) -> Value:
    if is_integer(k):
        return _rising(n - k + 1, k) / gamma(k + 1) if k >= 0 else fmpq()
    return gamma(n + 1) * reciprocal_gamma(k + 1) * reciprocal_gamma(n - k + 1)


def real_part_of_real(x: Value) -> fmpq | arb:
    """A value that is real on the path of integration; near the path its real part decides."""
    return x.real if isinstance(x, acb) else x


def ordered(x: Value, analytic: bool) -> fmpq | arb:
    """A value whose sign picks a branch. One that is certainly not real has no sign."""
    if isinstance(x, acb) and not analytic and not x.imag.contains(0):
        raise Undefined
    return real_part_of_real(x)


def _rounding(name: str) -> Rule:
    def rule(x: Value, analytic: bool) -> Value:
        if isinstance(x, acb) and not (analytic or x.imag.is_zero()):
            return UNKNOWN
        whole = getattr(real_part_of_real(x), name)()
        if isinstance(whole, arb) and not abs(whole) < _LARGEST_WHOLE:
            return UNKNOWN if analytic else whole
        unique = whole if isinstance(whole, fmpz) else whole.unique_fmpz()
        return fmpq(unique) if unique is not None else UNKNOWN if analytic else whole

    return rule


def _extreme(largest: bool) -> Rule:
    def rule(*arguments: Value) -> Value:
        *values, analytic = arguments

        def pick(x: Value, y: Value) -> Value:
            gap = ordered(x, analytic) - ordered(y, analytic)
            if gap >= 0 or gap <= 0:
                return x if (gap >= 0) == largest else y
            if analytic or isinstance(x - y, acb):
                return UNKNOWN
            return ball(x).max(ball(y)) if largest else ball(x).min(ball(y))

        return reduce(pick, values)

    return rule


def real_sign(x: Value, analytic: bool) -> Value:
    if analytic and isinstance(x, acb):
        return fmpq(1) if x.real > 0 else fmpq(-1) if x.real < 0 else UNKNOWN
    return fmpq((x > 0) - (x < 0)) if isinstance(x, fmpq) else x.sgn()


def _heaviside(x: Value, at_zero: Value, analytic: bool) -> Value:
    if is_zero(x):
        return at_zero
    x = ordered(x, analytic)
    if x > 0 or x < 0:
        return fmpq(int(x > 0))
    return UNKNOWN if analytic else arb(0.5, 0.5).union(ball(at_zero))


def _pointwise(call: Callable[[Value], Value]) -> Rule:
    return lambda x, analytic: UNKNOWN if analytic and isinstance(x, acb) else call(x)


def real_abs(x: Value, analytic: bool) -> Value:
    """|x| for an argument known to be real on the path of integration."""
    return x * real_sign(x, analytic) if analytic and isinstance(x, acb) else abs(x)


def _delta(i: Value, j: Value, analytic: bool) -> Value:
    return fmpq(1) if is_zero(i - j) else UNKNOWN if ball(i - j).contains(0) else fmpq()


def _arg(x: Value) -> Value:
    if is_zero(x):
        raise Undefined
    return acb(x).arg()


def apply(rule: Rule, values: list[Value], analytic: bool) -> Value:
    """A rule's value. FLINT would give a finite sign or sine even of a ball that is unknown."""
    return rule(*values, analytic) if all(map(is_finite, values)) else UNKNOWN


_ELEMENTARY = ("exp", "sin", "cos", "tan", "sec", "sinh", "cosh", "tanh", "sech", "sinc")

RULES: dict[type, Rule] = {
    **{getattr(sp, name): meromorphic(name) for name in _ELEMENTARY},
    **{getattr(sp, name): meromorphic(name, True) for name in ("cot", "csc", "coth", "csch")},
    sp.log: log,
    sp.gamma: gamma,
    sp.factorial: lambda n, analytic: gamma(n + 1),
    sp.binomial: _binomial,
    sp.RisingFactorial: _rising,
    sp.FallingFactorial: lambda x, n, analytic: _rising(x - n + 1, n),
    sp.beta: lambda a, b, analytic: gamma(a) * gamma(b) * reciprocal_gamma(a + b),
    sp.floor: _rounding("floor"),
    sp.ceiling: _rounding("ceil"),
    sp.Max: _extreme(largest=True),
    sp.Min: _extreme(largest=False),
    sp.sign: _pointwise(lambda x: real_sign(x, False)),
    sp.Heaviside: _heaviside,
    sp.KroneckerDelta: _delta,
    sp.Abs: _pointwise(abs),
    sp.re: _pointwise(real_part_of_real),
    sp.im: _pointwise(lambda x: x.imag if isinstance(x, acb) else fmpq()),
    sp.arg: _pointwise(_arg),
    sp.conjugate: _pointwise(lambda x: x.conjugate() if isinstance(x, acb) else x),
}
"""`special_functions` adds the rest."""

ON_REALS: dict[type, Rule] = {sp.Abs: real_abs, sp.sign: real_sign, sp.log: real_log}
"""Rules for an argument that is real on the path: near it, they continue the branch on it."""

CONSTANTS: dict[sp.Expr, Callable[[], Value]] = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.I: lambda: acb(0, 1),
    sp.EulerGamma: arb.const_euler,
    sp.Catalan: arb.const_catalan,
    sp.GoldenRatio: lambda: (1 + arb(5).sqrt()) / 2,
}
