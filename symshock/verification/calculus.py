"""Limits, convergence and derivatives, each only where its hypotheses are shown."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from functools import cache, lru_cache
from typing import TypeVar

import sympy as sp

from symshock.algebra.rational import TooLarge
from symshock.evaluation.substitution import substitute
from symshock.functions.matrix_forms import Form
from symshock.functions.operations import Guarded
from symshock.reduction.hypotheses import Step
from symshock.verification import expansions
from symshock.verification.expansions import Expander, Unknown
from symshock.verification.function_ranges import STEPS, ends_of
from symshock.verification.regions import Range, Region, is_usual
from symshock.verification.signs import signs_of
from symshock.verification.stand_ins import vanishing

T = TypeVar("T")

OPERATIONS = (sp.Sum, sp.Integral, sp.Product)
_LEADING_TERMS = "By continuity, or by the leading terms"
_SIDES = {"+": 1, "-": -1}
_NEAR = (sp.S.One, sp.Integer(10**6))
POSTPONED = (sp.Limit, sp.Derivative, sp.Subs)


def operations_in(expr: sp.Basic) -> list[sp.Expr]:
    """The outermost sums, integrals and products."""
    if isinstance(expr, (*OPERATIONS, Guarded)):
        return [expr]
    if not expr.has(*OPERATIONS):
        return []
    return list(dict.fromkeys(op for part in expr.args for op in operations_in(part)))


def opened(operation: sp.Expr) -> tuple[sp.Expr, sp.Symbol, sp.Expr, sp.Expr] | None:
    """The body in a fresh variable, that variable, and its two ends."""
    operation = operation.operation if isinstance(operation, Guarded) else operation
    *inner, outer = operation.limits
    if len(outer) != 3:
        return None
    kind = "real" if isinstance(operation, sp.Integral) else "integer"
    x = sp.Dummy(outer[0].name, dummy_index=abs(hash(operation)) % 2**40, **{kind: True})
    body = operation.func(operation.function, *inner) if inner else operation.function
    return body.subs(outer[0], x), x, outer[1], outer[2]


def with_variable(region: Region, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> Region:
    """The region with a bound variable: an integer takes its ends, a real one does not."""
    whole = bool(x.is_integer)
    span = Range(low, high, whole and not low.is_infinite, whole and not high.is_infinite, whole)
    return Region({**region.ranges, x: span}, region.conditions)


def at_each_value(
    test: Callable[[sp.Expr, Region], bool], body: sp.Expr, x: sp.Symbol, inner: Region
) -> bool:
    """Whether the test passes for each value of the last variable, its closed ends too."""
    outer = inner.moved(x, None)
    ends = inner.ranges[x].closed_ends()
    return test(body, inner) and all(test(body.xreplace({x: end}), outer) for end in ends)


def is_finite(expr: sp.Expr, region: Region) -> bool:
    """Whether `expr` is real and finite throughout the inside of the region."""
    if not (operations := operations_in(expr)):
        return not expr.has(sp.nan, sp.zoo) and signs_of(region).is_finite(expr)
    values = {op: sp.Dummy(real=True) for op in operations}
    wider = Region({**region.ranges, **dict.fromkeys(values.values(), Range())}, region.conditions)
    return signs_of(wider).is_finite(expr.xreplace(values)) and all(
        value_class(op, region) == 0 for op in operations
    )


def value_class(operation: sp.Expr, region: Region) -> int | None:
    """0 if a real sum or integral converges absolutely, +1 or -1 if it diverges to that
    infinity."""
    if (parts := opened(operation)) is None:
        return None
    body, x, low, high = parts
    finite_ends = [end for end in (low, high) if end not in (sp.oo, -sp.oo)]
    if not all(is_finite(end, region) for end in finite_ends):
        return None
    if x.is_integer and not all(map(region.is_whole, finite_ends)):
        return None
    if x.is_integer and high - low == -1:
        return 0
    inner, signs = with_variable(region, x, low, high), signs_of(region)
    if not at_each_value(is_finite, body, x, inner):
        return None
    if isinstance(operation, sp.Product):
        return 0 if len(finite_ends) == 2 and signs.is_nonnegative(high - low + 1) else None
    if low is sp.oo or high is -sp.oo:
        return None
    width = signs.strict(high - low) if len(finite_ends) == 2 else 1
    classes = set()
    for end, side in ((low, 1), (high, -1)):
        if end.is_infinite or not (x.is_integer or is_finite_beside(body, x, end, region)):
            if width is None or body.has(*OPERATIONS):
                return None
            classes.add(_class_at(body, x, end, side * width, region))
    classes -= {0}
    if None in classes or len(classes) > 1:
        return None
    return classes.pop() * (width or 1) if classes else 0  # type: ignore[operator]


def infinite_sign(expr: sp.Expr, region: Region) -> int | None:
    """+1 or -1 if `expr` is a finite value plus multiples of divergent operations, which all add
    up to that infinity."""
    signs = set()
    for term in sp.Add.make_args(sp.expand_mul(expr, deep=False)):
        weight, operation = term.as_independent(*OPERATIONS, as_Add=False)
        single = isinstance(operation, (*OPERATIONS, Guarded))
        if single and (direction := value_class(operation, region)):
            signs.add(direction * (signs_of(region).strict(weight) or 0))
        elif not is_finite(term, region):
            return None
    return signs.pop() or None if len(signs) == 1 else None


def is_finite_beside(body: sp.Expr, x: sp.Symbol, end: sp.Expr, region: Region) -> bool:
    """Whether each part of the body is finite at the end, and so continuous up to it."""
    if body.has(*STEPS, *OPERATIONS):
        return False

    def is_safe(part: sp.Expr) -> bool:
        if part.is_Pow and part.exp.has(x):  # 0^0
            return signs_of(region).strict(part.base.xreplace({x: end})) == 1
        if isinstance(part, Form) or not any(a.has(x) for a in part.args[:-1]) or part.is_Pow:
            return True
        # SymPy would take lowergamma(x, x) at 0 for 0.
        there = part.func(*(a.xreplace({x: end}) for a in part.args), evaluate=False)
        return ends_of(there, signs_of(region)) is not None

    risky = (part for part in body.atoms(sp.Function, sp.Pow, Form) if part.has(x))
    return all(is_finite(part.xreplace({x: end}), region) and is_safe(part) for part in risky)


def _far(
    x: sp.Symbol, end: sp.Expr, side: int, region: Region, ask: Callable[[Expander, sp.Expr], T]
) -> T | None:
    """Ask about x as it nears the end from that side, in a variable that tends to infinity."""
    t = sp.Dummy("t", positive=True, integer=(x.is_integer and end.is_infinite) or None)
    path = -side * t if end.is_infinite else end + side / t
    for order in (2, 4, 7):
        with contextlib.suppress(Unknown, TooLarge, ZeroDivisionError):
            return ask(Expander(t, signs_of(region), order), path)
    return None


def _class_at(body: sp.Expr, x: sp.Symbol, end: sp.Expr, side: int, region: Region) -> int | None:
    """Comparison with 1/(t log(t)^c). Scales are monotone far out, so it serves sums too."""
    border = expansions.times(
        expansions.scale(expansions.POWER, -1), expansions.scale(expansions.LOGARITHM, -1)
    )

    def ask(far: Expander, path: sp.Expr) -> int:
        def converges(size: expansions.Scale) -> bool:
            excess = expansions.times(size, border, -1)
            return far.direction(excess) < 0 and far.dominant(excess) != expansions.SLOW

        series = far.of(body.xreplace({x: path}) / (1 if end.is_infinite else far.x**2))
        with contextlib.suppress(Unknown):
            if all(map(converges, series.scales)):
                return 0
        c, top, _ = far.leading(series)
        if converges(top):
            return 0
        return far.sign(c)

    return _far(x, end, side, region, ask)


def limit(expr: sp.Expr, x: sp.Symbol, end: sp.Expr, side: int, region: Region) -> sp.Expr | None:
    """The limit as x nears the end from above (side +1) or below, at each point inside the region
    of the other symbols. `expr` must be defined on the way there."""
    if not end.is_infinite and is_finite_beside(expr, x, end, region):
        return expr.xreplace({x: end})
    table = {}
    for operation in (op for op in operations_in(expr) if x in op.free_symbols):
        if (value := _limit_of_operation(operation, x, end, side, region)) is None:
            return None
        table[operation] = value + vanishing()
    expr = expr.xreplace(table)
    return _far(x, end, side, region, lambda far, path: far.limit(expr.xreplace({x: path})))


def limits_in(expr: sp.Basic, region: Region) -> list[Step]:
    """An equation for each `Limit` of free symbols whose value is found inside the region."""
    free = (f for f in expr.atoms(sp.Limit) if f.free_symbols <= region.ranges.keys())
    values = {f: _value_of(f, region) for f in sorted(free, key=sp.default_sort_key)}
    return [
        Step(_LEADING_TERMS, (sp.Eq(f, value, evaluate=False),))
        for f, value in values.items()
        if value is not None
    ]


def _value_of(written: sp.Limit, region: Region) -> sp.Expr | None:
    body, old, end, direction = written.args
    if body.has(*POSTPONED) or not (end in (sp.oo, -sp.oo) or is_finite(end, region)):
        return None
    x = sp.Dummy(old.name, real=True, integer=(old.is_integer and end.is_infinite) or None)
    body, values = substitute(body, {old: x}), set()
    for side in [-sp.sign(end)] if end.is_infinite else [_SIDES[c] for c in str(direction)]:
        starts = [-side * n if end.is_infinite else end + side / n for n in _NEAR]
        ways = (with_variable(region, x, *((end, s) if side > 0 else (s, end))) for s in starts)
        if not any(is_finite(body, way) for way in ways):
            return None
        values.add(limit(body, x, end, int(side), region))
    return values.pop() if len(values) == 1 else None


def limit_step(expr: sp.Expr, x: sp.Symbol, end: sp.Expr, side: int, value: sp.Expr) -> Step:
    formula = sp.Eq(sp.Limit(expr, x, end, "+" if side > 0 else "-"), value, evaluate=False)
    return Step(_LEADING_TERMS, (formula,))


def derivative_step(expr: sp.Expr, x: sp.Symbol, slope: sp.Expr) -> Step:
    formula = sp.Eq(sp.Derivative(expr, x), slope, evaluate=False)
    return Step("Each part is differentiable inside the domain", (formula,))


def _limit_of_operation(
    operation: sp.Expr, x: sp.Symbol, end: sp.Expr, side: int, region: Region
) -> sp.Expr | None:
    if isinstance(operation, sp.Product | Guarded) or (parts := opened(operation)) is None:
        return None
    body, k, low, high = parts
    if x not in body.free_symbols:  # a convergent operation is continuous in its ends
        ends = [limit(e, x, end, side, region) if e.has(x) else e for e in (low, high)]
        if None in ends or (k.is_integer and not end.is_infinite):
            return None
        if ends[0] == ends[1]:
            return sp.S.Zero if not k.is_integer and not (low.has(x) and high.has(x)) else None
        whole = operation.func(body, (k, *ends))
        return whole if value_class(whole, region) == 0 else None
    if not k.is_integer or (high - low).has(x, sp.oo, -sp.oo) or low.has(x):
        return None
    if not signs_of(region).is_nonnegative(high - low):
        return None
    inside = limit(body, x, end, side, with_variable(region, k, low, high))
    first, last = (limit(body.xreplace({k: e}), x, end, side, region) for e in (low, high))
    if inside is None or first is None or last is None:
        return None
    if any(value.has(sp.oo, -sp.oo) for value in (inside, first, last)):
        return None
    jumps = [first - inside.xreplace({k: low}), last - inside.xreplace({k: high})]
    if any(jumps) and signs_of(region).strict(high - low) != 1:
        return None
    total = (sp.Sum(inside, (k, low, high)) if inside != 0 else 0) + sp.Add(*jumps)
    return None if total.has(sp.nan, sp.zoo) else total


def differentiated(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The formal derivative. SymPy's asks each part whether it is 0, which takes it seconds."""

    @cache
    def slope(part: sp.Expr) -> sp.Expr:
        if not part.has(x):
            return sp.S.Zero
        if part.is_Add:
            return sp.Add(*map(slope, part.args))
        if part.is_Mul:
            each = (
                (slope(a), *part.args[:i], *part.args[i + 1 :]) for i, a in enumerate(part.args)
            )
            return sp.Add(*(sp.Mul(*factors) for factors in each if factors[0] != 0))
        if part.is_Pow and not part.exp.has(x):
            return part.exp * part.base ** (part.exp - 1) * slope(part.base)
        return part.diff(x)

    return slope(expr)


