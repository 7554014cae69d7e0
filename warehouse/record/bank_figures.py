"""One row of figures for each bank, from all the files that give some.

A supplement is a banks file with no equity column. It adds figures to the bank that another file gives.
"""

import json
from datetime import date
from typing import NamedTuple

import polars as pl

from ...schemas.filed import BankFigures
from ...schemas.inputs.banks import REGULATORY_FIGURES
from ...schemas.messages import message

# Columns that say something about another figure, and so come from the file that gave it.
_BASES = {"insured_deposits": "insured_basis", "uninsured_deposits": "uninsured_basis"}
_FOLLOWERS = {"as_of": "equity", "core_equity": "equity"} | {basis: of for of, basis in _BASES.items()}
_MERGED_APART = ("bank_id", "capital_as_of", "further_figures", *_FOLLOWERS)
_FIGURES = [name for name in BankFigures.fields() if name not in _MERGED_APART]
_ROUNDING = 1e-9
_BANKS_NAMED = 5

col = pl.col


class MergedBanks(NamedTuple):
    """A period's bank figures, and the notes on how they were put together."""

    figures: pl.DataFrame
    notes: pl.DataFrame


def _in_force(filed: pl.DataFrame) -> pl.DataFrame:
    """Each bank's latest whole filings and the supplements that are no older, the strongest first."""
    latest = col("as_of").filter(~col("is_supplement")).max().over("bank_id")
    return filed.filter(col("as_of") >= latest).sort(
        "bank_id", "is_supplement", "as_of", "place", descending=[False, True, True, False]
    )


def _with_corrections(rows: pl.DataFrame) -> pl.DataFrame:
    """`corrected` marks a whole filing that a later one repeats column for column, and so replaces."""
    whole = rows.filter(~col("is_supplement")).select("bank_id", "place", "as_of", "columns")
    pairs = whole.join(whole, on="bank_id", suffix="_later").filter(col("place_later") < col("place"))
    both_returns = col("columns").is_null() & col("columns_later").is_null()
    repeated = col("columns").list.set_difference("columns_later").list.len() == 0
    replaced = pairs.filter(both_returns | repeated).select("bank_id", "as_of", "place", corrected=True)
    marked = rows.join(replaced.unique(), on=["bank_id", "as_of", "place"], how="left", maintain_order="left")
    return marked.with_columns(col("corrected").fill_null(False))


def _is_estimate(figure: str) -> pl.Expr:
    return col(_BASES[figure]).fill_null("filed") != "filed" if figure in _BASES else pl.lit(False)


def _taken(figure: str) -> pl.Expr:
    """Which of a bank's rows gives a figure: the first that has it, and an estimate only as a last resort."""
    given = col(figure).is_not_null() & ~col("corrected")
    first_filed = (given & ~_is_estimate(figure)).arg_true().first()
    return pl.coalesce(first_filed, given.arg_true().first())


def _further_figures(texts: list[str]) -> str | None:
    """Several files' further figures as one JSON object. Of two under one header, the first is taken."""
    if len(texts) < 2:
        return next(iter(texts), None)
    figures = {header: value for text in texts[::-1] for header, value in json.loads(text).items()}
    return json.dumps(figures, sort_keys=True, ensure_ascii=False, separators=(",", ":"))


def _merged(rows: pl.DataFrame) -> pl.DataFrame:
    whole = ~col("is_supplement")
    of_equity = pl.coalesce(_taken("equity"), whole.arg_true().first())
    taken = {figure: _taken(figure) for figure in _FIGURES} | {"equity": of_equity}
    of_capital = pl.coalesce(taken[figure] for figure in REGULATORY_FIGURES)
    banks = rows.group_by("bank_id", maintain_order=True).agg(
        *(col(figure).get(row) for figure, row in taken.items()),
        *(col(name).get(taken[figure]) for name, figure in _FOLLOWERS.items()),
        capital_as_of=pl.coalesce("capital_as_of", "as_of").get(of_capital),
        further_figures=col("further_figures").filter(~col("corrected")).drop_nulls(),
        file=col("file").get(of_equity),
        filed_apart=col("columns").is_not_null().get(of_equity),
        is_correction=col("digest").filter(whole).n_unique() > 1,
    )
    # Unless a return says otherwise, equity includes the unrealised gains, whichever file gives them.
    without_gains = col("equity") - col("unrealised_gains")
    further = pl.Series(map(_further_figures, banks["further_figures"].to_list()), dtype=pl.String)
    return banks.with_columns(core_equity=pl.coalesce("core_equity", without_gains), further_figures=further)


def _amount(value: float) -> str:
    return f"{value:,.2f}".removesuffix(".00")


def _disagreements(rows: pl.DataFrame) -> list[tuple[str | None, str, str]]:
    """A note for each value that gave way to another of the same date. An estimate may do so unremarked."""
    contested = rows.filter(col("bank_id").is_duplicated())
    notes: list[tuple[str | None, str, str]] = []
    for figure in (name for name in _FIGURES if BankFigures.fields()[name].meaning.unit):
        taken = {
            f"{name}_taken": col(name).get(_taken(figure)).over("bank_id")
            for name in ("file", "as_of", figure)
        }
        differs = (col(figure) - col(f"{figure}_taken")).abs() > _ROUNDING * col(figure).abs()
        others = contested.with_columns(**taken).filter(
            differs & ~_is_estimate(figure) & (col("as_of") == col("as_of_taken"))
        )
        for bank, file, value, file_taken, value_taken in others.select(
            "bank_id", "file", figure, "file_taken", f"{figure}_taken"
        ).rows():
            text = message(
                "disagreement",
                figure=figure,
                value=_amount(value),
                file=file,
                taken=_amount(value_taken),
                file_taken=file_taken,
            )
            notes.append((bank, "disagreement", text))
    return notes


def _unmatched(filed: pl.DataFrame, rows: pl.DataFrame, as_of: date) -> list[tuple[str | None, str, str]]:
    """A note for each supplement of the period that has banks which no other file gives."""
    alone = filed.filter(as_of=as_of).join(rows, on="bank_id", how="anti")
    notes: list[tuple[str | None, str, str]] = []
    for file, banks in alone.group_by("file").agg(col("bank_id").sort()).sort("file").rows():
        code = "these_banks_and_others" if len(banks) > _BANKS_NAMED else "these_banks"
        named = message(code, banks=", ".join(banks[:_BANKS_NAMED]))
        notes.append(
            (None, "supplement", message("lone_supplement", file=file, count=len(banks), banks=named))
        )
    return notes


def merge_banks(filed: pl.DataFrame, as_of: date) -> MergedBanks:
    """The figures that hold at a date, from rows of `ledger.banks` with their `file`, `digest` and `place`.

    `place` is 1 for the file of a bank and date that was modified last. Figure by figure, a filed
    value wins over an estimate, then a supplement over a whole filing, then the later file.
    """
    filed = filed.with_columns(columns=col("columns_given").str.split(","))
    filed = filed.with_columns(is_supplement=~col("columns").list.contains("equity").fill_null(True))
    rows = _with_corrections(_in_force(filed))
    notes = _disagreements(rows) + _unmatched(filed, rows, as_of)
    schema = dict.fromkeys(("bank_id", "topic", "message"), pl.String)
    return MergedBanks(_merged(rows), pl.DataFrame(notes, schema, orient="row"))
