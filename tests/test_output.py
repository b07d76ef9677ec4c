"""LaTeX, tables and plots."""

import csv
import io
import json
import os
import re
import statistics

import numpy as np
import pytest
import sympy as sp
from matplotlib.figure import Figure
from support import ROOT, alpha, build, compile_latex, lam, needs_latex, number, p, q, t

import symshock as ss
from symshock.algebra.short_forms import shorten, shortest
from symshock.cli.parser import parse
from symshock.output.plain_text import equations, plain_text

LIFE = ss.Lifetime(ss.FractionalPoisson(alpha, lam), ss.Extreme(p))
SETTING = {alpha: [0.5, 1], lam: 1, p: "1/3"}
AWKWARD = "a_b 5% & \\input{x} $ # {"


def test_notation():
    assert ss.latex(LIFE.sf(t)) == r"E_{\alpha}\left(-\lambda p t^{\alpha}\right)"
    assert ss.latex(1 - p - q) == "1 - p - q"
    assert ss.latex(sp.besselk(alpha, 2 * sp.sqrt(p * t))) == r"K_{\alpha}\left(2 \sqrt{p t}\right)"


def test_a_power_of_a_matrix_form_has_brackets():
    form = ss.PhaseType([1, 0, 0], [[-3, 1, 1], [1, -4, p], [1, 2, -5]]).sf(t)
    assert ss.latex(form**2) == rf"\left({ss.latex(form)}\right)^{{2}}"


def test_an_index_never_shares_a_letter():
    k, index = sp.Symbol("k", positive=True), sp.Dummy("k", integer=True)
    total = sp.Sum(k**index, (index, 0, t))
    assert ss.latex(total) == r"\sum_{j=0}^{t} k^{j}"
    assert plain_text(total) == "Sum(k**j, (j, 0, t))"


def test_terminal_output_is_wrapped_and_names_a_radical():
    sf = ss.Lifetime(ss.FractionalPoisson(alpha, lam), ss.Run(2, p)).sf(t)
    text = equations([("sf(t)", sf)])
    assert max(map(len, text.splitlines())) <= 100
    radical, named = (parse(part.split("=")[-1]) for part in text.split("sf(t)"))
    point = {alpha: 0.5, lam: 1, p: 0.3, t: 2}
    assert number(named.subs(sp.Symbol("R", positive=True), radical), point) == number(sf, point)


def glyphs(latex):
    """Marks on the page."""
    unseen = r"\\(text|begin|end)\{[^}]*\}|\\(left|right|operatorname|mathrm|quad|[,;:! \\])"
    return len(re.findall(r"\\[A-Za-z]+|[^{}^_&\s]", re.sub(unseen, " ", latex)))


def test_closed_forms_are_as_short_as_a_textbooks():
    ratios = []
    for line in (ROOT / "tests/data/forms.jsonl").read_text().splitlines():
        case = json.loads(line)
        form = parse(case["expr"].replace("lam", "lambda"))
        printed = ss.from_latex(case["textbook"])
        point = {s: 2.5 if s.name == "alpha" else 0.1 + len(s.name) / 9 for s in form.free_symbols}
        assert number(form, point) == pytest.approx(number(printed, point), 1e-14)
        ratios.append(glyphs(ss.latex(form)) / glyphs(case["textbook"]))
    assert statistics.geometric_mean(ratios) <= 1 and max(ratios) <= 1.35


@pytest.mark.parametrize(
    ("long", "short"),
    [
        ("lam*(1 - p) - lam", "-lam*p"),
        ("alpha/gamma(alpha + 1)", "1/gamma(alpha)"),
        ("exp(-x/2)*csch(x/2)/2 + 1", "1/(1 - exp(-x))"),
        ("-(p**2 + p + 1)/(-p**3 - q)", "(p**2 + p + 1)/(p**3 + q)"),
        (
            "Piecewise((-x/(2 - alpha), (alpha > 1) & (alpha > 2)), (oo, True))",
            "Piecewise((x/(alpha - 2), alpha > 2), (oo, True))",
        ),
    ],
)
def test_short_forms(long, short):
    assert shortest(build(long)) == build(short)


def test_a_numeric_result_is_not_rewritten():
    result = (1 - 1 / (1 - sp.exp(t))) / 2
    assert shorten(result, t) is result


