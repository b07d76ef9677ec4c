"""The quantities that tables, plots and the command line ask a model for, by name."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import sympy as sp

from symshock.algebra.exact import exact
from symshock.decisions.mission import MissionAbort
from symshock.decisions.replacement import Replacement
from symshock.distributions.distribution import Distribution
from symshock.distributions.model import Model
from symshock.distributions.shock_count import ShockCount
from symshock.errors import ModelError
from symshock.models.lifetime import Lifetime
from symshock.models.marshall_olkin import MarshallOlkin
from symshock.processes.process import Process

WHOLE = ("k", "n", "m", "j", "i")
"""The names of whole variables."""


class Quantity(NamedTuple):
    """A method of a model; `variables` name its arguments, and `notation` is its LaTeX."""

    name: str
    variables: tuple[str, ...]
    notation: str


def _listed(variable: str, **notations: str) -> dict[str, Quantity]:
    return {
        name: Quantity(name, (variable,) if "#" in tex else (), tex.replace("#", variable))
        for name, tex in notations.items()
    }


def _law(x: str, letter: str) -> dict[str, Quantity]:
    return {
        **_listed(
            x, sf=r"\bar F(#)", cdf="F(#)", pdf="f(#)", hazard="h(#)", cumulative_hazard="H(#)"
        ),
        **_listed(
            x,
            mrl="m(#)",
            restricted_mean=rf"\mathbb{{E}}\,\min({letter}, #)",
            tail=r"\bar F_{\infty}(#)",
        ),
        **_listed(x, mean=rf"\mathbb{{E}}\,{letter}", var=rf"\mathrm{{Var}}\,{letter}"),
        **_listed("s", laplace=rf"\mathbb{{E}}\,e^{{-# {letter}}}"),
        **_listed("q", quantile="F^{-1}(#)"),
        **_listed("r", moment=rf"\mathbb{{E}}\,{letter}^{{#}}"),
    }


_QUANTITIES: list[tuple[type, dict[str, Quantity]]] = [
    (Lifetime, _law("t", "L") | _listed("t", mean_failed=r"\mathbb{E}(M(#) \mid L > #)")),
    (Distribution, _law("t", "X")),
    (
        ShockCount,
        _law("k", "M") | _listed("k", pmf="P(M = #)") | _listed("z", pgf=r"\mathbb{E}\,#^{M}"),
    ),
    (
        Process,
        _listed("t", mean=r"\mathbb{E}\,N(#)", var=r"\mathrm{Var}\,N(#)")
        | {
            "pmf": Quantity("pmf", ("n", "t"), "P(N(t) = n)"),
            "pgf": Quantity("pgf", ("z", "t"), r"\mathbb{E}\,z^{N(t)}"),
        },
    ),
    (MarshallOlkin, {"sf": Quantity("sf", ("t1", "t2"), r"\bar F(t_1, t_2)")}),
    (Replacement, _listed("t", cost_rate="C(#)")),
    (MissionAbort, {"advantage": Quantity("advantage", ("tau",), r"A(\tau)")}),
]
_VALUE = Quantity("value", ("t",), "f(t)")


def choose(model: Any, names: str | Iterable[str] | None) -> list[Quantity]:
    """The named quantities; without names the model's main one. An expression has only its
    value."""
    known = next((table for kind, table in _QUANTITIES if isinstance(model, kind)), None)
    if known is None:
        if isinstance(model, Model):
            raise ModelError(
                f"{type(model).__name__} has nothing to compute by itself; put it into a Lifetime"
            )
        known = {"value": _VALUE}
    if names is None:
        return [_apart(next(iter(known.values())), model)]
    names = [name.strip() for name in (names.split(",") if isinstance(names, str) else names)]
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(name, known, 1)
            cure = f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"
            raise ModelError(f"quantity {name!r} is not known for this model; {cure}")
    if not names:
        raise ModelError(f"quantity is empty; choose from {', '.join(known)}")
    return [_apart(known[name], model) for name in dict.fromkeys(names)]


def _apart(quantity: Quantity, model: Any) -> Quantity:
    """With another letter for a whole variable, if the model has a count of that name."""
    for old in set(quantity.variables) & set(WHOLE):
        new = free_letter(model, (old, *WHOLE))
        quantity = quantity._replace(
            variables=tuple(new if name == old else name for name in quantity.variables),
            notation=re.sub(rf"(?<![\\a-z]){old}(?![a-z])", new, quantity.notation),
        )
    return quantity


def free_letter(model: Model, letters: Sequence[str]) -> str:
    taken = {symbol.name for symbol in model.free_symbols}
    return next((letter for letter in letters if letter not in taken), letters[0])


def variable(name: str) -> sp.Symbol:
    whole = name in WHOLE
    return (
        sp.Symbol(name, integer=True, nonnegative=True) if whole else sp.Symbol(name, positive=True)
    )


def formula(model: Any, quantity: Quantity, arguments: Iterable[Any]) -> sp.Expr:
    if quantity == _VALUE:
        expr, (value,) = exact(model, "model", keep_rounded=True), arguments
        return expr.xreplace({s: value for s in expr.free_symbols if s.name == "t"})
    return getattr(model, quantity.name)(*arguments)


def symbolic(model: Any, quantity: Quantity) -> sp.Expr:
    """The quantity in its usual variables, which must not be parameters of the model too."""
    clash = {s.name for s in model.free_symbols} & set(quantity.variables)
    if clash and quantity != _VALUE:
        raise ModelError(
            f"{min(clash)} is the variable of {quantity.name}; give the parameter another name"
        )
    return formula(model, quantity, map(variable, quantity.variables))
