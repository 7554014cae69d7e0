"""From the tables of a return to one row of codes for each bank and period."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from ....schemas.errors import RefusedError
from ....schemas.filed import FileProblems
from ....schemas.messages import message, messages
from ...layouts.returns import FLAT_SHAPES, ReturnsLayout
from ...tables.reading import FILING
from .finding import FoundTable
from .names import BankMatch, Register
from .parts import Form, Part, code_column, code_columns, differ, one_row_each, side_by_side
from .unnamed import banks_by_figures

_LONGEST_LAG_DAYS = 190

col = pl.col


@dataclass(frozen=True)
class MergedTables:
    """All of a return's tables as one."""

    codes: pl.DataFrame  # with `fault`, why a filing is refused, and `gap`, what it lacks
    periods: list[date]  # those that the return is for; `codes` may have earlier ones too
    rows: pl.DataFrame  # `file, bank_id, as_of, rows`: the rows that are one filing's alone
    problems: pl.DataFrame
    remarks: pl.DataFrame  # `bank_id, as_of, message`, on names that were not known as they stood
    notes: list[str]
    doubts: list[str]  # signs that the return has lost rows
    cells: pl.DataFrame  # `CELL_COLUMNS` and `file`, of the tables that keep them


def _with_ids(frame: pl.DataFrame, placed: dict[str, BankMatch]) -> pl.DataFrame:
    table = pl.DataFrame(
        [(label, *each) for label, each in placed.items()],
        dict.fromkeys(("bank_id", "id", "listed_name", "unplaced", "remark"), pl.String),
        orient="row",
    )
    return (
        frame.join(table, on="bank_id", how="left", maintain_order="left")
        .with_columns(bank_id="id")
        .drop("id")
    )


def _matched(part: Part, register: Register) -> Part:
    placed = register.place(part.frame["bank_id"].unique(maintain_order=True).drop_nulls())
    frame = _with_ids(part.frame, placed).drop_nulls("bank_id")
    own_name = col("name") if "name" in frame.columns else pl.lit(None, pl.String)
    frame = frame.with_columns(name=own_name.fill_null(col("listed_name"))).drop("listed_name")
    cells = _with_ids(part.cells, placed).select(part.cells.columns)
    return replace(part, frame=frame, problems=_with_ids(part.problems, placed), cells=cells)


def _periods_of(part: Part) -> list[date]:
    has_figures = pl.any_horizontal(
        False, *(pl.selectors.by_name(name).is_not_null() for name in code_columns(part.frame))
    )
    return part.frame.filter(has_figures)["as_of"].unique().drop_nulls().sort().to_list()


def _refuse_if_all_rejected(tables: Sequence[FoundTable]) -> None:
    """Refuse a return whose rows were all rejected, with the first row's fault as the cause."""
    faults = [fault for table in tables for _, part in table.parts for fault in part.frame["fault"]]
    if faults and all(faults):
        raise RefusedError(message("joined", parts=[message("all_rejected"), faults[0]]))


def _own_periods(
    tables: Sequence[FoundTable], layout: ReturnsLayout, given: date | None
) -> tuple[list[date], list[str]]:
    """The periods that the return is for, and notes on the sheets that are of an earlier one."""
    dated = [(part, days) for table in tables for _, part in table.parts if (days := _periods_of(part))]
    if not dated:
        if given is None:
            _refuse_if_all_rejected(tables)
            has_rows = any(len(part.frame) for table in tables for _, part in table.parts)
            raise RefusedError(message("returns.no_period" if has_rows else "returns.no_banks"))
        return [given], []
    if layout.periods == "all":
        return sorted({day for _, days in dated for day in days}), []
    counts = Counter(days[-1] for _, days in dated)
    needed = Counter(
        days[-1]
        for table in tables
        if table.is_required
        for _, part in table.parts
        if (days := _periods_of(part))
    )
    latest = max(counts, key=lambda day: (needed[day], counts[day], day))
    stale = [part.sheet.strip() for part, days in dated if latest not in days]
    return [latest], [message("returns.stale_sheet", sheet=sheet, month=f"{latest:%Y-%m}") for sheet in stale]


def _without_stale_sheets(table: FoundTable, period: date) -> FoundTable:
    """A sheet that was left over from another month says nothing of the months before this one either."""
    parts = [(file, part) for file, part in table.parts if period in (_periods_of(part) or [period])]
    return replace(table, parts=parts)


def _dated(frame: pl.DataFrame, periods: list[date], table: FoundTable) -> pl.DataFrame:
    """Rows with no period take the return's only one. Of several, a damaged row may be of any."""
    if len(periods) == 1:
        return frame.with_columns(col("as_of").fill_null(periods[0]))
    undated = frame.filter(col("as_of").is_null())
    if len(undated) == len(frame) and undated["fault"].has_nulls():
        raise RefusedError(message("returns.undated_table", table=table.title))
    frame = frame.drop_nulls("as_of")
    if not table.form.layout.gaps_are_zero:  # what the row held is then simply not known
        return frame
    in_any = frame.select(FILING).join(undated.drop_nulls("fault").drop("as_of"), on="bank_id")
    return pl.concat([frame, in_any], how="diagonal")


