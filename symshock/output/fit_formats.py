"""The result of `fit_counts` as JSON, CSV or a booktabs table."""

from __future__ import annotations

import json

import symshock
from symshock.decisions.fitting import CountFits
from symshock.output.escaping import escape
from symshock.output.tables import booktabs, csv_text

FORMAT_VERSION = 1


def render_fits(fits: CountFits, format: str) -> str:
    if format == "csv":
        return csv_text([["" if cell == "-" else cell for cell in row] for row in fits.rows()])
    if format == "latex":
        header, *rows = ([escape(cell) for cell in row] for row in fits.rows())
        return booktabs(header, rows) + "\n"
    if format == "text":
        return f"{fits}\n"
    document = {
        "format_version": FORMAT_VERSION,
        "symshock": symshock.__version__,
        "frequencies": fits.counts.frequencies,
        "open_ended": fits.counts.open_ended,
        "mean": fits.mean,
        "variance": fits.variance,
        "fits": [vars(fit) | {"process": fit.process and repr(fit.process)} for fit in fits],
    }
    return json.dumps(document, indent=2) + "\n"
