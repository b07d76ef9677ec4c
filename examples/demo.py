"""From a heavy-tailed shock model to its closed form, its LaTeX and 50 guaranteed digits."""

import sympy as sp

import symshock as ss

alpha, lam, p = sp.symbols("alpha lambda p", positive=True)
t = sp.Symbol("t", positive=True)

# Shocks come after Mittag-Leffler gaps, and two critical ones in a row are fatal.
life = ss.Lifetime(ss.FractionalPoisson(alpha, lam), ss.Run(2, p))
values = {alpha: 0.9, lam: 1, p: 0.3}

# A formula for the tail as a draft might have it, with a factor lost; and then corrected.
draft = r"\frac{t^{-\alpha}}{\lambda p^2 \Gamma(1-\alpha)}"
verdicts = [
    f"{text}\n  {ss.verify(life.tail(t), ss.from_latex(text), [p < 1, alpha < 1])}"
    for text in (draft, f"(1+p) {draft}")
]

for heading, result in [
    ("Model", life),
    ("Closed forms", ss.derive(life, "laplace,sf,tail")),
    ("The survival function in LaTeX", ss.latex(ss.derive(life, "sf"))),
    ("Is this its tail?", "\n".join(verdicts)),
    (
        "50 digits at " + ", ".join(f"{symbol} = {value}" for symbol, value in values.items()),
        ss.table(life, [0.1, 1, 10, 100, 10**4], "sf", values, digits=50),
    ),
]:
    print(f"{heading}\n{'-' * len(heading)}\n{result}\n")
