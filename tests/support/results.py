"""A workspace's published numbers, in a form that can be compared."""

from loanwatch.warehouse.workspace import Workspace

_RECORDS = {"runs", "run_stages", "files", "restatements"}  # of how the results came about
_COMPARED = (
    "COLUMNS(lambda c: c NOT IN ('run_id', 'national_id'))"  # each workspace hashes ids with its own key
)


def published(command):
    """Every view's rows, without the runs that made them. None if nothing is published."""
    if not (command.root / "loanwatch.duckdb").exists():
        return None
    with Workspace(command.root).reading() as database:
        views = database.frame(
            "SELECT view_name FROM duckdb_views() WHERE schema_name = 'main' AND NOT internal"
        )
        found = {
            view: database.frame(f"SELECT {_COMPARED} FROM {view} ORDER BY ALL").write_csv()
            for view in set(views["view_name"]) - _RECORDS
        }
    return found | {
        "loans": command.sql("SELECT as_of, bank_id, line, expected_loss FROM loans ORDER BY ALL").write_csv()
    }
