"""A counterexample refutes a link only if it refutes what the author meant.

So before one is reported, the link is tried again on the domain that the text suggests, and is
searched for letters that may stand for something, and for signs that it is no identity at all.
"""

from __future__ import annotations

import cmath
import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple, cast

import sympy as sp

from symshock.errors import SymshockError
from symshock.reading import domains
from symshock.reading.bindings import Bindings
from symshock.reading.displays import is_plain
from symshock.reading.links import VARIABLES, Reading, read_link
from symshock.reading.nodes import all_rows, lone_letter, names_in, written
from symshock.reading.notation import INDICES, best_match, is_pattern
from symshock.reading.tokens import Undefined, Unreadable
from symshock.verification.statements import verify
from symshock.verification.verdict import Verdict

_HOLDS = ("proved", "confirmed")
_MOST_SETTINGS = 4
_CONSTANTS = tuple("cCKAN")
_CURE = "`% symshock: where`"
_OPERATIONS = (sp.Sum, sp.Integral, sp.Limit, sp.Product)


class Hints(NamedTuple):
    """What the text says of the letters outside any comment for us: ranges, and equations."""

    ranges: list[sp.Basic]
    settings: list[sp.Basic]


class Judge:
    def __init__(self, bindings: Bindings, timeout: float) -> None:
        self._bindings, self._timeout = bindings, timeout

    def verdict(self, reading: Reading, hints: Callable[[], Hints]) -> tuple[Verdict, str | None]:
        """The verdict, and a remark on it. Raises `Unreadable` if the link cannot be judged."""
        verdict, narrowed, place = reading.verdict(self._timeout), reading, reading.link.sign.place
        if verdict.status in _HOLDS:
            return verdict, None
        if self._is_setting(reading):
            raise Unreadable(place, f"it is a constraint, not an identity; use := or {_CURE}")
        ranges, settings = hints()
        conditions = reading.conditions
        for guess in reversed(domains.bearing_on([*_customary(reading), *ranges], reading.letters)):
            if len(more := domains.merged([guess], conditions)) > len(conditions):
                conditions = more
        if verdict.status == "refuted" and (again := self._again(reading, conditions)):
            narrowed, verdict = again
            if verdict.status in _HOLDS:
                return verdict, f"That domain is a guess from the text; state it with {_CURE}."
        if undefined := self._undefined(reading):
            raise Undefined(place, undefined)
        if verdict.status != "refuted":
            return verdict, None
        settings = domains.bearing_on(settings, reading.letters)[-_MOST_SETTINGS:]
        for chosen in [[setting] for setting in settings] + [settings] * (len(settings) > 1):
            again = self._again(reading, domains.merged(conditions, chosen))
            if again and again[1].status != "refuted":
                said = " and ".join(f"{setting.lhs} = {setting.rhs}" for setting in chosen)
                raise Unreadable(place, f"it may rest on {said}; say so with := or {_CURE}")
        if doubt := _doubt(narrowed, verdict):
            return Verdict("undecided", f"{verdict.witness}, but {doubt}"), None
        return verdict, None

    def _again(
        self, reading: Reading, conditions: list[sp.Basic]
    ) -> tuple[Reading, Verdict] | None:
        """The link under other conditions; None if they change nothing, or allow nothing."""
        try:
            again = read_link(reading.link, conditions, self._bindings, self._timeout)
            if (again.sides, set(again.domain)) == (reading.sides, set(reading.domain)):
                return None
            return again, again.verdict(self._timeout)
        except SymshockError:
            return None

    def _is_setting(self, reading: Reading) -> bool:
        """Whether it is like p + q = 1, a < b or p = exp(-x)."""
        link, (left, right) = reading.link, reading.sides
        rows = [inner for row in (link.left, link.right) for inner in all_rows(row)]
        places = ((row, i) for row in rows for i in range(len(row)))
        if left.is_Matrix or any(best_match(self._bindings.definitions, *at) for at in places):
            return False
        if left.is_Symbol and left not in right.free_symbols:
            return not right.has(*_OPERATIONS)
        apart = not left.free_symbols & right.free_symbols
        plain = is_plain(link.left) and is_plain(link.right)
        return apart and plain and bool(self._mattering(reading, reading.letters))

    def _mattering(self, reading: Reading, names: set[str]) -> list[str]:
        """Those of the letters in which a side is not seen to be constant."""

        def matters(side: sp.Expr, symbol: sp.Basic) -> bool:
            if not isinstance(symbol, sp.Symbol):
                return True
            other = side.subs(symbol, sp.Symbol(f"{symbol}'", **symbol.assumptions0))
            same = verify(side, other, reading.domain, timeout=self._timeout / 6)
            return same.status not in _HOLDS

        pairs = ((side, s) for side in reading.sides for s in side.free_symbols if str(s) in names)
        return sorted({str(symbol) for side, symbol in pairs if matters(side, symbol)})

    def _undefined(self, reading: Reading) -> str:
        """Notation that the failure may be due to."""
        link, notes, letters = reading.link, reading.notes, reading.letters
        unknown, typed = letters - reading.declared, names_in(link.left) | names_in(link.right)
        families = Counter(name.partition("_")[0] for name in letters)
        for name in sorted(unknown):
            letter, _, index = name.partition("_")
            of_a_sequence = families[letter] > 1 and set(re.findall("[a-z]+", index)) & set(INDICES)
            may_be_a_function = name in typed - notes.bare or name.endswith(("prime", "^*"))
            if of_a_sequence or may_be_a_function or name in {"I", "i"} - notes.counts:
                return name
        left, right = (domains.names([side]) for side in reading.sides)
        lone = (unknown & (left ^ right)) - VARIABLES - notes.counts - notes.arguments
        # The only letter of a formula has no other letter that it could be short for.
        is_variable = (
            len(letters) == 1
            and not letters & set(_CONSTANTS)
            and any(side.has(*_OPERATIONS) for side in reading.sides)
        )
        if not is_variable and (mattering := self._mattering(reading, lone)):
            return ", ".join(mattering)
        is_call = is_pattern(link.left) and link.left[-1].is_bracket
        if (
            link.left[0].text in notes.conventional
            and is_call
            and lone_letter(link.left[-1].inside)
        ):
            self._bindings.withdraw(link.left)
            return written(link.left)
        return ""


