"""The structural model's probability of failing in each of the next five years.

In a calm year almost no bank can fail within twelve months, so that probability says little of what a bank
costs an insurer. The first year is the watch list's. After it:

- Today's probability of failing by credit losses fades, at the pace of the cycle, into a long-run one. That is
  the long-run rate of failure, times the bank's probability of being closed in a crisis over the usual bank's.
- The fitted three-year probability sees a risk while it builds. It gives the second and third years, and a floor
  for the later ones.
- Today's losses on rates run off, and rates move. The probability of a run follows the equity that is left.
- Fraud stays a constant.

A bank keeps its size, its kinds of loans and its funding. These are assumptions: only the cycle and that
probability are fitted.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import expit, logit

from .._numerics.compiled import Floats
from .._numerics.frames import floats, sum_by
from ..solvency.balance_sheet import normal_loss
from ..solvency.run_rules import RunRules
from ..solvency.runs import deposit_franchise, run_probability
from .interface import RATE_SCORES, YEARS, TermStructure
from .rules import OutlookRules

_CRISIS_YEARS = 2
_INCOME_KEPT = 0.5  # in a crisis, of the income beyond a normal year's losses
_MOST_EQUITY = 1.0  # of assets: a target that so much more does not reach cannot be reached
_HALVINGS = 14
_FIRST_TRY = 0.02  # of assets
_REFINEMENTS = 2

col = pl.col


def crisis_losses(segment_risk: pl.DataFrame, segments: pl.DataFrame, pd_multiplier: float) -> pl.DataFrame:
    """Each bank's `crisis_loss`: what a year of crisis costs its performing loans, and no less than a normal one.

    A segment loses its `crisis_loss_rate`, or without one `pd_multiplier` times its normal loss.
    """
    rate = col("segment").replace_strict(
        segments["segment"], segments["crisis_loss_rate"], return_dtype=pl.Float64
    )
    performing = col("balance") - col("defaulted_balance")
    multiplied = pl.min_horizontal(normal_loss() * pd_multiplier, performing * col("lgd"))
    loss = pl.max_horizontal((performing * rate).fill_null(multiplied), normal_loss())
    return sum_by(segment_risk, ["bank_id"], crisis_loss=loss)


def multi_year_drivers(banks: pl.DataFrame, rules: RunRules) -> pl.DataFrame:
    """The risk drivers of the years after the first, as shares of each bank's assets.

    `banks` have the columns of the ranking, the capital buffer, `market_positions`, `crisis_losses`, the loans'
    `fixed_balance_years`, and the two probabilities of the coming year.

        crisis margin = capital buffer + 2 years · (income that counts − crisis loss)

    Income counts in full as far as it pays for a normal year's losses, and by half beyond that. Losses
    on rates, and the loss for each unit that rates rise, are net of the deposit franchise.
    """
    income = pl.coalesce("pre_provision_income", "assumed_income", 0.0)
    against_losses = income.clip(0, normal_loss())
    crisis_income = against_losses + (income - against_losses) * _INCOME_KEPT
    margin = col("cushion") - col("counted_income") + _CRISIS_YEARS * (crisis_income - col("crisis_loss"))
    per_unit = col("fixed_balance_years").fill_null(0) + col("bonds") * rules.assumed_bond_years
    amounts = {
        "crisis_margin": margin,
        "tangible_capital": col("tangible_equity"),
        "net_rate_loss": col("rate_loss") - deposit_franchise(col("rate_loss"), rules),
        "rate_sensitivity": per_unit - deposit_franchise(per_unit, rules),
    }
    return banks.select(
        col("bank_id", "assets", "credit_probability", "funding_gap"),
        **{name: amount / col("assets") for name, amount in amounts.items()},
    )


class CreditOutlook(NamedTuple):
    """Each bank's probabilities of failing by credit losses."""

    one_year: Floats
    three_years: Floats | None  # None if it was not fitted


# From the structural probabilities, and each bank's further equity over its assets.
FittedCredit = Callable[[Floats, Floats], CreditOutlook]


