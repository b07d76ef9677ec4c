"""Read a model or a formula from text, without ever running that text.

Python's parser supplies the syntax tree. This module walks it and allows numbers, names,
arithmetic, lists, and calls of a fixed set of functions and methods.
"""

from __future__ import annotations

import ast
import difflib
import keyword
import operator
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import sympy as sp

from symshock import limits
from symshock.algebra.exact import exact
from symshock.distributions.model import Model
from symshock.errors import ModelError
from symshock.output.escaping import greek_name
from symshock.reading import guards, vocabulary
from symshock.rules.rule import Rule

_PASTED = {
    **dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-"),
    **dict.fromkeys("\u00d7\u00b7\u22c5\u2217\u2219", "*"),
    **dict.fromkeys("\u2018\u2019\u201c\u201d", '"'),
    **dict.fromkeys("\u2264\u2a7d", "<="),
    **dict.fromkeys("\u2265\u2a7e", ">="),
    **dict.fromkeys("\u00f7\u2215\u2044", "/"),
    "\u2260": "!=",
    "\u221e": "oo",
    "\u221a": "sqrt",
    "^": "**",
}
_SUPERSCRIPTS = "\u2070\u00b9\u00b2\u00b3\u2074-\u2079\u207b"
_ESCAPE = "_kw_"
_BINARY = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_RELATIONS = {
    ast.Lt: sp.Lt,
    ast.LtE: sp.Le,
    ast.Gt: sp.Gt,
    ast.GtE: sp.Ge,
    ast.Eq: sp.Eq,
    ast.NotEq: sp.Ne,
}
_JOINS = {ast.BitAnd: operator.and_, ast.BitOr: operator.or_, ast.RShift: operator.rshift}
_LARGEST_BITS = 3.33 * limits.NUMBER_DIGITS

Meaning = Callable[[str], Any]
"""The value of a name: a symbol, or whatever the name is bound to."""


def normalise(text: str) -> str:
    """Text pasted from a PDF, as ASCII."""
    text = re.sub(f"[{_SUPERSCRIPTS}]+", lambda match: f"^({match[0]})", text)
    text = "".join(
        _PASTED.get(c, c)
        for c in unicodedata.normalize("NFKC", text)
        if unicodedata.category(c) != "Cf"
    )
    return " ".join("".join(greek_name(c) or c for c in text).split())


class PythonText:
    """A text in Python's syntax; `name` is what an error calls it."""

    def __init__(self, text: str, name: str) -> None:
        if len(text) > limits.TEXT_LENGTH:
            raise ModelError(
                f"{name} has {len(text)} characters; the limit is {limits.TEXT_LENGTH}"
            )
        source = re.sub(r"\b[A-Za-z]+\b", _escape_keyword, normalise(text))
        if not source:
            raise ModelError(f"{name} is empty")
        if not source.isascii():
            raise ModelError(f"{name} holds the character {max(source)!r}; remove it")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                tree = ast.parse(source, mode="eval")
        except SyntaxError as error:
            near = source[max((error.offset or 1) - 12, 0) :][:30].replace(_ESCAPE, "")
            raise ModelError(
                f"cannot read {name} near {near!r}: {error.msg}; products need a *, as in 2*t"
            ) from None
        except (RecursionError, MemoryError, ValueError):
            raise ModelError(f"{name} is nested too deeply, or is no formula") from None
        self._name, self._source, self._tree = name, source, tree.body
        self._calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
        self.names = {n for node in ast.walk(tree) if (n := _plain_name(node))}
        self.names -= {_plain_name(call.func) for call in self._calls}

    def value(self, meaning: Meaning, conditions: list[sp.Basic] | None = None) -> Any:
        """`meaning` gives the value of a name. What the models require joins `conditions`."""
        reader = _Reader(self._source, meaning, [] if conditions is None else conditions)
        with guards.building(self._name):
            return reader.read(self._tree, 0)

    @property
    def is_known(self) -> bool:
        """Whether it calls only what can be called, and has no braces but a model's."""
        called = [_called(call) for call in self._calls]
        known = {name.rpartition(".")[2] for name in (*vocabulary.CALLABLE, *vocabulary.METHODS)}
        return known.issuperset(called) and not re.search(r"(\*\*|_) ?\{", self._source)

    @property
    def counts(self) -> set[str]:
        """The names that a model takes as a count, such as the k of Run(k, p)."""
        return {
            name
            for call in self._calls
            for place in vocabulary.COUNTS.get(_called(call), ())
            for argument in call.args[place : place + 1]
            for node in ast.walk(argument)
            if (name := _plain_name(node))
        }

    @property
    def orders(self) -> set[str]:
        """The names that a method takes as a count, such as the n of pmf(n, t)."""
        counting = [call for call in self._calls if _called(call) in ("pmf", "factorial_moment")]
        return {_plain_name(argument) for call in counting for argument in call.args[:1]}

    @property
    def matrices(self) -> dict[str, sp.MatrixSymbol]:
        """The bare names in PhaseType(a, T) and the like: a row and a matrix of any order."""
        found = {}
        for call in self._calls:
            place = vocabulary.ROWS.get(_called(call), len(call.args))
            names = [name for node in call.args[place : place + 2] if (name := _plain_name(node))]
            if len(names) == 2:
                order = sp.Symbol(f"m_{names[1]}", integer=True, positive=True)
                found[names[0]] = sp.MatrixSymbol(names[0], 1, order)
                found[names[1]] = sp.MatrixSymbol(names[1], order, order)
        return found


