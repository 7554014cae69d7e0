"""Every expected amount is worked by hand from `SMALL_BANK` in `support/ffiec.py`, which is in thousands."""

from datetime import date

import polars as pl
import pytest

from support.ffiec import bank, schedules, write_zip
from support.reading import read_path, refusal


def read(folder, banks, edit=lambda files: files):
    return read_path(write_zip(folder / "call.zip", edit(schedules(banks))))


def pools(reading, column="balance"):
    return dict(reading.tables["exposures"].filter(bank_id="1").select("loan_id", column).rows())


def test_pools_are_in_dollars_and_add_up_to_the_total(tmp_path):
    assert pools(read(tmp_path, {1: bank()})) == {
        "mortgage performing": 56e6,
        "commercial performing": 30e6,
        "other performing": 10e6,
        "mortgage defaulted": 4e6,
    }


def test_yields_are_annualised_over_the_balance_that_earns(tmp_path):
    rates = pools(read(tmp_path, {1: bank()}), "rate")
    assert rates["mortgage performing"] == pytest.approx(2 * 1710 / 57_000)
    assert rates["commercial performing"] == pytest.approx(0.07)


def test_a_tiny_balance_gives_no_yield(tmp_path):
    reading = read(tmp_path, {1: bank(RCCI={"RCONB538": 3}, RCK={"RCONB561": 3}, RI={"RIADB485": 9})})
    assert pools(reading, "rate")["credit_card performing"] is None


def test_bank_figures(tmp_path):
    figures = read(tmp_path, {1: bank()}).tables["banks"].row(0, named=True)
    wanted = {
        "as_of": date(2011, 6, 30),
        "name": "BANK 1",
        "certificate": "5001",
        "equity": 12e6,
        "core_equity": 12.5e6,
    }
    wanted |= {
        "pre_provision_income": 2e6,
        "insured_deposits": 80e6,
        "insured_basis": "estimated_from_accounts",
    }
    assert {name: figures[name] for name in wanted} == wanted


def test_unearned_income_is_spread_over_every_segment(tmp_path):
    found = pools(read(tmp_path, {1: bank(RCCI={"RCON2122": 99_000, "RCON2123": 1000})}))
    assert (found["commercial performing"], found["other performing"]) == pytest.approx((29.7e6, 9.9e6))


def test_the_largest_banks_form_is_read_consolidated(tmp_path):
    large = bank(RC={"RCFD2170": 1}, RCCI={"RCFD2122": 140_000, "RCFD1763": 50_000, "RCFD1764": 20_000})
    assert pools(read(tmp_path, {1: large, 2: bank()}))["commercial performing"] == 70e6


def test_farm_arrears_of_a_small_bank_are_counted_once(tmp_path):
    farm = bank(RCCI={"RCON1590": 8000}, RCN={"RCON1583": 500, "RCON5461": 600})
    found = pools(read(tmp_path, {1: farm}))
    assert (found["agriculture defaulted"], found["other defaulted"]) == (500e3, 100e3)


def test_guaranteed_arrears_are_a_pool_of_their_own(tmp_path):
    found = pools(read(tmp_path, {1: bank(RCN={"RCONK043": 900})}))
    assert (found["mortgage defaulted"], found["mortgage guaranteed"]) == (3.1e6, 0.9e6)


@pytest.mark.parametrize(
    "changes", [{"RCN": None}, {"RCN": {"RCONC229": "many"}}, {"RCCI": {"RCON5367": -5}}]
)
def test_a_bank_with_doubtful_arrears_or_balances_is_refused_alone(tmp_path, changes):
    reading = read(tmp_path, {1: bank(), 2: bank(**changes)})
    assert reading.filings.drop_nulls("refusal")["bank_id"].to_list() == ["2"]
    assert reading.tables["exposures"]["bank_id"].unique().to_list() == ["1"]


def test_a_missing_schedule_refuses_the_download(tmp_path):
    reading = read(tmp_path, {1: bank()}, lambda files: {k: v for k, v in files.items() if " RCN " not in k})
    assert "RCN is missing" in refusal(reading)


