"""The fitted logit, its outcomes and its validation, on histories whose truth is known."""

from datetime import date
from functools import partial

import numpy as np
import polars as pl
import pytest
from scipy.special import expit
from scipy.stats import mannwhitneyu, rankdata

from loanwatch.risk.failure.fitted import with_means
from loanwatch.risk.failure.logit import UNFITTED, Logit, Term
from loanwatch.risk.failure.logit_fit import failure_probability, fit_logit
from loanwatch.risk.failure.ratios import RANGES, STRUCTURAL
from loanwatch.risk.monitoring.outcomes import vanished, with_outcomes
from loanwatch.risk.monitoring.validation import held_out_in_time, validate, weighted_auc
from loanwatch.schemas.settings.failure_model import RATIO_NAMES
from loanwatch.schemas.views.trends import FailureRatios

col = pl.col
FIT = partial(fit_logit, prior=UNFITTED, names=["construction", "brokered", "column:x"])


def history(banks, year=2000, seed=1, level=-4.0, construction=0.8, brokered=0.0, x=0.0):
    """Log-odds = level + 0.5 · (structural + 6) + the given weights. Each year has banks of its own."""
    random = np.random.default_rng(seed)
    figures = {
        STRUCTURAL: random.normal(-6, 1.5, banks),
        "construction": random.uniform(0, 3, banks),
        "brokered": random.uniform(0, 0.4, banks),
        "column:x": random.normal(0, 1, banks),
    }
    weighed = np.array([0.5, construction, brokered, x]) @ np.array(list(figures.values()))
    truth = expit(level + 3 + weighed)
    rows = pl.DataFrame(figures | {"truth": truth, "fails": random.random(banks) < truth})
    return rows.with_columns(
        bank=pl.format(f"{year}-{{}}", pl.int_range(banks)),
        as_of=date(year, 12, 31),
        failed_on=pl.when("fails").then(date(year + 1, 6, 30)),
        ended_on=pl.lit(None, pl.Date),
        weight=1.0,
        other_probability=0.0,
        in_use=UNFITTED.probability(),
        texas_ratio=0.0,
    )


def fitted(rows):
    return FIT(with_outcomes(rows, 1, date(2030, 1, 1)))


def weights(logit):
    return {name: term.weight for name, term in logit.terms.items()}


def test_the_file_the_view_and_the_fit_know_the_same_ratios():
    assert tuple(RANGES) == RATIO_NAMES and set(RANGES) <= set(FailureRatios.fields())


def test_a_thousand_failures_give_the_weights_that_made_them_but_none_against_its_sign():
    found = weights(fitted(history(20_000, brokered=-2.0, x=-0.5)))
    assert found == pytest.approx({STRUCTURAL: 0.5, "construction": 0.8, "column:x": -0.5}, abs=0.08)


def test_three_failures_move_the_level_alone():
    rows = history(300)
    rows = pl.concat([rows.filter("fails").head(3), rows.filter(~col("fails"))])
    logit = fitted(rows)
    assert logit.terms == UNFITTED.terms and logit.intercept != 0


def test_a_weighted_sample_of_the_survivors_expects_the_failures_of_all():
    rows = history(20_000)
    sample = pl.concat(
        [rows.filter("fails"), rows.filter(~col("fails")).gather_every(10).with_columns(weight=10.0)]
    )
    assert rows.select(failure_probability(fitted(sample)).sum()).item() == pytest.approx(
        rows["fails"].sum(), rel=0.05
    )


def test_the_order_of_the_rows_does_not_matter():
    rows = history(2000)
    assert weights(fitted(rows.reverse())) == pytest.approx(weights(fitted(rows)), rel=2e-3)