def _plain_name(node: ast.AST) -> str:
    return node.id.removeprefix(_ESCAPE) if isinstance(node, ast.Name) else ""


def _called(call: ast.Call) -> str:
    return call.func.attr if isinstance(call.func, ast.Attribute) else _plain_name(call.func)


def in_either_syntax(text: str, name: str) -> PythonText | None:
    """The text as Python, or None if it is LaTeX. What Python's syntax allows is Python."""
    calls_a_model = any(f"{model}(" in text for model in vocabulary.MODELS if model != "Gamma")
    if calls_a_model or re.search(r"[\w)]\.[a-z_]+\(", text):
        return PythonText(re.sub(r"\\([A-Za-z]+)", r"\1", text), name)
    words = re.sub(r"exp|log|sinh?|cosh?|tanh?|max|min|erfc?", "", text)
    may_be_latex = bool(
        re.search(r"\\|[_^] ?\{|\$", text) or not re.search(r"\*|[A-Za-z]{3}", words)
    )
    try:
        python = PythonText(text, name)
    except ModelError:
        if may_be_latex and text.strip():
            return None
        raise
    return python if python.is_known or not may_be_latex else None


def _escape_keyword(match: re.Match[str]) -> str:
    return (
        _ESCAPE + match[0]
        if keyword.iskeyword(match[0]) and match[0] not in ("and", "or", "True")
        else match[0]
    )


