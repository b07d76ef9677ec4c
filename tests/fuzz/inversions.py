"""Numerical Laplace inversion at a few bits, where a term that a bound forgot would show.

A law that is given by its density alone takes the contour. The same law, given as phase-type or as
gamma, takes a route that has none. Run `python tests/fuzz/inversions.py --cases 500 --seed 1`.
"""

import argparse
import collections
import random
import sys

import sympy as sp
from flint import acb, arb, fmpq

import symshock as ss
from symshock import shock
from symshock.evaluation.compiler import ANALYTIC, Compiler
from symshock.functions.transforms import InverseLaplace, Transform
from symshock.numeric.balls import FLINT_LOCK, precision

R = sp.Rational
s, t, x = sp.symbols("s t x", positive=True)


def pair(rng):
    """A transform and its inverse, by the rules for sums of gamma times, delays and derivatives."""
    a, b, c = (R(rng.randint(2, 40), 10) for _ in range(3))
    y = x * R(10) ** rng.randint(-6, 6)
    alpha = R(rng.randint(3, 19), 20)
    f = rng.choice(
        [
            y ** (a - 1) * sp.exp(-(y**a)),
            y ** (3 * a - 1) * sp.exp(-((y / 4) ** (3 * a))),
            sp.exp(-((sp.log(y) - b) ** 2) * a) / y,
            y ** (-a - 1) * sp.exp(-b / y),
            y ** (a - 1) / (1 + y**a) ** b,
            (1 - sp.exp(-y)) ** (a - 1) * sp.exp(-y),
            sp.log(1 + y) * (y + c) ** b,
            y ** (a - 1) * sp.exp(-b * y),
            y ** (alpha - 1) * ss.mittag_leffler(alpha, alpha, -b * y**alpha),
        ]
    )
    time, order, image = c * b * x / y, rng.randint(0, 2), Transform(sp.Lambda(x, f), s)
    if rng.random() < 0.3:
        image = Transform(sp.Lambda(x, x ** (a - 1) * sp.exp(-y)), s) ** 3 / sp.gamma(a) ** 3
        f = x ** (3 * a - 1) * sp.exp(-y) / sp.gamma(3 * a)
    delay = time * R(rng.choice([0, 3, 999]), 1000)
    inverse = InverseLaplace(sp.Lambda(s, image * s**order * sp.exp(-delay * s)), t)
    return inverse, f.diff(x, order).subs(x, t - delay), time


def lifetime(rng):
    """A quantity of one model by both routes, and a time."""
    unit, share = R(10) ** rng.randint(-2, 2), R(rng.randint(1, 9), 10)
    delta = unit * rng.choice([R(1, 50), R(1, 10), R(3, 10), R(7, 10), sp.sqrt(2) / 3])
    short, large = shock.gap <= delta, shock.size > 2
    on_sizes = [
        ss.Cumulative(ss.Exponential(1), rng.randint(1, 12)),
        ss.Cumulative(ss.Gamma(R(1, 2), 1), 3) | ss.Run(2, share),
        ss.MixedRun(3, R(3, 10), R(1, 10)),
    ]
    on_gaps = [
        ss.Delta(delta),
        ss.Streak(2, short) | ss.Count(1, large),
        ss.Silence(8 * delta),
        ss.Window(2, 3, short & large),
        ss.Count(1, short) | ss.Count(2, shock.gap > 5 * delta),
    ]
    phases = rng.randint(1, 3)
    known = rng.choice([ss.Erlang(phases, 1 / unit), ss.Coxian([2 / unit, 3 / unit], [share])])
    if (rule := rng.choice(on_sizes + on_gaps)) in on_sizes and rng.random() < 0.7:
        known = ss.Gamma(3 * share, 1 / unit)
    given = ss.Density(sp.Lambda(x, sp.expand(known.pdf(x))))
    quantity = rng.choice(["sf", "pdf", "restricted_mean"])
    sizes = ss.Exponential(1) if rule in on_gaps[1::2] else None
    lives = (ss.Lifetime(ss.Renewal(law), rule, sizes) for law in (given, known))
    time = unit * R(rng.randint(1, 999), rng.choice([30, 100, 1000])) + unit / 7919
    if quantity != "pdf" and delta.is_Rational and rng.random() < 0.3:
        time = delta * sp.ceiling(time / delta)
    return *(getattr(life, quantity)(t) for life in lives), time


def outcome(seed):
    rng = random.Random(seed)
    inverse, known, time = rng.choice([pair, lifetime])(rng)
    node, point = Compiler([t]).compile(inverse), fmpq(time.p, time.q)
    try:
        value = ss.enclose(known, 30, {t: time})
        with FLINT_LOCK, precision(rng.choice([6, 12, 24])):
            ball = acb(node({ANALYTIC: False, 1: point}))
            wide = acb(node({ANALYTIC: False, 1: arb(point) * arb(1, 1e-9)}))
    except ss.SymshockError:
        return "refused"
    balls = [ball, wide]
    if isinstance(inverse, InverseLaplace):
        with FLINT_LOCK, precision(24):
            balls.append(acb(node({ANALYTIC: True, 1: acb(point) * acb(1, arb(0, 1e-5))})))
    if not all(found.overlaps(acb(value)) for found in balls if found.is_finite()):
        return "wrong"
    return "right" if ball.is_finite() else "unknown"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=500)
    parser.add_argument("--seed", type=int, default=1)
    options, counts = parser.parse_args(), collections.Counter()
    for case in range(options.cases):
        counts[found := outcome(seed := options.seed * 10**6 + case)] += 1
        if found != "right":
            print(found, seed, flush=True)
    print(dict(counts))
    return bool(counts["wrong"])


if __name__ == "__main__":
    sys.exit(main())