@lru_cache(maxsize=128)
def derivative(expr: sp.Expr, x: sp.Symbol, region: Region) -> sp.Expr | None:
    """The derivative, if `expr` is real and differentiable in x throughout the inside."""
    operations = operations_in(expr)
    values = {op: sp.Dummy(real=True) for op in operations}
    wider = Region({**region.ranges, **dict.fromkeys(values.values(), Range())}, region.conditions)
    outer = expr.xreplace(values)
    if x.is_integer or not signs_of(wider).is_smooth(outer):
        return None
    slope = differentiated(outer, x)
    for operation, value in values.items():
        if (inner := _derivative_of_operation(operation, x, region)) is None:
            return None
        slope += differentiated(outer, value) * inner
    slope = slope.xreplace({value: op for op, value in values.items()})
    return None if slope.has(sp.Derivative, sp.Subs, sp.nan, sp.zoo) else slope


def _derivative_of_operation(operation: sp.Expr, x: sp.Symbol, region: Region) -> sp.Expr | None:
    """A finite sum term by term, or an integral by its ends alone."""
    if isinstance(operation, sp.Product) or value_class(operation, region) != 0:
        return None
    if x not in operation.free_symbols:
        return sp.S.Zero
    body, k, low, high = opened(operation)  # type: ignore[misc]
    inner = with_variable(region, k, low, high)
    if k.is_integer:
        if low.is_infinite or high.is_infinite or low.has(x) or high.has(x):
            return None
        if not at_each_value(lambda e, r: derivative(e, x, r) is not None, body, k, inner):
            return None
        return sp.Sum(derivative(body, x, inner), (k, low, high))
    if x in body.free_symbols:
        return None
    slope = sp.S.Zero
    for end, side in ((low, -1), (high, 1)):
        if end.has(x):
            speed, value = derivative(end, x, region), body.xreplace({k: end})
            if speed is None or not is_finite_beside(body, k, end, region):
                return None
            slope += side * speed * value
    return slope


