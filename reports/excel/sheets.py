"""The workbook's sheets for programs: the rows of each view, and the columns as the view's model declares them."""

from typing import NamedTuple

import polars as pl

from ...schemas.columns import Meaning
from ...schemas.messages import in_english
from ...schemas.views import VIEWS
from ..results import Results

_VIEWS_BY_PERIOD = (
    "bank_rankings warnings premiums segment_risk capital stress_results sensitivities capital_allocation "
    "joint_default portfolio_indicators segment_premiums pricing_safety fund_loss calibration "
    "unranked_banks notes bank_filings"
)
MOST_ROWS = 1_048_575  # Excel's limit, less the header
_MOST_ALLOCATIONS = 100_000
_EXPLAINING = {
    "sheet": Meaning("The sheet's name."),
    "column": Meaning("The column's name; empty for the sheet itself."),
    "meaning": Meaning("What it holds."),
}


class Sheet(NamedTuple):
    """A sheet's rows, and the meaning of each of its columns."""

    name: str
    rows: pl.DataFrame
    meanings: dict[str, Meaning]
    description: str = ""
    frozen_columns: int = 0
    charted_columns: int = 0  # so many after the first are drawn against it


def _view_sheet(view: str, rows: pl.DataFrame, remark: str = "") -> Sheet:
    model = VIEWS[view]
    declared = {"bank_name": VIEWS["bank_rankings"].fields()["bank_name"], **model.fields()}
    meanings = {name: declared[name].meaning for name in rows.columns}
    if len(rows) > MOST_ROWS:
        remark = f" Here, the first {MOST_ROWS:,} rows."
    frozen = 3 if rows.columns[2] == "bank_name" else 0
    return Sheet(view, rows.head(MOST_ROWS), meanings, model.description() + remark, frozen)


def _named_in_rank_order(rows: pl.DataFrame, results: Results) -> pl.DataFrame:
    ranks = results["bank_rankings"].select("bank_id", "bank_name", rank_order="rank")
    rows = rows.join(ranks, on="bank_id", how="left", maintain_order="left")
    rows = rows.sort("rank_order", nulls_last=True, maintain_order=True)
    leading = ("as_of", "bank_id", "bank_name")
    return rows.select(*leading, pl.exclude(*leading, "rank_order"))


def _period_sheet(view: str, results: Results, featured: list[str]) -> Sheet:
    rows = results[view]
    remark = ""
    if view == "capital_allocation" and len(rows) > _MOST_ALLOCATIONS:
        rows = rows.filter(pl.col("bank_id").is_in(featured))
        remark = " Here, only the banks whose pages in the report have the charts."
    if "bank_id" in rows.columns and "bank_name" not in rows.columns:
        rows = _named_in_rank_order(rows, results)
    return _view_sheet(view, rows, remark)


def _explaining_sheet(sheets: list[Sheet]) -> Sheet:
    lines = []
    for sheet in sheets:
        lines.append((sheet.name, "", sheet.description))
        lines += [(sheet.name, column, meaning.description) for column, meaning in sheet.meanings.items()]
    return Sheet("columns", pl.DataFrame(lines, list(_EXPLAINING), orient="row"), _EXPLAINING)


def _backtest_sheets(results: Results, *views: str) -> list[Sheet]:
    tests = {view: results.database.frame(f"FROM {view}") for view in views}
    return [_view_sheet(view, rows) for view, rows in tests.items() if len(rows)]


def _watchlist_sheets(results: Results, featured: list[str]) -> list[Sheet]:
    return [
        _view_sheet("watchlist", results.watchlist),
        _period_sheet("watchlist_reasons", results, featured),
        _period_sheet("market_solvency", results, featured),
        _period_sheet("fund_outlook", results, featured),
        *_backtest_sheets(results, "backtest_lists", "backtest_leads", "backtest_charge_off_scores"),
    ]


def view_sheets(results: Results, featured: list[str]) -> list[Sheet]:
    """The period's results, the record of files and tests, the sheet that explains all columns, and the watch list.

    Those of the first release keep their order, so new ones go at the end.
    """
    sheets = [_period_sheet(view, results, featured) for view in _VIEWS_BY_PERIOD.split()]
    rejected = results.rejected_rows
    sheets.append(_view_sheet("rejected_rows", rejected.with_columns(in_english(rejected["message"]))))
    sheets.append(_view_sheet("files", results.database.frame("FROM files ORDER BY run_id DESC, file")))
    sheets += _backtest_sheets(results, "backtest_scores", "backtest_deciles")
    sheets.append(_view_sheet("runs", pl.DataFrame([results.run]).drop("settings", "inputs")))
    further = _watchlist_sheets(results, featured)
    return [*sheets, _explaining_sheet(sheets + further), *further]
