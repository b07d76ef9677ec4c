"""Changes of variable and of range. Each leads to other integrals, which must close in turn."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from symshock.algebra.rational import factor
from symshock.reduction.branches import edges
from symshock.reduction.definedness import Needs, at, defined
from symshock.reduction.ends import limit
from symshock.reduction.hypotheses import Closed, nonnegative, nonzero, positive, real
from symshock.reduction.monomials import gathered, powers_of, tidy
from symshock.reduction.shapes import monomial, shape_of
from symshock.reduction.workspace import Problem, Workspace, line

_HYPERBOLIC = (sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.csch)


def _substituted(
    problem: Problem, y: sp.Symbol, x_of_y: sp.Expr, ends: tuple[sp.Expr, sp.Expr]
) -> sp.Expr:
    """`ends` are the values of y at the lower and at the upper limit."""
    return sp.Integral(at(problem.body, problem.variable, x_of_y) * x_of_y.diff(y), (y, *ends))


def _cut(problem: Problem, point: sp.Expr) -> Closed:
    body, x, low, high = problem
    gaps = [gap for gap in (point - low, high - point) if not gap.has(sp.oo, -sp.oo)]
    value = sp.Integral(body, (x, low, point)) + sp.Integral(body, (x, point, high))
    return Closed(value, real(point) + nonnegative(*gaps), "the range is cut", most_uses=5)


def at_kinks(problem: Problem, _: Workspace) -> Iterator[Closed]:
    body, x, low, high = problem
    for edge in (edge for edge in edges(body) if edge.has(x)):
        for part in sp.Mul.make_args(factor(edge)):
            if (linear := line(part.as_base_exp()[0], x)) and linear[1] != 0:
                point = factor(-linear[0] / linear[1])
                if all(end.is_infinite or factor(point - end) != 0 for end in (low, high)):
                    yield _cut(problem, point)


def symmetric(problem: Problem, _: Workspace) -> Iterator[Closed]:
    body, x, low, high = problem
    y, words = sp.Dummy(x.name, real=True), "the integrand is even"
    body = at(body, x, y)
    if at(body, y, -y) != body:
        return
    if (low, high) == (0, sp.oo) and body.has(sp.cosh):
        yield Closed(sp.Integral(body, (y, -sp.oo, sp.oo)) / 2, (), words)
    elif low == -high:
        yield Closed(2 * sp.Integral(body, (y, 0, high)), (), words)


def cosine(problem: Problem, work: Workspace) -> Iterator[Closed]:
    """y = cos x, on a quarter or a half of the circle."""
    body, x, low, high = problem
    if low != 0 or high not in (sp.pi / 2, sp.pi, 2 * sp.pi) or not body.has(sp.sin, sp.cos):
        return
    if high == 2 * sp.pi:
        value = sp.Integral(body + at(body, x, 2 * sp.pi - x), (x, 0, sp.pi))
        yield Closed(
            value,
            defined(body, work.known, smooth_in=x) + _at_ends(problem, work),
            "the circle is folded",
        )
        return
    y = sp.Dummy("y", real=True)
    sine = sp.sqrt(1 - y) * sp.sqrt(1 + y) if high == sp.pi else sp.sqrt(1 - y**2)
    plain = sp.expand_trig(body).xreplace({sp.tan(x): sine / y, sp.cos(x): y, sp.sin(x): sine})
    if not plain.has(x):
        value = sp.Integral(plain / sine, (y, sp.cos(high), 1))
        yield Closed(value, (), "cos x is the new variable")


def _at_ends(problem: Problem, work: Workspace) -> Needs:
    """That the integrand is smooth at both ends too, so that the integral is a proper one."""
    body, x, low, high = problem
    needs = defined(body, work.known, smooth_in=x)
    return tuple(h._replace(expr=at(h.expr, x, end)) for h in needs for end in (low, high))


def exponential(problem: Problem, work: Workspace) -> Iterator[Closed]:
    """y = exp(b x), if an exponential stands inside another function or a sum."""
    body, x, low, high = problem
    inner = sp.Tuple(*(p.exp if isinstance(p, sp.exp) else p for p in sp.Mul.make_args(body)))
    if not inner.has(sp.exp, *_HYPERBOLIC):
        return
    arguments = {f.args[0] for f in inner.atoms(sp.exp, *_HYPERBOLIC) if f.has(x)}
    slopes = {linear[1] for argument in arguments if (linear := line(argument, x))}
    plain = problem._replace(body=body.rewrite(_HYPERBOLIC, sp.exp))
    for b in sorted(slopes, key=lambda b: (sp.count_ops(b), sp.default_sort_key(b)))[:2]:
        if sign := work.known.sign(b):
            y = sp.Dummy("y", positive=True)
            low_y, high_y = (sp.exp((sign if e.is_infinite else b) * e) for e in (low, high))
            value = _substituted(plain, y, sp.log(y) / b, (low_y, high_y))
            yield Closed(value, nonzero(b), "an exponential is the new variable", most_uses=2)


def logarithmic(problem: Problem, work: Workspace) -> Iterator[Closed]:
    body, x, low, high = problem
    if body.has(sp.log(x)) and work.known.show(positive(x)):
        y = sp.Dummy("y", real=True)
        ends = (-sp.oo if low == 0 else sp.log(low), sp.log(high))
        needs = positive(*(end for end in (low, high) if end not in (0, sp.oo)))
        yield Closed(_substituted(problem, y, sp.exp(y), ends), needs, "log x is the new variable")


def power(problem: Problem, work: Workspace) -> Iterator[Closed]:
    """y = x^e, for each power of x that stands inside a factor."""
    body, x, low, high = problem
    if not work.known.show(positive(x)):
        return
    shape = shape_of(body, x, work.known)
    steps = [*shape.rates, *(binomial.step for binomial in shape.binomials)]
    for f in sp.Tuple(*shape.special).atoms(sp.Function):
        steps += [p for p in powers_of(f.args[-1], x) or () if p != 0] if f.args[-1].has(x) else []
    if high is sp.oo and low != 0 and shape.binomials and not shape.rates:
        steps.append(sp.S.NegativeOne)
    for e in (e for e in dict.fromkeys(steps) if e != 1):
        if sign := work.known.sign(e):
            y = sp.Dummy("y", positive=True)
            extremes = dict(zip((0, sp.oo), (sp.S.Zero, sp.oo)[::sign], strict=True))
            low_y, high_y = (extremes.get(end, end**e) for end in (low, high))
            inner = [end for end in (low, high) if end not in extremes]
            needs = (nonnegative if sign > 0 else positive)(*inner)
            value = _substituted(problem, y, y ** (1 / e), (low_y, high_y))
            yield Closed(value, nonzero(e) + needs, "a power is the new variable")


def affine(problem: Problem, work: Workspace) -> Iterator[Closed]:
    """Move an end, or the zero of a linear argument, to 0."""
    body, x, low, high = problem
    y = sp.Dummy("y", real=True)
    centres = [c for c in _centres(body, x) if work.known.show(real(c))]
    if low is -sp.oo and high is sp.oo:
        yield _cut(problem, centres[0] if len(centres) == 1 else sp.S.Zero)
        return
    origins = [(low, 1)] if low not in (0, -sp.oo) else []
    origins += [(high, -1)] if low is -sp.oo or high in centres else []
    origins += [(c, 1) for c in centres if len(centres) == 1 and c not in (0, low, high)]
    for origin, side in origins:
        ends = [side * (end if end.is_infinite else factor(end - origin)) for end in (low, high)]
        value = _substituted(problem, y, origin + side * y, (ends[0], ends[1]))
        yield Closed(value, (), "the variable is shifted", most_uses=2)


def _centres(body: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """The zeros of the linear expressions that stand in functions and in powers."""
    inside = [f.args[-1] for f in body.atoms(sp.Function) if not isinstance(f, sp.exp)]
    inside += [p.base for p in body.atoms(sp.Pow) if p.exp not in range(1, 9)]
    slopes = (f.exp.diff(x) for f in body.atoms(sp.exp) if f.exp.is_polynomial(x))
    inside += [*slopes, *(e.diff(x) for e in inside if isinstance(e, sp.Expr) and e.is_Add)]
    lines = (line(e, x) for e in inside if isinstance(e, sp.Expr) and e.has(x))
    zeros = {factor(-linear[0] / linear[1]) for linear in lines if linear and linear[1] != 0}
    return sorted(zeros, key=sp.default_sort_key)


def from_the_origin(problem: Problem, work: Workspace) -> Iterator[Closed]:
    """As the difference of two integrals from 0, or of two up to infinity."""
    body, x, low, high = problem
    if low in (0, -sp.oo) or body.has(sp.Piecewise):
        return
    if work.known.sign(low) == -1:
        yield _cut(problem, sp.S.Zero)
        return
    words = "a difference of two integrals"
    yield Closed(sp.Integral(body, (x, 0, high)) - sp.Integral(body, (x, 0, low)), (), words)
    if high is not sp.oo:
        value = sp.Integral(body, (x, low, sp.oo)) - sp.Integral(body, (x, high, sp.oo))
        yield Closed(value, (), words)


def onto_the_half_line(problem: Problem, _: Workspace) -> Iterator[Closed]:
    """x = h y/(1 + y), for a convolution of exponentials of 1/x."""
    body, x, low, high = problem
    poles = (f for f in body.atoms(sp.exp) if f.exp.is_rational_function(x))
    if low == 0 and high is not sp.oo and any(sp.denom(factor(f.exp)).is_Mul for f in poles):
        y = sp.Dummy("y", positive=True)
        image = at(body, x, high * y / (1 + y)) * high / (1 + y) ** 2
        image = image.replace(lambda f: isinstance(f, sp.exp), lambda f: sp.exp(factor(f.exp)))
        value = sp.Integral(image, (y, 0, sp.oo))
        yield Closed(value, positive(high), "the range is mapped onto the half line")


def composite(problem: Problem, work: Workspace) -> Iterator[Closed]:
    """h(g(x)) g'(x), for a monotone g."""
    body, x, low, high = problem
    known, u = work.known, sp.Dummy("u", real=True)
    inner = {f for f in body.atoms(sp.Function) if not isinstance(f, sp.exp)}
    inner |= {p.base for p in body.atoms(sp.Pow) if p.base.is_Add and not line(p.base, x)}
    inner |= {f.exp for f in body.atoms(sp.exp) if not monomial(f.exp, x)}
    candidates = (g for g in inner if isinstance(g, sp.Expr) and g.has(x))
    for g in sorted(candidates, key=sp.default_sort_key)[:5]:
        if not known.show(real(g), defined(g, known, smooth_in=x)):
            continue
        slope = tidy(factor(g.diff(x)), x, known)
        outer = factor(tidy(gathered(body.xreplace({g: u}) / slope, x), x, known))
        if not outer.has(x) and known.sign(slope):
            ends = limit(g, x, low, 1, known), limit(g, x, high, -1, known)
            if None not in ends and work.is_zero(outer.xreplace({u: g}) * slope - body):
                value = sp.Integral(outer, (u, *ends))
                yield Closed(value, (), "an inner function is the new variable", g)
