"""Definite integrals: direct formulas, then substitutions, then checked antiderivatives."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

import sympy as sp
from sympy.integrals.rationaltools import ratint

from symshock.algebra.rational import factor
from symshock.functions.mittag_leffler import MittagLefflerFamily
from symshock.functions.power_terms import FRACTIONAL, power_terms
from symshock.reduction import substitutions
from symshock.reduction.branches import BRANCHED
from symshock.reduction.definedness import OPERATIONS, at, defined
from symshock.reduction.ends import limit
from symshock.reduction.exchanges import exchanged
from symshock.reduction.facts import rectangular
from symshock.reduction.hypotheses import Closed, generic, nonnegative, positive, real
from symshock.reduction.integral_table import tabulated
from symshock.reduction.monomials import gathered, multiplied_out, power_of, powers_of
from symshock.reduction.shapes import shape_of
from symshock.reduction.workspace import Problem, Workspace, distribute, line

_TRIGONOMETRIC = (sp.sin, sp.cos, sp.sinh, sp.cosh)
_SIMPLER_DERIVATIVE = (sp.log, sp.erf, sp.erfc, sp.uppergamma, sp.lowergamma, sp.expint, sp.atan)
_HIGHEST_DEGREE = 6


def integral(problem: Problem, work: Workspace) -> Iterator[Closed]:
    body, x, low, high = problem
    if any(node.has(x) for node in body.atoms(*BRANCHED)):
        yield from substitutions.at_kinks(problem, work)
        return
    if any(x in node.free_symbols for node in body.atoms(*OPERATIONS)):
        yield from exchanged(sp.Integral, problem, work)
        return
    if any(node.has(x) for node in body.atoms(sp.floor, sp.ceiling)):
        yield from _in_steps(problem, work)
        return
    direct = (_exponential_polynomial, _gaussian, _gaussian_and_erf)
    yield from filter(None, (rule(problem) for rule in direct))
    if not work.known.ranges[x].ordered and not work.known.require(nonnegative(high - low)):
        yield from _by_antiderivative(problem, work)
        return
    yield from _fractional(problem)
    yield from tabulated(problem, work.known)
    for rule in (
        _multiplied_out,
        substitutions.symmetric,
        substitutions.exponential,
        substitutions.power,
        substitutions.composite,
        substitutions.logarithmic,
        _by_antiderivative,
        substitutions.cosine,
        _in_exponentials,
        substitutions.onto_the_half_line,
        _by_parts,
        substitutions.affine,
        substitutions.from_the_origin,
    ):
        yield from rule(problem, work)


def _polynomial_and_exponent(
    body: sp.Expr, x: sp.Symbol
) -> tuple[sp.Expr, dict[sp.Expr, sp.Expr]] | None:
    """(P, {n: c}) if the body is P(x) times the exponential of the sum of c x^n."""
    parts = sp.Mul.make_args(body)
    polynomial = sp.Mul(*(part for part in parts if not isinstance(part, sp.exp)))
    powers = powers_of(sp.Add(*(part.exp for part in parts if isinstance(part, sp.exp))), x)
    if powers is None or not polynomial.is_polynomial(x):
        return None
    return polynomial * sp.exp(powers.pop(sp.S.Zero, 0)), powers


def _exponential_antiderivative(polynomial: sp.Expr, c: sp.Expr, x: sp.Symbol) -> sp.Expr:
    if c == 0:
        return sp.Add(
            *(a * x ** (n + 1) / (n + 1) for n, a in (powers_of(polynomial, x) or {}).items())
        )
    steps = range(max(sp.degree(polynomial, x), 0) + 1)
    return sp.exp(c * x) * sp.Add(*(-polynomial.diff(x, n) / (-c) ** (n + 1) for n in steps))


def _exponential_polynomial(problem: Problem) -> Closed | None:
    body, x, low, high = problem
    if not (split := _polynomial_and_exponent(body, x)) or split[1].keys() - {1}:
        return None
    c = split[1].get(1, sp.S.Zero)
    antiderivative, (growth, turn) = _exponential_antiderivative(split[0], c, x), rectangular(c)
    value, needs = sp.S.Zero, generic(c) if c != 0 else ()
    for end, side in ((high, 1), (low, -1)):
        if end.is_infinite:
            needs += positive(-side * growth) + real(turn)
        else:
            value += side * antiderivative.xreplace({x: end})
    return Closed(value, needs, "a polynomial times an exponential")


def _gaussian(problem: Problem) -> Closed | None:
    """With y = x - centre, y^n exp(-p y^2) loses two degrees at each integration by parts."""
    body, x, low, high = problem
    if not (split := _polynomial_and_exponent(body, x)) or split[1].keys() - {1} != {2}:
        return None
    p, y = -split[1][2], sp.Dummy("y")
    centre = factor(split[1].get(1, sp.S.Zero) / (2 * p))
    weights = sp.Poly(split[0].xreplace({x: y + centre}), y).all_coeffs()[::-1]
    outside = sp.S.Zero
    for n in range(len(weights) - 1, 0, -1):
        outside -= weights[n] * y ** (n - 1) / (2 * p)
        weights[n - 2] += weights[n] * (n - 1) / (2 * p)
    value, mass = sp.S.Zero, sp.S.Zero
    for end, side in ((high, 1), (low, -1)):
        if end.is_infinite:
            mass += 2 * int(side < 0)
        else:
            value += side * (outside * sp.exp(-p * y**2)).xreplace({y: end - centre})
            mass -= side * sp.erfc(sp.sqrt(p) * (end - centre))
    value += factor(weights[0]) * sp.sqrt(sp.pi / p) * mass / 2
    return Closed(sp.exp(factor(p * centre**2)) * value, positive(p), "a Gaussian integral")


def _gaussian_and_erf(problem: Problem) -> Closed | None:
    """E erf(a X + b) for a normal X, since a X less another normal variable is normal."""
    body, x, low, high = problem
    found = [f for f in sp.Mul.make_args(body) if isinstance(f, sp.erf | sp.erfc) and f.has(x)]
    if (
        (low, high) != (-sp.oo, sp.oo)
        or len(found) != 1
        or not (linear := line(found[0].args[0], x))
    ):
        return None
    split = _polynomial_and_exponent(body / found[0], x)
    if (
        not split
        or split[0].has(x)
        or not (mass := _gaussian(problem._replace(body=body / found[0])))
    ):
        return None
    (b, a), p = linear, -split[1][2]
    centre = split[1].get(1, sp.S.Zero) / (2 * p)
    value = mass.value * found[0].func(factor(a * centre + b) / sp.sqrt(1 + a**2 / p))
    return Closed(value, positive(p) + real(a, b, centre), "the law of a difference of normals")


def _fractional(problem: Problem) -> Iterator[Closed]:
    """x^(beta - 1 + n) E(a x^alpha), from 0, or against exp(-p x)."""
    body, x, low, high = problem
    if low != 0 or not body.has(*FRACTIONAL):
        return
    if high is not sp.oo:
        terms, rest = power_terms(body, x)
        if rest == 0:
            value = sp.Add(*(term.antiderivative(x) for term in terms)).xreplace({x: high})
            needs = positive(high, *(p for term in terms for p in term.function.args[:2]))
            yield Closed(value, needs, "a Mittag-Leffler series, integrated term by term")
        return
    exponent = sp.Add(*(f.exp for f in sp.Mul.make_args(body) if isinstance(f, sp.exp)))
    if not (linear := line(exponent, x)):
        return
    p, (terms, rest) = -linear[1], power_terms(gathered(body * sp.exp(-exponent), x), x)
    if (
        p != 0
        and rest == 0
        and len(terms) == 1
        and isinstance(terms[0].function, MittagLefflerFamily)
    ):
        (alpha, beta, _), a = terms[0].function.parameters, terms[0].scale
        value, words = sp.exp(linear[0]) * terms[0].transform(p), "Prabhakar's Laplace transform"
        # For alpha < 2 the function is bounded on the negative axis.
        yield Closed(value, positive(p, alpha, beta, -a, 2 - alpha), words)
        yield Closed(value, positive(p, alpha, beta, p**alpha - a, p**alpha + a), words)


def _multiplied_out(problem: Problem, _: Workspace) -> Iterator[Closed]:
    body, x, low, high = problem
    if len(terms := multiplied_out(body, x)) > len(distribute(body, x)):
        value = sp.Add(*(sp.Integral(term, (x, low, high)) for term in terms))
        yield Closed(value, (), "the integrand is multiplied out", most_uses=2)


def _in_exponentials(problem: Problem, work: Workspace) -> Iterator[Closed]:
    body, x, low, high = problem
    table = {f: f.rewrite(sp.exp) for f in body.atoms(*_TRIGONOMETRIC) if f.has(x)}
    circular = any(isinstance(f, sp.sin | sp.cos) for f in table)
    rest = shape_of(body.xreplace(dict.fromkeys(table, sp.S.One)), x, work.known)
    simple = not (rest.binomials or rest.special) and all(line(f.args[0], x) for f in table)
    if table and (simple or not circular):
        yield Closed(sp.Integral(body.xreplace(table), (x, low, high)), (), "Euler's formulas")


def _in_steps(problem: Problem, work: Workspace) -> Iterator[Closed]:
    """An integrand of one sign with floor(c x) in it is a series of integrals."""
    body, x, low, high = problem
    for step in body.atoms(sp.floor, sp.ceiling):
        linear = line(step.args[0], x)
        if linear and linear[0] == 0 and (low, high) == (0, sp.oo) and work.known.weak_sign(body):
            k, c = sp.Dummy("k", integer=True, nonnegative=True), linear[1]
            piece = body.xreplace({step: k + int(isinstance(step, sp.ceiling))})
            value = sp.Sum(sp.Integral(piece, (x, k / c, (k + 1) / c)), (k, 0, sp.oo))
            yield Closed(value, positive(c), "the range is cut at each step")


def _between_ends(function: sp.Expr, problem: Problem, work: Workspace) -> sp.Expr | None:
    """The increment of a function that is smooth inside the range, if both limits are finite."""
    _, x, low, high = problem
    known = work.known
    if not known.require(needs := defined(function, known, smooth_in=x)):
        return None
    if known.ranges[x].ordered:
        ends = [limit(function, x, high, -1, known), limit(function, x, low, 1, known)]
    else:
        there = [h._replace(expr=at(h.expr, x, end)) for h in needs for end in (high, low)]
        ends = [at(function, x, end) if known.require(there) else None for end in (high, low)]
    upper, lower = ends
    if upper is None or lower is None or {sp.oo, -sp.oo} & {upper, lower}:
        return None
    return upper - lower


def _elementary_antiderivatives(f: sp.Expr, x: sp.Symbol, work: Workspace) -> Iterator[sp.Expr]:
    """Guesses, for the caller to check."""
    constant, moving = f.as_independent(x, as_Add=False)
    base, exponent = power_of(moving)
    if (split := _polynomial_and_exponent(f, x)) and not split[1].keys() - {1}:
        yield _exponential_antiderivative(split[0], split[1].get(1, sp.S.Zero), x)
    elif (linear := line(base, x)) and not exponent.has(x):
        if exponent == -1:
            yield constant * sp.log((work.known.sign(base) or 1) * base) / linear[1]
        else:
            yield constant * base ** (exponent + 1) / (linear[1] * (exponent + 1))
    elif split and split[1].keys() - {1} == {2}:
        top = sp.Dummy("top", real=True)
        if tail := _gaussian(Problem(f, x, top, sp.oo)):
            yield -tail.value.xreplace({top: x})
    elif moving.is_rational_function(x) and _is_small_fraction(moving, x):
        guess = ratint(moving, x, real=True)
        signs = {g: work.known.sign(g.args[0]) or 1 for g in guess.atoms(sp.log)}
        yield constant * guess.xreplace({g: sp.log(s * g.args[0]) for g, s in signs.items()})


def _is_small_fraction(f: sp.Expr, x: sp.Symbol) -> bool:
    bottom = sp.denom(factor(f))
    degrees = [sp.degree(power_of(part)[0], x) for part in sp.Mul.make_args(bottom)]
    few = len(f.free_symbols) <= 4 and not f.atoms(sp.Function)
    return few and max(degrees) <= 2 and sp.degree(bottom, x) <= _HIGHEST_DEGREE


def _by_antiderivative(problem: Problem, work: Workspace) -> Iterator[Closed]:
    body, x = problem[:2]
    for guess in _elementary_antiderivatives(body, x, work):
        value = _between_ends(guess, problem, work)
        if value is not None and work.is_zero(guess.diff(x) - body):
            needs = defined(body, work.known, smooth_in=x)
            yield Closed(value, needs, "the certificate is an antiderivative", guess)


def _by_parts(problem: Problem, work: Workspace) -> Iterator[Closed]:
    """Differentiate a factor that is simpler so, or a sum whose terms diverge apart."""
    body, x, low, high = problem
    body = sp.factor_terms(body) if body.is_Add else body
    parts = [power_of(part) for part in sp.Mul.make_args(body) if part.has(x)]
    choices = [b**e for b, e in parts if isinstance(b, _SIMPLER_DERIVATIVE) and e in range(1, 5)]
    if any(b.is_Add and e in (1, 2) and not b.is_polynomial(x) for b, e in parts):
        powers = [(b, e) for b, e in parts if line(b, x) and not e.has(x)]
        if not any(b.is_Add and e.is_negative and (b, e) not in powers for b, e in parts):
            choices.append(sp.Mul(*(b**e for b, e in parts if (b, e) not in powers)))
    for u in dict.fromkeys(choices):
        for guess in _elementary_antiderivatives(body / u, x, work):
            needs = defined(sp.Tuple(u, guess), work.known, smooth_in=x)
            if not (work.known.require(needs) and work.is_zero(guess.diff(x) - body / u)):
                continue
            ends = (limit(guess, x, end, side, work.known) for end, side in ((low, 1), (high, -1)))
            for constant in dict.fromkeys([sp.S.Zero, *ends]):
                if constant in (None, sp.oo, -sp.oo):
                    continue
                v = guess - constant
                if (boundary := _between_ends(u * v, problem, work)) is not None:
                    value = boundary - sp.Integral(v * u.diff(x), (x, low, high))
                    yield Closed(value, needs, "integration by parts", u * v, most_uses=3)
                    break


@lru_cache(maxsize=512)
def spaced_volume(k: int, delta: sp.Expr, intensity: sp.Lambda) -> sp.Lambda | None:
    """`SpacedVolume` as a function of t >= k delta, for exponentials times polynomials."""
    t, x = sp.Dummy("t"), sp.Dummy("x", positive=True)
    if k <= 0:
        return sp.Lambda(t, sp.S.One if k == 0 else sp.S.Zero)
    earlier = spaced_volume(k - 1, delta, intensity)
    if earlier is None:
        return None
    integrand = sp.expand(intensity(x).rewrite(sp.exp) * earlier(x - delta))
    if integrand.is_polynomial(x):
        terms = [integrand]
    else:
        terms = [sp.powsimp(term, combine="exp") for term in sp.Add.make_args(integrand)]
    parts = [_exponential_polynomial(Problem(term, x, k * delta, t)) for term in terms]
    return sp.Lambda(t, sp.Add(*(part.value for part in parts if part))) if all(parts) else None
