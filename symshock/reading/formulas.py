"""The value of a row: its terms, their factors, and what each letter means."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import reduce
from itertools import pairwise

import sympy as sp

from symshock import limits
from symshock.algebra.exact import exact
from symshock.reading import arithmetic, calculus, conditions, ellipses, guards, known_functions
from symshock.reading.arithmetic import Value
from symshock.reading.context import Context, Factor, blaming
from symshock.reading.known_functions import arguments_of, marked_call, raised
from symshock.reading.nodes import (
    OPERATORS,
    RELATIONS,
    Node,
    Row,
    all_rows,
    has_sign,
    is_only,
    lone_letter,
    names_in,
    split,
    split_at,
    written,
)
from symshock.reading.notation import Match, best_match
from symshock.reading.spelling import DOTS, GAP, TIMES
from symshock.reading.tokens import Undefined, Unreadable

_ALWAYS_APPLIED = ("E", "P", "O", "o")
_RANDOM = ("Ebb", "Pbb", "Vbb", "Ebold", "Pbold", "Pr", "Var", "var", "Cov", "cov", "Corr")
_UNSIZED = {"ebold": arithmetic.ONES, "1bold": arithmetic.ONES, "Ibold": arithmetic.IDENTITY}
_ROUNDINGS = {r"\lfloor\rfloor": sp.floor, r"\lceil\rceil": sp.ceiling, r"\lvert\rvert": sp.Abs}
_MOST_STEPS = 4 * limits.TEXT_LENGTH


def applied_letters(rows: Iterable[Row]) -> set[str]:
    """The letters that stand before brackets with a lone symbol or a comma: they are functions."""
    return {
        head.name
        for whole in rows
        for row in all_rows(whole)
        for head, fence in pairwise(row)
        if _looks_applied(head, fence) and not known_functions.is_lettered(head, fence)
    }


def _looks_applied(head: Node, fence: Node) -> bool:
    if head.kind != "letter" or not fence.is_bracket or fence.sub is not None:
        return False
    if head.text == "e" or is_only(fence.sup, "+", r"\top", "T") or head.text.endswith("bold"):
        return False
    inside = fence.inside
    lone = bool(lone_letter(inside)) or (
        [n.kind for n in inside] == ["number"] and inside[0].is_bare
    )
    return lone or has_sign(inside, ",", ";", "|", r"\mid", r"\infty", *RELATIONS)


class Reader(Context):
    def condition(self, row: Row, where: Node) -> sp.Basic:
        return conditions.read_condition(self, row, where)

    def value(self, row: Row, where: Node) -> Value:
        if not row:
            raise Unreadable(where.place, "a formula is missing here")
        self.notes.steps += len(row)
        if self.notes.steps > _MOST_STEPS:
            raise Unreadable(where.place, "the definitions make this formula too long")
        with blaming(row[0]):
            row = calculus.with_integrals(row)
            for sign, extreme in ((r"\wedge", sp.Min), (r"\vee", sp.Max)):
                if len(parts := split(row, sign)) > 1:
                    if any(has_sign(part, *OPERATORS) for part in parts):
                        raise Unreadable(
                            row[0].place, f"it is not clear how far {sign} reaches; add brackets"
                        )
                    return extreme(*(self.scalar(part, row[0]) for part in parts))
            return self._sum(row)

    def _sum(self, row: Row) -> Value:
        terms, pending = [], _signed_terms(row)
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
            value = self._term(term)
            self._check_reach(value, term, closed, terms)
            terms.append(value if sign > 0 else arithmetic.multiply([sp.S.NegativeOne, value]))
        return arithmetic.add(terms)

    def _check_reach(
        self, value: Value, term: Row, closed: dict[str, Node], before: list[Value]
    ) -> None:
        """An operator or a bar takes one term. If its variable is in another, brackets are missing."""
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
        product = arithmetic.multiply(factors)
        if arithmetic.is_scalar(product) and len(factors) > 1:
            guards.check_power(product.as_coeff_Mul()[0], sp.S.One)
        return product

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
        if node.kind in ("letter", "word") and node.name not in self.scope:
            if (match := best_match(self.definitions, row, start)) is not None:
                if (defined := self._defined(match, row, start)) is not None:
                    return defined
        if node.is_sign(*calculus.SERIES):
            return calculus.series(self, row, start)
        if (node.kind, node.text) == ("word", "lim"):
            return calculus.limit(self, row, start)
        if (node.kind, node.text) == ("word", "inf") and following and following.is_bracket:
            return Factor(
                raised(self, calculus.crossing(self, node, following), following), start + 2
            )
        if (known := known_functions.read_known(self, row, start)) is not None:
            return known
        if (node.kind, node.text) == ("construct", r"\frac") and (
            slope := calculus.derivative(self, row, start)
        ):
            return slope
        if node.kind in ("letter", "word") and following and self._is_applied(node, following):
            return Factor(self._undefined_call(node, following), start + 2)
        if node.kind == "letter":
            if not (following and following.is_bracket):
                self.notes.bare.add(node.name)
            return Factor(self._letter(node), start + 1)
        if (node.kind, node.text) == ("construct", calculus.INTEGRAL):
            return Factor(calculus.integral(self, node), start + 1)
        if (
            node.text == "[]"
            and node.kind == "fence"
            and calculus.is_evaluation(node)
            and not is_only(node.sub, "+")
        ):
            return Factor(calculus.evaluated(self, node.inside, node), start + 1)
        return Factor(self._scripted(self._atom(node), node), start + 1)

    def _defined(self, match: Match, row: Row, start: int) -> Factor | None:
        definition, node = match.definition, row[start]
        end = start + len(definition.pattern)
        if end == start + 1 and end < len(row) and _looks_applied(node, row[end]):
            vector = has_sign(row[end].inside, ",") and not known_functions.is_lettered(
                node, row[end]
            )
            if not vector:
                return None
        if (
            end == start + 2
            and node.name in self.declared
            and row[end - 1].is_bracket
            and not _looks_applied(node, row[end - 1])
        ):
            raise Unreadable(
                node.place,
                rf"{node.name} is both a number and a function; write \cdot for a product",
            )
        if self.depth >= limits.NESTING // 3:
            raise Unreadable(node.place, f"{written(definition.pattern)} is defined by itself")
        values = {name: self.value(found, node) for name, found in match.captures.items()}
        inner = replace(self.bound(values), depth=self.depth + 1)
        if match.head is None:
            value = definition.meaning(inner)
        elif len(variables := [n for n in values if n in names_in(definition.pattern[1:])]) == 1:
            value = marked_call(
                self,
                lambda x: definition.meaning(inner.bound({variables[0]: x})),
                values[variables[0]],
                match.head,
            )
        else:
            raise Undefined(node.place, written(row[start:end]))
        return Factor(value if match.tail is None else self._marked(value, match.tail), end)

    def _is_applied(self, head: Node, fence: Node) -> bool:
        if not fence.is_bracket or fence.sub is not None:
            return False
        if head.kind == "word" or head.text in _RANDOM or _looks_applied(head, fence):
            return True
        if head.name in self.scope or head.name in self.declared:
            return False
        return (
            head.name in self.functions
            or head.name in _ALWAYS_APPLIED
            or head.text.endswith(("cal", "scr"))
            or (head.primes > 0 and not head.text.endswith("bold"))
        )

    def _undefined_call(self, head: Node, fence: Node) -> Value:
        """A SymPy function without a definition."""
        random = head.text in _RANDOM or head.name in _ALWAYS_APPLIED or head.name in self.models
        indexed = head.sub and names_in(head.sub) & self.scope.keys()
        if (
            random
            or indexed
            or head.name in self.scope
            or self.strict
            or has_sign(fence.inside, "|", r"\mid", *RELATIONS)
        ):
            raise Undefined(head.place, written((head, fence))[:60])
        *first, last = (self.scalar(part, fence) for part in arguments_of(fence))
        if first and head.primes:
            raise Undefined(head.place, written((head, fence))[:60])
        function = sp.Function(head.name)
        return self._marked(marked_call(self, lambda x: function(*first, x), last, head), fence)

    def _letter(self, node: Node) -> Value:
        name = node.name
        if name in self.scope:
            return self._marked(self.scope[name], node)
        if is_only(node.sub, "+"):
            return self._scripted(self.value((replace(node.unraised(), sub=None),), node), node)
        if name in _UNSIZED:
            return self._marked(_UNSIZED[name], node)
        is_vector = node.text.endswith(("bold", "vec", "bb"))
        if is_vector or name in self.models or (node.upright and name == "d"):
            raise Undefined(node.place, written((node.unraised(),)))
        if node.sub and any(map(self._varies, names_in(node.sub))):
            return self._marked(self._indexed(node), node)
        if name == "e" and node.sup and "i" in names_in(node.sup) and self._is_free("i", node.sup):
            raise Unreadable(node.place, r"this i may be imaginary; write \mathrm{i}, or define it")
        constants = {
            "e": sp.E,
            "pi": sp.pi,
            "gamma_E": sp.EulerGamma,
            "i": sp.I if node.upright else None,
        }
        if constants.get(name) is not None and name not in self.declared:
            return self._marked(constants[name], node)
        if is_only(node.sup, "*"):
            name, node = name + "^*", replace(node, sup=None)
        name = name.removesuffix("it") if name in ("eit", "piit", "iit") else name
        return self._marked(self.symbol(name + "prime" * node.primes), replace(node, primes=0))

    def _varies(self, name: str) -> bool:
        if name not in self.scope:
            return False
        return self.scope[name] != self.symbol(name) or name in self.notes.integrated

    def _is_free(self, name: str, row: Row) -> bool:
        letters = [
            n for inner in all_rows(row) for n in inner if n.is_letter(name) and not n.upright
        ]
        subscripts = [n for inner in all_rows(row) for part in inner for n in part.sub or ()]
        known = name in self.scope or name in self.declared or name in self.symbols
        return not known and any(
            not any(n is s for s in subscripts) and not best_match(self.definitions, (n,), 0)
            for n in letters
        )

    def _indexed(self, node: Node) -> Value:
        """A letter whose subscript varies: p_j under a sum over j."""
        assert node.sub is not None
        if len(node.sub) > 1 and all(n.kind == "letter" for n in node.sub):
            raise Undefined(node.place, written((node.unraised(),)))
        indices = [self.scalar(part, node) for part in split(node.sub, ",")]
        if all(index.is_Integer and index >= 0 for index in indices):
            numbers = [Node("number", str(index), node.place) for index in indices]
            sub = [n for number in numbers for n in (Node("sign", ",", node.place), number)][1:]
            return self.value((replace(node.unraised(), sub=tuple(sub)),), node)
        return sp.IndexedBase(node.text, positive=True)[tuple(indices)]

    def _marked(self, value: Value, node: Node) -> Value:
        """The value with the node's primes and exponent."""
        if not arithmetic.is_scalar(value):
            if node.primes == 1 or is_only(node.sup, r"\top", "T"):
                node = replace(node, primes=0) if node.primes else node.unraised()
                value = arithmetic.transposed(value)
        elif is_only(node.sup, "+"):
            return sp.Max(value, 0)
        elif node.sup and len(node.sup) == 1 and (power := _factorial_power(node.sup[0])):
            return self._rising(power[0], value, power[1], node)
        return raised(self, value, node)

    def _rising(
        self, function: sp.FunctionClass, value: sp.Expr, count: Row, node: Node
    ) -> sp.Expr:
        n = self.count(count, node)
        guards.check_call("rf", [value, n])
        return function(value, n)

    def _scripted(self, value: Value, node: Node) -> Value:
        if node.sub is None:
            return self._marked(value, node)
        if not arithmetic.is_scalar(value) and has_sign(node.sub, TIMES):  # its shape, as a remark
            return self._marked(value, node)
        if is_only(node.sub, "+") and arithmetic.is_scalar(value):
            if node.sup is not None and not self.scalar(node.sup, node).is_positive:
                return sp.Piecewise((self._marked(value, node), value > 0), (0, True))
            return self._marked(sp.Max(value, 0), node)
        if node.kind == "fence" and node.text == "()" and arithmetic.is_scalar(value):
            return self._marked(self._rising(sp.rf, value, node.sub, node), node)
        raise Unreadable(node.place, "this subscript has no known meaning")

    def _atom(self, node: Node) -> Value:
        if node.kind == "number":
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
            return self._cases(node) if node.text == "cases" else self._matrix(node)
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
                return -arithmetic.power(-base, 1 / index)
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
        return self._matrix(
            replace(
                node,
                rows=tuple(tuple(n for n in e if not n.is_sign(GAP)) for e in entries),
                columns=len(entries),
            )
        )

    def _matrix(self, node: Node) -> Value:
        for cell in node.rows:
            if not cell or cell[0].is_sign(DOTS, r"\vdots", r"\ddots"):
                raise Unreadable(
                    (cell or (node,))[0].place, "a matrix must show each of its entries"
                )
        if not node.rows:
            raise Unreadable(node.place, "this matrix is empty")
        cells = [arithmetic.finished(self.value(cell, node)) for cell in node.rows]
        lines = [cells[i : i + node.columns] for i in range(0, len(cells), node.columns)]
        if all(map(arithmetic.is_scalar, cells)):
            matrix = sp.ImmutableMatrix(lines)
        elif any(map(arithmetic.is_scalar, cells)):
            raise Unreadable(node.place, "its entries mix numbers and blocks; define each block")
        else:
            matrix = sp.BlockMatrix(lines)
            matrix = matrix if matrix.has(sp.MatrixSymbol) else matrix.as_explicit()
        return sp.det(matrix) if node.text == "vmatrix" else matrix

    def _cases(self, node: Node) -> Value:
        cases = []
        for i in range(0, len(node.rows), node.columns or 1):
            cells = [cell for cell in node.rows[i : i + node.columns] if cell]
            line = tuple(n for cell in cells for n in (*cell, Node("sign", GAP, node.place)))
            otherwise = [n for n in line if n.kind == "prose" and n.text in conditions.OTHERWISE]
            (value, *rest), _ = split_at(
                line, lambda n, words=otherwise: conditions.is_break(n) or n in words
            )
            when = (
                sp.true if otherwise and not any(rest) else self.condition(line[len(value) :], node)
            )
            cases.append((self.scalar(value, node), when))
        if not cases:
            raise Unreadable(node.place, "there are no cases")
        return sp.Piecewise(*sorted(cases, key=lambda case: case[1] is sp.true))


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


def _check_neighbours(left: Node, right: Node) -> None:
    """Refuse a number after a factor, where that may be anything but a product."""
    if right.kind == "number" and right.sup is None and right.sub is None and left.is_bare:
        if left.kind == "number" or (left.kind == "letter" and not right.space):
            raise Unreadable(
                right.place, r"this number may be a lost script or digit group; write \cdot"
            )
    if left.kind == "number" and left.is_bare and right.kind == "number":
        raise Unreadable(right.place, r"two numbers stand side by side; put \cdot between them")
    if left.kind == "number" and left.is_bare and right.text == r"\frac" and right.is_bare:
        if all(len(row) == 1 and row[0].kind == "number" and row[0].is_bare for row in right.rows):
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
            or _looks_applied(*inside)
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
