"""`explain`: from a bank's filing to its rank and its chance of failing."""

from typing import Annotated

import polars as pl
import typer

from ..reports.content.settings_used import settings_used
from ..reports.content.trace import Line, bridge, buffer_lines, equity_lines, funding_lines
from ..reports.content.trace_words import (
    assumed_sentence,
    combined_notes,
    combined_sentence,
    contribution_sentences,
    exact_probability,
    run_sentence,
    tariff_sentences,
    three_year_sentences,
    trend_sentences,
)
from ..reports.results import Results, Row
from ..reports.words.language import Language
from ..tasks.on_demand.movement import bank_movement
from ..warehouse.clients.query import chosen_bank, chosen_period
from ..warehouse.workspace import Workspace
from .explain_capital import show_capital
from .explain_loans import show_loan_history
from .options import HERE, Format, FormatOption, PeriodOption, RunOption, WorkspaceOption
from .output import (
    LEAST_PERCENT,
    Style,
    amount,
    note,
    percent,
    probability,
    say,
    say_wrapped,
    show,
    show_table,
)
from .results import results_of_run
from .watchlist import by_the_model, no_watchlist

_WORDS = Language("en")
_SEGMENT: dict[str, tuple[str, Style]] = {"segment": ("Segment", str)}

col = pl.col


def _with_total(rows: pl.DataFrame, label: str, *summed: str) -> pl.DataFrame:
    total = rows.select(
        pl.lit("Total").alias(label),
        *(pl.when(col(name).count() > 0).then(col(name).sum()) for name in summed),
    )
    return pl.concat([rows, total], how="diagonal_relaxed")


def _show_status(results: Results) -> None:
    if results.predates_watchlist:
        say_wrapped(f"{no_watchlist(results.as_of)}.", style="yellow")
        return
    listing = results.watchlist.row(0, named=True)
    say_wrapped(
        f"Position {listing['position']:,} of {results.ranked:,}, status {listing['status']}{by_the_model(listing)}: "
        f"its chance of failing within a year is {probability(listing['failure_probability'])}."
    )
    for reason in results.reasons.get(listing["bank_id"], []):
        if reason["reason"] != "decision":
            say_wrapped(reason["sentence"], "  - ")
    for sentence in three_year_sentences(listing, results["vulnerability_reasons"].to_dicts(), _WORDS):
        say_wrapped(sentence)


def _show_decisions(results: Results) -> None:
    for decision in results["period_decisions"].sort("from", "message")["message"]:
        say_wrapped(decision, "Decision: ")


def _show_bridge(results: Results) -> None:
    if results.predates_watchlist:
        return
    moved = bridge(results["failure_contributions"].to_dicts(), results.watchlist["failure_probability"][0])
    if moved is None:
        return
    rows = [
        (f"At {results.previous}", f"{moved.before * 100:.4f}"),
        *((_WORDS.message(cause), f"{change * 100:+.4f}") for cause, change in moved.causes),
        (f"= At {results.as_of}", f"{moved.now * 100:.4f}"),
    ]
    steps = pl.DataFrame(rows, ["cause", "points"], orient="row")
    columns: dict[str, tuple[str, Style]] = {"cause": ("Cause", str), "points": ("Percent", "{:>8}".format)}
    show_table(steps, columns, "\nWhy its chance of failing moved")
    say()


def _show_filing(results: Results, segments: pl.DataFrame) -> None:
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


def _show_hazards(bank: Row, segments: pl.DataFrame) -> None:
    columns: dict[str, tuple[str, Style]] = {
        **_SEGMENT,
        "rate": ("Rate", percent),
        "spread": ("Spread", percent),
        "implied_hazard": ("Implied", percent),
        "scale": ("Scale", "{:.3f}".format),
        "source": ("Scaled to", str),
        "target_loss_rate": ("System loses", percent),
        "own_loss_rate": ("Bank lost", percent),
        "hazard": ("Hazard", percent),
    }
    segments = segments.with_columns(own_loss_rate=pl.col("last_charge_offs") / pl.col("balance"))
    show_table(
        segments, columns, "\n2. Hazards: the system's losses, the spread, the bank's own losses and arrears"
    )
    if bank["below_curve_share"] >= LEAST_PERCENT:
        say(
            f"{percent(bank['below_curve_share'])} of the balance yields no more than the curve that it was "
            "priced on, so its spread adds nothing."
        )


