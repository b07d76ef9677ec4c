"""Stochastic orders, and the implications between them."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from typing import Any

import sympy as sp

from symshock.algebra.rational import factor
from symshock.distributions.discrete import ShockCount
from symshock.distributions.distribution import Distribution
from symshock.errors import ModelError, UnsupportedError
from symshock.functions.matrix_forms import Form
from symshock.verification.budget import Budget
from symshock.verification.comparison import Statement
from symshock.verification.decision import prove
from symshock.verification.domains import Region, read_domain
from symshock.verification.statements import TIMEOUT, on_regions, start_budget
from symshock.verification.trends import Trend
from symshock.verification.verdict import Verdict, Witness

# Shaked and Shanthikumar, Stochastic Orders, chapters 1 and 5; Li, Ling and Li (2009).
_IMPLIES = {
    "lr": ("hr", "d-lt-r"),
    "hr": ("st", "r-lt-r"),
    "st": ("lt",),
    "d-lt-r": ("lt-r", "r-lt-r"),
    "lt-r": ("lt",),
    "r-lt-r": ("lt",),
    "lt": (),
}


def _weaker(order: str) -> list[str]:
    return list(dict.fromkeys(o for step in _IMPLIES[order] for o in (step, *_weaker(step))))


def compare(X: Any, Y: Any, order: str, domain: Any = None, *, timeout: float = TIMEOUT) -> Verdict:
    """A verdict on X <= Y in the order "st", "hr", "lr", "lt", "lt-r", "r-lt-r" or "d-lt-r".

    Symbols range over all values for which both are models, within `domain`.

    >>> from symshock import MittagLeffler, compare
    >>> compare(MittagLeffler(0.9, 2), MittagLeffler(0.9, 1), "d-lt-r").status
    'proved'
    """
    if order not in _IMPLIES:
        raise ModelError(f"order is {order!r}; choose from {', '.join(_IMPLIES)}")
    if not any(isinstance(X, kind) and isinstance(Y, kind) for kind in (Distribution, ShockCount)):
        raise ModelError("X and Y must both be distributions or lifetimes, or both be rules")
    pair, budget = _Pair(X, Y, domain), start_budget(timeout)
    by_transform = "lt" in order and pair.is_rational
    if not by_transform and (method := pair.prove_by_stronger(order, Budget(timeout / 4))):
        return Verdict("proved", method, domain=pair.domain_text)
    try:
        direct = pair.decide(order, Budget(budget.left * 0.75))
    except UnsupportedError as error:
        direct = Verdict("undecided", str(error))
    if direct.status in ("proved", "refuted"):
        return direct
    if by_transform and (method := pair.prove_by_stronger(order, Budget(budget.left / 2))):
        return Verdict("proved", method, domain=pair.domain_text)
    for weaker in _weaker(order):
        if direct.status == "undecided" or (
            "lt" in weaker and pair.is_rational and not pair.symbols
        ):
            with contextlib.suppress(UnsupportedError):
                implied = pair.decide(weaker, Budget(max(budget.left, 0) / 3))
                if implied.status == "refuted":
                    return replace(
                        implied, method=f"{order} implies {weaker}, which fails: {implied.method}"
                    )
    return direct


class _Pair:
    def __init__(self, X: Any, Y: Any, domain: Any) -> None:
        self._X, self._Y, self._domain = X, Y, [domain, *X.conditions, *Y.conditions]
        self.symbols = X.free_symbols | Y.free_symbols
        self._discrete = isinstance(X, ShockCount)
        regions = self._regions()
        self.domain_text = str(regions[0]) if len(regions) == 1 else ""
        alphas = [None] if self._discrete else [X.fractional_order, Y.fractional_order]
        self.is_rational = None not in alphas and alphas[0] == alphas[1]
        self._alpha: sp.Expr = alphas[0] if self.is_rational else sp.S.One
        self._s, self._u = (
            self._fresh("s", positive=True),
            self._fresh("s" if self._alpha == 1 else "u", positive=True),
        )
        self._t = (
            self._fresh("k", integer=True, positive=True)
            if self._discrete
            else self._fresh("t", positive=True)
        )

    def _fresh(self, name: str, **assumptions: bool) -> sp.Symbol:
        taken = {symbol.name for symbol in self.symbols}
        return sp.Symbol(
            next(n for n in (name + "_" * i for i in range(99)) if n not in taken), **assumptions
        )

    def _regions(self, *variables: sp.Symbol) -> list[Region]:
        return read_domain(self._domain, self.symbols | set(variables), real=True)

    def _transforms(self) -> list[sp.Expr]:
        """In u = s^alpha, which rises with s and makes matrix Mittag-Leffler transforms
        rational."""
        return [law.laplace(self._u ** (1 / self._alpha)) for law in (self._X, self._Y)]

    def _claim(self, order: str, budget: Budget) -> Trend | tuple[Statement, list[Region]]:
        X, Y, t, u = self._X, self._Y, self._t, self._u
        if order == "st":
            return Statement(X.sf(t), "<=", Y.sf(t)), self._regions(t)
        if order == "hr":
            before = t - 1 if self._discrete else t
            return Statement(Y.pdf(t) * X.sf(before), "<=", X.pdf(t) * Y.sf(before)), self._regions(
                t
            )
        if order == "lr":
            if self._discrete or any(
                law.pdf(t).has(sp.Piecewise) for law in (X, Y)
            ):  # densities may vanish
                later = self._fresh(f"{t}_next", **t.assumptions0)
                regions = [
                    r.restrict(sp.Gt(later, t, evaluate=False)) for r in self._regions(t, later)
                ]
                return Statement(Y.pdf(t) * X.pdf(later), "<=", X.pdf(t) * Y.pdf(later)), [
                    r for r in regions if r
                ]
            return Trend(Y.pdf(t) / X.pdf(t), t, True, self._regions(t), budget)
        x, y = self._transforms()
        if order == "lt":
            return Statement(y, "<=", x), self._regions(u)
        ratio = (
            y / x
            if order == "lt-r"
            else (1 - y) / (1 - x)
            if order == "r-lt-r"
            else y.diff(u) / x.diff(u)
        )
        return Trend(factor(ratio), u, False, self._regions(u), budget)

    def decide(self, order: str, budget: Budget) -> Verdict:
        claim = self._claim(order, budget)
        verdict = claim.decide() if isinstance(claim, Trend) else on_regions(*claim, budget)
        if verdict.witness is not None:
            return replace(verdict, witness=self._in_s(verdict.witness))
        return replace(verdict, domain=self.domain_text)

    def _in_s(self, witness: Witness) -> Witness:
        if self._u == self._s or self._u not in witness:
            return witness
        parameters = {symbol: sp.S.One for symbol in self._alpha.free_symbols} | witness
        point = {symbol: value for symbol, value in parameters.items() if symbol in self.symbols}
        for symbol in (s for s in witness if s not in self.symbols):
            name = symbol.name.replace(self._u.name, self._s.name, 1)
            point[sp.Symbol(name, positive=True)] = witness[symbol] ** (
                1 / self._alpha.xreplace(parameters)
            )
        return Witness(point, witness.lhs, witness.rhs)

    def prove_by_stronger(self, order: str, budget: Budget) -> str | None:
        if self._X == self._Y:
            return "the two laws are the same"
        if order in ("st", "lt") and self._is_stretched(budget):
            return "their transforms show that Y is X times a factor of at least 1"
        for stronger in (o for o in _IMPLIES if order in _weaker(o)):
            with contextlib.suppress(UnsupportedError):
                claim = self._claim(stronger, budget)
                if isinstance(claim, Trend):
                    proved = claim.prove() is not None
                else:
                    proved = all(prove(claim[0], region, budget) for region in claim[1])
                if proved:
                    return f"the {stronger} order is proved, and it implies {order}"
        return None

    def _is_stretched(self, budget: Budget) -> bool:
        if not self.is_rational:
            return False
        (x, y), u = self._transforms(), self._u
        if x.has(Form) or y.has(Form):
            return False
        stretch = factor(y.diff(u).xreplace({u: 0}) / x.diff(u).xreplace({u: 0}))
        statements = (
            Statement(x.xreplace({u: stretch * u}), "==", y),
            Statement(sp.S.One, "<=", stretch),
        )
        return all(prove(s, region, budget) for region in self._regions(u) for s in statements)
