"""The format version, and the numbered SQL files that lead from each version to the next.

The files `NNN_*.sql` together make version NNN. Once released they never change.
"""

import re
from pathlib import Path

from .database import Database, quoted

MIGRATIONS = Path(__file__).parent / "migrations"
VIEWS = Path(__file__).parent / "views.sql"

_OBJECT = re.compile(
    r"((?:^-- .*\n)*)^(?:CREATE (?:OR REPLACE )?(?:TABLE|VIEW)|ALTER TABLE) (?:\w+\.)?(\w+)((?s:.*?);.*)$",
    re.M,
)
_COLUMN = re.compile(r"^\s*(?:.* AS (\w+)|(?:ADD COLUMN )?(\w+) [A-Z].*?)[,;]? -- (.*)$", re.M)


def latest_version() -> int:
    return max(int(path.name[:3]) for path in MIGRATIONS.glob("*.sql"))


def format_version(database: Database) -> int:
    return int(database.value("SELECT value FROM ledger.meta WHERE name = 'format_version'"))


def _written_comments() -> dict[tuple[str, str], str]:
    """The comments in the SQL files by (object, column). With no object, a column's first comment anywhere."""
    comments: dict[tuple[str, str], str] = {}
    for path in [*sorted(MIGRATIONS.glob("*.sql")), VIEWS]:
        sql = re.sub(r"--.*", lambda found: found[0].replace(";", "\0"), path.read_text(encoding="utf-8"))
        for above, name, body in _OBJECT.findall(sql):
            if above:
                comments[name, ""] = " ".join(line[3:] for line in above.splitlines())
            for alias, column, text in _COLUMN.findall(body):
                comments[name, alias or column] = text
                comments.setdefault(("", alias or column), text)
    return {key: text.replace("\0", ";") for key, text in comments.items()}


def _comment(database: Database) -> None:
    comments = _written_comments()
    found = database.frame(
        """SELECT schema_name, table_name, column_name FROM duckdb_columns()
        WHERE database_name = 'loanwatch' AND schema_name IN ('main', 'history')"""
    )
    statements = []
    for schema, name in found.select("schema_name", "table_name").unique().rows():
        kind = "VIEW" if schema == "main" else "TABLE"
        statements.append(f"COMMENT ON {kind} {schema}.{name} IS {quoted(comments.get((name, ''), ''))}")
    for schema, name, column in found.rows():
        if schema == "main" and (text := comments.get((name, column)) or comments.get(("", column))):
            statements.append(f'COMMENT ON COLUMN {name}."{column}" IS {quoted(text)}')
    database.run(";".join(statements))


def migrate(database: Database, version: int) -> None:
    """Bring a database of this format version, or an empty one (0), to the latest."""
    database.run("BEGIN")
    for path in sorted(MIGRATIONS.glob("*.sql")):
        if int(path.name[:3]) > version:
            database.run(path.read_text(encoding="utf-8"))
    database.run("DELETE FROM ledger.meta WHERE name = 'format_version'")
    database.run("INSERT INTO ledger.meta VALUES ('format_version', $version)", version=str(latest_version()))
    database.run("COMMIT; BEGIN")
    database.run(VIEWS.read_text(encoding="utf-8"))
    _comment(database)
    database.run("COMMIT")
