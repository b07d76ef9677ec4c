"""Commands, exit codes, and a parser that never runs what it reads."""

import json
import os
import shlex
import signal
import subprocess
import sys

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, build

import symshock as ss
from symshock.cli.main import _EXAMPLES, main
from symshock.cli.parser import parse

SYMSHOCK = [sys.executable, "-m", "symshock"]


@pytest.mark.parametrize(
    "line", [f"{name} {text}" for name in _EXAMPLES for text in _EXAMPLES[name]]
)
def test_the_examples_in_the_help(line, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(line)) == 0
    assert capsys.readouterr().out or list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("line", "code", "said"),
    [
        ("check x^2 x*x", 0, "Proved"),
        ("check x x+1e-40", 1, "Refuted"),
        ("check 'sqrt(x^2)' x --where '-1 < x < 1'", 1, "Refuted"),
        ("check '2^n >= n^2' --integer n", 1, "n = 3"),
        ("check 'Sum(1/k, (k, 1, oo))' 1", 1, "the left side is oo"),
        ("check 'Sum(sin(k^2)/k, (k, 1, oo))' 1 --timeout 0.5", 3, "Undecided"),
        ("check 'erf(12) >= 1'", 1, "Refuted"),
        (r"check 'Run(k, p).mean()' '\sum_{j=1}^k p^{-j}' --where 'p < 1'", 0, "whole k >= 1"),
        (r"check 'Erlang(2, lambda).sf(t)' '(1 - \lambda t) e^{-\lambda t}'", 1, "Refuted"),
        (r"check '\sqrt{x^2} = x' --where 'x \in \mathbb{R}'", 1, "Refuted"),
        (r"check '\sin(\pi n)' 0 --where 'n \in \mathbb{Z}'", 0, "Proved"),
        (r"check 'PhaseType(a, T).mean()' '-\mathbf{a} T^{-1} \mathbf{e}'", 0, "Proved"),
        ("check e^x 'exp(x)'", 1, "Refuted"),  # in Python's syntax e is a symbol
        ("check e^{x} 'exp(x)'", 0, "Proved"),
        ("table 'Exponential(1)' --at 1 --digits 20", 0, "0.36787944117144232160"),
    ],
)
def test_exit_codes(line, code, said, capsys):
    assert main(shlex.split(line)) == code
    assert said in capsys.readouterr().out


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("derive 'Lifetme(Poisson(1), Run(2, p))'", "did you mean Lifetime"),
        ("derive 'Erlang(2, 1)' -q hazzard", "did you mean hazard"),
        ("derive 'Run(10**9, 0.5)'", "limit"),
        ("derive 'Erlang(2, 1'", "MODEL"),
        ("derive 'Erlang(2, 1).__class__'", "__class__"),
        (f"derive {'(' * 500}1{')' * 500}", "nest"),
        (r"check '\frac{a}{b' 1", "column 1"),
        (r"check '\bar F(t)' 1", "undefined"),
        ("verify nowhere.tex", "nowhere.tex"),
        ("derive \"Automaton({'a': [('1+1', None)]})\"", "quoted number"),
        ("check 9**9**9 1", "too large"),
        ("check 'factorial(10**9)' 1", "too large"),
        ("table 'Erlang(2, a)' --at 1", "--set a="),
        ("table 'Erlang(2, 1)' --at 1 --digits 1000000", "digits"),
        ("table 'Erlang(2, 1)' --at 1 -o missing/t.csv", "missing"),
        ("plot 'Erlang(2, 1)' --range 0:1 -o f.bmp", ".png"),
        ("fit nowhere.csv", "nowhere.csv"),
        ("verify --paper nobody", "mml_renewal"),
        ("frobnicate", "--help"),
    ],
)
def test_bad_input_is_one_line_and_code_2(line, said, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(line)) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n"), list(tmp_path.iterdir())) == ("", 1, [])
    assert said in err


def test_text_pasted_from_a_pdf():
    pasted = "Lifetime(FractionalPoisson(\u03b1,\u00a0\u03bb), Extreme(1 \u2212 p))"
    assert parse(pasted, "MODEL") == build(
        "Lifetime(FractionalPoisson(alpha, lam), Extreme(1 - p))"
    )


@pytest.mark.parametrize(
    "text",
    [
        "Delta(0.5) | Streak(2, (shock.gap > 0.5) & ~(shock.gap > q))",
        "Count(1, shock.size > 1) >> Delta(0.5) & Silence(2)",
        "Lifetime(Poisson(1), Streak(2, shock.size > 1), "
        "sizes=[(Exponential(p), shock.gap <= 0.5), (Discrete([0.5, 0.5]), True)])",
        "Automaton({'new': [(shock.size > 3, None), (shock.size > 1, 'in use')], "
        "'in use': [(True, None)]}, sizes={'in use': Weibull(2, 1)})",
        "Density(Lambda(t, 3/t**4), support=Interval(1, oo))",
    ],
)
def test_rules_from_events(text):
    model = parse(text)
    assert model == build(text) == parse(repr(model))


