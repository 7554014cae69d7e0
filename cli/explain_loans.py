"""The part of `explain` that says what each PD rests on."""

from datetime import date

import polars as pl

from ..warehouse.database import Database
from .output import Style, amount, percent, say, say_wrapped, show_table

_HIDDEN = {"reset": "were reset with no payment", "rolled_over": "were rolled over", "vanished": "vanished"}
_VERDICTS = {
    "too_low": "the PDs were too low",
    "too_high": "the PDs were too high",
    "consistent": "within chance",
}

col = pl.col


def _rows(database: Database, view: str, as_of: date, bank_id: str) -> pl.DataFrame:
    query = f"FROM {view} WHERE as_of = $as_of AND bank_id = $bank_id ORDER BY ALL"
    return database.frame(query, as_of=as_of, bank_id=bank_id)


def _show_measured(hazards: pl.DataFrame) -> None:
    columns: dict[str, tuple[str, Style]] = {
        "segment": ("Segment", str),
        "state": ("State", str),
        "pd": ("PD", percent),
        "system_pd": ("System's", percent),
        "assumed_pd": ("Assumed", percent),
        "observations": ("Own steps", amount),
        "own_weight": ("Rests on: bank", "{:.0%}".format),
        "on_system": ("system", "{:.0%}".format),
        "on_assumption": ("assumption", "{:.0%}".format),
    }
    rest = 1 - col("own_weight")
    hazards = hazards.with_columns(
        on_system=rest * col("system_weight"), on_assumption=rest * (1 - col("system_weight"))
    )
    show_table(
        hazards, columns, "\nWhat the PDs rest on: the steps that such loans took from filing to filing"
    )
    say_wrapped(
        "These set the level of a segment's hazard. The spreads only say which of its loans are the worse. "
        "A PD that the bank supplied stands, and a pool's is assumed."
    )
    for segment, lgd, weight in (
        hazards.filter(state="current").select("segment", "system_lgd", "lgd_weight").rows()
    ):
        if lgd is not None:
            say_wrapped(
                f"Write-offs in {segment} lost {lgd:.0%} after recoveries: {weight:.0%} of its LGD rests on that."
            )


def show_loan_history(database: Database, as_of: date, bank_id: str) -> None:
    """The measured PDs with their weights, how the last ones fared, and the arrears that were hidden."""
    hazards = _rows(database, "measured_hazards", as_of, bank_id)
    if len(hazards):
        _show_measured(hazards)
    segments = _rows(database, "segment_risk", as_of, bank_id)["segment"]
    if assumed := sorted(set(segments) - set(hazards["segment"])):
        which = f"The PDs of {', '.join(assumed)}" if len(hazards) else "Its PDs"
        say_wrapped(
            f"{which} are assumed from the above, or supplied: measuring them takes two filings of single loans."
        )
    for row in _rows(database, "observed_defaults", as_of, bank_id).iter_rows(named=True):
        say(
            f"Defaults in {row['segment']} since {row['previous_as_of']}: {row['observed_defaults']:,}, against "
            f"{row['expected_defaults']:,.1f} foretold; {_VERDICTS[row['verdict']]}."
        )
    for row in _rows(database, "hidden_arrears", as_of, bank_id).iter_rows(named=True):
        say_wrapped(
            f"Late loans of {amount(row['balance'])} in {row['segment']} {_HIDDEN[row['kind']]}. At their true "
            f"age of arrears they have an expected loss of {amount(row['expected_loss'])}."
        )
