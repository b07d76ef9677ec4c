"""Transforms in the terms that `InverseLaplace` inverts: the way to sums of any times."""

from __future__ import annotations

import sympy as sp

from symshock.algebra.rational import TooLarge
from symshock.distributions.distribution import Distribution
from symshock.distributions.pieces import Piece
from symshock.errors import UnsupportedError
from symshock.functions.base import bound_variable
from symshock.functions.chains import Chain, exact_resolvent, unit
from symshock.functions.matrix_forms import mittag_leffler_form
from symshock.functions.mittag_leffler import fold_erfc
from symshock.functions.transforms import Transform


def delayed_transform(law: Distribution, s: sp.Symbol, low: sp.Expr = sp.S.Zero) -> sp.Expr:
    """E[exp(-s X); X > low], as delays times transforms that hold no delay."""
    if law.fractional_order == 1:
        return _phase_type_from(law, low, s)
    total = sp.S.Zero
    for piece in law.pieces():
        start, end = piece.clipped(low, sp.oo)
        total += _onwards(piece, start, s) - _onwards(piece, end, s)
    return total


def _phase_type_from(law: Distribution, start: sp.Expr, s: sp.Symbol) -> sp.Expr:
    if start is sp.oo:
        return sp.S.Zero
    phases = law.phases
    if start == 0:
        return rational_resolvent(phases, s)
    total = sp.S.Zero
    for j in range(n := phases.matrix.rows):
        there = mittag_leffler_form(1, 1, start, phases.with_column(unit(n, j)))
        total += there * rational_resolvent(Chain(unit(n, j).T, *phases.args[1:]), s)
    return sp.exp(-start * s) * total


def rational_resolvent(chain: Chain, u: sp.Expr) -> sp.Expr:
    """row (u I - A)^-1 column as a quotient of polynomials, however long."""
    try:
        field, ratio = exact_resolvent(chain)
    except TooLarge:
        raise UnsupportedError("the model is too large for this; give its symbols values") from None
    return field.factored(ratio).xreplace({field.variables[0]: u})


def _onwards(piece: Piece, start: sp.Expr, s: sp.Symbol) -> sp.Expr:
    """The integral of exp(-s x) times the piece's formula over all x > start."""
    if start is sp.oo:
        return sp.S.Zero
    x = bound_variable("v", start, piece.formula, positive=True)
    shifted = fold_erfc(piece.formula(x)).xreplace({x: x + start})
    if shifted.is_polynomial(x):
        terms = sp.Poly(shifted, x).terms()
        image = sp.Add(*(c * sp.factorial(n) / s ** (n + 1) for (n,), c in terms))
    else:
        image = Transform(sp.Lambda(x, shifted), s)
    return sp.exp(-start * s) * image
