"""Reading a return: its periods, the accepted filings, the check on its totals, and the account of its rows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

import polars as pl

from ....schemas.errors import RefusedError
from ....schemas.filed import FiledNotes
from ....schemas.messages import joined, message, messages
from ....schemas.settings.operation import ReadingSettings
from ...cells.dates import date_by_format, month_end
from ...files.grids import Grid
from ...files.tokenizer import count_lines
from ...layouts.returns import ReturnsLayout
from ...tables.reading import FILING, Account, Context, Reading, unneeded
from .consistency import equity_changes, misfits
from .finding import FoundTable, tables_in_download, tables_in_file
from .gathering import MergedTables, gather
from .items import items_of, refusal, total_arrears, with_assumed_arrears
from .names import TOTAL
from .parts import code_column
from .results import notes_on, results_of, summary_of

_TOTAL_TOLERANCE = 1e-4  # of a total; so is the rounding of every bank's figure to a whole unit
_EXACT = 1e-6
_LISTED = 8
_FEW_BANKS = 3  # among so few, one may be as large as the others by chance

col = pl.col


def _month(day: date) -> str:
    return f"{day:%Y-%m}"


def _chosen_periods(
    periods: list[date], layout: ReturnsLayout, context: Context
) -> tuple[list[date], list[str]]:
    """Of several periods, the one that was asked for, or else those for which the layout holds; and notes."""
    notes = []
    if len(periods) > 1 and context.asked_period:
        asked = month_end(context.asked_period.year, context.asked_period.month)
        if asked not in periods:
            first, last = map(_month, (periods[0], periods[-1]))
            raise RefusedError(message("returns.period_absent", month=_month(asked), first=first, last=last))
        periods = [asked]
    elif (
        len(periods) == 1
        and (named := context.asked_period or context.named_period)
        and named != periods[0]
        and not layout.download
    ):
        notes.append(message("returns.other_period", month=_month(periods[0]), named=_month(named)))
    since, until = layout.ends()
    held = [period for period in periods if since <= period <= until]
    holds = message("returns.layout_holds", layout=layout.name, span=layout.as_message() or "")
    if not held:
        raise RefusedError(message("returns.period_outside_layout", month=_month(periods[-1]), why=holds))
    if len(held) < len(periods):
        notes.append(message("returns.periods_outside_layout", count=len(periods) - len(held), why=holds))
    return held, notes


def _with_earlier_loans(
    items: pl.DataFrame, periods: list[date], layout: ReturnsLayout, settings: ReadingSettings
) -> pl.DataFrame:
    """The filings of these periods, with the monthly `loan_growth` that the periods repeated beside them show.

    A bank that had loans in the last of those, and has no figures now, is a filing that `is_absent`.
    """
    is_empty = col("unavailable") & pl.all_horizontal(col("total_loans", "equity", "fault").is_null())
    own = items.filter(col("as_of").is_in(periods), ~is_empty).with_columns(is_absent=False)
    earlier = items.filter(col("as_of") < periods[0], col("total_loans") > 0)
    if layout.periods == "all" or earlier.is_empty():
        return own.with_columns(loan_growth=0.0)
    gone = earlier.filter(col("as_of") == col("as_of").max()).join(own, on="bank_id", how="anti")
    fault = messages("returns.figures_ceased", day=col("as_of").cast(pl.String))
    own = pl.concat(
        [own, gone.select("bank_id", "name", as_of=periods[0], fault=fault, is_absent=True)], how="diagonal"
    )
    oldest = (
        earlier.sort("as_of")
        .unique("bank_id", keep="first")
        .select("bank_id", then="as_of", loans_then="total_loans")
    )
    months = (col("as_of") - col("then")).dt.total_days() * 12 / 365
    growth = ((col("total_loans") / col("loans_then")).log() / months).fill_nan(None)
    own = own.join(oldest, on="bank_id", how="left").sort(FILING)
    growth = growth.clip(-settings.max_observed_growth, settings.max_observed_growth)
    return own.with_columns(loan_growth=growth).drop("then", "loans_then")


def _with_refusals(items: pl.DataFrame, layout: ReturnsLayout, settings: ReadingSettings) -> pl.DataFrame:
    """Add `refusal`. A bank whose loans or arrears are marked as unavailable `is_absent`: no file is at fault."""
    items = items.with_columns(refusal=refusal(layout, settings))
    lacks = col("refusal").is_in([message("returns.no_total_of_loans"), message("returns.no_arrears")])
    is_withheld = (lacks & col("unavailable")).fill_null(False)
    return items.with_columns(
        refusal=pl.when(is_withheld).then(messages("returns.figures_unavailable")).otherwise("refusal"),
        is_absent=col("is_absent") | is_withheld,
    )


def _without_asides(items: pl.DataFrame, totals: pl.DataFrame) -> tuple[pl.DataFrame, str | None]:
    """The filings without the names that only a side table has, if the total has no others; and a note."""
    is_aside = col("is_aside").fill_null(False)
    read = items.filter(~is_aside).group_by("as_of").agg(read=col("total_loans").sum())
    whole = totals.join(read, on="as_of").filter((col("read") / col("total_loans") - 1).abs() < _EXACT)
    is_aside &= col("as_of").is_in(whole["as_of"].implode())
    names = items.filter(is_aside).select(pl.coalesce("name", "bank_id")).to_series().unique().sort()
    note = message("returns.not_in_total", count=len(names), names=", ".join(names.head(_LISTED)))
    return items.filter(~is_aside), note if len(names) else None


def _notes_on_figures(accepted: pl.DataFrame, figures: pl.DataFrame, layout: ReturnsLayout) -> pl.DataFrame:
    """Notes on the lenders whose figures do not fit together, whose arrears are assumed, or whose equity is changed."""
    lenders = accepted.filter(col("total_loans") > 0)
    misfit = misfits(layout)
    assumed = messages("returns.arrears_assumed", share=col("defaulted_loans") / col("total_loans"))
    return pl.concat(
        [
            notes_on(
                lenders, "doubt", pl.when(misfit.is_not_null()).then(messages("returns.misfit", why=misfit))
            ),
            notes_on(lenders.filter("arrears_assumed"), "doubt", assumed),
            FiledNotes.conformed(
                equity_changes(figures.join(lenders, on=FILING, how="semi", maintain_order="left"))
            ),
        ]
    )


def _with_unnamed_totals(items: pl.DataFrame) -> pl.DataFrame:
    """A row whose loans and equity are the sums of all the others' is their total, whatever it is called."""
    is_bank = col("bank_id") != TOTAL
    is_sum = [
        (2 * col(name) / col(name).filter(is_bank).sum().over("as_of") - 1).abs() < _TOTAL_TOLERANCE
        for name in ("total_loans", "equity")
    ]
    has_others = (is_bank & (col("total_loans") > 0)).sum().over("as_of") > _FEW_BANKS
    is_total = is_sum[0] & is_sum[1] & has_others
    return items.with_columns(bank_id=pl.when(is_total).then(pl.lit(TOTAL)).otherwise("bank_id"))


