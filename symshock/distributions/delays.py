"""Chains with delays, made ready for the kernels: matrices of balls, and units."""

from __future__ import annotations

import math
from collections.abc import Sequence

import sympy as sp
from flint import arb, arb_mat, ctx, fmpq

from symshock.evaluation.compiler import program
from symshock.numeric.path_volumes import Ruler

_LARGEST_MULTIPLE = 10**6  # so that no sum of them overflows a digit of a code


def balls(matrix: sp.MatrixBase) -> arb_mat:
    result = arb_mat(*matrix.shape)
    for index, entry in matrix.todok().items():
        result[index] = program(entry)()
    return result


def lattice(cuts: Sequence[sp.Expr]) -> tuple[list[sp.Expr], list[int]]:
    """Units of which the cuts are small whole multiples, and a `Ruler`'s code for each cut."""

    def unit_of(group: list[sp.Expr]) -> sp.Expr | None:
        ratios = [cut / group[0] for cut in group]
        if not all(ratio.is_Rational for ratio in ratios):
            return None
        parts = math.lcm(*(ratio.q for ratio in ratios))
        return group[0] / parts if max(ratios) * parts <= _LARGEST_MULTIPLE else None

    groups: list[list[sp.Expr]] = []
    for cut in cuts:
        if (group := next((g for g in groups if unit_of([*g, cut]) is not None), None)) is None:
            groups.append(group := [])
        group.append(cut)
    units = list(map(unit_of, groups))
    codes = {
        cut: Ruler.code(i, int(cut / units[i])) for i, group in enumerate(groups) for cut in group
    }
    return units, [codes[cut] for cut in cuts]


def horizon_of(t: arb) -> fmpq:
    """A power of 2 at or above t, so that neighbouring times share their tables."""
    return fmpq(2) ** int((t.log() / arb.const_log2()).upper().ceil().unique_fmpz())


def is_negligible(x: arb) -> bool:
    """Whether x may be as small as rounding. It ends a series, and x then enters its bound."""
    return not x.abs_lower() > arb(2) ** (8 - ctx.prec)
