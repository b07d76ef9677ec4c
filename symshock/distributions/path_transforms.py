"""The transform of a chain's paths, counted by how often each delay and each factor occurs.

The transform of the gaps beyond a cut is a sum of terms exp(-d s) f(s). So a Q(s)^n column is a
polynomial in the delays and the few f, whose coefficients do not depend on s. They are found once,
whatever the number of states, and delays past the horizon are dropped.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

import sympy as sp
from flint import arb, arb_mat, fmpq

from symshock.distributions.delays import balls, lattice
from symshock.distributions.distribution import Distribution
from symshock.distributions.enclosed import compiled
from symshock.distributions.gap_chain import GapChain
from symshock.distributions.sums import delayed_transform
from symshock.evaluation.compiler import program
from symshock.functions.ball_polynomial import BallPolynomial
from symshock.functions.chains import ones
from symshock.functions.transforms import InverseLaplace
from symshock.numeric.balls import Value
from symshock.numeric.path_volumes import Ruler, Volumes

S, _T = sp.Dummy("s", positive=True), sp.Dummy("t", positive=True)

Part = tuple[sp.Expr, sp.Expr, sp.MatrixBase]
"""(d, f, M) stands for exp(-d s) f(s) M."""


def inverse(transform: sp.Expr) -> Callable[..., Value]:
    return compiled(InverseLaplace(sp.Lambda(S, transform), _T), _T)


def _parts(transform: sp.Expr, matrix: sp.MatrixBase) -> list[Part]:
    parts = []
    for term in sp.Add.make_args(transform):
        scale, varying = term.as_independent(S, as_Add=False)
        delays = [
            f
            for f in sp.Mul.make_args(varying)
            if isinstance(f, sp.exp) and f.exp.diff(S).is_number
        ]
        delay = -sp.Add(*(f.exp.diff(S) for f in delays))
        rest = sp.Mul(
            *(f.xreplace({S: 0}) if f in delays else f for f in sp.Mul.make_args(varying))
        )
        parts.append((delay, rest, scale * matrix))
    return parts


class PathTransforms:
    """a Q(s)^n times s h(s) if `waiting`, and else times e; at the working precision."""

    def __init__(self, chain: GapChain, law: Distribution, waiting: bool, horizon: fmpq) -> None:
        beyond = [delayed_transform(law, S, cut) for cut in chain.ends[:-1]]
        moves = [x for g, d in zip(beyond, chain.changes(), strict=True) for x in _parts(g, d)]
        every = ones(chain.order)
        ends: list[Part] = [(sp.S.Zero, sp.S.One, every)]
        for j in range(len(beyond)) if waiting else ():
            if j == 0:
                ends += _parts(-beyond[0], every)
            elif j in chain.silent:
                late = law.sf(chain.ends[j]) * sp.exp(-chain.ends[j] * S)
                ends += _parts(beyond[j] - late, chain.silenced(j))
        delays = sorted({d for d, _, _ in (*moves, *ends)} - {0})
        self._units, codes = lattice(delays)
        self._factors = list(dict.fromkeys(f for _, f, _ in (*moves, *ends) if f != 1))
        # Each factor has a digit of the code too, as a unit of length 0.
        self._ruler = Ruler([*(program(u)() for u in self._units), *[fmpq()] * len(self._factors)])
        code = {sp.S.Zero: 0, **dict(zip(delays, codes, strict=True))}
        digit = {f: Ruler.code(i, 1) for i, f in enumerate(self._factors, len(self._units))}

        def coded(parts: Iterable[Part]) -> dict[int, arb_mat]:
            found: dict[int, sp.MatrixBase] = {}
            for delay, f, matrix in parts:
                key = code[delay] + digit.get(f, 0)
                found[key] = found[key] + matrix if key in found else matrix
            return {key: balls(matrix) for key, matrix in found.items()}

        self.volumes = Volumes(
            balls(chain.initial), coded(moves), coded(ends), self._ruler, horizon
        )

    def transform(self, weights: dict[int, arb]) -> sp.Expr:
        """The sum over n, with these weights."""
        count, zero = len(self._units), arb(0)
        polynomials: dict[tuple[int, ...], dict[int, arb]] = {}
        for n, weight in weights.items():
            for code, coefficient in (self.volumes.coded(n) or {}).items():
                power = (digits := self._ruler.digits(code)).pop(count)
                own = polynomials.setdefault(tuple(digits), {})
                own[power] = own.get(power, zero) + weight * coefficient
        bases = [*(sp.exp(-unit * S) for unit in self._units), *self._factors[1:]]
        return sp.Add(
            *(
                sp.Mul(*map(sp.Pow, bases, digits))
                * BallPolynomial([own.get(n, zero) for n in range(max(own) + 1)], self._factors[0])
                for digits, own in polynomials.items()
            )
        )
