"""The figures that the report shows and no view holds. The caller works them out: reports compute nothing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import polars as pl

from ..results import Row


@dataclass(frozen=True)
class LoanFigures:
    """What the loans did between filings."""

    transitions: pl.DataFrame  # from_state, to_state, loans, share: in this period
    vintages: pl.DataFrame  # vintage, months, defaulted: over all periods so far
    defaults: pl.DataFrame  # as_of, expected_rate, observed_rate


@dataclass(frozen=True)
class DerivedFigures:
    """What follows from one period's published results. Ratios, shares and probabilities are fractions."""

    totals: Row  # the system's total_loans, expected_loss, expected_failures and imputed_share
    watchlist_totals: Row  # how many banks are act and watch
    history: pl.DataFrame  # as_of, ratio: the system's expected loss over equity, up to this period
    trends: pl.DataFrame  # `Results.period_totals`, with the defaulted_share of the loans
    capital_trend: pl.DataFrame  # as_of, basis, capital_ratio: the median bank's
    bank_stress: pl.DataFrame  # bank_id, scenario, ratio: the loss over equity, reserves and income
    system_stress: pl.DataFrame  # scenario, horizon_quarters, ratio, ruined (banks) and expected_runs
    peer_hazards: pl.DataFrame  # segment, low, middle, high
    with_material_bond_gains: frozenset[str]  # the ids of such banks
    movement: Callable[[str], pl.DataFrame]  # from a bank's id: name, loss, ratio for each cause
    loans: Callable[[str | None], LoanFigures]  # from a bank's id, or None for all banks
    default_probabilities: Callable[
        [float, Sequence[float]], list[float]
    ]  # from a hazard and horizons in years
