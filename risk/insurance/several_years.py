"""Each bank's chance of failing in each of the next five years.

In a calm year almost no bank can fail within twelve months, so that chance says little of what a bank
costs an insurer. The first year is the watch list's. After it:

- Today's chance of failing by credit losses fades, at the pace of the cycle, into a long-run one. That is
  the long-run rate of failure, times the bank's chance of being closed in a crisis over the usual bank's.
- Today's losses on rates run off, and rates move. The chance of a run follows the equity that is left.
- Fraud stays a constant.

A bank keeps its size, its kinds of loans and its funding. These are assumptions: only the cycle is fitted.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import expit, ndtr

from .._numerics.compiled import Floats
from .._numerics.frames import floats, sum_by
from ..solvency.cushion import normal_loss
from ..solvency.run_rules import RunRules
from ..solvency.runs import deposit_franchise, run_probability
from .cycle import OutlookRules

YEARS = 5
RATE_SCORES = np.arange(-2, 4.1, 0.5)  # the moves in rates that are looked at, in standard deviations
_RATE_WEIGHTS = np.diff(ndtr([-np.inf, *(RATE_SCORES[1:] + RATE_SCORES[:-1]) / 2, np.inf]))
_CRISIS_YEARS = 2
_INCOME_KEPT = 0.5  # in a crisis, of the income beyond a normal year's losses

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


def exposures_to_years(banks: pl.DataFrame, rules: RunRules) -> pl.DataFrame:
    """What the years ahead depend on, as shares of each bank's assets.

    `banks` have the columns of the ranking, the cushion, `market_positions`, `crisis_losses`, the loans'
    `fixed_balance_years`, and the two chances of the coming year.

        crisis margin = cushion + 2 years · (income that counts − crisis loss)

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


@dataclass(frozen=True, eq=False)
class SeveralYears:
    """The chances of the banks in `exposures`, which are rows of `exposures_to_years`. Year 1 is the coming one."""

    exposures: pl.DataFrame
    fraud_probability: float
    rules: OutlookRules
    run_rules: RunRules

    def credit_chances(self, year: int) -> Floats:
        """Each bank's chance of failing by credit losses or fraud in that year, if it lives to see it.

        credit = φᵗ⁻¹ · today's + (1 − φᵗ⁻¹) · long-run rate · P(closed in a crisis) / the usual share
        """
        rules = self.rules
        in_crisis = expit(-floats(self.exposures, "crisis_margin") / rules.crisis_spread)
        long_run = (rules.long_run_failure_rate * in_crisis / rules.crisis_failure_share).clip(0, 1)
        lasting = rules.cycle_persistence ** (year - 1)
        credit = lasting * floats(self.exposures, "credit_probability") + (1 - lasting) * long_run
        return np.asarray(credit + (1 - credit) * self.fraud_probability)

    def rate_deviation(self, year: int) -> float:
        """The standard deviation of the move in rates by the start of that year, as a fraction."""
        variance = sum(self.rules.rate_persistence ** (2 * lag) for lag in range(year - 1))
        return float(self.rules.rate_volatility_pct / 100 * variance**0.5)

    def run_chances(self, year: int) -> Floats:
        """The chance of failing by a run in that year, by (bank, move of `RATE_SCORES`). No fall makes a gain."""
        banks = len(self.exposures)
        pairs = self.exposures.select("net_rate_loss", "rate_sensitivity", "funding_gap", "tangible_capital")
        pairs = pairs[np.repeat(np.arange(banks), len(RATE_SCORES))]
        score = pl.Series(np.tile(RATE_SCORES, banks))
        old_loss = col("net_rate_loss") * (1 - self.run_rules.runoff_rate) ** (year - 1)
        new_loss = col("rate_sensitivity") * score * self.rate_deviation(year)
        loss = pl.max_horizontal(old_loss + new_loss, old_loss.clip(upper_bound=0))
        chance = run_probability(col("funding_gap"), col("tangible_capital") - loss, self.run_rules)
        return floats(pairs, chance).reshape(banks, len(RATE_SCORES))

    def probability(self, years: int) -> Floats:
        """Each bank's chance of failing within so many years: 1 − Π (1 − credit or fraud) · (1 − run).

        Each year takes its mean over the cycle and over rates. That ignores that bad years follow each
        other, which slightly overstates the chance.
        """
        survival = np.ones(len(self.exposures))
        for year in range(1, years + 1):
            run = (self.run_chances(year) * _RATE_WEIGHTS).sum(axis=1)
            survival *= (1 - self.credit_chances(year)) * (1 - run)
        return np.asarray((1 - survival).clip(0, 1))
