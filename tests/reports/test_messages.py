"""The catalogue matches the source, every message has Spanish, and filed text comes through unchanged."""

import ast
import re
import string
import tomllib
from collections import Counter

import polars as pl
import pytest

from loanwatch.reports.words.language import Language
from loanwatch.schemas.messages import (
    CATALOGUE,
    LANGUAGES,
    as_messages,
    catalogue,
    in_english,
    joined_by_row,
    message,
    messages,
    rendered,
)
from support import ffiec, r04
from support.plain import csv, loan, loans
from support.reading import read_coded

ENGLISH = re.compile(r"\b(the|its?|of|is|are|was|were|has|and|or|with|for|not|line|rows?|bank|cell|sheet)\b")
PACKAGES = ("schemas", "readers", "risk", "warehouse", "reports", "tasks", "flows", "cli")


def entries(group, prefix=""):
    for name, entry in group.items():
        if all(isinstance(each, str) for each in entry.values()):
            yield prefix + name, entry
        else:
            yield from entries(entry, f"{prefix}{name}.")


def sources(suffix):
    paths = [path for name in PACKAGES for path in (CATALOGUE.parents[1] / name).rglob(f"*.{suffix}")]
    return [path.read_text(encoding="utf-8") for path in paths]


def blanks(text):
    return {(name, form, conversion) for _, name, form, conversion in string.Formatter().parse(text) if name}


ENTRIES = dict(entries(catalogue()))


def test_no_code_is_in_two_files():
    files = [tomllib.loads(path.read_text(encoding="utf-8")) for path in CATALOGUE.glob("*.toml")]
    assert [
        code for code, times in Counter(code for file in files for code in file).items() if times > 1
    ] == []


def test_each_language_has_every_entry_with_the_same_blanks():
    for code, entry in ENTRIES.items():
        assert tuple(entry) == LANGUAGES, code
        assert all(blanks(text) == blanks(entry["en"]) for text in entry.values()), code


def test_every_message_of_the_source_is_in_the_catalogue_and_fills_its_blanks():
    calls = [
        node
        for text in sources("py")
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", None) in ("message", "messages")
        and isinstance(node.args[0], ast.Constant)
    ]
    assert len(calls) > 100
    for call in calls:
        code = call.args[0].value
        given = {keyword.arg for keyword in call.keywords}
        wanted = {re.match(r"\w+", name)[0] for name, _, _ in blanks(ENTRIES[code]["en"])}
        assert None in given or wanted <= given, code


def test_every_phrase_that_a_page_asks_for_is_in_the_catalogue():
    text = "".join(sources("py") + sources("html"))
    asked = set(re.findall(r"""\bsay(?:\.plain|\.name)?\(\s*["'](\w+)["']""", text))
    assert len(asked) > 150 and asked - set(catalogue()["report"]) == set()


def test_every_entry_is_used():
    """A group counts as used whole where the source computes its members' names."""
    text = "".join(sources("py") + sources("html"))
    named = set(re.findall(r"""(?<=["'])[\w.]+(?=["'{])""", text))
    unused = [code for code in ENTRIES if not code.startswith(("report.", "glossary."))]
    assert [code for code in unused if not {code, code.rpartition(".")[0] + "."} & named] == []


@pytest.mark.parametrize("filed", [message("empty"), '{"code":', "{why:message} {0} {{", 'a "b"\\; ñ'])
def test_filed_text_stays_text(filed):
    alone = message("of_bank", bank=filed, why=message("values.shown", cell=filed))
    by_row = messages("of_bank", bank=pl.col("cell"), why=messages("values.shown", cell=pl.col("cell")))
    for stored in (alone, pl.DataFrame({"cell": [filed]}).select(by_row).item()):
        assert rendered(stored, "es") == f"institución {filed}: '{filed}'"


def test_messages_are_joined_row_by_row():
    parts = [pl.when(pl.col("n") > least).then(messages("empty")) for least in (0, 1)]
    stored = pl.DataFrame({"n": [0, 1, 2]}).select(joined_by_row(*parts)).to_series()
    assert in_english(stored).to_list() == [None, "it is empty", "it is empty; it is empty"]


def test_a_row_that_was_stored_with_no_code_shows_its_english():
    old = ["a.csv corrects {b}.csv", '{"code":.csv corrects b.csv']
    rows = pl.DataFrame({"message": [*old, "it is empty"], "message_code": [None, None, message("empty")]})
    assert [Language("es").message(each) for each in as_messages(rows)["message"]] == [*old, "está vacío"]


def test_a_warning_or_reason_that_was_stored_with_no_code_keeps_its_spanish():
    row = {"rule": "loan_growth", "reason": "thin_equity", "figure": 0.5, "threshold": 0.3}
    row |= {"message": "as stored", "sentence": "as stored"}
    assert Language("es").warning(row) == "Su cartera crece 50% al año, más de 30%."
    assert Language("es").reason(row) == "su capital tangible es solo el 50.0% de los activos"
    assert Language("en").warning(row) == Language("es").warning(row | {"rule": "unranked"}) == "as stored"


def spoilt(count=40, **cells):
    return csv([*loans(count), loan(count, **cells)])


def without(*names):
    return csv([{key: cell for key, cell in row.items() if key not in names} for row in loans(9)])


# A damaged file, and the filed text that its messages must still hold.
DAMAGED = {
    "empty": ("", []),
    "no_rows": (spoilt().splitlines()[0] + "\n", []),
    "not_a_zip": (b"PK\x03\x04" + bytes(99), []),
    "not_text": (b"abc" + bytes(99), []),
    "no_number": (spoilt(balance="much"), []),
    "negative": (spoilt(balance=-5), ["'-5.0'"]),
    "unknown_word": (spoilt(3, segment="Boats"), []),
    "like_a_message": (csv(loans(2, "it is; the cell: of", balance=-1)), ["it is; the cell: of"]),
    "like_a_code": (csv(loans(2, "{code:empty}", balance=-1)), ["{code:empty}"]),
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
    assert stored and all(rendered(each) != each for each in stored)
    english, text = ("\n".join(rendered(each, language) for each in stored) for language in ("en", "es"))
    assert sorted(re.findall(r"\d+", text)) == sorted(re.findall(r"\d+", english))
    for each in filed:
        assert text.count(each) == english.count(each) > 0
        text = text.replace(each, "")
    assert not ENGLISH.search(re.sub(r"--\S+", "", text)), text


@pytest.mark.parametrize("damage", DAMAGED)
def test_a_damaged_file_is_explained_in_spanish(tmp_path, damage):
    content, filed = DAMAGED[damage]
    path = tmp_path / ("inbox/7/2024-06/R04_451.csv" if damage == "r04" else "file.csv")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    assert_all_spanish(read_coded(path), filed)


def test_damaged_call_reports_are_explained_in_spanish(tmp_path):
    banks = {1: ffiec.bank(), 2: ffiec.bank(RC={"RCON2170": "#REF!"}), 3: ffiec.bank(RCN=None, RI=None)}
    banks |= {4: ffiec.bank(RI=None), 5: ffiec.bank(RCN={"RCONC229": 70_000})}
    assert_all_spanish(read_coded(ffiec.write_zip(tmp_path / "calls.zip", ffiec.schedules(banks))), ["#REF!"])
