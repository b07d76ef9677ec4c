"""Statements about matrices of every order: the normal form against exact values, and verdicts."""

import random
import warnings

import pytest
import sympy as sp

import symshock as ss
from symshock import KroneckerProduct as kron
from symshock.functions.entry import entry, roles_in
from symshock.functions.matrix_atoms import ProbabilityRow, Shift, Unit
from symshock.reduction.matrix_normal_form import reduce_matrices
from symshock.verification.domains import read_domain
from symshock.verification.matrices import matrix_statement, scalar_symbols
from symshock.verification.matrix_proofs import prove_matrices

k, m, n = sp.symbols("k m n", integer=True, positive=True)
j = sp.Symbol("j", integer=True, nonnegative=True)
alpha, lam, p, s, t, x, z = sp.symbols("alpha lambda p s t x z", positive=True)
a, T, U = sp.MatrixSymbol("a", 1, m), sp.MatrixSymbol("T", m, m), sp.MatrixSymbol("U", m, m)
b, Q, R = sp.MatrixSymbol("b", 1, n), sp.MatrixSymbol("Q", n, n), sp.MatrixSymbol("R", n, n)
eye, E = sp.Identity, ss.matrix_mittag_leffler


def e(order=m):
    return sp.OneMatrix(order, 1)


def exp(matrix):
    return E(1, 1, matrix)


X, Y, N = ss.PhaseType(a, T), ss.PhaseType(b, R), ss.DiscretePhaseType(b, Q)
FRACTIONAL = ss.MatrixMittagLeffler(alpha, a, T)
LIFE, HEAVY = (ss.Lifetime(ss.Renewal(gap), N) for gap in (X, FRACTIONAL))
exits, start, ones = -T * e(), kron(a, b), e(m * n)
G = kron(T, eye(n)) + kron(exits * a, Q)
SUM = kron(T, eye(n)) + kron(eye(m), R)
RUN = (1 - p) * e(k) * Unit(k, 0).T + p * Shift(k)
SERIES = ss.PhaseType(
    sp.BlockMatrix([[a, sp.ZeroMatrix(1, n)]]),
    sp.BlockMatrix([[T, exits * b], [sp.ZeroMatrix(n, m), R]]),
)
OTHER = ss.Lifetime(ss.Renewal(Y), ss.Extreme(p))
BOTH = kron(G, eye(n)) + kron(eye(m * n), OTHER.generator)
SLOW = pytest.mark.slow


def proof_alone(lhs, rhs, domain=None):
    """The prover without the search, which would hide its faults."""
    statement = matrix_statement(sp.S(lhs), "==", sp.S(rhs))
    roles = roles_in(statement.sides)
    (region,) = read_domain(domain, scalar_symbols(statement, roles), real=False)
    return prove_matrices(statement, region, roles)


THEOREMS = [
    "LIFE.mean(), -start * G**-1 * ones",
    "LIFE.mean(), (-start * G**-1 * ones)[0, 0]",
    "LIFE.generator, G",
    "LIFE.sf(t), kron(b, a) * exp(t * (kron(eye(n), T) + kron(Q, exits * a))) * ones",
    "ss.minimum(X, Y).sf(t), start * exp(SUM * t) * ones",
    "ss.convolve(X, Y).laplace(s), SERIES.laplace(s)",
    "X.residual(t).sf(x), ss.PhaseType(X.residual(t).initial, T).sf(x)",
    "X.moment(k), (-1) ** k * sp.factorial(k) * a * T**-k * e()",
    "X.sf(0), a * e(), X.conditions",
    "ss.Run(k, p).pgf(z), ss.DiscretePhaseType(Unit(k, 0).T, RUN).pgf(z), [p < 1, z < 1]",
    "(eye(k) - RUN) * e(k), p * Unit(k, k - 1)",
    "kron(T, Q) * kron(U, R), kron(T * U, Q * R)",
    "sp.Sum(N.pmf(j + 1), (j, 0, k - 1)), N.cdf(k)",
    *(
        pytest.param(text, marks=SLOW)
        for text in [
            "HEAVY.laplace(s), ss.MatrixMittagLeffler(alpha, start, G).laplace(s), alpha <= 1",
            "HEAVY.pdf(t), -HEAVY.sf(t).diff(t), alpha <= 1",
            "sp.Integral(HEAVY.pdf(x) / sp.exp(x), (x, 0, sp.oo)), HEAVY.laplace(1), alpha <= 1",
            "sp.Integral(X.sf(x) * Y.sf(x), (x, t, sp.oo)), -start * SUM**-1 * exp(SUM * t) * ones",
            "sp.Sum(z**j * N.sf(j), (j, 0, sp.oo)), (1 - N.pgf(z)) / (1 - z), z < 1",
            "ss.convolve(X, Y).sf(t), ss.convolve(Y, X).sf(t)",
            "ss.minimum(LIFE, OTHER).mean(), -kron(start, b) * BOTH**-1 * e(m * n * n), p < 1",
        ]
    ),
]


