"""`from_latex`: one formula, relation or matrix."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from symshock import limits
from symshock.algebra.exact import exact, exact_matrix, without_floats
from symshock.errors import ModelError
from symshock.reading import arithmetic, conditions
from symshock.reading.arithmetic import Value
from symshock.reading.context import Context, blaming
from symshock.reading.formulas import Reader
from symshock.reading.layout import lay_out
from symshock.reading.letters import applied_letters, plain_letters
from symshock.reading.macros import Macros
from symshock.reading.nodes import RELATIONS, Node, Row, has_sign, names_in, split_at
from symshock.reading.notation import Definition, check_pattern, is_pattern, parameters_of
from symshock.reading.spelling import GREEK
from symshock.reading.tokens import Place, Source, Token, Unreadable, tokenize

_DELIMITERS = ((r"\[", r"\]"), (r"\(", r"\)"), ("$", "$"), ("$", "$"))


def from_latex(text: str, define: Mapping[str, Any] | None = None) -> sp.Basic:
    r"""The SymPy expression, relation or matrix that LaTeX spells. Free symbols are positive.

    `define` maps notation, in LaTeX, to a value, a `Lambda`, or more LaTeX. What is ambiguous is a
    `ModelError` with the place and the cure. A comparison is never evaluated.

    >>> import sympy as sp
    >>> from symshock import from_latex
    >>> from_latex(r"\frac{1-p^k}{\lambda(1-p)p^k}")
    (1 - p**k)/(lambda*p**k*(1 - p))
    >>> t = sp.Symbol("t", positive=True)
    >>> from_latex(r"-\bar F'(2)", define={r"\bar F": sp.Lambda(t, sp.exp(-t))})
    exp(-2)
    """
    if define is not None and not isinstance(define, Mapping):
        raise ModelError(r"define must be a dict, such as {'q': 1 - p, r'\bar F': Lambda(t, ...)}")
    definitions = [_definition(key, value) for key, value in (define or {}).items()]
    return read_formula(row_of(text, "text"), Reader(definitions))


def row_of(text: object, name: str) -> Row:
    if not isinstance(text, str):
        raise ModelError(f"{name} must be a string of LaTeX, not {type(text).__name__}")
    if len(text) > limits.TEXT_LENGTH:
        raise ModelError(f"{name} has {len(text)} characters; the limit is {limits.TEXT_LENGTH}")
    if control := next((c for c in text if c in "\a\b\f\v"), None):
        raise ModelError(f'{name} holds the control character {control!r}; write it as r"..."')
    for lost, command in (("\t", "imes heta ext au ilde anh frac"), ("\r", "ho ight floor ceil")):
        if any(lost + rest in text for rest in command.split()):
            raise ModelError(f'{name} holds the control character {lost!r}; write it as r"..."')
    tokens = [t for t in Macros().expanded(tokenize(Source("", text))) if t.text[0] != "%"]
    if not (row := lay_out(_undelimited(tokens))):
        raise ModelError(f"{name} is empty")
    return row


def _undelimited(tokens: list[Token]) -> list[Token]:
    tokens = (
        tokens[:-1]
        if tokens and tokens[-1].text in ".,;" and tokens[0].text in ("$", r"\[", r"\(")
        else tokens
    )
    for pair in _DELIMITERS:
        if len(tokens) > 1 and (tokens[0].text, tokens[-1].text) == pair:
            tokens = tokens[1:-1]
    return tokens


def read_formula(row: Row, reader: Reader) -> sp.Basic:
    """A formula may be followed by the definitions of its own letters."""
    clauses = [clause for clause in split_at(row, conditions.is_break)[0] if clause]
    if not clauses:
        raise Unreadable(row[0].place, "a formula is missing here")
    main, *others = clauses
    functions, numbers = applied_letters([row]), plain_letters(row)
    reader = replace(reader, functions={*reader.functions, *functions}, declared=numbers)
    if others and not has_sign(row, "=", ":=") and all(has_sign(c, *RELATIONS) for c in clauses):
        return reader.condition(row, row[0])
    for clause in others:
        used = {
            n.partition("_")[0] for other in clauses if other is not clause for n in names_in(other)
        }
        if (definition := _local_definition(clause)) is None or clause[0].text not in used:
            reason = "a second formula or a condition starts here; give one formula"
            raise Unreadable(clause[0].place, reason)
        reader = replace(reader, definitions=[*reader.definitions, definition])
    sides, signs = conditions.sides_of(main)
    if has_sign(main, r"\wedge", r"\vee") and signs[1:]:
        return reader.condition(main, main[0])
    with blaming(main[0]):
        values = [arithmetic.finished(reader.value(side, (signs or main)[0])) for side in sides]
        if any(value is sp.nan or value.has(sp.zoo) for value in values):
            raise ModelError("it has no value")
        links = map(conditions.comparison, signs, values, values[1:])
        return sp.And(*links) if signs else values[0]


def _local_definition(clause: Row) -> Definition | None:
    sides, signs = conditions.sides_of(clause)
    if len(signs) == 1 and signs[0].is_sign("=", ":=") and is_pattern(sides[0]) and sides[1]:
        return written_definition(sides[0], sides[1])
    return None


def written_definition(pattern: Row, body: Row, fixed: tuple[str, ...] = ()) -> Definition:
    check_pattern(pattern)
    parameters = parameters_of(pattern, names_in(body), fixed)
    return Definition(pattern, parameters, lambda context: context.value(body, pattern[0]))


def letter_patterns(name: str) -> list[Row]:
    """The ways to type a SymPy name: plain, and in bold."""
    place = Place(Source("", name), 0, 1, 1)
    letter, _, index = name.partition("_")
    parts = (
        re.findall(r"\d+|[A-Za-z]+", index)
        if "\\" + index in GREEK
        else re.findall(r"\d+|.", index)
    )
    sub = tuple(Node("number" if part.isdigit() else "letter", part, place) for part in parts)
    return [(Node("letter", letter + font, place, sub=sub or None),) for font in ("", "bold")]


def value_definitions(values: Mapping[str, sp.Basic]) -> list[Definition]:
    return [
        Definition(pattern, (), _in_scope(value))
        for name, value in values.items()
        for pattern in letter_patterns(name)
    ]


def _definition(key: object, value: Any) -> Definition:
    pattern = row_of(key, "a key of define")
    check_pattern(pattern)
    name = f"define[{key!r}]"
    if isinstance(value, str):
        return written_definition(pattern, row_of(value, name))
    if isinstance(value, sp.FunctionClass) and value.nargs.is_FiniteSet:
        variables = sp.symbols(f"x:{min(value.nargs)}", cls=sp.Dummy)
        value = sp.Lambda(variables, value(*variables))
    if isinstance(value, sp.Lambda):
        return _function(pattern, without_floats(value), name)
    if isinstance(value, list | tuple | sp.MatrixBase) or getattr(value, "ndim", 0) > 0:
        nested = isinstance(value, sp.MatrixBase) or (len(value) and hasattr(value[0], "__len__"))
        value = sp.ImmutableMatrix(exact_matrix(value if nested else [value], name))
    elif not isinstance(value, sp.MatrixExpr):
        value = exact(value, name)
    parameters = parameters_of(pattern, {str(s) for s in value.free_symbols}, ())
    return Definition(pattern, parameters, _in_scope(value))


def _in_scope(value: sp.Basic) -> Callable[[Context], Value]:
    def meaning(context: Context) -> Value:
        table = {s: context.scope[str(s)] for s in value.free_symbols if str(s) in context.scope}
        context.notes.bare.update(map(str, value.free_symbols))
        return value.subs(table, simultaneous=True) if table else value

    return meaning


def _function(pattern: Row, function: sp.Lambda, name: str) -> Definition:
    """The variables fill the pattern's letters in order. A bare name gets brackets for them."""
    wanted = len(function.variables)
    parameters = parameters_of(pattern, {str(x) for x in function.variables}, ())
    if len(parameters) < wanted:
        parameters = parameters_of(pattern, {n for n in names_in(pattern) if n.islower()}, ())
    if len(parameters) < wanted and not pattern[-1].is_bracket:
        place = pattern[0].place
        added = tuple(f"#{i}" for i in range(wanted - len(parameters)))
        inside = [n for x in added for n in (Node("sign", ",", place), Node("letter", x, place))]
        pattern, parameters = (
            (*pattern, Node("fence", "()", place, (tuple(inside[1:]),))),
            parameters + added,
        )
    if len(parameters) != wanted:
        raise ModelError(f"{name} has {wanted} variables, but its notation has {len(parameters)}")
    if set(parameters) == set(map(str, function.variables)):
        parameters = tuple(map(str, function.variables))

    def meaning(context: Context) -> Value:
        outer = {
            s: context.scope[str(s)]
            for s in function.free_symbols
            if str(s) in context.scope and str(s) not in parameters
        }
        table = dict(zip(function.variables, (context.scope[p] for p in parameters), strict=True))
        return function.expr.subs(outer | table, simultaneous=True)

    return Definition(pattern, parameters, meaning)