def _customary(reading: Reading) -> Iterator[sp.Basic]:
    """What goes without saying: n is whole, p is a probability, and a mean is finite."""
    for name in sorted(reading.letters - domains.names(reading.conditions)):
        x = sp.Symbol(name, real=True)
        if name in tuple("ijklmn") and name not in reading.declared:
            yield sp.Contains(x, sp.S.Integers, evaluate=False)
            yield sp.Gt(x, 0, evaluate=False)
        elif name.partition("_")[0] in ("p", "q"):
            yield sp.Lt(x, 1, evaluate=False)
    if sp.oo not in reading.sides and not all(side.has(sp.Piecewise) for side in reading.sides):
        for part in sp.Tuple(*reading.sides).atoms(sp.Piecewise):
            finite, *others = part.args
            if [case.expr for case in others] == [sp.oo] and not finite.cond.has(sp.Eq):
                yield from sp.And.make_args(finite.cond)


def _doubt(reading: Reading, verdict: Verdict) -> str:
    """A reason not to trust a counterexample: a rounded coefficient, or a range left unsaid."""
    if verdict.witness is None:
        return ""
    try:
        left, right = (
            complex(cast(complex, v)) for v in (verdict.witness.lhs, verdict.witness.rhs)
        )
    except (TypeError, ValueError):
        return ""
    digits = min((n for n in reading.notes.decimals if n > 2), default=0)
    if (
        digits
        and not (reading.link.decimal and not reading.letters)
        and abs(left - right) <= 10 ** (2 - digits) * abs(left)
    ):
        return "its decimals may be rounded"
    unranged = reading.letters - domains.names(reading.conditions)
    values = zip((left, right), reading.sides, strict=True)
    diverges = any(cmath.isinf(value) and side.has(*_OPERATIONS) for value, side in values)
    if unranged and (diverges or left.imag or right.imag):
        return f"no range is stated for {', '.join(sorted(unranged))}; use {_CURE}"
    return ""