@dataclass(frozen=True, eq=False)
class MultiYearRisk:
    """The failure probabilities of the banks in `drivers`, which are rows of `multi_year_drivers`."""

    drivers: pl.DataFrame
    fraud_probability: float
    rules: OutlookRules
    run_rules: RunRules
    fitted: FittedCredit | None = None
    more_equity: Floats | float = 0.0  # over assets; `drivers` already hold it

    @cached_property
    def credit_outlook(self) -> CreditOutlook:
        """The fitted probabilities. That for three years is no less than today's gives as it fades."""
        structural = floats(self.drivers, "credit_probability")
        if self.fitted is None:
            return CreditOutlook(structural, None)
        one_year, three_years = self.fitted(structural, self.more_equity + np.zeros(len(structural)))
        fading = self.rules.cycle_persistence ** np.arange(3)
        least = 1 - (1 - one_year[:, None] * fading).prod(axis=1)
        return CreditOutlook(one_year, None if three_years is None else np.maximum(three_years, least))

    def credit_probabilities(self, year: int) -> Floats:
        """Each bank's probability of failing by credit losses or fraud in a year that it lives to see.

        credit = φᵗ⁻¹ · today's + (1 − φᵗ⁻¹) · long-run rate · P(closed in a crisis) / the usual share

        A fitted three-year probability takes its place in years 2 and 3, with 1 − √((1 − three years) / (1 − one
        year)) in each. Later years are no less than that.
        """
        rules = self.rules
        in_crisis = expit(-floats(self.drivers, "crisis_margin") / rules.crisis_spread)
        long_run = (rules.long_run_failure_rate * in_crisis / rules.crisis_failure_share).clip(0, 1)
        lasting = rules.cycle_persistence ** (year - 1)
        one_year, three_years = self.credit_outlook
        credit = lasting * one_year + (1 - lasting) * long_run
        if year > 1 and three_years is not None:
            fitted = 1 - np.sqrt(((1 - three_years) / (1 - one_year).clip(1e-12)).clip(0, 1))
            credit = fitted if year <= 3 else np.maximum(credit, fitted)
        return np.asarray(credit + (1 - credit) * self.fraud_probability)

    def rate_deviation(self, year: int) -> float:
        """The standard deviation of the move in rates by the start of a year, as a fraction."""
        variance = sum(self.rules.rate_persistence ** (2 * lag) for lag in range(year - 1))
        return float(self.rules.rate_volatility_pct / 100 * variance**0.5)

    def run_probabilities(self, years: Sequence[int]) -> Floats:
        """The probability of failing by a run, by (bank, year, move of `RATE_SCORES`). No fall makes a gain."""
        shape = (len(self.drivers), len(years), len(RATE_SCORES))
        bank, year, move = np.indices(shape).reshape(3, -1)
        cases = self.drivers.select("net_rate_loss", "rate_sensitivity", "funding_gap", "tangible_capital")[
            bank
        ]
        not_run_off = np.array([(1 - self.run_rules.runoff_rate) ** (each - 1) for each in years])
        deviation = np.array([self.rate_deviation(each) for each in years])
        old_loss = col("net_rate_loss") * pl.Series(not_run_off[year])
        new_loss = col("rate_sensitivity") * pl.Series(RATE_SCORES[move] * deviation[year])
        cases = cases.with_columns(loss=pl.max_horizontal(old_loss + new_loss, old_loss.clip(upper_bound=0)))
        equity = col("tangible_capital")
        probability = run_probability(col("funding_gap"), equity - col("loss"), self.run_rules, equity)
        return floats(cases, probability).reshape(shape)

    def term_structure(self, years: int = YEARS) -> TermStructure:
        """Each bank's probabilities of failing in each of so many years."""
        ahead = range(1, years + 1)
        return TermStructure(
            cyclical=np.column_stack([self.credit_probabilities(year) for year in ahead]),
            by_rates=self.run_probabilities(ahead),
        )

    def _least_equity_share(self, target: Floats, years: int, slope: Floats) -> Floats:
        """The further equity, over assets, that reaches the target probability. It is found by bisection.

        The log-odds of next year's credit failure fall by `slope` for each unit of that share.
        """
        log_odds = logit(floats(self.drivers, "credit_probability").clip(1e-30, 1 - 1e-9))
        too_little = np.zeros(len(target))
        enough = np.full(len(target), _MOST_EQUITY)
        for _ in range(_HALVINGS):
            share = (too_little + enough) / 2
            richer = self.drivers.with_columns(
                col("crisis_margin", "tangible_capital") + pl.Series(share),
                credit_probability=pl.Series(expit(log_odds - slope * share)),
            )
            within = (
                replace(self, drivers=richer, more_equity=share).term_structure(years).within(years) <= target
            )
            enough = np.where(within, share, enough)
            too_little = np.where(within, too_little, share)
        return enough

    def equity_to_reach(self, credit_with: Callable[[Floats], Floats], target: Floats, years: int) -> Floats:
        """About how much more equity brings each bank's probability of failing within `years` to its target.

        NaN where the target is NaN, or no equity reaches it. `credit_with` gives the banks' probabilities of
        failing by credit losses with further amounts of equity. It is slow, so it is asked at a few
        points, and the log-odds between them are taken as a line.
        """
        assets = floats(self.drivers, "assets")

        def log_odds(share: Floats) -> Floats:
            return np.asarray(logit(credit_with(share * assets).clip(1e-30, 1 - 1e-9)))

        today = log_odds(np.zeros(len(assets)))
        share = np.full(len(assets), _FIRST_TRY)
        for _ in range(_REFINEMENTS):
            # A bank that is far under water barely moves at first, which says nothing of the rest of the way.
            slope = ((today - log_odds(share)) / share).clip(1 / self.rules.crisis_spread)
            share = self._least_equity_share(target, years, slope)
        return np.where(share < _MOST_EQUITY, share * assets, np.nan)
