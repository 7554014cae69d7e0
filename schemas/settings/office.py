"""Settings of the databases that filings come from, and of where results go. None changes a result."""

from typing import Annotated, Literal
from urllib.parse import parse_qs, urlsplit

from pydantic import AfterValidator, Field, field_validator

from .scenarios import Section

POSTGRES = ("postgresql://", "postgres://")
SQLITE = "sqlite:///"

VariableName = Annotated[str, Field(pattern=r"^[A-Z_][A-Z0-9_]*$")]

SOURCES_TEMPLATE = """
## A query whose rows arrive as a file's would. Give as many as you need, at the end of this file.
## [[sources]]
## name = "registry"
## url = "postgresql://loanwatch@db.example/filings"  # or "sqlite:///filings.db"
## password_env = "REGISTRY_PASSWORD"
## query = "SELECT bank_id, as_of, loan_id, segment, balance, rate_pct, maturity_date FROM loans"
"""


def _without_password(url: str) -> str:
    """The URL of a PostgreSQL database. It is stored and shown, so one with a password is refused unrepeated."""
    try:
        parts = urlsplit(url)
    except ValueError:
        raise ValueError("it is not a URL such as postgresql://user@host/database") from None
    user = url.partition("://")[2].rpartition("@")[0]  # a password may hold a / or a ? that ends the host
    if ":" in user or any("password" in key or "secret" in key for key in parse_qs(parts.query)):
        raise ValueError(
            "a URL must hold no password. Put that in an environment variable, and name it in password_env"
        )
    return url


class SourceSettings(Section):
    """A query on a database, whose rows arrive as a file's would."""

    name: str = Field(pattern=r"^[A-Za-z0-9_-]{1,60}$", description="Its name in `files`, after `source:`.")
    url: str = Field(description='"postgresql://user@host/database", or "sqlite:///path".')
    query: str = Field(min_length=1, description="One query, with the columns of a file.")
    password_env: VariableName | None = Field(None, description="The environment variable with the password.")
    layout: str | None = Field(None, description="The name of a layout to try before the others.")
    timeout_seconds: float = Field(3600.0, gt=0, le=86_400, description="A slower source is refused.")

    @field_validator("url")
    @classmethod
    def _known_database(cls, url: str) -> str:
        if url.startswith(POSTGRES):
            return _without_password(url)
        if not url.startswith(SQLITE):
            raise ValueError(f"it must begin with {POSTGRES[0]} or {SQLITE}")
        return url


def _named_apart(sources: list[SourceSettings]) -> list[SourceSettings]:
    names = [source.name for source in sources]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"two are named {repeated[0]}")
    return sources


Sources = Annotated[list[SourceSettings], AfterValidator(_named_apart)]


class ExportSettings(Section):
    """An export of the views after each run."""

    target: str | None = Field(
        None, min_length=1, description='A folder, or "postgresql://user@host/database". Unset: no export.'
    )
    format: Literal["parquet", "csv"] = Field("parquet", description='"parquet" or "csv", for a folder.')
    loans: bool = Field(False, description="Also export the rows of single loans and borrowers.")
    postgres_schema: str = Field(
        "loanwatch", pattern=r"^[^\x00]{1,63}$", description="The schema that takes the tables in PostgreSQL."
    )
    password_env: VariableName | None = Field(None, description="The environment variable with the password.")

    @field_validator("target")
    @classmethod
    def _folder_or_postgres(cls, target: str | None) -> str | None:
        if target and target.startswith(POSTGRES):
            return _without_password(target)
        if target and ("://" in target or "password=" in target):
            raise ValueError(f"it must be a folder, or begin with {POSTGRES[0]}")
        return target
