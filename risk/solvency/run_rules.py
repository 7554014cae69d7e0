"""The assumptions behind market values and runs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RunRules:
    """Each field is the setting of its name in `[runs]`."""

    run_rate: float
    confidence_capital: float
    confidence_spread: float
    franchise_share: float
    runoff_rate: float
    assumed_uninsured_share: float
    assumed_bond_years: float
    assumed_rise_pct: float
