"""The workbook: a sheet for each view, and one that explains the columns.

XlsxWriter makes the workbook with its headers, formats and filters. The rows are then written into
it as XML by Polars, which is many times faster. Text is always an inline string, never a formula.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

import polars as pl
import xlsxwriter

from .results import Results

_BY_PERIOD = (
    "bank_rankings warnings premiums segment_risk capital stress_results sensitivities capital_allocation "
    "joint_default portfolio_indicators segment_premiums pricing_safety fund_loss calibration "
    "unranked_banks notes bank_filings"
)
_MOST_ROWS, _MOST_ALLOCATIONS, _MOST_LETTERS = 1_048_575, 100_000, 32_767
_FORMATS = {
    "general": (
        r"elasticity|^scale$|multiple|^dc$|skewness|variance|herfindahl|^auc|years|expected_failures|^figure$|^threshold$",
        "0.0000",
    ),
    "small": (r"^p_a|probability|_se$|relative_error", "0.0000%"),
    "share": (
        r"_to_|share$|rate$|^rate_|hazard$|^(mean_)?pd$|^pd_|^lgd$|spread|ratio$|^confidence|_gap$|^margin$",
        "0.00%",
    ),
}
_WIDE_TEXT = {
    "bank_name": 36,
    "message": 90,
    "reason": 60,
    "file": 60,
    "meaning": 110,
    "column": 28,
    "sheet": 22,
}
_EXCEL_EPOCH_DAYS = 25_569

col = pl.col


def _number_format(name: str, dtype: pl.DataType) -> str:
    if dtype.is_float() and name != "var_se":
        return next((form for pattern, form in _FORMATS.values() if re.search(pattern, name)), "#,##0")
    if dtype.is_temporal():
        return "yyyy-mm-dd" if dtype == pl.Date else "yyyy-mm-dd hh:mm"
    return "@" if dtype == pl.String else "#,##0" if dtype.is_numeric() else "General"


def _cell(name: str, dtype: pl.DataType, style: int) -> pl.Expr:
    value = col(name)
    if dtype == pl.String:
        text = value.str.slice(0, _MOST_LETTERS).str.replace_all(
            r"[\x00-\x08\x0b-\x1f\x{fffe}\x{ffff}]", "\ufffd"
        )
        text = text.str.replace_all("_(x[0-9a-fA-F]{4}_)", "_x005F_$1").str.replace_many(
            ["&", "<", ">"], ["&amp;", "&lt;", "&gt;"]
        )
        return pl.format(
            f'<c s="{style}" t="inlineStr"><is><t xml:space="preserve">{{}}</t></is></c>', text
        ).fill_null("<c/>")
    if dtype == pl.Boolean:
        return pl.format('<c t="b"><v>{}</v></c>', value.cast(pl.Int8)).fill_null("<c/>")
    if dtype.is_temporal():
        value = value.dt.epoch("s") / 86_400 + _EXCEL_EPOCH_DAYS
    elif dtype.is_float():
        value = pl.when(value.is_finite()).then(value)
    return pl.format(f'<c s="{style}"><v>{{}}</v></c>', value).fill_null("<c/>")


def _sheets(results: Results, featured: list[str]) -> dict[str, pl.DataFrame]:
    order = results["bank_rankings"].select("bank_id", "bank_name", place="rank")
    sheets, notes = {}, {}
    for view in _BY_PERIOD.split():
        rows = results[view]
        if view == "capital_allocation" and len(rows) > _MOST_ALLOCATIONS:
            rows, notes[view] = (
                rows.filter(col("bank_id").is_in(featured)),
                " Here, only the banks that have a page in the report.",
            )
        if "bank_id" in rows.columns and "bank_name" not in rows.columns:
            rows = rows.join(order, on="bank_id", how="left", maintain_order="left").sort(
                "place", nulls_last=True, maintain_order=True
            )
            rows = rows.select(
                "as_of", "bank_id", "bank_name", pl.exclude("as_of", "bank_id", "bank_name", "place")
            )
        sheets[view] = rows
    sheets |= {
        "rejected_rows": results.rejected_rows,
        "files": results.database.frame("FROM files ORDER BY run_id DESC, file"),
    }
    sheets |= {
        view: rows
        for view in ("backtest_scores", "backtest_deciles")
        if len(rows := results.database.frame(f"FROM {view}"))
    }
    sheets["runs"] = pl.DataFrame([results.run]).drop("settings", "inputs")
    notes |= {
        view: f" Here, the first {_MOST_ROWS:,} rows."
        for view, rows in sheets.items()
        if len(rows) > _MOST_ROWS
    }
    comments = results.database.frame(
        """SELECT table_name, column_name, comment FROM duckdb_columns() WHERE schema_name = 'main' AND NOT internal
        UNION ALL SELECT view_name, '', comment FROM duckdb_views() WHERE schema_name = 'main' AND NOT internal"""
    )
    meaning = {(view, column): comment for view, column, comment in comments.rows()}
    explained = [
        (
            view,
            column,
            (meaning.get((view, column)) or meaning["bank_rankings", column])
            + ("" if column else notes.get(view, "")),
        )
        for view, rows in sheets.items()
        for column in ("", *rows.columns)
    ]
    sheets["columns"] = pl.DataFrame(explained, ["sheet", "column", "meaning"], orient="row")
    return {name: rows.head(_MOST_ROWS) for name, rows in sheets.items()}


def _skeleton(sheets: dict[str, pl.DataFrame]) -> tuple[io.BytesIO, dict[str, int]]:
    """The workbook with no rows, and the style that each number format has in it."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        header = book.add_format({"bold": True, "font_color": "#FFFFFF", "bg_color": "#1B3F6B"})
        forms = {_number_format(*column) for rows in sheets.values() for column in rows.schema.items()}
        styles = {form: book.add_format({"num_format": form}) for form in sorted(forms)}
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, (column, dtype) in enumerate(rows.schema.items()):
                form = _number_format(column, dtype)
                least = (
                    18
                    if dtype.is_float() and form == "#,##0"
                    else 24
                    if dtype == pl.String and column != "bank_id"
                    else 12
                )
                sheet.set_column(at, at, _WIDE_TEXT.get(column, max(len(column) + 4, least)), styles[form])
                sheet.write_string(0, at, column, header)
            sheet.freeze_panes(1, 3 if rows.columns[2] == "bank_name" else 0)
            sheet.autofilter(0, 0, len(rows), rows.width - 1)
    return content, {form: style.xf_index or 0 for form, style in styles.items()}


