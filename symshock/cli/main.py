"""Arguments, help and exit codes."""

from __future__ import annotations

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import symshock
from symshock.cli.exit_codes import BAD_INPUT, CLOSED_PIPE, INTERRUPTED, UNDECIDED
from symshock.cli.interrupts import exit_on_interrupt
from symshock.errors import ModelError, PrecisionError, SymshockError

_MODEL = "Lifetime(FractionalPoisson(alpha, lambda), Extreme(p))"
_EXAMPLES = {
    "derive": [
        f'"{_MODEL}" -q sf,hazard,mean',
        '"Lifetime(Renewal(Erlang(2, 1)), Run(2, p))" --latex',
    ],
    "table": [
        f'"{_MODEL}" --at 1,10,100 --set alpha=0.8,0.9 --set lambda=1 --set p=1/3 --digits 50'
    ],
    "check": [
        '"besselk(v+1, z)" "besselk(v-1, z) + 2*v/z*besselk(v, z)"',
        '"mittag_leffler(alpha, 1, -x) <= 1" --where "0 < alpha < 1"',
        r"""'Lifetime(Poisson(lambda), Run(2, p)).mean()' '\frac{1+p}{\lambda p^2}'""",
    ],
    "verify": [
        '--paper mixed_run_extreme --label "Table 1"',
        '--paper mixed_run_extreme --label "Corollary 2.2" --format json',
    ],
    "plot": [f'"{_MODEL}" --range 0:90 --set alpha=0.9 --set p=0.1 --set lambda=1,2,4 -o sf.png'],
    "fit": ["vessels", "earthquakes --format json"],
}
_SUMMARIES = {
    "derive": "closed forms of a model, as text or LaTeX",
    "table": "guaranteed digits on a grid of times and parameters",
    "check": "a verdict on an identity or an inequality",
    "verify": "proofread a LaTeX manuscript, or check a file of claims",
    "plot": "draw a model's curves",
    "fit": "fit Poisson, Polya and inverse gamma processes to counts",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ModelError(f"{message}; see {self.prog} --help")

    def _parse_optional(self, arg_string: str) -> Any:
        # A formula may start with a minus sign.
        is_option = (
            arg_string.startswith("--")
            or (
                arg_string[:2] in self._option_string_actions
                and arg_string[2:].replace(",", "").replace("_", "").isalnum()
            )
            or arg_string in self._option_string_actions
        )
        return super()._parse_optional(arg_string) if is_option else None


def _examples(names: Sequence[str], most: int | None = None) -> str:
    return "examples:\n" + "\n".join(
        f"  symshock {name} {text}" for name in names for text in _EXAMPLES[name][:most]
    )


def build_parser() -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    parser = _Parser(
        prog="symshock",
        description="Closed forms, guaranteed digits and verdicts for reliability shock models.\n"
        "A model is spelled as in Python. Free names are positive symbols, and ^ is a power.\n"
        "`check` also reads LaTeX, and `verify draft.tex` proofreads a manuscript.",
        epilog=_examples(list(_EXAMPLES), 1)
        + "\n\nexit codes: 0 success, 1 refuted or not as declared, 2 bad input, 3 "
        "too few digits,\nor `check` undecided",
        formatter_class=layout,
    )
    parser.add_argument("--version", action="version", version=f"symshock {symshock.__version__}")
    group = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    commands = {
        name: group.add_parser(
            name,
            help=text,
            description=text,
            epilog=_examples([name]),
            formatter_class=layout,
            allow_abbrev=False,
        )
        for name, text in _SUMMARIES.items()
    }

    def option(names: str, *flags: str, **settings: Any) -> None:
        for name in names.split():
            commands[name].add_argument(*flags, **settings)

    option("derive table plot", "model", metavar="MODEL", help="a model, or a formula in t")
    option(
        "derive table plot",
        "-q",
        "--quantity",
        metavar="NAMES",
        help="such as sf,pdf,hazard,mean,laplace",
    )
    option("derive", "--latex", action="store_true", help="write an align block")
    option(
        "table", "--at", metavar="TIMES", help="such as 1,10,100; or START:END:COUNT for even steps"
    )
    option(
        "derive table plot",
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUES",
        help="a value, or several to sweep; repeatable",
    )
    option("table", "--digits", type=int, default=15, help="guaranteed digits (default 15)")
    option(
        "table fit",
        "--format",
        choices=["text", "csv", "json", "latex"],
        help="default: by the suffix of -o, or text",
    )
    option(
        "check",
        "lhs",
        metavar="LHS",
        help="a formula or a whole inequality, as in Python or in LaTeX",
    )
    option("check", "rhs", metavar="RHS", nargs="?", help="the formula claimed equal to it")
    option(
        "check",
        "--where",
        action="append",
        default=[],
        metavar="CONDITIONS",
        help='such as "0 < alpha < 1, x > y"',
    )
    option(
        "check",
        "--integer",
        action="append",
        default=[],
        metavar="NAMES",
        help="symbols that are whole numbers",
    )
    option("check", "--timeout", type=float, default=30, metavar="SECONDS", help="default 30")
    option(
        "verify",
        "--timeout",
        type=float,
        default=30,
        metavar="SECONDS",
        help="for each link of a manuscript (default 30)",
    )
    option(
        "verify",
        "files",
        metavar="FILE",
        nargs="*",
        help="a manuscript (.tex), which is only read; or a file of claims, which is Python and "
        "IS EXECUTED: run only files you trust. Without one, the five papers",
    )
    option(
        "verify",
        "--paper",
        action="append",
        default=[],
        metavar="KEY",
        help="only this paper; repeatable",
    )
    option(
        "verify",
        "--label",
        action="append",
        default=[],
        help='only this label, such as "Table 1" or "Theorem 3"',
    )
    option(
        "verify", "--format", choices=["text", "json"], help="default: by the suffix of -o, or text"
    )
    option("verify", "--report", metavar="FILE.tex", help="also write a standalone LaTeX report")
    option("table", "--jobs", type=int, default=1, help="processes (default 1)")
    option(
        "verify",
        "--jobs",
        type=int,
        default=min(os.cpu_count() or 1, 8),
        help="processes (default: the cores, up to 8)",
    )
    option("plot", "--range", metavar="START:END", help="such as 0:90")
    option("plot", "--log", choices=["x", "y", "xy"], default="", help="logarithmic axes")
    option(
        "plot",
        "--simulate",
        type=int,
        default=0,
        metavar="N",
        help="lay N simulated lifetimes over the curve",
    )
    option("table plot", "--title", help="plain text")
    option(
        "plot", "-o", "--output", metavar="FILE", required=True, help="a .png, .pdf or .svg file"
    )
    option(
        "fit",
        "counts",
        metavar="COUNTS.csv",
        help="raw counts or a frequency table; or the example earthquakes or vessels",
    )
    option("fit", "--column", metavar="NAME", help="the column that holds raw counts")
    option(
        "fit",
        "--min-expected",
        default="5",
        metavar="N",
        help="pool classes until each expects N (default 5)",
    )
    option("fit", "--plot", metavar="FILE", help="also draw fitted against observed counts")
    option(
        "derive table verify fit",
        "-o",
        "--output",
        metavar="FILE",
        help="write here instead of to the screen",
    )
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:  # as the program, not as a function in another
        exit_on_interrupt()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _complain(f"warning: {message}")
            options = build_parser().parse_args(arguments)
            from symshock.cli import commands

            code: int = getattr(commands, options.command)(options)
            sys.stdout.flush()
            return code
    except SymshockError as error:
        _complain(f"error: {error}")
        return UNDECIDED if isinstance(error, PrecisionError) else BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(
            os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno()
        )  # or Python complains at exit
        return CLOSED_PIPE


def _complain(message: str) -> None:
    print("symshock:", " ".join(message.split()), file=sys.stderr)