def test_a_missing_ratio_is_the_worst_unless_most_banks_lack_it():
    logit = Logit(0.0, {"brokered": Term(2.0, 0.1, 0.0, 0.4), "cash": Term(-1.0, 0.1, 0.0, 0.3)})
    banks = pl.DataFrame({"brokered": [0.0, 0.9, None], "cash": [0.2, 0.0, None]})
    assert banks.select(logit.log_odds()).to_series().to_list() == pytest.approx([-0.3, 0.7, 0.7])
    unfiled = banks.with_columns(brokered=pl.lit(None, pl.Float64))
    assert unfiled.select(logit.log_odds()).to_series().to_list() == pytest.approx([-0.1, 0.1, 0.1])


def test_mergers_and_the_lists_end_are_censored():
    rows = pl.DataFrame(
        {
            "failed_on": [date(2001, 3, 1), None, None, date(2002, 3, 1)],
            "ended_on": [None, date(2001, 3, 14), None, date(2001, 3, 14)],
        }
    ).with_columns(as_of=date(2000, 12, 31))
    whole = with_outcomes(rows, 1, date(2005, 1, 1))
    assert whole.select("failed", "exposure").rows() == [(True, 1), (False, 73 / 365), (False, 1), (False, 1)]
    cut_short = with_outcomes(rows, 1, date(2001, 5, 26))
    assert cut_short["exposure"].to_list() == [146 / 365, 73 / 365, 146 / 365, 73 / 365]
    assert with_outcomes(rows, 3, date(2002, 12, 31)).is_empty()


def test_a_bank_that_stops_filing_ends_halfway_to_the_next_period():
    filed = pl.DataFrame({"bank_id": ["A", "B", "A"], "as_of": [date(2001, 1, 1)] * 2 + [date(2001, 1, 31)]})
    assert vanished(filed).rows() == [("B", date(2001, 1, 16))]


def test_a_year_is_scored_by_a_fit_that_knows_nothing_of_it():
    rows = pl.concat([history(1000, year, seed=year) for year in (2000, 2001, 2002)])
    last_failures = []

    def fit(known):
        last_failures.append(known.filter("failed")["failed_on"].max())
        return FIT(known)

    tested = held_out_in_time(rows, 1, date(2004, 1, 1), fit)
    assert tested["as_of"].unique().sort().to_list() == [date(2001, 12, 31), date(2002, 12, 31)]
    assert last_failures == [date(2001, 6, 30), date(2002, 6, 30)]


def test_the_verdict_is_better_only_where_there_was_something_to_learn():
    rows = history(3000)
    learnt = validate(rows, 1, date(2002, 1, 1), FIT)
    assert (learnt.method, learnt.verdict) == ("by bank", "better")
    assert learnt.scores["fitted"]["expected_to_real"] == pytest.approx(1, abs=0.1)
    assert learnt.scores["texas_ratio"]["held"] == pytest.approx(0.05)  # all are tied
    assert validate(rows.with_columns(in_use="truth"), 1, date(2002, 1, 1), FIT).verdict in (
        "not_better",
        "worse",
    )
    assert validate(rows.head(40), 1, date(2002, 1, 1), FIT).verdict == "too_short"


def test_the_weighted_auc_is_mann_whitneys_on_the_banks_that_the_rows_stand_for():
    random = np.random.default_rng(1)
    score, weight, failed = random.integers(0, 9, 60), random.integers(1, 5, 60), random.random(60) < 0.3
    lost, kept = (np.repeat(score[rows], weight[rows]) for rows in (failed, ~failed))
    expected = mannwhitneyu(lost, kept).statistic / len(lost) / len(kept)
    assert weighted_auc(rankdata(score, "dense"), failed, weight.astype(float)) == pytest.approx(expected)


def test_scenarios_take_the_fitted_mean_and_stay_probabilities():
    conditional = np.array([[0.0, 0.2], [0.0, 0.2], [0.0, 0.0]], np.float32)
    moved = with_means(conditional, conditional.mean(axis=1), np.array([0.05, 0.8, 0.01]))
    assert moved == pytest.approx(np.array([[0, 0.1], [0.6, 1], [0.01, 0.01]]), abs=1e-6)
