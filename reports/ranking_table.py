"""The cells of the report's ranking, which its script sorts and searches."""

from typing import NamedTuple

from .language import NONE, Language
from .results import Row

NO_EQUITY = 1e12  # sorts above every ratio


class Cell(NamedTuple):
    """A cell's text, and the value that it sorts by. A cell of words has none."""

    text: str
    sort_value: float | None = None


def _move(bank: Row) -> Cell:
    if bank["previous_rank"] is None:
        return Cell(NONE)
    places_risen = bank["previous_rank"] - bank["rank"]
    if places_risen == 0:
        return Cell("=", 0)
    arrow = "▲" if places_risen > 0 else "▼"
    return Cell(f"{arrow}\u00a0{abs(places_risen):,}", places_risen)


def _warnings(bank: Row) -> Cell:
    severe = bank["severe"]
    moderate = bank["warnings"] - severe
    marks = [f"{mark}\u00a0{count}" for mark, count in (("■", severe), ("□", moderate)) if count]
    return Cell("\u2002".join(marks), 100 * severe + moderate)


def _quality(bank: Row, say: Language) -> Cell:
    flaws = bank["weak"] + bank["imputed_share"] + bank["rejected_share"]
    return Cell(say("weak" if bank["weak"] else "sound"), round(flaws, 4))


def ranking_cells(bank: Row, say: Language, material_bond_gains: bool) -> list[Cell]:
    """One bank's row, in the order of the headings in `ranking.html`."""
    has_equity = bank["el_to_equity"] is not None
    equity = bank["ranking_equity"]
    implied_ratio = bank["implied_loss_to_equity"]
    return [
        Cell(say.number(bank["rank"]), bank["rank"]),
        _move(bank),
        Cell(bank["bank_name"]),
        Cell(bank["bank_id"]),
        Cell(say.amount(bank["total_loans"]), round(bank["total_loans"])),
        Cell(say.amount(equity) + ("†" if material_bond_gains else ""), round(equity)),
        Cell(say.amount(bank["expected_loss"]), round(bank["expected_loss"])),
        Cell(say.percent(bank["el_to_equity"]) if has_equity else say("no_equity"), -bank["rank"]),
        Cell(say.percent(implied_ratio), round(implied_ratio, 6) if has_equity else NO_EQUITY),
        Cell(say.chance(bank["failure_probability"]), round(bank["failure_probability"], 10)),
        _warnings(bank),
        _quality(bank, say),
    ]
