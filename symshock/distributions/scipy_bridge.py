"""A symshock distribution as a frozen SciPy one."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp
from scipy import stats

from symshock.evaluation.certified import evaluate
from symshock.evaluation.vectorized import vectorize

if TYPE_CHECKING:
    from symshock.distributions.distribution import Distribution


def frozen(law: Distribution) -> Any:
    law._require_numbers("a SciPy distribution")
    t = sp.Symbol("t", positive=True)
    quantity = cache(lambda name: vectorize(t, getattr(law, name)(t)))
    upper_quantile = cache(lambda: vectorize(t, law.quantile(1 - t)))

    class Bridge(stats.rv_continuous):
        def _pdf(self, x: Any) -> Any:
            return quantity("pdf")(x)

        def _cdf(self, x: Any) -> Any:
            return quantity("cdf")(x)

        def _sf(self, x: Any) -> Any:
            return quantity("sf")(x)

        def _ppf(self, q: Any) -> Any:
            return quantity("quantile")(q)

        def _isf(self, q: Any) -> Any:
            return upper_quantile()(q)

        def _munp(self, n: Any) -> float:
            return float(evaluate(law.moment(int(n)), 17))

        def _stats(self, moments: str = "mv") -> tuple[float | None, ...]:
            # SciPy would subtract one infinity from another for the variance.
            variance = float(evaluate(law.var(), 17)) if set(moments) & set("vsk") else None
            return self._munp(1), variance, None, None

        def _rvs(self, size: Any = None, random_state: Any = None) -> Any:
            if not isinstance(random_state, np.random.Generator):
                random_state = np.random.default_rng(random_state.randint(2**31, size=4))
            return law.sample(size, random_state)

    return Bridge(a=0, name=type(law).__name__)()
