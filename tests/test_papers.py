"""The five papers: every verdict is as declared, and the documents say what the run found."""

import json

import disagreements
import pytest
from support import ROOT, compile_latex, needs_latex

from symshock.output import claim_runs, report
from symshock.output.findings import headline

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def run():
    return claim_runs.run(jobs=2)


def test_every_verdict_is_as_declared(run):
    assert [(r.paper, r.label, r.surprise, str(r.verdict)) for r in run.surprises] == []
    assert all(r.note for r in run.results if r.verdict.status == "undecided")


def test_every_error_has_a_witness_and_a_second_method(run):
    refuted = [c for c in json.loads(claim_runs.as_json(run))["claims"] if c["status"] == "refuted"]
    assert refuted
    assert [c["label"] for c in refuted if not (c["witness"] and c["corrected"])] == []
    errors = [c for c in refuted if c["kind"] == "error"]
    assert [c["label"] for c in errors if not c["second_method"]] == []


def test_every_refutation_names_its_cause(run):
    refuted = [r for r in run.results if r.verdict.status == "refuted"]
    assert [r.label for r in refuted if not all(c.printed and c.right for c in r.causes)] == []
    assert all(r.causes for r in refuted)


def test_true_identities_are_proved(run):
    def is_identity(shown):
        formulas = [line for line in shown if not isinstance(line.value, str)]
        return [line.role for line in formulas] == ["printed", "derived"]

    statuses = [r.verdict.status for r in run.results if is_identity(r.shown) and not r.scope.sizes]
    assert statuses.count("proved") >= 4 * statuses.count("confirmed")
    assert statuses.count("proved") > 50


def test_the_documents_are_current(run):
    def steady(page):  # how far a witness is simplified depends on the speed of the machine
        return [line for line in page.splitlines() if not line.startswith("- **Witness")]

    written = disagreements.PAGE.read_text(encoding="utf-8")
    assert steady(written) == steady(disagreements.page(run)), "make errata"
    assert headline(run.results) in " ".join((ROOT / "README.md").read_text().split())


@needs_latex
def test_the_report_compiles_within_the_page(run, tmp_path):
    compile_latex(report.document(run), tmp_path)
