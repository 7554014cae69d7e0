"""The parts of the sheet that opens each bank's page. `templates/bank.html` shows them under these names."""

import math
from functools import partial

import polars as pl

from ...schemas.contributions import contribution_name
from ...schemas.messages import message
from ..content.bank_sheet import equity_trials
from ..content.trace import Bridge, bridge
from ..content.trace_words import three_year_sentences, trend_sentences
from ..results import Results, Row, by_bank
from ..words.terms import PageLanguage
from .packing import Part, as_it_is, formatted, from_rows, unless_null

_MOST_DECIMALS = 4  # of a percentage in the bridge

col = pl.col


def _bar(column: str) -> pl.Expr:
    """The length of a bar, in hundredths of the bank's longest."""
    return (100 * col(column) / col(column).abs().max().over("bank_id")).fill_nan(0).round().cast(pl.Int32)


def _heading(results: Results) -> Part:
    banks = results.directory.with_columns(id="bank_id")
    return formatted(banks, id=as_it_is, bank_name=as_it_is, location=as_it_is)


def _unranked(results: Results, say: PageLanguage) -> Part:
    """A bank that has ended has no `reason`: its decision says it."""
    reasons = results.coded("unranked_banks").select("bank_id", "cause", "reason")
    banks = results.outside_ranking.join(reasons, on=["bank_id", "cause"], how="left")
    banks = banks.with_columns(label="cause")
    return formatted(
        banks, cause=as_it_is, label=partial(say.name, "unranked_causes"), reason=unless_null(say.message)
    )


def _verdict(results: Results, say: PageLanguage) -> Part:
    overridden = pl.when(col("model_status") != col("status")).then("model_status")
    return formatted(
        results.watchlist.with_columns(overridden),
        status=as_it_is,
        model_status=unless_null(partial(say.name, "statuses")),
        failure_probability=say.probability,
        position=say.number,
        vulnerable=as_it_is,
    )


def _bridge_steps(found: Bridge, before: str, now: str, say: PageLanguage) -> list[Row]:
    """All steps have the decimals that give the greatest cause three digits, so that they can be added up.

    A cause that would show as zero is left out, and with no other there are no steps.
    """
    greatest = max(abs(change) for _, change in found.causes)
    digits = min(max(-math.floor(math.log10(greatest or 1)), 1), _MOST_DECIMALS)
    causes = [
        (say.message(cause), say.points(change, digits), change, "")
        for cause, change in found.causes
        if round(100 * change, digits)
    ]
    if not causes:
        return []
    steps = [
        (before, say.percent(found.before, digits), found.before, "level"),
        *causes,
        (now, say.percent(found.now, digits), found.now, "level"),
    ]
    longest = max(abs(value) for _, _, value, _ in steps)
    return [
        {"name": name, "figure": figure, "bar": round(100 * value / longest), "kind": kind}
        for name, figure, value, kind in steps
    ]


def _bridge(results: Results, say: PageLanguage) -> Part:
    """The chance in the period before, what each cause added to it, and the chance now."""
    changes = by_bank(results["failure_contributions"].filter(kind="change"))
    before = say.day(results.previous) if results.previous else ""
    now = say.day(results.as_of)
    return from_rows(
        {"bank_id": bank_id} | step
        for bank_id, probability in results.watchlist.select("bank_id", "failure_probability").rows()
        if (found := bridge(changes.get(bank_id, []), probability))
        for step in _bridge_steps(found, before, now, say)
    )


def _outlook(results: Results, say: PageLanguage) -> Part:
    """Its chance within three years, and how long its capital lasts unless that is among its reasons already."""
    said = results["watchlist_reasons"].filter(reason="capital_runway")
    trends = by_bank(results["bank_trends"].join(said, on="bank_id", how="anti"))
    rows = []
    for listing in results.watchlist.iter_rows(named=True):
        bank_id = listing["bank_id"]
        sentences = [*three_year_sentences(listing, results.vulnerabilities.get(bank_id, []), say.bare)]
        for trend in trends.get(bank_id, []):
            sentences += trend_sentences(trend, say.bare)
        if sentences:
            rows.append({"bank_id": bank_id, "sentences": " ".join(sentences)})
    return from_rows(rows)


