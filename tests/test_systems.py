"""Signatures and component damage."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
import sympy as sp
from scipy import stats
from support import number

import symshock as ss

BRIDGE = [{1, 4}, {2, 5}, {1, 3, 5}, {2, 3, 4}]


def by_failure_orders(paths, n):
    fatal = Counter(
        next(i for i in range(1, n + 1) if all(path & set(order[:i]) for path in paths))
        for order in itertools.permutations(range(1, n + 1))
    )
    return [sp.Rational(fatal[i], math.factorial(n)) for i in range(1, n + 1)]


def test_every_description_gives_the_enumerated_signature():
    x = sp.symbols("x1:6")
    descriptions = [
        ss.System.from_paths(BRIDGE),
        ss.System.from_cuts([{1, 2}, {4, 5}, {1, 3, 5}, {2, 3, 4}]),
        ss.System.from_structure(sp.Or(*(sp.And(*(x[i - 1] for i in path)) for path in BRIDGE))),
    ]
    for system in descriptions:
        assert list(system.signature) == by_failure_orders(BRIDGE, 5)
    pairs = list(map(set, itertools.combinations(range(1, 6), 2)))
    assert list(ss.System.k_out_of_n(2, 5).signature) == by_failure_orders(pairs, 5)


def test_twenty_components():
    # Ten parallel pairs in series survive i failures in 2^i C(10, i) of the C(20, i) ways.
    signature = ss.System.from_cuts([[2 * i + 1, 2 * i + 2] for i in range(10)]).signature
    for i in range(20):
        assert sum(signature[i:]) == sp.Rational(2**i * math.comb(10, i), math.comb(20, i))


@pytest.mark.parametrize(
    "make",
    [
        lambda: ss.System.from_paths([[1], [1, 2]]),
        lambda: ss.System.from_structure(sp.Xor(*sp.symbols("x1:3"))),
        lambda: ss.System.from_signature([0.5, 0.4]),
        lambda: ss.System.k_out_of_n(4, 3),
    ],
)
def test_what_is_not_coherent_is_refused(make):
    with pytest.raises(ss.ModelError):
        make()


def test_the_special_damage_laws():
    series, parallel = ss.System.k_out_of_n(3, 3), ss.System.k_out_of_n(1, 3)
    assert ss.ComponentDamage.uniform(series).mean() == sp.Rational(4, 3)
    assert ss.ComponentDamage.at_most_one(parallel, 0.5).mean() == 6
    # Two shocks suffice unless both destroy a single component.
    assert ss.ComponentDamage.at_least_one(parallel, [0.5, 0.5]).mean() == sp.Rational(9, 4)


def test_fifty_out_of_a_hundred():
    damage = ss.ComponentDamage(ss.System.k_out_of_n(50, 100), [0.5, 0.25, 0.25])
    life = ss.Lifetime(ss.Poisson(2), damage)
    # Shocks that destroy one and two components are independent Poisson streams.
    ones, twos = np.meshgrid(range(51), range(26))
    failed, chance = ones + 2 * twos, stats.poisson.pmf(ones, 15) * stats.poisson.pmf(twos, 15)
    alive = chance[failed <= 50].sum()
    assert number(life.sf(30)) == pytest.approx(alive, 1e-12)
    assert number(life.failed_pmf(40, 30)) == pytest.approx(chance[failed == 40].sum(), 1e-12)
    expected = (chance * failed)[failed <= 50].sum() / alive
    assert number(life.mean_failed(30)) == pytest.approx(expected, 1e-12)