def lines(region: Region) -> dict[sp.Symbol, Region]:
    """For each symbol that can cross its whole range alone, the region without conditions on it.

    SymPy believes what a symbol declares, so the range must not leave that.
    """
    signs, found = signs_of(region), {}
    for x in filter(is_usual, region.movable()):
        span = region.ranges[x]
        margins = [span.low] * bool(x.is_nonnegative) + [-span.high] * bool(x.is_nonpositive)
        if all(map(signs.is_nonnegative, margins)):
            found[x] = region.moved(x, span)
    return found


def never_zero(expr: sp.Expr, region: Region) -> bool:
    if expr.is_positive or expr.is_negative:
        return True
    if not expr.free_symbols <= region.ranges.keys():
        return False
    return throughout(lambda e, part: signs_of(part).strict(e) is not None, expr, region)


def throughout(
    test: Callable[[sp.Expr, Region], bool],
    expr: sp.Expr,
    region: Region,
    whole: bool | None = None,
) -> bool:
    """Whether a test passes inside the region and inside each face; `whole` as in `faces`."""
    seen: set[Region] = set()

    def visit(part: Region) -> bool:
        if part in seen:
            return True
        seen.add(part)
        if not test(expr.xreplace(part.fixed), part):
            return False
        faces = (part.fix(*face) for face in part.faces(whole=whole))
        return all(visit(face) for face in faces if face)

    return visit(region.about(expr.free_symbols))
