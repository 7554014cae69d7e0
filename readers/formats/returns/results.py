"""From the items of the accepted filings to the tables that a reader yields."""

import polars as pl

from ....schemas.filed import FiledNotes, FileProblems, Filings
from ....schemas.messages import joined_by_row, message
from ....schemas.settings.operation import ReadingSettings
from ...layouts.returns import ReturnsLayout
from ...tables.reading import FILING, Reading, canonical, count_filings
from .figures import bank_figures
from .items import total_arrears
from .kinds import IS_REMAINDER, amendments, any_kind, by_kind
from .losses import charge_offs, with_losses
from .pools import adjustments, exposures, with_amounts
from .yields import interest_terms, with_income_months, with_rates

col = pl.col


def notes_on(banks: pl.DataFrame, topic: str, note: pl.Expr) -> pl.DataFrame:
    """Rows of `FiledNotes`, for the banks whose `note` is not null."""
    return FiledNotes.conformed(banks.with_columns(topic=pl.lit(topic), message=note).drop_nulls("message"))


def summary_of(rows: pl.DataFrame, column: str, filers: int, code: str) -> str | None:
    """The message `code`, which counts the rows and quotes the first one's `column`; None if there are none."""
    if rows.is_empty():
        return None
    return message(code, count=len(rows), total=filers, bank=rows["bank_id"][0], why=rows[column][0])


def _assumptions(kinds: pl.DataFrame, layout: ReturnsLayout) -> pl.DataFrame:
    """A note for each bank on what had to be assumed of its loans."""
    has_kinds = any_kind(~IS_REMAINDER & (col("balance") > 0))
    has_rates = any_kind(col("rate").is_not_null())
    is_split = any_kind(
        col("balance").is_not_null() & (col("balance") > 0) & (col("balance") < 0.999 * col("total_loans"))
    )
    assumed = {
        message("returns.one_segment", segment=layout.segment_of("other")): ~has_kinds,
        message("returns.arrears_shared"): col("arrears_shared") & is_split,
        message("returns.interest_shared"): has_rates & ~col("by_kind") & is_split,
        message("returns.other_book"): (col("income_loans") / col("total_loans") - 1).abs() > 0.05,
        message("returns.no_interest"): ~has_rates,
        message("returns.losses_by_provisions"): col("loss_basis") == "provisions",
        message("returns.losses_by_reserves"): col("loss_basis") == "reserves",
        message("returns.no_losses"): col("loss_basis").is_null(),
        message("returns.losses_shared"): col("losses_shared") & is_split,
    }
    note = joined_by_row(*(pl.when(holds).then(pl.lit(each)) for each, holds in assumed.items()))
    banks = kinds.select(*FILING, "pool", message=note).filter(IS_REMAINDER)
    return notes_on(banks, "assumed", col("message"))


def _income_amendments(items: pl.DataFrame) -> list[pl.DataFrame]:
    not_restarted = items.filter("did_not_restart")
    too_short = items.filter(col("income_months").is_null())
    return [
        amendments(not_restarted, "not_restarted", message("returns.not_restarted"), "acquired_on"),
        amendments(too_short, "too_short", message("returns.restarted_lately"), "acquired_on"),
    ]


def results_of(
    items: pl.DataFrame,
    refused: pl.DataFrame,
    layout: ReturnsLayout,
    settings: ReadingSettings,
    file: str,
    summary: str,
) -> Reading:
    """The tables of a return, from the items of its accepted filings. The caller adds the files' accounts.

    `refused` has `bank_id, as_of, refusal`, and `summary` is the column of that name in `Filings`.
    """
    items = with_income_months(items, layout, settings).with_columns(total_arrears=total_arrears(layout))
    kinds = with_amounts(by_kind(items.filter(col("total_loans") > 0), layout), layout)
    kinds = with_losses(with_rates(kinds, layout, settings), layout, settings)
    figures, left_out = bank_figures(items, layout, settings)
    frames = {
        "exposures": exposures(kinds, layout),
        "banks": figures,
        "charge_offs": charge_offs(kinds, layout),
        "interest": interest_terms(kinds, layout),
    }
    tables = {kind: canonical(kind, frame) for kind, frame in frames.items()}
    accepted = [count_filings(kind, frame, FileProblems.no_rows()) for kind, frame in tables.items()]
    refusals = refused.select(*FILING, "refusal", kind=pl.lit("exposures"), rows_accepted=0, rows_rejected=1)
    filings = pl.concat(Filings.conformed(each) for each in [*accepted, refusals])
    filings = filings.with_columns(summary=pl.when(kind="exposures").then(pl.lit(summary)))
    amended = pl.concat([*adjustments(kinds), left_out, *_income_amendments(items)]).with_columns(
        file=pl.lit(file)
    )
    return Reading(
        [],
        tables | {"notes": _assumptions(kinds, layout)},
        filings,
        FileProblems.conformed(amended),
        layout.defaults,
    )
