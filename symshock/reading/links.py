"""One link of a chain: its two sides and its domain, and what the verifier says of them."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import sympy as sp

from symshock.functions.operations import Crossing
from symshock.reading import arithmetic, domains
from symshock.reading.bindings import Bindings
from symshock.reading.conditions import comparison
from symshock.reading.context import Context, Notes, blaming
from symshock.reading.nodes import Node, Row, all_rows, names_in, written
from symshock.reading.tokens import Undefined, Unreadable
from symshock.verification.assertions import Number
from symshock.verification.budget import Budget
from symshock.verification.statements import verify
from symshock.verification.verdict import Verdict

_APPROXIMATELY = r"\approx"


class Link(NamedTuple):
    left: Row
    sign: Node
    right: Row

    @property
    def decimal(self) -> str | None:
        """The right side, if it is a number in digits."""
        match = re.fullmatch(r"-?\d*\.?\d+", written(self.right))
        return match[0] if match else None


@dataclass(frozen=True)
class Reading:
    """`conditions` are those stated, by name; `domain` has them and the models' on the symbols."""

    link: Link
    sides: tuple[sp.Expr, sp.Expr]
    conditions: list[sp.Basic]
    domain: list[sp.Basic]
    notes: Notes
    declared: set[str]

    @property
    def letters(self) -> set[str]:
        return domains.names(self.sides)

    def verdict(self, timeout: float) -> Verdict:
        """A printed decimal is judged to its digits."""
        sign, decimal, (left, right) = self.link.sign, self.link.decimal, self.sides
        if (
            decimal
            and not self.letters
            and not left.is_Matrix
            and left != right
            and (sign.text == _APPROXIMATELY or (sign.text == "=" and "." in decimal))
        ):
            return Number(left, decimal).check(timeout)
        if (sign.text in (_APPROXIMATELY, r"\ne") and left != right) or sign.text == r"\ne":
            raise Unreadable(sign.place, f"{sign.text} makes no claim that can be decided")
        with blaming(sign):
            if sign.text in ("=", r"\equiv", _APPROXIMATELY):
                return verify(left, right, self.domain, timeout=timeout)
            return verify(comparison(sign, left, right), domain=self.domain, timeout=timeout)


def read_link(
    link: Link, conditions: list[sp.Basic], bindings: Bindings, timeout: float
) -> Reading:
    """Both sides; they are read again once it is known which letters are counts."""
    if link.sign.text != _APPROXIMATELY:
        comparison(link.sign, sp.S.Zero, sp.S.Zero)
    counts: set[str] = set()
    while True:
        reader = bindings.reader(conditions, counts)
        left, right = (
            Budget(timeout).run(partial(_side, reader, row, link.sign))
            for row in (link.left, link.right)
        )
        letters = domains.names([left, right])
        if reader.notes.counts & letters <= counts:
            break
        counts |= reader.notes.counts
    for row, side, other in ((link.left, left, right), (link.right, right, left)):
        unknown = names_in(row) - set(reader.declared) - domains.names([other])
        if (
            side.is_Symbol
            and side.name in unknown
            and (row is link.left or side.name not in VARIABLES)
        ):
            raise Undefined(link.sign.place, written(row))
    # A model that is not in use yields to what is stated, but says what its letters are.
    required = [condition for each in bindings.required.values() for condition in each]
    known = domains.merged(required, conditions) + reader.notes.conditions
    domain = domains.in_symbols(domains.bearing_on(known, letters), reader.symbol)
    for side in (left, right):  # cases claim nothing where none of them applies
        if isinstance(side, sp.Piecewise) and side.args[-1].cond != sp.true:
            domain.append(sp.Or(*(case.cond for case in side.args)))
    return Reading(link, (left, right), conditions, domain, reader.notes, set(reader.declared))


VARIABLES = frozenset("tsxzunk")
"""Letters that need no introduction."""


def _side(reader: Context, row: Row, sign: Node) -> sp.Expr:
    with blaming(row[0]):
        value = arithmetic.finished(reader.value(row, sign))
    if indexed := value.atoms(sp.Indexed):
        first = min(indexed, key=str)
        raise Undefined(row[0].place, f"{first.base}_{{{','.join(map(str, first.indices))}}}")
    # Only of a model's own distribution function is it known that it crosses a level once.
    has_infimum = any(node.text == "inf" for inner in all_rows(row) for node in inner)
    if value is sp.nan or value.has(sp.zoo) or (has_infimum and value.has(Crossing)):
        raise Unreadable(row[0].place, "this side has no value that can be computed")
    return value
