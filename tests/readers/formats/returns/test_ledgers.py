"""Trial balances: sums of accounts, the sides of a ledger, dBase files, and arrears that are not published."""

import struct

import pytest

from loanwatch.readers.files.dbase import read_dbase
from support.reading import read, refusal
from support.returns import dbase, notes, read_with, totals

LAYOUT = """
tables = [{ shape = "accounts", bank = "REGN", account = "NUM_SC", amount = "IITG", side = "A_P", period = "DT" }]
text.name = "NAME"
[items]
total_loans = "sum[1 >> 45*]"
defaulted_loans = "sum[1 >> 458*]"
reserves = "sum[2 >> 45*]"
equity = "sum[2 >> 10*] - sum[1 >> 10*]"
"""
FIELDS = [
    ("REGN", "N", 4),
    ("NUM_SC", "C", 5),
    ("A_P", "C", 1),
    ("IITG", "N", 12),
    ("DT", "D", 8),
    ("NAME", "C", 9),
]
ACCOUNTS = [
    ("45203", 1, 600),
    ("45210", 1, 200),  # an account of its own, though it looks like a subtotal
    ("45211", 1, 150),
    ("45215", 2, 30),
    ("45812", 1, 50),
    ("45818", 2, 40),
    ("10207", 2, 130),
    ("10901", 1, 10),
    ("20202", 1, 77),
]


def ledger(accounts, form="dbf", **options):
    rows = [(7, *account, "20240630", "Банк") for account in accounts]
    if form == "dbf":
        return dbase(FIELDS, [(*row[:-1], row[-1].encode("cp866")) for row in rows], 0x65, **options)
    return "\n".join(",".join(map(str, row)) for row in [[name for name, *_ in FIELDS], *rows])


@pytest.mark.parametrize("form", ["dbf", "csv"])
@pytest.mark.parametrize(
    "subtotals", [[], [("452", 1, 950), ("45", 1, 1000)], [("45200", 1, 950), ("45000", 1, 1000)]]
)
def test_accounts_that_begin_alike_are_added_once_on_their_side(tmp_path, form, subtotals):
    reading = read_with(tmp_path, LAYOUT, ledger(ACCOUNTS + subtotals, form), f"a.{form}")
    assert totals(reading) == {("7", "2024-06"): (1000, 50, 120)}
    assert reading.tables["banks"].select("name", "reserves").row(0) == ("Банк", 70)


def test_a_deleted_record_is_passed_over_and_counted(tmp_path):
    reading = read_with(tmp_path, LAYOUT, ledger(ACCOUNTS, deleted=[0]), "a.dbf")
    assert totals(reading) == {("7", "2024-06"): (400, 50, 120)}
    assert "marked as deleted were passed over: 1" in reading.accounts[0].message


def test_a_dbase_file_that_is_cut_short_or_has_overflowed_is_refused(tmp_path):
    assert "8 of the 9 records" in refusal(read_with(tmp_path, LAYOUT, ledger(ACCOUNTS)[:-20], "a.dbf"))
    overflowed = ledger([*ACCOUNTS, ("45813", 1, "*" * 12)])
    assert "line 10" in refusal(read_with(tmp_path, LAYOUT, overflowed, "a.dbf"))


def test_foxpros_binary_numbers_and_times():
    fields = [("A", "I", 4), ("B", "B", 8), ("C", "Y", 8), ("D", "T", 8)]
    record = [
        struct.pack(*each) for each in (("<i", -7), ("<d", 1.5), ("<q", 12_3400), ("<ii", 2_460_492, 0))
    ]
    assert read_dbase(dbase(fields, [record]), "cp1252").cells.row(0) == ("-7", "1.5", "12.34", "2024-06-30")


def test_a_bank_whose_arrears_are_not_published_is_marked_and_not_clean(tmp_path):
    layout = """arrears_published = false
    tables = [{ shape = "columns", bank = "Bank" }]
    items = { total_loans = "Loans", equity = "Equity", reserves = "Reserves" }"""
    reading = read_with(
        tmp_path, layout, "Bank,Loans,Equity,Reserves\nA,1000,90,10\nB,1000,90,200", "2024-06.csv"
    )
    assert totals(reading) == {("A", "2024-06"): (1000, 50, 90), ("B", "2024-06"): (1000, 200, 90)}
    assert notes(reading, "doubt")["A"].startswith("its arrears are not published, so 5.0% of its loans")


def test_the_settings_pick_another_kind_of_balance(tmp_path):
    concepts = {40100185: 1000, 40100341: 10, 40100002: 100}
    rows = [
        f"40,{concept},040002,202406,{kind},{amount * times}"
        for kind, times in ((130, 1), (133, 2))
        for concept, amount in concepts.items()
    ]
    text = "\n".join(["sector,idconcepto,entidad,periodo,saldo,valor", *rows])
    assert totals(read(tmp_path, text)) == {("040002", "2024-06"): (1000, 10, 100)}
    assert totals(read(tmp_path, text, where={"saldo": 133})) == {("040002", "2024-06"): (2000, 20, 200)}


def test_an_empty_account_leaves_its_sum_unknown(tmp_path):
    reading = read_with(tmp_path, LAYOUT, ledger([*ACCOUNTS, ("45813", 1, "")], "csv"))
    assert "it gives no total of loans" in refusal(reading)
