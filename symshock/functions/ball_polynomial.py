"""A polynomial whose coefficients are balls, inside a transform that is about to be inverted."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import sympy as sp
from flint import arb

_SERIALS = itertools.count()


class _Coefficients(sp.Atom):
    is_commutative = True

    def __new__(cls, values: Sequence[arb]) -> _Coefficients:
        atom = sp.Atom.__new__(cls)
        atom.values, atom.serial = values, next(_SERIALS)
        return atom

    def _hashable_content(self) -> tuple[int]:
        return (self.serial,)


class BallPolynomial(sp.Expr):
    """The sum of coefficients[n] argument^n. It holds at one precision, and reaches no user."""

    is_commutative = True

    def __new__(cls, coefficients: Sequence[arb] | _Coefficients, argument: sp.Expr) -> sp.Expr:
        if not isinstance(coefficients, _Coefficients):
            coefficients = _Coefficients(coefficients)
        return sp.Expr.__new__(cls, coefficients, argument)

    coefficients = property(lambda self: self.args[0].values)
    argument = property(lambda self: self.args[1])
