"""Bounds of matrix forms whose power or count of renewals is the index of a sum.

They hold at complex times too, where a model's own majorant does not.
"""

from __future__ import annotations

import sympy as sp
from flint import acb, arb, fmpq

from symshock.algebra.exact import from_fmpq
from symshock.evaluation.expander import Expander, expands
from symshock.evaluation.expansions import Expansion
from symshock.evaluation.spectra import norms
from symshock.functions.chains import Chain, Compound
from symshock.functions.matrix_forms import MatrixForm, MittagLefflerForm
from symshock.numeric.balls import ball, precision
from symshock.numeric.prabhakar import prabhakar


def _is_count(expander: Expander, k: sp.Expr) -> bool:
    return bool(expander.ring.analytic and k.is_integer and k.is_nonnegative and expander.varies(k))


@expands(MatrixForm)
def _power(expander: Expander, form: MatrixForm) -> Expansion | None:
    """|row A^k column| <= size norm^k."""
    base, k = form.body.as_base_exp()
    if base != form.variable or k.has(base) or not _is_count(expander, k):
        return None
    if not isinstance(form.chain, Chain) or expander.varies(form.chain):
        return None
    if (found := norms(expander.exactly(form.chain))) is None or not found[1]:
        return None
    size, norm = found
    return expander.of(from_fmpq(norm) ** k) * expander.ring.error(arb(size), False)


@expands(MittagLefflerForm)
def _renewals(expander: Expander, form: MittagLefflerForm) -> Expansion | None:
    """With k restarts of norm r among n steps of norm w, the n-th moment is at most
    size C(n, k) w^(n - k) r^k <= size 2^-k (w + 2 r)^n. For beta > 0 sum these."""
    chain = form.chain
    if not (isinstance(chain, Compound) and chain.counts and _is_count(expander, chain.weights)):
        return None
    if any(map(expander.varies, (*form.args[:3], chain.gap, chain.column))):
        return None
    head, gap = (norms(expander.exactly(part)) for part in (chain.head, chain.gap))
    alpha, beta, x = (expander.compiler.compile(part)(expander.point) for part in form.args[:3])
    if head is None or gap is None or isinstance(alpha, acb) or isinstance(beta, acb):
        return None
    if not (alpha > 0 and beta > 0):
        return None
    with precision(32):
        reach = (ball(x).abs_upper() * (head[1] + 2 * gap[0])).upper()
        size = head[0] * prabhakar(alpha, beta, fmpq(1), reach).abs_upper()
    if not size.is_finite():
        return None
    return expander.of(sp.S.Half**chain.weights) * expander.ring.error(size, False)