@needs_latex
def test_derivations_and_tables_compile_within_the_page(tmp_path):
    models = [
        "Lifetime(Renewal(Erlang(2, lam)), GeneralizedRun(3, 2, p, q))",
        "Lifetime(FractionalPoisson(alpha, lam), MixedRun(3, p, q))",
        "Lifetime(InverseGammaPoisson(alpha, lam), Run(2, p))",
        "Lifetime(InverseGammaPoisson(alpha, lam), Delta(x))",
        "Lifetime(Polya(alpha, lam), Cumulative(Gamma(x, 1), z))",
        "Lifetime(Renewal(Erlang(20, 1)), Run(50, p))",
        "Lifetime(GeneralizedGammaPoisson(x, z, alpha, lam), "
        "ComponentDamage.uniform(System.k_out_of_n(2, 4)))",
        "InverseGammaPoisson(alpha, lam)",
    ]
    blocks = [ss.latex(ss.derive(build(model))) for model in models]
    long = sp.expand((p + q + lam + sp.Symbol(AWKWARD)) ** 4)
    blocks += [rf"\[{ss.latex(long, width=70)}\]", f"${ss.latex(LIFE)}$"]
    k, m = sp.symbols("k m", integer=True, positive=True)
    general = ss.PhaseType(sp.MatrixSymbol("alpha", 1, m), sp.MatrixSymbol("T", m, m))
    others = [
        ss.Lifetime(ss.Renewal(general), ss.Run(k, p)).generator,
        ss.Delta(q) | ss.Streak(2, (ss.shock.gap > q) & (ss.shock.size < 3)),
        ss.verify(ss.Run(k, p).mean(), ss.from_latex(r"\sum_{j=1}^k p^{-j}", {"k": k}), p < 1),
    ]
    blocks += [rf"\[{ss.latex(other)}\]" for other in others]
    blocks.append(ss.table(LIFE, [1, 1e9], "sf,hazard,mean", SETTING, title=AWKWARD).to_latex())
    blocks.append(r"\noindent" + ss.latex(ss.fit_counts("earthquakes")))
    compile_latex("\n\n".join(blocks), tmp_path)


def test_stored_tables_lose_no_digit():
    table = ss.table(LIFE, at=[3], subs=SETTING, digits=50, title="=SUM(A1)")
    expected = str(sp.exp(-1).evalf(50))
    document, rows = json.loads(table.to_json()), list(csv.DictReader(io.StringIO(table.to_csv())))
    assert document["rows"][1]["sf"] == rows[1]["sf"] == expected
    assert (document["format_version"], document["digits"]) == (1, 50)
    assert document["model"] == rows[0]["model"] == repr(LIFE)
    assert document["parameters"]["p"] == rows[0]["p"] == "1/3"
    assert rows[0]["title"] == "'=SUM(A1)"


def test_a_failing_cell_loses_no_other():
    table = ss.table(ss.Exponential(lam), at=[1], subs={lam: [1, -1, 2]}, jobs=2)
    rows = json.loads(table.to_json())["rows"]
    assert [float(rows[i]["sf"]) for i in (0, 2)] == pytest.approx(np.exp([-1, -2]))
    assert ["rate" in failure.message for failure in table.failures] == [True]


def test_dask_gives_the_digits_of_a_serial_run():
    distributed = pytest.importorskip("distributed")
    arguments = LIFE, [1, 10, 100], "sf,hazard", SETTING, 40
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        spread = ss.table(*arguments, executor=client.get_executor())
    assert not spread.failures
    assert spread.to_json() == ss.table(*arguments).to_json()


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "table.csv"
    path.write_text("old")
    monkeypatch.setattr(os, "replace", full)
    with pytest.raises(ss.ModelError, match="No space"):
        ss.table(ss.Exponential(1), at=[1]).save(path)
    assert [(f.name, f.read_text()) for f in tmp_path.iterdir()] == [("table.csv", "old")]


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"PNG"), ("pdf", b"%PDF"), ("svg", b"<svg")])
def test_a_family_of_curves(tmp_path, suffix, mark):
    axes, path = Figure().subplots(), tmp_path / f"figure.{suffix}"
    drawn = ss.plot(
        ss.Exponential(lam), (0, 3), subs={lam: [1, 2]}, title=AWKWARD, ax=axes, path=path
    )
    assert drawn is axes
    for rate, line in enumerate(axes.lines, start=1):
        np.testing.assert_allclose(line.get_ydata(), np.exp(-rate * line.get_xdata()), 1e-13)
        assert line.get_label() == rf"$\lambda = {rate}$"
    assert mark in path.read_bytes()[:400]


def test_simulation_policies_and_fits_are_drawn():
    axes = ss.plot(ss.Erlang(2, 1), (0, 5), simulate=20_000, ax=Figure().subplots())
    times, shares = axes.lines[1].get_data()
    np.testing.assert_allclose(shares, np.exp(-times) * (1 + times), atol=0.015)
    axes = ss.plot(ss.AgeReplacement(ss.Erlang(2, 1), 1, 10), (0, 5), ax=Figure().subplots())
    curve, best = axes.lines[0], axes.lines[-1]
    assert best.get_ydata()[0] == pytest.approx(np.nanmin(curve.get_ydata()), 1e-3)
    axes = ss.plot(ss.fit_counts("vessels"), ax=Figure().subplots())
    assert [line.get_ydata().sum() for line in axes.lines] == pytest.approx([744] * 3)
