"""What `run --dry-run` prints."""

import polars as pl

from .options import Format
from .output import Style, amount, count, note, say, show, show_table

_SHOWN = 20
_COLUMNS: dict[str, tuple[str, Style]] = {
    "bank_id": ("Id", str),
    "bank_name": ("Bank", str),
    "status_before": ("Status", str),
    "status_after": ("Would be", str),
    "category_before": ("Band", str),
    "category_after": ("Would be", str),
    "premium_before": ("Premium", amount),
    "premium_after": ("Would be", amount),
}


def _show_period(moves: pl.DataFrame) -> None:
    statuses, bands, premiums = (
        moves[f"{figure}_before"].ne_missing(moves[f"{figure}_after"]).sum()
        for figure in ("status", "category", "premium")
    )
    against = (
        "is new. Against the period before"
        if moves["cause"][0] == "new"
        else "would be restated. Against today"
    )
    title = (
        f"\n{moves['as_of'][0]} {against}, banks with another status: {statuses:,}; band: {bands:,}; "
        f"premium: {premiums:,}."
    )
    show_table(moves.head(_SHOWN), _COLUMNS, title)
    if len(moves) > _SHOWN:
        say(f"... and {len(moves) - _SHOWN:,} more: --format csv lists them all.")


def show_moves(moves: pl.DataFrame, periods: int, form: Format) -> None:
    """Print the banks that a run would give another status, band or premium, period by period."""
    if form != Format.table:
        show(moves, form)
    elif moves.is_empty():
        say("No bank would change status, band or premium.")
    else:
        for of_period in moves.partition_by("as_of"):
            _show_period(of_period)
    note(f"A dry run: it computed {count(periods, 'period')}, and published nothing.")
