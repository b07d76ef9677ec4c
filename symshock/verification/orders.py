"""Stochastic orders, and the implications between them."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from typing import Any

import sympy as sp

from symshock.algebra.rational import factor
from symshock.distributions.distribution import Distribution
from symshock.distributions.model import Model
from symshock.distributions.shock_count import ShockCount
from symshock.distributions.symbolic_law import time_scale
from symshock.errors import ModelError, UnsupportedError
from symshock.functions.matrix_forms import Form
from symshock.reduction.hypotheses import Step
from symshock.verification.budget import Budget
from symshock.verification.decision import established, with_numbers
from symshock.verification.domains import read_domain
from symshock.verification.function_ranges import ROUGH
from symshock.verification.goals import Statement
from symshock.verification.jumps import edges_in, has_no_jump, may_jump
from symshock.verification.matrices import decide_matrices, has_matrices
from symshock.verification.provers import Proof, Prover
from symshock.verification.regions import Region
from symshock.verification.statements import TIMEOUT, on_regions, start_budget
from symshock.verification.trends import Trend
from symshock.verification.verdict import Steps, Verdict, Witness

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
    if not by_transform and (implied := pair.by_stronger(order, Budget(timeout / 4))) is not None:
        return implied
    try:
        direct = pair.decide(order, Budget(budget.left * 0.75))
    except UnsupportedError as error:
        direct = Verdict("undecided", str(error))
    if direct.status in ("proved", "refuted"):
        return direct
    if by_transform and (implied := pair.by_stronger(order, Budget(budget.left / 2))) is not None:
        return implied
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


def _numbers_in(thing: object) -> list[sp.Rational]:
    """The counts and thresholds of a model, beside which its law may change."""
    if isinstance(thing, Model):
        thing = tuple(thing.arguments.values())
    if isinstance(thing, tuple | list):
        return [number for part in thing for number in _numbers_in(part)]
    if isinstance(thing, sp.MatrixBase):
        return [sp.Integer(max(thing.shape))]
    return (
        list(thing.atoms(sp.Rational))
        if isinstance(thing, sp.Basic)
        else [sp.S(thing)] * (type(thing) is int)
    )


class _Pair:
    def __init__(
        self, X: Distribution | ShockCount, Y: Distribution | ShockCount, domain: Any
    ) -> None:
        self._X, self._Y, self._domain = X, Y, [domain, *X.conditions, *Y.conditions]
        self.symbols = X.free_symbols | Y.free_symbols
        self._discrete = isinstance(X, ShockCount)
        regions = self._regions()
        self._domain_text = str(regions[0]) if len(regions) == 1 else ""
        self._relations = regions[0].relations() if len(regions) == 1 else ()
        self._unsure: list[sp.Expr] | None = None
        self._landmarks = _numbers_in((X, Y))
        alphas = [law.fractional_order if isinstance(law, Distribution) else None for law in (X, Y)]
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
        if order in ("hr", "lr"):
            return self._ratio_claim(order, budget)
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

    def _doubtful(self, budget: Budget) -> list[sp.Expr]:
        """The survival functions that are not shown to be free of jumps."""
        if self._unsure is None:
            curves = [] if self._discrete else [law.sf(self._t) for law in (self._X, self._Y)]
            self._unsure = [
                f for f in curves if not has_no_jump(f, self._t, self._regions(), budget)
            ]
        return self._unsure

    def _ratio_claim(self, order: str, budget: Budget) -> Trend | tuple[Statement, list[Region]]:
        X, Y, t = self._X, self._Y, self._t
        later = self._fresh(f"{t}_next", **t.assumptions0)
        densities = sp.Tuple(X.pdf(t), Y.pdf(t))
        ordered = [sp.Gt(later, t, evaluate=False)]
        if self._doubtful(budget) and order == "hr":
            statement = Statement(Y.sf(t) * X.sf(later), "<=", X.sf(t) * Y.sf(later))
            return statement, _restricted(self._regions(t, later), ordered)
        # The value of a density at a jump is a convention.
        edges = [] if self._discrete else edges_in(densities, t)
        between = [sp.Ne(edge, 0, evaluate=False) for edge in edges]
        if order == "hr":
            before = t - 1 if self._discrete else t
            statement = Statement(Y.pdf(t) * X.sf(before), "<=", X.pdf(t) * Y.sf(before))
            return statement, _restricted(self._regions(t), between)
        # Densities may vanish.
        if self._discrete or densities.has(*ROUGH) or self._doubtful(budget):
            between += [sp.Ne(edge.xreplace({t: later}), 0, evaluate=False) for edge in edges]
            statement = Statement(Y.pdf(t) * X.pdf(later), "<=", X.pdf(t) * Y.pdf(later))
            return statement, _restricted(self._regions(t, later), [*ordered, *between])
        return Trend(Y.pdf(t) / X.pdf(t), t, True, self._regions(t), budget, self._landmarks)

    def decide(self, order: str, budget: Budget) -> Verdict:
        claim = self._claim(order, budget)
        if isinstance(claim, Trend):
            return self._about_the_laws(claim.decide())
        doubtful = self._doubtful(budget) if order == "lr" else []
        verdict = on_regions(*claim, budget, provable=not doubtful, landmarks=self._landmarks)
        marks = [*self._landmarks, *self.symbols]
        if verdict.status == "confirmed" and any(
            may_jump(f, self._t, marks, self._regions(), Budget(budget.seconds)) for f in doubtful
        ):
            verdict = Verdict("undecided", "a law may have an atom, which its density leaves out")
        return self._about_the_laws(verdict)

    def _about_the_laws(self, verdict: Verdict) -> Verdict:
        verdict = replace(verdict, conditions=self._relations)
        if verdict.witness is not None:
            return replace(verdict, witness=self._in_s(verdict.witness))
        return replace(verdict, domain=self._domain_text)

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

    def by_stronger(self, order: str, budget: Budget) -> Verdict | None:
        """A proof through another order, which then meets the numbers of this one."""
        if (proof := self._stronger(order, budget)) is None:
            return None
        with contextlib.suppress(UnsupportedError):
            if self._X != self._Y and order in ("st", "lt"):
                statement, regions = self._claim(order, budget)  # type: ignore[misc]
                for region in regions:
                    own = Budget(budget.seconds)
                    verdict = (
                        decide_matrices(statement, region, own, False, ())
                        if has_matrices(*statement.sides)
                        else with_numbers(proof, Prover(), statement, region, own)
                    )
                    if verdict.status == "refuted":
                        return self._about_the_laws(verdict)
        return self._about_the_laws(Verdict("proved", proof.method, steps=Steps(proof.steps)))

    def _stronger(self, order: str, budget: Budget) -> Proof | None:
        def concluded(method: str, steps: tuple[Step, ...] = ()) -> Proof:
            return Proof(method, (*steps, Step(f"So X <= Y in the {order} order, since {method}")))

        if self._X == self._Y:
            return concluded("the two laws are the same")
        if order in ("st", "lt") and (steps := self._stretched(budget)):
            return concluded(
                "their transforms show that Y is X times a factor of at least 1", steps
            )
        for stronger in (o for o in _IMPLIES if order in _weaker(o)):
            with contextlib.suppress(UnsupportedError):
                if stronger == "lr" and self._doubtful(budget):
                    continue
                claim = self._claim(stronger, budget)
                verdict = claim.prove() if isinstance(claim, Trend) else established(*claim, budget)
                if verdict is not None:
                    method = f"the {stronger} order is proved, and it implies {order}"
                    return concluded(method, verdict.steps)
        return None

    def _stretched(self, budget: Budget) -> tuple[Step, ...]:
        """The steps that show Y to be a multiple of X, by at least 1; or none."""
        laws = [law for law in (self._X, self._Y) if isinstance(law, Distribution)]
        if laws and (ratio := time_scale(*laws)) is not None:
            verdict = established(Statement(sp.S.One, "<=", ratio), self._regions(), budget)
            scaled = Step("The generator of X is that of Y times this factor")
            return () if verdict is None else (*verdict.steps, scaled)
        if not self.is_rational:
            return ()
        (x, y), u = self._transforms(), self._u
        if x.has(Form) or y.has(Form):
            return ()
        stretch = factor(y.diff(u).xreplace({u: 0}) / x.diff(u).xreplace({u: 0}))
        steps: tuple[Step, ...] = ()
        for statement in (
            Statement(x.xreplace({u: stretch * u}), "==", y),
            Statement(sp.S.One, "<=", stretch),
        ):
            if (verdict := established(statement, self._regions(u), budget)) is None:
                return ()
            steps += verdict.steps
        return steps


def _restricted(regions: list[Region], conditions: list[sp.Basic]) -> list[Region]:
    return [part for region in regions if (part := region.restricted(conditions))]