def _in_layouts_units(rows: pl.DataFrame, form: Form) -> pl.DataFrame:
    if form.table.amounts is None:
        return rows
    money = [name for name in map(code_column, form.layout.money_codes()) if name in rows.columns]
    return rows.with_columns(pl.selectors.by_name(money) * (form.table.amounts / form.layout.amounts))


def _cells_of(table: FoundTable, periods: list[date]) -> pl.DataFrame:
    cells = pl.concat(part.cells.with_columns(file=pl.lit(file)) for file, part in table.parts)
    if table.form.table.lagging:
        return cells.with_columns(as_of=periods[-1])
    return cells.with_columns(col("as_of").fill_null(periods[0])) if len(periods) == 1 else cells


def _with_conflicts(rows: pl.DataFrame, cells: pl.DataFrame) -> pl.DataFrame:
    """The rows, with a fault that names both cells where a bank has two values for a code."""
    other = col("cell").filter(col("amount") != col("amount").first()).first()
    why = messages("returns.two_values", item=col("code").first())
    conflicts = cells.group_by(*FILING, "code", maintain_order=True).agg(
        conflict=pl.when(differ(col("amount"))).then(
            messages("returns.in_two_cells", why=why, first=col("cell").first(), second=other)
        )
    )
    conflicts = conflicts.drop_nulls("conflict").group_by(FILING).agg(col("conflict").first())
    rows = rows.join(conflicts, on=FILING, how="left", maintain_order="left")
    return rows.with_columns(fault=pl.coalesce("fault", "conflict")).drop("conflict")


def _with_names_by_figures(rows: pl.DataFrame, main: pl.DataFrame) -> pl.DataFrame:
    """A side table, in which an unknown name is taken for the bank that has the same figures in the main one."""
    if not (banks := banks_by_figures(rows, main)):
        return rows
    is_found = col("bank_id").is_in(list(banks))
    return rows.with_columns(
        col("bank_id").replace(banks),
        pl.when(~is_found).then(col("unplaced", "name")).name.keep(),
        remark=pl.when(is_found)
        .then(messages("returns.name_by_figures", name=col("bank_id")))
        .otherwise("remark"),
    )


def _table_rows(table: FoundTable, periods: list[date]) -> pl.DataFrame:
    """One row for each bank and period of a table, in the periods for which it holds."""
    frames = []
    for file, part in table.parts:
        frame = _dated(part.frame, periods, table).filter(col("as_of").is_between(*table.form.table.ends()))
        if table.form.table.shape not in FLAT_SHAPES:  # a bank that has left stays on, with no figures
            has_figures = pl.any_horizontal(pl.selectors.by_name("fault", *code_columns(frame)).is_not_null())
            frame = frame.filter(has_figures | (col("unavailable") & table.is_required))
        frames.append(frame.with_columns(file=pl.lit(file)))
    rows = pl.concat(frames, how="diagonal_relaxed")
    if table.form.table.shape not in FLAT_SHAPES:
        rows = _with_conflicts(rows, _cells_of(table, periods))
    return _in_layouts_units(rows, table.form)


def _with_faults_and_gaps(
    codes: pl.DataFrame, tables: Sequence[tuple[FoundTable, pl.DataFrame]]
) -> pl.DataFrame:
    """Add `fault` for a bank that a required table lacks, and `gap` for one that an optional table lacks.

    `is_aside` marks a bank that only optional tables have.
    """
    faults: list[pl.Expr] = [col("unplaced")]
    gaps: list[pl.Expr] = [pl.lit(None, pl.String)]
    for at, (table, rows) in enumerate(tables):
        state = rows.select(*FILING, pl.lit(True).alias(f"in {at}"), col("fault").alias(f"fault {at}"))
        codes = codes.join(state, on=FILING, how="left", maintain_order="left")
        holds = col("as_of").is_between(*table.form.table.ends())
        if not table.is_required and code_columns(rows):  # another table may give the same figures
            holds &= pl.mean_horizontal(pl.selectors.by_name(code_columns(rows)).is_null()) > 0.5
        cause = (
            pl.when(col(f"fault {at}").is_not_null())
            .then(messages("returns.row_rejected", table=table.title, why=col(f"fault {at}")))
            .when(holds & col(f"in {at}").is_null())
            .then(pl.lit(message("returns.row_missing", table=table.title)))
        )
        if table.is_required or code_columns(rows):
            (faults if table.is_required else gaps).append(cause)
    distinct = pl.concat_list(gaps).list.drop_nulls().list.unique(maintain_order=True)
    gap = pl.when(distinct.list.len() > 0).then(messages("joined", parts=distinct))
    # A bank that has left may stay on in a side table, with zeros.
    is_needed = [col(f"in {at}") for at, (table, _) in enumerate(tables) if table.is_required]
    has_figures = pl.selectors.by_name(code_columns(codes)) != 0
    is_filing = pl.any_horizontal(*is_needed, has_figures, col(r"^fault \d+$").is_not_null())
    codes = codes.filter(is_filing).with_columns(
        is_aside=~pl.any_horizontal(*is_needed, False).fill_null(False) & bool(is_needed)
    )
    return codes.with_columns(fault=pl.coalesce(faults), gap=gap).drop(r"^(in|fault) \d+$", "unplaced")


