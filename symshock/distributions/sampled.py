"""Models from which NumPy can draw. NumPy itself is imported only when something is drawn."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from symshock import limits
from symshock.distributions import checks
from symshock.distributions.model import Model
from symshock.errors import ModelError, UnsupportedError

if TYPE_CHECKING:
    from numpy.random import Generator

Array = Any
"""A NumPy array."""


class Sampled(Model):
    """A model from which NumPy can draw."""

    def sample(self, size: int | tuple[int, ...] | None = None, rng: Any = None) -> Array:
        """Random draws. `rng` is a NumPy Generator or a seed; without `size` there is one draw."""
        shape, generator = prepare_sample(self, size, rng)
        draws = self.draw(math.prod(shape), generator)
        return draws.reshape((*shape, *draws.shape[1:]))[()]

    def draw(self, size: int, rng: Generator) -> Array:
        raise UnsupportedError(f"{type(self).__name__} cannot be sampled")


def prepare_sample(model: Model, size: Any, rng: Any) -> tuple[tuple[int, ...], Generator]:
    import numpy as np

    model._require_numbers("sampling")
    sizes = () if size is None else size if isinstance(size, tuple | list) else (size,)
    shape = tuple(checks.count(n, "size", limits.SAMPLES, least=0) for n in sizes)
    checks.count(math.prod(shape), "size", limits.SAMPLES, least=0)
    try:
        return shape, np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ModelError(f"rng is {rng!r}; it must be a seed or a NumPy Generator") from None
