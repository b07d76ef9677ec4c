"""Speed against peers, measured in one run on the same points: `make bench`.

Each contest runs in a fresh process, so that "with set-up" includes every cache being filled.
Errors are against symshock at 30 more digits, whose balls certify them; the peer's small error
against the same values is the independent check of that.
"""

import argparse
import multiprocessing
import platform
import resource
import statistics
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import mpmath
import numpy as np
import sympy as sp

import symshock as ss

t = sp.Symbol("t", positive=True)
TIMES = [float(f"{x:.6g}") for x in np.geomspace(0.01, 1e4, 200)]


def timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def decimal(x):
    return mpmath.mpf(repr(x))


def contest(name, build, peer, points, digits, target, every=1):
    """`build()` gives the symshock function. A slow peer is timed on every n-th point, and
    scaled."""
    mpmath.mp.dps = digits
    ss.evaluate(1)  # the imports are measured on their own, below

    def first_use():
        function = build(digits)
        return function, [function(x) for x in points]

    cold, (function, ours) = timed(first_use)
    warm = min(timed(lambda: [function(x) for x in points])[0] for _ in range(7))
    sampled = points[every // 2 :: every]
    slow, theirs = timed(lambda: [peer(x) for x in sampled])
    slow *= len(points) / len(sampled)
    mpmath.mp.dps = digits + 30
    exact = build(digits + 30)
    errors = [
        max(abs(v / exact(x) - 1) for x, v in zip(xs, vs, strict=True))
        for xs, vs in ((points, ours), (sampled, theirs))
    ]
    return [
        name,
        f"{slow / warm:.0f}x",
        f"{slow / cold:.0f}x",
        target,
        *(mpmath.nstr(e, 1) for e in errors),
    ]


def talbot(transform):
    return lambda x: mpmath.invertlaplace(transform, decimal(x), method="talbot")


def mittag_leffler(alpha, digits, target="", every=1):
    def build(digits):
        order = sp.Rational(str(alpha))
        return ss.lambdify(t, ss.mittag_leffler(order, 1, -(t**order)), digits)

    def transform(s):
        power = s ** decimal(alpha)
        return power / (s * (power + 1))

    return contest(
        f"E({alpha}), {digits} digits, against Talbot",
        build,
        talbot(transform),
        TIMES,
        digits,
        target,
        every,
    )


def run_model(alpha, phases, run, rate=1, p=0.9):
    gaps = ss.Erlang(phases, rate)
    return ss.Lifetime(
        ss.Renewal(ss.MatrixMittagLeffler(alpha, gaps.initial, gaps.generator)), ss.Run(run, p)
    )


def order_20():
    def transform(s):
        p = decimal(0.9)
        g = (1 + s ** decimal(0.9)) ** -4
        runs = (p * g) ** 5
        return (1 - runs * (1 - p * g) / (1 - g + (1 - p) * g * runs)) / s

    def build(digits):
        return ss.lambdify(t, run_model(0.9, 4, 5).sf(t), digits)

    return contest(
        "Survival of order 20, against Talbot",
        build,
        talbot(transform),
        TIMES,
        50,
        "20x with set-up",
    )


def order_20_phase_type():
    life = run_model(1, 4, 5)
    start = list(life.initial).index(1)

    def by_expm(x):
        generator = mpmath.matrix(
            [[mpmath.mpf(e.p) / e.q for e in row] for row in life.generator.tolist()]
        )
        return sum(mpmath.expm(generator * decimal(x))[start, :])

    def build(digits):
        return ss.lambdify(t, run_model(1, 4, 5).sf(t), digits)

    return contest(
        "The same at alpha = 1, against expm", build, by_expm, TIMES, 50, "100x", every=10
    )


def count_probability(alpha, beta, n, x):
    y = beta * x
    return (
        2
        * y ** ((alpha + n) / 2)
        * mpmath.besselk(alpha - n, 2 * mpmath.sqrt(y))
        / (mpmath.factorial(n) * mpmath.gamma(alpha))
    )


def inverse_gamma_pmf():
    def build(digits):
        n = sp.Symbol("n", integer=True, nonnegative=True)
        return ss.lambdify(n, ss.InverseGammaPoisson(14.8, 41.38).pmf(n, 1), digits)

    def peer(n):
        return count_probability(decimal(14.8), decimal(41.38), n, 1)

    return contest(
        "Inverse gamma pmf, n = 0..200, against besselk", build, peer, list(range(201)), 50, "30x"
    )


def inverse_gamma_delta():
    def build(digits):
        return ss.lambdify(
            t, ss.Lifetime(ss.InverseGammaPoisson(14.8, 41.38), ss.Delta(0.1)).sf(t), digits
        )

    def peer(x):
        x, delta = decimal(x), decimal(0.1)
        counts = range(int(x / delta) + 1)
        return mpmath.fsum(
            (1 - n * delta / x) ** n * count_probability(decimal(14.8), decimal(41.38), n, x)
            for n in counts
        )

    points = [round(0.53 * i, 2) for i in range(1, 21)]
    return contest(
        "Inverse gamma survival under Delta, against besselk", build, peer, points, 50, "30x"
    )


def double_precision():
    import pymittagleffler

    x = np.geomspace(1e-3, 1e4, 1_000_000)
    expr = ss.mittag_leffler(0.9, 1, -t)

    def first_use():
        function = ss.vectorize(t, expr)
        return function, function(x)

    cold, (function, ours) = timed(first_use)
    warm = min(timed(lambda: function(x))[0] for _ in range(3))
    slow, theirs = timed(lambda: pymittagleffler.mittag_leffler(-x, 0.9, 1.0).real)
    exact = np.array([ss.evaluate(expr, 25, {t: sp.Rational(v)}) for v in x[::997]])
    errors = [float(max(abs(values[::997] / exact - 1))) for values in (ours, theirs)]
    name = "E(0.9), float64, 1e6 points, against pymittagleffler"
    return [
        name,
        f"{slow / warm:.0f}x",
        f"{slow / cold:.0f}x",
        "30x warm, 10x with set-up",
        *(f"{e:.0e}" for e in errors),
    ]


def symbolic_transform():
    rate, p, s = sp.symbols("lambda p s", positive=True)
    ss.evaluate(1)
    cold, ours = timed(lambda: run_model(1, 4, 5, rate, p).laplace(s))
    warm = timed(lambda: run_model(1, 4, 5, rate, p).laplace(s))[0]
    life = run_model(1, 4, 5, rate, p)
    exits = -life.generator * sp.ones(20, 1)
    slow, theirs = timed(
        lambda: sp.cancel((life.initial * (s * sp.eye(20) - life.generator).inv() * exits)[0])
    )
    error = "0" if sp.cancel(ours - theirs) == 0 else "DIFFERENT"
    return [
        "Symbolic transform of order 20, against inv and cancel",
        f"{slow / warm:.0f}x",
        f"{slow / cold:.0f}x",
        "50x",
        error,
        error,
    ]


def one_value(phases, run, at):
    ss.evaluate(1)
    seconds = timed(lambda: ss.evaluate(run_model(0.85, phases, run).sf(at), 50))[0]
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )


