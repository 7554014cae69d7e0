"""The rows of a query on a database, as something that is read like a file."""

from dataclasses import dataclass

from .sources import Source


@dataclass(frozen=True)
class Piece(Source):
    """Some of a query's rows, in a Parquet file; or with a `fault`, the refusal of the whole query."""

    digest: str = ""
    fetched_ns: int = 0
    layout: str | None = None

    def state(self) -> tuple[str, int]:
        """A signature that changes with the rows and not with their order, and when they were fetched."""
        return self.digest, self.fetched_ns
