"""LaTeX in: from tokens to layout to formulas, and from a manuscript to its verdicts."""
