"""The kinds of thing that a paper asserts."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple, TypeAlias

import sympy as sp

from symshock.algebra.exact import exact
from symshock.errors import ModelError
from symshock.evaluation.certified import evaluate
from symshock.verification.orders import compare
from symshock.verification.statements import verify
from symshock.verification.trends import monotone
from symshock.verification.verdict import Verdict, Witness, describe


class Shown(NamedTuple):
    """A line of a report: what the paper has, or what was derived."""

    role: str
    value: Any


class Assertion:
    def check(self, timeout: float) -> Verdict:
        raise NotImplementedError

    def shown(self) -> list[Shown]:
        raise NotImplementedError

    @property
    def has_symbols(self) -> bool:
        """Whether it speaks of a range of values, and not of one number."""
        values = [value for _, value in self.shown()]
        entries = (e for v in values for e in (v if isinstance(v, list | tuple) else [v]))
        return any(getattr(entry, "free_symbols", None) for entry in entries)


@dataclass(frozen=True)
class Identity(Assertion):
    """What the library or another independent route derives equals what is printed."""

    derived: Any
    printed: Any
    domain: Any = None

    def check(self, timeout: float) -> Verdict:
        return verify(self.derived, self.printed, self.domain, timeout=timeout)

    def shown(self) -> list[Shown]:
        return [Shown("printed", self.printed), Shown("derived", self.derived)]


@dataclass(frozen=True)
class Inequality(Assertion):
    """lhs <= rhs, or with `strict` lhs < rhs. `prove=False` keeps the prover's own facts out."""

    lhs: Any
    rhs: Any
    domain: Any = None
    strict: bool = False
    prove: bool = True

    @property
    def _relation(self) -> sp.Rel:
        sides = exact(self.lhs, "lhs"), exact(self.rhs, "rhs")
        return (sp.Lt if self.strict else sp.Le)(*sides, evaluate=False)

    def check(self, timeout: float) -> Verdict:
        return verify(self._relation, domain=self.domain, timeout=timeout, prove=self.prove)

    def shown(self) -> list[Shown]:
        claim = f"the left side is {'below' if self.strict else 'at most'} the right side"
        return [Shown("printed", claim), Shown("left", self.lhs), Shown("right", self.rhs)]


@dataclass(frozen=True)
class Monotone(Assertion):
    """`expr` is "increasing" or "decreasing" in x."""

    expr: Any
    x: sp.Symbol
    direction: str
    domain: Any = None

    def check(self, timeout: float) -> Verdict:
        return monotone(self.expr, self.x, self.direction, self.domain, timeout=timeout)

    def shown(self) -> list[Shown]:
        return [Shown("printed", f"{self.direction} in {self.x}"), Shown("derived", self.expr)]


@dataclass(frozen=True)
class Ordering(Assertion):
    """X <= Y in a stochastic order."""

    X: Any
    Y: Any
    order: str
    domain: Any = None

    def check(self, timeout: float) -> Verdict:
        return compare(self.X, self.Y, self.order, self.domain, timeout=timeout)

    def shown(self) -> list[Shown]:
        return [
            Shown("printed", f"X is at most Y in the {self.order} order"),
            Shown("X", self.X),
            Shown("Y", self.Y),
        ]


