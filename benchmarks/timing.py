"""CPU time, fresh processes and table rows: what every benchmark shares."""

import gc
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import mpmath
import sympy as sp

import symshock as ss

t = sp.Symbol("t", positive=True)


def timed(work, clock=time.thread_time):
    """(CPU seconds, result). The clock of one thread is the finest, if the work uses no other."""
    start = clock()
    result = work()
    return clock() - start, result


def load():
    """Finish the imports, SymPy's late ones too. They are measured on their own."""
    for name in ss.__all__:
        getattr(ss, name)
    ss.evaluate(sp.Symbol("x") + 1, subs={"x": 1})
    gc.collect()
    gc.freeze()


def fresh(function, *arguments, method="spawn"):
    """The result from a process whose caches are empty."""
    with ProcessPoolExecutor(1, multiprocessing.get_context(method), load) as pool:
        return pool.submit(function, *arguments).result()


def peak_megabytes():
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def decimal(x):
    return mpmath.mpf(repr(x))


def talbot(transform, x):
    return mpmath.invertlaplace(transform, decimal(x), method="talbot")


def relaxation(alpha):
    """The Laplace transform of E_alpha(-t^alpha)."""
    order = decimal(alpha)

    def transform(s):
        power = s**order
        return power / (s * (power + 1))

    return transform


def show(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def heading(*cells):
    print()
    show(*cells)
    show(*["---"] * len(cells))
