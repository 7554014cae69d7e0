"""The structural model: a bank fails when credit losses exhaust its capital buffer, by a run, or by fraud."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import polars as pl

from .._numerics.frames import floats
from .._numerics.ratio import ratio
from ..solvency.balance_sheet import normal_loss
from .bridge import bridge, causes, change_by
from .credit_losses import CreditLosses, combine_failure_modes
from .fitted import credit_outlook, one_year_drivers, three_year_drivers, with_means
from .interface import LEAST_WEIGHT, Contribution, FailureInputs, FailureModel, Prediction, Scenarios
from .logit import UNFITTED
from .multi_year import MultiYearRisk, multi_year_drivers
from .ratios import ratios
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


def _drivers(mode: str, drivers: dict[str, tuple[pl.Expr, ...]]) -> list[Contribution]:
    return [
        Contribution("driver", mode, name, weight, figure, next(iter(comparison), None))
        for name, (weight, figure, *comparison) in drivers.items()
    ]


class StructuralModel(FailureModel):
    """The three failure modes, taken as independent. Fitted `logits` adjust that of credit losses."""

    def fit(self, history: Sequence[FailureInputs]) -> dict[str, float]:
        """The settings of `[failure]` that best explain which banks failed, by penalised likelihood."""
        samples = [period._replace(banks=thinned(period.banks)) for period in history]
        return fit_failure_settings([CreditLosses(each, FITTING_SCENARIOS) for each in samples], self.rules)

    def predict(self, inputs: FailureInputs) -> Prediction:
        """The first year from each bank's loans and funding, and the later years from its multi-year drivers."""
        fraud = self.rules.sudden_failure_rate
        losses = CreditLosses(inputs)
        credit = losses.conditional(self.rules)
        structural = losses.unconditional(credit)
        banks = inputs.banks.with_columns(
            *losses.capital_buffers(self.rules), structural_probability=structural
        )
        years = MultiYearRisk(
            multi_year_drivers(banks.with_columns(credit_probability=structural), self.run_rules),
            fraud,
            self.outlook_rules,
            self.run_rules,
            partial(credit_outlook, banks, self.logits),
        )
        if 1 in self.logits:
            credit = with_means(credit, structural, years.credit_outlook.one_year)
        conditional = combine_failure_modes(credit, floats(banks, "run_probability"), fraud)
        by_year = years.term_structure()
        by_runs_alone = by_year._replace(cyclical=np.zeros_like(by_year.cyclical))
        banks = banks.with_columns(
            **ratios(),
            credit_probability=years.credit_outlook.one_year,
            failure_probability=losses.unconditional(conditional),
            three_year_credit=years.credit_outlook.three_years,
            three_year_run=by_runs_alone.within(3),
        )
        with_equity = partial(losses.probabilities_with_equity, self.rules)
        if inputs.earlier is not None:
            one_year = self.logits.get(1, UNFITTED)
            banks = banks.hstack(
                bridge(banks, inputs.earlier, with_equity, one_year, self.run_rules, inputs.same_rules)
            )
        scenarios = Scenarios(conditional, losses.weights)
        return Prediction(banks, scenarios, by_year, partial(years.equity_to_reach, with_equity))

    def explain(self) -> list[Contribution]:
        """For one year and for three, each mode's probability and its drivers; and the causes of the last move."""
        fraud = self.rules.sudden_failure_rate
        contributions = [
            Contribution("mode", "credit", "credit", col("credit_probability")),
            Contribution("mode", "run", "run", col("run_probability")),
            Contribution("mode", "fraud", "fraud", pl.lit(fraud)),
            *_drivers("credit", _credit_drivers()),
            *_drivers("run", _run_drivers()),
        ]
        if 1 in self.logits:
            contributions += one_year_drivers(self.logits[1])
        if 3 in self.logits:
            three_years = [
                Contribution("mode", "credit", "credit", col("three_year_credit")),
                Contribution("mode", "run", "run", col("three_year_run")),
                Contribution("mode", "fraud", "fraud", pl.lit(1 - (1 - fraud) ** 3)),
                *three_year_drivers(self.logits[3]),
                *_drivers("run", _run_drivers()),
            ]
            contributions += [each._replace(horizon_years=3) for each in three_years]
        for cause, mode in causes(self.logits.get(1, UNFITTED)).items():
            contributions.append(Contribution("change", mode, cause, change_by(cause)))
        return contributions


MODEL = StructuralModel
