"""What a manuscript has said so far: its models, its notation and the ranges of its letters."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from symshock import limits
from symshock.distributions.model import Model
from symshock.errors import ModelError, SymshockError, UnsupportedError
from symshock.reading import domains
from symshock.reading.arithmetic import Value
from symshock.reading.context import Context
from symshock.reading.formulas import Reader
from symshock.reading.layout import lay_out
from symshock.reading.lone_formulas import letter_patterns, value_definitions, written_definition
from symshock.reading.nodes import Node, Row, written
from symshock.reading.notation import (
    INDICES,
    Definition,
    best_match,
    check_pattern,
    is_pattern,
    parameters_of,
)
from symshock.reading.python_syntax import PythonText, in_either_syntax, normalise
from symshock.reading.sources import Directive
from symshock.reading.tokens import Place, Source, Undefined, Unreadable, tokenize
from symshock.verification.budget import Budget, OutOfTime

_FORMS = "write `where CONDITIONS`, `NAME = MODEL` or `NOTATION := VALUE`"
_MODEL_STEPS = 500


class Bindings:
    def __init__(self, functions: Collection[str]) -> None:
        self.conditions: list[sp.Basic] = []
        self.definitions: list[Definition] = []
        self.counts: set[str] = set()
        self.declared: set[str] = set()
        self.required: dict[str, tuple[sp.Basic, ...]] = {}
        self.commented: set[Row] = set()
        """The notation that a comment binds, which a display does not rebind."""
        self._functions = functions
        self._models: dict[str, tuple[PythonText, dict[str, Any]]] = {}

    def reader(self, conditions: Sequence[sp.Basic] = (), counts: Collection[str] = ()) -> Reader:
        symbols = domains.symbols_for(conditions, {*self.counts, *counts})
        declared = self.declared | domains.names(conditions)
        return Reader(
            tuple(self.definitions),
            symbols,
            self._functions,
            declared,
            set(self._models),
            strict=True,
        )

    def obey(self, directive: Directive) -> None:
        """A faulty comment stops the run: the verdicts after it would rest on a guess."""
        try:
            self._obey(directive)
        except ModelError as error:
            reason = error.reason if isinstance(error, Unreadable) else error
            raise ModelError(f"{directive.place}: {reason}") from None

    def _obey(self, directive: Directive) -> None:
        def row(text: str) -> Row:
            if len(text) > limits.TEXT_LENGTH:
                raise ModelError(f"the comment is longer than {limits.TEXT_LENGTH} characters")
            tokens = tokenize(Source(directive.place.source.name, text.replace("$", "")))
            placed = (t._replace(place=t.place._replace(line=directive.place.line)) for t in tokens)
            if not (found := lay_out(directive.macros.expanded(placed))):
                raise ModelError(f"a part of this comment is empty; {_FORMS}")
            return found

        text = re.sub(r"\s%.*", "", directive.text)
        notation, is_definition, body = (part.strip() for part in text.partition(":="))
        if match := re.match(r"where\b(.*)", text):
            plain = re.sub(
                r"(?<![\\\w])(alpha|beta|gamma|delta|lambda|theta|mu|nu|tau|rho|sigma)(?![A-Za-z])",
                r"\\\1",
                match[1],
            )
            self.assume(domains.stated(self.reader(), row(plain)))
        elif is_definition:
            pattern, python = row(notation), in_either_syntax(body, "the value")
            if python is None:
                self.define(pattern, row(body))
            else:
                self._bind([pattern], python)
            self.commented.add(pattern)
        elif match := re.fullmatch(r"\\?(\w+)(?:_\{(\w+)\})?\s*=(?!=)(.+)", text):
            name = normalise(match[1]) + (f"_{match[2]}" if match[2] else "")
            if (python := in_either_syntax(match[3], name)) is None:
                self.define(letter_patterns(name)[0], row(match[3]))
            else:
                self._name(name, python, directive.place)
        else:
            raise ModelError(f"this comment says nothing that is known; {_FORMS}")

    def assume(self, conditions: list[sp.Basic]) -> None:
        self.conditions = domains.merged(self.conditions, conditions)
        self.declared |= domains.names(conditions)

    def define(self, pattern: Row, body: Row) -> None:
        self.definitions.append(written_definition(pattern, body, tuple(self._models)))

    def try_to_define(self, pattern: Row, body: Row, timeout: float) -> Unreadable | None:
        """Define the notation if its body can be read; or else give the reason."""
        try:
            definition = written_definition(pattern, body, tuple(self._models))
            reader = self.reader(self.conditions, set(definition.parameters) & set(INDICES))
            Budget(timeout).run(lambda: reader.value(body, pattern[0]))
        except Unreadable as error:
            return error
        except (SymshockError, OutOfTime):
            pass  # the displays that use it will say what is wrong
        self.definitions.append(definition)
        return None

    def is_new(self, row: Row) -> bool:
        """Whether it is notation that has no meaning yet."""
        if not is_pattern(row) or row[0].name in self.declared:
            return False
        try:
            value = self.reader(self.conditions).value(row, row[0])
            return isinstance(value, sp.Symbol) and not best_match(self.definitions, row, 0)
        except SymshockError as error:
            return isinstance(error, Undefined)

    def withdraw(self, pattern: Row) -> None:
        """The text gave this notation a meaning that is unknown to us; an older one is void."""

        def meaning(context: Context) -> Value:
            raise Undefined(pattern[0].place, written(pattern))

        self.definitions.append(
            Definition(pattern, parameters_of(pattern, INDICES, self._models), meaning)
        )

    def _note(self, python: PythonText, parameters: Collection[str] = ()) -> None:
        self.counts |= python.counts - set(parameters)
        self.declared |= python.names - self._models.keys() - set(parameters)
        matrices = {
            name: matrix for name, matrix in python.matrices.items() if not self._is_defined(name)
        }
        self.definitions += value_definitions(matrices)

    def _is_defined(self, name: str) -> bool:
        return any(best_match(self.definitions, pattern, 0) for pattern in letter_patterns(name))

    def _name(self, name: str, python: PythonText, place: Place) -> None:
        self._note(python)
        models = dict(self._models)
        try:
            value = self._value(python, models, self.reader(self.conditions), place)
        except UnsupportedError:  # the displays that need it will say so
            value = None
        if isinstance(value, sp.Expr | list):
            self._bind(letter_patterns(name), python)
        else:
            self._models[name] = python, models
            self.required[name] = value.conditions if isinstance(value, Model) else ()

    def _bind(self, patterns: list[Row], python: PythonText) -> None:
        check_pattern(patterns[0])
        parameters, models = parameters_of(patterns[0], python.names, self._models), self._models
        self._note(python, parameters)
        place = patterns[0][0].place

        def meaning(context: Context) -> Value:
            for name in python.counts | python.orders:
                if isinstance(count := context.scope.get(name), sp.Symbol):
                    context.notes.counts.add(count.name)
            value = self._value(python, models, context, place)
            if isinstance(value, list):
                value = sp.ImmutableMatrix(
                    value if value and isinstance(value[0], list) else [value]
                )
            if not isinstance(value, sp.Expr | sp.MatrixBase) or isinstance(value, sp.Lambda):
                raise ModelError("notation must be bound to a formula, such as L.mean()")
            return sp.ImmutableMatrix(value) if isinstance(value, sp.MatrixBase) else value

        self.definitions += [Definition(pattern, parameters, meaning) for pattern in patterns]

    def _value(
        self, python: PythonText, models: dict[str, Any], context: Context, place: Place
    ) -> Any:
        """Models are built anew for each use, from the symbols and the values in force there."""

        def meaning(name: str) -> Any:
            if name in context.scope:
                return context.scope[name]
            if name in models:
                context.spend(_MODEL_STEPS, place)
                text, earlier = models[name]
                return self._value(text, earlier, context, place)
            for pattern in letter_patterns(name):
                if best_match(context.definitions, pattern, 0) and name not in context.models:
                    return replace(context, depth=context.depth + 1).value(
                        pattern, Node("sign", "", place)
                    )
            context.notes.bare.add(name)
            return sp.E if name == "e" else context.symbol(name)

        return python.value(meaning, context.notes.conditions)