def _danger(results: Results, say: PageLanguage) -> Part:
    """The likeliest way for a listed bank to fail. Fraud is a constant, so it is named only if it is the one way."""

    def sentence(mode: str) -> str:
        if mode in ("credit", "run"):
            return say(f"danger_{mode}")
        return say.message(message("contribution.danger", name=contribution_name(mode)))

    modes = results["failure_contributions"].filter(kind="mode", horizon_years=1)
    # A runway says itself what the danger is, and a bank that is listed for an alert may have no likely way.
    likely = results.listed.filter(
        col("failure_probability") >= results.settings.get("watchlist", {}).get("watch", 0)
    )
    runways = results["watchlist_reasons"].filter(reason="capital_runway")
    modes = modes.join(likely, on="bank_id", how="semi").join(runways, on="bank_id", how="anti")
    likeliest = modes.sort(col("name") == "fraud", -col("value"), "place").unique("bank_id", keep="first")
    return formatted(likeliest, name=sentence)


def _reasons(results: Results, say: PageLanguage) -> Part:
    return from_rows(
        {"bank_id": bank_id, "sentence": say.reason(reason)}
        for bank_id, reasons in results.reasons.items()
        for reason in reasons
        if reason["reason"] != "decision"  # which has a part of its own
    )


def _key_figures(results: Results, say: PageLanguage) -> Part:
    banks = results.banks.join(results["premiums"].select("bank_id", "failure_cost"), on="bank_id")
    amounts = (
        "total_loans",
        "total_assets",
        "equity",
        "expected_loss",
        "expected_charge_offs",
        "failure_cost",
    )
    return formatted(banks, **dict.fromkeys(amounts, say.amount))


def ratios(lines: pl.DataFrame, say: PageLanguage) -> Part:
    """The part for the rows of `ratio_lines`."""
    percentages = dict.fromkeys(
        lines.drop("bank_id", "ratio", "peer_percentile", "stands_out").columns, say.percent
    )
    return formatted(
        lines.with_columns(col("peer_percentile") * 100),
        ratio=say.term,
        **percentages,
        peer_percentile=say.number,
        stands_out=lambda stands_out: "out" if stands_out else "",
    )


def _peer_group(results: Results, say: PageLanguage) -> Part:
    members = results["bank_ratios"].unique("bank_id")
    names = {row["peer_group"]: say.peer_group(row) for row in members.unique("peer_group").to_dicts()}
    return formatted(members, peer_group=names.get)


def _equity(results: Results, say: PageLanguage) -> Part:
    assets = results["bank_rankings"].select("bank_id", "total_assets")
    trials = equity_trials(results).join(assets, on="bank_id", maintain_order="left")
    share = pl.when(col("total_assets") > 0).then(col("equity") / col("total_assets"))
    trials = trials.with_columns(share=share, bar=_bar("equity"))
    return formatted(trials, name=say.plain, equity=say.amount, share=say.percent, bar=as_it_is)


def _warnings(results: Results, say: PageLanguage) -> Part:
    return from_rows(
        {"bank_id": row["bank_id"], "severity": row["severity"], "sentence": say.warning(row)}
        for row in results["warnings"].sort(col("severity") != "severe", "rule").iter_rows(named=True)
    )


def sheet_parts(results: Results, say: PageLanguage) -> dict[str, Part]:
    """Each part by its name. Where a period's results lack a view, its part has no rows and is not drawn."""
    return {
        "heading": _heading(results),
        "unranked": _unranked(results, say),
        "verdict": _verdict(results, say),
        "danger": _danger(results, say),
        "before": formatted(results.before("watchlist"), failure_probability=say.probability),
        "decisions": formatted(results.decisions, message=say.message),
        "bridge": _bridge(results, say),
        "outlook": _outlook(results, say),
        "reasons": _reasons(results, say),
        "key": _key_figures(results, say),
        "peers": _peer_group(results, say),
        "trials": _equity(results, say),
        "warnings": _warnings(results, say),
        "notes": formatted(results.coded("notes"), message=say.message),
    }
