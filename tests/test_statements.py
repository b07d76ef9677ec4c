"""Statements of known truth: traps that once got a wrong verdict, and textbook formulas."""

import json

import pytest
import sympy as sp
from fuzz import statements
from support import ROOT

import symshock as ss

NAMES = {**vars(sp), **{name: getattr(ss, name) for name in ss.__all__}}
for letters, assumptions in {
    "a b c p q s t u x y z alpha lam mu nu": {"positive": True},
    "v w": {"real": True},
    "i j k m n": {"integer": True, "nonnegative": True},
    "K M N": {"integer": True, "positive": True},
}.items():
    NAMES |= {name: sp.Symbol(name, **assumptions) for name in letters.split()}


def cases(name, every):
    """Each of the file's statements; all but one in `every` are left to the slow run."""
    rows = map(json.loads, (ROOT / f"tests/data/{name}.jsonl").read_text().splitlines())
    return [
        pytest.param(row, id=f"{name}-{i}", marks=[pytest.mark.slow] * (i % every != 0))
        for i, row in enumerate(rows)
    ]


def status_of(case, timeout=30):
    def read(text, **more):
        return eval(text, NAMES | more)

    domain = [{read(x): read(values) for x, values in case.get("domain", {}).items()}]
    domain += [read(case["where"])] if "where" in case else []
    if "call" in case:
        return read(case["call"], monotone=lambda *args: ss.monotone(*args, domain)).status
    sides = (read(case[key]) for key in ("relation", "lhs", "rhs") if key in case)
    return ss.verify(*sides, domain=domain, timeout=timeout).status


@pytest.mark.parametrize("case", cases("traps", 4))
def test_no_trap_gets_a_wrong_verdict(case):
    assert status_of(case) not in (["refuted"] if case["truth"] else ["proved", "confirmed"])


@pytest.mark.parametrize("case", cases("textbook", 12) + cases("inequalities", 8))
def test_textbook_statements_are_settled(case):
    # A long timeout, so that the verdict does not depend on the speed of the machine.
    assert status_of(case, timeout=200) == ("proved" if case["truth"] else "refuted")


@pytest.mark.parametrize(("count", "seed"), [(15, 1), pytest.param(100, 2, marks=pytest.mark.slow)])
def test_generated_statements_agree_with_mpmath(count, seed):
    counts, faults = statements.run(count, seed)
    assert faults == []
    assert any(status == "proved" for _, status in counts)


def test_the_fuzzer_sees_a_false_proof(monkeypatch):
    monkeypatch.setattr(statements, "is_proved", lambda case, blind: True)
    assert statements.run(12, 1)[1]
