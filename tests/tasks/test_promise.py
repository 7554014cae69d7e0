"""The promise: a damaged filing gives the same result, or is refused, or its bank is marked.

Each bank of one system files the same sound book for May. For June, all but one have it damaged
in seeded ways, in a file of any format. The test knows nothing of how a fault is caught.
PROMISE_SEED and PROMISE_BANKS give a longer trial.
"""

import os
import random
from datetime import date

import pytest

from support.ingest import Desk
from support.sheets import (
    AS_OF,
    BALANCE,
    BANK,
    DAYS,
    LOAN_ID,
    MATURITY,
    RATE,
    SEGMENT,
    Error,
    Formula,
    Shown,
    Span,
    book,
    saved,
)

SEED = int(os.environ.get("PROMISE_SEED", 2024))
BANKS = int(os.environ.get("PROMISE_BANKS", 50))
FORMS = ["csv", "padded", "xlsx", "xls", "ods", "html"]
EQUITY = 400_000


def _some(chance, grid):
    return chance.sample(grid[1:], chance.choice([1, 2, 8, len(grid) - 1]))


def _rewrite(at, *ways):
    """One way to write a column anew, for some rows or all."""

    def damage(chance, grid, form):
        way = chance.choice(ways)
        for row in _some(chance, grid):
            row[at] = way(row[at])

    return damage


def _rewrite_all(at, *ways):
    def damage(chance, grid, form):
        way = chance.choice(ways)
        for row in grid[1:]:
            row[at] = way(row[at])

    return damage


def _errors(chance, grid, form):
    at = chance.randrange(len(grid[0]))
    faults = [Error("#REF!"), Error("#N/A"), Error("#DIV/0!")] + [Formula()] * (form in ("xlsx", "ods"))
    fault = chance.choice(faults)
    for row in _some(chance, grid):
        row[at] = fault


def _blanks(chance, grid, form):
    _rewrite(chance.randrange(len(grid[0])), lambda _: None, lambda _: "NULL")(chance, grid, form)


def _merged(chance, grid, form):
    at = chance.choice([BANK, AS_OF, BALANCE, DAYS])
    top = chance.randrange(1, len(grid) - 1)
    if at == DAYS and form not in ("csv", "padded"):
        at = BANK  # over unequal days, the sheet itself shows other arrears
    grid[top][at] = Span(grid[top][at], rows=2)
    grid[top + 1][at] = None


def _split_balance(chance, grid, form):
    for row in _some(chance, grid):
        row[BALANCE : BALANCE + 1] = f"{row[BALANCE]:,.2f}".split(",")


def _lost_cell(chance, grid, form):
    at = chance.randrange(len(grid[0]))
    for row in _some(chance, grid):
        del row[at]


def _lost_column(chance, grid, form):
    at = chance.choice([LOAN_ID, SEGMENT, RATE, MATURITY, DAYS])
    for row in grid:
        del row[at]


def _renamed(chance, grid, form):
    grid[0][chance.randrange(len(grid[0]))] = chance.choice(["Column1", "mora", None])


def _total(chance, grid, form):
    label = chance.choice(["Total", "TOTAL GENERAL", None, "99999999"])
    amount = round(sum(row[BALANCE] for row in grid[1:]), 2)
    grid.append([*grid[1][:LOAN_ID], label, "consumer", amount, None, None, None])


def _cut_off(chance, grid, form):
    del grid[chance.randint(2, 30) :]


def _filtered(chance, grid, form):
    grid[1:] = [row for row in grid[1:] if not row[DAYS]]


def _pasted_twice(chance, grid, form):
    grid.extend([list(row) for row in grid[chance.choice([0, 1, 39]) :]])


def _page_furniture(chance, grid, form):
    grid[20:20] = [["Page 1 of 2"], [], list(grid[0]), ["-" * 8] * len(grid[0])]
    grid.insert(0, ["Loan book"])


def _few_late(grid):
    """So few of the late loans that to lose them makes no jump."""
    return [row for row in grid[1:] if row[DAYS]][-2:]


def _add_column(grid, name, cell_of):
    grid[0].append(name)
    for row in grid[1:]:
        row.append(cell_of(row))


def _in_any_form(chance, grid):
    return saved(grid, chance.choice([*FORMS, "json", "parquet"]))


def _runs_on(chance, grid, form):
    late = _few_late(grid)
    return saved([row for row in grid if row not in late], chance.choice(["xlsx", "xls"]), late)


def _says_so_at_the_foot(chance, grid, form):
    late = _few_late(grid)
    footer = chance.choice(["40 rows selected.", "Some rows were omitted.", "Page 1 of 2"])
    grid[:] = [*(row for row in grid if row not in late), [footer]]


def _second_arrears(chance, grid, form):
    late = _few_late(grid)
    _add_column(grid, chance.choice(["dpd", "Days late"]), lambda row: row[DAYS])
    for row in late:
        row[DAYS] = 0
    return _in_any_form(chance, grid)


def _placeholders(chance, grid, form):
    late = _few_late(grid)
    stand_in = chance.choice([999999, 999999999.99, 2147483647, 5e12])
    _add_column(grid, chance.choice(["collateral", "cash_collateral"]), lambda row: stand_in * (row in late))
    return _in_any_form(chance, grid)


def _dollars(chance, grid, form):
    late = _few_late(grid)
    _add_column(grid, chance.choice(["currency", "Moneda"]), lambda row: "USD" if row in late else "MXN")
    for row in late:
        row[BALANCE] /= 20
    return _in_any_form(chance, grid)


