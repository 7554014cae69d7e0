"""A fault of ours is raised and refuses no file, and no file can pass for a fault of ours."""

import io
import random

import polars as pl
import pytest

from loanwatch.readers.formats import plain
from loanwatch.readers.layouts.finding import shipped_layouts
from loanwatch.schemas.errors import ContractError
from support import r04
from support.ffiec import SMALL_BANK, bank, schedules, write_zip
from support.plain import csv, loan, loans
from support.reading import problems, read, read_path, refusal

EXTREMES = [
    "",
    "0",
    "-1",
    "1",
    "1e-320",
    "1e18",
    "-1e18",
    "1e308",
    "inf",
    "nan",
    "250",
    "40000",
    "99991230",
    "x",
]


@pytest.mark.parametrize(
    ("wrong_term", "error"),
    [(pl.lit(-1.0), ContractError), (pl.col("misspelt"), pl.exceptions.ColumnNotFoundError)],
)
def test_a_bug_in_a_reader_is_raised(tmp_path, monkeypatch, wrong_term, error):
    monkeypatch.setattr(plain, "years_until", lambda maturity: wrong_term)
    with pytest.raises(error):
        read(tmp_path, csv(loans(3)))


def test_parquet_that_cannot_be_decoded_is_refused(tmp_path):
    content = io.BytesIO()
    pl.DataFrame(loans(3, balance=[1.0, 2.0])).write_parquet(content)
    assert "its content could not be read" in refusal(read(tmp_path, content.getvalue(), "loans.parquet"))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"RCN": {"RCONC229": -1}}, "a balance of loans is negative"),
        ({"RCCI": {"RCON2122": 1e17}}, "a balance of loans is above 1e+18"),
        (
            {"RCCI": {"RCON2123": -100_000, "RCON5367": 1e-320, "RCON1766": 0}},
            "its unearned income cancels its loans",
        ),
    ],
)
def test_impossible_loans_refuse_their_bank_alone(tmp_path, changes, cause):
    reading = read_path(write_zip(tmp_path / "call.zip", schedules({1: bank(), 2: bank(**changes)})))
    assert reading.filings.drop_nulls("refusal").select("bank_id", "refusal").rows() == [("2", cause)]


def test_negative_reserves_are_left_out(tmp_path):
    reading = read_path(write_zip(tmp_path / "call.zip", schedules({1: bank(RC={"RCON3123": -5})})))
    assert reading.tables["banks"]["reserves"].item() is None


@pytest.mark.parametrize(
    "text",
    [
        "DATE,TB1YR\n2024-05-01,5\n2024-06-01,200\n",  # a discount of more than the bill's value
        "Fecha,Plazo,Tasa de Rendimiento\n2024-05-01,28,5\n2024-06-01,39000,5\n",  # 107 years
    ],
)
def test_a_quote_that_gives_no_rate_is_rejected(tmp_path, text):
    reading = read(tmp_path, text, max_rejected_share=0.5)
    assert [(line, rule) for line, _, rule in problems(reading)] == [(3, "implausible")]
    assert len(reading.tables["rates"]) == 1


def extremes(names, chance):
    return {name: chance.choice(EXTREMES) for name in chance.sample(sorted(names), 2)}


def rows_read(reading):
    account = reading.accounts[0]
    return account.rows_loaded + account.rows_rejected + account.rows_skipped


@pytest.mark.parametrize("rows", [1, 2, 400])
def test_extreme_cells_in_loans_reach_no_contract(tmp_path, rows):
    chance = random.Random(rows)
    names = set(shipped_layouts()["loans"].columns) - {"bank_id", "as_of"}
    text = csv([{k: str(v) for k, v in loan(n, **extremes(names, chance)).items()} for n in range(rows)])
    reading = read(tmp_path, text, decimal_mark=".", date_order="day_first", rate_unit="fraction")
    assert reading.accounts[0].layout == "loans"
    assert rows_read(reading) == rows


@pytest.mark.parametrize(
    ("name", "row"),
    [("socap-c0451", r04.socap), ("sofipo-c0452", r04.sofipo), ("sofipo-c0451", r04.sofipo_terms)],
)
def test_extreme_cells_in_r04_reach_no_contract(tmp_path, name, row):
    chance = random.Random(1)
    positions = set(shipped_layouts()[name].positions.values()) - {1}
    text = r04.report(row(number, extremes(positions, chance)) for number in range(400))
    reading = read(tmp_path, text, "inbox/007/2024-06/file.csv", decimal_mark=".", date_order="day_first")
    assert reading.accounts[0].layout == name
    assert rows_read(reading) == 400


def test_extreme_cells_in_call_reports_reach_no_contract(tmp_path):
    chance = random.Random(1)
    codes = {name: set(items) for name, items in SMALL_BANK.items()}
    codes["RCN"] |= {"RCON1403", "RCON1407", "RCONK043", "RCONK040", "RCON1583"}
    codes["RI"] |= {"RIAD9106"}
    banks = {
        number: bank(**{name: extremes(codes[name], chance) for name in chance.sample(sorted(codes), 2)})
        for number in range(1, 1001)
    }
    reading = read_path(write_zip(tmp_path / "call.zip", schedules(banks)))
    assert len(reading.tables["banks"]) + len(reading.filings.drop_nulls("refusal")) == len(banks)
