"""Seeded fuzzing of the tokenizer and of the parsers of numbers and dates.

Each target returns how many inputs it tried. The tests try a few seeds.
For a long run: `python tests/support/fuzz.py tokenizer|numbers|dates SECONDS [FIRST_SEED]`.
"""

import csv
import io
import itertools
import math
import random
import re
import sys
import time
import traceback
from datetime import date, timedelta

import polars as pl

from loanwatch.readers.cells.conventions import BLANKS, AmbiguousError, Conventions
from loanwatch.readers.cells.dates import parse_dates
from loanwatch.readers.cells.numbers import dashes_for_zero, parse_numbers
from loanwatch.readers.files.tokenizer import first_rows, split_text

TEXT = [*'""",,;\t|\n\n\r \0\x1f=\'\\añ1', "\r\n", '""', '="', "\ufeff", "\u2028"]
NUMBER = [
    *"0123456789..,,-+()% '’$€eE−–?\u00a0٣²",
    "000",
    "MXN",
    "５",
    "inf",
    "nan",
    "e308",
    "9" * 40,
    "_",
    "0x",
]
DATE = [
    *"0123456789//--.. :,TZQqM+\u00a0٣²①",
    "2024",
    "30",
    "12",
    "00:00",
    "jun",
    "MAR",
    "de",
    "a. m.",
    "9" * 9,
]
DATE_FORMS = [
    *("%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%d.%m.%Y", "%d%m%Y", "%B %d, %Y", "%d%b%Y", "%Y/%m/%d"),
    *("%d%b%Y:08:15:00", "%Y-%m-%d 23:59:59.999-06", "%Y-%m-%dT01:02:03+05:30", "%Y%m%d120000"),
    *("%d/%m/%Y 12:00:00\u00a0a.\u00a0m.", "%d-%b-%Y 12.00.00.000000 AM", "%a %b %d 00:00:00 CST %Y"),
]


def _noise(chance, pieces, most):
    return "".join(chance.choices(pieces, k=chance.randint(0, most)))


def _spoilt(chance, text, pieces):
    at = chance.randint(0, len(text))
    return text[:at] + _noise(chance, pieces, 2) + text[at + chance.randint(0, 2) :]


def _few(chance, cells):
    """A short column, which may have nothing but empty cells."""
    return cells[: chance.randint(0, 9)] + [None] * chance.randint(0, 2)


def _is_blank(cell):
    return cell is None or cell.strip(" \t\u00a0\u202f\u200b\ufeff").removeprefix("'").lower() in BLANKS


def tokenizer(seed):
    """Every line is in a row, what `csv` wrote comes back, and stray quotes swallow no row."""
    chance = random.Random(seed)
    separator = chance.choice(",;\t|")
    width = chance.randint(2, 6)
    table = [
        [f"r{row}", *(f"a{_noise(chance, TEXT[:12], 3)}z" for _ in range(width - 1))]
        for row in range(chance.randint(1, 12))
    ]
    out = io.StringIO()
    csv.writer(out, delimiter=separator).writerows(table)
    rows, _ = split_text(out.getvalue().encode(), separator, range(width), width=width)
    if not any(re.search(r"[\r\n]", cell) for row in table for cell in row):
        expected = [tuple(cell.replace("\t", " ") for cell in row) for row in table]
        assert rows.select(map(str, range(width))).rows() == expected
    assert {row[0] for row in table} <= set(rows["0"])
    typed = [[row[0], *(_noise(chance, '""a ', 4) for _ in row[1:])] for row in table]
    data = "".join(separator.join(row) + "\n" for row in typed).encode()
    rows, _ = split_text(data, separator, [0], width=width)
    assert rows["0"].to_list() == [row[0] for row in table], data
    for text in (_noise(chance, TEXT, 80), _spoilt(chance, out.getvalue(), TEXT)):
        quoting = chance.random() < 0.8
        data = text.encode()
        rows, lines = split_text(
            data, separator, range(width), width=chance.choice([0, width]), quoting=quoting
        )
        physical = re.split(r"\r{0,2}\n|\r", text)
        assert lines == len(physical) - (not physical[-1])
        starts = rows["line"].to_list()
        assert starts == sorted(set(starts)) and starts[:1] == [1][: bool(text)]
        if quoting and '"' not in text:
            assert len(rows) == lines
        assert all(cells for _, cells in first_rows(data, separator, quoting, 50))
    return 4


