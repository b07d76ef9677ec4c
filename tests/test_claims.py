"""What a run says of a claim's scope and of its cause."""

import json

import pytest
from support import compile_latex, needs_latex

import symshock as ss
from symshock.claims import Cause, Paper
from symshock.output import claim_runs, report
from symshock.output.findings import headline

PAPER = """
import sympy as sp
import symshock as ss
from symshock.claims import Cause, Erratum, Identity, Number, Paper

paper = Paper("mine")
x = sp.Symbol("x", positive=True)
SIGN = Cause("A sign, 100% lost", "slip", printed="$-x$ & more", right="$x$")
paper.claim("1", "general")(lambda: Identity(ss.Erlang(2, x).mean(), 2 / x))
paper.claim("2", "one size", sizes="order 2")(lambda: Identity(ss.Erlang(2, x).var(), 2 / x**2))
paper.claim("3", "a number", inputs="rate 4")(lambda: Number(ss.Erlang(2, 4).mean(), "0.5"))
paper.claim("4", "a sign", cause=SIGN)(lambda: Erratum(Identity(x, -x), x))
paper.claim("5", "its square", cause=SIGN)(lambda: Identity(x**2, -x * x))
paper.claim("6", "not theirs", ours=True)(lambda: Identity(x + x, 2 * x))
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    package = tmp_path_factory.mktemp("claims") / "a_split_paper"
    package.mkdir()
    (package / "part.py").write_text(PAPER)
    (package / "__init__.py").write_text("from .part import paper\n")
    return claim_runs.run([package.with_suffix(".py")])  # the name it had as one file


def test_a_proof_at_one_size_only_confirms(run):
    claim = json.loads(claim_runs.as_json(run))["claims"][1]
    assert (claim["status"], claim["sizes"], claim["general"]) == ("confirmed", "order 2", False)
    assert "order 2" in claim["method"]


def test_one_cause_is_one_finding(run):
    document = json.loads(claim_runs.as_json(run))
    assert [(c["kind"], c["spoils"]) for c in document["causes"]] == [("slip", ["4", "5"])]
    assert document["claims"][3]["kind"] == "error"  # as the stored format has always had it
    assert not run.surprises


def test_the_counts_leave_our_statements_out(run):
    assert (
        claim_runs.tally(run.results) == "5 claims: 2 proved, 1 confirmed, 2 refuted; and 1 of ours"
    )
    assert headline(run.results).startswith("1 slip of the pen; 1 proved in general, and 2 checked")
    assert "rate 4" in claim_runs.as_text(run)


@needs_latex
def test_the_report_leads_with_causes(run, tmp_path):
    source = report.document(run)
    assert source.index(r"100\% lost") < source.index("general}")
    compile_latex(source, tmp_path)


def test_bad_causes_are_refused():
    with pytest.raises(ss.ModelError, match="kind"):
        Cause("A title", "typo")
    with pytest.raises(ss.ModelError, match="dollar"):
        Cause("A title", printed="$x")
    with pytest.raises(ss.ModelError, match="give a Cause"):
        Paper("key").claim("1", "a title", cause="a typo")


def test_the_shortest_paper_is_as_declared():
    assert claim_runs.run(keys=["mixed_run_extreme"]).surprises == []
