"""Writes the reference pages that come from the code. A test checks that they are current."""

import json
import tempfile
from pathlib import Path

from loanwatch.schemas.settings.file import NAMED_SETS, default_values, load_settings, sections
from loanwatch.schemas.settings.model import SegmentSettings
from loanwatch.warehouse.database import connect
from loanwatch.warehouse.migrate import migrate

DOCS = Path(__file__).parent
MARK = "<!-- `make docs` writes the rest of this page. -->"


def _table(heads: list[str], rows: list[list[object]]) -> list[str]:
    lines = [heads, ["---"] * len(heads), *rows]
    return ["", *("| " + " | ".join(str(cell).replace("|", "\\|") for cell in line) + " |" for line in lines)]


def _default(section: str, key: str) -> str:
    if section == "segments":
        return "by segment"
    mexico, us = default_values(section, key).values()
    if isinstance(mexico, dict) and mexico != us:
        return "by set"
    shown = ["unset" if value is None else f"`{json.dumps(value)}`" for value in (mexico, us)]
    return shown[0] if mexico == us else f"{shown[0]}; US {shown[1]}"


def settings_reference() -> list[str]:
    lines = []
    for section, model, fields in sections():
        title = (
            "`[segments.NAME]`" if model is SegmentSettings else f"`[{section}]`" if section else "Top level"
        )
        rows = [[f"`{key}`", _default(section, key), field.description] for key, field in fields.items()]
        lines += ["", f"## {title}", "", model.__doc__, *_table(["Key", "Default", "Meaning"], rows)]
    keys = ["lgd", "term_years", "amortization", "loss_floor", "basel_class", "loading"]
    for name in NAMED_SETS:
        segments = load_settings(suggested=name).segments
        rows = [[segment, *(getattr(each, key) for key in keys)] for segment, each in segments.items()]
        rows = [["" if cell is None else cell for cell in row] for row in rows]
        lines += ["", f"## Segments in the set `{name}`", *_table(["Segment", *keys], rows)]
    return lines


def sql_reference() -> list[str]:
    lines = []
    with (
        tempfile.TemporaryDirectory() as folder,
        connect(Path(folder, "empty.duckdb"), writable=True) as database,
    ):
        migrate(database, 0)
        ours = "database_name = 'loanwatch' AND schema_name = 'main'"
        for view, comment in database.frame(
            f"SELECT view_name, comment FROM duckdb_views() WHERE {ours} ORDER BY 1"
        ).rows():
            columns = database.frame(
                f"""SELECT '`' || column_name || '`', lower(data_type), comment FROM duckdb_columns()
                WHERE {ours} AND table_name = $view ORDER BY column_index""",
                view=view,
            )
            lines += ["", f"## `{view}`", "", comment, *_table(["Column", "Type", "Meaning"], columns.rows())]
    return lines


def pages() -> dict[Path, str]:
    generated = {DOCS / "settings.md": settings_reference(), DOCS / "views.md": sql_reference()}
    return {
        path: "\n".join([path.read_text(encoding="utf-8").partition(MARK)[0] + MARK, *lines]) + "\n"
        for path, lines in generated.items()
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
