"""The structural model: a bank fails when credit losses exhaust its capital buffer, by a run, or by fraud."""

from collections.abc import Sequence
from functools import partial

import polars as pl

from .._numerics.frames import floats
from .._numerics.ratio import ratio
from ..solvency.balance_sheet import normal_loss
from .credit_losses import CreditLosses, combine_failure_modes
from .interface import LEAST_WEIGHT, Contribution, FailureInputs, FailureModel, Prediction, Scenarios
from .multi_year import MultiYearRisk, multi_year_drivers
from .structural_fit import FITTING_SCENARIOS, fit_failure_settings, thinned

_USUAL_CAPITAL = 0.08  # of assets: what a bank lacks of this counts as a driver
_USUAL_LOSS = 0.3  # on late loans and foreclosed property, only for putting drivers in order

col = pl.col


def _of_assets(amount: pl.Expr) -> pl.Expr:
    return amount / col("assets")


def _run_drivers() -> dict[str, tuple[pl.Expr, ...]]:
    """The weight, figure and comparison of each driver of a run. The funding gap weighs more than equity."""
    assumed = col("assumed").str.contains("uninsured_deposits|cash").fill_null(False)
    market = _of_assets(col("market_equity"))
    reported = _of_assets(col("equity"))
    return {
        "funding_gap": (pl.when(~assumed).then(2.0), col("funding_gap")),
        "assumed_funding_gap": (pl.when(assumed).then(2.0), col("funding_gap")),
        "no_market_equity": (pl.when(market <= 0).then(1.0), market, reported),
        "thin_market_equity": (pl.when(market > 0).then(1.0), market, reported),
    }


def _credit_drivers() -> dict[str, tuple[pl.Expr, ...]]:
    """The weight, figure and comparison of each driver of credit failure. Weights are shares of assets."""
    equity = _of_assets(col("tangible_equity"))
    income = _of_assets(col("pre_provision_income"))
    assumed = _of_assets(col("assumed_income").fill_null(0))
    usual_loss = _of_assets(normal_loss())
    bad_loans = _of_assets(col("defaulted_loss") + col("foreclosed").fill_null(0) * _USUAL_LOSS)
    bond_losses = _of_assets(-col("unrealised_gains"))
    at_own_risk = (col("defaulted_balance") - col("guaranteed_balance")) / col("total_loans")
    troubled = col("defaulted_balance") + col("foreclosed").fill_null(0) - col("guaranteed_balance")
    troubled_to_capital = ratio(troubled, col("equity") + col("reserves").fill_null(0))
    bad_year = _of_assets(col("bad_year_loss") - col("defaulted_loss"))
    buffer = _of_assets(col("cushion"))
    largest = col("top_1_share") * col("total_loans")
    of_equity = ratio(largest, col("ranking_equity"))
    return {
        "no_equity": (pl.when(equity <= 0).then(1.0), equity),
        "thin_equity": (pl.when(equity > 0).then(_USUAL_CAPITAL - equity), equity),
        "bad_loans": (bad_loans, troubled_to_capital),
        "bad_loans_share": (
            pl.when(troubled_to_capital.is_null()).then(_of_assets(col("defaulted_loss"))),
            at_own_risk,
        ),
        "bond_losses": (pl.min_horizontal(bad_loans, bond_losses.fill_null(0)) / 2, bond_losses),
        "early_arrears": (
            _of_assets(col("early_arrears")) * _USUAL_LOSS,
            col("early_arrears") / col("total_loans"),
        ),
        "operating_loss": (-income, -income),
        "uncovered_losses": (pl.when(income >= 0).then(usual_loss - income), usual_loss, income),
        "unknown_income": (pl.when(income.is_null()).then(usual_loss - assumed), usual_loss),
        "bad_year": (
            pl.when(buffer > 0).then((bad_year - buffer).clip(0, LEAST_WEIGHT / 2)),
            bad_year,
            buffer,
        ),
        "large_borrower": (pl.when(of_equity > 0.5).then(_of_assets(largest) / 2), of_equity),
    }


class StructuralModel(FailureModel):
    """The three failure modes, taken as independent."""

    def fit(self, history: Sequence[FailureInputs]) -> dict[str, float]:
        """The settings of `[failure]` that best explain which banks failed, by penalised likelihood."""
        samples = [period._replace(banks=thinned(period.banks)) for period in history]
        return fit_failure_settings([CreditLosses(each, FITTING_SCENARIOS) for each in samples], self.rules)

    def predict(self, inputs: FailureInputs) -> Prediction:
        """The first year from each bank's loans and funding, and the later years from its multi-year drivers."""
        fraud = self.rules.sudden_failure_rate
        losses = CreditLosses(inputs)
        credit = losses.conditional(self.rules)
        conditional = combine_failure_modes(credit, floats(inputs.banks, "run_probability"), fraud)
        banks = inputs.banks.with_columns(
            *losses.capital_buffers(self.rules),
            credit_probability=losses.unconditional(credit),
            failure_probability=losses.unconditional(conditional),
        )
        years = MultiYearRisk(
            multi_year_drivers(banks, self.run_rules), fraud, self.outlook_rules, self.run_rules
        )
        equity_to_reach = partial(
            years.equity_to_reach, partial(losses.probabilities_with_equity, self.rules)
        )
        return Prediction(
            banks, Scenarios(conditional, losses.weights), years.term_structure(), equity_to_reach
        )

    def explain(self) -> list[Contribution]:
        """The probability of each mode, and the drivers of the two that a filing shows."""
        contributions = [
            Contribution("mode", "credit", "credit", col("credit_probability")),
            Contribution("mode", "run", "run", col("run_probability")),
            Contribution("mode", "fraud", "fraud", pl.lit(self.rules.sudden_failure_rate)),
        ]
        for mode, drivers in {"credit": _credit_drivers(), "run": _run_drivers()}.items():
            for name, (weight, figure, *comparison) in drivers.items():
                contributions.append(
                    Contribution("driver", mode, name, weight, figure, next(iter(comparison), None))
                )
        return contributions


MODEL = StructuralModel
