"""A regulator's download of call reports, read into one row of items for each bank."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from itertools import chain

import polars as pl

from ...schemas.errors import RefusedError
from ...schemas.filed import BankFigures, FileProblems, Filings
from ...schemas.text import to_utf8
from ..cells.conventions import Conventions
from ..cells.dates import date_by_format
from ..files.grids import TextGrid
from ..files.tokenizer import count_lines
from ..layout_kinds import ARREARS, WORKING_ITEMS, CallReportLayout
from ..tables.fields import declared_fields
from ..tables.reading import FILING, Account, Context, Reading, canonical, count_filings
from ..tables.rows import MAX_AMOUNT, Field, Rows
from .pools import bank_figures, charge_offs, gross_loans, pools

col = pl.col


def _terms(formula: str) -> list[tuple[float, str]]:
    """The sign and the code of each term of a sum."""
    terms = re.findall(r"([+-]?)\s*(\w+)", formula.upper())
    return [(-1.0 if sign == "-" else 1.0, code) for sign, code in terms]


def _spellings(code: str, layout: CallReportLayout) -> list[str]:
    """The columns that may hold a code, the preferred one first."""
    if code.startswith((*filter(None, layout.prefixes), *layout.other_prefixes)):
        return [code]
    return [prefix + code for prefix in layout.prefixes]


def _columns_of(formulas: Iterable[str], layout: CallReportLayout) -> set[str]:
    """Every column that these sums may take a value from."""
    codes = {code for formula in formulas for _, code in _terms(formula)}
    return {column for code in codes for column in _spellings(code, layout)}


def _item(choices: list[str], layout: CallReportLayout, present: set[str]) -> pl.Expr:
    """The first of the sums of which the bank filed any term."""
    sums = [pl.lit(None, pl.Float64)]
    for formula in choices:
        terms = []
        for sign, code in _terms(formula):
            if columns := [column for column in _spellings(code, layout) if column in present]:
                terms.append(sign * pl.coalesce(columns))
        if terms:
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
    rows = Rows(
        grid, positions, len(names), Conventions(layout.decimal_mark, layout.date_order), header_line=1
    )
    if rows.skip((col("line") == 2) & col("bank_id").is_null()):  # the descriptions are a second header
        rows.read -= 1
        rows.skipped -= 1
    rows.skip(col("first").is_null())
    # A stray separator does no harm to a schedule from which no amount is taken.
    rows.reject_ragged(tolerated=0 if wanted & set(names) else 100)
    fields = {name: declared_fields("banks")[name] for name in FILING}
    fields |= dict.fromkeys(layout.text, Field("text"))
    fields |= dict.fromkeys(sorted(wanted), Field())
    rows.parse(fields)
    rows.reject_duplicates(["bank_id"], "bank")
    return rows


def _stated_parts(names: list[str], layout: CallReportLayout) -> list[int]:
    """Into how many files a schedule is split, as each of their names says."""
    if layout.parts is None:
        return []
    return [int(count) for name in names for count in re.findall(layout.parts, name)[:1] if count.isdecimal()]


def _schedules(names: list[str], layout: CallReportLayout) -> tuple[dict[str, list[str]], list[str]]:
    """The files of each schedule that is used, and notes on what is missing."""
    files = defaultdict(list)
    notes = []
    for name in names:
        found = re.fullmatch(layout.files, name.rpartition("/")[2], re.IGNORECASE)
        files[(found["schedule"] or "").upper() if found else ""].append(name)
    for schedule in [*layout.required, *layout.optional]:
        parts = _stated_parts(files[schedule], layout)
        if len(files[schedule]) < max(parts, default=1):
            gap = f"schedule {schedule} is {'incomplete' if parts else 'missing'}"
            if schedule in layout.required:
                raise RefusedError(gap)
            notes.append(gap)
    return {schedule: files[schedule] for schedule in [*layout.required, *layout.optional]}, notes


def _period(tables: Mapping[str, Rows], layout: CallReportLayout) -> date:
    """The one date in the rows, else the stamp in the files' names."""
    dates: set[date] = {
        day for rows in tables.values() if "as_of" in rows.frame.columns for day in rows.frame["as_of"]
    }
    if len(dates) == 1:
        return dates.pop()
    stamp = layout.download_of(next(iter(tables)).rpartition("/")[2])
    stamped = date_by_format(stamp, layout.stamp_format) if stamp and layout.stamp_format else None
    if stamped is None:
        raise RefusedError("its files are not all of one valid period")
    return stamped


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


def _read_schedules(
    files: Mapping[str, bytes],
    names: Iterable[str],
    layout: CallReportLayout,
    wanted: set[str],
    encoding: str,
) -> dict[str, Rows]:
    tables = {}
    for name in names:
        try:
            tables[name] = _read_schedule(files[name], layout, wanted, encoding)
        except RefusedError as error:
            raise RefusedError(f"{name.rpartition('/')[2]}: {error}") from None
    return tables


def _problems(tables: Mapping[str, Rows], layout: CallReportLayout, as_of: date) -> pl.DataFrame:
    problems = pl.concat(rows.problems().with_columns(file=pl.lit(name)) for name, rows in tables.items())
    bank_id = col("bank_id").str.extract(r"^(\d+)$") if layout.numeric_key else col("bank_id")
    return problems.with_columns(as_of=as_of, bank_id=bank_id)


