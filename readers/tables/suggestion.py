"""A layout to start from, for a table whose columns are not known."""

import json
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from ...schemas.errors import RefusedError
from ...schemas.messages import message
from ...schemas.text import plain_name
from ..cells.durations import UNIT_OF
from ..cells.words import meanings_of
from ..layouts.fields import TABLES, declared_fields, needs
from ..layouts.kinds import TableLayout
from .exports import multiple_named
from .headers import Header, lacking
from .private_cells import harmless_words
from .usual_names import guess_columns, guess_words, speaks_of_arrears

_MOST_WORDS = 40  # a column with more holds no code words, and may hold names
_NOT_GIVEN = '"..."'


class UnknownColumnsError(RefusedError):
    """No layout fits. `starter` is a layout to begin from: it is shown, and never stored."""

    def __init__(self, cause: str, starter: str | None) -> None:
        super().__init__(cause)
        self.starter = starter


@dataclass(frozen=True)
class Guess:
    """The kind of table that a header seems to start, and the header of each field that it seems to have."""

    header: Header
    kind: str
    columns: dict[str, str]


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def guess_table(headers: Sequence[Header], kinds: Collection[str]) -> Guess:
    """The header and kind with the most columns known, less what is lacking. Where none is known, the first kind."""

    def merit(guess: Guess) -> tuple[bool, int, int]:
        headers = sum(map(bool, guess.header.cells))
        own = set(guess.columns) - {"bank_id", "as_of", "name", "date"}
        is_known = bool(own) or len(guess.columns) == headers > 2
        missing = needs(guess.kind, {*guess.columns, "segment"})
        return is_known, 2 * len(guess.columns) - len(missing) if is_known else 0, headers

    guesses = [Guess(header, kind, guess_columns(header.cells, kind)) for header in headers for kind in kinds]
    return max(guesses, key=merit)


def _cells_under(guess: Guess, field: str) -> pl.Series:
    header = guess.header
    at = list(header.cells).index(guess.columns[field])
    rows, _ = header.grid.rows([at], len(header.cells))
    whole = rows.filter(pl.col("line") > header.line, pl.col("fields") >= len(header.cells))
    return whole[str(at)].drop_nulls()


def _words_under(guess: Guess, field: str) -> list[str]:
    """The column's different words, except any that could name a person."""
    cells = _cells_under(guess, field)
    return harmless_words(cells) if cells.n_unique() <= _MOST_WORDS else []


def _withheld_lines(guess: Guess, field: str) -> list[str]:
    cells = _cells_under(guess, field)
    count = cells.n_unique() - len(_words_under(guess, field))
    return [
        f"# Not shown, since they could name a person: {count:,} of this column's words. Add them here."
    ] * bool(count)


def _may_be_listed(guess: Guess) -> bool:
    """Whether the row is a header for certain. A row of a table that has none, or that lies on its side, has names."""
    cells = [cell for cell in guess.header.cells if cell]
    return len(guess.columns) >= 2 and not any(re.search(r"\d{5}|^[\W\d]*\d\W*$|@", cell) for cell in cells)


def _is_flow(kind: str, field: str) -> bool:
    """Whether a field is a flow, which banks often publish for the year to date."""
    return "at a yearly rate" in TABLES[kind].fields()[field].meaning.description


def _column_lines(guess: Guess) -> list[str]:
    columns = dict(guess.columns)
    if "start_date" not in columns:
        columns.pop("term", None)
    lines = [
        f"{name} = {_quoted(columns[name])}" + "  # it must be at a yearly rate" * _is_flow(guess.kind, name)
        for name in declared_fields(guess.kind)
        if name in columns
    ]
    if "total_loans" in columns and "defaulted_loans" not in columns:
        lines.append(
            f"# defaulted_loans = {_NOT_GIVEN}  # without it, no bank is ranked from this file alone"
        )
    for need in needs(guess.kind, {*columns, "segment"}):
        lines += [f"{name} = {_NOT_GIVEN}" for name in sorted(need[0], reverse=True) if name not in columns]
    if guess.kind == "loans" and "loan_id" not in columns:
        lines.insert(0, f"# loan_id = {_NOT_GIVEN}  # without it, loans are numbered by line")
    unused = [cell for cell in guess.header.cells if cell and cell not in columns.values()]
    if not _may_be_listed(guess):
        unused = harmless_words(pl.Series(unused, dtype=pl.String))
    if guess.kind == "loans" and "days_past_due" not in columns:
        lines.append(f"# days_past_due = {_quoted(next(filter(speaks_of_arrears, unused), '...'))}")
    return lines + ["# Not used: " + " ".join(", ".join(unused).split())[:1500]] * bool(unused)


