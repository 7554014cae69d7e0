"""Plain rows take a quick way through the tokenizer, and must come out as the others do."""

import csv
import io
import random

import pytest

from loanwatch.readers.files.tokenizer import split_text

PLAIN = ["", " ", "0", " 12.5 ", "Muñoz", "x" * 15, "y" * 16, "z" * 17, "w" * 63, "v" * 64, "é" * 70, "a  b"]
QUOTED = ["one;two,three\tfour", 'a 5" disk here']


def made_up_rows(seed, width):
    chance = random.Random(seed)
    rows = []
    for _ in range(300):
        fields = width if chance.random() < 0.95 else width + chance.choice([-1, 1])
        quoted_share = 0.005 if fields == width else 0  # a quote counts only in a row of the right shape
        rows.append(
            [chance.choice(QUOTED if chance.random() < quoted_share else PLAIN) for _ in range(fields)]
        )
    return rows


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("width", [3, 11, 70])
def test_cells_are_those_that_pythons_own_writer_was_given(width, separator, ending):
    rows = made_up_rows(f"{width}{separator}{ending}", width)
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=ending).writerows(rows)
    wanted = [0, 1, width - 1]

    cells, lines = split_text(text.getvalue().encode(), separator, wanted, width=width)

    trimmed = [[cell.replace("\t", " ").strip() or None for cell in row] for row in rows]
    assert lines == len(rows)
    assert cells["line"].to_list() == list(range(1, len(rows) + 1))
    assert cells["fields"].to_list() == [len(row) for row in rows]
    assert cells["first"].to_list() == [next(filter(None, row), None) for row in trimmed]
    for at in wanted:
        assert cells[str(at)].to_list() == [row[at] if at < len(row) else None for row in trimmed]


def test_a_control_character_in_a_plain_row_becomes_a_space():
    cells, _ = split_text(b"a,b\x1fc\n" * 100, ",", [1], width=2)
    assert cells["1"].to_list() == ["b c"] * 100
