"""Compose a resolvent with a quotient, keeping the quotient's own factors whole."""

from __future__ import annotations

import sympy as sp

from symshock.algebra.rational import Field, Ratio, TooLarge, coefficients, factor, factorize

_LARGEST_PRINTED = 700
_SHORT = 12


def at_reciprocal(field: Field, ratio: Ratio, top: sp.Expr, bottom: sp.Expr) -> sp.Expr:
    """ratio(bottom/top) as a product of factors. May raise `TooLarge`.

    With top/bottom = rate^n/(rate + u)^n each factor stays a short sum in powers of rate + u,
    where multiplying out would give a polynomial of the composed degree.
    """
    if len(ratio) > _LARGEST_PRINTED + 4 * int(ratio.denominator.degrees()[0]):
        raise TooLarge
    result, top_power = sp.S.One, 0
    for polynomial, side in zip(ratio.parts, (1, -1), strict=True):
        unit, factors = factorize(polynomial)
        result *= field.factored(field.constant(unit)) ** side
        for irreducible, multiplicity in factors:
            weights = [field.factored(Ratio(c)) for c in coefficients(irreducible)]
            n = len(weights) - 1
            whole = sp.Add(*(c * bottom**i * top ** (n - i) for i, c in enumerate(weights)))
            if n * sp.count_ops(bottom) <= _SHORT or not (top / bottom).free_symbols:
                whole = min(factor(whole), whole, key=sp.count_ops)
            result *= whole ** (side * multiplicity)
            top_power -= side * multiplicity * n
    return result * top**top_power
