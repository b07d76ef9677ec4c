"""The value of a row: its terms, their factors, and what each letter means."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import reduce

import sympy as sp

from symshock.algebra.exact import exact
from symshock.reading import (
    arithmetic,
    calculus,
    conditions,
    ellipses,
    guards,
    integrals,
    known_functions,
    letters,
    tables,
)
from symshock.reading.arithmetic import Value
from symshock.reading.context import Context, Factor, blaming
from symshock.reading.known_functions import raised
from symshock.reading.nodes import (
    OPERATORS,
    Node,
    Row,
    has_sign,
    is_only,
    names_in,
    split,
    written,
)
from symshock.reading.notation import best_match, is_over_a_set
from symshock.reading.spelling import DOTS, GAP, TIMES
from symshock.reading.tokens import Undefined, Unreadable

_ROUNDINGS = {r"\lfloor\rfloor": sp.floor, r"\lceil\rceil": sp.ceiling, r"\lvert\rvert": sp.Abs}


class Reader(Context):
    def condition(self, row: Row, where: Node) -> sp.Basic:
        return conditions.read_condition(self, row, where)

    def value(self, row: Row, where: Node) -> Value:
        if not row:
            raise Unreadable(where.place, "a formula is missing here")
        self.spend(len(row), where.place)
        with blaming(row[0]):
            integrals.check_differentials(row := integrals.with_integrals(row))
            for sign, extreme in ((r"\wedge", sp.Min), (r"\vee", sp.Max)):
                if len(parts := split(row, sign)) > 1:
                    if any(has_sign(part, *OPERATORS) for part in parts):
                        raise Unreadable(
                            row[0].place, f"it is not clear how far {sign} reaches; add brackets"
                        )
                    return extreme(*(self.scalar(part, row[0]) for part in parts))
            return self._sum(row)

    def _sum(self, row: Row) -> Value:
        terms: list[Value] = []
        pending = _signed_terms(row)
        closed: dict[str, Node] = {}  # what is bound in an earlier term
        while pending:
            sign, term = pending.pop(0)
            if is_only(term, DOTS):
                following, last = pending.pop(0) if pending else (sign, ())
                run = ellipses.continued(
                    self, terms if following == sign else [], last, term[0], sign
                )
                terms[-run.shown :] = [sp.Sum(run.term, run.limits)]
                continue
            if term[0].kind == "group" and len(term) == 1 and sign < 0:
                self._check_group(term[0])
            _check_whole_part(term)
            value = self._term(term)
            self._check_reach(value, term, closed, terms)
            terms.append(value if sign > 0 else arithmetic.multiply([sp.S.NegativeOne, value]))
        return arithmetic.add(terms)

    def _check_reach(
        self, value: Value, term: Row, closed: dict[str, Node], before: list[Value]
    ) -> None:
        """An operator or a bar takes one term; its variable must not be in another."""
        for name, node in closed.items():
            if name not in self.scope and self.symbol(name) in getattr(value, "free_symbols", ()):
                raise Unreadable(
                    node.place, f"{name} also stands after the next sign; add brackets"
                )
        closed.update({x.name: node for node in term if (x := calculus.bound_letter(node))})
        for i, bar in enumerate(term):
            if bar.is_sign("|") and bar.sub and not (i == 1 and term[0].is_bracket):
                names = (
                    names_in(split(bar.sub, "=")[0])
                    if has_sign(bar.sub, "=")
                    else names_in(term[:i]) & set(self.notes.integrated)
                )
                if any(s.name in names for v in before for s in getattr(v, "free_symbols", ())):
                    raise Unreadable(
                        bar.place, "it is not clear how far back the bar reaches; add brackets"
                    )

    def _term(self, row: Row) -> Value:
        bars = [i for i, node in enumerate(row) if node.is_sign("|") and not node.is_bare]
        if bars and not any(map(calculus.bound_letter, row[: bars[-1]])):
            value = calculus.evaluated(self, row[: bars[-1]], row[bars[-1]])
            rest = row[bars[-1] + 1 :]
            rest = rest[1:] if rest and rest[0].is_sign(TIMES) else rest
            return arithmetic.multiply([value, self._term(rest)]) if rest else value
        if len(parts := split(row, r"\otimes")) > 1:
            return reduce(arithmetic.kronecker, (self.value(part, row[0]) for part in parts))
        if len(parts := split(row, r"\oplus")) == 2:
            left, right = (self.value(part, row[0]) for part in parts)
            identity = arithmetic.IDENTITY
            return arithmetic.add(
                [arithmetic.kronecker(left, identity), arithmetic.kronecker(identity, right)]
            )
        return self._product(row)

    def _product(self, row: Row) -> Value:
        factors: list[Value] = []
        i, divided = 0, False
        while i < len(row):
            node, operator = row[i], ""
            if node.is_sign(TIMES, "*", "/") and node.is_bare and factors and i + 1 < len(row):
                operator, i = node.text, i + 1
                if (
                    operator == "*"
                    and i > 2
                    and row[i - 2].is_bracket
                    and row[i - 3].kind == "letter"
                ):
                    raise Unreadable(node.place, r"this star may be a convolution; write \cdot")
            elif divided and not node.is_sign(DOTS):
                raise Unreadable(
                    node.place, r"it is not clear what the slash divides by; write \frac"
                )
            elif factors:
                _check_neighbours(row[i - 1], node)
            if row[i].is_sign(DOTS):
                start = i + 1 + has_sign(row[i + 1 : i + 2], TIMES)
                i = self.factor(row, start).end if start < len(row) else start
                run = ellipses.continued(self, [] if divided else factors, row[start:i], node)
                factors[-run.shown :] = [sp.Product(run.term, run.limits)]
                continue
            if row[i].is_sign("-") and operator and i + 1 < len(row):
                factors.append(sp.S.NegativeOne)
                i += 1
            if row[i].kind == "group" and len(row) > 1:
                self._check_group(row[i], alone=operator != "/")
            value, i = self.factor(row, i)
            divided = operator == "/"
            factors.append(
                arithmetic.power(_divisor(value, node), sp.S.NegativeOne) if divided else value
            )
        return arithmetic.multiply(factors)

    @staticmethod
    def _check_group(node: Node, alone: bool = True) -> None:
        if has_sign(node.inside, "+", "-") or (not alone and len(node.inside) > 1):
            raise Unreadable(node.place, "braces do not show on the page; write brackets")

    def factor(self, row: Row, start: int) -> Factor:
        with blaming(row[start]):
            value, end = self._primary(row, start)
            marks = 0
            while end < len(row) and row[end].is_sign("!") and row[end - 1 - marks].kind != "word":
                end, marks = end + 1, marks + 1
            if not marks:
                return Factor(value, end)
            if marks > 2 or not arithmetic.is_scalar(value) or row[end - 1].sub is not None:
                raise Unreadable(row[end - 1].place, "this is no factorial")
            guards.check_call("factorial", [value])
            return Factor(
                raised(self, (sp.factorial, sp.factorial2)[marks - 1](value), row[end - 1]), end
            )

    def _primary(self, row: Row, start: int) -> Factor:
        node, following = row[start], row[start + 1] if start + 1 < len(row) else None
        if (
            (node.kind in ("letter", "word") or is_over_a_set(node))
            and node.name not in self.scope
            and (match := best_match(self.definitions, row, start)) is not None
            and (defined := letters.defined(self, match, row, start)) is not None
        ):
            return defined
        if (
            node.is_sign(r"\surd")
            and node.is_bare
            and following
            and following.is_bracket
            and following.is_bare
        ):
            return Factor(
                arithmetic.power(self.scalar(following.inside, node), sp.S.Half), start + 2
            )
        if is_over_a_set(node):
            raise Undefined(node.place, written(row[start:])[:80])
        if node.is_sign(*calculus.SERIES):
            return calculus.series(self, row, start)
        if (node.kind, node.text) == ("word", "lim"):
            return calculus.limit(self, row, start)
        if (node.kind, node.text) == ("word", "inf") and following and following.is_bracket:
            return Factor(
                raised(self, calculus.crossing(self, node, following), following), start + 2
            )
        if node.is_letter("Lcal") and node.sub and node.sup and written(node.sup) == "-1":
            return calculus.inverse_transform(self, row, start)
        if (known := known_functions.read_known(self, row, start)) is not None:
            return known
        if (node.kind, node.text) == ("construct", r"\frac") and (
            slope := calculus.derivative(self, row, start)
        ):
            return slope
        if (
            node.kind in ("letter", "word")
            and following
            and letters.is_applied(self, node, following)
        ):
            return Factor(letters.undefined_call(self, node, following), start + 2)
        if node.kind == "letter":
            if not (following and following.is_bracket):
                self.notes.bare.add(node.name)
            return Factor(letters.letter(self, node), start + 1)
        if (node.kind, node.text) == ("construct", integrals.DENSITY):
            return Factor(integrals.density(self, node), start + 1)
        if (node.kind, node.text) == ("construct", integrals.INTEGRAL):
            return Factor(integrals.integral(self, node), start + 1)
        if (
            node.text == "[]"
            and node.kind == "fence"
            and calculus.is_evaluation(node)
            and not is_only(node.sub, "+")
        ):
            return Factor(calculus.evaluated(self, node.inside, node), start + 1)
        return Factor(letters.scripted(self, self._atom(node), node), start + 1)

    def _atom(self, node: Node) -> Value:
        if node.kind == "number":
            if re.match(r"0\d", node.text):
                raise Unreadable(node.place, "write a number without separators")
            if "." in node.text:
                self.notes.decimals.append(len(node.text.replace(".", "").lstrip("0")))
            return exact(node.text, "a number")
        if node.is_sign(r"\infty"):
            return sp.oo
        if node.kind == "group":
            if not node.is_bare and not all(n.kind == "number" for n in node.inside):
                _check_scripted_group(node)
            return self.value(node.inside, node)
        if node.kind == "fence":
            return self._fence(node)
        if node.kind == "table":
            return tables.cases(self, node) if node.text == "cases" else tables.matrix(self, node)
        if node.kind == "construct" and node.text == r"\frac":
            top, bottom = (self.value(row, node) for row in node.rows)
            return arithmetic.multiply(
                [top, arithmetic.power(_divisor(bottom, node), sp.S.NegativeOne)]
            )
        if node.kind == "construct" and node.text == r"\binom":
            arguments = self.scalar(node.inside, node), self.count(node.rows[1], node)
            guards.check_call("binomial", arguments)
            return sp.binomial(*arguments)
        if node.kind == "construct" and node.text == r"\sqrt":
            index = self.scalar(node.rows[1], node) if node.rows[1] else sp.Integer(2)
            if (base := self.scalar(node.inside, node)).is_negative and index.is_odd:
                return -((-base) ** (1 / index))
            return arithmetic.power(base, 1 / _divisor(index, node))
        raise _unknown(node)

    def _fence(self, node: Node) -> Value:
        if node.text in _ROUNDINGS:
            value = self.scalar(node.inside, node)
            guards.check_call("floor", [value])
            return _ROUNDINGS[node.text](value)
        if not node.is_bracket:
            raise Unreadable(node.place, "these brackets do not match")
        if len(entries := split(node.inside, ",")) == 1:
            return self.value(node.inside, node)
        if node.text == r"\{\}":
            raise Unreadable(node.place, "a set has no value")
        return tables.matrix(
            self,
            replace(
                node,
                rows=tuple(tuple(n for n in e if not n.is_sign(GAP)) for e in entries),
                columns=len(entries),
            ),
        )


def _signed_terms(row: Row) -> list[tuple[int, Row]]:
    terms: list[tuple[int, Row]] = []
    sign, start = 1, 0
    for i, node in enumerate(row):
        if node.is_sign("+", "-") and not (i and row[i - 1].is_sign(TIMES, "*", "/")):
            if (
                not node.is_bare
                or i + 1 == len(row)
                or (i == start and i and row[i - 1].text + node.text != "+-")
            ):
                raise Unreadable(node.place, "this sign stands between no two terms")
            if i > start:
                terms.append((sign, row[start:i]))
            sign, start = -1 if node.text == "-" else 1, i + 1
    return [*terms, (sign, row[start:])]


def _divisor(value: Value, node: Node) -> sp.Expr:
    if not arithmetic.is_scalar(value) or value == 0:
        raise Unreadable(
            node.place, "it divides by zero" if value == 0 else "it divides by a matrix"
        )
    return value


def _check_whole_part(term: Row) -> None:
    """Square brackets that do nothing but hold a quotient are an older way to round it down."""
    if len(term) == 1 and term[0].text == "[]" and term[0].is_bare:
        inside = term[0].inside
        is_quotient = has_sign(inside, "/") or [node.text for node in inside] == [r"\frac"]
        if is_quotient and not has_sign(inside, "+", "-"):
            raise Unreadable(term[0].place, r"this may be the whole part; write \lfloor or ( )")


def _check_neighbours(left: Node, right: Node) -> None:
    """Refuse a number after a factor, where that may be anything but a product."""
    if (
        right.kind == "number"
        and right.sup is None
        and right.sub is None
        and left.is_bare
        and (left.kind == "number" or (left.kind == "letter" and not right.space))
    ):
        raise Unreadable(
            right.place, r"this number may be a lost script or digit group; write \cdot"
        )
    if left.kind == "number" and left.is_bare and right.kind == "number":
        raise Unreadable(right.place, r"two numbers stand side by side; put \cdot between them")
    if (
        left.kind == "number"
        and left.is_bare
        and right.text == r"\frac"
        and right.is_bare
        and all(len(row) == 1 and row[0].kind == "number" and row[0].is_bare for row in right.rows)
    ):
        raise Unreadable(left.place, r"this may be a mixed number; write + or \cdot")


def _check_scripted_group(node: Node) -> None:
    """On the page the script of {a b}^2 belongs to b. Of {f(x)}^2 both readings agree."""
    inside = node.inside
    is_call = (
        len(inside) == 2
        and inside[1].is_bracket
        and inside[1].is_bare
        and (
            inside[0].kind == "word"
            or letters.looks_applied(*inside)
            or known_functions.is_lettered(*inside)
        )
    )
    if len(inside) != 1 and not is_call and not (len(inside) == 2 and inside[1].is_sign("!")):
        raise Unreadable(node.place, "braces do not show on the page; write brackets")


def _unknown(node: Node) -> Unreadable:
    if node.kind == "prose":
        return Unreadable(node.place, f"the word {node.text!r} stands inside a formula")
    if node.is_sign(GAP, "\\\\"):
        return Unreadable(node.place, "a gap parts two formulas; put a sign there, or drop it")
    if node.is_sign(r"\surd"):
        return Unreadable(node.place, r"it is not clear how far the root reaches; write \sqrt{...}")
    if node.kind == "sign" and (not node.text.startswith("\\") or not node.is_operand):
        return Unreadable(node.place, f"{node.text!r} cannot stand here".replace("\\\\", "\\"))
    return Undefined(node.place, written((node,))[:60])
