"""No cliffs: every ordinary request, for each process under each rule, in Talbot points.

Each request starts with empty caches, and includes building its model.
"""

import itertools
import signal
import statistics

import mpmath
import sympy as sp
from timing import fresh, heading, load, relaxation, show, t, talbot, timed

import symshock as ss

DIGITS = 30
TARGET = 100
CUT_OFF = 150

PROCESSES = {
    "varying": lambda: ss.Poisson(sp.Lambda(t, 1 + t / 2)),
    "coxian": lambda: ss.Renewal(ss.Coxian([2, 3], [0.6])),
    "gamma": lambda: ss.Renewal(ss.Gamma(1.7, 1.5)),
    "fractional": lambda: ss.FractionalPoisson(0.9, 1.5),
    "inverse-gamma": lambda: ss.InverseGammaPoisson(3.5, 4),
    "polya": lambda: ss.Polya(3.5, 2),
    "weibull": lambda: ss.Renewal(ss.Weibull(1.5, 1)),
}


def by_size():
    return ss.Window(3, 5, ss.shock.size > 1) | ss.Count(1, ss.shock.size > 3)


def by_gap():
    return ss.Streak(2, ss.shock.gap <= 0.5) | ss.Count(1, ss.shock.size > 2)


RULES = {
    "MixedRun": lambda process: ss.Lifetime(process, ss.MixedRun(3, 0.3, 0.1)),
    "Cumulative": lambda process: ss.Lifetime(process, ss.Cumulative(ss.Exponential(1), 4)),
    "Delta": lambda process: ss.Lifetime(process, ss.Delta(0.3)),
    "size-events": lambda process: ss.Lifetime(process, by_size(), sizes=ss.Exponential(1)),
    "gap-events": lambda process: ss.Lifetime(process, by_gap(), sizes=ss.Exponential(1)),
}

REQUESTS = {
    "sf": lambda life: ss.evaluate(life.sf(2.3), DIGITS),
    "hazard": lambda life: ss.evaluate(life.hazard(2.3), DIGITS),
    "mean": lambda life: ss.evaluate(life.mean(), DIGITS),
    "var": lambda life: ss.evaluate(life.var(), DIGITS),
    "mrl": lambda life: ss.evaluate(life.mrl(2.3), DIGITS),
    "median": lambda life: ss.evaluate(life.quantile(0.5), DIGITS),
    "laplace": lambda life: ss.evaluate(life.laplace(0.7), DIGITS),
    "optimum": lambda life: ss.AgeReplacement(life, 1, 10).optimum(),
}


class CutOff(BaseException):
    pass


def cut_off(*_):
    raise CutOff


def talbot_point():
    with mpmath.workdps(50):
        transform = relaxation(0.9)
        return statistics.median(timed(lambda: talbot(transform, 2.3))[0] for _ in range(15))


def cost(process, rule, request, unit):
    """In units; infinite if it was cut off, and the reason if it was refused."""
    signal.signal(signal.SIGVTALRM, cut_off)
    signal.setitimer(signal.ITIMER_VIRTUAL, CUT_OFF * unit)
    try:
        return timed(lambda: REQUESTS[request](RULES[rule](PROCESSES[process]())))[0] / unit
    except CutOff:
        return float("inf")
    except ss.SymshockError as error:
        return str(error)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def cell(result):
    if isinstance(result, str):
        return "refused"
    return f"over {CUT_OFF}" if result >= CUT_OFF else f"{result:.0f}" if result >= 1 else "<1"


def report(names):
    """Any names of processes, rules or requests narrow the grid to them."""
    processes, rules, requests = (
        [name for name in table if name in names] or list(table)
        for table in (PROCESSES, RULES, REQUESTS)
    )
    load()
    unit, results = talbot_point(), {}
    heading("Process", "Rule", *requests)
    for pair in itertools.product(processes, rules):
        row = {(*pair, r): fresh(cost, *pair, r, unit, method="fork") for r in requests}
        show(*pair, *map(cell, row.values()))
        results |= row
    costs = [result for result in results.values() if not isinstance(result, str)]
    print(
        f"\nThe unit is {1000 * unit:.0f} ms. Of {len(results)} requests the median costs "
        f"{statistics.median(costs or [0]):.1f}, {sum(c > TARGET for c in costs)} cost over "
        f"{TARGET}, and {len(results) - len(costs)} are refused. The target is none of either."
    )
    for request, result in results.items():
        if isinstance(result, str):
            print(f"- {' '.join(request)}: {result}")
