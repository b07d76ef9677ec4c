"""40-digit values computed from first principles in mpmath; data/README.md says how."""

import json

import mpmath
import pytest
from support import ROOT, assert_digits, build

CASES = list(map(json.loads, (ROOT / "tests/data/values.jsonl").read_text().splitlines()))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["expr"][:70])
def test_value(case):
    assert_digits(build(case["expr"]), case["value"], 38)


def test_run_under_a_varying_intensity_by_counting_sequences():
    def by_recursion():
        # Chances that k shocks end in a harmless one, or in a single critical one.
        p, calm, tense, total = mpmath.mpf("0.7"), 1, 0, 0
        for k in range(200):
            total += (calm + tense) * mpmath.exp(-9) * mpmath.mpf(9) ** k / mpmath.factorial(k)
            calm, tense = (calm + tense) * (1 - p), calm * p
        return total

    assert_digits(build("Lifetime(Poisson(Lambda(t, 2*t)), Run(2, 0.7)).sf(3)"), by_recursion, 50)
