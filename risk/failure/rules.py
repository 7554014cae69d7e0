"""The settings that a failure model is given."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FailureRules:
    """The settings of `[failure]`."""

    closure_capital: float
    closure_rate: float
    earnings_share: float
    earnings_volatility: float
    workout_share: float
    arrears_default_rate: float
    foreclosed_loss: float
    reserves_kept: float
    forced_sales: float
    sudden_failure_rate: float
    correlation_scale: float
    own_share: float
    loans_to_assets: float
    other_assets_weight: float


@dataclass(frozen=True)
class OutlookRules:
    """The settings of `[outlook]`."""

    long_run_failure_rate: float
    cycle_volatility: float
    cycle_persistence: float
    crisis_failure_share: float
    crisis_spread: float
    rate_volatility_pct: float
    rate_persistence: float

    def cycle_variance(self, year: int) -> float:
        """v(t), where the coming year is the first."""
        return self.cycle_volatility**2 * (1 - self.cycle_persistence ** (2 * year))
