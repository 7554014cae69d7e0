"""The format version, and the numbered SQL files that lead from each version to the next.

The files `NNN_*.sql` together make version NNN. Once released they never change.
"""

from pathlib import Path

from ..database import Database

MIGRATIONS = Path(__file__).parents[1] / "migrations"


def latest_version() -> int:
    """The format that this release writes."""
    return max(int(path.name[:3]) for path in MIGRATIONS.glob("*.sql"))


def format_version(database: Database) -> int:
    """The format that a database has."""
    return int(database.value("SELECT value FROM ledger.meta WHERE name = 'format_version'"))


def migrate(database: Database, version: int) -> None:
    """Bring a database of this format version, or an empty one (0), to the latest."""
    from .views import create_views  # here, since it imports Pandera and most commands migrate nothing

    database.run("BEGIN")
    for path in sorted(MIGRATIONS.glob("*.sql")):
        if int(path.name[:3]) > version:
            database.run(path.read_text(encoding="utf-8"))
    database.run("DELETE FROM ledger.meta WHERE name = 'format_version'")
    database.run("INSERT INTO ledger.meta VALUES ('format_version', $version)", version=str(latest_version()))
    database.run("COMMIT; BEGIN")
    create_views(database)
    database.run("COMMIT")
