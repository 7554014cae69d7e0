"""Which changes between two filings are jumps, and which figures are doubted as being in other units."""

from datetime import date

import polars as pl
import pytest

from loanwatch.risk.monitoring.jumps import filing_profiles, find_jumps, profile_sums
from loanwatch.risk.monitoring.spellings import other_spellings
from loanwatch.risk.monitoring.units import doubtful_units_notes
from loanwatch.schemas.filed import BankFigures, Exposures
from loanwatch.schemas.messages import rendered

MAY = date(2024, 5, 31)
JUNE = date(2024, 6, 30)
USUAL = {
    "bank_id": "A",
    "bank_key": "a",
    "loans": 1000.0,
    "loan_count": 100.0,
    "late_count": 8.0,
    "defaulted_count": 6.0,
    "arrears_share": 0.08,
    "defaulted_share": 0.06,
    "mean_rate": 0.2,
    "mean_term_years": 4.0,
    "equity": 100.0,
    "total_assets": 1300.0,
}
POOLS = {"loan_count": None, "late_count": None, "defaulted_count": None, "mean_term_years": None}


def profile(as_of, **figures):
    return pl.DataFrame([USUAL | figures | {"as_of": as_of}]).cast({pl.Null: pl.Float64})


def jump(now, before=None, since=MAY, tolerance=1.0):
    found = find_jumps(profile(JUNE, **now), profile(since, **(before or {})), tolerance)
    return rendered(found["message"][0]).partition(": ")[2] if len(found) else None


def test_a_profile_by_hand():
    loans = [
        {"balance": 100.0, "rate": 0.1, "term_years": 2.0, "days_past_due": 30.0},
        {"balance": 300.0, "rate": 0.2, "term_years": 6.0, "days_past_due": 90.0},
        {"balance": 600.0, "is_pool": True, "loan_count": 7.0, "early_arrears": 50.0, "term_years": 30.0},
    ]
    frame = Exposures.conformed(pl.DataFrame(loans).with_columns(bank_id=pl.lit("A"), as_of=JUNE))
    in_two_files = pl.concat([profile_sums(frame[:1], 90), profile_sums(frame[1:], 90)])
    assert filing_profiles(in_two_files).row(0)[2:] == pytest.approx((1000, 9, 2, 1, 0.45, 0.3, 0.175, 5))


@pytest.mark.parametrize(
    ("now", "told"),
    [
        ({"loans": 2000.0}, "loans from 1,000 to 2,000"),
        ({"loans": 700.0, "loan_count": 70.0}, "loans from 1,000 to 700; number of loans from 100 to 70"),
        ({"arrears_share": 0.02}, None),  # one large loan was cured
        ({"arrears_share": 0.02, "late_count": 2.0}, "arrears from 8.0% to 2.0%"),
        ({"defaulted_share": 0.0, "defaulted_count": 0.0}, "loans in default from 6.0% to 0.0%"),
        ({"mean_rate": 0.2 / 12}, "mean rate from 20.00% to 1.67%"),
        ({"mean_term_years": 14.0}, "mean term in years from 4.0 to 14.0"),
        ({"equity": 200.0}, "equity from 100 to 200"),
        ({"loans": 1100.0, "loan_count": 90.0, "arrears_share": 0.05, "mean_rate": 0.22}, None),
        ({"equity": -50.0}, None),  # losses are a fact
        ({"equity": 200.0, "total_assets": 1400.0}, None),  # new capital
        ({"loans": 2000.0, "loan_count": 200.0, "equity": 200.0, "total_assets": 2600.0}, None),  # a merger
        ({"equity": None, "mean_rate": None}, None),
    ],
)
def test_what_jumps(now, told):
    assert jump(now) == told


def test_other_units_are_no_merger_and_a_lost_minus_sign_is_no_rescue():
    found = find_jumps(profile(JUNE, loans=1e6, equity=1e5, total_assets=1.3e6), profile(MAY), 1)
    assert found["in_other_units"].to_list() == [True]
    assert jump({"equity": 40.0}, {"equity": -40.0}) == "equity from -40 to 40"


def test_limits_widen_with_time_with_the_setting_and_for_few_loans_and_pools():
    assert jump({"loans": 2000.0}, since=date(2023, 6, 30)) is None
    assert jump({"loans": 2000.0}, tolerance=2) is None
    assert jump({"loans": 1e6}, since=date(2022, 6, 30)) is None
    assert jump({"arrears_share": 0.0, "late_count": 0.0}, {"late_count": 2.0}) is None
    assert jump(POOLS | {"loans": 1600.0, "arrears_share": 0.02}, POOLS) is None
    assert jump(POOLS | {"arrears_share": 0.0}, POOLS) == "arrears from 8.0% to 0.0%"


def test_a_bank_is_compared_with_its_own_last_filing_under_any_spelling():
    earlier = pl.concat([profile(date(2024, 3, 31), loans=10.0), profile(date(2024, 4, 30))])
    assert find_jumps(profile(JUNE), earlier, 1).is_empty()
    assert jump({"bank_id": "a", "loans": 10.0}) == "loans from 1,000 to 10"


def banks(*rows):
    usual = {"total_loans": 1e6, "loan_count": 100.0, "equity": 1e5, "filed_apart": True}
    frame = pl.DataFrame([{"bank_id": f"B{at}"} | usual | row for at, row in enumerate(rows)])
    absent = [name for name in BankFigures.fields() if name not in frame.columns]
    return frame.with_columns(pl.lit(None, BankFigures.dtypes()[name]).alias(name) for name in absent)


@pytest.mark.parametrize(
    ("figures", "peers", "told"),
    [
        ({"equity": 4e6}, 0, "equity is over 2 times its loans"),
        ({"equity": 4e6, "total_assets": 1.3e9}, 0, "equity is over 2 times its loans"),
        ({"equity": 1.5e6}, 5, "10 times the median bank's"),
        ({"equity": 1.5e6, "total_assets": 1.2e6}, 0, "above its total assets"),
        ({"reserves": 3e7}, 0, "reserves are above its loans"),
        ({"pre_provision_income": 2e7, "total_assets": 1.3e6}, 0, "pre_provision_income is far above"),
        ({"insured_deposits": 900.0}, 0, "insured_deposits is under 1/200"),
        ({"total_loans": 1e3, "equity": 1e2}, 5, "mean loan are under 1/200"),
        ({"equity": 1.5e6}, 0, None),
        ({"equity": 4e6, "total_assets": 6e6}, 5, None),
        ({"equity": 4e7, "filed_apart": False}, 5, None),
    ],
)
def test_other_figures_and_peers_show_other_units(figures, peers, told):
    notes = doubtful_units_notes(banks(figures, *[{}] * peers))
    assert [(bank, told in rendered(message)) for bank, _, message in notes.rows()] == [("B0", True)] * bool(
        told
    )


def test_two_spellings_are_two_banks_only_with_their_own_names_and_figures():
    def in_doubt(*rows):
        return banks(*rows).with_columns(bank_key=0).select(other_spellings().is_not_null()).to_series().sum()

    assert in_doubt({"name": "North"}, {"name": "South"}) == 0
    assert in_doubt({"name": "North"}, {"name": "NORTH"}) == 2
    assert in_doubt({"name": "North"}, {"name": "South", "equity": None}) == 2