def _word_lines(guess: Guess, field: str, known: Mapping[str, str]) -> list[str]:
    """The words that are not ours, each with its usual meaning, or left for the user to give."""
    words = _words_under(guess, field)
    ours = meanings_of(words, known)
    usual = {
        word: meaning for word, meaning in guess_words(words, field).items() if meaning in known.values()
    }
    lines = [
        f"{_quoted(word)} = {_quoted(usual[word])}" if word in usual else f"# {_quoted(word)} = {_NOT_GIVEN}"
        for word in words
        if word not in ours
    ]
    lines += _withheld_lines(guess, field)
    choices = "# Each is one of: " + ", ".join(dict.fromkeys(known.values()))
    return ["", f"[words.{field}]", choices, *lines] if lines else []


def _status_lines(guess: Guess) -> list[str]:
    words = _words_under(guess, "status")
    usual = guess_words(words, "status")
    lines = ["", "[status]"]
    for meaning in ("performing", "defaulted", "closed"):
        lines.append(f"{meaning} = [{', '.join(_quoted(word) for word in usual if usual[word] == meaning)}]")
    unknown = [f"# {_quoted(word)} = 0" for word in words if word not in usual]
    unknown += _withheld_lines(guess, "status")
    return lines + [
        "",
        "[status.days_past_due]",
        "# Give the days, or list the word above.",
        *unknown,
    ] * bool(unknown)


def _unit_lines(guess: Guess) -> list[str]:
    fields = declared_fields(guess.kind)
    amounts = [multiple_named(header) for name, header in guess.columns.items() if fields[name].is_money]
    lines = ["", "[units]", f"amounts = {next(filter(None, amounts), 1):.0f}"]
    if "rate_pct" in guess.columns:
        rates = _cells_under(guess, "rate_pct").str.replace(",", ".").cast(pl.Float64, strict=False)
        if "bps" in plain_name(guess.columns["rate_pct"]):
            lines.append('rate = "basis_points"')
        elif rates.count() and (rates <= 1).all():
            lines.append('rate = "fraction"  # they are all 1 or less: check that 0.12 means 12%')
    if {"start_date", "term"} <= set(guess.columns):
        units = [UNIT_OF.get(word) for word in plain_name(guess.columns["term"]).split("_")]
        unit = next((each for each in units if each in ("days", "weeks", "years")), "months")
        lines.append(f'term = "{unit}"')
    return lines


def _starter_layout(guess: Guess, segments: Mapping[str, str]) -> str:
    """A layout as TOML, with `"..."` for what the user must give. `segments` has the known words for each."""
    lines = [f'kind = "{guess.kind}"', "", "[columns]", *_column_lines(guess)]
    if guess.kind == "loans" and "segment" not in guess.columns:
        lines += ["", "[constants]", 'segment = "consumer"  # no column gives it: check this']
    lines += _unit_lines(guess)
    if "status" in guess.columns:
        lines += _status_lines(guess)
    if "amortization" in guess.columns:
        lines += _word_lines(guess, "amortization", declared_fields(guess.kind)["amortization"].words)
    if "segment" in guess.columns:
        lines += _word_lines(guess, "segment", segments)
    return "\n".join(lines) + "\n"


def no_layout_fits(
    headers: Sequence[Header], layouts: Sequence[TableLayout], segments: Mapping[str, str]
) -> RefusedError:
    """The error for a file that fits no layout. It names what the likeliest of `layouts` lacks."""
    if not headers:
        return RefusedError(message("no_header"))
    guess = guess_table(headers, dict.fromkeys(layout.kind for layout in layouts))
    header, layout = max(
        ((header, layout) for header in headers for layout in layouts if layout.kind == guess.kind),
        key=lambda pair: (len(pair[0].positions(pair[1].columns)), sum(map(bool, pair[0].names))),
    )
    found = header.positions(layout.columns)
    missing = lacking(layout, found)
    if "loan_id" in layout.columns and "loan_id" not in found and layout.optional == "all":
        missing.insert(0, message("verbatim", text="loan_id"))
    cause = message("no_layout_fits", layout=layout.name, columns=missing)
    try:
        return UnknownColumnsError(cause, _starter_layout(guess, segments))
    except RefusedError:  # its cells cannot be read
        return UnknownColumnsError(cause, None)
