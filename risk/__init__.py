"""The mathematics of loanwatch: pure functions on NumPy and Polars. The names below are the public ones.

Each is imported on first use, so that a command that needs neither Numba nor SciPy starts sooner.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .capital.allocation import allocate_capital
    from .capital.indicators import pd_indicators
    from .capital.joint import JointDefault, joint_default
    from .capital.stress import stressed_var
    from .hazard.curve import Curve
    from .hazard.implied import cash_flows, implied_hazard
    from .hazard.probability import default_probability, horizon_pd, survival_probability
    from .insurance.cir import Cir
    from .insurance.premiums import loan_premium
    from .lending.past_loans import lending_moments
    from .lending.pricing import Lending
    from .lending.selection import Front, select_loans
    from .lending.working_balance import WorkingBalance, working_balance
    from .lending.yields import Yields, loan_yields
    from .losses.basel import granular_default_rate
    from .losses.beta_lgd import BetaLgd
    from .losses.distribution import LossDistribution
    from .losses.simulation import simulate_losses

__all__ = [
    "BetaLgd",
    "Cir",
    "Curve",
    "Front",
    "JointDefault",
    "Lending",
    "LossDistribution",
    "WorkingBalance",
    "Yields",
    "allocate_capital",
    "cash_flows",
    "default_probability",
    "granular_default_rate",
    "horizon_pd",
    "implied_hazard",
    "joint_default",
    "lending_moments",
    "loan_premium",
    "loan_yields",
    "pd_indicators",
    "select_loans",
    "simulate_losses",
    "stressed_var",
    "survival_probability",
    "working_balance",
]

_MODULE_OF = {
    "BetaLgd": ".losses.beta_lgd",
    "Cir": ".insurance.cir",
    "Curve": ".hazard.curve",
    "Front": ".lending.selection",
    "JointDefault": ".capital.joint",
    "Lending": ".lending.pricing",
    "LossDistribution": ".losses.distribution",
    "WorkingBalance": ".lending.working_balance",
    "Yields": ".lending.yields",
    "allocate_capital": ".capital.allocation",
    "cash_flows": ".hazard.implied",
    "default_probability": ".hazard.probability",
    "granular_default_rate": ".losses.basel",
    "horizon_pd": ".hazard.probability",
    "implied_hazard": ".hazard.implied",
    "joint_default": ".capital.joint",
    "lending_moments": ".lending.past_loans",
    "loan_premium": ".insurance.premiums",
    "loan_yields": ".lending.yields",
    "pd_indicators": ".capital.indicators",
    "select_loans": ".lending.selection",
    "simulate_losses": ".losses.simulation",
    "stressed_var": ".capital.stress",
    "survival_probability": ".hazard.probability",
    "working_balance": ".lending.working_balance",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = getattr(import_module(_MODULE_OF[name], __name__), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
