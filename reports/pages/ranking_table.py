"""The report's table of all banks, which its script sorts, searches and filters."""

from collections.abc import Callable
from functools import partial
from typing import Any

import polars as pl

from ..content.capital import marked_ratio
from ..content.derived import DerivedFigures
from ..results import Results, Row
from ..words.language import NONE, Language

_GRAVITY = {"act": 4, "watch": 3, "clear": 0}  # a vulnerable bank has 1, and one with no rank 2

col = pl.col


def _move(places_risen: int | None) -> str:
    if not places_risen:
        return NONE if places_risen is None else "="
    return f"{'▲' if places_risen > 0 else '▼'}\u00a0{abs(places_risen):,}"


def _warnings(counts: Row) -> str:
    marks = {"■": counts["severe"], "□": counts["moderate"]}
    return "\u2002".join(f"{mark}\u00a0{count}" for mark, count in marks.items() if count)


def _rows(results: Results) -> pl.DataFrame:
    """Every bank of the period, the ranked ones first, with the `rules` that it is warned by."""
    warnings = (
        results["warnings"]
        .group_by("bank_id")
        .agg(
            rules=col("rule").sort().str.join(" "),
            severe=(col("severity") == "severe").sum(),
            moderate=(col("severity") != "severe").sum(),
        )
    )
    rows = results.directory
    for more in (
        results.banks.drop("bank_name", "location", "severe"),
        results.watchlist.select("bank_id", "model_status", "three_year_probability", "vulnerable"),
        results.outside_ranking.select("bank_id", "cause"),
        results["regulatory_capital"].select("bank_id", "capital_ratio", "basis", "under_minimum"),
        results["bank_ratios"].unique("bank_id").select("bank_id", "peer_group"),
        warnings,
    ):
        rows = rows.join(more, on="bank_id", how="left", maintain_order="left")
    return rows.with_columns(col("severe", "moderate").fill_null(0), col("rules").fill_null(""))


def _columns(rows: pl.DataFrame, results: Results, derived: DerivedFigures, say: Language) -> dict[str, Row]:
    """By its heading's key, each column's `text`, and the `order` that it sorts by unless that is its text."""

    def column(values: str | pl.Expr, form: Callable[[Any], str], order: pl.Expr | None = None) -> Row:
        values = col(values) if isinstance(values, str) else values
        dense = (values if order is None else order).rank("dense")
        shown = rows.select(value=values, order=dense)
        return {"text": list(map(form, shown["value"].to_list())), "order": shown["order"].to_list()}

    def equity(bank: Row) -> str:
        return say.amount(bank["ranking_equity"]) + "†" * (
            bank["bank_id"] in derived.with_material_bond_gains
        )

    def ratio(bank: Row) -> str:
        return (
            say("no_equity")
            if bank["rank"] and bank["el_to_equity"] is None
            else say.percent(bank["el_to_equity"])
        )

    def status(bank: Row) -> str:
        if bank["cause"]:
            return say.name("unranked_causes", bank["cause"])
        name = say.name("statuses", bank["status"])
        if bank["model_status"] not in (None, bank["status"]):
            return f"{name} ({say('by_model', status=say.name('statuses', bank['model_status']))})"
        return say("vulnerable") if bank["vulnerable"] else name

    has_no_equity = col("rank").is_not_null() & col("el_to_equity").is_null()
    paper_order = pl.when(has_no_equity).then(float("inf")).otherwise("implied_loss_to_equity")
    flaws = col("weak") + col("imputed_share") + col("rejected_share")
    quality = {True: say("weak"), False: say("sound"), None: NONE}
    gravity = col("status").replace_strict(_GRAVITY, default=2, return_dtype=pl.Int8)
    gravity += col("vulnerable").fill_null(False)
    columns = {
        "rank": column("rank", say.number),
        "move": column(col("previous_rank").cast(pl.Int64) - col("rank"), _move),
        "bank": {"text": [results.label(bank) for bank in rows["bank_id"]]},
        "id": {"text": rows["bank_id"].to_list()},
        "loans": column("total_loans", say.amount),
        "equity": column(pl.struct("bank_id", "ranking_equity"), equity, col("ranking_equity")),
        "expected_loss": column("expected_loss", say.amount),
        "ratio": column(pl.struct("rank", "el_to_equity"), ratio, -col("rank").cast(pl.Int64)),
        "paper_ratio": column("implied_loss_to_equity", say.percent, paper_order),
        "failure": column("failure_probability", say.probability),
        "three_years": column("three_year_probability", say.probability),
        "capital_ratio": column(
            pl.struct("capital_ratio", "basis"), partial(marked_ratio, say=say), col("capital_ratio")
        ),
        "warnings": column(pl.struct("severe", "moderate"), _warnings, 100 * col("severe") + col("moderate")),
        "quality": column("weak", quality.__getitem__, flaws),
        "status": column(pl.struct("status", "model_status", "vulnerable", "cause"), status, gravity),
    }
    for name, source in (("three_years", "three_year_probability"), ("capital_ratio", "capital_ratio")):
        if rows[source].is_null().all():  # as in the results of formats 1 and 2
            del columns[name]
    return columns


def ranking_table(results: Results, derived: DerivedFigures, say: Language) -> dict[str, Any]:
    """The table by column, with what each row is searched and filtered by, and the choices of each filter.

    A row's `tags` are the choices of status and of warning that keep it.
    """
    rows = _rows(results)
    groups = results["bank_ratios"].unique("peer_group")
    groups = groups.sort("peer_assets_from", "peer_assets_to", "peer_segment", "peer_group")
    number_of = {group: number for number, group in enumerate(groups["peer_group"], 1)}
    tags = pl.concat_str(
        "status",
        pl.when(col("status").is_in(["act", "watch"])).then(pl.lit("listed")),
        pl.when("vulnerable").then(pl.lit("vulnerable")),
        pl.when("under_minimum").then(pl.lit("under_minimum")),
        pl.when(col("cause").is_not_null()).then(pl.lit("not_ranked")),
        pl.when(col("rules") != "").then(pl.lit("any ") + col("rules")),
        separator=" ",
        ignore_nulls=True,
    )
    rules = {rule: say.name("rule_names", rule) for rule in results["warnings"]["rule"].unique()}
    return {
        "data": {
            "columns": _columns(rows, results, derived, say),
            "places": rows["location"].fill_null("").to_list(),
            "tags": rows.select(tags).to_series().to_list(),
            "groups": [number_of.get(group, 0) for group in rows["peer_group"]],
        },
        "rules": sorted(rules.items(), key=lambda rule: rule[::-1]),
        "groups": list(enumerate(map(say.peer_group, groups.iter_rows(named=True)), 1)),
    }