def _rows_xml(rows: pl.DataFrame, styles: dict[str, int]) -> Iterator[bytes]:
    cells = [_cell(name, dtype, styles[_number_format(name, dtype)]) for name, dtype in rows.schema.items()]
    for part in rows.with_row_index("row number", 2).iter_slices(50_000):
        yield (
            part.select(
                pl.concat_str(pl.format('<row r="{}">', "row number"), *cells, pl.lit("</row>")).str.join("")
            )
            .item()
            .encode()
        )


def write_workbook(results: Results, featured: list[str], path: Path) -> None:
    sheets = _sheets(results, featured)
    skeleton, styles = _skeleton(sheets)
    members = {f"xl/worksheets/sheet{number}.xml": rows for number, rows in enumerate(sheets.values(), 1)}
    with (
        zipfile.ZipFile(skeleton) as empty,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as full,
    ):
        for name in empty.namelist():
            top, closing, bottom = empty.read(name).partition(b"</sheetData>")
            with full.open(name, "w") as member:
                if name in members:
                    member.write(
                        re.sub(
                            rb'(<dimension ref="A1:[A-Z]+)1"', rb'\g<1>%d"' % (len(members[name]) + 1), top
                        )
                    )
                    member.writelines(_rows_xml(members[name], styles))
                    top = b""
                member.write(top + closing + bottom)
