"""`explain`: from a bank's filing to its rank."""

from typing import Annotated

import polars as pl
import typer

from ..reports.language import Language
from ..reports.movement import movement
from ..reports.results import CUSHION_TERMS, Results, Row
from ..warehouse.query import chosen_bank, chosen_period
from ..warehouse.workspace import Workspace
from .options import HERE, Format, FormatOption, PeriodOption, WorkspaceOption
from .output import Style, amount, chance, percent, say, show, show_table

_CAUSES = {
    "volume": "Size of the performing book",
    "own_risk": "Its own rates and LGDs",
    "calibration": "The system's loss rates",
    "defaults": "Loans in default",
    "equity": "Equity",
}
_SEGMENT: dict[str, tuple[str, Style]] = {"segment": ("Segment", str)}

col = pl.col


def _with_total(rows: pl.DataFrame, label: str, *summed: str) -> pl.DataFrame:
    total = rows.select(
        pl.lit("Total").alias(label),
        *(pl.when(col(name).count() > 0).then(col(name).sum()) for name in summed),
    )
    return pl.concat([rows, total], how="diagonal_relaxed")


def _loans(results: Results, bank: Row, segments: pl.DataFrame) -> None:
    say("\n1. The filing", "bold")
    for file, accepted, rejected in (
        results["bank_filings"].select("file", "rows_accepted", "rows_rejected").rows()
    ):
        say(f"{file}: {accepted:,} rows accepted, {rejected:,} rejected")
    for message in results["notes"]["message"]:
        say(f"Note: {message}")
    balances = {
        "balance": "Balance",
        "defaulted_balance": "In default",
        "early_arrears": "Late",
        "imputed_balance": "Imputed",
    }
    show_table(
        _with_total(segments, "segment", *balances),
        _SEGMENT | {name: (heading, amount) for name, heading in balances.items()},
    )
    columns = _SEGMENT | {
        "rate": ("Rate", percent),
        "spread": ("Spread", percent),
        "implied_hazard": ("Implied", percent),
    }
    columns |= {
        "scale": ("Scale", "{:.3f}".format),
        "source": ("Scaled to", str),
        "hazard": ("Hazard", percent),
    }
    show_table(segments, columns, "\n2. Hazards: spread over LGD, scaled to the system's losses")
    if bank["below_curve_share"] >= 5e-5:
        say(
            f"{percent(bank['below_curve_share'])} of the balance yields no more than the curve, "
            "and takes the segment's hazard."
        )
    losses = {
        "performing_loss": "On performing",
        "defaulted_loss": "On defaulted",
        "expected_loss": "Expected loss",
    }
    columns = (
        _SEGMENT
        | {"pd": ("PD", percent), "lgd": ("LGD", percent)}
        | {name: (heading, amount) for name, heading in losses.items()}
    )
    show_table(
        _with_total(segments, "segment", *losses),
        columns,
        "\n3. Losses: balance × PD × LGD, with a PD of 1 in default",
    )


def _rank(results: Results, bank: Row) -> None:
    equity = bank["ranking_equity"]
    say("\n4. Equity and rank", "bold")
    if equity != bank["equity"]:
        say(
            f"Equity is {amount(bank['equity'])} as reported, "
            f"and {amount(equity)} without unrealised gains and losses on bonds."
        )
    if bank["el_to_equity"] is None:
        say(f"Equity of {amount(equity)} is zero or less, which ranks worst.")
    else:
        say(
            f"{amount(bank['expected_loss'])} / {amount(equity)} = {percent(bank['el_to_equity'])} of equity. "
            f"The paper's ratio is {percent(bank['implied_loss_to_equity'])}."
        )
    if bank["net_el_to_equity"] is not None:
        say(f"Net of reserves of {amount(bank['reserves'])} it is {percent(bank['net_el_to_equity'])}.")
    was = f", from {bank['previous_rank']:,} at {results.previous}" if bank["previous_rank"] else ""
    say(f"Rank {bank['rank']:,} of {results.ranked:,}{was}.")


def _failure(results: Results, bank: Row) -> None:
    premium, words = results["premiums"].row(0, named=True), Language("en")
    terms = [(words(name), sign * premium[name] + 0) for name, sign in CUSHION_TERMS.items()]
    show_table(
        pl.DataFrame([*terms, (words("cushion"), premium["cushion"])], ["term", "amount"], orient="row"),
        {"term": ("Term", str), "amount": ("Amount", amount)},
        "\n5. Failure",
    )
    say(
        f"Against new losses of {amount(bank['expected_loss'] - bank['defaulted_loss'])} in a normal year, "
        f"its chance of failing within one is {chance(bank['failure_probability'])}."
    )


def explain(
    bank: Annotated[str, typer.Argument(help="A bank's id, or part of its name.")],
    workspace: WorkspaceOption = HERE,
    as_of: PeriodOption = None,
    form: FormatOption = Format.table,
) -> None:
    """Lead from a bank's filing to its rank, and say what moved it."""
    with Workspace(workspace.resolve()).reading() as database:
        period = chosen_period(database, as_of)
        bank = chosen_bank(database, period, bank)
        results = Results(database, period, bank)
        for name, reason in results["unranked_banks"].select("bank_name", "reason").rows():
            if form == Format.table:
                say(f"{name} ({bank}) is not ranked at {period}: {reason}.")
            else:
                show(results["unranked_banks"], form)
            return
        row = results.banks.row(0, named=True)
        segments = results["segment_risk"].join(
            results["calibration"].select("segment", "scale", "source"), on="segment"
        )
        segments = segments.sort("balance", "segment", descending=True)
        causes = pl.DataFrame(
            movement(results, bank),
            {"name": pl.String, "loss": pl.Float64, "ratio": pl.Float64},
            orient="row",
        )
        if form != Format.table:
            changes = {f"change_from_{name}": ratio for name, _, ratio in causes.rows()}
            nested = {"segments": segments.drop("as_of", "bank_id", "run_id").to_dicts()}
            show(pl.DataFrame([row | changes | nested]), form)
            return
        say(f"{row['bank_name']} ({bank}) at {period}, in {results.period['currency']}", "bold")
        _loans(results, row, segments)
        _rank(results, row)
        _failure(results, row)
        if len(causes):
            columns: dict[str, tuple[str, Style]] = {
                "name": ("Cause", lambda name: _CAUSES.get(name) or name)
            }
            columns |= {
                "loss": ("Expected loss", "{:+,.0f}".format),
                "ratio": ("Points of the ratio", lambda ratio: f"{ratio * 100:+,.2f}"),
            }
            show_table(
                _with_total(causes, "name", "loss", "ratio"),
                columns,
                f"\n6. What moved since {results.previous}",
            )
        if row["warnings"]:
            say("\nWarnings", "bold")
        for severity, message in (
            results["warnings"].sort("severity", descending=True).select("severity", "message").rows()
        ):
            say(f"{severity}: {message}", "red" if severity == "severe" else "")