def _items(banks: pl.DataFrame, layout: CallReportLayout, as_of: date) -> pl.DataFrame:
    """Each bank's items in the filing's units. Those that the layout or the filing lacks are null."""
    present = set(banks.columns)
    figures = [name for name, column in BankFigures.fields().items() if column.meaning.unit]
    formulas = {name: list[str]() for name in (*figures, *WORKING_ITEMS)} | layout.formulas()
    numbers = {name: _item(choices, layout, present) for name, choices in formulas.items()}
    texts = {name: col(name) if name in present else pl.lit(None, pl.String) for name in layout.text}
    return banks.with_columns(**numbers, **texts, as_of=as_of).select(*FILING, *numbers, *texts)


def _refusal(
    tables: Mapping[str, Rows], schedules: Mapping[str, list[str]], layout: CallReportLayout
) -> pl.Expr:
    """Why a bank's filing is refused; null for one that stands."""
    causes = []
    # A bank with a row missing from a required schedule would look safer than it is.
    for schedule in layout.required:
        for name in schedules[schedule]:
            absent = ~col("bank_id").is_in(tables[name].frame["bank_id"].implode())
            causes.append((absent, f"its row in schedule {schedule} is missing or was rejected"))
    arrears = [name for name in layout.formulas() if name.endswith(ARREARS)]
    balances = [name for name in layout.formulas() if name.endswith(".balance")]
    amounts = col("loans", *arrears, *balances)
    has_loans = col("loans") > 0
    causes += [
        (col("loans").is_null(), "it gives no total of loans"),
        (has_loans & pl.all_horizontal(col(arrears).is_null()), "it gives no arrears"),
        (pl.any_horizontal(amounts < 0), "a balance of loans is negative"),
        (
            pl.any_horizontal(amounts * layout.amounts > MAX_AMOUNT),
            f"a balance of loans is above {MAX_AMOUNT:g}",
        ),
        (has_loans & (gross_loans() <= 0), "its unearned income cancels its loans"),
    ]
    return pl.coalesce(pl.when(which).then(pl.lit(cause)) for which, cause in causes)


def _note_refusals(refused: pl.DataFrame, filers: int) -> list[str]:
    """A note on the refused filings. If they are all there is, the download is refused."""
    if refused.is_empty():
        return []
    example = f"{refused['bank_id'][0]}: {refused['refusal'][0]}"
    note = f"{len(refused)} of {filers} filings refused, such as {example}"
    if len(refused) == filers:
        raise RefusedError(note)
    return [note]


def _file_of_loans(tables: Mapping[str, Rows], layout: CallReportLayout) -> str:
    """The file that gives the total of loans. A bank's results point to its line there."""
    columns = _columns_of(layout.formulas()["loans"], layout)
    for name, rows in tables.items():
        if columns.intersection(rows.frame.columns):
            return name
    raise RefusedError("it gives no total of loans")


def _filings(results: Mapping[str, pl.DataFrame], refused: pl.DataFrame) -> pl.DataFrame:
    accepted = [count_filings(kind, frame, FileProblems.no_rows()) for kind, frame in results.items()]
    refusals = refused.select(*FILING, "refusal", kind=pl.lit("exposures"), rows_accepted=0, rows_rejected=1)
    return pl.concat(Filings.conformed(each) for each in [*accepted, refusals])


def read_call_reports(files: Mapping[str, bytes], layout: CallReportLayout, context: Context) -> Reading:
    """Pools, bank figures and charge-offs of every filer, in whole currency units."""
    schedules, notes = _schedules(list(files), layout)
    wanted = _columns_of(chain(*layout.formulas().values()), layout)
    encoding = context.settings.reading.encoding
    tables = _read_schedules(files, chain(*schedules.values()), layout, wanted, encoding)
    as_of = _period(tables, layout)
    problems = _problems(tables, layout, as_of)

    banks = _joined(tables, wanted | set(layout.text), problems)
    items = _items(banks, layout, as_of).with_columns(refusal=_refusal(tables, schedules, layout))
    refused = items.drop_nulls("refusal")
    notes += _note_refusals(refused, len(items))
    loans_file = _file_of_loans(tables, layout)
    lines = tables[loans_file].frame.select("bank_id", "line")
    accepted = items.filter(col("refusal").is_null()).join(lines, on="bank_id", maintain_order="left")

    exposures, adjusted = pools(accepted, layout)
    figures, left_out = bank_figures(accepted, layout)
    results = {
        "exposures": canonical("exposures", exposures),
        "banks": canonical("banks", figures),
        "charge_offs": canonical("charge_offs", charge_offs(accepted, layout)),
    }
    amendments = pl.concat([adjusted, left_out]).with_columns(file=pl.lit(loans_file))
    problems = pl.concat([FileProblems.conformed(problems), FileProblems.conformed(amendments)])

    accounts = [_account(name, files[name], tables.get(name), refused["bank_id"], layout) for name in files]
    accounts.sort(key=lambda account: account.file != loans_file)
    status = "partly_refused" if len(refused) else "loaded"
    accounts[0] = replace(accounts[0], status=status, message="; ".join(notes) or None)
    return Reading(accounts, results, _filings(results, refused), problems, layout.defaults)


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
