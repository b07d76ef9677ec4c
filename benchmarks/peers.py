"""Contests with peers, on the same points in the same process.

Errors are against symshock at 30 more digits, whose balls certify them; the peer's small error
against the same values is the independent check of that.
"""

import statistics
import time
from typing import NamedTuple

import mpmath
import numpy as np
import pymittagleffler
import sympy as sp
from flint import arb, arb_mat, ctx
from timing import decimal, fresh, heading, relaxation, show, t, talbot, timed

import symshock as ss

RUNS = 3
TIMES = [float(f"{x:.6g}") for x in np.geomspace(0.01, 1e4, 200)]

a = sp.Symbol("alpha", positive=True)


class Result(NamedTuple):
    """Three times in seconds, and the worst relative errors."""

    cold: float
    warm: float
    peer: float
    error: float
    peer_error: float


def race(build, use):
    """The time of building and using a function, that of using it again, and its values."""
    setting_up, function = timed(build)
    first, values = timed(lambda: use(function))
    return setting_up + first, min(timed(lambda: use(function))[0] for _ in range(3)), values


def contest(build, peer, points, digits, every=1):
    """`build(digits)` gives our function. A slow peer is timed on every n-th point, and scaled."""
    mpmath.mp.dps = digits
    cold, warm, ours = race(lambda: build(digits), lambda f: [f(*x) for x in points])
    sampled = points[every // 2 :: every]
    peer(*points[0])  # the peer may fill its caches first
    slow, theirs = timed(lambda: [peer(*x) for x in sampled])
    mpmath.mp.dps = digits + 30
    exact = build(digits + 30)
    errors = [
        max(abs(v / exact(*x) - 1) for x, v in zip(xs, vs, strict=True))
        for xs, vs in ((points, ours), (sampled, theirs))
    ]
    return Result(cold, warm, slow * len(points) / len(sampled), *errors)


def mittag_leffler(alpha, digits, every):
    def build(digits):
        order = sp.Rational(str(alpha))
        return ss.lambdify(t, ss.mittag_leffler(order, 1, -(t**order)), digits)

    return contest(build, lambda x: talbot(relaxation(alpha), x), list(zip(TIMES)), digits, every)


def many_alphas():
    def build(digits):
        return ss.lambdify((a, t), ss.mittag_leffler(a, 1, -(t**a)), digits)

    alphas = np.linspace(0.3, 0.99, 40).round(4).tolist()
    times = [TIMES[35 * i % 200] for i in range(40)]
    points = list(zip(alphas, times, strict=True))
    return contest(build, lambda alpha, x: talbot(relaxation(alpha), x), points, 50)


def run_model(alpha, phases, run, rate=1, p=0.9):
    gaps = ss.Erlang(phases, rate)
    return ss.Lifetime(
        ss.Renewal(ss.MatrixMittagLeffler(alpha, gaps.initial, gaps.generator)), ss.Run(run, p)
    )


def order_20():
    def peer(x):
        alpha = p = decimal(0.9)

        def transform(s):
            g = (1 + s**alpha) ** -4
            runs = (p * g) ** 5
            return (1 - runs * (1 - p * g) / (1 - g + (1 - p) * g * runs)) / s

        return talbot(transform, x)

    def build(digits):
        return ss.lambdify(t, run_model(0.9, 4, 5).sf(t), digits)

    return contest(build, peer, list(zip(TIMES)), 50, every=5)


def order_20_phase_type():
    def peer(x):
        life = run_model(1, 4, 5)
        rows = [[mpmath.mpf(e.p) / e.q for e in row] for row in life.generator.tolist()]
        return sum(mpmath.expm(mpmath.matrix(rows) * decimal(x))[list(life.initial).index(1), :])

    def build(digits):
        return ss.lambdify(t, run_model(1, 4, 5).sf(t), digits)

    return contest(build, peer, list(zip(TIMES)), 50, every=67)


def dense_generator(order):
    rng = np.random.default_rng(order)
    generator = rng.random((order, order))
    generator[range(order), range(order)] -= generator.sum(axis=1) + rng.random(order)
    return [1] + [0] * (order - 1), generator


def dense():
    initial, generator = dense_generator(90)

    def peer(x):
        ctx.dps = 33
        matrix = arb_mat([[arb(repr(entry)) for entry in row] for row in generator.tolist()])
        return mpmath.mpf(sum((matrix * x).exp().tolist()[0]).mid())

    def build(digits):
        return ss.lambdify(t, ss.PhaseType(initial, generator).sf(t), digits)

    return contest(build, peer, [(2,)], 30)


def count_probability(n, x):
    alpha, y = decimal(14.8), decimal(41.38) * x
    bessel = mpmath.besselk(alpha - n, 2 * mpmath.sqrt(y))
    return 2 * y ** ((alpha + n) / 2) * bessel / (mpmath.factorial(n) * mpmath.gamma(alpha))


def inverse_gamma_pmf():
    def build(digits):
        n = sp.Symbol("n", integer=True, nonnegative=True)
        return ss.lambdify(n, ss.InverseGammaPoisson(14.8, 41.38).pmf(n, 1), digits)

    return contest(build, lambda n: count_probability(n, 1), list(zip(range(201))), 50)


def inverse_gamma_delta():
    def build(digits):
        life = ss.Lifetime(ss.InverseGammaPoisson(14.8, 41.38), ss.Delta(0.1))
        return ss.lambdify(t, life.sf(t), digits)

    def peer(x):
        x, delta = decimal(x), decimal(0.1)
        counts = range(int(x / delta) + 1)
        return mpmath.fsum((1 - n * delta / x) ** n * count_probability(n, x) for n in counts)

    return contest(build, peer, [(round(0.53 * i, 2),) for i in range(1, 21)], 50)


def in_doubles(symbols, expr, arrays, peer, clock=time.thread_time):
    cold, warm, ours = race(lambda: ss.vectorize(symbols, expr()), lambda f: f(*arrays))
    slow, theirs = timed(peer, clock)
    exact, every = ss.lambdify(symbols, expr(), 25), len(ours) // 300
    points = zip(*(array[::every] for array in arrays), strict=True)
    right = np.array([exact(*map(sp.Rational, point)) for point in points])
    errors = (max(abs(np.real(values)[::every] / right - 1)) for values in (ours, theirs))
    return Result(cold, warm, slow, *errors)


def million_doubles():
    x = np.geomspace(1e-3, 1e4, 1_000_000)
    return in_doubles(
        [t],
        lambda: ss.mittag_leffler(0.9, 1, -t),
        [x],
        lambda: pymittagleffler.mittag_leffler(-x, 0.9, 1.0),
        time.process_time,  # the peer spreads an array over threads
    )


def fitting():
    alphas, x = np.random.default_rng(0).uniform(0.3, 0.99, 3000), np.geomspace(1e-3, 1e4, 3000)
    points = list(zip((-x).tolist(), alphas.tolist(), strict=True))
    return in_doubles(
        [a, t],
        lambda: ss.mittag_leffler(a, 1, -t),
        [alphas, x],
        lambda: [pymittagleffler.mittag_leffler(z, alpha, 1.0) for z, alpha in points],
    )


def symbolic_transform():
    rate, p, s = sp.symbols("lambda p s", positive=True)
    cold, warm, ours = race(lambda: run_model(1, 4, 5, rate, p), lambda life: life.laplace(s))
    life = run_model(1, 4, 5, rate, p)
    exits = -life.generator * sp.ones(20, 1)
    slow, theirs = timed(
        lambda: sp.cancel((life.initial * (s * sp.eye(20) - life.generator).inv() * exits)[0])
    )
    error = int(sp.cancel(ours - theirs) != 0)
    return Result(cold, warm, slow, error, error)


CONTESTS = {
    "curve": ("E(0.9), 200 points, 50 digits", "Talbot", "120x", mittag_leffler, 0.9, 50, 5),
    "curve-0.3": ("E(0.3), the same", "Talbot", "", mittag_leffler, 0.3, 50, 10),
    "curve-0.99": ("E(0.99), the same", "Talbot", "", mittag_leffler, 0.99, 50, 10),
    "curve-500": ("E(0.9), 500 digits", "Talbot", "", mittag_leffler, 0.9, 500, 100),
    "order-20": ("Survival of order 20, 200 points, 50 digits", "Talbot", "80x", order_20),
    "expm": ("The same at alpha = 1", "mpmath.expm", "100x", order_20_phase_type),
    "alphas": ("One value for each of 40 alphas, 50 digits", "Talbot", "15x", many_alphas),
    "million": ("E(0.9), float64, a million points", "pymittagleffler", "30x", million_doubles),
    "fitting": ("float64, 3,000 points, each with its own alpha", "pymittagleffler", "1x", fitting),
    "dense": ("Dense phase-type law of order 90, 30 digits", "arb_mat.exp", "1x", dense),
    "pmf": ("Inverse gamma pmf, n = 0..200", "mpmath.besselk", "30x", inverse_gamma_pmf),
    "delta": ("Inverse gamma survival under Delta", "mpmath.besselk", "30x", inverse_gamma_delta),
    "symbolic": ("Symbolic transform of order 20", "inv and cancel", "50x", symbolic_transform),
}


def ratio(x):
    return f"{x:.0f}x" if x >= 10 else f"{x:.2g}x"


def report(names):
    heading("Work", "Peer", "With set-up", "Target", "Warm", "Our error", "Peer's error")
    for name in [name for name in CONTESTS if name in names] or CONTESTS:
        work, peer, target, *entry = CONTESTS[name]
        runs = [fresh(*entry) for _ in range(RUNS)]
        cold, warm = (statistics.median(run.peer / run[i] for run in runs) for i in (0, 1))
        errors = (mpmath.nstr(mpmath.mpf(error), 1).replace(".0", "") for error in runs[0][3:])
        show(work, peer, ratio(cold), target, ratio(warm), *errors)
