"""Every note and refusal that the warehouse can hold has Spanish, and filed text comes through it unchanged."""

import errno
import os
import re
import string

import pytest

from loanwatch.readers.layouts.fields import TABLES, needs
from loanwatch.reports.words.messages import translated
from loanwatch.reports.words.vocabulary import words
from support import ffiec, r04
from support.messages import LABELS, NOT_STORED, skeletons, strings
from support.plain import csv, loan, loans
from support.reading import read, read_path

CATALOGUE = words("messages")
ENTRIES = {
    f"{group}.{name}": entry for group, entries in CATALOGUE.items() for name, entry in entries.items()
}
ENGLISH = re.compile(r"\b(the|its?|of|is|are|was|were|has|and|or|with|for|not|line|rows?|bank|cell|sheet)\b")
FILLINGS = {
    "": "Bank of {the} West: it's 1, 2.csv",
    "n": "1,234.5",
    "key": "total_assets",
    "field": "rate_pct",
    "quoted": "'it is empty; or not'",
    "file": "bank of the west/it is empty.csv",
    "name": "Bank of the West, N.A.",
    "formula": "A1 + [Loans or leases]",
}


def spanish(text):
    return translated(text, "es")


def blanks(text):
    return [(name, kind) for _, name, kind, _ in string.Formatter().parse(text) if name]


def examples(entry, why, within=()):
    """The entry in both languages, with each blank filled, and with every phrase that a blank may hold."""
    choices = {}
    for name, kind in blanks(entry["en"]):
        if name == "why":
            choices[name] = [why]
        elif kind in FILLINGS:
            choices[name] = [(FILLINGS[kind],) * 2]
        else:
            phrases = [each for each in CATALOGUE[kind].values() if each not in within]
            choices[name] = [pair for each in phrases for pair in examples(each, why, (*within, each))]
    for at in range(max(map(len, choices.values()), default=1)):
        filled = {name: pairs[at % len(pairs)] for name, pairs in choices.items()}
        yield tuple(
            re.sub(r":\w+}", "}", entry[language]).format(**{name: filled[name][side] for name in filled})
            for side, language in enumerate(("en", "es"))
        )


def test_both_languages_have_the_same_blanks():
    for name, entry in ENTRIES.items():
        assert sorted(blanks(entry["es"])) == sorted((blank, "") for blank, _ in blanks(entry["en"])), name
        assert "; " not in entry["en"], name


def test_every_message_of_the_source_has_a_translation():
    """If this fails, add the string to reports/words/messages.toml, or mend the entry that it had."""
    known = {skeleton for entry in ENTRIES.values() for skeleton in skeletons(entry["en"])} | LABELS
    exempt = {place for places in NOT_STORED.values() for place in places}
    prose = [(file, name, text) for file, name, text, is_prose in strings() if is_prose]
    lacking = [(file, name, text) for file, name, text in prose if skeletons(text) - known]
    assert len(prose) > 250
    assert [each for each in lacking if exempt.isdisjoint({each[0], f"{each[0]}:{each[1]}"})] == []
    assert exempt <= {place for file, name, _ in lacking for place in (file, f"{file}:{name}")}


def test_no_entry_is_stale():
    made = {skeleton for _, _, text, _ in strings() for skeleton in skeletons(text)}
    stale = {name for name, entry in ENTRIES.items() if skeletons(entry["en"]) - made}
    assert stale == {name for name, entry in ENTRIES.items() if "source" in entry}
    assert made >= LABELS
    of_system = {entry["en"] for entry in ENTRIES.values() if entry.get("source") == "system"}
    assert of_system <= set(map(os.strerror, errno.errorcode))


def test_each_message_is_taken_for_itself_alone_in_a_list_and_after_a_file_name():
    pairs = [
        pair
        for entry in CATALOGUE["messages"].values()
        for pair in examples(entry, ("the cell is empty", "la celda está vacía"))
    ]
    for english, expected in pairs:
        assert spanish(english) == expected
        assert spanish(f"it is empty; {english}; it is left out") == f"está vacío; {expected}; se omite"
        assert spanish(f"bank loans.csv: {english}") == f"bank loans.csv: {expected}"
        assert translated(english, "en") == english


