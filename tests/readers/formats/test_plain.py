import io
from datetime import date

import polars as pl
import pytest

from loanwatch.schemas.errors import LoanwatchError
from loanwatch.schemas.filed import Exposures
from support.plain import banks, csv, loan, loans
from support.reading import problems, read, refusal


def test_csv_tsv_xlsx_and_parquet_give_the_same_loans(tmp_path):
    rows = [loan(k, "007", balance=1234.5 + k, pd=0.00123456789012, note="ignored") for k in range(3)]
    frame, workbook, parquet = (
        pl.DataFrame(rows).with_columns(pl.col("as_of").str.to_date()),
        io.BytesIO(),
        io.BytesIO(),
    )
    frame.write_excel(workbook)
    frame.write_parquet(parquet)
    for content in (csv(rows), frame.write_csv(separator="\t"), workbook.getvalue(), parquet.getvalue()):
        found = read(tmp_path, content).tables["exposures"]
        assert found.select("bank_id", "as_of", "balance", "pd").row(2) == (
            "007",
            date(2024, 6, 30),
            1236.5,
            0.00123456789012,
        )


@pytest.mark.parametrize(
    ("cells", "field", "rule"),
    [
        ({"balance": -5.0}, "balance", "below_range"),
        ({"balance": "inf"}, "balance", "not_a_number"),
        ({"balance": None}, "balance", "missing"),
        ({"segment": "yachts"}, "segment", "unknown_value"),
        ({"lgd": 45}, "lgd", "above_range"),
        ({"defaulted": "perhaps"}, "defaulted", "unknown_value"),
        ({"as_of": "2024-02-30"}, "as_of", "not_a_date"),
        ({"loan_id": "L3"}, "loan_id", "duplicate"),
    ],
)
def test_a_bad_row_is_named_and_the_rest_loads(tmp_path, cells, field, rule):
    reading = read(tmp_path, csv([*loans(30), loan(30, **cells), loan(31)]))
    assert problems(reading) == [(32, field, rule)]
    assert len(reading.tables["exposures"]) == 31


@pytest.mark.parametrize(
    "cells", [{"rate_pct": None}, {"rate_pct": -3.0}, {"maturity_date": "soon"}, {"market_value": 0}]
)
def test_a_loan_with_no_usable_price_keeps_its_balance(tmp_path, cells):
    reading = read(tmp_path, csv([loan(0), loan(1, **cells)]))
    assert reading.tables["exposures"].select("balance", "rate").rows() == [(1000, 0.12), (1000, None)]
    assert [line for line, _, _ in problems(reading, "amended")] == [3]


def test_a_market_value_near_zero_does_not_make_a_loan_safer(tmp_path):
    reading = read(tmp_path, csv([loan(0), loan(1, market_value=1)]))
    assert reading.tables["exposures"].select("market_value", "rate").row(1) == (10, 0.12)
    assert problems(reading, "amended") == [(3, "market_value", "below_range")]


def test_one_banks_rates_as_fractions(tmp_path):
    text = csv(loans(3, "A", rate_pct=0.8) + loans(3, "B", rate_pct=80.0))
    assert "the rates of A are 1 or less" in read(tmp_path, text).accounts[0].message
    assert set(read(tmp_path, text, rate_unit="fraction").tables["exposures"]["rate"]) == {0.8}


def test_one_large_rejected_loan_refuses_the_filing(tmp_path):
    assert "balance" in refusal(read(tmp_path, csv([*loans(99), loan(99, balance=1e6, lgd=7)])))


def test_only_the_bad_filing_of_a_file_is_refused(tmp_path):
    reading = read(tmp_path, csv([*loans(50), loan(0, "B"), loan(1, "B", balance=-1.0)]))
    assert reading.accounts[0].status == "partly_refused"
    assert reading.tables["exposures"]["bank_id"].unique().to_list() == ["A"]


def test_settings_map_other_names_of_segments(tmp_path):
    reading = read(tmp_path, csv([loan(0, segment="Auto Loan")]), segment_names={"auto_loan": "consumer"})
    assert reading.tables["exposures"]["segment"].to_list() == ["consumer"]


def test_banks_may_have_negative_equity(tmp_path):
    assert read(tmp_path, csv(banks(A=-5.0))).tables["banks"]["equity"].to_list() == [-5]


@pytest.mark.parametrize(
    ("text", "tenor", "rate"),
    [
        ("date,tenor_years,rate_pct\n2024-06-03,2,4.5\n", 2, 0.045),
        ("DATE,TB3MS\n2024-05-01,.\n2024-06-03,5.24\n", 91 / 365, (1 - 0.0524 * 91 / 360) ** (-365 / 91) - 1),
        ("observation_date,GS10\n2024-06-03,4.00\n", 10, 0.0404),
        (
            "Fecha,Plazo,Monto Asignado,Tasa de Rendimiento\n03/06/2024,27,,11.00\n",
            28 / 365,
            (1 + 0.11 * 27 / 360) ** (365 / 27) - 1,
        ),
    ],
)
def test_rates_become_annual_effective(tmp_path, text, tenor, rate):
    found = read(tmp_path, text).tables["rates"].rows()
    assert found == [(date(2024, 6, 3), pytest.approx(tenor, abs=1e-4), pytest.approx(rate, abs=1e-7))]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\x89PNG\0\0\0\rIHDR" * 9, "not text"),
        ("bank_id,as_of,loan_id,segment\nA,2024-06-30,1,consumer\n", "balance"),
    ],
)
def test_an_unreadable_file_is_refused_with_its_cause(tmp_path, content, cause):
    assert cause in refusal(read(tmp_path, content))


@pytest.mark.parametrize("bad", [-1.0, float("nan"), float("inf"), None])
def test_contracts_check_values(tmp_path, bad):
    good = read(tmp_path, csv(loans(2))).tables["exposures"]
    with pytest.raises(LoanwatchError, match="balance"):
        Exposures.checked(good.with_columns(balance=pl.Series([1.0, bad])))
    with pytest.raises(TypeError, match="LazyFrame"):
        Exposures.checked(good.lazy())
