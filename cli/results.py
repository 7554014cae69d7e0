"""`rank` and `sql`: reading the published results."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Annotated

import polars as pl
import typer

from ..risk.monitoring.summary import has_material_bond_gains
from ..warehouse.clients.query import chosen_period, run_query
from ..warehouse.database import Database
from ..warehouse.record.changes import restated_periods
from ..warehouse.record.earlier import go_back, published_at
from ..warehouse.workspace import Workspace
from .options import HERE, Format, FormatOption, PeriodOption, RunOption, WorkspaceOption
from .output import LEAST_PERCENT, Style, count, note, percent, probability, short_amount, show

_SHOWN = 20


@contextmanager
def results_of_run(workspace: Workspace, run_id: int | None) -> Iterator[Database]:
    """The results that stand, or those that stood when a run had published."""
    with workspace.reading() as database:
        if run_id is not None:
            note(f"As published by run {run_id}, on {published_at(database, run_id):%Y-%m-%d at %H:%M} UTC.")
            if later := restated_periods(database, run_id + 1)["as_of"].n_unique():
                note(f"Later runs restated {count(later, 'period')}: see the view restatements.", "yellow")
            go_back(database, run_id)
        yield database


def _loss_to_equity(ratio: float) -> str:
    return "no equity" if ratio == float("inf") else percent(ratio)


def _ranking_columns(shown: pl.DataFrame) -> dict[str, tuple[str, Style]]:
    """The table's columns, less those in which no bank has anything to show."""
    columns: dict[str, tuple[str, Style]] = {
        "rank": ("Rank", str),
        "previous_rank": ("Was", str),
        "bank_id": ("Id", str),
        "bank_name": ("Bank", str),
        "total_loans": ("Loans", short_amount),
        "ranking_equity": ("Equity", short_amount),
        "el_to_equity": ("Loss/equity", _loss_to_equity),
        "implied_loss_to_equity": ("Paper's", percent),
        "failure_probability": ("Failure", probability),
        "imputed_share": ("Imputed", percent),
        "rejected_share": ("Rejected", percent),
    }
    for name in ("previous_rank", "failure_probability", "imputed_share", "rejected_share"):
        least = LEAST_PERCENT if name.endswith("share") else 0
        if not (shown[name] >= least).any():
            del columns[name]
    return columns


def show_ranking(database: Database, as_of: date, form: Format, top: int | None) -> None:
    """Print the `top` riskiest banks. Without it, a table has the first twenty, and programs get all."""
    ranking = database.frame(
        """SELECT r.*, p.failure_probability FROM bank_rankings AS r LEFT JOIN premiums AS p USING (as_of, bank_id)
        WHERE as_of = $as_of ORDER BY rank""",
        as_of=as_of,
    )
    if form != Format.table:
        show(ranking.head(top or len(ranking)), form)
        return
    shown = ranking.head(top or _SHOWN).with_columns(pl.col("el_to_equity").fill_null(float("inf")))
    currency = database.value("SELECT currency FROM periods WHERE as_of = $as_of", as_of=as_of)
    if len(ranking):
        title = f"The riskiest {len(shown):,} of {count(len(ranking), 'bank')} at {as_of}, in {currency}"
        show(shown, form, _ranking_columns(shown), title)
    bonds = len(shown.filter(has_material_bond_gains()))
    if bonds:
        note(
            f"Equity leaves out unrealised gains and losses on bonds; for {bonds} of these they are over 10% of it."
        )


def note_unranked(database: Database, as_of: date) -> None:
    """Name the largest lenders that have no rank, with the reason, and count the others."""
    unranked = database.frame(
        "FROM unranked_banks WHERE as_of = $as_of ORDER BY total_loans DESC, bank_id", as_of=as_of
    )
    lenders = unranked.filter(~pl.col("cause").is_in(["no_loans", "no_curve"]))
    for bank, name, reason in lenders.select("bank_id", "bank_name", "reason").head(8).rows():
        note(f"Unranked at {as_of}: {bank if name == bank else f'{name} ({bank})'}: {reason}", "yellow")
    if (others := len(unranked) - min(len(lenders), 8)) > 0:
        idle = len(unranked.filter(cause="no_loans"))
        note(
            f"{count(others, 'further bank')} unranked at {as_of}, {idle:,} for having no loans: "
            "see the view unranked_banks."
        )


def note_later_filings(database: Database, as_of: date) -> None:
    """Say so if the latest period that has a ranking is not the latest that has filings."""
    if (last := database.value("SELECT max(as_of) FROM periods")) > as_of:
        note(f"There are filings for {last} too, but no bank is ranked: see --as-of {last}", "yellow")


def rank(
    workspace: WorkspaceOption = HERE,
    as_of: PeriodOption = None,
    top: Annotated[
        int | None, typer.Option(min=1, help=f"How many banks. Default: {_SHOWN} in a table, else all.")
    ] = None,
    run: RunOption = None,
    form: FormatOption = Format.table,
) -> None:
    """Print the ranking, riskiest first."""
    with results_of_run(Workspace(workspace.resolve()), run) as database:
        period = chosen_period(database, as_of)
        show_ranking(database, period, form, top)
        note_unranked(database, period)
        if as_of is None:
            note_later_filings(database, period)


def sql(
    query: Annotated[
        str, typer.Argument(help="One read-only query, over the views or the loan-level view `loans`.")
    ],
    workspace: WorkspaceOption = HERE,
    form: FormatOption = Format.table,
) -> None:
    """Query the results."""
    show(run_query(Workspace(workspace.resolve()), query), form)
