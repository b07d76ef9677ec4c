"""LaTeX, tables and plots."""

import csv
import io
import json
import os

import numpy as np
import pytest
import sympy as sp
from matplotlib.figure import Figure
from support import alpha, build, compile_latex, lam, needs_latex, p, q, t

import symshock as ss

LIFE = ss.Lifetime(ss.FractionalPoisson(alpha, lam), ss.Extreme(p))
SETTING = {alpha: [0.5, 1], lam: 1, p: "1/3"}
AWKWARD = "a_b 5% & \\input{x} $ # {"


def test_notation():
    assert ss.latex(LIFE.sf(t)) == r"E_{\alpha}\left(-\lambda p t^{\alpha}\right)"
    assert ss.latex(1 - p - q) == "1 - p - q"
    assert ss.latex(sp.besselk(alpha, 2 * sp.sqrt(p * t))) == r"K_{\alpha}\left(2 \sqrt{p t}\right)"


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
