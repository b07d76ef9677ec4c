"""All that a program can rely on: names, members, arguments, flags and JSON keys.

data/released.json is what this file prints when run against the release.
"""

import contextlib
import inspect
import io
import json
from pathlib import Path

import sympy as sp

import symshock as ss
from symshock import claims
from symshock.cli.main import build_parser, main

CLAIMS = Path(__file__).parent / "data/released_claims.py"
COMMANDS = {
    "table": ["table", "Exponential(a)", "--at", "1", "--set", "a=2"],
    "fit": ["fit", "earthquakes"],
    "verify": ["verify", str(CLAIMS), "--jobs", "1"],
}
OBJECTS = """
AgeReplacement(Erlang(2, 1), 1, 9)
AgeReplacement(Erlang(2, 1), 1, 9).optimum(digits=3)
ComponentDamage(System.k_out_of_n(2, 3), [0.5, 0.5])
ComponentReplacement(Lifetime(Poisson(1), ComponentDamage.uniform(System.k_out_of_n(2, 3))), 1,2,3)
Coxian([1, 2], [0.5])
Cumulative(Exponential(1), 2)
Delta(1)
DiscretePhaseType([1], [[0.5]])
Erlang(2, 1)
Exponential(1)
Extreme(0.5)
FractionalPoisson(0.5, 1)
Gamma(2, 1)
GeneralizedExponential(2, 1)
GeneralizedExtreme([1], [0.5])
GeneralizedGamma(1, 2, 1, 1)
GeneralizedGammaPoisson(1, 2, 1, 1)
GeneralizedPolya(1, 1, 1)
GeneralizedRun(3, 2, 0.25, 0.25)
Hyperexponential([1], [1])
InverseGamma(2, 1)
InverseGammaPoisson(2, 1)
Lifetime(Poisson(1), Run(2, 0.5))
Lifetime(Poisson(1), Delta(1)).fatal_shock()
MarshallOlkin(Exponential(1), Exponential(2), Exponential(3))
MatrixMittagLeffler(0.5, [1], [[-1]])
MissionAbort(Erlang(2, 1), 1, 1, 1, 1, 1, 1)
MittagLeffler(0.5, 1)
MixedPoisson(Gamma(2, 1))
MixedRun(2, 0.25, 0.25)
PhaseType([1], [[-1]])
PhaseTypePoisson([1], [[-1]])
Poisson(1)
Poisson(1).arrival(2)
Polya(2, 1)
Renewal(Erlang(2, 1))
Run(2, 0.5)
System.k_out_of_n(2, 3)
Uniform(0, 1)
Uniform(0, 1).residual(0.5)
derive(Exponential(1))
fit_counts([0, 1, 1, 2])
fit_counts([0, 1, 1, 2]).best
minimum(Exponential(1), Exponential(2))
table(Exponential(1), at=1)
verify(1, 2)
verify(1, 2).witness
claims.Paper("key")
""".strip().splitlines()


def parameters(function):
    """Each as [name, kind, default]."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def members(value):
    """Public attributes, with the parameters of those that are our methods."""
    ours = {
        name: inspect.getattr_static(value, name) for name in dir(value) if not name.startswith("_")
    }
    return {
        name: parameters(getattr(value, name))
        if inspect.isfunction(member) or isinstance(member, classmethod)
        else None
        for name, member in ours.items()
    }


def signatures():
    named = {name: getattr(ss, name) for name in ss.__all__}
    named |= {f"claims.{name}": getattr(claims, name) for name in claims.__all__}
    return {
        name: None if isinstance(value, sp.FunctionClass) else parameters(value)
        for name, value in named.items()
    }


def objects():
    return {text: members(eval(text, {**vars(ss), "claims": claims})) for text in OBJECTS}


def flags():
    (group,) = (action for action in build_parser()._actions if action.dest == "command")
    return {
        f"{command} {flag}": sorted(action.choices or [])
        for command, parser in group.choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.metavar]
    }


def key_paths(value, path):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from key_paths(inner, f"{path}.{key}")
    for inner in value if isinstance(value, list) else ():
        yield from key_paths(inner, path)


def json_output(command):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        code = main([*COMMANDS[command], "--format", "json"])
    return code, json.loads(out.getvalue())


def json_keys():
    return sorted({path for name in COMMANDS for path in key_paths(json_output(name)[1], name)})


if __name__ == "__main__":
    parts = {part.__name__: part() for part in (signatures, objects, flags, json_keys)}
    print(json.dumps(parts, separators=(",", ":")).replace(']]},"', ']]},\n"'))
