"""A finite sum of sums that writes itself out once its limits are numbers."""

from __future__ import annotations

import sympy as sp

from symshock.functions.operations import Guarded

_LONGEST = 60


class NestedSum(Guarded):
    """Keeps SymPy from closing the inner sum first, while its limit is a symbol, by a guess."""

    def __new__(cls, operation: sp.Expr, *facts: sp.Tuple) -> sp.Expr:
        if not isinstance(operation, sp.Sum):
            return operation
        *inner, (index, low, high) = operation.limits
        if not (length := high - low + 1).is_Integer or not 0 <= length <= _LONGEST:
            return super().__new__(cls, operation, *facts)
        body = cls(sp.Sum(operation.function, *inner)) if inner else operation.function
        total = sp.Add(*(body.xreplace({index: low + n}) for n in range(length)))
        return total.xreplace({inner: cls(inner) for inner in total.atoms(sp.Sum)})

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        return NestedSum(super()._eval_derivative(x))
