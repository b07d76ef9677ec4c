"""A derivation file as the first release took it. It must run unchanged on every later one."""

import sympy as sp

import symshock as ss
from symshock.claims import (
    Claimed,
    Erratum,
    Identity,
    Inequality,
    Monotone,
    Number,
    Ordering,
    Paper,
    Recomputed,
)

paper = Paper("released", "Runs of shocks", "the first draft")
lam, p, t = sp.symbols("lambda p t", positive=True)
n, k = sp.symbols("n k", integer=True, nonnegative=True)
life = ss.Lifetime(ss.Poisson(lam), ss.Run(2, p))


@paper.claim("Theorem 1", "the mean life", expect="proved")
def mean_life() -> Claimed:
    return Identity(life.mean(), (1 / p + 1 / p**2) / lam, {p: sp.Interval.open(0, 1)})


@paper.claim("Theorem 2", "several cases", expect="proved", timeout=20)
def cases() -> Claimed:
    return [Identity(ss.Erlang(order, lam).mean(), order / lam) for order in (1, 2)]


@paper.claim("Lemma 1", "one that the release could only confirm", expect="confirmed")
def only_confirmed() -> Claimed:
    return Identity(sp.Sum(sp.binomial(n, k) ** 2, (k, 0, n)), sp.binomial(2 * n, n))


@paper.claim("Lemma 2", "bounds, a trend and an order")
def the_other_assertions() -> Claimed:
    return [
        Inequality(1 / lam, life.mean(), p < 1, True),
        Inequality(sp.exp(-t), 1, prove=False),
        Monotone(life.mean(), p, "decreasing", domain=p < 1),
        Ordering(ss.Exponential(2), ss.Exponential(1), "hr"),
    ]


@paper.claim("Theorem 3", "a false mean", expect="refuted", kind="error", note="A term is lost.")
def false_mean() -> Claimed:
    return Erratum(
        Identity(derived=life.mean(), printed=1 / (lam * p**2), domain=p < 1),
        (1 + p) / (lam * p**2),
        Recomputed("Waiting for two heads", lambda at: 6, {lam: 1, p: 0.5}, 1e-9),
    )


@paper.claim("Table 1", "the mean at p = 0.6", expect="refuted", kind="rounding")
def table_entry() -> Claimed:
    return Erratum(Number(life.subs({lam: 1, p: 0.6}).mean(), printed="4.45"))


paper.skip("Remark 1", "uses in practice", "It has no formula.")
Claims = paper.test_case()