def many_points(count):
    function = ss.lambdify(t, ss.mittag_leffler(0.9, 1, -(t ** sp.Rational(9, 10))), 50)
    points = np.geomspace(0.01, 1e4, count).tolist()
    return timed(lambda: [function(x) for x in points])[0]


def start_up(code):
    return statistics.median(
        timed(lambda: subprocess.run([sys.executable, "-c", code], check=True))[0] for _ in range(7)
    )


def fresh(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def typical(entry):
    """Of up to five runs, or as many as start within 30 seconds, the median one with set-up."""
    deadline, rows = time.monotonic() + 30, []
    while len(rows) < 5 and time.monotonic() < deadline:
        rows.append(fresh(*entry))
    rows.sort(key=lambda row: float(row[2].rstrip("x")))
    return rows[(len(rows) - 1) // 2]


CONTESTS = [
    (mittag_leffler, 0.9, 50, "100x warm, 50x with set-up"),
    (mittag_leffler, 0.3, 50),
    (mittag_leffler, 0.6, 50),
    (mittag_leffler, 0.99, 50),
    (mittag_leffler, 0.9, 500, "", 10),
    (order_20,),
    (order_20_phase_type,),
    (inverse_gamma_pmf,),
    (inverse_gamma_delta,),
    (double_precision,),
    (symbolic_transform,),
]


def scale():
    # Each of these takes a fraction of a second, so one pair of runs would measure the noise.
    orders = [(fresh(one_value, 5, 20, 2000), fresh(one_value, 20, 50, 30000)) for _ in range(7)]
    points = [fresh(many_points, 20_000) / fresh(many_points, 2_000) for _ in range(7)]
    sympy = start_up("import sympy")
    return [
        [
            "One value at order 1,000, over one at order 100",
            f"{statistics.median(large[0] / small[0] for small, large in orders):.1f}",
            "at most 15",
        ],
        [
            "Peak memory at order 1,000, in MB",
            f"{max(large[1] for _, large in orders):.0f}",
            "under 500",
        ],
        [
            "20,000 points, over 2,000",
            f"{statistics.median(points):.1f}",
            "about 10",
        ],
        [
            "`import symshock`, over `import sympy`",
            f"{start_up('import symshock') / sympy:.2f}",
            "at most 1.3",
        ],
        [
            "The same with every public name loaded",
            f"{start_up('from symshock import *') / sympy:.2f}",
            "",
        ],
    ]


def show(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="only the functions of this file with these names")
    names = parser.parse_args().names
    print(
        f"Python {platform.python_version()} on {platform.machine()}; mpmath backend: "
        f"{mpmath.libmp.BACKEND}\n"
    )
    show("Work", "Warm", "With set-up", "Target", "Our error", "Peer's error")
    show(*["---"] * 6)
    for entry in CONTESTS:
        if not names or entry[0].__name__ in names:
            show(*typical(entry))
    if not names or "scale" in names:
        print()
        for row in (["Scale", "Measured", "Target"], ["---"] * 3, *scale()):
            show(*row)


if __name__ == "__main__":
    main()
