"""What a rule needs, who decides it, and the record of a step.

A rule never decides its own hypotheses. It returns them with its result, and the result is used
only if `Facts.holds` says True to each.
"""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple, Protocol, runtime_checkable

import sympy as sp


class Kind(Enum):
    """What can be asked of an expression. Each kind also says that the value is finite."""

    POSITIVE = "is positive"
    NONNEGATIVE = "is not negative"
    NONZERO = "is not 0"
    REAL = "is real"
    INTEGER = "is an integer"
    NONINTEGER = "is not an integer"
    NO_POLE = "is none of 0, -1, -2, ..."
    GENERIC = "is not 0, but on a thin set"
    """For each value of the integer symbols, it is nonzero on a dense set of values of the
    others. A step that needs this is shown off the zeros; to reach them takes continuity."""


class Hypothesis(NamedTuple):
    kind: Kind
    expr: sp.Expr

    def __str__(self) -> str:
        return f"{self.expr} {self.kind.value}"

    def as_condition(self) -> sp.Basic:
        """A SymPy condition that implies the hypothesis."""
        x = self.expr
        match self.kind:
            case Kind.POSITIVE:
                return sp.Gt(x, 0, evaluate=False)
            case Kind.NONNEGATIVE:
                return sp.Ge(x, 0, evaluate=False)
            case Kind.NONZERO | Kind.GENERIC:
                return sp.Ne(x, 0, evaluate=False)
            case Kind.REAL:
                return sp.Eq(sp.im(x), 0, evaluate=False)
            case Kind.INTEGER:
                return sp.Eq(x, sp.floor(x), evaluate=False)
            case Kind.NONINTEGER:
                return sp.Ne(x, sp.floor(x), evaluate=False)
        return sp.Ne(x, sp.Min(0, sp.floor(sp.re(x))), evaluate=False)


def _each(kind: Kind, expressions: tuple[sp.Expr | int, ...]) -> tuple[Hypothesis, ...]:
    return tuple(Hypothesis(kind, sp.S(expr)) for expr in expressions)


def positive(*expressions: sp.Expr | int) -> tuple[Hypothesis, ...]:
    return _each(Kind.POSITIVE, expressions)


def nonnegative(*expressions: sp.Expr | int) -> tuple[Hypothesis, ...]:
    return _each(Kind.NONNEGATIVE, expressions)


def nonzero(*expressions: sp.Expr | int) -> tuple[Hypothesis, ...]:
    return _each(Kind.NONZERO, expressions)


def real(*expressions: sp.Expr | int) -> tuple[Hypothesis, ...]:
    return _each(Kind.REAL, expressions)


def integer(*expressions: sp.Expr | int) -> tuple[Hypothesis, ...]:
    return _each(Kind.INTEGER, expressions)


def noninteger(*expressions: sp.Expr | int) -> tuple[Hypothesis, ...]:
    return _each(Kind.NONINTEGER, expressions)


def no_pole(*expressions: sp.Expr | int) -> tuple[Hypothesis, ...]:
    return _each(Kind.NO_POLE, expressions)


def generic(*expressions: sp.Expr | int) -> tuple[Hypothesis, ...]:
    return _each(Kind.GENERIC, expressions)


@runtime_checkable
class Facts(Protocol):
    """The one place that discharges hypotheses."""

    def holds(self, hypothesis: Hypothesis) -> bool | None:
        """True if it holds at every point in question, False if at none, None if unknown."""


class Step(NamedTuple):
    """One step of a proof, for a referee to follow."""

    words: str
    """Plain text, such as "Euler's beta integral (DLMF 5.12.1)"."""
    formulas: tuple[sp.Basic, ...] = ()
    """What the step establishes, as unevaluated relations."""
    hypotheses: tuple[Hypothesis, ...] = ()
    certificate: sp.Basic | None = None
    """What lets the step be checked by algebra alone, such as an antidifference."""


class Closed(NamedTuple):
    """The result of a rule: a finite value, right wherever all of the hypotheses hold."""

    value: sp.Expr
    hypotheses: tuple[Hypothesis, ...] = ()
    words: str = ""
    certificate: sp.Basic | None = None
    most_uses: int = 1
    """If the value holds another operation, how often the rule may recur on the way to the end."""
