"""`laplace_transform` and its inverse: our own rules first, and then SymPy's answer, checked."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symshock.algebra.exact import exact
from symshock.errors import ModelError, SymshockError, UnsupportedError
from symshock.evaluation.certified import enclose
from symshock.functions import laplace_pairs as pairs
from symshock.functions.base import bound_variable
from symshock.functions.mittag_leffler import fold_erfc
from symshock.functions.power_terms import power_terms
from symshock.functions.transforms import InverseLaplace, is_time, slope_of

_SYMPY_FAILS = (sp.PolynomialError, NotImplementedError, TypeError, ValueError, AttributeError)
_RATES = (sp.Rational(3, 2), sp.Integer(7), sp.Integer(40))
_STEPS = (sp.Rational(1, 7), sp.Rational(9, 11))
_DIGITS = 12


def laplace_transform(f: Any, t: sp.Symbol, s: Any) -> sp.Expr:
    """The Laplace transform of f(t), for large Re s.

    What our rules do not cover goes to SymPy. If certified values do not bear out its answer, the
    defining integral is returned.

    >>> import sympy as sp
    >>> from symshock import laplace_transform, mittag_leffler
    >>> a, s, t = sp.symbols("a s t", positive=True)
    >>> laplace_transform(mittag_leffler(a, 1, -t**a), t, s)
    s**(a - 1)/(s**a + 1)
    """
    _require_symbol(t, "t")
    f, s = exact(f, "f"), exact(s, "s")
    terms, rest = power_terms(fold_erfc(f), t)
    x, z = sp.Dummy("t", real=True), sp.Dummy("s", positive=True)
    image = _forward((rest if terms else f).xreplace({t: x}), x, z)
    name = t if t not in s.free_symbols else bound_variable("t", s, f, positive=True)
    return image.xreplace({x: name, z: s}) + sp.Add(*(term.transform(s) for term in terms))


def inverse_laplace_transform(F: Any, s: sp.Symbol, t: Any) -> sp.Expr:
    """The function of t whose transform is F(s); it is 0 before the time 0.

    What our rules do not cover goes to SymPy. If certified values do not bear out its answer, that
    is an `UnsupportedError`.

    >>> import sympy as sp
    >>> from symshock import inverse_laplace_transform
    >>> a, s, t = sp.symbols("a s t", positive=True)
    >>> inverse_laplace_transform(s**(a - 1) / (s**a + 1), s, t)
    mittag_leffler(a, 1, -t**a)
    >>> inverse_laplace_transform(sp.exp(-s) / sp.sqrt(s), s, t)
    Piecewise((1/(sqrt(pi)*sqrt(t - 1)), t > 1), (0, True))
    """
    _require_symbol(s, "s")
    F, t = exact(F, "F"), exact(t, "t")
    x, z = sp.Dummy("t", positive=True), bound_variable("s", F, t, positive=True)
    F = F.xreplace({s: z})
    spikes = total = unknown = sp.S.Zero
    if (terms := pairs.by_delays(F, z)) is None:
        total = _with_feedback(F, z, x)
    for delay, G in (terms or {}).items():
        if (f := pairs.invert(G, z, x)) is None:
            spike, G = pairs.impulses(G, z, t - delay)
            f, rest = _backward(G, z, x)
            spikes, unknown = spikes + spike, unknown + sp.exp(-delay * z) * rest
        total += pairs.delayed(f, x, delay)
    total, unknown = total.xreplace({x: t}), unknown.xreplace({z: s})
    if unknown != 0 and (t == s or not t.is_Symbol):
        raise _no_inverse(unknown)
    if unknown != 0:
        total += sp.InverseLaplaceTransform(unknown, s, t, None)
    return spikes + (total if is_time(t) else sp.Piecewise((total, t >= 0), (0, True)))


def _require_symbol(value: Any, name: str) -> None:
    if not isinstance(value, sp.Symbol):
        raise ModelError(f"{name} must be a SymPy Symbol, not {value!r}")


def _forward(f: sp.Expr, t: sp.Symbol, s: sp.Symbol) -> sp.Expr:
    if (known := pairs.transform(f, t, s, lambda g: _checked_forward(g, t, s))) is not None:
        return known
    whole = _checked_forward(f, t, s) if f.is_Add else None  # its terms may diverge apart
    return sp.Integral(f * sp.exp(-s * t), (t, 0, sp.oo)) if whole is None else whole


def _checked_forward(f: sp.Expr, t: sp.Symbol, s: sp.Symbol) -> sp.Expr | None:
    cases = f.replace(lambda e: isinstance(e, sp.Abs | sp.Max | sp.Min), _as_cases)
    try:
        guess = sp.laplace_transform(sp.piecewise_fold(cases), t, s, noconds=True)
    except _SYMPY_FAILS:
        return None
    answered = f.has(AppliedUndef) or not guess.has(sp.LaplaceTransform)
    return guess if answered and _is_pair(f, t, guess, s) else None


def _as_cases(kink: sp.Expr) -> sp.Expr:
    return kink.rewrite(sp.Piecewise)


def _backward(F: sp.Expr, s: sp.Symbol, t: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """The inverse of a part of F, and the part of which nobody knows one."""
    if (whole := pairs.invert(F, s, t)) is not None:
        return whole, sp.S.Zero
    inverses = {term: pairs.invert(term, s, t) for term in sp.Add.make_args(F)}
    known = sp.Add(*(f for f in inverses.values() if f is not None))
    rest = sp.Add(*(term for term, inverse in inverses.items() if inverse is None))
    if rest.has(AppliedUndef):
        return known, rest
    z = sp.Dummy("s")  # for a positive s, SymPy takes branches that hold on the axis only
    try:
        guess = sp.inverse_laplace_transform(rest.xreplace({s: z}), z, t)
    except _SYMPY_FAILS:
        guess = sp.InverseLaplaceTransform(rest, s, t, None)
    if (answered := not guess.has(sp.InverseLaplaceTransform)) and _is_pair(guess, t, rest, s):
        return known + guess, sp.S.Zero
    if (integral := pairs.convolution(rest, s, t)) is not None:
        return known + integral, sp.S.Zero
    if not answered:
        return known, rest
    raise _no_inverse(rest.xreplace({s: sp.Symbol("s")}))


def _no_inverse(F: sp.Expr) -> UnsupportedError:
    return UnsupportedError(
        f"no inverse of {F} is known that certified values bear out; "
        "docs/interface.md lists the transforms that have exact rules"
    )


def _with_feedback(F: sp.Expr, s: sp.Symbol, t: sp.Symbol) -> sp.Expr:
    """With a delay in a denominator the inverse has a piece for each of its multiples."""
    delays = {e: sp.Dummy() for e in F.atoms(sp.exp) if (d := slope_of(-e.exp, s)) and is_time(d)}
    if not F.xreplace(delays).is_rational_function(s, *delays.values()):
        raise UnsupportedError(
            "with a delay in a denominator, F must be rational in s and in exp(-d s) for d >= 0"
        )
    return InverseLaplace(sp.Lambda(s, F), t)


def _is_pair(f: sp.Expr, t: sp.Symbol, F: sp.Expr, s: sp.Symbol) -> bool:
    """Whether a certified quadrature of f meets F at each trial of the symbols that gives values.

    The least rate at which the integral converges decides, as it sees the latest times.
    """
    for function in {call.func for call in f.atoms(AppliedUndef)}:
        f, F = (e.replace(function, lambda *x: (2 + sum(x)) * sp.exp(-sum(x))) for e in (f, F))
    f, F = (e.replace(lambda d: isinstance(d, sp.Derivative), sp.Derivative.doit) for e in (f, F))
    F = F.replace(
        sp.LaplaceTransform, lambda g, x, z: sp.Integral(g * sp.exp(-z * x), (x, 0, sp.oo))
    )
    verdicts = []
    for values in _trials(sorted((f.free_symbols | F.free_symbols) - {s, t}, key=str)):
        answers = (_agree(f.xreplace(values), t, F.xreplace(values), s, rate) for rate in _RATES)
        verdicts.append(next((answer for answer in answers if answer is not None), None))
    return True in verdicts and False not in verdicts


def _agree(f: sp.Expr, t: sp.Symbol, F: sp.Expr, s: sp.Symbol, rate: sp.Expr) -> bool | None:
    """None if there is no value, or if the integrand has not died out by the end."""
    damped, end = f * sp.exp(-rate * t), sp.ceiling(60 / rate)
    try:
        area = enclose(sp.Integral(damped, (t, 0, end)), _DIGITS + 2)
        late = [abs(enclose(damped, 2, {t: end + step})) for step in _STEPS]
        if not all(value * 10 ** (_DIGITS + 2) <= abs(area) for value in late):
            return None
        image = enclose(F.xreplace({s: rate}), _DIGITS + 2)
    except SymshockError:
        return None
    return bool(abs(area - image) * 10**_DIGITS <= abs(image))


def _trials(symbols: list[sp.Symbol]) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Values below 1 and rising, above 1 and falling, and negative where that is declared real."""
    n = len(symbols)
    rows = [
        [sp.Rational(3 * i + 4, 3 * n + 4) for i in range(n)],
        [sp.Rational(13 + 3 * (n - i), 11) for i in range(n)],
    ]
    if any(symbol.is_real and symbol.is_nonnegative is None for symbol in symbols):
        signs = (-1 if x.is_real and not x.is_nonnegative else 1 for x in symbols)
        rows.append([sign * value for sign, value in zip(signs, rows[0], strict=True)])
    for row in rows if symbols else rows[:1]:
        sized = (
            sp.sign(v) * sp.ceiling(abs(2 * v)) if x.is_integer else v
            for x, v in zip(symbols, row, strict=True)
        )
        yield {x: -abs(v) if x.is_nonpositive else v for x, v in zip(symbols, sized, strict=True)}
