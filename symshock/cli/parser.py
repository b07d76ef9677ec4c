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
from symshock.cli import vocabulary
from symshock.distributions.model import Model
from symshock.errors import ModelError, SymshockError
from symshock.output.typesetting import greek_name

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
_LARGEST_BITS = 3.33 * limits.NUMBER_DIGITS


def normalise(text: str) -> str:
    """Text pasted from a PDF, as ASCII."""
    text = re.sub(f"[{_SUPERSCRIPTS}]+", lambda match: f"^({match[0]})", text)
    text = "".join(
        _PASTED.get(c, c)
        for c in unicodedata.normalize("NFKC", text)
        if unicodedata.category(c) != "Cf"
    )
    return " ".join("".join(greek_name(c) or c for c in text).split())


def parse(
    text: str, name: str = "the model", *, real: Iterable[str] = (), whole: Iterable[str] = ()
) -> Any:
    """The object that `text` spells. Free names are positive symbols, unless `real` or `whole`."""
    if len(text) > limits.TEXT_LENGTH:
        raise ModelError(f"{name} has {len(text)} characters; the limit is {limits.TEXT_LENGTH}")
    source = re.sub(r"\b[A-Za-z]+\b", _escape_keyword, normalise(text))
    if not source:
        raise ModelError(f"{name} is empty")
    if not source.isascii():
        raise ModelError(
            f"{name} holds the character {next(c for c in source if not c.isascii())!r}; remove it"
        )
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
    try:
        return _Reader(source, set(real), set(whole)).read(tree.body, 0)
    except SymshockError:
        raise
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        NotImplementedError,
        RecursionError,
        TypeError,
        ValueError,
        sp.BasePolynomialError,
        sp.PoleError,
    ) as error:
        # SymPy refuses ill-formed arguments in many ways.
        raise ModelError(
            f"cannot build {name}: {' '.join(str(error).split())[:160] or type(error).__name__}"
        ) from None


def _escape_keyword(match: re.Match[str]) -> str:
    return (
        _ESCAPE + match[0]
        if keyword.iskeyword(match[0]) and match[0] not in ("and", "or", "True")
        else match[0]
    )


class _Reader:
    def __init__(self, source: str, real: set[str], whole: set[str]) -> None:
        self._source, self._real, self._whole = source, real, whole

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
        if name in vocabulary.CONSTANTS:
            return vocabulary.CONSTANTS[name]
        if name.lower() == "nan":
            raise ModelError("a value is NaN; give it a number")
        if name in vocabulary.MODELS:
            raise ModelError(f"{name} needs its arguments, as in {name}(...)")
        if not re.fullmatch(r"[A-Za-z]\w{0,39}", name):
            raise ModelError(
                f"{name[:40]!r} is not allowed as a name; start with a letter, and keep it short"
            )
        assumptions = (
            {"integer": True}
            if name in self._whole
            else {"real" if name in self._real else "positive": True}
        )
        return sp.Symbol(name, **assumptions)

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
        if not all(
            isinstance(side, sp.Basic) and not isinstance(side, sp.Lambda) for side in (left, right)
        ):
            raise ModelError(
                f"{self._text(node)!r} does arithmetic on what is no number or formula, or is "
                "too long a list"
            )
        if kind is ast.Pow:
            vocabulary.check_power(left, right)
            return left**right
        if kind in (ast.BitAnd, ast.BitOr):
            return (sp.And if kind is ast.BitAnd else sp.Or)(left, right)
        if kind not in _BINARY:
            raise ModelError(f"the operator in {self._text(node)!r} is not allowed; use + - * / ^")
        if kind is ast.Div and right == 0:
            raise ModelError(f"{self._text(node)!r} divides by zero")
        value = _BINARY[kind](left, right)
        vocabulary.check_power(value, sp.S.One)
        return value

    def _Attribute(self, node: ast.Attribute, depth: int) -> Any:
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
            reader = _Reader(self._source, self._real, self._whole | indices)
        arguments = [reader.read(argument, depth) for argument in node.args]
        options = {
            (k.arg or "**").removeprefix(_ESCAPE): self.read(k.value, depth) for k in node.keywords
        }
        return vocabulary.call(name.rpartition(".")[2], function, arguments, options)


def _size(value: Any) -> int:
    return sum(map(_size, value)) + (not value) if isinstance(value, list | tuple) else 1


def _suggestion(name: str, known: Iterable[str]) -> str:
    by_case = {candidate.lower(): candidate for candidate in known}
    close = difflib.get_close_matches(name.lower(), by_case, 1)
    return (
        f"; did you mean {by_case[close[0]]}?" if close else "; docs/command-line.md lists what is"
    )
