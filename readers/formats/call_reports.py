"""A regulator's download of call reports (FFIEC, NCUA), read into one row of items for each bank."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime

import polars as pl

from ...schemas.errors import RefusedError
from ...schemas.filed import FileProblems, Filings
from ...schemas.text import to_utf8
from ..cells.conventions import Conventions
from ..files.grids import TextGrid
from ..files.tokenizer import count_lines
from ..layout import CallReportLayout
from ..tables.fields import DAY, KEY, TEXT
from ..tables.reading import Account, Context, Reading, canonical, count_filings
from ..tables.rows import Field, Rows
from .pools import bank_figures, charge_offs, pools

col = pl.col


def _terms(formula: str) -> list[tuple[float, str]]:
    return [(-1.0 if sign == "-" else 1.0, code) for sign, code in re.findall(r"([+-]?)\s*(\w+)", formula)]


def _spellings(code: str, layout: CallReportLayout) -> list[str]:
    """The columns that may hold a code, the preferred one first."""
    return [code] if code.startswith((*layout.prefixes, "RCFN")) else [p + code for p in layout.prefixes]


def _formulas(layout: CallReportLayout) -> dict[str, list[str]]:
    pooled = {f"{pool}.{name}": each for pool, items in layout.pools.items() for name, each in items.items()}
    return {
        name: [each] if isinstance(each, str) else each
        for name, each in (layout.items | pooled).items()
        if not name.endswith(".segment")
    }


def _item(choices: list[str], layout: CallReportLayout, present: set[str]) -> pl.Expr:
    """The first of the sums of which the bank filed any term."""
    sums = [pl.lit(None, pl.Float64)]
    for formula in choices:
        filed = [
            (sign, [c for c in _spellings(code, layout) if c in present]) for sign, code in _terms(formula)
        ]
        if terms := [sign * pl.coalesce(columns) for sign, columns in filed if columns]:
            sums.append(pl.when(pl.coalesce(terms).is_not_null()).then(pl.sum_horizontal(terms)))
    return pl.coalesce(sums)


def _read_schedule(data: bytes, layout: CallReportLayout, wanted: set[str], encoding: str) -> Rows:
    grid = TextGrid(to_utf8(data, encoding), layout.separator, layout.quoting)
    names = [(cell or "").upper() for cell in grid.head[0][1]] if grid.head else []
    if layout.key not in names:
        raise RefusedError(f"its first line has no column {layout.key}")
    texts = {name: header.upper() for name, header in layout.text.items()} | {"bank_id": layout.key}
    texts |= {"as_of": layout.date_column} if layout.date_column else {}
    positions = {name: names.index(header) for name, header in texts.items() if header in names}
    positions |= {name: at for at, name in enumerate(names) if name in wanted}
    rows = Rows(grid, positions, len(names), Conventions(".", "month_first"), header_line=1)
    if rows.skip((col("line") == 2) & col("bank_id").is_null()):  # the descriptions are a second header
        rows.read, rows.skipped = rows.read - 1, rows.skipped - 1
    rows.skip(col("first").is_null())
    # A stray separator does no harm to a schedule from which no amount is taken.
    rows.reject_ragged(tolerated=0 if wanted & set(names) else 100)
    rows.parse(
        {"bank_id": KEY, "as_of": DAY} | dict.fromkeys(layout.text, TEXT) | dict.fromkeys(wanted, Field())
    )
    rows.reject_duplicates(["bank_id"], "bank")
    return rows


def _schedules(names: list[str], layout: CallReportLayout) -> tuple[dict[str, list[str]], list[str]]:
    """The files of each schedule that is used, and notes on what is missing."""
    files, notes = defaultdict(list), []
    for name in names:
        found = re.fullmatch(layout.files, name.rpartition("/")[2], re.IGNORECASE)
        files[found["schedule"].upper() if found else ""].append(name)
    for schedule in [*layout.required, *layout.optional]:
        parts = [int(found[1]) for name in files[schedule] if (found := re.search(r"\(\d+ of (\d+)\)", name))]
        if len(files[schedule]) < max(parts, default=1):
            gap = f"schedule {schedule} is {'incomplete' if parts else 'missing'}"
            if schedule in layout.required:
                raise RefusedError(gap)
            notes.append(gap)
    return {schedule: files[schedule] for schedule in [*layout.required, *layout.optional]}, notes


def _period(stamp: str, tables: Mapping[str, Rows]) -> date:
    dates: set[date] = {
        day for rows in tables.values() if "as_of" in rows.frame.columns for day in rows.frame["as_of"]
    }
    if len(dates) == 1:
        return dates.pop()
    try:
        return datetime.strptime(stamp, "%m%d%Y").date()
    except ValueError:
        raise RefusedError("its files are not all of one valid period") from None


def _joined(tables: Mapping[str, Rows], wanted: set[str], problems: pl.DataFrame) -> pl.DataFrame:
    """One row for each bank in any schedule, also for a bank whose rows were all rejected."""
    ids = [rows.frame["bank_id"] for rows in tables.values()]
    banks = pl.concat([*ids, problems["bank_id"].drop_nulls()]).unique().sort().to_frame()
    for rows in tables.values():
        new = [name for name in rows.frame.columns if name in wanted and name not in banks.columns]
        banks = banks.join(
            rows.frame.select("bank_id", *new), on="bank_id", how="left", maintain_order="left"
        )
    return banks


def read_call_reports(files: Mapping[str, bytes], layout: CallReportLayout, context: Context) -> Reading:
    """Pools, bank figures and charge-offs of every filer, in whole currency units."""
    schedules, notes = _schedules(list(files), layout)
    formulas = _formulas(layout)
    codes = {code for choices in formulas.values() for formula in choices for _, code in _terms(formula)}
    wanted = {column for code in codes for column in _spellings(code, layout)}
    tables = {}
    for name in (name for names in schedules.values() for name in names):
        try:
            tables[name] = _read_schedule(files[name], layout, wanted, context.settings.reading.encoding)
        except RefusedError as error:
            raise RefusedError(f"{name.rpartition('/')[2]}: {error}") from None
    as_of = _period(layout.download_of(next(iter(tables)).rpartition("/")[2]) or "", tables)
    problems = pl.concat(rows.problems().with_columns(file=pl.lit(name)) for name, rows in tables.items())
    problems = problems.with_columns(as_of=as_of, bank_id=col("bank_id").str.extract(r"^(\d+)$"))
    banks = _joined(tables, wanted | set(layout.text), problems)
    present = set(banks.columns)
    items = banks.with_columns(
        **{name: _item(choices, layout, present) for name, choices in formulas.items()},
        **{name: pl.lit(None, pl.String) for name in layout.text if name not in present},
        as_of=as_of,
    )

    # A bank with a row missing from a required schedule would look safer than it is.
    gaps = [
        pl.when(~col("bank_id").is_in(tables[name].frame["bank_id"].implode())).then(
            pl.lit(f"its row in schedule {schedule} is missing or was rejected")
        )
        for schedule in layout.required
        for name in schedules[schedule]
    ]
    arrears = [name for name in formulas if name.endswith(("nonaccrual", "late_90", "defaulted"))]
    silent = (col("loans") > 0) & pl.all_horizontal(col(arrears).is_null())
    negative = pl.any_horizontal(col("loans", *arrears, r"^.*\.balance$") < 0)
    causes = {"it gives no total of loans": col("loans").is_null(), "it gives no arrears": silent}
    causes["a balance of loans is negative"] = negative
    items = items.with_columns(
        refusal=pl.coalesce(*gaps, *(pl.when(which).then(pl.lit(cause)) for cause, which in causes.items()))
    )
    bad, good = items.drop_nulls("refusal"), items.filter(col("refusal").is_null())
    if len(bad):
        which = (
            f"{len(bad)} of {len(items)} filings refused, such as {bad['bank_id'][0]}: {bad['refusal'][0]}"
        )
        if good.is_empty():
            raise RefusedError(which)
        notes.append(which)

    balance_file = next(name for name in tables if _spellings_in(formulas["loans"], layout, tables[name]))
    good = good.join(
        tables[balance_file].frame.select("bank_id", "line"), on="bank_id", maintain_order="left"
    )
    exposures, adjustments = pools(good, layout)
    results = {
        "exposures": canonical("exposures", exposures),
        "banks": canonical("banks", bank_figures(good, layout)),
        "charge_offs": canonical("charge_offs", charge_offs(good, layout)),
    }
    refusals = bad.select(
        "bank_id", "as_of", "refusal", kind=pl.lit("exposures"), rows_accepted=0, rows_rejected=1
    )
    filings = [count_filings(kind, frame, problems.clear()) for kind, frame in results.items()]
    accounts = [_account(name, files[name], tables.get(name), bad["bank_id"], layout) for name in files]
    accounts.sort(key=lambda account: account.file != balance_file)
    status = "partly_refused" if len(bad) else "loaded"
    accounts[0] = replace(accounts[0], status=status, message="; ".join(notes) or None)
    recorded = [problems, adjustments.with_columns(file=pl.lit(balance_file))]
    return Reading(
        accounts,
        results,
        pl.concat(Filings.conformed(each) for each in [*filings, refusals]),
        pl.concat(FileProblems.conformed(each) for each in recorded),
        layout.defaults,
    )


def _spellings_in(choices: list[str], layout: CallReportLayout, rows: Rows) -> bool:
    return any(column in rows.frame.columns for column in _spellings(choices[0], layout))


def _account(
    name: str, data: bytes, rows: Rows | None, refused_banks: pl.Series, layout: CallReportLayout
) -> Account:
    if rows is None:
        lines = count_lines(data)
        return Account(name, "skipped", layout.name, lines, rows_skipped=lines, message="it is not needed")
    loaded = len(rows.frame.filter(~col("bank_id").is_in(refused_banks.implode())))
    return Account(
        name, "loaded", layout.name, rows.lines, loaded, rows.read - rows.skipped - loaded, rows.skipped
    )