def numbers(seed):
    """Any cell is a finite number, a blank or unreadable. One that was written from a number gives it back."""
    chance = random.Random(seed)
    mark, thousands = chance.choice([(".", ","), (".", ""), (",", "."), (",", "\u00a0"), (".", "'")])
    form, negative = chance.choice([("{}", "-{}"), ("$ {}", "$ ({})"), ("{} €", "{}- €"), ("MXN {}", "-${}")])
    amounts = [round(chance.uniform(-1, 1) * 10 ** chance.randint(0, 11), 2) for _ in range(100)]
    digits = [f"{abs(each):_.2f}".replace(".", mark).replace("_", thousands) for each in amounts]
    sound = [
        (negative if each < 0 else form).format(text) for each, text in zip(amounts, digits, strict=True)
    ]
    junk = [_noise(chance, NUMBER, 7) for _ in range(50)] + [
        _spoilt(chance, each, NUMBER) for each in sound[:50]
    ]
    for cells, stated in ((sound + junk, mark), (sound, "auto"), (_few(chance, junk), "auto")):
        column = pl.Series(cells, dtype=pl.String)
        assert len(dashes_for_zero(column)) == len(cells)
        try:
            values, unreadable = parse_numbers(column, Conventions(stated), whole=chance.random() < 0.2)
        except AmbiguousError:
            assert cells is not sound
            continue
        for cell, value, bad in zip(cells, values, unreadable, strict=True):
            assert bad == (value is None and not _is_blank(cell)), cell
            assert value is None or (math.isfinite(value) and re.search("[0-9５]", cell)), cell
            assert value is None or not re.search("[0-9](MXN|[$€%])+[0-9.,]*[0-9]", cell), cell
        assert len(cells) < 100 or values[:100].to_list() == amounts
    return 200


def dates(seed):
    """Any cell is a date, a blank, a mark for no date, or unreadable. One written from a date gives it back."""
    chance = random.Random(seed)
    form = chance.choice(DATE_FORMS)
    days = [date(1980, 1, 1) + timedelta(chance.randrange(36_000)) for _ in range(60)]
    sound = [day.strftime(form) for day in days]
    junk = [_noise(chance, DATE, 7) for _ in range(70)] + [_spoilt(chance, each, DATE) for each in sound]
    stated = Conventions(date_format=chance.choice([None, "%m%Y", "%d/%m/%y"]))
    for cells, conventions in (
        (sound + junk, Conventions(date_order="day_first")),
        (_few(chance, junk), stated),
    ):
        try:
            values, unreadable = parse_dates(pl.Series(cells, dtype=pl.String), conventions)
        except AmbiguousError:
            continue
        for cell, value, bad in zip(cells, values, unreadable, strict=True):
            assert not (bad and value), cell
            assert (
                value or bad or _is_blank(cell) or re.search("^'?0$|0000|1900|9999|1899|0001", cell.strip())
            ), cell
            assert value is None or 1900 < value.year < 2200, cell
        assert len(cells) < 60 or values[:60].to_list() == days, form
    return 190


TARGETS = {"tokenizer": tokenizer, "numbers": numbers, "dates": dates}


def main(target, seconds, first_seed=0):
    started = time.monotonic()
    inputs = 0
    faults = []
    for seed in itertools.count(int(first_seed)):
        if time.monotonic() - started >= float(seconds):
            break
        try:
            inputs += TARGETS[target](seed)
        except (Exception, pl.exceptions.PanicException):
            faults.append(seed)
            print(f"seed {seed}: {traceback.format_exc(limit=-2)}", flush=True)
    print(f"{target}: {inputs:,} inputs in {time.process_time():.0f} CPU-seconds, {len(faults)} faults")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
