"""From a heavy-tailed shock model to its closed form, its LaTeX and 50 guaranteed digits."""

import sympy as sp

import symshock as ss

alpha, lam, p1, p2 = sp.symbols("alpha lambda p_1 p_2", positive=True)
s, t = sp.symbols("s t", positive=True)

# Matrix Mittag-Leffler gaps with two Erlang phases.
phases = ss.Erlang(2, lam)
gaps = ss.MatrixMittagLeffler(alpha, phases.initial, phases.generator)
# The system fails at two moderate shocks in a row, or at one severe shock.
life = ss.Lifetime(ss.Renewal(gaps), ss.MixedRun(2, p1, p2))
values = {alpha: 0.9, lam: 1, p1: 0.3, p2: 0.1}

for heading, result in [
    ("Model", life),
    ("Laplace transform of the lifetime", life.laplace(s)),
    ("Survival function", life.sf(t)),
    ("Survival function in LaTeX", ss.latex(life.sf(t), width=70)),
    (f"50 digits at {values}", ss.table(life, [0.1, 1, 10, 100, 10**6], "sf", values, digits=50)),
]:
    print(f"{heading}\n\n{result}\n")