def _show_losses(segments: pl.DataFrame) -> None:
    losses = {
        "performing_loss": "On performing",
        "defaulted_loss": "On defaulted",
        "expected_loss": "Expected loss",
        "expected_charge_offs": "Next year's charge-offs",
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
    say("Expected loss is a stock, with all the loss on loans in default. Charge-offs are the year's flow.")


def _show_rank(results: Results, bank: Row) -> None:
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


def _show_sum(lines: list[Line], title: str = "") -> None:
    """In whole units. Where those do not add up to a total, the difference gets a line."""
    rows = []
    so_far = 0
    for line in lines:
        whole = round(line.amount)
        if line.is_total and whole != so_far:
            rows.append(("Rounding", float(whole - so_far)))
        rows.append((f"= {_WORDS(line.name)}" if line.is_total else _WORDS(line.name), float(whole)))
        so_far = whole if line.is_total else so_far + whole
    terms = pl.DataFrame(rows, ["term", "amount"], orient="row")
    show_table(terms, {"term": ("Term", str), "amount": ("Amount", amount)}, title)


def _show_credit(results: Results, bank: Row) -> None:
    if not (lines := buffer_lines(results["premiums"].row(0, named=True))):
        return
    _show_sum(lines, "\n5. Failure by credit losses")
    if results.predates_watchlist or results.watchlist["credit_probability"][0] is None:
        outcome = f"its chance of failing within one is {probability(bank['failure_probability'])}"
    else:
        credit = exact_probability(results.watchlist["credit_probability"][0], _WORDS)
        outcome = f"the chance that they close it within one is {credit}"
        if results.settings.get("model_files", {}).get("failure.model", {}).get("one_year"):
            structural = exact_probability(results["failure_ratios"]["structural_probability"][0], _WORDS)
            outcome += f" by the model {results.settings['failure']['model']}, and {structural} by the structural one"
    new_losses = amount(bank["expected_loss"] - bank["defaulted_loss"] - (bank["arrears_loss"] or 0))
    say_wrapped(f"Against new losses of {new_losses} in a normal year, {outcome}.")
    for trend in results["bank_trends"].to_dicts():
        for sentence in trend_sentences(trend, _WORDS):
            say_wrapped(sentence)


def _show_run(results: Results, bank: Row) -> None:
    if results.watchlist["run_probability"][0] is None:
        return
    market = results["market_solvency"].row(0, named=True)
    _show_sum(equity_lines(bank, market), "\n6. Failure by a run")
    say()
    _show_sum(funding_lines(market))
    say_wrapped(run_sentence(market, _WORDS))
    say_wrapped(assumed_sentence(market, _WORDS))
    say_wrapped(_WORDS("run_caveat"))


def _show_all_ways(results: Results) -> None:
    listing = results.watchlist.row(0, named=True)
    say("\n7. The chance of failing", "bold")
    contributions = results["failure_contributions"].to_dicts()
    for sentence in combined_notes(listing, contributions, _WORDS):
        say_wrapped(sentence)
    say_wrapped(combined_sentence(listing, contributions, _WORDS))
    for sentence in contribution_sentences(contributions, _WORDS):
        say_wrapped(sentence, "  - ")
    if listing["expected_cost"] is not None:
        say_wrapped(f"The fund's expected loss on it is {amount(listing['expected_cost'])}.")


def _show_premium(results: Results) -> None:
    premium = results["premiums"].row(0, named=True)
    if premium["risk_category"] is None:
        return
    say("\n8. The premium", "bold")
    assessed = premium["assessment_base"] or premium["insured_deposits"]
    if assessed is not None and premium["risk_based_rate"] is not None:
        kind = results.settings["premiums"].get("base", "insured_deposits").replace("_", " ")
        base = f"{premium['risk_based_rate']:.4%} of {kind} of {amount(assessed)}"
        flat = amount(premium["flat_premium"])
        say_wrapped(
            f"It pays {amount(premium['risk_based_premium'])} a year, {base}; the flat fee is {flat}."
        )
    say_wrapped(tariff_sentences(premium, results.settings, _WORDS))


def _show_movement(results: Results, causes: pl.DataFrame) -> None:
    if causes.is_empty():
        return
    columns: dict[str, tuple[str, Style]] = {
        "name": ("Cause", lambda name: _WORDS.name("causes", name)),
        "loss": ("Expected loss", "{:+,.0f}".format),
        "ratio": ("Points of the ratio", lambda ratio: f"{ratio * 100:+,.2f}"),
    }
    show_table(
        _with_total(causes, "name", "loss", "ratio"), columns, f"\nWhat moved since {results.previous}"
    )


def _show_warnings(results: Results) -> None:
    warnings = results["warnings"].sort("severity", descending=True)
    if len(warnings):
        say("\nWarnings", "bold")
    for severity, message in warnings.select("severity", "message").rows():
        say(f"{severity}: {message}", "red" if severity == "severe" else "")


def _with_status(row: pl.DataFrame, results: Results) -> pl.DataFrame:
    """The row, and after it the further columns of the watch list, of the bank at market prices and of its trends."""
    for view in ("watchlist", "market_solvency", "bank_trends"):
        further = [name for name in results[view].columns if name not in row.columns]
        row = row.join(results[view].select("bank_id", *further), on="bank_id", how="left")
    return row


def _explain_ranked(results: Results, form: Format) -> None:
    bank = results.banks.row(0, named=True)
    scales = results["calibration"].select("segment", "scale", "source", "target_loss_rate")
    segments = results["segment_risk"].join(scales, on="segment").sort("balance", "segment", descending=True)
    causes = bank_movement(results, bank["bank_id"])
    if form != Format.table:
        changes = {f"change_from_{name}": ratio for name, ratio in causes.select("name", "ratio").rows()}
        nested = {"segments": segments.drop("as_of", "bank_id", "run_id").to_dicts()}
        show(_with_status(pl.DataFrame([bank | changes | nested]).drop("status"), results), form)
        if results.predates_watchlist:
            note(no_watchlist(results.as_of), "yellow")
        return
    say(
        f"{bank['bank_name']} ({bank['bank_id']}) at {results.as_of}, in {results.period['currency']}", "bold"
    )
    _show_status(results)
    _show_decisions(results)
    _show_bridge(results)
    for sentence in settings_used(results, _WORDS):
        say_wrapped(sentence)
    if closed_at := results.period["closed_at"]:
        say(f"Closed on {closed_at:%Y-%m-%d}.")
    _show_filing(results, segments)
    _show_hazards(bank, segments)
    show_loan_history(results.database, results.as_of, bank["bank_id"])
    _show_losses(segments)
    _show_rank(results, bank)
    _show_credit(results, bank)
    if not results.predates_watchlist:
        _show_run(results, bank)
        _show_all_ways(results)
    show_capital(results)
    _show_premium(results)
    _show_movement(results, causes)
    _show_warnings(results)


def explain(
    bank: Annotated[str, typer.Argument(help="A bank's id, or part of its name.")],
    workspace: WorkspaceOption = HERE,
    as_of: PeriodOption = None,
    run: RunOption = None,
    form: FormatOption = Format.table,
) -> None:
    """Lead from a bank's filing to its rank and its chance of failing, and say what moved it."""
    with results_of_run(Workspace(workspace.resolve()), run) as database:
        period = chosen_period(database, as_of)
        bank = chosen_bank(database, period, bank)
        results = Results(database, period, bank)
        unranked = results["unranked_banks"]
        if len(results["bank_rankings"]):
            _explain_ranked(results, form)
        elif unranked.is_empty() and form == Format.table:  # it has ended
            _show_decisions(results)
        elif unranked.is_empty():
            show(results["period_decisions"], form)
        elif form == Format.table:
            say(f"{unranked['bank_name'][0]} ({bank}) is not ranked at {period}: {unranked['reason'][0]}.")
            _show_decisions(results)
        else:
            show(unranked, form)
