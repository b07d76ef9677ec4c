"""What was shown about a statement, and no more."""

from __future__ import annotations

import html
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NoReturn

import sympy as sp

from symshock.reduction.hypotheses import Step

Status = Literal["proved", "confirmed", "refuted", "undecided"]
Point = Mapping[sp.Symbol, sp.Expr]

_WEAKEST_FIRST = ("refuted", "undecided", "confirmed", "proved")


def describe(point: Point) -> str:
    return ", ".join(f"{symbol} = {short(value)}" for symbol, value in point.items())


def short(value: sp.Expr) -> str:
    """A rational with a power of ten written as such."""
    if value.is_Rational and value != 0 and max(abs(value.p), value.q) >= 10**6:
        for exponent in range(-400, 401):
            if (
                (mantissa := value / sp.Integer(10) ** exponent).is_Integer
                and abs(mantissa) < 1000
                and mantissa % 10
            ):
                return f"{mantissa}e{exponent}"
    return str(value)


class Witness(dict[sp.Symbol, sp.Expr]):
    """An exact point at which a statement fails, with the values `lhs` and `rhs` of its sides.

    It is a dict from symbols to values, so it can be given to `subs`.
    """

    def __init__(
        self, point: Point, lhs: sp.Expr | None = None, rhs: sp.Expr | None = None
    ) -> None:
        super().__init__(point)
        self.lhs, self.rhs = lhs, rhs

    @property
    def point(self) -> dict[sp.Symbol, sp.Expr]:
        return dict(self)

    def __bool__(self) -> bool:
        return True

    def __str__(self) -> str:
        where = f"at {describe(self)} " if len(self) else ""
        return f"{where}the left side is {self.lhs!s} and the right side is {self.rhs!s}"


class Steps(tuple[Step, ...]):
    """The argument of a proof. Each step rests on those before it, and the last is the claim."""

    def __str__(self) -> str:
        def line(number: int, step: Step) -> str:
            words, formulas, hypotheses, certificate = step
            claim = "; ".join(map(_relation_text, formulas))
            where = f" where {', '.join(map(str, hypotheses))}" if hypotheses else ""
            reason = f"{words.rstrip(':')}: {certificate}" if certificate is not None else words
            return f"{number}. " + (f"{claim}{where}. " if claim else "") + f"{reason}."

        return "\n".join(line(number, step) for number, step in enumerate(self, start=1))

    def __reduce__(self) -> tuple[object, ...]:
        return _steps_from, ([step._replace(formulas=_frozen(step.formulas)) for step in self],)


def _relation_text(formula: sp.Basic) -> str:
    return f"{formula.lhs} = {formula.rhs}" if isinstance(formula, sp.Eq) else str(formula)


def _frozen(formulas: Iterable[sp.Basic]) -> tuple[object, ...]:
    """Relations as plain data, since SymPy would fold them to True as they are unpickled."""
    kinds = sp.Rel | sp.Contains
    return tuple((f.func, *f.args) if isinstance(f, kinds) else f for f in formulas)


def _thawed(formulas: Iterable[object]) -> tuple[sp.Basic, ...]:
    return tuple(f[0](*f[1:], evaluate=False) if isinstance(f, tuple) else f for f in formulas)


def _steps_from(steps: list[Step]) -> Steps:
    return Steps(step._replace(formulas=_thawed(step.formulas)) for step in steps)


@dataclass(frozen=True, repr=False)
class Verdict:
    """The outcome of a check. Compare `status`: a verdict is neither true nor false.

    `points` counts the points at which both sides were evaluated and agreed. `undefined` lists
    points at which a side has no value. `out_of_reach` counts extreme points that could not be
    evaluated, each of which was replaced by a nearer one. `conditions` give the domain as SymPy
    relations, where it is a single region. `steps` hold the argument of a proof.
    """

    status: Status
    method: str
    witness: Witness | None = None
    points: int = 0
    undefined: tuple[Point, ...] = ()
    out_of_reach: int = 0
    domain: str = ""
    steps: Steps = field(default=Steps(), compare=False)
    conditions: tuple[sp.Basic, ...] = field(default=(), compare=False)

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "conditions": _frozen(self.conditions)}

    def __setstate__(self, state: dict[str, tuple[object, ...]]) -> None:
        vars(self).update(state, conditions=_thawed(state["conditions"]))

    def __bool__(self) -> NoReturn:
        raise TypeError(
            f"a Verdict has no truth value; compare its status, which is {self.status!r}"
        )

    def __str__(self) -> str:
        where = f" for {self.domain}" if self.domain else ""
        if self.status == "refuted":
            text = (
                f"Refuted: {self.witness} ({self.method})."
                if self.witness
                else f"Refuted: {self.method}."
            )
        elif self.status == "undecided":
            text = f"Undecided{where}: {self.method}."
        else:
            text = (
                f"Proved{where}: {self.method}."
                if self.status == "proved"
                else f"Confirmed{where}, not proved: {self.method}."
            )
        if self.out_of_reach and self.status == "confirmed":
            text += (
                " Extreme points that were out of reach gave way to nearer ones "
                f"({self.out_of_reach})."
            )
        if self.undefined and self.status != "refuted":
            others = f" and at {len(self.undefined) - 1} more points" if self.undefined[1:] else ""
            text += (
                f" A side is undefined at {describe(self.undefined[0]) or 'every point'}{others}; "
                "nothing is claimed there."
            )
        return text

    __repr__ = __str__

    def _repr_html_(self) -> str:
        colour = {"proved": "#1a7f37", "confirmed": "#0969da", "refuted": "#cf222e"}.get(
            self.status, "#9a6700"
        )
        sentence = html.escape(str(self))
        word, rest = sentence[: len(self.status)], sentence[len(self.status) :]
        return f'<b style="color:{colour}">{word}</b>{rest}'


def weakest(verdicts: Iterable[Verdict]) -> Verdict:
    """The verdict on a conjunction. It stops at the first part that is refuted."""
    seen = []
    for verdict in verdicts:
        if verdict.status == "refuted":
            return verdict
        seen.append(verdict)
    worst = min(seen, key=lambda verdict: _WEAKEST_FIRST.index(verdict.status))
    if len(seen) == 1:
        return worst
    equals = [verdict for verdict in seen if verdict.status == worst.status]
    points = sum(verdict.points for verdict in equals)
    method = worst.method.replace(f" {worst.points} point", f" {points} point", 1)
    if worst.status == "proved":
        method = max((verdict.method for verdict in seen), key=len)
    same_domain = len({verdict.domain for verdict in seen}) == 1
    return replace(
        worst,
        method=method.replace(f"{points} point ", f"{points} points ") if points > 1 else method,
        points=points,
        undefined=tuple(point for verdict in seen for point in verdict.undefined),
        out_of_reach=sum(verdict.out_of_reach for verdict in seen),
        domain=worst.domain if same_domain else "",
        steps=Steps(dict.fromkeys(s for v in seen for s in v.steps if worst.status == "proved")),
        conditions=worst.conditions if same_domain else (),
    )
