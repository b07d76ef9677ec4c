"""`symshock verify draft.tex`."""

import json

import pytest
from support import ROOT, compile_latex, needs_latex

from symshock import limits
from symshock.cli.main import main
from symshock.reading.manuscripts import proofread

DATA = ROOT / "tests/data"
MEANS = {"holds": ("proved", "confirmed"), "unchecked": ("not checked",)}
DRAFT = "% caf\xe9\n\\newcommand{\\sq}[1]{(#1)^2}\nNa\xefve:\n\\[ \\sq{1+x} = 1 + x^2 \\]\n"


def found(folder, text):
    (path := folder / "draft.tex").write_text(text)
    return [(f.place.line, f.status) for f in proofread(path)]


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("manuscript.tex", 5),
        ("pitfalls.tex", 36),
        pytest.param("styles.tex", 26, marks=pytest.mark.slow),
    ],
)
def test_each_display_gets_the_verdict_of_its_label(name, count):
    findings = list(proofread(DATA / name))
    assert len(findings) == count
    for finding in findings:
        kind = finding.label.partition(":")[0] if ":" in finding.label else "unchecked"
        assert finding.status in MEANS.get(kind, (kind,)), str(finding)


def test_a_refutation_names_the_link_the_witness_and_both_values(capsys, monkeypatch):
    monkeypatch.chdir(DATA)
    assert main(["verify", "manuscript.tex", "--label", "refuted:variance"]) == 1
    first, last = capsys.readouterr().out.splitlines()
    assert first.startswith("manuscript.tex:24: refuted [refuted:variance]: at k = ")
    assert "the left side is" in first and first.endswith("Link 2 of 2 breaks.")
    assert last == "1 display: 0 proved, 0 confirmed, 1 refuted, 0 undecided, 0 not checked."


@needs_latex
def test_json_and_the_report(tmp_path):
    (path := tmp_path / "a_b.tex").write_text(
        DRAFT + r"\[ \input{x} \foo{$} = 1 \label{5$&_} \]", "utf-8"
    )
    outputs = ["-o", str(tmp_path / "out.json"), "--report", str(tmp_path / "report.tex")]
    assert main(["verify", str(path), *outputs]) == 1
    document = json.loads((tmp_path / "out.json").read_text())
    claim = document["claims"][0]
    assert (claim["label"], claim["line"], claim["status"]) == ("line 4", 4, "refuted")
    assert claim["witness"]["point"].keys() == {"x"} and document["displays"]["not checked"] == 2
    compile_latex((tmp_path / "report.tex").read_text(), tmp_path)


def test_the_manuscript_is_never_overwritten(tmp_path):
    (path := tmp_path / "draft.tex").write_text("x")
    assert main(["verify", str(path), "--report", str(path)]) == 2
    assert path.read_text() == "x"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    (path := tmp_path / "draft.tex").write_bytes(DRAFT.replace("\n", newline).encode(encoding))
    assert [(f.place.line, f.status) for f in proofread(path)] == [(4, "refuted")]


def test_input_stays_in_the_folder(tmp_path):
    (folder := tmp_path / "paper").mkdir()
    (tmp_path / "outside.tex").write_text(r"\[ 1 = 2 \]")
    (folder / "link.tex").symlink_to(tmp_path / "outside.tex")
    (folder / "part.tex").write_text("\\def\\two{2}\n\\input{draft}")
    names = ["../outside", tmp_path / "outside", "link", "missing", "part"]
    text = "".join(f"\\input{{{name}}}\n" for name in names) + r"\[ 1 + 1 = \two \]"
    assert [status for _, status in found(folder, text)] == ["not checked"] * 5 + ["proved"]


@pytest.mark.parametrize(
    "display",
    [
        r"\def\a{\a\a} \[ \a = 1 \]",
        r"\def\a#1{\a{#1#1}} \[ \a{x} = 1 \]",
        r"\[" + "{" * 900 + "}" * 900 + r" = 1 \]",
        r"\[ x = (1 \]",
        r"\begin{equation} x = 1",
        r"\[ a := a + 1 \] \[ a = 1 \]",
    ],
)
def test_a_display_that_cannot_be_read_stops_no_other(tmp_path, display):
    assert found(tmp_path, display + "\n\\[ 1 = 2 \\]") == [(1, "not checked"), (2, "refuted")]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("%" * (limits.MANUSCRIPT_BYTES + 1), "limit"),
        ("\n% symshock: L = Poison(1)", "draft.tex:2: 'Poison' is no known"),
        ("% symshock: L = __import__('os')", "draft.tex:1"),
        (" ", "empty"),
        ("% symshock: were p < 1", "where CONDITIONS"),
    ],
    ids=range(5),
)
def test_bad_input(tmp_path, capsys, text, said):
    (path := tmp_path / "draft.tex").write_text(text)
    assert main(["verify", str(path)]) == 2
    assert said in capsys.readouterr().err
