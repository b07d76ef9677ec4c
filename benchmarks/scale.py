"""How time and memory grow with the order of a model and with the number of points."""

import math
import resource
import statistics
import subprocess
import sys

import numpy as np
import sympy as sp
from peers import dense_generator, run_model
from timing import fresh, heading, peak_megabytes, show, t, timed

import symshock as ss

DENSE_ORDERS = (50, 500)


def one_value(phases, run, at):
    return timed(lambda: ss.evaluate(run_model(0.85, phases, run).sf(at), 50))[0], peak_megabytes()


def many_points(count):
    function = ss.lambdify(t, ss.mittag_leffler(0.9, 1, -(t ** sp.Rational(9, 10))), 50)
    points = np.geomspace(0.01, 1e4, count).tolist()
    return timed(lambda: [function(x) for x in points])[0]


def start_up(code):
    def seconds():
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([sys.executable, "-c", code], check=True)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    return statistics.median(seconds() for _ in range(3))


def dense_costs(order):
    """The requests follow one another on one law, so each may use what the earlier ones found."""
    arguments = dense_generator(order)
    seconds, law = timed(lambda: ss.PhaseType(*arguments))
    requests = {
        "sf": lambda: law.sf(2),
        "pdf": lambda: law.pdf(2),
        "mean": law.mean,
        "var": law.var,
        "median": lambda: law.quantile(0.5),
    }
    costs = {name: timed(lambda f=f: ss.evaluate(f(), 30))[0] for name, f in requests.items()}
    return {"building it": seconds, **costs}, peak_megabytes()


def report_dense(_):
    heading("Dense phase-type law, 30 digits", *(f"Order {n}" for n in DENSE_ORDERS))
    costs, memory = zip(*(fresh(dense_costs, order) for order in DENSE_ORDERS), strict=True)
    for name in costs[0]:
        show(f"{name}, in seconds", *(f"{cost[name]:.3f}" for cost in costs))
    show("Peak memory, in MB", *(f"{peak:.0f}" for peak in memory))
    small, large = (sum(cost.values()) for cost in costs)
    power = math.log(large / small, DENSE_ORDERS[1] / DENSE_ORDERS[0])
    print(f"\nThe total grows like the order to the power {power:.1f}; the target is at most 3.")


def report(_):
    heading("Scale", "Measured", "Target")
    orders = [(fresh(one_value, 5, 20, 2000), fresh(one_value, 20, 50, 30000)) for _ in range(3)]
    growth = statistics.median(large[0] / small[0] for small, large in orders)
    show("One value at order 1,000, over one at order 100", f"{growth:.1f}", "at most 15")
    memory = max(large[1] for _, large in orders)
    show("Peak memory at order 1,000, in MB", f"{memory:.0f}", "under 500")
    points = fresh(many_points, 20_000) / fresh(many_points, 2_000)
    show("20,000 points, over 2,000", f"{points:.1f}", "about 10")
    sympy = start_up("import sympy")
    bare, loaded = (
        start_up(code) / sympy for code in ("import symshock", "from symshock import *")
    )
    show("`import symshock`, over `import sympy`", f"{bare:.2f}", "at most 1.3")
    show("The same with every public name loaded", f"{loaded:.2f}", "")