@dataclass(frozen=True)
class Number(Assertion):
    """The derived value rounds to the printed one, which is text so that its digits are known."""

    derived: Any
    printed: str

    @property
    def has_symbols(self) -> bool:
        return False

    @property
    def _places(self) -> int:
        try:
            exponent = (
                Decimal(self.printed).as_tuple().exponent if isinstance(self.printed, str) else None
            )
        except InvalidOperation:
            exponent = None
        if not isinstance(exponent, int):
            raise ModelError(
                f'printed is {self.printed!r}; give the digits as text, such as "1.430"'
            )
        return -exponent

    def _value(self) -> sp.Expr:
        derived = exact(self.derived, "derived")
        return derived if derived.is_Rational else evaluate(derived, len(self.printed) + 25)

    def check(self, timeout: float) -> Verdict:
        half_unit, printed, value = (
            sp.Integer(10) ** -self._places / 2,
            exact(self.printed, "printed"),
            self._value(),
        )
        if not value.is_finite or abs(value - printed) > half_unit:
            witness = Witness(
                {}, evaluate(value, len(self.printed) + 3), sp.Float(self.printed, "")
            )
            return Verdict("refuted", "it does not round to the printed digits", witness)
        if value.is_Rational and not sp.sympify(self.derived).is_Float:
            return Verdict("proved", "the exact value rounds to the printed digits")
        return Verdict("confirmed", "the certified value rounds to the printed digits", points=1)

    def rounded(self) -> Number:
        """The same claim with the digits that the derived value has."""
        units = sp.floor(self._value() * sp.Integer(10) ** self._places + sp.S.Half)
        return replace(self, printed=f"{Decimal(int(units)).scaleb(-self._places):f}")

    def shown(self) -> list[Shown]:
        return [
            Shown("printed", self.printed),
            Shown("derived", str(evaluate(self._value(), len(self.printed) + 3))),
        ]


Assertions: TypeAlias = Assertion | Sequence[Assertion]


@dataclass(frozen=True)
class Recomputed:
    """A second route to an error, in code that shares nothing with the library.

    `function` receives the witness, or the point `at` of an `Identity`. It returns the derived
    side there, or a pair with both sides. It must agree with the library within the relative
    `tolerance`, and so tell the two sides apart.
    """

    method: str
    function: Callable[[Mapping[sp.Symbol, sp.Expr]], Any]
    at: Mapping[sp.Symbol, Any] | None = None
    tolerance: float = 1e-7

    def confirm(self, assertion: Assertion, witness: Witness) -> tuple[bool, str]:
        """Whether the route agrees, and a sentence about it."""
        point, sides = dict(witness), [sp.S(witness.lhs), sp.S(witness.rhs)]
        if self.at is not None and isinstance(assertion, Identity):
            point = {symbol: exact(value, str(symbol)) for symbol, value in self.at.items()}
            sides = [evaluate(side, 15, point) for side in (assertion.derived, assertion.printed)]
        result = self.function(point)
        found = [float(value) for value in (result if isinstance(result, tuple) else (result,))]

        def close(x: float, y: sp.Expr) -> bool:
            return math.isclose(x, float(y), rel_tol=self.tolerance, abs_tol=1e-14)

        agrees = all(map(close, found, sides)) and not close(found[0], sides[1])
        where = f" at {describe(point)}" if point else ""
        values, library = (
            " and ".join(f"{float(v):.8g}" for v in group) for group in (found, sides[: len(found)])
        )
        return agrees, f"{self.method} gives {values}{where}, where the library has {library}"


@dataclass(frozen=True)
class Erratum:
    """A printed assertion that is expected to fail, with its repair and a second route.

    `corrected` is a new assertion, or the right formula for an `Identity`. A `Number` corrects
    itself.
    """

    printed: Assertions
    corrected: Any = None
    second: Recomputed | None = None

    def repair(self, failed: Assertion) -> list[Assertion]:
        if isinstance(self.corrected, Assertion) or (
            isinstance(self.corrected, list | tuple) and isinstance(self.corrected[0], Assertion)
        ):
            return listed(self.corrected)
        if isinstance(failed, Number) and self.corrected is None:
            return [failed.rounded()]
        if isinstance(failed, Identity | Number) and self.corrected is not None:
            return [replace(failed, printed=self.corrected)]
        return []


Claimed: TypeAlias = Assertions | Erratum
"""What the function of a claim returns."""


def listed(assertions: Any) -> list[Assertion]:
    items = list(assertions) if isinstance(assertions, list | tuple) else [assertions]
    if not items or not all(isinstance(item, Assertion) for item in items):
        raise ModelError(
            "a claim must return an Identity, Inequality, Monotone, Ordering or Number, a "
            "list of them, or an Erratum"
        )
    return items
