"""Laws of times and of counts."""

from symshock.distributions import residual  # noqa: F401  (it registers itself)