def _gaps_to_totals(accepted: pl.DataFrame, totals: pl.DataFrame, layout: ReturnsLayout) -> pl.DataFrame:
    """A note for each period and figure in which the banks that were read do not add up to the return's total."""
    figures = {
        "loans": col("total_loans"),
        "defaulted": total_arrears(layout),
        "equity": col("equity"),
        "assets": col("total_assets"),
    }
    sums = accepted.group_by("as_of").agg(
        count=pl.len(), **{name: each.sum() for name, each in figures.items()}
    )
    notes = []
    for total in (
        totals.select("as_of", **figures)
        .join(sums, on="as_of", suffix=" read")
        .sort("as_of")
        .iter_rows(named=True)
    ):
        for name in figures:
            stated = total[name]
            gap = total[f"{name} read"] - (stated or 0)
            rounding = total["count"] / 2 if float(stated or 0).is_integer() else 0
            if stated and abs(gap) > max(_TOTAL_TOLERANCE * abs(stated), rounding):
                note = message(
                    "returns.gap_to_total",
                    gap=abs(gap) * layout.amounts,
                    share=abs(gap / stated),
                    side=message("returns.sides.more" if gap > 0 else "returns.sides.less"),
                    what=message(f"returns.figures.{name}"),
                    total=stated * layout.amounts,
                )
                notes.append((None, total["as_of"], "control_total", note))
    return pl.DataFrame(notes, FiledNotes.dtypes(), orient="row")


def _items_not_found(accepted: pl.DataFrame, periods: list[date], layout: ReturnsLayout) -> str | None:
    """A note on the items that no bank gives, which is how a misspelt or changed label shows."""
    lacking = [
        name
        for name, choices in layout.formulas.items()
        if ("." not in name or name.endswith(".balance"))
        and name not in ("total_liabilities", "income_loans")
        and any(first <= periods[-1] <= last for first, last in (choice.ends() for choice in choices))
        and accepted[name].null_count() == len(accepted)
    ]
    return (
        message("returns.items_not_found", items=", ".join(lacking))
        if lacking and not layout.download
        else None
    )


def _accounts(
    files: Mapping[str, bytes],
    tables: Sequence[FoundTable],
    gathered: MergedTables,
    items: pl.DataFrame,
    layout: ReturnsLayout,
) -> list[Account]:
    """The count of loaded, rejected and skipped rows of each file, the file with the total of loans first."""
    rows = gathered.rows.join(items.select(*FILING, is_accepted=col("refusal").is_null()), on=FILING)
    loans = set(map(code_column, layout.codes("total_loans")))
    accounts = []
    for file, data in files.items():
        parts = [part for table in tables for name, part in table.parts if name == file]
        if not parts:
            accounts.append(unneeded(file, layout.name, count_lines(data)))
            continue
        own = rows.filter(file=file)
        read = sum(part.rows_read for part in parts)
        bad = sum(part.problems.filter(action="rejected")["line"].n_unique() for part in parts)
        rejected = bad + int(own.filter(~col("is_accepted"))["rows"].sum())
        loaded = min(
            int(own.filter("is_accepted")["rows"].sum()) + sum(part.shared_rows for part in parts),
            read - rejected,
        )
        account = Account(
            file,
            "loaded",
            layout.name,
            sum(part.lines for part in parts),
            loaded,
            rejected,
            read - loaded - rejected,
        )
        gives_loans = any(loans.intersection(part.frame.columns) for part in parts)
        accounts.insert(0 if gives_loans else len(accounts), account)
    return accounts


