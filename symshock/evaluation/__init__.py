"""From a SymPy expression to a ball, an mpmath function or a NumPy function."""
