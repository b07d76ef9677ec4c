"""Fuzz the LaTeX reader: it gives the right value or a `ModelError`, and soon.

Half the cases are random formulas, typed in random styles, whose values are computed in floats as
they are generated. The others are damaged formulas and manuscripts, which have no right value.
"""

import argparse
import json
import math
import random
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import sympy as sp

import symshock as ss
from symshock.reading.displays import chains_of, without_labels
from symshock.reading.layout import lay_out
from symshock.reading.sources import Formula, scan

DATA = Path(__file__).parent.parent / "data"
SECONDS = 5
LETTERS = {"x": 0.7, "d": 1.3, "p": 0.4, r"\lambda": 1.7, r"\gamma": 0.9, "c_0": 2.1, "k": 3}
PIECES = (
    r"{ } ( ) [ ] | ^ _ ' ! , . & \\ = < + - / $ % # d dx \, \quad \left \right \frac \sqrt \sum "
    r"\prod \int \lim \cdots \over \text{if} \begin{cases} \end{cases} \begin{pmatrix} \mathbf{e} "
    r"\end{pmatrix} \otimes \infty 9^{9^9} 0 \Gamma \exp \to \def\a{\a\a}\a \input{x} \[ \] \{"
).split()
BRACKETS = [("(", ")"), ("[", "]"), (r"\left(", r"\right)"), (r"\Big\{", r"\Big\}")]
SUM, PRODUCT, POWER, ATOM = range(4)


def formula(rng, depth, letters):
    """(text, how tightly it binds, its value as a function of the bound letters)."""

    def part(level, inner=letters):
        text, binding, value = formula(rng, depth - 1, inner)
        left, right = rng.choice(BRACKETS)
        return (f"{left}{text}{right}" if binding < level else text), value

    kind = rng.choice("++--**//^feslip!|") if depth > 0 else "a"
    if kind == "a":
        if rng.random() < 0.25:
            n = rng.choice([2, 3, 12])
            return str(n), ATOM, lambda _: n
        name = rng.choice(letters)
        return name + " ", ATOM, lambda bound: bound.get(name, LETTERS.get(name))
    if kind in "+-":
        (a, f), (b, g) = part(SUM), part(PRODUCT)
        sign = 1 if kind == "+" else -1
        pause = rng.choice(["", "", r"\\ &\quad "])
        return f"{a} {pause}{kind} {b}", SUM, lambda v: f(v) + sign * g(v)
    if kind == "*":
        (a, f), (b, g) = part(POWER), part(PRODUCT)
        signs = [r"\cdot ", r"\times "] + [" ", r"\,"] * (not b[0].isdigit())
        return a + rng.choice(signs) + b, PRODUCT, lambda v: f(v) * g(v)
    if kind == "/":
        style = rng.choice([r"\frac{%s}{%s}", r"\dfrac{%s}{%s}", r"{%s \over %s}", "%s/%s"])
        (a, f), (b, g) = (part(POWER if style == "%s/%s" else SUM) for _ in range(2))
        return style % (a, b), PRODUCT if style == "%s/%s" else POWER, lambda v: f(v) / g(v)
    if kind == "^":
        (a, f), n = part(ATOM), rng.choice([2, 3, -1])
        return f"{a}^{{{n}}}", POWER, lambda v: f(v) ** n
    a, f = part(SUM)
    if kind == "e":
        style = rng.choice([r"e^{-(%s)^2}", r"\mathrm{e}^{-[%s]^2}", r"\exp\{-(%s)^2\}"])
        return style % a, POWER, lambda v: math.exp(-(f(v) ** 2))
    if kind == "f":
        name, function = rng.choice([(r"\sin", math.sin), (r"\operatorname{erfc}", math.erfc)])
        return rf"{name}\left({a}\right)", POWER, lambda v: function(f(v))
    if kind == "l":
        return rf"\sqrt{{1 + ({a})^2}}", POWER, lambda v: math.hypot(1, f(v))
    if kind == "|":
        return rng.choice(["|%s|", r"\left|%s\right|"]) % a, ATOM, lambda v: abs(f(v))
    if kind == "!":
        return "(k+1)!", POWER, lambda _: 24
    if kind == "i":
        (a, f), d = part(POWER), rng.choice([r"\,du", r"\,\mathrm{d}u", r"\;{\rm d}u"])
        return rf"\int_0^{{2}} u^2 \cdot {a}{d}", SUM, lambda v: 8 / 3 * f(v)
    index = next((c for c in "jmnr" if c not in letters), "j")
    (a, f), total = part(PRODUCT, [*letters, index, index]), sum if kind == "s" else math.prod
    operator = r"\sum" if kind == "s" else r"\prod"
    return (
        rf"{operator}_{{{index}=1}}^{{k}} {a}",
        SUM,
        lambda v: total(f(v | {index: j}) for j in (1, 2, 3)),
    )


