"""Whether an expression is continuous wherever it is defined, so that claims pass to limits."""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp

from symshock.functions.hyperu import hyperu
from symshock.functions.matrix_forms import Form
from symshock.functions.mittag_leffler import MittagLefflerFamily
from symshock.verification.calculus import OPERATIONS, never_zero
from symshock.verification.regions import Region
from symshock.verification.signs import signs_of

_CONVENTIONS = (sp.binomial, sp.RisingFactorial, sp.FallingFactorial)
_MEROMORPHIC: tuple[type[sp.Expr], ...] = (sp.exp, sp.gamma, sp.factorial, sp.beta)
_MEROMORPHIC += (sp.erf, sp.erfc, sp.erfi, sp.harmonic)
_MEROMORPHIC += (sp.sin, sp.cos, sp.tan, sp.cot, sp.sinh, sp.cosh, sp.tanh, sp.coth)
_UNCUT: tuple[type[sp.Expr], ...] = (sp.Add, sp.Mul, sp.Abs, sp.re, sp.im, MittagLefflerFamily)
_UNCUT += (*_MEROMORPHIC, *_CONVENTIONS)
_ALONG_THE_REALS: tuple[type[sp.Expr], ...] = (sp.Pow, sp.log, sp.Max, sp.Min)
_ALONG_THE_REALS += (sp.atan, sp.asin, sp.acos, sp.asinh, sp.atanh)
_ALONG_THE_REALS += (sp.loggamma, sp.polygamma, sp.zeta, sp.lowergamma, sp.uppergamma, sp.expint)
_ALONG_THE_REALS += (sp.Ei, sp.besseli, sp.besselj, sp.besselk, sp.hyper, hyperu)
"""A real argument cannot step off a branch cut."""


def is_continuous(expr: sp.Basic, region: Region, symbols: Iterable[sp.Symbol]) -> bool:
    """In these real symbols, at each point of the region where `expr` is defined."""
    moving, signs = set(symbols), signs_of(region)
    for _ in region.ranges:  # a symbol moves with the ends of its range
        moving |= {s for s, span in region.ranges.items() if span.free_symbols & moving}

    def moves(*parts: sp.Basic) -> bool:
        return any(part.free_symbols & moving for part in parts)

    def has_convention(node: sp.Expr) -> bool:
        """Such as 0^0, or a series that ends before its pole."""
        if node.is_Pow or isinstance(node, sp.besseli | sp.besselj):
            power = node.exp if node.is_Pow else node.order
            return moves(power) and not any(never_zero(part, region) for part in node.args)
        if isinstance(node, sp.zeta):  # a singular term of Hurwitz's series is left out
            return not all(a.is_positive for a in node.args[1:])
        if isinstance(node, sp.hyper):
            return moves(*node.args[:2]) and not all(b.is_positive for b in node.bq)
        return isinstance(node, _CONVENTIONS) and moves(node.args[1])

    def check(node: sp.Basic) -> bool:
        if node.is_Atom or not moves(node):
            return True
        if (
            isinstance(node, Form | sp.Tuple | sp.Lambda)
            or node.is_Matrix
            or not isinstance(node, sp.Expr)
        ):
            return not node.is_Boolean and all(map(check, node.args))
        if isinstance(node, sp.Sum | sp.Product):
            ends = [end for limits in node.limits for end in limits[1:]]
            finite = not (moves(*ends) or sp.Tuple(*ends).has(sp.oo, -sp.oo))
            return finite and _is_plain(node.function, moving)
        if not isinstance(node, _UNCUT + _ALONG_THE_REALS) or has_convention(node):
            return False
        if not (isinstance(node, _UNCUT) or (node.is_Pow and region.is_whole(node.exp))):
            argument = node.base if node.is_Pow else node.args[-1]
            if moves(argument) and (argument.has(*OPERATIONS) or not signs.is_real(argument)):
                return False
        return all(map(check, node.args))

    return check(expr)


def _is_plain(body: sp.Expr, moving: set[sp.Symbol]) -> bool:
    """Whether the symbols occur only in sums, products, whole powers and exponentials."""
    if body.is_Atom or not body.free_symbols & moving:
        return True
    plain = body.is_Add or body.is_Mul or isinstance(body, sp.exp | sp.gamma)
    plain = plain or (body.is_Pow and bool(body.exp.is_integer))
    return plain and all(_is_plain(part, moving) for part in body.args)
