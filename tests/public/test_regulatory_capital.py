"""Regulatory capital as it is read, against the same files read without loanwatch."""

import json
import zipfile
from datetime import date

import fastexcel
import polars as pl
import pytest

from loanwatch.readers.cells.labels import without_marks
from support.reading import read_path

col = pl.col


def test_icap_and_category_are_the_bulletins_for_every_bank(public_data):
    path = public_data / "cnbv/bulletins/BE_BM_202604.xlsx"
    sheet = fastexcel.read_excel(path).load_sheet("Art_121", header_row=None, dtypes="string").to_polars()
    filed = [row[:5] for row in sheet.rows() if row[4] in ("I", "II", "III", "IV", "V")]
    banks = read_path(path).tables["banks"]
    read = banks.select("name", "tier1_ratio_pct", "cet1_ratio_pct", "capital_ratio_pct", "capital_category")
    ratios = {without_marks(name): (*map(float, ratios), category) for name, *ratios, category in filed}
    assert len(ratios) == 53
    assert sorted(row[1:] for row in read.rows()) == sorted(ratios.values())
    same_name = [row for row in read.rows() if row[0] in ratios]
    assert len(same_name) > 45 and all(row[1:] == ratios[row[0]] for row in same_name)
    assert set(banks["capital_as_of"]) == {date(2026, 3, 31)}


def test_the_call_reports_ratios_are_those_filed(public_data):
    path = public_data / "ffiec/FFIEC CDR Call Bulk All Schedules 06302024.zip"
    with zipfile.ZipFile(path) as archive:
        text = archive.read(next(name for name in archive.namelist() if " RCRI " in name))
    filed = pl.read_csv(text, separator="\t", quote_char=None, infer_schema=False).slice(1)
    banks = filed.rename({filed.columns[0]: "bank_id"}).join(read_path(path).tables["banks"], on="bank_id")
    assert len(banks) == 4594
    for name, code, unit in (
        ("capital_ratio_pct", "7205", 1),
        ("tier1_ratio_pct", "7206", 1),
        ("cet1_ratio_pct", "P793", 1),
        ("leverage_ratio_pct", "7204", 1),
        ("regulatory_capital", "3792", 1000),
        ("tier1_capital", "8274", 1000),
        ("risk_weighted_assets", "A223", 1000),
    ):
        cells = banks.select(pl.coalesce(f"RCFA{code}", f"RCOA{code}").str.strip_suffix("%")).to_series()
        assert cells.count() > 2900
        assert banks[name].to_list() == pytest.approx((cells.cast(pl.Float64) * unit).to_list())


def test_the_sample_of_2007_keeps_its_weights_construction_and_brokered_deposits(public_data):
    path = public_data / "crises/us-2007-sample.csv"
    filed, tables = pl.read_csv(path), read_path(path).tables
    weights = [json.loads(text)["stands_for"] for text in tables["banks"]["further_figures"]]
    assert sorted(weights) == sorted(filed["stands_for"])
    assert tables["banks"]["brokered_deposits"].sum() == 1000 * filed["BRO"].sum()
    construction = tables["exposures"].filter(segment="construction")["balance"].sum()
    assert construction == pytest.approx(1000 * filed["LNRECONS"].sum(), rel=1e-3)
