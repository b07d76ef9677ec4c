"""Coherent systems and their signatures."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import cached_property, reduce
from types import ModuleType
from typing import TYPE_CHECKING, Any

import sympy as sp

from symshock import limits
from symshock.distributions import checks
from symshock.distributions.checks import Checks
from symshock.distributions.distribution import Array
from symshock.distributions.model import Model
from symshock.errors import ModelError

if TYPE_CHECKING:
    from numpy.random import Generator


class System(Model):
    """A coherent system of components 1, ..., n. Build one with a class method.

    >>> from symshock import System
    >>> System.from_paths([[1, 2], [1, 3]]).signature
    (1/3, 2/3, 0)
    """

    _kind: str

    def __init__(self, *_: Any, **__: Any) -> None:
        raise ModelError(
            "build a System with System.k_out_of_n, from_paths, from_cuts, from_structure or "
            "from_signature"
        )

    @classmethod
    def _of(cls, kind: str, conditions: Iterable[sp.Basic] = (), **arguments: Any) -> System:
        return object.__new__(cls)._set_up(kind, conditions, arguments)

    def _set_up(
        self, kind: str, conditions: Iterable[sp.Basic], arguments: dict[str, Any]
    ) -> System:
        self.__dict__["_kind"] = kind
        self._freeze(conditions, **arguments)
        if not self.has_symbolic_size:
            _ = self.signature  # refuses what is not coherent
        return self

    @classmethod
    def k_out_of_n(cls, k: Any, n: Any) -> System:
        """Works while at least k of its n components work. Both may be symbols."""
        check = Checks()
        k, n = (
            check.size(k, "k", limits.SIGNATURE_LENGTH),
            check.size(n, "n", limits.SIGNATURE_LENGTH),
        )
        ordered = sp.S(n - k).is_nonnegative
        check.require(
            k <= n if ordered is None else ordered, f"k is {k}; it must not exceed n, which is {n}"
        )
        return cls._of("k_out_of_n", check, k=k, n=n)

    @classmethod
    def from_paths(cls, sets: Any) -> System:
        """Works while all components of at least one set work."""
        return cls._of("from_paths", sets=_component_sets(sets))

    @classmethod
    def from_cuts(cls, sets: Any) -> System:
        """Fails once all components of at least one set have failed."""
        return cls._of("from_cuts", sets=_component_sets(sets))

    @classmethod
    def from_structure(cls, boolean: Any) -> System:
        """Works while a SymPy Boolean in one symbol per component is true; Min and Max also
        serve."""
        if not isinstance(boolean, sp.Basic) or not boolean.free_symbols:
            raise ModelError("boolean must be a formula in the components, such as x1 & (x2 | x3)")
        checks.count(len(boolean.free_symbols), "the number of components", limits.COMPONENTS)
        return cls._of("from_structure", boolean=boolean)

    @classmethod
    def from_signature(cls, vector: Any) -> System:
        """The i-th component failure is fatal with probability vector[i - 1]. Any mixture is
        allowed."""
        check = Checks()
        vector = check.weights(vector, "vector")
        checks.count(len(vector), "the number of components", limits.SIGNATURE_LENGTH)
        return cls._of("from_signature", check, vector=vector)

    def _builder(self) -> Callable[..., System]:
        return getattr(System, self._kind)

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) and self._kind == other._kind  # type: ignore[attr-defined]

    __hash__ = Model.__hash__

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return super().free_symbols if self._kind in ("from_signature", "k_out_of_n") else set()

    def _replaced(self, table: dict[sp.Symbol, sp.Expr]) -> System:
        return super()._replaced(table) if self.free_symbols else self

    @property
    def size(self) -> int | sp.Expr:
        """The number of components."""
        return self.arguments["n"] if self._kind == "k_out_of_n" else len(self.signature)

    @property
    def has_symbolic_size(self) -> bool:
        return self._kind == "k_out_of_n" and bool(self.free_symbols)

    @property
    def spare(self) -> sp.Expr:
        """The most failures that the system can survive."""
        if self._kind == "k_out_of_n":
            return sp.S(self.arguments["n"] - self.arguments["k"])
        return sp.S(max(i for i, chance in enumerate(self.signature) if chance != 0))

    @cached_property
    def signature(self) -> tuple[sp.Expr, ...]:
        """signature[i - 1] is the probability that the i-th component failure is fatal."""
        if self._kind == "from_signature":
            return self.arguments["vector"]
        if self._kind == "k_out_of_n":
            self._require_numbers("a signature")
            k, n = self.arguments.values()
            return tuple(sp.Integer(int(i == n - k)) for i in range(n))
        import numpy as np

        # The share of working states among those with j working components, for each j.
        n = self._works.ndim
        working = np.zeros(1, np.int8)
        for _ in range(n):
            working = np.concatenate([working, working + 1])
        counts = np.bincount(working[self._works.ravel()], minlength=n + 1)
        share = [sp.Rational(int(counts[j]), math.comb(n, j)) for j in range(n + 1)]
        return tuple(share[n - i] - share[n - i - 1] for i in range(n))

    @cached_property
    def _works(self) -> Array:
        """The structure function as a table with one axis of length 2 for each component."""
        import numpy as np

        if self._kind == "from_structure":
            boolean = self.arguments["boolean"]
            names: list[sp.Symbol | int] = sorted(
                boolean.free_symbols, key=lambda s: (len(str(s)), str(s))
            )
            n = len(names)
            axes = {
                s: np.array([False, True]).reshape([2] + [1] * (n - i - 1))
                for i, s in enumerate(names)
            }
            table = np.broadcast_to(_truth_table(boolean, axes, np), (2,) * n)
        else:
            sets, by_paths = self.arguments["sets"], self._kind == "from_paths"
            n = max(map(max, sets))
            names, table = list(range(1, n + 1)), np.zeros((2,) * n, bool)
            for members in sets:
                table[tuple(int(i in members) for i in names)] = True
            for axis in range(n):  # every superset of a path is a path
                view = np.moveaxis(table, axis, 0)
                view[1, ...] |= view[0, ...]
            table = table if by_paths else ~np.flip(table)
        for axis, name in enumerate(names):
            failed, working = np.moveaxis(table, axis, 0)
            if (failed & ~working).any():
                raise ModelError(
                    f"the system is not coherent: repairing component {name} can make it fail"
                )
            if (failed == working).all():
                raise ModelError(
                    f"the system is not coherent: component {name} never matters; remove it"
                )
        return table

    def draw_tolerance(self, size: int, rng: Generator) -> Array:
        """For random orders of failure, how many component failures bring the system down."""
        import numpy as np

        from symshock.numeric.sampling import choose

        if self._kind in ("from_signature", "k_out_of_n"):
            return choose(self.signature, size, rng) + 1
        n, works = self.size, self._works.ravel()
        orders = rng.permuted(np.broadcast_to(np.arange(n, dtype=np.int8), (size, n)), axis=1)
        state, failures = np.full(size, 2**n - 1), np.zeros(size, int)
        for component in orders.T:
            failures += works[state]
            state -= 1 << component.astype(int)
        return failures


def _component_sets(sets: Any) -> tuple[tuple[int, ...], ...]:
    try:
        groups = [list(members) for members in sets]
    except TypeError:
        raise ModelError(
            "sets must be a list of lists of components, such as [[1, 2], [1, 3]]"
        ) from None
    if not groups or not all(groups):
        raise ModelError("sets must hold at least one set, and none may be empty")
    numbered = (
        {checks.count(c, f"the component in sets[{i}]", limits.COMPONENTS) for c in members}
        for i, members in enumerate(groups)
    )
    return tuple(sorted({tuple(sorted(members)) for members in numbered}))


def _truth_table(formula: sp.Basic, axes: dict[sp.Symbol, Array], np: ModuleType) -> Array:
    if formula in axes:
        return axes[formula]
    if isinstance(formula, sp.logic.boolalg.BooleanFunction) and not isinstance(
        formula, sp.And | sp.Or | sp.Not
    ):
        formula = formula.to_nnf(simplify=False)
    if isinstance(formula, sp.Not):
        return ~_truth_table(formula.args[0], axes, np)
    if not isinstance(formula, sp.And | sp.Or | sp.Min | sp.Max):
        raise ModelError(f"boolean contains {formula}; use &, |, Min and Max on the components")
    combine = np.logical_and if isinstance(formula, sp.And | sp.Min) else np.logical_or
    return reduce(combine, (_truth_table(part, axes, np) for part in formula.args))
