"""Connecting to the user's PostgreSQL, with faults told in words that hold no password and no cell."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from ...schemas.errors import RefusedError
from ...schemas.messages import message

if TYPE_CHECKING:
    import psycopg

# So that a server that has gone silent ends the wait within minutes. The URL can set others.
_PATIENCE = {"connect_timeout": 30, "keepalives_idle": 60, "keepalives_interval": 10, "keepalives_count": 6}
# The classes of SQLSTATE whose messages name only objects: connection, feature, transaction, sign-in, dependents,
# database, schema, syntax and rights, resources, operator. Any other may quote a cell.
_SAFE_TO_QUOTE = ("08", "0A", "25", "28", "2B", "3D", "3F", "42", "53", "57")


def _password(variable: str | None) -> str | None:
    if variable and variable not in os.environ:
        raise RefusedError(message("office.no_password", variable=variable))
    return os.environ[variable] if variable else None


def _in_words(error: "psycopg.Error", password: str | None) -> str:
    if error.sqlstate and not error.sqlstate.startswith(_SAFE_TO_QUOTE):
        return f"{type(error).__name__}, SQLSTATE {error.sqlstate}"
    text = error.diag.message_primary or str(error).partition("\n")[0]
    for secret in filter(None, (password, os.environ.get("PGPASSWORD"))):
        text = text.replace(secret, "...").replace(quote(secret, safe=""), "...")
    return text


@contextmanager
def connected(url: str, password_variable: str | None) -> Iterator["psycopg.Connection[Any]"]:
    """A connection whose transaction is rolled back unless it is committed. Any fault is a RefusedError."""
    try:
        import psycopg
    except ImportError:
        raise RefusedError(message("office.needs_extra")) from None
    password = _password(password_variable)
    try:
        options: dict[str, Any] = _PATIENCE | {"application_name": "loanwatch"}
        options |= psycopg.conninfo.conninfo_to_dict(url, password=password, client_encoding="utf8")
        with closing(psycopg.connect(**options)) as connection:
            yield connection
    except psycopg.Error as error:
        raise RefusedError(message("office.database_fault", why=_in_words(error, password))) from None