@pytest.mark.parametrize("statement", THEOREMS)
def test_theorems_are_proved_for_every_order(statement):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        verdict = ss.verify(*eval(statement))
    assert verdict.status == "proved"
    assert verdict.steps


FALSE = [
    "LIFE.mean(), -kron(b, a) * G**-1 * ones",
    "LIFE.mean(), -start * (kron(T, eye(n)) + kron(Q, exits * a)) ** -1 * ones",
    "LIFE.generator, kron(eye(n), T) + kron(Q, exits * a)",
    "LIFE.sf(t), start * exp(t * kron(T, eye(n))) * exp(t * kron(exits * a, Q)) * ones",
    "X.pdf(t), a * exp(T * t) * T * e()",
    "X.moment(2), 2 * X.mean() ** 2",  # true at order 1
    "N.pmf(k), b * Q**k * (eye(n) - Q) * e(n)",
    "ss.minimum(FRACTIONAL, ss.MatrixMittagLeffler(alpha, b, R)).sf(t),"
    " start * E(alpha, 1, SUM * t**alpha) * ones, alpha < 1",
    "sp.Sum(b * (Q + e(n) * b) ** j * e(n), (j, 0, k)),"
    " (k + 1) / k * sp.Sum(b * (Q + e(n) * b) ** j * e(n), (j, 0, k - 1))",
    "T * U, U * T",
    "exp(T + U), exp(T) * exp(U)",
    "(T + U) ** -1, T**-1 + U**-1",
    "entry(Unit(k, 0).T * Shift(k) * e(k)), 1",  # true from k = 2 on
]


@pytest.mark.parametrize("statement", FALSE)
def test_false_statements_are_refuted_and_have_no_proof(statement):
    lhs, rhs, *domain = eval(statement)
    assert proof_alone(lhs, rhs, *domain) is None
    assert ss.verify(lhs, rhs, *domain).status == "refuted"


def test_a_witness_is_exact_and_of_unequal_orders():
    swapped = -kron(b, a) * G**-1 * ones
    witness = ss.verify(LIFE.mean(), swapped).witness
    assert witness[m] != witness[n]
    assert float(LIFE.subs(witness).mean()) == pytest.approx(float(witness.lhs))
    assert float(ss.evaluate(swapped, subs=witness)[0]) == pytest.approx(float(witness.rhs))


@pytest.mark.parametrize(
    "statement",
    [
        # Each integral or series diverges, though the formal value is the right side.
        "sp.Integral(X.sf(x) * sp.exp(s * x), (x, 0, sp.oo)), -a * (T + s * eye(m)) ** -1 * e()",
        "sp.Integral(a * exp(-T * x) * e(), (x, 0, sp.oo)), -X.mean()",
        "sp.Sum(z**j * N.sf(j), (j, 0, sp.oo)), b * (eye(n) - z * Q) ** -1 * e(n)",
        # The generator is stable only for p <= 1.
        "sp.Integral(OTHER.sf(x), (x, 0, sp.oo)), OTHER.mean()",
    ],
)
def test_no_proof_without_convergence(statement):
    assert proof_alone(*eval(statement)) is None


def test_a_row_without_a_role_is_not_taken_for_a_probability_row():
    assert ss.verify(a * e(), 1).status == "undecided"


def test_inequalities_meet_matrices_of_every_shape():
    assert ss.verify(sp.Le(X.hazard(t), X.hazard(0))).status == "refuted"
    assert ss.verify(sp.Le(X.mean() ** 2, X.moment(2))).status == "confirmed"