def _read(
    files: Mapping[str, bytes],
    tables: Sequence[FoundTable],
    notes: list[str],
    layout: ReturnsLayout,
    context: Context,
) -> Reading:
    settings = context.settings.reading
    gathered = gather(tables, layout, context.as_of)
    periods, on_periods = _chosen_periods(gathered.periods, layout, context)
    codes = gathered.codes.filter(col("as_of").is_in(periods) | (layout.periods == "latest"))
    every = _with_unnamed_totals(items_of(codes, layout))
    totals = every.filter(bank_id=TOTAL)
    items = _with_earlier_loans(every.filter(col("bank_id") != TOTAL), periods, layout, settings)
    items = _with_refusals(with_assumed_arrears(items, layout, settings), layout, settings)
    items, on_asides = _without_asides(items, totals)
    refused = items.drop_nulls("refusal")
    accepted = items.filter(col("refusal").is_null())
    at_fault = refused.filter(~col("is_absent"))
    on_refusals = summary_of(at_fault, "refusal", len(items), "returns.some_refused")
    on_absences = summary_of(refused.filter("is_absent"), "refusal", len(items), "returns.some_absent")
    if accepted.is_empty():
        raise RefusedError(on_refusals or on_absences or message("returns.no_banks"))

    accounts = _accounts(files, tables, gathered, items, layout)
    reading = results_of(accepted, refused, layout, settings, accounts[0].file, "returns")
    incomplete = accepted.filter(col("total_loans") > 0).drop_nulls("gap")
    gaps = _gaps_to_totals(accepted, totals, layout)
    on_figures = _notes_on_figures(accepted, reading.tables["banks"], layout)
    cuts = [(None, period, "incomplete", doubt) for period in periods for doubt in gathered.doubts]
    reading.tables["notes"] = pl.concat(
        [
            reading.tables["notes"],
            on_figures,
            pl.DataFrame(cuts, FiledNotes.dtypes(), orient="row"),
            notes_on(incomplete, "incomplete", messages("returns.figures_left_out", why=col("gap"))),
            notes_on(gathered.remarks.filter(col("as_of").is_in(periods)), "name", col("message")),
            gaps,
        ]
    )
    problems = gathered.problems.filter(
        col("as_of").is_in(periods).fill_null(True), col("bank_id").ne_missing(TOTAL)
    )
    reading.problems = pl.concat([problems, reading.problems])
    listed = gaps.select("as_of", "message").tail(_LISTED).rows()
    on_gaps = [message("about", subject=_month(as_of), what=note) for as_of, note in listed]
    remarks = [
        *notes,
        *gathered.doubts,
        on_refusals,
        on_absences,
        on_asides,
        summary_of(
            on_figures.filter(topic="doubt").unique(FILING, keep="first", maintain_order=True),
            "message",
            len(items),
            "returns.some_doubted",
        ),
        summary_of(incomplete, "gap", len(items), "returns.some_incomplete"),
        *gathered.notes,
        *on_periods,
        _items_not_found(accepted, periods, layout),
        *on_gaps,
    ]
    status = "partly_refused" if len(at_fault) else "loaded"
    reading.accounts = [replace(accounts[0], status=status, message=joined(remarks)), *accounts[1:]]
    return reading


def read_return(
    file: str, data: bytes, grids: Sequence[Grid], layout: ReturnsLayout, context: Context
) -> Reading:
    """A return in one file, or an OtherLayoutError. `grids` are those of the first of its `text_pieces`."""
    return _read({file: data}, tables_in_file(file, data, grids, layout, context), [], layout, context)


def with_stamped_period(files: Mapping[str, bytes], layout: ReturnsLayout, context: Context) -> Context:
    """The context of a download. Unless its rows give their period, it is the stamp in the files' names."""
    if layout.download and layout.download.stamp_format:
        stamp = layout.download_of(next(iter(files)).rpartition("/")[2])
        stamped = date_by_format(stamp or "", layout.download.stamp_format)
        if stamped is None and not any(table.period for table in layout.tables):
            raise RefusedError(message("returns.mixed_periods"))
        context = replace(context, as_of=stamped or context.as_of)
    return context


def read_download(files: Mapping[str, bytes], layout: ReturnsLayout, context: Context) -> Reading:
    """A return in several files."""
    tables, notes = tables_in_download(files, layout, context)
    return _read(files, tables, notes, layout, with_stamped_period(files, layout, context))
