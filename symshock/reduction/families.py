"""Reduce each family of special functions to a basis, by its recurrences and symmetries.

A rule takes a function whose arguments are reduced, and returns an equal expression in simpler
functions. A recurrence may divide by an expression in the parameters; `normal_form` says why the
identity that it leads to holds at the zeros of that expression too.
"""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from symshock.functions.hyperu import hyperu
from symshock.functions.mittag_leffler import MittagLefflerFamily, prabhakar
from symshock.functions.mittag_leffler import unreduced_mittag_leffler as ml
from symshock.reduction.generators import Generators
from symshock.reduction.hypotheses import integer, no_pole, noninteger, positive, real
from symshock.reduction.recurrences import A, B, Z, bessel_shift, confluent_shift, lower_gamma

_MOST_STEPS = 250
_MOST_DOUBLE_STEPS = 60
_MOST_SHIFTS = 4
HALF = sp.S.Half


class Families:
    """`gammas` and `mittag_lefflers` list the arguments that occur, for the duplication rules."""

    def __init__(
        self,
        generators: Generators,
        gammas: list[sp.Expr],
        mittag_lefflers: list[tuple[sp.Expr, ...]],
    ) -> None:
        self._generators, self._gammas, self._mittag_lefflers = generators, gammas, mittag_lefflers
        self._bases: dict[tuple[object, ...], list[tuple[sp.Expr, ...]]] = {}

    def basis(self, function: Callable[..., sp.Expr], *arguments: sp.Expr) -> sp.Symbol:
        arguments = tuple(map(self._generators.intern, arguments))
        meaning = function(*map(self._generators.restore, arguments))
        return self._generators.named((function, arguments), meaning)

    def _whole(self, expr: sp.Expr, most: int = _MOST_STEPS) -> int | None:
        value = self._generators.cancel(expr)
        return int(value) if value.is_Integer and abs(value) <= most else None

    def _split(self, expr: sp.Expr) -> tuple[sp.Expr, sp.Rational, bool]:
        """(symbolic part, rational part, whether the expression is the mirror image of its
        class)."""
        parts = self._generators.coordinates(expr)
        constant = parts.pop(sp.S.One, sp.S.Zero)
        mirrored = parts[min(parts, key=sp.default_sort_key)] < 0 if parts else constant % 1 > HALF
        return sp.Add(*(weight * part for part, weight in parts.items())), constant, bool(mirrored)

    def gamma(self, z: sp.Expr) -> sp.Expr:
        symbolic, constant, _ = self._split(z)
        if n := self._multiple(symbolic):  # Gauss's multiplication formula
            product = sp.Mul(*(sp.gamma((z + j) / n) for j in range(n)))
            return (2 * sp.pi) ** sp.Rational(1 - n, 2) * n ** (z - HALF) * product
        steps = int(sp.floor(constant))
        if abs(steps) > _MOST_STEPS or (not symbolic and constant.is_Integer):
            return self.basis(sp.gamma, z)
        base, seen = symbolic + constant - steps, self._bases.setdefault((sp.gamma,), [])
        if (base,) not in seen:
            mirrored = any(self._whole(base + other) is not None for (other,) in seen)
            if mirrored and self._is_seldom_whole(z):
                return sp.pi / (sp.sin(sp.pi * z) * sp.gamma(1 - z))
            seen.append((base,))
        rising = sp.Mul(*(base + j for j in range(steps))) / sp.Mul(
            *(base + j for j in range(steps, 0))
        )
        return rising * self.basis(sp.gamma, base)

    def _multiple(self, symbolic: sp.Expr) -> int | None:
        """n > 1 if this is n times the symbolic part of a simpler argument of gamma."""
        if not symbolic:
            return None
        alike = {g for g in self._gammas if g.free_symbols == symbolic.free_symbols}
        parts = [self._split(other)[0] for other in sorted(alike, key=sp.default_sort_key)]
        parts.append(symbolic.as_content_primitive()[1])
        multiples = (self._whole(symbolic / part, 6) for part in parts if part)
        return next((n for n in multiples if n is not None and n > 1), None)

    def _is_seldom_whole(self, z: sp.Expr) -> bool:
        """SymPy takes sin(pi n) for 0, so reflection needs an argument that can leave n."""
        known, z = self._generators.known, self._generators.restore(z)
        if known.show(noninteger(z)):
            return True
        if not z.is_rational_function():
            return False
        moving = (s for s in z.free_symbols if not known.show(integer(s)))
        return any(known.sign(z.diff(s)) for s in moving)

    def polygamma(self, m: int, z: sp.Expr) -> sp.Expr:
        symbolic, constant, _ = self._split(z)
        if n := self._multiple(symbolic):  # DLMF 5.5.9, 5.15.7
            total = sp.Add(*(sp.polygamma(m, (z + j) / n) for j in range(n)))
            return total / n ** (m + 1) + (sp.log(n) if m == 0 else 0)
        steps = int(sp.ceiling(constant)) - 1
        if abs(steps) > _MOST_STEPS or (not symbolic and constant.is_Integer and constant <= 0):
            return self.basis(sp.polygamma, sp.S(m), z)
        base, scale = symbolic + constant - steps, (-1) ** m * sp.factorial(m)
        shift = scale * _between(lambda j: (base + j) ** (-m - 1), steps)  # DLMF 5.15.5
        if not symbolic and base > HALF and base != 1:  # DLMF 5.15.6
            cotangent = sp.pi * sp.cot(sp.pi * Z).diff(Z, m).xreplace({Z: 1 - base})
            return shift + (-1) ** m * (sp.polygamma(m, 1 - base) + cotangent)
        if base in (1, HALF) and m > 0:
            return shift - scale * sp.zeta(m + 1) * (1 if base == 1 else 2 ** (m + 1) - 1)
        if m == 0 and base.is_Rational and base.q in (1, 2, 3, 4, 6):  # Gauss, DLMF 5.4.19
            return shift + sp.expand_func(sp.polygamma(0, base))
        return shift + self.basis(sp.polygamma, sp.S(m), base)

    def zeta(self, s: sp.Expr, a: sp.Expr = sp.S.One) -> sp.Expr | None:
        if a == 1:
            return self.basis(sp.zeta, s)
        if self._generators.sign(a) != 1:
            return None
        if s.is_Integer and s > 1:  # DLMF 25.11.12
            return (-1) ** s * self.polygamma(int(s) - 1, a) / sp.factorial(s - 1)
        symbolic, constant, _ = self._split(a)
        steps = int(sp.ceiling(constant)) - 1
        base = symbolic + constant - steps
        if abs(steps) > _MOST_STEPS or self._generators.sign(base) != 1:
            return None
        shift = _between(lambda j: (base + j) ** -s, steps)
        if base in (1, HALF):  # DLMF 25.11.11
            return (1 if base == 1 else 2**s - 1) * self.basis(sp.zeta, s) - shift
        return self.basis(sp.zeta, s, base) - shift

    def arctangent(self, z: sp.Expr) -> sp.Expr | None:
        """It is odd, and for z > 0 the values at z and at 1/z add up to pi/2."""
        generators = self._generators
        if not generators.known.show(real(generators.restore(z))):
            return None
        seen, sign = self._bases.setdefault((sp.atan,), []), generators.sign(z)
        for (other,), side in ((base, side) for base in seen for side in (1, -1)):
            if generators.is_zero(side * other - z):
                return side * self.basis(sp.atan, other)
            if sign and generators.is_zero(side * other * z - 1):
                return sign * sp.pi / 2 - side * self.basis(sp.atan, other)
        seen.append((z,))
        return self.basis(sp.atan, z)

    def bessel(self, kind: type, order: sp.Expr, z: sp.Expr) -> sp.Expr:
        symbolic, constant, mirrored = self._split(order)
        if mirrored and kind is sp.besselk:
            return self.bessel(kind, -order, z)
        if mirrored and kind is sp.besseli:  # DLMF 10.27.2
            k = self.bessel(sp.besselk, -order, z)
            return self.bessel(kind, -order, z) - 2 / sp.pi * sp.sin(sp.pi * order) * k
        steps = int(sp.floor(constant))
        if abs(steps) > _MOST_STEPS:
            return self.basis(kind, order, z)
        base = symbolic + constant - steps
        p, q = (c.xreplace({A: base, Z: z}) for c in bessel_shift(kind, steps))
        low, high = self._bessel_pair(kind, base, z)
        return p * low + q * high

    def _bessel_pair(self, kind: type, order: sp.Expr, z: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        if order == HALF:
            y = {sp.besselk: sp.pi / 2 * sp.exp(-Z), sp.besseli: sp.sinh(Z)}
            y |= {sp.besselj: sp.sin(Z), sp.bessely: -sp.cos(Z)}
            following = (y[kind] / Z - y[kind].diff(Z)) * (-1 if kind is sp.besseli else 1)
            scale = sp.sqrt(2 / sp.pi) * sp.exp(-self._generators.log(z) / 2)
            return scale * y[kind].xreplace({Z: z}), scale * following.xreplace({Z: z})
        low = self.basis(kind, order, z)
        if kind in (sp.besselk, sp.besselj):
            return low, self.basis(kind, order + 1, z)
        # The Wronskians, DLMF 10.28.2 and 10.5.2.
        first, second = self._bessel_pair(
            sp.besselk if kind is sp.besseli else sp.besselj, order, z
        )
        if kind is sp.besseli:
            return low, (1 / z - low * second) / first
        return low, (low * second - 2 / (sp.pi * z)) / first

    def tricomi(self, a: sp.Expr, b: sp.Expr, z: sp.Expr) -> sp.Expr:
        if self._whole(b - a) is not None:  # DLMF 13.6.6
            return self._confluent("U", (a, b), (a, a), sp.exp(Z) * sp.uppergamma(1 - a, Z), z)
        if self._whole(2 * a - b) is not None:  # DLMF 13.6.10
            y = sp.exp(Z / 2) * Z ** (HALF - a) * sp.besselk(a - HALF, Z / 2) / sp.sqrt(sp.pi)
            return self._confluent("U", (a, b), (a, 2 * a), y, z)
        base = self._known("U", a, b, z)
        if base is None and (self._whole(a) is not None or self._known("U", a - b, -b, z)):
            return z ** (1 - b) * self.tricomi(a - b + 1, 2 - b, z)  # DLMF 13.2.40
        return self._from_basis("U", hyperu, a, b, z)

    def kummer(self, a: sp.Expr, b: sp.Expr, z: sp.Expr) -> sp.Expr:
        if self._whole(a) is not None:
            # M(1, b) satisfies an equation of first order, so its class needs one generator.
            symbolic, constant, _ = self._split(b)
            base = symbolic + constant % 1 + 2
            y = (sp.exp(z) - 1) / z if base == 2 else self.basis(_kummer, sp.S.One, base, z)
            if base == 5 * HALF and self._generators.sign(z) == 1:  # DLMF 13.6.7
                y = 3 * (sp.sqrt(sp.pi / z) * sp.exp(z) * sp.erf(sp.sqrt(z)) / 2 - 1) / (2 * z)
            slope = ((z - base + 1) * y + base - 1) / z
            return self._shifted("M", (a, b), (sp.S.One, base), (y, slope), z)
        regular = positive(self._generators.restore(z)) + no_pole(
            self._generators.restore(a + HALF)
        )
        if self._whole(2 * a - b) is not None and self._generators.known.show(
            regular
        ):  # DLMF 13.6.9
            y = (
                sp.gamma(a + HALF)
                * sp.exp(Z / 2)
                * (Z / 4) ** (HALF - a)
                * sp.besseli(a - HALF, Z / 2)
            )
            return self._confluent("M", (a, b), (a, 2 * a), y, z)
        mirrored = self._whole(b - a) is not None or self._known("M", b - a, b, -z)
        if mirrored and self._known("M", a, b, z) is None:
            return sp.exp(z) * self.kummer(b - a, b, -z)  # DLMF 13.2.39
        return self._from_basis("M", _kummer, a, b, z)

    def _known(self, kind: str, a: sp.Expr, b: sp.Expr, z: sp.Expr) -> tuple[sp.Expr, ...] | None:
        bases = self._bases.get((kind, self._generators.intern(z)), [])
        near = (base for base in bases if None not in map(self._whole, (a - base[0], b - base[1])))
        return next(near, None)

    def _from_basis(
        self, kind: str, function: Callable[..., sp.Expr], a: sp.Expr, b: sp.Expr, z: sp.Expr
    ) -> sp.Expr:
        base = self._known(kind, a, b, z)
        if base is None:
            self._bases.setdefault((kind, self._generators.intern(z)), []).append(base := (a, b))
        a0, b0 = base
        slope = (-a0 if kind == "U" else a0 / b0) * self.basis(function, a0 + 1, b0 + 1, z)
        return self._shifted(kind, (a, b), base, (self.basis(function, a0, b0, z), slope), z)

    def _confluent(
        self,
        kind: str,
        target: tuple[sp.Expr, ...],
        base: tuple[sp.Expr, ...],
        y: sp.Expr,
        z: sp.Expr,
    ) -> sp.Expr:
        return self._shifted(
            kind, target, base, (y.xreplace({Z: z}), y.diff(Z).xreplace({Z: z})), z
        )

    def _shifted(
        self,
        kind: str,
        target: tuple[sp.Expr, ...],
        base: tuple[sp.Expr, ...],
        values: tuple[sp.Expr, sp.Expr],
        z: sp.Expr,
    ) -> sp.Expr:
        steps = [self._whole(t - b, _MOST_DOUBLE_STEPS) for t, b in zip(target, base, strict=True)]
        if None not in steps:
            p, q = (
                c.xreplace({A: base[0], B: base[1], Z: z}) for c in confluent_shift(kind, *steps)
            )
            if not (p + q).has(sp.nan, sp.zoo):
                return p * values[0] + q * values[1]
        return self.basis(hyperu if kind == "U" else _kummer, *target, z)

    def prabhakar(self, alpha: sp.Expr, beta: sp.Expr, gamma: sp.Expr, z: sp.Expr) -> sp.Expr:
        if alpha == 1 and not (beta.is_Integer and beta <= 0):
            return self.kummer(gamma, beta, z) / sp.gamma(beta)
        symbolic, constant, _ = self._split(gamma)
        steps = int(sp.floor(constant) if symbolic else sp.ceiling(constant) - 1)
        if 0 < steps <= _MOST_DOUBLE_STEPS:
            weights = enumerate(lower_gamma(A, B, Z, steps))
            table = {A: alpha, B: beta, Z: gamma - steps}
            return sp.Add(
                *(
                    w.xreplace(table) * self.prabhakar(alpha, beta - j, gamma - steps, z)
                    for j, w in weights
                )
            )
        if -8 <= steps < 0:
            upper = [self.prabhakar(alpha, b, gamma + 1, z) for b in (beta, alpha + beta)]
            return upper[0] - z * upper[1]
        if gamma != 1:
            return self._shifted_in_beta(alpha, beta, gamma, z)
        return self._mittag_leffler(alpha, beta, z)

    def _shifted_in_beta(
        self, alpha: sp.Expr, beta: sp.Expr, gamma: sp.Expr, z: sp.Expr
    ) -> sp.Expr:
        """For beta = base + j alpha + i with j != 0, move i towards 0.

        With D(b, c) = E(b - 1) + (1 - b + c) E(b), the series gives z D(b + alpha, alpha gamma) =
        D(b, 0).
        """
        key = (prabhakar, *map(self._generators.intern, (alpha, gamma, z)))
        bases = self._bases.setdefault(key, [])
        places = (
            (j, self._whole(beta - base - j * alpha, _MOST_SHIFTS))
            for (base,) in bases
            for j in range(-_MOST_SHIFTS, _MOST_SHIFTS + 1)
        )
        place = (
            None if alpha.is_Rational else next(((j, i) for j, i in places if i is not None), None)
        )
        if place is None:
            bases.append((beta,))
        j, i = place or (0, 0)

        def E(b: sp.Expr) -> sp.Expr:
            return prabhakar(alpha, b, gamma, z)

        def D(b: sp.Expr, c: sp.Expr) -> sp.Expr:
            return E(b - 1) + (1 - b + c) * E(b)

        b, c = beta + int(i < 0), alpha * gamma if j > 0 else sp.S.Zero
        if i == 0 or j == 0 or self._generators.is_zero(1 - b + c):
            return self.basis(prabhakar, alpha, beta, gamma, z)
        known = D(b - alpha, sp.S.Zero) / z if j > 0 else z * D(b + alpha, alpha * gamma)
        return known - (1 - b + c) * E(b) if i < 0 else (known - E(b - 1)) / (1 - b + c)

    def _mittag_leffler(self, alpha: sp.Expr, beta: sp.Expr, z: sp.Expr) -> sp.Expr:
        is_zero, intern = self._generators.is_zero, self._generators.intern
        if alpha == 1:
            return z ** (1 - beta) * sp.exp(z)
        halves = (
            w for a, w in self._mittag_lefflers if is_zero(2 * a - alpha) and is_zero(w**2 - z)
        )
        root = next(halves, None)
        if alpha == 2:
            root = self._generators.exp(self._generators.log(z, any_branch=True) / 2)
        if alpha in (3, 4) and self._generators.sign(z) == 1:  # the series in every alpha-th term
            turn = sp.I if alpha == 4 else (sp.sqrt(3) * sp.I - 1) / 2
            roots = (sp.expand(turn**j) * z ** (1 / alpha) for j in range(alpha))
            return sum(prabhakar(1, beta, 1, w) for w in roots) / alpha
        if root is not None:  # the duplication formula
            return sum(self.prabhakar(alpha / 2, beta, sp.S.One, w) for w in (root, -root)) / 2
        bases = self._bases.setdefault((MittagLefflerFamily, intern(alpha), intern(z)), [])
        if alpha == HALF and not bases and self._bases.get((MittagLefflerFamily, HALF, intern(-z))):
            double = self.prabhakar(sp.S.One, beta, sp.S.One, z**2)
            return 2 * double - self._mittag_leffler(alpha, beta, -z)
        if all(self._whole((beta - base) / alpha) is None for (base,) in bases):
            bases.append((beta,))
        (base,) = next(b for b in bases if self._whole((beta - b[0]) / alpha) is not None)
        # E_{alpha,beta}(z) = 1/Gamma(beta) + z E_{alpha,alpha+beta}(z), repeated.
        n = self._whole((beta - base) / alpha) or 0
        head = sp.Add(*(z**k / sp.gamma(base + alpha * k) for k in range(min(n, 0), max(n, 0))))
        return (self.basis(ml, alpha, base, z) - sp.sign(n) * head) / z**n


def _between(term: Callable[[int], sp.Expr], steps: int) -> sp.Expr:
    """The sum from 0 to steps - 1, continued to negative steps."""
    return sp.Add(*map(term, range(steps))) - sp.Add(*map(term, range(steps, 0)))


def _kummer(a: sp.Expr, b: sp.Expr, z: sp.Expr) -> sp.Expr:
    return sp.hyper([a], [b], z)
