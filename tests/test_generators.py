"""Large numeric generators, against FLINT's matrix exponential and exact linear algebra."""

import itertools
import pickle
import random

import pytest
import sympy as sp
from flint import acb, acb_mat, arb, arb_mat, fmpq, fmpq_mat

import symshock as ss
from symshock.algebra.exact import from_fmpq
from symshock.evaluation.compiler import Program
from symshock.evaluation.spectra import spectrum
from symshock.functions.chains import Chain
from symshock.functions.matrix_forms import MittagLefflerForm
from symshock.numeric.balls import precision
from symshock.numeric.solving import solver

t = sp.Symbol("t", positive=True)


def random_generator(kind, order, seed):
    """A dense one settles at once; a stiff or a triangular one needs squaring."""
    rng = random.Random(seed)
    rows = [[fmpq(rng.randrange(1000), 1000) for _ in range(order)] for _ in range(order)]
    for i, row in enumerate(rows):
        if kind == "triangular":
            row[:i] = [fmpq()] * i
        row[i] = -sum(row[:i] + row[i + 1 :]) - fmpq(rng.randrange(1, 1000), 1000)
        if kind == "stiff":
            rows[i] = [x * fmpq(10) ** (i % 5 - 2) for x in row]
    return fmpq_mat(rows)


def as_sympy(matrix):
    return sp.Matrix(matrix.nrows(), matrix.ncols(), list(map(from_fmpq, matrix.entries())))


def first_row_sum(matrix):
    return sum(matrix.tolist()[0])


def agree(expr, expected, digits=30):
    found = ss.enclose(expr, digits)
    assert expected.rel_accuracy_bits() > 3.4 * digits
    assert found.overlaps(expected)


@pytest.mark.parametrize(
    "kind", ["dense", pytest.param("stiff", marks=pytest.mark.slow), "triangular"]
)
def test_a_phase_type_law_of_high_order(kind):
    matrix = random_generator(kind, 41, seed=1)
    law = ss.PhaseType([1] + [0] * 40, as_sympy(matrix))
    assert law.phases.is_bulky
    with precision(300):
        a = arb_mat(matrix)
        inverse = (-a).inv()
        for x in (fmpq(1, 10**6), fmpq(200)):
            flow, time = (a * x).exp(), from_fmpq(x)
            agree(law.sf(time), first_row_sum(flow))
            agree(law.cdf(time), 1 - first_row_sum(flow))
            agree(law.pdf(time), -first_row_sum(flow * a))
            agree(law.pdf(t).diff(t).subs(t, time), -first_row_sum(flow * a * a))
            agree(law.restricted_mean(time), first_row_sum(inverse - flow * inverse))
            agree(law.mrl(time), first_row_sum(flow * inverse) / first_row_sum(flow))
        agree(law.mean(), first_row_sum(inverse))
        agree(law.moment(15), arb.fac_ui(15) * first_row_sum(inverse**15))
        agree(law.laplace(sp.pi), -first_row_sum((a**0 * arb.pi() - a).inv() * a))
        wave = (acb_mat(a**0) * acb(1, 2) - a).inv() * a
        agree(law.laplace(1 + 2 * sp.I), -first_row_sum(wave))
        median = ss.enclose(law.quantile(0.5), 30)
        assert abs(first_row_sum((a * median.mid()).exp()) - 0.5) < 1e-29
        assert law.pdf(0) == -from_fmpq(first_row_sum(matrix))
    assert pickle.loads(pickle.dumps(law.sf(t))) == law.sf(t)


