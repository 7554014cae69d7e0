"""The sheet that opens a bank's page: a verdict, its ratios against peers and over time, and its equity."""

from datetime import date
from typing import NamedTuple

from ...schemas.contributions import contribution_name
from ...schemas.messages import message, rendered
from ..results import Row
from ..words.language import Language

_WORST_SHARE = 0.1  # of its peers
_LEAST_PEERS = 5  # with fewer, no bank is said to stand out

# In the order shown: 1 where a higher value is the riskier one, and −1 where a lower one is.
RISKIER = {
    "equity_to_assets": -1,
    "market_equity_to_assets": -1,
    "arrears_to_loans": 1,
    "defaulted_to_loans": 1,
    "reserve_coverage": -1,
    "texas_ratio": 1,
    "income_to_assets": -1,
    "charge_offs_to_loans": 1,
    "loan_growth": 1,
    "cash_to_assets": -1,
    "uninsured_to_assets": 1,
    "largest_segment_share": 1,
    "largest_borrower_to_equity": 1,
}


class RatioLine(NamedTuple):
    """A ratio's values by period, of which the last is today's, and today's row of `bank_ratios` if it has one."""

    name: str
    values: list[float | None]
    today: Row | None
    stands_out: bool


def _stands_out(row: Row) -> bool:
    riskier_peers = 1 - row["peer_percentile"] if RISKIER[row["ratio"]] > 0 else row["peer_percentile"]
    return bool(row["peers"] >= _LEAST_PEERS and riskier_peers <= _WORST_SHARE)


def ratio_lines(rows: list[Row], days: list[date]) -> list[RatioLine]:
    """A line for each ratio that the bank has on any of the days, from its rows of `bank_ratios`."""
    by_key = {(row["ratio"], row["as_of"]): row for row in rows}
    lines = []
    for name in RISKIER:
        found = [by_key.get((name, day)) for day in days]
        if any(found):
            today = found[-1]
            values = [row["value"] if row else None for row in found]
            lines.append(RatioLine(name, values, today, bool(today and _stands_out(today))))
    return lines


def verdict(
    bank: Row, listing: Row, modes: list[Row], before: Row | None, ranked: int, say: Language
) -> list[str]:
    """Its status, the way in which it might fail, and how that has moved. `before` is its last row of the list."""
    sentences = [
        say(
            f"verdict_{listing['status']}",
            bank=bank["bank_name"],
            chance=say.probability(listing["failure_probability"]),
            position=say.number(listing["position"]),
            banks=say.number(ranked),
        )
    ]
    if listing["status"] != "clear":
        mode = max(
            (row for row in modes if row["name"] != "fraud"), key=lambda row: row["value"], default=modes[0]
        )["name"]
        named = message("contribution.danger", name=contribution_name(mode))
        sentences.append(say(f"danger_{mode}") if mode in ("credit", "run") else rendered(named, say.code))
    if before:
        chance = say.probability(before["failure_probability"])
        sentences.append(say("chance_before", day=say.day(before["as_of"]), chance=chance))
    return sentences


def equity_bars(bank: Row, market: Row | None, stress: list[Row], say: Language) -> dict[str, float]:
    """Its equity, and what each trial leaves of it, by label. A shift of rates is left to market prices."""
    bars = {say.plain("equity_as_reported"): bank["equity"]}
    of_loans = [row for row in stress if not row["value_change"] and row["equity_after"] is not None]
    for row in of_loans:
        if row["scenario"] == "baseline":
            bars[say.plain("after_losses")] = row["equity_after"]
    if shocks := [row["equity_after"] for row in of_loans if row["scenario"] != "baseline"]:
        bars[say.plain("after_stress")] = min(shocks)
    if market:
        bars[say.plain("at_market")] = market["market_equity"]
        bars[say.plain("after_run")] = market["equity_after_run"]
    return bars
