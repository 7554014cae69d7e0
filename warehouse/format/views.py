"""The views and their comments, from the declared models. They hold no data, and are made after every migration."""

import re
from pathlib import Path

import polars as pl

from ...schemas.views import VIEWS
from ...schemas.views.kinds import BacktestView
from ..database import Database, quoted

WRITTEN_VIEWS = Path(__file__).with_name("views.sql")

_SQL_TYPES = {
    pl.String: "VARCHAR",
    pl.Float64: "DOUBLE",
    pl.Int32: "INTEGER",
    pl.Int64: "BIGINT",
    pl.Boolean: "BOOLEAN",
    pl.Date: "DATE",
    pl.Datetime: "TIMESTAMP",
}


def sql_type(dtype: pl.DataType) -> str:
    """DuckDB's name for a declared type."""
    return next(name for kind, name in _SQL_TYPES.items() if dtype == kind)


def create_views(database: Database) -> None:
    """Make every view. One that `views.sql` does not spell out shows the current rows of its table."""
    written = WRITTEN_VIEWS.read_text(encoding="utf-8")
    spelt_out = set(re.findall(r"VIEW (\w+) AS", written))
    statements = [written]
    for view, model in VIEWS.items():
        if view not in spelt_out:
            schema = "ledger" if issubclass(model, BacktestView) else "history"
            current = f"SELECT * FROM {schema}.{view} SEMI JOIN ledger.current USING (as_of, run_id)"
            statements.append(f"CREATE OR REPLACE VIEW {view} AS {current}")
        statements.append(f"COMMENT ON VIEW {view} IS {quoted(model.description())}")
        for name, column in model.fields().items():
            statements.append(f'COMMENT ON COLUMN {view}."{name}" IS {quoted(column.meaning.description)}')
        if model.is_result():
            statements.append(f"COMMENT ON TABLE history.{view} IS {quoted(model.description())}")
    database.run(";\n".join(statements))
