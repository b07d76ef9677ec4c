"""Show that an expression is 0 by its Laplace transform, or by induction on a derivative."""

from __future__ import annotations

import sympy as sp

from symshock.reduction.definedness import OPERATIONS, at, defined, is_definite, outermost
from symshock.reduction.ends import is_integrable_at_zero
from symshock.reduction.hypotheses import Step, integer, nonnegative, nonzero, positive
from symshock.reduction.monomials import tidy
from symshock.reduction.workspace import Workspace, linear_in


def by_transform(expr: sp.Expr, work: Workspace) -> bool:
    """For c (f * g)(t) + rest(t). Continuous functions with one transform are equal (Lerch)."""
    coefficients, rest = linear_in(expr, (sp.Integral,))
    if len(coefficients) != 1:
        return False
    ((convolution, c),), known = coefficients.items(), work.known
    if not is_definite(convolution) or sp.Tuple(c, rest).has(*OPERATIONS):
        return False
    body, u, low, t = outermost(convolution)
    if low != 0 or not t.is_Symbol or not known.show(positive(t)):
        return False
    x, y = known.bind("u", 0, sp.oo), known.bind("t", 0, sp.oo)
    product = at(at(body, u, x), t, x + y) * at(c, t, x + y)
    product = sp.expand_power_exp(tidy(tidy(product, x, known), y, known))
    g, f = product.as_independent(x, as_Add=False)
    parts = [(f, x), (g, y), (at(rest, t, y), y)]
    if f.has(y) or not all(known.require(defined(h, known, smooth_in=v)) for h, v in parts):
        return False
    if not (is_integrable_at_zero(f, x, known) and is_integrable_at_zero(g, y, known)):
        return False
    mark, s = len(work.steps), known.large("s")
    images = [work.close(sp.Integral(h * sp.exp(-s * v), (v, 0, sp.oo))) for h, v in parts]
    image = images[0] * images[1] + images[2]
    if not image.has(*OPERATIONS) and work.is_zero(image):
        words = "the sides are continuous, and have the same Laplace transform"
        work.steps.append(Step(words, (sp.Eq(images[0] * images[1], -images[2], evaluate=False),)))
        return True
    del work.steps[mark:]
    return False


def by_next_derivative(expr: sp.Expr, work: Workspace) -> bool:
    """For c f^(n)(x) + rest: the claimed derivative of each order leads to the next."""
    coefficients, rest = linear_in(expr, (sp.Derivative,))
    if len(coefficients) != 1 or rest.has(sp.Derivative):
        return False
    ((derivative, c),), known = coefficients.items(), work.known
    (x, n), *others = derivative.variable_count
    if others or not (n.is_Symbol and x.is_Symbol) or x.is_integer or derivative.expr.has(n):
        return False
    if not known.show(integer(n), nonzero(c)):
        return False
    y = known.near(x.name, x)
    f, claimed = at(derivative.expr, x, y), at(-rest / c, x, y)
    for first in (first for first in (0, 1) if known.show(nonnegative(n - first))):
        passed, m = (known.bind(n.name, first, n - i, whole=True) for i in (0, 1))
        if not known.show(defined(sp.Tuple(f, at(claimed, n, passed)), known, smooth_in=y)):
            continue
        step = sp.Derivative(at(claimed, n, m), y) - at(claimed, n, m + 1)
        if work.is_zero(sp.Derivative(f, (y, first)) - at(claimed, n, first)) and work.is_zero(
            step
        ):
            formula = sp.Eq(step, 0, evaluate=False)
            work.steps.append(Step(f"induction on the order, from {first}", (formula,)))
            return True
    return False