class _Reader:
    def __init__(self, source: str, meaning: Meaning, conditions: list[sp.Basic]) -> None:
        self._source, self._meaning, self._conditions = source, meaning, conditions

    def read(self, node: ast.AST, depth: int) -> Any:
        if depth > limits.NESTING:
            raise ModelError(f"the text is nested more than {limits.NESTING} deep; simplify it")
        method: Callable[[Any, int], Any] | None = getattr(self, f"_{type(node).__name__}", None)
        if method is None:
            raise ModelError(
                f"{self._text(node)!r} is not allowed; use numbers, names, arithmetic, lists "
                "and calls"
            )
        value = method(node, depth + 1)
        if isinstance(value, Model):
            self._conditions += value.conditions
        if (
            isinstance(value, sp.Rational)
            and max(value.p.bit_length(), value.q.bit_length()) > _LARGEST_BITS
        ):
            raise ModelError(f"{self._text(node)} has more than {limits.NUMBER_DIGITS} digits")
        return value

    def _text(self, node: Any) -> str:
        return self._source[node.col_offset : node.end_col_offset].replace(_ESCAPE, "")[:60]

    def _scalar(self, node: ast.AST, depth: int) -> sp.Basic:
        value = self.read(node, depth)
        if not isinstance(value, sp.Basic) or isinstance(value, sp.Lambda):
            raise ModelError(
                f"{self._text(node)!r} is not a number or a formula, so it cannot take part in "
                "arithmetic"
            )
        return value

    def _Constant(self, node: ast.Constant, depth: int) -> Any:
        if node.value is True:
            return sp.true
        if isinstance(node.value, str):
            return exact(node.value, "a quoted number")
        return exact(
            self._source[node.col_offset : node.end_col_offset].replace("_", ""), "a number"
        )

    def _Name(self, node: ast.Name, depth: int) -> Any:
        name = node.id.removeprefix(_ESCAPE)
        if name in vocabulary.CONSTANTS and not isinstance(self._meaning(name), Model):
            return vocabulary.CONSTANTS[name]
        if name == "None":
            return None
        if name.lower() == "nan":
            raise ModelError("a value is NaN; give it a number")
        if name in vocabulary.MODELS:
            raise ModelError(f"{name} needs its arguments, as in {name}(...)")
        if not re.fullmatch(r"[A-Za-z]\w{0,39}", name):
            raise ModelError(
                f"{name[:40]!r} is not allowed as a name; start with a letter, and keep it short"
            )
        return self._meaning(name)

    def _Dict(self, node: ast.Dict, depth: int) -> dict[object, Any]:
        """The states of an automaton, each with its law or its list of (event, next state)."""

        def move(item: ast.expr) -> tuple[sp.Basic, object]:
            if not (isinstance(item, ast.Tuple | ast.List) and len(item.elts) == 2):
                raise ModelError(f"{self._text(item)!r} is no move; write (event, next state)")
            return self._scalar(item.elts[0], depth), self._state(item.elts[1])

        return {
            self._state(key or value): list(map(move, value.elts))
            if isinstance(value, ast.List | ast.Tuple)
            else self.read(value, depth)
            for key, value in zip(node.keys, node.values, strict=True)
        }

    def _state(self, node: ast.expr) -> object:
        if _plain_name(node) == "None":
            return None
        if isinstance(node, ast.Tuple):
            return tuple(map(self._state, node.elts))
        if isinstance(node, ast.Constant) and isinstance(node.value, str | int):
            return node.value.replace(_ESCAPE, "") if isinstance(node.value, str) else node.value
        raise ModelError(
            f"{self._text(node)!r} is no state; write text in quotes, a number or None"
        )

    def _List(self, node: ast.List | ast.Tuple | ast.Set, depth: int) -> Any:
        items = [self.read(item, depth) for item in node.elts]
        return tuple(items) if isinstance(node, ast.Tuple) else items

    _Tuple = _Set = _List

    def _UnaryOp(self, node: ast.UnaryOp, depth: int) -> Any:
        value = self._scalar(node.operand, depth)
        return (
            -value
            if isinstance(node.op, ast.USub)
            else value
            if isinstance(node.op, ast.UAdd)
            else sp.Not(value)
        )

    def _BoolOp(self, node: ast.BoolOp, depth: int) -> Any:
        return (sp.And if isinstance(node.op, ast.And) else sp.Or)(
            *(self._scalar(v, depth) for v in node.values)
        )

    def _Compare(self, node: ast.Compare, depth: int) -> Any:
        sides = [self._scalar(side, depth) for side in (node.left, *node.comparators)]
        pairs = zip(node.ops, sides, sides[1:], strict=False)
        return sp.And(*(_RELATIONS[type(op)](a, b, evaluate=False) for op, a, b in pairs))

    def _BinOp(self, node: ast.BinOp, depth: int) -> Any:
        # A long sum is a deep tree on its left side; that is length, not nesting.
        steps = []
        left: ast.expr = node
        while isinstance(left, ast.BinOp):
            steps.append(left)
            left = left.left
        value = self.read(left, depth)
        for step in reversed(steps):
            value = self._apply(step, value, self.read(step.right, depth))
        return value

    def _apply(self, node: ast.BinOp, left: Any, right: Any) -> Any:
        kind = type(node.op)
        if isinstance(left, list):  # [0]*99 and [0.5, 0.5] + [0]*99, as in Python
            if (
                kind is ast.Add
                and isinstance(right, list)
                and _size(left) + _size(right) <= limits.TEXT_LENGTH
            ):
                return left + right
            if (
                kind is ast.Mult
                and isinstance(right, sp.Integer)
                and 0 <= right * max(_size(left), 1) <= limits.TEXT_LENGTH
            ):
                return left * int(right)
        if kind in _JOINS and isinstance(left, Rule) and isinstance(right, Rule):
            return _JOINS[kind](left, right)
        if not all(
            isinstance(side, sp.Basic) and not isinstance(side, sp.Lambda) for side in (left, right)
        ):
            raise ModelError(
                f"{self._text(node)!r} does arithmetic on what is no number or formula, or is "
                "too long a list"
            )
        if kind is ast.Pow:
            guards.check_power(left, right)
            return left**right
        if kind in (ast.BitAnd, ast.BitOr):
            return (sp.And if kind is ast.BitAnd else sp.Or)(left, right)
        if kind not in _BINARY:
            raise ModelError(f"the operator in {self._text(node)!r} is not allowed; use + - * / ^")
        if kind is ast.Div and right == 0:
            raise ModelError(f"{self._text(node)!r} divides by zero")
        value = _BINARY[kind](left, right)
        guards.check_power(value, sp.S.One)
        return value

    def _Attribute(self, node: ast.Attribute, depth: int) -> Any:
        if (variable := vocabulary.SHOCK.get(self._text(node))) is not None:
            return variable
        return self._member(node, vocabulary.PROPERTIES, depth)

    def _member(self, node: ast.Attribute, allowed: Iterable[str], depth: int) -> Any:
        owner = self.read(node.value, depth)
        known = [
            name for name in allowed if isinstance(owner, Model) and hasattr(type(owner), name)
        ]
        if node.attr not in known:
            raise ModelError(
                f"{node.attr[:40]!r} is not available here{_suggestion(node.attr, known)}"
            )
        return getattr(owner, node.attr)

    def _Call(self, node: ast.Call, depth: int) -> Any:
        name = self._text(node.func)
        if (
            isinstance(node.func, ast.Attribute)
            and self._text(node.func.value) not in vocabulary.MODELS
        ):
            function = self._member(node.func, vocabulary.METHODS, depth)
        elif (function := vocabulary.CALLABLE.get(name)) is None:
            raise ModelError(
                f"{name!r} is no known function or model{_suggestion(name, vocabulary.CALLABLE)}"
            )
        reader = self
        if name in ("Sum", "Product"):
            indices = {
                a.elts[0].id
                for a in node.args[1:]
                if isinstance(a, ast.Tuple) and a.elts and isinstance(a.elts[0], ast.Name)
            }
            reader = self._binding({index: sp.Symbol(index, integer=True) for index in indices})
        elif name in ("Lambda", "Integral", "Limit") and node.args:
            places = (
                node.args[:1] if name == "Lambda" else node.args[1 : 2 if name == "Limit" else None]
            )
            letters = (_plain_name(getattr(place, "elts", [place])[0]) for place in places)
            bound = [n for n in letters if n and not isinstance(self._meaning(n), sp.Symbol)]
            reader = self._binding({n: sp.Dummy(n, positive=True) for n in bound})
        arguments = [reader.read(argument, depth) for argument in node.args]
        options = {
            (k.arg or "**").removeprefix(_ESCAPE): self.read(k.value, depth) for k in node.keywords
        }
        return vocabulary.call(name.rpartition(".")[2], function, arguments, options)

    def _binding(self, values: dict[str, sp.Symbol]) -> _Reader:
        def meaning(name: str) -> Any:
            return values[name] if name in values else self._meaning(name)

        return _Reader(self._source, meaning, self._conditions)


def _size(value: Any) -> int:
    return sum(map(_size, value)) + (not value) if isinstance(value, list | tuple) else 1


def _suggestion(name: str, known: Iterable[str]) -> str:
    by_case = {candidate.lower(): candidate for candidate in known}
    close = difflib.get_close_matches(name.lower(), by_case, 1)
    return (
        f"; did you mean {by_case[close[0]]}?" if close else "; docs/command-line.md lists what is"
    )
