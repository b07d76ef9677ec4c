"""Exact arithmetic: input without rounding, rational functions, resolvents."""
