"""The mathematics of loanwatch: pure functions on NumPy and Polars. The names below are the public ones."""

from .curve import Curve
from .hazards import cash_flows, default_probability, horizon_pd, implied_hazard, survival_probability

__all__ = [
    "Curve",
    "cash_flows",
    "default_probability",
    "horizon_pd",
    "implied_hazard",
    "survival_probability",
]