def _present(tables: Sequence[FoundTable], periods: list[date]) -> list[FoundTable]:
    """The tables that were found. One that was not refuses the return, if it holds for its periods."""
    for table in tables:
        first, last = table.form.table.ends()
        if table.is_required and not table.parts and any(first <= period <= last for period in periods):
            raise RefusedError(table.title)
    return [table for table in tables if table.parts]


def _with_lagging(codes: pl.DataFrame, table: FoundTable, period: date) -> tuple[pl.DataFrame, list[str]]:
    """Add a table of regulatory capital to the banks of the period, with its own date as `capital_as_of`; and notes.

    It adds no bank and misses none, since banks come and go between the two dates.
    """
    rows = pl.concat([part.frame for _, part in table.parts], how="diagonal_relaxed")
    lag = (period - col("as_of")).dt.total_days()
    rows = rows.with_columns(capital_as_of=pl.when(lag.is_between(0, _LONGEST_LAG_DAYS)).then("as_of"))
    rows = rows.filter(
        col("capital_as_of").eq_missing(col("capital_as_of").max().over("bank_id"))
    ).with_columns(as_of=period)
    notes = [message("returns.lag_unknown", table=table.title)] if rows["capital_as_of"].has_nulls() else []
    if unknown := rows.drop_nulls("unplaced").join(codes, on=FILING, how="anti")["bank_id"].to_list():
        notes.append(message("returns.names_passed_over", table=table.title, names=", ".join(unknown[:5])))
    rows = _in_layouts_units(one_row_each(rows), table.form).join(codes, on=FILING, how="semi")
    is_sound = col("fault").is_null()
    figures = rows.filter(is_sound).drop("line", "rows", "fault", "unplaced", "unavailable", strict=False)
    gap = messages("returns.row_rejected", table=table.title, why=col("fault"))
    return side_by_side([codes, figures, rows.filter(~is_sound).select(*FILING, gap=gap)]), notes


def gather(tables: Sequence[FoundTable], layout: ReturnsLayout, given: date | None) -> MergedTables:
    """Put the tables side by side. `given` is the period of a return that states none."""
    tables = [
        replace(each, parts=[(file, _matched(part, each.form.register)) for file, part in each.parts])
        for each in tables
    ]
    every_table = tables
    tables = [table for table in tables if not table.form.table.lagging]
    periods, notes = _own_periods(tables, layout, given)
    if layout.periods == "latest":
        tables = [each if each.is_required else _without_stale_sheets(each, periods[0]) for each in tables]
    tables = _present(tables, periods)
    notes += dict.fromkeys(note for table in tables for _, part in table.parts for note in part.notes)
    filed = [_table_rows(table, periods) for table in tables]
    main = next((rows for table, rows in zip(tables, filed, strict=True) if table.is_required), None)
    if main is not None:
        filed = [
            rows if table.is_required else _with_names_by_figures(rows, one_row_each(main))
            for table, rows in zip(tables, filed, strict=True)
        ]
    merged = [
        one_row_each(rows.drop("file"), bool(table.form.table.add))
        for table, rows in zip(tables, filed, strict=True)
    ]
    # A bank's results point to its line in the table that gives its loans.
    loans = {f"#{code}" for code in layout.codes("total_loans")}
    usable = [
        rows.with_columns(
            pl.when(col("fault").is_null()).then(pl.selectors.by_name(code_columns(rows)))
        ).drop("fault", "rows", *(["line"] if loans.isdisjoint(rows.columns) else []))
        for rows in merged
    ]
    codes = _with_faults_and_gaps(side_by_side(usable), list(zip(tables, merged, strict=True)))
    for table in every_table:
        if table.form.table.lagging and table.parts:
            codes, on_lag = _with_lagging(codes, table, periods[-1])
            notes += on_lag
    problems = pl.concat(
        FileProblems.conformed(
            part.problems.with_columns(file=pl.lit(f"{file}#{part.sheet}" if part.sheet else file))
        )
        for table in tables
        for file, part in table.parts
    )
    if len(periods) == 1:
        problems = problems.with_columns(col("as_of").fill_null(periods[0]))
    return MergedTables(
        codes.drop("remark"),
        periods,
        pl.concat(rows.select("file", *FILING, "rows") for rows in filed),
        problems,
        codes.drop_nulls("remark").select(*FILING, message="remark"),
        notes,
        [doubt for table in tables for _, part in table.parts for doubt in part.doubts],
        pl.concat(_cells_of(table, periods) for table in every_table if table.parts),
    )
