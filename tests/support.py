"""What several test files share."""

import shutil
import subprocess
from pathlib import Path

import mpmath
import pytest
import sympy as sp

import symshock as ss

ROOT = Path(__file__).parent.parent
t, s, x, z, alpha, beta, lam, p, q = sp.symbols("t s x z alpha beta lambda p q", positive=True)

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def build(text):
    """A model or a formula from its Python source."""
    names = {"t": t, "s": s, "x": x, "z": z, "alpha": alpha, "lam": lam, "p": p, "q": q}
    return eval(text, {**vars(sp), **vars(ss), **names})


def number(expr, subs=None):
    return float(ss.evaluate(expr, 17, subs))


def assert_digits(expr, expected, digits=30, subs=None):
    """`expected` is a decimal string, or a function that mpmath runs with 20 digits to spare."""
    parts = ss.evaluate(expr, digits + 2, subs).as_real_imag()
    with mpmath.workdps(digits + 20):
        value = mpmath.mpc(*(mpmath.mpf(str(part)) for part in parts))
        expected = mpmath.mpmathify(expected() if callable(expected) else expected)
        assert abs(value - expected) <= abs(expected) * mpmath.mpf(10) ** -digits


def series_by_mpmath(alpha, beta, gamma, z):
    """The defining series, with enough digits to survive its cancellation."""
    with mpmath.workdps(mpmath.mp.dps + 20 + int(abs(complex(z)) ** (1 / float(alpha)))):
        alpha, beta, gamma, z = (
            sp.S(v).evalf(mpmath.mp.dps)._to_mpmath(mpmath.mp.prec) for v in (alpha, beta, gamma, z)
        )
        total, weight, k = 0, mpmath.mpf(1), 0
        while True:
            total += (term := weight * mpmath.rgamma(alpha * k + beta))
            if alpha * k + beta > 2 + abs(z) ** (1 / alpha) and abs(term) < mpmath.eps:
                return total
            weight, k = weight * (gamma + k) * z / (k + 1), k + 1


def compile_latex(source, folder):
    """Run pdflatex, and fail on an error or on anything that runs off the page."""
    if r"\documentclass" not in source:
        packages = r"\usepackage[a4paper,margin=2cm]{geometry}\usepackage{amsmath,amssymb,booktabs}"
        packages += r"\allowdisplaybreaks"
        source = rf"\documentclass{{article}}{packages}\begin{{document}}{source}\end{{document}}"
    (folder / "page.tex").write_text(source, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "page.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout[-1500:]
    assert "Overfull" not in run.stdout
