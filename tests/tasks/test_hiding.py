import polars as pl
import pytest

from support.ingest import Desk
from support.panels import MONTHS, book, col, desk_of, matrix

HONEST = book(1500, [matrix(0.03)] * 4)
LAST = MONTHS[4]
IS_LATE = col("days_past_due") >= 60
NUMBER = col("loan_id").str.slice(1).cast(pl.Int64)


def after_the_first(change):
    return [HONEST[0], *(change(frame) for frame in HONEST[1:])]


def rolled(frame):
    """Each month, every late loan gives way to a new one."""
    renewed = pl.when(IS_LATE).then(pl.format("{} of {}", "loan_id", "as_of")).otherwise("loan_id")
    return frame.with_columns(loan_id=renewed, days_past_due=col("days_past_due") * ~IS_LATE)


def refinanced(frame):
    """A tenth of the borrowers who were current take a larger loan."""
    chosen = col("loan_id").is_in(HONEST[0].filter(NUMBER % 10 == 0, days_past_due=0)["loan_id"].implode())
    return frame.with_columns(
        loan_id=pl.when(chosen).then("N" + col("loan_id")).otherwise("loan_id"),
        balance=col("balance") * (1 + chosen),
    )


def with_defaults_ended(column):
    """The loans that began in default leave in the second month, with a row that says how."""
    old = col("loan_id").is_in(HONEST[0].filter(days_past_due=90)["loan_id"].implode())
    said = {"sold": old, "written_off": col("balance") * old}[column]
    ended = HONEST[1].with_columns(said.alias(column), balance=col("balance") * ~old)
    return [HONEST[0], ended, *(frame.filter(~old) for frame in HONEST[2:])]


HIDERS = {
    "reset": after_the_first(lambda frame: frame.with_columns(days_past_due=col("days_past_due") * ~IS_LATE)),
    "rolled_over": after_the_first(rolled),
    "vanished": after_the_first(lambda frame: frame.filter(~IS_LATE)),
}
OTHERS = {
    "honest": HONEST,
    "refinances": after_the_first(refinanced),
    "sells_a_third": [*HONEST[:2], *(frame.filter(NUMBER % 3 > 0) for frame in HONEST[2:])],
    "sells_defaults": with_defaults_ended("sold"),
    "writes_off": with_defaults_ended("written_off"),
    "renumbers": [*HONEST[:2], *(frame.with_columns(loan_id="X" + col("loan_id")) for frame in HONEST[2:])],
    "respells": after_the_first(lambda frame: frame.with_columns(col("loan_id").str.replace("L1", "l01"))),
    "interest_only": [frame.with_columns(balance=10_000.0) for frame in HONEST],
}


@pytest.fixture(scope="module")
def twins(tmp_path_factory):
    desk = desk_of(
        tmp_path_factory.mktemp("twins"),
        HIDERS | OTHERS,
        "compute.batch_loans = 6000\nsegments.consumer.loss_rate = 0.018",
        Desk,
    )
    desk.run()
    return desk


@pytest.mark.parametrize("way", HIDERS)
def test_a_lender_that_hides_shows_nine_tenths_of_its_twins_loss_in_every_month(twins, way):
    losses = twins.sql(
        f"""SELECT max(expected_loss) FILTER (bank_id = '{way}') / max(expected_loss) FILTER (bank_id = 'honest')
        FROM bank_rankings GROUP BY as_of"""
    )
    assert losses[:, 0].min() >= 0.9 and losses[:, 0].max() < 1.6
    largest = (
        f"SELECT arg_max(kind, balance) FROM hidden_arrears WHERE bank_id = '{way}' AND as_of = '{LAST}'"
    )
    assert twins.value(largest) == way


def test_the_hiders_alone_are_warned_of_and_listed(twins):
    for view, column in (("warnings", "rule"), ("watchlist_reasons", "reason")):
        assert set(twins.sql(f"SELECT bank_id FROM {view} WHERE {column} = 'evergreening'")[:, 0]) == set(
            HIDERS
        )
    assert set(twins.sql("SELECT bank_id FROM hidden_arrears")[:, 0]) == set(HIDERS)


def test_measured_pds_and_true_ages_reach_capital_stress_and_failure(twins):
    """The first month assumes a PD of 2%, where 15% of the loans default in a year."""
    for view, column in (
        ("capital", "var"),
        ("stress_results", "expected_loss"),
        ("watchlist", "failure_probability"),
    ):
        first, honest, hider = (
            twins.value(f"SELECT max({column}) FROM {view} WHERE as_of = '{day}' AND bank_id = '{bank}'")
            for day, bank in ((MONTHS[0], "honest"), (LAST, "honest"), (LAST, "reset"))
        )
        assert honest > 1.5 * first and hider > 0.9 * honest, view


def test_explain_says_what_each_pd_rests_on(twins):
    said = twins("explain", "reset").out
    assert "What the PDs rest on" in said and "were reset with no payment" in said
    assert "takes two filings" in " ".join(twins("explain", "reset", "--as-of", MONTHS[0]).out.split())


def test_a_reset_loan_keeps_its_true_age_and_its_filed_state_and_implied_hazard(twins):
    where = f"bank_id = 'reset' AND as_of = '{LAST}'"
    loan = HONEST[0].filter(days_past_due=90)["loan_id"][0]
    filed = twins.sql(f"SELECT state, true_days_past_due, pd FROM loans WHERE {where} AND loan_id = '{loan}'")
    assert filed.row(0) == ("current", 90 + 30 + 31 + 30 + 31, 1)
    implied = twins.value(
        f"SELECT sum(balance * implied_hazard) FROM loans WHERE {where} AND state <> 'default'"
    )
    assert twins.value(
        f"SELECT implied_loss_to_equity * equity FROM bank_rankings WHERE {where}"
    ) == pytest.approx(implied)


def test_a_lender_that_renumbers_is_noted_and_followed_by_its_loans_terms(twins):
    def moves(bank):
        return twins.sql(
            f"SELECT as_of, from_state, to_state, loans FROM loan_transitions WHERE bank_id = '{bank}' ORDER BY ALL"
        )

    assert [bank for bank, _ in twins.notes("renumbered")] == ["renumbers"]
    stayed = ~col("to_state").is_in(["repaid", "vanished"])
    assert moves("renumbers").filter(stayed).equals(moves("honest").filter(stayed))


def test_a_hidden_loan_is_cured_by_three_months_of_payments_and_a_vanished_one_by_its_write_off(tmp_path):
    def filing(month):
        rows = [(f"L{number}", 1000 - 10 * month, 0, 0) for number in range(20)]
        rows.append(("reset", 1000 - 10 * max(month - 1, 0), 0 if month else 120, 0))
        rows += {0: [("gone", 5000, 120, 0)], 2: [("gone", 0, 0, 5000)], 3: [("gone", 0, 0, 5000)]}.get(
            month, []
        )
        loans = pl.DataFrame(rows, ["loan_id", "balance", "days_past_due", "written_off"], orient="row")
        return loans.with_columns(as_of=MONTHS[month], segment=pl.lit("consumer"), pd=0.01)

    desk = desk_of(tmp_path, {"A": [filing(month) for month in range(5)]})
    desk.run()
    hidden = desk.sql("SELECT month(as_of), kind, expected_loss FROM hidden_arrears ORDER BY ALL").rows()
    assert hidden == [(2, "reset", 900), (2, "vanished", 4500), (3, "reset", 891), (4, "reset", 882)]
    assert desk.sql("SELECT month(as_of), loans, written_off FROM recoveries").rows() == [(3, 1, 5000)]