TOKENS = (
    "( ) [ ] , . + - * / ^ ** < = 0 1 2 0.5 1e9 oo p lambda t Run Erlang Poisson Lifetime sf"
).split()
TOKENS += (
    "exp gamma Sum Lambda diff System k_out_of_n __import__ __class__ open eval 'os' : ; { }"
).split()
CALLS = (
    "exp gamma besselk Sum Integral Lambda Max Piecewise Rational binomial hyper mittag_leffler"
).split()
CALLS += (
    "Erlang Run Poisson Lifetime Extreme PhaseType Delta minimum System.from_paths diff".split()
)
trees = st.recursive(
    st.sampled_from(["0", "1", "2", "-1", "0.5", "oo", "I", "p", "t", "10^9", "[]", "(t, 0, 1)"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from("+-*/^<"), inner).map(lambda x: f"({''.join(x)})"),
        st.tuples(st.sampled_from([*CALLS, ""]), st.lists(inner, max_size=3)).map(
            lambda x: f"{x[0]}({', '.join(x[1])})"
        ),
        st.lists(inner, max_size=3).map(lambda x: f"[{', '.join(x)}]"),
    ),
    max_leaves=8,
)


@pytest.fixture(scope="module")
def events():
    """What Python's audit hook sees of imports, files and processes outside the libraries."""
    seen = []

    def watch(event, arguments):
        if event in ("os.system", "subprocess.Popen") or (
            event in ("open", "import") and arguments[0] in ("os", "bait")
        ):
            seen.append(event)

    sys.addaudithook(watch)
    return seen


@given(
    text=st.text(max_size=30) | st.lists(st.sampled_from(TOKENS), max_size=12).map("".join) | trees
)
@settings(max_examples=400)
def test_any_text_gives_a_result_or_a_clear_error(events, text):
    events.clear()
    try:
        result = parse(text, "MODEL")
    except ss.SymshockError as error:
        assert str(error)
    else:
        assert (
            isinstance(result, sp.Basic | list | tuple)
            or hasattr(result, "free_symbols")
            or result in ({}, None)
        )
    assert not events


@pytest.mark.parametrize("text", ["open('bait')", "__import__('bait')", "exp('open(\"bait\")')"])
def test_text_is_never_run(events, text):
    events.clear()
    with pytest.raises(ss.ModelError):
        parse(text, "MODEL")
    assert not events


def test_help_does_not_import_sympy():
    command = [sys.executable, "-X", "importtime", "-m", "symshock", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=True)
    assert "examples" in run.stdout
    assert "sympy" not in run.stderr


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    run = subprocess.run(
        [*SYMSHOCK, "derive", "Erlang(2, 1)"], stdout=writer, stderr=subprocess.PIPE, cwd=ROOT
    )
    os.close(writer)
    assert (run.returncode, run.stderr) == (141, b"")


def test_an_interrupt_ends_quietly(tmp_path):
    claims = tmp_path / "slow.py"
    claims.write_text(  # as FLINT's callbacks may, it swallows the exception
        "import time\nprint('ready', flush=True)\nfor _ in range(60):\n"
        "    try: time.sleep(1)\n    except BaseException: pass\n"
    )
    command = [*SYMSHOCK, "verify", str(claims), "-o", str(tmp_path / "out.json")]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        cwd=ROOT,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        run.stdout.readline()
        run.send_signal(signal.SIGINT)
        assert (run.wait(30), run.stderr.read()) == (130, b"")
    assert not (tmp_path / "out.json").exists()


OWN_PAPER = """
import sympy as sp
from symshock.claims import Identity, Number, Paper

paper, x = Paper("mine", "50% of a_b & more"), sp.Symbol("x", positive=True)
paper.claim("Lemma 1", "true")(lambda: Identity((x + 1) ** 2, x**2 + 2 * x + 1))
paper.claim("Lemma 2", "crashes")(lambda: 1 / 0)
paper.claim("Lemma 3", "false", expect="proved")(lambda: Identity(x**2, x))
paper.claim("Table 1", "known erratum", expect="refuted")(lambda: Number(sp.pi, "3.141"))
Claims = paper.test_case()
"""


def test_a_researchers_own_file(tmp_path, capsys):
    (path := tmp_path / "mine.py").write_text(OWN_PAPER)
    assert main(["verify", str(path), "--format", "json"]) == 1
    document = json.loads(capsys.readouterr().out)
    assert document["format_version"] == 1
    assert [(c["status"], c["as_declared"]) for c in document["claims"]] == [
        ("proved", True),
        ("undecided", False),
        ("refuted", False),
        ("refuted", True),
    ]
    assert document["claims"][3]["corrected"]["forms"]["printed"] == "3.142"
    assert main(["verify", str(path), "--label", "Table 1"]) == 0
    under_pytest = subprocess.run(
        [sys.executable, "-m", "pytest", path], capture_output=True, cwd=ROOT
    )
    assert b"2 failed, 2 passed" in under_pytest.stdout


def test_joint_laws_of_arrivals_can_be_named():
    a = sp.Symbol("a", positive=True)
    assert parse("Poisson(a).gaps_pdf([1, 2])") == a**2 * sp.exp(-3 * a)
    assert parse("Poisson(a).arrivals_pdf([1, 2])") == a**2 * sp.exp(-2 * a)
    assert parse("Poisson(a).increments_pmf([1, 0], [(0, 1), (1, 2)])") == a * sp.exp(-2 * a)
    assert parse("Polya(3, 1).gap_autocorrelation(2)") == sp.Rational(1, 3)
