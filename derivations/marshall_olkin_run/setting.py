"""The paper, its numerical example, and a second route to that example in floats."""

from collections.abc import Callable, Sequence

import numpy as np
import sympy as sp
from scipy.integrate import quad
from scipy.special import gammaln, xlogy

import symshock as ss
from symshock.claims import Paper
from symshock.distributions.distribution import Distribution

from ..notation import Phases, Value, run_matrix

paper = Paper(
    "marshall_olkin_run",
    "Ozkut and Eryilmaz: Reliability analysis under Marshall-Olkin run shock model",
    version="a machine-read copy of J. Comput. Appl. Math. 349 (2019), without figures",
)

t, t1, t2, x, s, lam, p = sp.symbols("t t_1 t_2 x s lambda p", positive=True)

EXAMPLE = (0.1, 0.15, 0.2)
ERLANG_GAPS = [ss.Erlang(2, 1), ss.Erlang(2, 1), ss.Erlang(2, 2)]
IN_FLOATS = "quadrature of uniformized chains in NumPy"


def model(
    k: int, chances: Sequence[Value], gaps: Sequence[Distribution] = ERLANG_GAPS
) -> ss.MarshallOlkin:
    pairs = zip(gaps, chances, strict=True)
    return ss.MarshallOlkin(*(ss.Lifetime(ss.Renewal(gap), ss.Run(k, p)) for gap, p in pairs))


def source(j: int, k: int, chances: Sequence[Value]) -> Phases:
    """(v_j, Z_j) of the example, as the paper builds them."""
    gap, chance = ERLANG_GAPS[j - 1], sp.Rational(str(chances[j - 1]))
    count = Phases(sp.eye(k)[0, :], run_matrix(k, chance))
    return Phases(sp.Matrix(gap.initial), sp.Matrix(gap.generator)).summed(count)


def alive_in_floats(phases: Phases) -> Callable[[float], float]:
    """By uniformization: the chance to outlast n jumps, averaged over a Poisson count n."""
    state, generator = (np.array(part, dtype=float) for part in phases)
    rate, outlasts = -generator.min(), []
    while state.sum() > 1e-18:
        outlasts.append(state.sum())
        state = state + state @ generator / rate
    n = np.arange(len(outlasts))
    weights = np.log(outlasts) - gammaln(n + 1)
    return lambda time: np.exp(weights + xlogy(n, rate * time) - rate * time).sum()


def mrl_in_floats(
    k: int, chances: Sequence[float], i: int, now: float = 0, other: float = 0
) -> float:
    """E(S_i - now | S_i > now, the other component > other), from the definition."""
    own, common = (alive_in_floats(source(j, k, chances)) for j in (i, 3))
    later = max(now, other)
    before = quad(own, now, later)[0] * common(later)
    after = quad(lambda u: own(u) * common(u), later, np.inf, epsrel=1e-10)[0]
    return (before + after) / (own(now) * common(later))
