"""Reduce an expression to a rational function of generators, and see whether it cancels.

There are two stages. First each operation is replaced by a closed form that equals it at every
point. Then the result is rewritten by identities between meromorphic functions of its
parameters, taken as complex. Such a step may divide by zero at some point; but an expression
that cancels is zero near that point, and so at it, if all of its parts are analytic there. Hence
a rewriting needs hypotheses only about cuts, and about values that are a convention.
"""

from __future__ import annotations

import sympy as sp

from symshock.algebra.rational import TooLarge
from symshock.errors import SymshockError
from symshock.functions.hyperu import hyperu
from symshock.functions.matrix_forms import Form
from symshock.functions.mittag_leffler import MittagLefflerFamily
from symshock.functions.operations import Guarded
from symshock.numeric import work
from symshock.reduction.arguments import by_next_derivative, by_transform
from symshock.reduction.branches import branch
from symshock.reduction.closing import OPEN, Closer
from symshock.reduction.definedness import NEVER, OPERATIONS, Needs
from symshock.reduction.factorials import GAMMA_LIKE, as_gammas
from symshock.reduction.facts import Assumed, Sign
from symshock.reduction.families import Families
from symshock.reduction.generators import Generators
from symshock.reduction.hypergeometric import Hypergeometric, as_polynomial, at_special_point
from symshock.reduction.hypotheses import (
    Facts,
    Hypothesis,
    Step,
    integer,
    no_pole,
    noninteger,
    nonzero,
    positive,
)
from symshock.reduction.induction import by_recurrence
from symshock.reduction.rewritings import by_kummer, rewritings
from symshock.reduction.termwise import Unresolved, by_merging
from symshock.reduction.traces import Traces

_BESSEL = (sp.besselk, sp.besseli, sp.besselj, sp.bessely)
_WITH_A_CUT = (hyperu, sp.uppergamma, sp.lowergamma, sp.expint)
_RECURRENT = (*_WITH_A_CUT, *_BESSEL, sp.hyper, MittagLefflerFamily)
_DEEPEST_ARGUMENT = 2
_WORK_PER_ARGUMENT = 400_000

FAILURES = (TooLarge, ZeroDivisionError, RecursionError, SymshockError)
"""What a reduction raises when it cannot finish."""


def vanishes(expr: sp.Expr, sign: Sign) -> bool:
    """Whether exact algebra shows `expr` to be 0 wherever it is defined. False proves nothing."""
    try:
        reducer = Reducer(expr, sign)
        return reducer.is_zero(expr) and not reducer.opaque
    except FAILURES:
        return False


class Reduction:
    """What the reductions in one argument share: the facts, the closed forms and the steps."""

    def __init__(self, facts: Facts | Sign | None = None) -> None:
        self.known = Assumed(facts)
        self.closer = Closer(self.known, self.is_zero)
        self.methods: set[str] = set()
        self._depth = 0

    def is_zero(self, expr: sp.Expr) -> bool:
        """A side question, over generators of its own."""
        mark = len(self.closer.steps)
        try:
            if expr == 0 or Reducer(expr, self).is_zero(expr):
                return True
        except FAILURES:
            pass
        del self.closer.steps[mark:]
        return False

    def by_argument(self, expr: sp.Expr) -> bool:
        """Whether operations that have no closed form cancel, by one of the longer arguments."""
        if self._depth >= _DEEPEST_ARGUMENT:
            return False
        work.spend(_WORK_PER_ARGUMENT)
        self._depth += 1
        try:
            arguments = (by_merging, by_recurrence, by_transform, by_next_derivative)
            return any(argument(expr, self.closer) for argument in arguments)
        finally:
            self._depth -= 1