@pytest.mark.parametrize(
    ("english", "expected"),
    [
        ("", ""),
        ("something new: so to speak; and more", "something new: so to speak; and more"),
        ("something new; bank A: it is empty", "something new; institución A: está vacío"),
        (
            "first on line 3, pd: something new; it is left out",
            "el primero, en la línea 3, pd: something new; se omite",
        ),
        ("it is over the limit of 5 new things", "it is over the limit of 5 new things"),
        ("the value is not a new thing", "the value is not a new thing"),
        ("loans or leases", "loans or leases"),
    ],
)
def test_what_is_not_known_stays_in_english(english, expected):
    assert spanish(english) == expected


def spoilt(count=40, **cells):
    return csv([*loans(count), loan(count, **cells)])


def without(*names):
    return csv([{key: cell for key, cell in row.items() if key not in names} for row in loans(9)])


# A damaged file, and the filed text that its messages must still hold.
DAMAGED = {
    "empty": ("", []),
    "no_rows": (spoilt().splitlines()[0] + "\n", []),
    "not_a_zip": (b"PK\x03\x04" + bytes(99), []),
    "no_number": (spoilt(balance="much"), []),
    "negative": (spoilt(balance=-5), ["'-5.0'"]),
    "unknown_word": (spoilt(3, segment="it is; the cell: of"), ["'it is; the cell: of'"]),
    "error_cell": (spoilt(rate_pct="#DIV/0!"), ["#DIV/0!"]),
    "repeated": (csv(loans(3) * 2), []),
    "ragged": (spoilt() + "A,2024-06-30,L99\n", []),
    "one_of_two_refused": (
        csv([*loans(9), *loans(2, "Bank of the West", balance=-1)]),
        ["Bank of the West", "'-1.0'"],
    ),
    "fractions": (csv(loans(9, rate_pct=0.12)), []),
    "ambiguous_dates": (csv(loans(9, maturity_date="01/02/2027")), ["'01/02/2027'"]),
    "no_price": (without("rate_pct", "maturity_date", "segment"), []),
    "no_ids": (without("loan_id"), []),
    "no_bank": (without("bank_id"), []),
    "unread_arrears": (csv(loans(9, **{"days the loan is past due": 3})), ["'days the loan is past due'"]),
    "r04": (r04.report([r04.socap(1), r04.socap(1), r04.socap(2)[:9]]), []),
}


def assert_all_spanish(reading, filed):
    stored = [account.message for account in reading.accounts]
    stored += [*reading.problems["message"], *reading.filings["refusal"], *reading.filings["quality_flag"]]
    stored += list(reading.tables["notes"]["message"]) if "notes" in reading.tables else []
    stored = list(filter(None, stored))
    assert stored and all(spanish(message) != message for message in stored)
    english = "\n".join(stored)
    text = "\n".join(map(spanish, stored))
    assert sorted(re.findall(r"\d+", text)) == sorted(re.findall(r"\d+", english))
    for each in filed:
        assert text.count(each) == english.count(each) > 0
        text = text.replace(each, "")
    assert not ENGLISH.search(re.sub(r"--\S+", "", text)), text


@pytest.mark.parametrize("damage", DAMAGED)
def test_a_damaged_file_is_explained_in_spanish(tmp_path, damage):
    content, filed = DAMAGED[damage]
    assert_all_spanish(
        read(tmp_path, content, "inbox/7/2024-06/R04_451.csv" if damage == "r04" else "file.csv"), filed
    )


def test_damaged_call_reports_are_explained_in_spanish(tmp_path):
    banks = {1: ffiec.bank(), 2: ffiec.bank(RC={"RCON2170": "#REF!"}), 3: ffiec.bank(RCN=None, RI=None)}
    banks |= {4: ffiec.bank(RI=None), 5: ffiec.bank(RCN={"RCONC229": 70_000})}
    assert_all_spanish(read_path(ffiec.write_zip(tmp_path / "calls.zip", ffiec.schedules(banks))), ["#REF!"])


@pytest.mark.parametrize("kind", TABLES)
def test_every_choice_of_columns_that_a_table_may_lack_is_put_in_spanish(kind):
    for choice in needs(kind, []):
        assert spanish(choice) == choice.replace(" or ", " o ").replace(" with ", " con ")