def _dollar_signs(chance, grid, form):
    for row in _few_late(grid):
        row[BALANCE] = f"US$ {row[BALANCE] / 20:,.2f}"


def _all_shifted(chance, grid, form):
    at = chance.choice([SEGMENT, RATE, MATURITY, DAYS])
    for row in grid[1:]:
        row.insert(at, "used")


def _in_lakhs(amount):
    whole, cents = f"{amount:.2f}".split(".")
    return f"₹{whole[:-5]},{whole[-5:-3]},{whole[-3:]}.{cents}".replace("₹,", "₹")


def _day(text):
    return date.fromisoformat(text)


DAMAGES = [
    *(_errors, _errors, _blanks, _merged, _split_balance, _lost_cell, _lost_column, _renamed),
    *(_total, _cut_off, _filtered, _pasted_twice, _page_furniture),
    *(_runs_on, _says_so_at_the_foot, _second_arrears, _placeholders, _dollars, _dollar_signs, _all_shifted),
    _rewrite_all(LOAN_ID, lambda _: "4.12346E+15"),
    _rewrite_all(BALANCE, _in_lakhs),
    _rewrite(BANK, "{}.0".format, "0{}".format, " {} ".format, int),
    _rewrite(AS_OF, "{} 00:00:00-06".format, lambda _: "2024-06-28", lambda _: 45473, lambda _: "2024-07-01"),
    _rewrite(LOAN_ID, int, lambda id: f"{int(id)}.0", lambda id: f"{int(id):.2E}"),
    _rewrite(
        BALANCE, "${:,.2f}".format, lambda amount: f"{amount:.2f}".replace(".", ","), lambda _: "########"
    ),
    _rewrite_all(BALANCE, lambda amount: round(amount / 1000, 2), lambda amount: round(amount * 100)),
    _rewrite(RATE, lambda rate: Shown(rate / 100, "0.00%", f"{rate}%"), lambda rate: rate / 100),
    _rewrite_all(RATE, lambda rate: round(rate / 12, 4)),
    _rewrite_all(
        MATURITY,
        lambda text: int(f"{_day(text):%m%Y}"),
        lambda text: f"{_day(text):%d/%m/%y}",
        lambda text: f"{_day(text):%d%b%Y}".upper(),
        lambda text: (_day(text) - date(1899, 12, 30)).days,
    ),
    _rewrite_all(DAYS, lambda days: days // 30, lambda days: days or "-", lambda days: f"{days} days"),
]
EQUITIES = [1000 * EQUITY, 100 * EQUITY, EQUITY / 1000, f"{EQUITY:,}.00", "#REF!", None]


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    """The desk after its run, and what was done to each bank. Bank 500 is sound."""
    desk = Desk(tmp_path_factory.mktemp("promise"))
    # Without calibration or measured hazards, no bank's result rests on another's.
    desk.settings("hazards.calibrate = false\nregistry.measure = false\nsimulation.scenarios = 1024")
    chance = random.Random(SEED)
    may = book(0)
    figures = [["bank_id", "as_of", "equity"]]
    done = {}
    for number in range(BANKS + 1):
        bank = str(500 + number)
        may += book(bank=bank, as_of="2024-05-31")[1:]
        grid = book(bank=bank)
        form = chance.choice(FORMS)
        equity = EQUITY
        content = None  # a damage may save the file itself
        if number and number <= len(EQUITIES):
            equity = done[bank] = EQUITIES[number - 1]
        elif number:
            content = DAMAGES[number % len(DAMAGES)](chance, grid, form)
            done[bank] = (number % len(DAMAGES), form)
        desk.put(f"{bank}/2024-06/loans.{form}", content or saved(grid, form))
        figures += [[bank, "2024-05-31", EQUITY], [bank, "2024-06-30", equity]]
    desk.put("may.csv", saved(may, "csv"))
    desk.put("banks.csv", saved(figures, "csv"))
    desk.run()
    return desk, done


def _banks(desk, view, where="true"):
    return set(desk.sql(f"SELECT bank_id FROM {view} WHERE as_of = '2024-06-30' AND {where}")["bank_id"])


def test_the_result_is_the_same_or_the_filing_is_refused_or_the_bank_is_marked(system):
    desk, done = system
    ratios = dict(
        desk.sql("SELECT bank_id, el_to_equity FROM bank_rankings WHERE as_of = '2024-06-30'").rows()
    )
    # A maturity that is cut to its month moves the ratio by less than this.
    same = {bank for bank, ratio in ratios.items() if ratio == pytest.approx(ratios["500"], rel=1e-3)}
    unranked = _banks(desk, "unranked_banks")
    marked = _banks(
        desk, "warnings", "rule IN ('doubtful_filing', 'doubtful_units', 'poor_filing', 'evergreening')"
    )
    marked |= _banks(desk, "bank_rankings", "rejected_share + imputed_share > 0")
    assert {bank: done[bank] for bank in done.keys() - same - unranked - marked} == {}
    assert "500" not in marked
    assert min(len(same - marked), len(unranked), len(marked)) > BANKS / 10


def test_a_jump_is_a_note_and_other_units_are_named(system):
    desk, _ = system
    jumps = dict(desk.notes("jump"))
    assert jumps["501"] == "its filing jumps from that of 2024-05-31: equity from 400,000 to 400,000,000"
    assert "500" not in jumps
    assert {"501", "502"} <= _banks(desk, "warnings", "rule = 'doubtful_units'")