def written_out(series):
    term = series.function
    for index, low, high in series.limits:
        terms = (term.subs(index, j) for j in range(low, high + 1))
        term = (sp.Add if isinstance(series, sp.Sum) else sp.Mul)(*terms)
    return term


def generated(rng):
    text, _, value = formula(rng, rng.randint(1, 4), list(LETTERS))
    try:
        expected = value({})
    except (ZeroDivisionError, OverflowError):
        return text, "undefined"
    try:
        expr = ss.from_latex(text)
    except ss.ModelError:
        return text, "refused"
    if expr.atoms(sp.core.function.AppliedUndef):  # a letter before a lone letter in brackets
        return text, "function"
    point = {sp.Symbol(k.lstrip("\\"), positive=True): sp.nsimplify(v) for k, v in LETTERS.items()}
    exact = expr.subs(point).replace(lambda e: isinstance(e, sp.Sum | sp.Product), written_out)
    found = complex(exact.doit().evalf(30))
    close = abs(found - expected) <= 1e-7 * (1 + abs(expected))
    return text, "right" if close else "undefined" if abs(expected) > 1e8 else f"MISREAD as {expr}"


def damage(rng, text):
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(text) + 1)
        end = start + rng.choice([0, 0, 1, 3, 10])
        new = rng.choice([*PIECES, "", text[start:end] * 3, chr(rng.randrange(0x2400))])
        text = f"{text[:start]} {new} {text[end:]}"
    return text


def damaged(rng):
    lines = (DATA / "latex.jsonl").read_text(encoding="utf-8").splitlines()[1:]
    text = damage(rng, json.loads(rng.choice(lines))["latex"])
    try:
        ss.from_latex(text)
    except ss.ModelError:
        return text, "damaged, refused"
    return text, "damaged, read"


def damaged_manuscript(rng):
    text = damage(rng, (DATA / rng.choice(["manuscript.tex", "pitfalls.tex"])).read_text())
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "draft.tex")).write_text(text, encoding="utf-8")
        try:
            items = scan(path)
        except ss.ModelError:
            return text, "manuscript, refused"
    for item in items:
        try:
            if isinstance(item, Formula):
                chains_of(lay_out(without_labels(item.tokens)[0]))
        except ss.ModelError:
            continue
    return text, "manuscript, read"


def run(cases, seed):
    """How often each outcome occurred, and the faults."""
    outcomes, faults = Counter(), []
    for case in range(cases):
        rng, start = random.Random(f"{seed}:{case}"), time.process_time()
        kind = rng.choices([generated, damaged, damaged_manuscript], [25, 24, 1])[0]
        try:
            text, outcome = kind(rng)
        except Exception as error:
            text, outcome = "", f"CRASH {type(error).__name__}: {error}"
        if time.process_time() - start > SECONDS:
            outcome = "SLOW"
        outcomes[outcome.split()[0] if outcome[0].isupper() else outcome] += 1
        faults += [f"case {case}: {outcome}: {text[:300]}"] * outcome[0].isupper()
    return outcomes, faults


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=20000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    outcomes, faults = run(options.cases, options.seed)
    print(*faults, dict(outcomes), sep="\n")
    sys.exit(bool(faults))