def test_an_unpacked_download_with_split_schedules_reads_the_same(tmp_path):
    files = schedules({1: bank(RCO={"RCON5597": "CONF"}), 2: bank()})
    zipped = read_path(write_zip(tmp_path / "call.zip", files))
    lines = [line.split("\t") for line in files.pop("FFIEC CDR Call Schedule RCN 06302011.txt").splitlines()]
    for part, (start, stop) in enumerate([(1, 3), (3, None)], 1):
        text = "\n".join("\t".join([cells[0], *cells[start:stop]]) for cells in lines)
        files[f"FFIEC CDR Call Schedule RCN 06302011({part} of 2).txt"] = text
    (tmp_path / "unpacked").mkdir()
    for name, text in files.items():
        (tmp_path / "unpacked" / name).write_text(text)
    unpacked = read_path(tmp_path / "unpacked")
    assert unpacked.tables["exposures"].equals(zipped.tables["exposures"])
    assert len(unpacked.accounts) == len(files)
    assert unpacked.tables["charge_offs"].filter(pl.col("amount") > 0, bank_id="1").select(
        "segment", "amount"
    ).rows() == [
        ("mortgage", 300e3),
        ("other", 50e3),
    ]


def test_a_growing_bank_earned_its_interest_on_less_than_it_has_now(tmp_path):
    grown = bank(RCCI={"RCON2122": 106_000})
    steady, growing = (
        pools(read(tmp_path, {1: each}), "rate")["commercial performing"] for each in (bank(), grown)
    )
    assert steady == pytest.approx(0.07)
    assert 0.071 < growing < 0.075


@pytest.mark.parametrize(
    ("interest", "income", "rules"), [(3200, 2e6, ["not_restarted"]), (530, 1e6 * 365 / 30, [])]
)
def test_income_restarts_on_an_acquisition_only_if_the_interest_shows_it(tmp_path, interest, income, rules):
    reading = read(tmp_path, {1: bank(RI={"RIAD9106": 20110531, "RIAD4010": interest})})
    assert reading.tables["banks"]["pre_provision_income"].item() == pytest.approx(income)
    assert reading.problems["rule"].to_list() == rules


def test_reports_from_before_a_layouts_years_are_refused(tmp_path):
    old = read_path(write_zip(tmp_path / "call.zip", schedules({1: bank()}, "12312009")))
    assert "it is for 2009-12, and the layout 'ffiec' holds only from 2011-03" in refusal(old)
    rows = "CU_NUMBER,CYCLE_DATE,ACCT_{}\n1,6/30/2019 0:00:00,{}\n"
    files = {"fs220.txt": rows.format("025B,ACCT_041B", "900,9"), "fs220A.txt": rows.format("997", 90)}
    assert "holds only from 2022-03" in refusal(read_path(write_zip(tmp_path / "ncua.zip", files)))


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_a_schedule_that_a_spreadsheet_saved_again(tmp_path, separator):
    rows = "CU_NUMBER,CYCLE_DATE,ACCT_{}\n{},12/31/2025 0:00:00,{}\n"
    files = {
        "fs220.txt": rows.format("025B,ACCT_041B", "6E+00", "900,9").replace(",", separator),
        "fs220A.txt": rows.format("997", 6, 90),
    }
    reading = read_path(write_zip(tmp_path / "ncua.zip", files))
    assert reading.tables["exposures"]["balance"].sum() == 900
    assert reading.tables["banks"].select("bank_id", "equity").rows() == [("6", 90)]


@pytest.mark.parametrize("within_a_row", [True, False])
def test_an_optional_schedule_that_is_cut_short_is_named(tmp_path, within_a_row):
    def cut(files):
        name = "FFIEC CDR Call Schedule RI 06302011.txt"
        return files | {name: files[name][:-5] if within_a_row else files[name].rsplit("\r\n", 2)[0] + "\r\n"}

    reading = read(tmp_path, {1: bank(), 2: bank()}, cut)
    assert "1 of 2 filings are incomplete, such as 2: its row in schedule RI" in reading.accounts[0].message
    assert reading.tables["banks"]["pre_provision_income"].to_list() == [2e6, None]


def test_insured_deposits_are_what_item_5597_leaves_of_its_own_base(tmp_path):
    of_its_base = {"RCONF236": 131_000, "RCONF237": 1000, "RCON5597": 50_000}
    banks = {1: bank(RCO=of_its_base), 2: bank(RCO={"RCON5597": 125_000})}
    figures = read_path(write_zip(tmp_path / "a.zip", schedules(banks))).tables["banks"]
    assert figures.select("insured_deposits", "insured_basis").rows() == [
        (80_000_000, "filed"),
        (70_000_000 + 40 * 250_000, "estimated_from_accounts"),
    ]