@pytest.mark.parametrize("kind", ["dense", "stiff", "triangular"])
@pytest.mark.parametrize("turn", [0, 3])
def test_large_systems_hold_the_solution(kind, turn):
    """The right side is made exactly from a chosen solution, at a corner of the matrix's balls."""
    rng, order = random.Random(turn), 104
    exact = random_generator(kind, order, turn)
    solution = fmpq_mat(order, 1, [fmpq(rng.randint(-999, 999), 7) for _ in range(order)])
    for bits, radius in ((64, 0), (300, 0), (300, 2.0**-60), (64, 2.0**-4)):
        with precision(2000):
            column = arb_mat(exact * solution)
            if turn:
                column = column + arb_mat(solution) * acb(0, turn)
        with precision(bits):
            shift = acb(arb(radius, radius), turn) if turn else arb(radius, radius)
            found = solver(arb_mat(exact) + arb_mat(exact) ** 0 * shift)(column).entries()
        with precision(2000):
            assert all(x.contains(arb(y)) for x, y in zip(found, solution.entries(), strict=True))
        assert radius or max(x.rad() for x in found) < 2.0 ** (50 - bits)


def test_a_large_singular_system_has_no_finite_solution():
    with precision(64):
        for entry in (0, arb("nan"), arb(2) ** 5000):
            matrix = arb_mat(104, 104, [fmpq(i % 103 + 1, 3) for i in range(104 * 104)])
            matrix[5, 5] += entry  # the first row and the last stay equal
            assert not solver(matrix)(arb_mat(104, 1, [1] * 104))[0, 0].is_finite()


def test_generators_that_differ_in_one_inner_entry_are_told_apart():
    first = [[-60 if i == j else 1 for j in range(50)] for i in range(50)]
    second = [list(row) for row in first]
    second[7][9] = 2
    for rows in (first, second):
        with precision(200):
            expected = sum(arb_mat(rows).exp().tolist()[0])
        found = ss.enclose(ss.PhaseType([1] + [0] * 49, rows).sf(1), 30)
        assert found.overlaps(expected)


@pytest.mark.parametrize(("seed", "beta"), list(itertools.product(range(3), (1, 2, 3))))
def test_balls_hold_the_value_at_complex_points_and_on_regions(seed, beta):
    rng = random.Random(seed)
    matrix = random_generator("dense", 18, seed)
    column = fmpq_mat(18, 1, [rng.randrange(-5, 9) for _ in range(18)])
    chain = Chain(sp.Matrix([[1] + [0] * 17]), as_sympy(matrix), as_sympy(column))
    assert spectrum(chain).generator
    program = Program(MittagLefflerForm(1, beta, t, chain), (t,))
    for size in (0.01, 1, 20, 300):
        x = acb(size, rng.random() * size**0.5)
        with precision(400):
            a = acb_mat(matrix) * x
            flow = a.exp()
            for _ in range(beta - 1):
                flow = a.solve(flow - a**0)
            expected = (flow * acb_mat(column))[0, 0]
        with precision(64):
            assert program(x).contains(expected)
            assert program(x).rel_accuracy_bits() > 40
            for radius in (size / 1000, size / 2):
                assert program(x + acb(arb(0, radius), arb(0, radius))).contains(expected)


@pytest.mark.slow
def test_fractional_orders_agree_with_the_power_series():
    matrix = random_generator("dense", 42, seed=2) / 10
    law = ss.MatrixMittagLeffler(0.75, [1] + [0] * 41, as_sympy(matrix))
    with precision(600):
        vector, total = arb_mat(42, 1, [1] * 42), arb(0)
        for k in range(1500):  # at t = 16, where t^alpha = 8
            total += vector[0, 0] * arb(fmpq(3 * k + 4, 4)).rgamma()
            vector = arb_mat(matrix) * vector * 8
        agree(law.sf(16), total + arb(0, 1e-60))
        # Far out, the expansion in the powers of the inverse.
        vector, total, inverse = arb_mat(42, 1, [1] * 42), arb(0), arb_mat(matrix).inv()
        for k in range(1, 30):  # at t = 10^8
            vector = inverse * vector / 10**6
            total -= vector[0, 0] * arb(fmpq(4 - 3 * k, 4)).rgamma()
        agree(law.sf(10**8), total + arb(0, 1e-60))
    small = ss.PhaseType([1] + [0] * 17, as_sympy(random_generator("dense", 18, seed=3)))
    by_quadrature = sp.Integral(small.sf(t) / sp.sqrt(t) / 2, (t, 0, sp.oo))
    assert ss.enclose(small.moment(0.5), 10).overlaps(ss.enclose(by_quadrature, 10))


