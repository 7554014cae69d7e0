"""Keeping a workspace to one way of numbering its banks.

Two regulators' files may know the same banks by different ids, and different banks by the same id.
The insurer's certificate, which both give, shows it.
"""

from dataclasses import replace

import polars as pl

from ...readers.tables.reading import Reading
from ...schemas.messages import message
from .intake import Outcome

col = pl.col


def _keys(outcome: Outcome) -> pl.DataFrame | None:
    if outcome.reading is None or "banks" not in outcome.reading.tables:
        return None
    keys = outcome.reading.tables["banks"].filter(col("certificate") != "0").select("bank_id", "certificate")
    return (
        keys.unique(maintain_order=True).with_columns(file=pl.lit(outcome.arrival.source.name))
        if len(keys)
        else None
    )


def _clash(keys: pl.DataFrame, known: pl.DataFrame) -> str | None:
    """Why the file cannot stand beside those known: most of the banks that they share are keyed otherwise."""
    agreeing = len(keys.join(known, on=["bank_id", "certificate"], how="semi"))
    keys = keys.join(known, on=["bank_id", "certificate"], how="anti", maintain_order="left")
    renamed = keys.join(known, on="certificate", suffix="_known", maintain_order="left_right")
    reused = keys.join(known, on="bank_id", suffix="_known", maintain_order="left_right")
    if pl.concat([renamed["bank_id"], reused["bank_id"]]).n_unique() <= agreeing:
        return None
    if len(renamed):
        bank = renamed.row(0, named=True)
        example = message("bank_renumbered", bank=bank["bank_id"], other=bank["bank_id_known"])
    else:
        bank = reused.row(0, named=True)
        example = message("id_reused", bank=bank["bank_id"])
    return message("other_numbering", file=bank["file_known"], example=example)


def _refused(outcome: Outcome, cause: str) -> Outcome:
    """With no hash of its content, so that every run tries it again."""
    assert outcome.reading is not None
    accounts = [
        replace(
            each,
            status="refused",
            rows_loaded=0,
            rows_rejected=each.rows_loaded + each.rows_rejected,
            message=cause,
        )
        for each in outcome.reading.accounts
    ]
    return Outcome(outcome.arrival, "", Reading(accounts))


def with_one_key(outcomes: list[Outcome], known: pl.DataFrame) -> list[Outcome]:
    """The outcomes, with a refusal for each that is keyed otherwise than the ledger's banks or an earlier one's.

    `known` has `bank_id, certificate, file`. Files whose ids are the certificates themselves are judged last.
    """
    keyed = {at: keys for at, outcome in enumerate(outcomes) if (keys := _keys(outcome)) is not None}
    outcomes = list(outcomes)
    for at in sorted(keyed, key=lambda at: (keyed[at]["bank_id"] == keyed[at]["certificate"]).all()):
        if cause := _clash(keyed[at], known.filter(col("file") != outcomes[at].arrival.source.name)):
            outcomes[at] = _refused(outcomes[at], cause)
        else:
            known = pl.concat([known, keyed[at]])
    return outcomes