@SLOW
def test_a_faster_generator_gives_a_shorter_life():
    faster, slower = (ss.MatrixMittagLeffler(alpha, a, c * T) for c in (lam, s))
    assert ss.compare(faster, slower, "st", lam >= s, timeout=8).status == "proved"
    assert ss.compare(slower, faster, "st", lam > s, timeout=8).status == "refuted"


class NothingKnown:
    def holds(self, hypothesis):
        return None


def random_product(rng):
    """row * inverse * square * column, over blocks and Kronecker products of three spaces."""

    def number():
        return sp.Rational(rng.randint(1, 9), rng.randint(1, 4)) * rng.choice([1, -1, p])

    def space(depth):
        kind = rng.choice(["leaf", "kron", "blocks"]) if depth else "leaf"
        return rng.choice([m, n, k, 2]) if kind == "leaf" else (kind, space(depth - 1), space(0))

    def vector(over, is_row):
        if isinstance(over, tuple):
            parts = [vector(part, is_row) for part in over[1:]]
            stack = [parts] if is_row else [[part] for part in parts]
            return kron(*parts) if over[0] == "kron" else sp.BlockMatrix(stack)
        if over == 2:
            column = sp.ImmutableMatrix([number(), number()])
            return column.T if is_row else column
        if over == k:
            column = rng.choice([e(k), Unit(k, 0), Unit(k, k - 1)])
            return column.T if is_row else column
        row, matrix = (a, T) if over == m else (b, Q)
        return rng.choice([row, row * matrix] if is_row else [e(over), matrix * e(over)])

    def square(over, update):
        if over == 2:
            return sp.ImmutableMatrix(2, 2, lambda *_: number())
        if not isinstance(over, tuple):
            matrix = {m: T, n: Q, k: shift}[over] * number() + number() * eye(over)
        elif over[0] == "kron":
            left, right = (square(part, False) for part in over[1:])
            other = vector(over[1], False) * vector(over[1], True) if update else eye(left.rows)
            return kron(left, eye(right.rows)) + kron(other, right)
        else:
            corner = vector(over[1], False) * vector(over[2], True)
            zeros = sp.ZeroMatrix(corner.cols, corner.rows)
            return sp.BlockMatrix(
                [[square(over[1], update), corner], [zeros, square(over[2], False)]]
            )
        return matrix + vector(over, False) * vector(over, True) if update else matrix

    shift, over = rng.choice([Shift(k), Shift(k).T]), space(rng.choice([0, 1, 1]))
    middle = sp.Inverse(square(over, True)), square(over, False)
    return sp.MatMul(vector(over, True), *middle, vector(over, False))


def check_normal_forms(seeds):
    """How many normal forms were held against the exact value of their product."""
    checked = 0
    for seed in seeds:
        rng = random.Random(seed)
        product = entry(random_product(rng))
        try:
            reduction = reduce_matrices(product, sp.S.Zero, [ProbabilityRow(a)], NothingKnown())
        except ss.UnsupportedError:
            continue
        reduced = reduction.pairs[0][0].xreplace(reduction.meanings)
        if any(symbol.is_Dummy for symbol in reduced.free_symbols):
            continue

        def matrix(rows, columns, rng=rng):
            return sp.ImmutableMatrix(
                rows, columns, lambda *_: sp.Rational(rng.randint(1, 999), 97)
            )

        row = matrix(1, 2)
        point = {a: row / sum(row), T: matrix(2, 2), b: matrix(1, 3), Q: matrix(3, 3)}
        point |= {m: 2, n: 3, k: rng.randint(1, 4), p: sp.Rational(13, 17)}
        point = {symbol: sp.S(value) for symbol, value in point.items()}
        if any(divisor.subs(point) == 0 for divisor in reduction.divisors):
            continue  # the prover leaves these points to continuity, or gives up
        if product.xreplace(point) is sp.nan:
            continue  # a singular matrix
        values = [ss.evaluate(side, 20, point) for side in (product, reduced)]
        assert abs(values[0] - values[1]) <= 1e-18 * abs(values[0]), seed
        checked += 1
    return checked


def test_the_normal_form_keeps_the_value():
    assert check_normal_forms(range(8)) >= 5


@SLOW
def test_the_normal_form_keeps_the_value_of_many_products():
    assert check_normal_forms(range(8, 36)) >= 22
