"""LaTeX, tables, plots and reports."""
