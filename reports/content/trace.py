"""The sums that lead to a bank's chance of failing, as `explain` and the report both show them."""

from typing import NamedTuple

from ...schemas.contributions import contribution_name
from ..results import Row

# The columns of `premiums` that add up to its capital buffer, with their signs.
_BUFFER_TERMS = {
    "tangible_equity": 1,
    "spare_reserves": 1,
    "counted_income": 1,
    "losses_in_hand": -1,
    "closure_point": -1,
}
_LEAST_MOVE = 5e-7  # a smaller change in a probability is shown as none
_SPECK = 0.02  # of the greatest cause of a move: smaller ones are gathered


class Line(NamedTuple):
    """A line of a sum. `name` is a key of the report's words. A total adds up the lines since the last, with it."""

    name: str
    amount: float
    is_total: bool = False


class Bridge(NamedTuple):
    """From the last period's probability of failing to this one's. The causes' changes add up to the move."""

    before: float
    causes: list[tuple[str, float]]  # the message that names each, and its change; the greatest first
    now: float


def bridge(contributions: list[Row], probability: float) -> Bridge | None:
    """The bridge in a bank's rows of `failure_contributions`. None if it is new, or has not moved."""
    changes = [row for row in contributions if row["kind"] == "change"]
    if all(abs(row["value"]) < _LEAST_MOVE for row in changes):
        return None
    changes.sort(key=lambda row: (-abs(row["value"]), row["place"]))
    least = _SPECK * abs(changes[0]["value"])
    causes = [(contribution_name(row["name"]), row["value"]) for row in changes if abs(row["value"]) >= least]
    if specks := [row["value"] for row in changes if abs(row["value"]) < least]:
        causes.append((contribution_name("other"), sum(specks)))
    return Bridge(probability - sum(row["value"] for row in changes), causes, probability)


def failure_modes(contributions: list[Row]) -> list[Row]:
    """Of a bank's rows of `failure_contributions`, its ways to fail within a year, in the model's order."""
    modes = [row for row in contributions if row["kind"] == "mode" and row["horizon_years"] == 1]
    return sorted(modes, key=lambda row: row["place"])


def buffer_lines(premium: Row) -> list[Line]:
    """From tangible equity to the capital buffer, for a row of `premiums`. Empty if the model has none."""
    if premium["cushion"] is None:
        return []
    terms = [Line(name, sign * premium[name]) for name, sign in _BUFFER_TERMS.items()]
    return [*terms, Line("cushion", premium["cushion"], is_total=True)]


def equity_lines(bank: Row, market: Row) -> list[Line]:
    """From equity as reported to equity after a run, for rows of `bank_rankings` and `market_solvency`."""
    return [
        Line("equity_as_reported", bank["equity"]),
        Line("intangibles", -(bank["intangibles"] or 0.0)),
        Line("bond_loss", -market["bond_loss"]),
        Line("loan_loss", -market["loan_loss"]),
        Line("market_equity", market["market_equity"], is_total=True),
        Line("deposit_franchise", market["deposit_franchise"]),
        Line("equity_after_run", market["equity_after_run"], is_total=True),
    ]


def funding_lines(market: Row) -> list[Line]:
    """From the money that can leave to the funding gap as an amount, for a row of `market_solvency`."""
    return [
        Line("uninsured_deposits", market["uninsured_deposits"]),
        Line("short_borrowing", market["short_borrowing"]),
        Line("liquid_assets", -market["liquid_assets"]),
        Line("funding_gap", market["funding_gap"] * market["assets"], is_total=True),
    ]


def assumptions(market: Row) -> list[str]:
    """The names of what had to be assumed for a row of `market_solvency`."""
    return market["assumed"].split(", ") if market["assumed"] else []
