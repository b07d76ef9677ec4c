"""The verdict on one link of a chain.

A counterexample refutes a link only if it refutes what the author meant. So before one is
reported, the link is searched for notation that was never defined, and is tried again on the
domain that the sentences around it suggest.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from symshock.errors import SymshockError
from symshock.functions.operations import Crossing
from symshock.reading import arithmetic, domains
from symshock.reading.bindings import Bindings
from symshock.reading.conditions import comparison
from symshock.reading.context import Notes, blaming
from symshock.reading.displays import is_plain
from symshock.reading.nodes import Node, Row, all_rows, lone_letter, names_in, written
from symshock.reading.notation import INDICES, best_match, is_pattern
from symshock.reading.tokens import Undefined, Unreadable
from symshock.verification.assertions import Number
from symshock.verification.budget import Budget
from symshock.verification.statements import verify
from symshock.verification.verdict import Verdict

_MOST_SETTINGS = 4
_SETTING = "it sets or restricts letters, and claims nothing; use := or `% symshock: where`"


class Link(NamedTuple):
    left: Row
    sign: Node
    right: Row


class Hints(NamedTuple):
    """What the text says of the letters outside any comment for us: ranges, and equations."""

    ranges: list[sp.Basic]
    settings: list[sp.Basic]


@dataclass(frozen=True)
class Reading:
    link: Link
    sides: tuple[sp.Expr, sp.Expr]
    conditions: list[sp.Basic]
    domain: list[sp.Basic]
    notes: Notes
    declared: set[str]

    @property
    def letters(self) -> set[str]:
        return domains.names(self.sides)


class Judge:
    def __init__(self, bindings: Bindings, timeout: float) -> None:
        self._bindings, self._timeout = bindings, timeout

    def read(self, link: Link, conditions: list[sp.Basic]) -> Reading:
        """Both sides; they are read again once it is known which letters are counts."""
        if link.sign.text != r"\approx":
            comparison(link.sign, sp.S.Zero, sp.S.Zero)
        counts: set[str] = set()
        for _ in range(3):
            reader = self._bindings.reader(conditions, counts)
            with blaming(link.sign):
                left, right = Budget(self._timeout).run(
                    lambda r=reader: [
                        arithmetic.finished(r.value(row, link.sign))
                        for row in (link.left, link.right)
                    ]
                )
            if (found := reader.notes.counts & domains.names([left, right])) <= counts:
                break
            counts |= found
        for value, row in ((left, link.left), (right, link.right)):
            if indexed := value.atoms(sp.Indexed):
                raise Undefined(
                    row[0].place, str(min(indexed, key=str)).replace("[", "_{").replace("]", "}")
                )
            if value.has(sp.nan, sp.zoo) or (
                value.has(Crossing) and "inf" in written(row).replace("infty", "")
            ):
                raise Unreadable(row[0].place, "this side has no value that can be computed")
        required = [c for each in self._bindings.required.values() for c in each]
        # A model that is not in use yields to what is stated, but says what its letters are.
        known = domains.merged(required, conditions) + reader.notes.conditions
        relevant = domains.bearing_on(known, domains.names([left, right]))
        reading = Reading(
            link,
            (left, right),
            conditions,
            domains.in_symbols(relevant, reader.symbol),
            reader.notes,
            set(reader.declared),
        )
        for row, side, other in ((link.left, left, right), (link.right, right, left)):
            if side.is_Symbol and side.name in names_in(row) - reading.declared - domains.names(
                [other]
            ):
                raise Undefined(link.sign.place, written(row))
        return reading

    def _is_setting(self, reading: Reading) -> bool:
        """Whether it is like p + q = 1, a < b or p = exp(-x): no identity, but a constraint."""
        link, (left, right) = reading.link, reading.sides
        rows = [inner for row in (link.left, link.right) for inner in all_rows(row)]
        typed = names_in(link.left) | names_in(link.right)
        if left.is_Matrix or reading.notes.conditions or not reading.letters <= typed:
            return False
        if any(
            best_match(self._bindings.definitions, row, i) for row in rows for i in range(len(row))
        ):
            return False
        if left.is_Symbol and left not in right.free_symbols:
            return not right.has(sp.Sum, sp.Integral, sp.Limit, sp.Product)
        if (
            not (is_plain(link.left) and is_plain(link.right))
            or left.free_symbols & right.free_symbols
        ):
            return False
        return bool(self._depends(reading, left.free_symbols | right.free_symbols))

    def verdict(self, reading: Reading, hints: Callable[[], Hints]) -> tuple[Verdict, str | None]:
        """The verdict, and a remark on it. Raises `Unreadable` if the link cannot be judged."""
        verdict = self._verify(reading)
        if verdict.status in ("proved", "confirmed"):
            return verdict, None
        if undefined := self._undefined(reading):
            raise Undefined(reading.link.sign.place, undefined)
        if self._is_setting(reading):
            raise Unreadable(reading.link.sign.place, _SETTING)
        if verdict.status == "undecided":
            return verdict, None
        return self._reconsidered(reading, verdict, hints())

    def _verify(self, reading: Reading) -> Verdict:
        link, (left, right) = reading.link, reading.sides
        decimal = [
            row[0].text
            for row in (link.right,)
            if len(row) == 1 and row[0].kind == "number" and row[0].is_bare
        ]
        negative = (
            len(link.right) == 2
            and link.right[0].is_sign("-")
            and link.right[1].kind == "number"
            and link.right[1].is_bare
        )
        decimal += ["-" + link.right[1].text] if negative else []
        rounded = decimal and not reading.letters and not left.is_Matrix
        if rounded and (
            link.sign.text == r"\approx"
            or (link.sign.text == "=" and "." in decimal[0] and left != right)
        ):
            return Number(left, decimal[0]).check(self._timeout)
        if link.sign.text in (r"\approx", r"\ne"):
            raise Unreadable(
                link.sign.place, f"{link.sign.text} makes no claim that can be decided"
            )
        with blaming(link.sign):
            if link.sign.text in ("=", r"\equiv"):
                return verify(left, right, reading.domain, timeout=self._timeout)
            return verify(
                comparison(link.sign, left, right), domain=reading.domain, timeout=self._timeout
            )

    def _depends(self, reading: Reading, symbols: set[sp.Symbol]) -> list[sp.Symbol]:
        """Those of the symbols on which a side is not seen to be constant."""

        def matters(symbol: sp.Symbol) -> bool:
            side = next(side for side in reading.sides if symbol in side.free_symbols)
            if not symbol.is_Symbol:
                return True
            other = side.subs(symbol, sp.Symbol(f"{symbol}'", **symbol.assumptions0))
            same = verify(side, other, reading.domain, timeout=self._timeout / 6)
            return same.status not in ("proved", "confirmed")

        return [symbol for symbol in sorted(symbols, key=str) if matters(symbol)]

    def _undefined(self, reading: Reading) -> str:
        """A letter that the failure may be due to, since it may stand for something."""
        link, (left, right) = reading.link, reading.sides
        typed = names_in(link.left) | names_in(link.right)
        unknown = {
            s for s in left.free_symbols | right.free_symbols if str(s) not in reading.declared
        }
        for symbol in sorted(unknown, key=str):
            name = str(symbol)
            of_sequence = set(re.findall("[a-z]+", name.partition("_")[2])) & set(INDICES)
            only_applied = name in typed and name not in reading.notes.bare
            if (
                (name in ("I", "i") and name not in reading.notes.counts)
                or of_sequence
                or only_applied
                or name.endswith(("prime", "^*"))
            ):
                return name
        if lone := self._depends(reading, unknown & (left.free_symbols ^ right.free_symbols)):
            return ", ".join(map(str, lone))
        head = link.left[0]
        if (
            head.text in reading.notes.conventional
            and is_pattern(link.left)
            and lone_letter(link.left[-1].inside)
        ):
            self._bindings.withdraw(link.left)
            return written(link.left)
        return ""

    def _reconsidered(
        self, reading: Reading, verdict: Verdict, hints: Hints
    ) -> tuple[Verdict, str | None]:
        remark, place = None, reading.link.sign.place
        ranges = domains.bearing_on([*_customary(reading), *hints.ranges], reading.letters)
        if again := self._again(reading, ranges):
            reading, verdict = again
            remark = "That domain is a guess from the text; state it with `% symshock: where`."
        if verdict.status != "refuted":
            return verdict, remark
        settings = domains.bearing_on(hints.settings, reading.letters)[-_MOST_SETTINGS:]
        for chosen in [[setting] for setting in settings] + [settings] * (len(settings) > 1):
            if (again := self._again(reading, chosen)) and again[1].status != "refuted":
                said = " and ".join(f"{c.lhs} = {c.rhs}" for c in chosen)
                raise Unreadable(
                    place, f"it may rest on {said}; say so with := or `% symshock: where`"
                )
        if doubt := _doubt(reading, verdict):
            return Verdict("undecided", f"{verdict.witness}, but {doubt}"), None
        return verdict, None

    def _again(self, reading: Reading, more: Sequence[sp.Basic]) -> tuple[Reading, Verdict] | None:
        """The link under further conditions, without those that contradict what is stated."""
        conditions = reading.conditions
        for condition in reversed(more):
            if len(wider := domains.merged([condition], conditions)) > len(conditions):
                conditions = wider
        try:
            again = self.read(reading.link, conditions)
            if (again.sides, again.domain) == (reading.sides, reading.domain):
                return None
            return again, self._verify(again)
        except SymshockError:
            return None


def _customary(reading: Reading) -> Iterator[sp.Basic]:
    """What goes without saying: n is whole, p is a probability, and a mean is finite."""
    for name in sorted(reading.letters - reading.declared):
        x = sp.Symbol(name, real=True)
        if name in tuple("ijklmn"):
            yield sp.Contains(x, sp.S.Integers, evaluate=False)
            yield sp.Gt(x, 0, evaluate=False)
        elif name.partition("_")[0] in ("p", "q"):
            yield sp.Lt(x, 1, evaluate=False)
    cases = [part for side in reading.sides for part in side.atoms(sp.Piecewise)]
    if not all(side.has(sp.Piecewise) for side in reading.sides):
        for finite, *others in (part.args for part in cases):
            if [case.expr for case in others] == [sp.oo] and sp.oo not in reading.sides:
                yield from sp.And.make_args(finite.cond)


def _doubt(reading: Reading, verdict: Verdict) -> str:
    if verdict.witness is None or (not verdict.witness.point and not reading.notes.decimals):
        return ""
    try:
        left, right = (
            complex(sp.S(value)) if isinstance(value, sp.Basic) else complex(value)
            for value in (verdict.witness.lhs, verdict.witness.rhs)
        )
    except (TypeError, ValueError):
        return ""
    digits = min((n for n in reading.notes.decimals if n > 2), default=0)
    if (
        digits
        and len(reading.link.right) > 2
        and abs(left - right) <= 10 ** (2 - digits) * abs(left)
    ):
        return "its decimals may be rounded"
    unranged = reading.letters - domains.names(reading.conditions)
    diverges = any(
        abs(v) == float("inf") and side.has(sp.Sum, sp.Integral)
        for v, side in zip((left, right), reading.sides, strict=True)
    )
    if unranged and (diverges or left.imag or right.imag):
        return f"no range is stated for {', '.join(sorted(unranged))}; use `% symshock: where`"
    return ""