class Reducer:
    """Reduces `expr`, and any expression like it, over one set of generators."""

    def __init__(self, expr: sp.Expr, facts: Facts | Sign | Reduction | None = None) -> None:
        self._shared = facts if isinstance(facts, Reduction) else Reduction(facts)
        self._known, self._close = self._shared.known, self._shared.closer.close
        self.generators = Generators(self._known)
        self.methods = self._shared.methods
        """The kinds of algebra used so far."""
        self.steps: list[Step] = self._shared.closer.steps
        self.opaque: set[sp.Expr] = set()
        """Series and integrals that were not shown to converge. Results hold where they do."""
        self._reduced: dict[sp.Expr, sp.Expr] = {}
        gammas: list[sp.Expr] = []
        mittag_lefflers: list[tuple[sp.Expr, ...]] = []
        self._families = Families(self.generators, gammas, mittag_lefflers)
        self._hypergeometric = Hypergeometric(self.generators, self._families.basis)
        self._traces = Traces(self.generators, self.reduce)
        self._unresolved = Unresolved(self.generators, self.reduce, self.steps)
        expr = self._close(expr)
        self._has_kummer = any(len(f.ap) == len(f.bq) == 1 for f in expr.atoms(sp.hyper))
        for function in sorted(expr.atoms(sp.gamma, MittagLefflerFamily, *GAMMA_LIKE), key=str):
            if not function.free_symbols <= expr.free_symbols:
                continue
            if isinstance(function, MittagLefflerFamily):
                mittag_lefflers.append(
                    (self.reduce(function.args[0]), self.reduce(function.argument))
                )
            else:
                gammas += [self.reduce(g.args[0]) for g in as_gammas(function).atoms(sp.gamma)]

    @property
    def used(self) -> set[Hypothesis]:
        """What the outer facts affirmed."""
        return self._known.used

    @property
    def wanted(self) -> list[Hypothesis]:
        """Unknown hypotheses that held a rule back: hints for a split into cases."""
        return list(dict.fromkeys(h for group in self._known.wanted for h in group))

    def is_zero(self, expr: sp.Expr) -> bool:
        expr = self._close(expr)
        if self.generators.is_zero(self.reduce(expr)):
            return True
        return expr.has(*OPEN) and self._shared.by_argument(expr)

    def residue(self, expr: sp.Expr) -> sp.Expr:
        """What is left of `expr` after cancelling, in ordinary functions again."""
        return self.generators.restore(self.generators.cancel(self.reduce(expr)))

    def reduce(self, expr: sp.Expr) -> sp.Expr:
        if expr not in self._reduced:
            closed = self._close(expr)
            self.opaque |= _may_diverge(closed)
            result = self._rewrite(closed)
            if result.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
                raise ZeroDivisionError(f"{expr} is not finite")
            self._reduced[expr] = result
        return self._reduced[expr]

    def _rewrite(self, expr: sp.Expr) -> sp.Expr:
        generators, reduce = self.generators, self.reduce
        if expr is sp.E:
            return generators.exp(sp.S.One)
        if expr.is_Atom:
            return expr
        if expr.is_Add or expr.is_Mul:
            return expr.func(*map(reduce, expr.args))
        if expr.is_Pow:
            base, exponent = expr.args
            if generators.is_exponential(base) and exponent.is_Rational:
                return expr
            if isinstance(base, sp.gamma) and exponent.is_negative:
                argument = generators.cancel(reduce(base.args[0]))
                if argument.is_Integer and argument <= 0:
                    return sp.S.Zero
            return generators.power(reduce(base), reduce(exponent))
        if isinstance(expr, sp.exp):
            return generators.exp(reduce(expr.args[0]))
        if isinstance(expr, sp.log):
            return generators.log(reduce(expr.args[0]))
        if isinstance(expr, Form):
            self.methods.add("Laplace transforms")
            try:
                return self._traces.expand(expr)
            except TooLarge:
                return generators.named(expr, expr)
        if isinstance(expr, OPERATIONS):
            return self._unresolved.reduce(expr)
        if (simpler := self._simpler(expr)) is not None and simpler != expr:
            return reduce(simpler)
        if expr.is_Function and all(isinstance(a, sp.Expr) and not a.is_Matrix for a in expr.args):
            return self._families.basis(expr.func, *map(reduce, expr.args))
        return generators.named(expr, expr)

    def _simpler(self, expr: sp.Expr) -> sp.Expr | None:
        """An equal expression that is one step nearer to the generators."""
        if (chosen := branch(expr, self._known)) is not None:
            return chosen
        if isinstance(expr, sp.Abs | sp.sign):
            self._known.require(positive(expr.args[0]))  # a hint for a split into cases
        if isinstance(expr, _RECURRENT) and not self._known.require(self._no_period(expr)):
            return None
        allowed = (r.value for r in rewritings(expr) if self._known.require(r.hypotheses))
        value = next(allowed, None)
        return self._by_family(expr) if value is None else value

    def _no_period(self, f: sp.Expr) -> Needs:
        """A recurrence may bring in exp(2 pi i n) or (-1)^n, whose values hold only while n is
        whole. Then n cannot move off a zero of a divisor, as in (exp(z) - 1)/z at z = 2 pi i n."""
        parameters, z = sp.Tuple(*f.args[:-1]), f.args[-1]
        if z.has(sp.pi, sp.I) and self._has_integers(z):
            return NEVER if self._has_integers(parameters) else nonzero(z)
        if not (isinstance(f, _WITH_A_CUT) and self._has_integers(parameters)):
            return ()
        incomplete = isinstance(f, sp.uppergamma | sp.lowergamma)
        return () if incomplete and self._known.show(positive(f.args[0])) else positive(z)

    def _has_integers(self, expr: sp.Basic) -> bool:
        whole = (self._known.show(integer(symbol)) for symbol in expr.free_symbols)
        return expr.has(sp.floor, sp.ceiling) or any(whole)

    def _by_family(self, expr: sp.Expr) -> sp.Expr | None:
        families = self._families
        if isinstance(expr, sp.gamma):
            self.methods.add("gamma ratios")
            (z,) = self._cancelled(*expr.args)
            return sp.gamma(z) if z.is_Rational and z.q <= 2 and abs(z) < 500 else families.gamma(z)
        if isinstance(expr, sp.polygamma) and expr.args[0].is_Integer and expr.args[0] >= 0:
            self.methods.add("polygamma recurrences")
            return families.polygamma(int(expr.args[0]), *self._cancelled(expr.args[1]))
        if isinstance(expr, sp.zeta):
            return families.zeta(*self._cancelled(*expr.args))
        if isinstance(expr, sp.atan):
            return families.arctangent(*self._cancelled(*expr.args))
        if isinstance(expr, _BESSEL):
            self.methods.add("Bessel recurrences")
            return families.bessel(expr.func, *self._cancelled(*expr.args))
        if isinstance(expr, MittagLefflerFamily):
            self.methods.add("Mittag-Leffler recurrences")
            return families.prabhakar(*self._cancelled(*expr.parameters, expr.argument))
        if isinstance(expr, hyperu):
            if self._has_kummer and self._known.show(noninteger(expr.args[1])):
                return by_kummer(*expr.args)
            self.methods.add("confluent recurrences")
            return families.tricomi(*self._cancelled(*expr.args))
        return self._hyper(expr) if isinstance(expr, sp.hyper) else None

    def _cancelled(self, *parts: sp.Expr) -> tuple[sp.Expr, ...]:
        return tuple(self.generators.cancel(self.reduce(part)) for part in parts)

    def _hyper(self, expr: sp.hyper) -> sp.Expr | None:
        """At a pole of a lower parameter the series is undefined, unless an upper one ends it
        first. That value is a convention, which the identities do not keep."""
        known = self._known
        if not (known.show(no_pole(*expr.ap)) or known.require(no_pole(*expr.bq))):
            return None
        upper, lower, (z,) = (
            self._cancelled(*part) for part in (expr.ap, expr.bq, [expr.argument])
        )
        if any(b.is_Integer and b <= 0 for b in lower):
            return None
        if z == 0 or (polynomial := as_polynomial(upper, lower, z)) is not None:
            return sp.S.One if z == 0 else polynomial
        if not upper and not lower:
            return sp.exp(z)
        self.methods.add("contiguous relations")
        if len(upper) == len(lower) == 1:
            return self._families.kummer(upper[0], lower[0], z)
        for special in at_special_point(expr.ap, expr.bq, z):
            if known.require(special.hypotheses):
                return special.value
        excess = len(upper) - len(lower)
        if excess > 1 or (excess == 1 and not known.require(positive(1 - expr.argument))):
            return None
        return self._hypergeometric.reduce(upper, lower, z) if lower else (1 - z) ** -upper[0]


def _may_diverge(expr: sp.Expr) -> set[sp.Expr]:
    if expr.is_Atom or expr.is_Add or expr.is_Mul or isinstance(expr, Form):
        return set()
    found = expr.atoms(*OPEN, Guarded, sp.Limit)
    finite = (sp.Sum, sp.Product)
    return {
        node
        for node in found
        if not isinstance(node, finite) or sp.Tuple(*node.limits).has(sp.oo, -sp.oo)
    }
