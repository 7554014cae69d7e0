"""The stages, in order. The flow, the stored results and the timings in `run_stages` follow from this list."""

from dataclasses import replace

from ..context import Access, History, Period, Run, Tables
from ..ingest.period_inputs import PERIOD_INPUTS
from .bank_ratios import compare_with_peers
from .borrowers import compare_lenders, link_national_ids
from .calibration import calibrate_hazards
from .capital import assess_capital
from .expected_loss import expect_losses
from .failure import predict_failure
from .filing_profiles import profile_filings
from .fund import project_the_fund, size_the_fund
from .implied_hazards import imply_hazards
from .joint_default import find_joint_default
from .loan_books import review_loan_books
from .loan_premiums import price_loan_insurance
from .loan_values import value_loans
from .macro import check_regulatory_capital, measure_exposures, run_macro_scenarios
from .measured_hazards import measure_hazards
from .ranking import rank_the_banks
from .runs import assess_runs
from .safe_rates import find_safe_rates
from .stage import Scope, Stage
from .stress_ranking import rank_under_stress
from .tariff import assess_the_members, set_the_tariff
from .transitions import follow_loans
from .trends import follow_trends
from .warnings import raise_warnings
from .watchlist import draw_up_watchlist

STAGES: list[Stage] = [
    imply_hazards,
    calibrate_hazards,
    follow_loans,
    measure_hazards,
    link_national_ids,
    expect_losses,
    review_loan_books,
    compare_lenders,
    value_loans,
    profile_filings,
    rank_the_banks,
    find_joint_default,
    assess_capital,
    price_loan_insurance,
    assess_runs,
    rank_under_stress,
    follow_trends,
    check_regulatory_capital,
    measure_exposures,
    run_macro_scenarios,
    predict_failure,
    size_the_fund,
    project_the_fund,
    set_the_tariff,
    assess_the_members,
    draw_up_watchlist,
    find_safe_rates,
    raise_warnings,
    compare_with_peers,
]


def stages_of(period: Period) -> list[Stage]:
    """The stages that compute this period."""
    own = [stage for stage in STAGES if stage.scope != Scope.HISTORY]
    return [stage for stage in own if period.batches or not stage.needs_loans]


def stages_across_periods() -> list[Stage]:
    """The stages that follow when every period is stored."""
    return [stage for stage in STAGES if stage.scope == Scope.HISTORY]


def results_of(period: Period) -> Tables:
    """The tables that the warehouse keeps, of those that this period's planning and stages write."""
    written = [*PERIOD_INPUTS, *(table for stage in stages_of(period) for table in stage.access.writes)]
    return tuple(table for table in dict.fromkeys(written) if table.is_result())


def _named(name: str) -> Stage:
    return next(stage for stage in STAGES if stage.name == name)


def run_on_period(name: str, period: Period, batch: int | None = None) -> None:
    """Run a stage on a period, or on one batch of it. It goes by name, so that any worker can find it."""
    stage = _named(name)
    arguments = [] if batch is None else [batch]
    stage.work(replace(period, access=stage.access), *arguments)


def look_back(period: Period) -> None:
    """Gather the earlier periods' results that this period's stages recall."""
    tables = dict.fromkeys(table for stage in stages_of(period) for table in stage.access.recalls)
    with period.run.draft() as database:
        replace(period, access=Access("look back", recalls=tuple(tables))).gather_recalled(database)


def run_on_history(name: str, run: Run) -> None:
    """Run a stage that compares periods."""
    stage = _named(name)
    with run.draft() as database:
        stage.work(History(run, database, stage.access))
