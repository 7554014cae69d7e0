"""Working out the figures that the report shows and no view holds. No Prefect is needed."""

from collections.abc import Sequence
from functools import partial

from ...reports.content.derived import DerivedFigures, LoanFigures
from ...reports.results import Results
from ...risk.hazard.probability import default_probability
from ...risk.monitoring import loan_summary, summary
from .movement import bank_movement


def _default_probabilities(hazard: float, horizons_years: Sequence[float]) -> list[float]:
    return [float(each) for each in default_probability(hazard, horizons_years)]


def _loan_figures(results: Results, bank: str | None) -> LoanFigures:
    transitions = results["loan_transitions"]
    vintages = results.summed("vintages", "vintage, age_months", ["loans", "loan_years", "defaults"], bank)
    defaults = results.summed(
        "observed_defaults", "as_of", ["loans", "expected_defaults", "observed_defaults"], bank
    )
    return LoanFigures(
        transitions=loan_summary.transition_shares(
            transitions if bank is None else transitions.filter(bank_id=bank)
        ),
        vintages=loan_summary.vintage_curves(vintages),
        defaults=loan_summary.default_rates(defaults),
    )


def derived_figures(results: Results) -> DerivedFigures:
    """The report's figures for the period of these results."""
    banks = results.banks
    stressed = results["stress_results"].join(banks, on="bank_id", how="semi")
    capital = results.database.frame(
        "SELECT as_of, basis, capital_ratio FROM regulatory_capital WHERE as_of <= $as_of",
        as_of=results.as_of,
    )
    return DerivedFigures(
        totals=summary.system_totals(banks).row(0, named=True),
        watchlist_totals=summary.watchlist_totals(results.watchlist).row(0, named=True),
        history=summary.system_loss_to_equity(results.period_totals),
        trends=summary.system_trends(results.period_totals),
        capital_trend=summary.median_capital_ratio(capital),
        bank_stress=summary.stress_loss_to_resources(stressed),
        system_stress=summary.system_stress(stressed),
        peer_hazards=summary.peer_hazards(results["segment_risk"]),
        with_material_bond_gains=frozenset(banks.filter(summary.has_material_bond_gains())["bank_id"]),
        movement=partial(bank_movement, results),
        loans=partial(_loan_figures, results),
        default_probabilities=_default_probabilities,
    )
