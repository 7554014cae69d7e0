"""Tables for people and for programs. Text from filings is shown as text, whatever it holds."""

import json
import os
import re
import sys
import textwrap
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

import polars as pl
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from .options import Format

Style = Callable[[Any], str]

_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_MOST_ROWS = 2000
_LEAST_ROOM = 16  # letters to a wrapped line
LEAST_PERCENT = 5e-5  # a smaller fraction is printed as 0.00%


def console(errors: bool = False) -> Console:
    """A console that reads no markup. Output to a file or a pipe is never wrapped."""
    stream = sys.stderr if errors else sys.stdout
    return Console(
        file=stream, markup=False, emoji=False, highlight=False, width=None if stream.isatty() else 100_000
    )


def harmless(text: object) -> str:
    """The text without the control characters that would command a terminal."""
    return _CONTROLS.sub("\ufffd", str(text))


def say(text: str = "", style: str = "", errors: bool = False) -> None:
    """Print a line of results."""
    console(errors).print(Text(harmless(text), style), soft_wrap=True)


def _line_width() -> int:
    """The terminal's. A file or a pipe has none, unless COLUMNS gives one."""
    asked = os.environ.get("COLUMNS", "")
    return int(asked) if asked.isdecimal() and int(asked) else console().width


def say_wrapped(text: str, lead: str = "", style: str = "") -> None:
    """Print `lead` and then the text, which goes on under itself where the line is full. Nothing is cut."""
    room = max(_line_width() - len(lead), _LEAST_ROOM)
    lines = textwrap.wrap(harmless(text), room, break_on_hyphens=False)
    say(lead + f"\n{' ' * len(lead)}".join(lines), style)


def note(text: str, style: str = "") -> None:
    """Print a line on standard error, so that programs do not read it as results."""
    say(text, style, errors=True)


def amount(value: float) -> str:
    """An amount in whole units."""
    return f"{value:,.0f}"


def short_amount(value: float) -> str:
    """An amount in millions, billions or trillions, if it is that large."""
    for size, unit in ((1e12, " tn"), (1e9, " bn"), (1e6, " m")):
        if abs(value) >= size:
            return f"{value / size:,.1f}{unit}"
    return amount(value)


def file_size(size: int) -> str:
    """A number of bytes in kB, MB or GB."""
    unit, name = (1e9, "GB") if size >= 1e9 else (1e6, "MB") if size >= 1e6 else (1e3, "kB")
    return f"{size / unit:,.1f} {name}"


def percent(value: float) -> str:
    """A fraction as a percentage with two decimals."""
    return f"{value:,.2%}"


def probability(value: float) -> str:
    """A probability as a percentage. One above zero is never printed as zero."""
    return "<0.01%" if 0 < value < LEAST_PERCENT else percent(value)


def count(number: int, noun: str) -> str:
    """A number with its noun, in the singular or plural."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _plain(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}" if 1000 <= abs(value) < 1e18 else f"{value:.6g}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def show_table(
    frame: pl.DataFrame, columns: Mapping[str, tuple[str, Style]] | None = None, title: str = ""
) -> None:
    """Print `columns`, each with its heading and style; by default, all under their own names."""
    columns = columns or {name: (name, _plain) for name in frame.columns}
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, (heading, _) in columns.items():
        numeric = frame.schema[name].is_numeric()
        table.add_column(Text(harmless(heading)), justify="right" if numeric else "left", overflow="fold")
    styles = [style for _, style in columns.values()]
    for row in (
        frame.select(pl.nth(frame.columns.index(name)) for name in columns).head(_MOST_ROWS).iter_rows()
    ):
        table.add_row(
            *(
                Text("" if cell is None else harmless(style(cell)))
                for cell, style in zip(row, styles, strict=True)
            )
        )
    if title:
        say(title, "bold")
    console().print(table)
    if len(frame) > _MOST_ROWS:
        note(f"The first {_MOST_ROWS:,} of {len(frame):,} rows. --format csv gives them all.")


def _json_value(value: object) -> object:
    if isinstance(value, Decimal):
        return int(value) if value == value.to_integral_value() else float(value)
    return str(value)


def as_csv(frame: pl.DataFrame) -> str:
    """A spreadsheet would run text that starts with = + - or @, so such text gets an apostrophe first."""
    columns = []
    for column in frame:
        if column.dtype.is_nested() or column.dtype == pl.Binary:
            column = pl.Series(
                column.name, [json.dumps(cell, default=_json_value) for cell in column.to_list()], pl.String
            )
        if column.dtype == pl.String:
            column = column.str.replace_all(_CONTROLS.pattern, "\ufffd").str.replace(r"^(\s*[=+\-@])", "'$1")
        columns.append(column)
    return pl.DataFrame(columns).write_csv()


def show(
    frame: pl.DataFrame, form: Format, columns: Mapping[str, tuple[str, Style]] | None = None, title: str = ""
) -> None:
    """Programs get every column, unrounded."""
    if form == Format.table:
        show_table(frame, columns, title)
    elif form == Format.csv:
        sys.stdout.write(as_csv(frame))
    else:
        finite = frame.with_columns(
            pl.selectors.float().replace([float("inf"), float("-inf"), float("nan")], None)
        )
        sys.stdout.write(json.dumps(finite.to_dicts(), default=_json_value, indent=1) + "\n")
