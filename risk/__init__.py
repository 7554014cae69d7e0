"""The mathematics of loanwatch: pure functions on NumPy and Polars. The names below are the public ones."""

from .allocation import allocate_capital
from .basel import granular_default_rate
from .beta_lgd import BetaLgd
from .cir import Cir
from .curve import Curve
from .distribution import LossDistribution
from .hazards import cash_flows, default_probability, horizon_pd, implied_hazard, survival_probability
from .indicators import pd_indicators
from .joint import JointDefault, joint_default
from .premiums import loan_premium
from .pricing import Lending, lending_moments
from .selection import Front, select_loans
from .simulation import simulate_losses
from .stress import stressed_var
from .working_balance import WorkingBalance, working_balance
from .yields import Yields, loan_yields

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
