"""The mathematics of loanwatch: pure functions on NumPy and Polars. The names below are the public ones."""

from .capital.allocation import allocate_capital
from .capital.indicators import pd_indicators
from .capital.joint import JointDefault, joint_default
from .capital.stress import stressed_var
from .hazard.curve import Curve
from .hazard.implied import cash_flows, implied_hazard
from .hazard.probability import default_probability, horizon_pd, survival_probability
from .insurance.cir import Cir
from .insurance.premiums import loan_premium
from .lending.pricing import Lending, lending_moments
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
