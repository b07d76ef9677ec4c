"""The leading term of row * E_{alpha,beta}(x A) * column as x tends to 0 or to infinity."""

from __future__ import annotations

import sympy as sp

from symshock.algebra.partial_fractions import polynomial_of
from symshock.algebra.rational import TooLarge, degree
from symshock.functions.chains import Representation, U, exact_resolvent
from symshock.functions.matrix_forms import MittagLefflerForm, resolvent_form
from symshock.functions.scalar_forms import Taylor, spectral_terms

_LARGEST_DEGREE = 150


def leading_term_at_zero(form: MittagLefflerForm) -> sp.Expr | None:
    """From the first moment row A^k column that does not vanish."""
    try:
        field, ratio = exact_resolvent(form.chain)
    except TooLarge:
        return None
    if not ratio:
        return sp.S.Zero
    k = degree(ratio.denominator) - degree(ratio.numerator) - 1
    moment = polynomial_of(ratio.numerator)[-1] / polynomial_of(ratio.denominator)[-1]
    term = field.factored(moment) * form.x**k / sp.gamma(form.alpha * k + form.beta)
    return None if term == 0 else term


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
    if not all(entry.is_Rational for entry in chain.entries()):
        return None
    field, ratio = exact_resolvent(chain)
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