def window(hits, length, p):
    """Failure at `hits` among the last `length` shocks; a state lists the ones before."""
    states = [s for s in itertools.product((0, 1), repeat=length - 1) if sum(s) < hits]
    moves = sp.zeros(len(states))
    for i, state in enumerate(states):
        moves[i, states.index((*state[1:], 0))] += 1 - p
        if sum(state) + 1 < hits:
            moves[i, states.index((*state[1:], 1))] += p
    return ss.DiscretePhaseType([1] + [0] * (len(states) - 1), moves)


def test_a_rule_with_many_states():
    rule = window(5, 8, sp.Rational(1, 4))
    life = ss.Lifetime(ss.Renewal(ss.Erlang(2, 3)), rule)
    with precision(200):
        q = arb_mat([[fmpq(x.p, x.q) for x in row] for row in rule.transitions.tolist()])
        vector, alive = arb_mat(q.nrows(), 1, [1] * q.nrows()), []
        for _ in range(3001):
            alive.append(vector[0, 0])
            vector = q * vector
        agree(rule.sf(3000), alive[3000])
        agree(life.mean(), first_row_sum((q**0 - q).inv()) * 2 / 3)
        for x in (2, 1000):  # two stages of rate 3 make a shock
            stages = (arb(3 * x) ** n / arb.fac_ui(n) * alive[n // 2] for n in range(6000))
            agree(life.sf(x), sum(stages) * arb(-3 * x).exp() + arb(0, 1e-300))
        g = fmpq(9, 16)
        agree(life.laplace(1), 1 - (1 - g) * first_row_sum((q**0 - q * g).inv()))


@pytest.mark.slow
@pytest.mark.parametrize(
    "rule",
    [
        ss.Window(4, 8, ss.shock.size > 1),
        ss.Count(6, ss.shock.size > 1) & ss.Streak(5, ss.shock.size > 0.25),
    ],
    ids=["irreducible", "reducible"],
)
def test_many_states_with_irrational_probabilities(rule):
    def life(process):
        return ss.Lifetime(process, rule, sizes=ss.Exponential(1))

    count = life(ss.Poisson(1)).fatal_shock()
    assert count.survival_weights.chain.is_bulky
    row, moves = ss.enclose(count.initial, 60), ss.enclose(sp.Matrix(count.transitions), 60)
    with precision(200):
        vector, alive = arb_mat(moves.nrows(), 1, [1] * moves.nrows()), []
        for _ in range(4000):
            alive.append((row * vector)[0, 0])
            vector = moves * vector
        rest = arb(0, 1e-45)
        agree(count.sf(3999), alive[-1])
        agree(life(ss.Poisson(2)).mean(), sum(alive) / 2 + rest)
        # Polya(3, 1) has negative binomial counts; `areas` are their integrals from t = 20 on.
        counts = [(k + 1) * (k + 2) * (arb(20) / 21) ** k / 2 / 21**3 for k in range(4000)]
        areas = itertools.accumulate((k + 1) * (arb(20) / 21) ** k / 2 / 21**2 for k in range(4000))
        sf = sum(map(arb.__mul__, alive, counts)) + rest
        agree(life(ss.Polya(3, 1)).sf(20), sf)
        agree(life(ss.Polya(3, 1)).mrl(20), (sum(map(arb.__mul__, alive, areas)) + rest) / sf)
        fractional = ss.FractionalPoisson(0.75, 1)
        counts = [ss.enclose(fractional.pmf(k, 5), 40) for k in range(110)]
        agree(life(fractional).sf(5), sum(map(arb.__mul__, alive, counts)) + arb(0, 1e-35))
