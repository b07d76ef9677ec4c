"""The leading term of row * E_{alpha,beta}(x A) * column as x tends to 0 or to infinity."""

from __future__ import annotations

import sympy as sp

from symshock.algebra.partial_fractions import polynomial_of
from symshock.algebra.rational import TooLarge, degree, factor
from symshock.functions.chains import (
    Chain,
    Compound,
    Representation,
    U,
    exact_resolvent,
    resolvent_at_any_cost,
)
from symshock.functions.matrix_forms import MittagLefflerForm, resolvent_form
from symshock.functions.scalar_forms import Taylor, spectral_terms

_LARGEST_DEGREE = 150


def first_moment(chain: Representation) -> tuple[int, sp.Expr]:
    """The least k at which row A^k column is not zero, and its value; (0, 0) if there is none.

    May raise `TooLarge`.
    """
    if isinstance(chain, Compound) and chain.is_bulky:  # h(u) g(u)^j for the first weight j
        (h, head), (g, gap), (j, weight) = map(
            first_moment, (chain.head, chain.gap, chain.weight_chain())
        )
        return h + j * (g + 1), head * weight * gap**j
    if isinstance(chain, Chain) and chain.is_bulky:
        row, matrix, column = chain.args
        for k in range(chain.order):
            if (moment := factor((row * column)[0, 0])) != 0:
                return k, moment
            column = (matrix * column).applyfunc(factor)
        return 0, sp.S.Zero
    field, ratio = exact_resolvent(chain)
    if not ratio:
        return 0, sp.S.Zero
    top, bottom = (polynomial_of(part)[-1] for part in ratio.parts)
    return degree(ratio.denominator) - degree(ratio.numerator) - 1, field.factored(top / bottom)


def leading_term_at_zero(form: MittagLefflerForm) -> sp.Expr | None:
    """From the first moment row A^k column that does not vanish."""
    try:
        k, moment = first_moment(form.chain)
    except TooLarge:
        return None
    term = moment * form.x**k / sp.gamma(form.alpha * k + form.beta)
    return None if term == 0 and moment != 0 else term


def leading_term_at_infinity(form: MittagLefflerForm) -> sp.Expr | None:
    """For a subgenerator A: a power of x if alpha < 1, and else the slowest exponential."""
    alpha, beta, x, chain = form.args
    if alpha == 1:
        return dominant_term(chain, form.taylor) if beta == 1 else None
    for k in (1, 2):  # -A^-k x^-k / Gamma(beta - alpha k)
        if (weight := 1 / sp.gamma(beta - alpha * k)) != 0:
            term = (-1) ** (k + 1) * resolvent_form(chain, sp.S.Zero, k) * weight / x**k
            return None if term == 0 or term.has(sp.zoo) else term
    return None


def dominant_term(chain: Representation, taylor: Taylor) -> sp.Expr | None:
    """The highest term at the rightmost pole, which is real by Perron and Frobenius."""
    terms = spectral_terms(chain)
    if terms is None:
        return _by_root_isolation(chain, taylor)
    real = [term for term in terms if not term.eigenvalue.has(sp.I)]
    if not real:
        return None
    eigenvalues = list(dict.fromkeys(term.eigenvalue for term in real))
    branches = []
    for eigenvalue in eigenvalues:
        weight, _, j = max((t for t in real if t.eigenvalue == eigenvalue), key=lambda t: t[2])
        slowest = sp.And(
            *(_exceeds(eigenvalue, other) for other in eigenvalues if other != eigenvalue)
        )
        branches.append((weight * taylor(eigenvalue, j), slowest))
    return sp.Piecewise(*branches)


def _exceeds(left: sp.Expr, right: sp.Expr) -> sp.Basic:
    gap = sp.factor_terms(sp.expand_mul(left - right))
    # Of the two roots of a quadratic, the one with +sqrt is the larger.
    roots = {p: sp.Dummy(positive=True) for p in gap.atoms(sp.Pow) if p.exp == sp.S.Half}
    settled = gap.xreplace(roots) > 0
    return settled if settled in (sp.true, sp.false) else gap > 0


def _by_root_isolation(chain: Representation, taylor: Taylor) -> sp.Expr | None:
    if not chain.is_numeric or (chain.is_bulky and chain.order > _LARGEST_DEGREE):
        return None
    field, ratio = resolvent_at_any_cost(chain)
    if not ratio or degree(ratio.denominator) > _LARGEST_DEGREE:
        return None
    u = sp.Symbol("u")
    numerator, denominator = (sp.Poly(field.expanded(p).xreplace({U: u}), u) for p in ratio.parts)
    roots = denominator.real_roots(multiple=False, radicals=False)
    if not roots:
        return None
    root, order = roots[-1]
    weight = numerator.as_expr() / denominator.diff((u, order)).as_expr() * sp.factorial(order)
    return weight.xreplace({u: root}) * taylor(root, order - 1)
