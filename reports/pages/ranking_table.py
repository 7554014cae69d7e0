"""The report's table of all banks, which its script sorts, searches and filters."""

from typing import Any, NamedTuple

from ..content.derived import DerivedFigures
from ..results import Results, Row
from ..words.language import NONE, Language

NO_EQUITY = 1e12  # sorts above every ratio
_GRAVITY = {"act": 2, "watch": 1, "clear": 0}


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


def _cells(bank: Row, name: str, say: Language, material_bond_gains: bool) -> list[Cell]:
    """One bank's row, in the order of the headings in `ranking.html`."""
    has_equity = bank["el_to_equity"] is not None
    equity = bank["ranking_equity"]
    implied_ratio = bank["implied_loss_to_equity"]
    return [
        Cell(say.number(bank["rank"]), bank["rank"]),
        _move(bank),
        Cell(name),
        Cell(bank["bank_id"]),
        Cell(say.amount(bank["total_loans"]), round(bank["total_loans"])),
        Cell(say.amount(equity) + ("†" if material_bond_gains else ""), round(equity)),
        Cell(say.amount(bank["expected_loss"]), round(bank["expected_loss"])),
        Cell(say.percent(bank["el_to_equity"]) if has_equity else say("no_equity"), -bank["rank"]),
        Cell(say.percent(implied_ratio), round(implied_ratio, 6) if has_equity else NO_EQUITY),
        Cell(say.probability(bank["failure_probability"]), round(bank["failure_probability"], 10)),
        _warnings(bank),
        _quality(bank, say),
        Cell(say.name("statuses", bank["status"]), _GRAVITY.get(bank["status"])),
    ]


def ranking_table(
    results: Results, derived: DerivedFigures, links: dict[str, str], say: Language
) -> dict[str, Any]:
    """The `rows`, and the choices of each filter.

    A row is its cells, the link to its page, its place, and its status, warnings and peer group. The last
    two are given by their number among the choices.
    """
    rules = sorted(results["warnings"]["rule"].unique(), key=lambda rule: say.name("rule_names", rule))
    warned = dict(results["warnings"].group_by("bank_id").agg("rule").rows())
    members = results["bank_ratios"].unique("bank_id")
    groups = members.unique("peer_group").sort(
        "peer_assets_from", "peer_assets_to", "peer_segment", "peer_group"
    )
    number_of = {group: number for number, group in enumerate(groups["peer_group"])}
    group_of = dict(members.select("bank_id", "peer_group").rows())
    rows = []
    for bank in results.banks.iter_rows(named=True):
        bank_id = bank["bank_id"]
        cells = _cells(bank, results.label(bank_id), say, bank_id in derived.with_material_bond_gains)
        warnings = sorted(rules.index(rule) for rule in warned.get(bank_id, []))
        group = number_of.get(group_of.get(bank_id))
        rows.append((cells, links.get(bank_id), bank["location"] or "", bank["status"], warnings, group))
    return {
        "rows": rows,
        "rules": list(enumerate(say.name("rule_names", rule) for rule in rules)),
        "groups": list(enumerate(map(say.peer_group, groups.iter_rows(named=True)))),
    }
