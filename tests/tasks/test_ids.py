"""The same bank and the same loans, after a spreadsheet or a script has rewritten their ids."""

import pytest

from support.ingest import Desk
from support.sheets import BALANCE, LOAN_ID, book, saved, total

REWRITTEN = {
    "zeros": ("csv", "{:08}", lambda id: str(int(id))),
    "float": ("parquet", "{:08}", lambda id: f"{int(id)}.0"),
    "number": ("xlsx", "{:08}", int),
    "case": ("csv", "ab-{:06}", lambda id: f" {id.upper()}"),
    "rounded": ("xlsx", "4152313{}00017", lambda id: f"{id[:15]}0"),
    "blanked": ("csv", "{:08}", lambda id: None),
}
SPELLINGS = {("501", "501.0"): "csv", ("029001", "29001"): "xlsx", ("K77", "k77"): "parquet"}


def figures(banks, equity=400_000):
    return "bank_id,as_of,equity\n" + "".join(f"{bank},2024-06-30,{equity}\n" for bank in banks)


def with_ids(grid, change):
    return [grid[0], *([*row[:LOAN_ID], change(row[LOAN_ID]), *row[LOAN_ID + 1 :]] for row in grid[1:])]


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("ids"))
    for bank, (form, pattern, rewrite) in REWRITTEN.items():
        first = with_ids(book(bank=bank), lambda id, pattern=pattern: pattern.format(int(id)))
        desk.put(f"{bank}.csv", saved(first, "csv"))
        corrected = with_ids(first, rewrite)
        corrected[1][BALANCE] += 1000
        desk.put(f"{bank}-corrected.{form}", saved(corrected, form))
    overlapping = book(bank="overlap")
    desk.put("overlap-1.csv", saved(overlapping[:26], "csv"))
    desk.put("overlap-2.xlsx", saved(with_ids([overlapping[0], *overlapping[21:]], int), "xlsx"))
    unnumbered = with_ids(book(bank="branches"), lambda id: None)
    for row in unnumbered[1:]:
        row[3] = "consumer"
    desk.put("north.csv", saved(unnumbered[:21], "csv"))
    desk.put("south.csv", saved([unnumbered[0], *unnumbered[21:]], "csv"))
    desk.put("renumbered-1.csv", saved(book(bank="renumbered"), "csv"))
    desk.put("renumbered-2.csv", saved(with_ids(book(bank="renumbered"), "N{}".format), "csv"))
    for spellings, form in SPELLINGS.items():
        for bank, rows in zip(spellings, (slice(1, 11), slice(11, None)), strict=True):
            desk.put(f"{bank}-{rows.start}.{form}", saved(book(0) + book(bank=bank)[rows], form))
    banks = [*REWRITTEN, "overlap", "branches", "renumbered", *(first for first, _ in SPELLINGS)]
    desk.put("banks.csv", figures(banks))
    desk.run()
    return desk


@pytest.mark.parametrize("bank", REWRITTEN)
def test_a_correction_with_rewritten_ids_replaces_the_filing(desk, bank):
    assert desk.by_bank("total_loans")[bank] == pytest.approx(total(book()) + 1000)


@pytest.mark.parametrize("bank", ["overlap", "branches", "501"])
def test_each_loan_of_two_parts_counts_once(desk, bank):
    assert desk.by_bank("total_loans")[bank] == pytest.approx(total(book()))


def test_the_same_balances_under_other_ids_are_doubted(desk):
    assert desk.by_bank("total_loans")["renumbered"] == pytest.approx(2 * total(book()))
    ((bank, message),) = desk.notes("doubt")
    assert bank == "renumbered" and "most of the balances of inbox/renumbered-1.csv" in message


def test_spellings_in_doubt_leave_both_banks_unranked_and_name_both(desk):
    assert desk.by_bank("cause", "unranked_banks") == dict.fromkeys(
        ["029001", "29001", "K77", "k77"], "spelling"
    )
    assert "'029001' and '29001'" in desk.by_bank("reason", "unranked_banks")["029001"]
