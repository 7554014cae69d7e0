"""From the items of the filings that stand to the tables that a reader yields."""

import polars as pl

from ....schemas.filed import FiledNotes, FileProblems, Filings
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


def notes_on(banks: pl.DataFrame, topic: str, message: pl.Expr) -> pl.DataFrame:
    """A note for each row whose message is not null."""
    return FiledNotes.conformed(
        banks.with_columns(topic=pl.lit(topic), message=message).drop_nulls("message")
    )


def summed_up(rows: pl.DataFrame, message: str, filers: int, what: str) -> list[str]:
    """How many filings have such a `message`, with the first as an example; nothing if none has."""
    if rows.is_empty():
        return []
    return [f"{len(rows)} of {filers} filings {what}, such as {rows['bank_id'][0]}: {rows[message][0]}"]


def _assumptions(kinds: pl.DataFrame, layout: ReturnsLayout) -> pl.DataFrame:
    """A note for each bank on what had to be assumed of its loans."""
    has_kinds = any_kind(~IS_REMAINDER & (col("balance") > 0))
    has_rates = any_kind(col("rate").is_not_null())
    is_split = any_kind(
        col("balance").is_not_null() & (col("balance") > 0) & (col("balance") < 0.999 * col("total_loans"))
    )
    assumed = {
        f"all its loans count as {layout.segment_of('other')}": ~has_kinds,
        "its arrears are shared among kinds of loan by balance": col("arrears_shared") & is_split,
        "its interest is shared among kinds of loan": has_rates & ~col("by_kind") & is_split,
        "it gives no usable interest, so its loans take their segment's hazard": ~has_rates,
        "its provisions stand for its charge-offs": col("loss_basis") == "provisions",
        "its reserves stand for its charge-offs": col("loss_basis") == "reserves",
        "it gives nothing on its losses": col("loss_basis").is_null(),
        "its losses are shared among kinds of loan": col("losses_shared") & is_split,
    }
    sentences = pl.concat_list(pl.when(holds).then(pl.lit(words)) for words, holds in assumed.items())
    message = sentences.list.drop_nulls().list.join("; ").replace("", None)
    banks = kinds.select(*FILING, "pool", message=message).filter(IS_REMAINDER)
    return notes_on(banks, "assumed", col("message"))


def _income_amendments(items: pl.DataFrame) -> pl.DataFrame:
    unrestarted = amendments(
        items.filter("did_not_restart"),
        "not_restarted",
        "the bank was acquired, but nothing shows that its income started anew; it is taken as the whole year's",
        "acquired_on",
    )
    too_short = amendments(
        items.filter(col("income_months").is_null()),
        "too_short",
        "its income started anew too few days ago to be put at a yearly rate; it is left out",
        "acquired_on",
    )
    return pl.concat([unrestarted, too_short])


def results_of(
    items: pl.DataFrame,
    refused: pl.DataFrame,
    layout: ReturnsLayout,
    settings: ReadingSettings,
    file: str,
    summary: str,
) -> Reading:
    """A reading with no accounts. `refused` has `bank_id, as_of, refusal`, and `summary` is that of `Filings`."""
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
    amended = pl.concat([adjustments(kinds), left_out, _income_amendments(items)]).with_columns(
        file=pl.lit(file)
    )
    return Reading(
        [],
        tables | {"notes": _assumptions(kinds, layout)},
        filings,
        FileProblems.conformed(amended),
        layout.defaults,
    )
