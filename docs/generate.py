"""Writes the reference pages that come from the code. A test checks that they are current."""

import json
from pathlib import Path

from loanwatch.reports.words.vocabulary import glossary
from loanwatch.schemas import VIEWS
from loanwatch.schemas.settings.credit import SegmentSettings
from loanwatch.schemas.settings.file import default_values, load_settings, sections
from loanwatch.schemas.settings.sets import DefaultSets
from loanwatch.schemas.views.ratios import RATIOS
from loanwatch.warehouse.format.views import sql_type

DOCS = Path(__file__).parent
MARK = "<!-- `make docs` writes the rest of this page. -->"


def _table(heads: list[str], rows: list[list[object]]) -> list[str]:
    lines = [heads, ["---"] * len(heads), *rows]
    return ["", *("| " + " | ".join(str(cell).replace("|", "\\|") for cell in line) + " |" for line in lines)]


def _default(section: str, key: str) -> str:
    if section == "segments":
        return "by segment"
    by_set = default_values(section, key)
    usual = next(iter(by_set.values()))
    others = {name: value for name, value in by_set.items() if value != usual}
    if others and isinstance(usual, dict):
        return "by set"
    return "; ".join([_shown(usual), *(f"{name} {_shown(value)}" for name, value in others.items())])


def _shown(value: object) -> str:
    return "unset" if value is None else f"`{json.dumps(value)}`"


def settings_reference() -> list[str]:
    lines = []
    for section, model, fields in sections():
        title = (
            "`[segments.NAME]`" if model is SegmentSettings else f"`[{section}]`" if section else "Top level"
        )
        rows = [[f"`{key}`", _default(section, key), field.description] for key, field in fields.items()]
        lines += ["", f"## {title}", "", model.__doc__, *_table(["Key", "Default", "Meaning"], rows)]
    keys = ["lgd", "term_years", "amortization", "loss_floor", "basel_class", "loading"]
    for name in DefaultSets().names():
        segments = load_settings(suggested=name).segments
        rows = [[segment, *(getattr(each, key) for key in keys)] for segment, each in segments.items()]
        rows = [["" if cell is None else cell for cell in row] for row in rows]
        lines += ["", f"## Segments in the set `{name}`", *_table(["Segment", *keys], rows)]
    return lines


def sql_reference() -> list[str]:
    lines = []
    for view, model in sorted(VIEWS.items()):
        rows = [
            [f"`{name}`", sql_type(each.dtype).lower(), each.meaning.unit or "", each.meaning.description]
            for name, each in model.fields().items()
        ]
        lines += ["", f"## `{view}`", "", model.description()]
        lines += _table(["Column", "Type", "Unit", "Meaning"], rows)
    return lines


def glossary_reference() -> list[str]:
    spanish = glossary("es")
    entries = sorted(glossary("en").items(), key=lambda entry: entry[1].term.lower())
    rows = [[each.term, each.meaning, spanish[name].term] for name, each in entries if name not in RATIOS]
    ratios = [[f"`{name}`", *glossary("en")[name][:2], spanish[name].term] for name in RATIOS]
    return [
        *_table(["Term", "Meaning", "In Spanish"], rows),
        *["", "## Ratios"],
        *_table(["In `bank_ratios`", "Ratio", "Meaning", "In Spanish"], ratios),
    ]


def pages() -> dict[Path, str]:
    generated = {
        DOCS / "settings.md": settings_reference(),
        DOCS / "views.md": sql_reference(),
        DOCS / "glossary.md": glossary_reference(),
    }
    return {
        path: "\n".join([path.read_text(encoding="utf-8").partition(MARK)[0] + MARK, *lines]) + "\n"
        for path, lines in generated.items()
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
