"""Taking files back. A withdrawal holds until the file's content changes."""

from pathlib import Path
from typing import Any

from ...readers.files.sources import Source
from ...schemas.errors import UsageError
from ...warehouse.database import Database
from ...warehouse.record import ledger
from .sources import PREFIX, Fetched


def _is_under(root: Path, named: Path, *names: str | Path) -> bool:
    return any((root / name).is_relative_to(named) for name in names)


def _holds(root: Path, named: Path, source: Source) -> bool:
    """A download is withdrawn whole, by any of its files."""
    return any(_is_under(root, named, part.name, part.path) for part in source.parts)


def _mark(database: Database, source_ids: list[int], by_user: bool) -> None:
    if source_ids:
        database.run(
            """UPDATE ledger.sources SET withdrawn = true, withdrawn_by_user = $by_user
            WHERE source_id IN (SELECT unnest($ids::INT[]))""",
            ids=source_ids,
            by_user=by_user,
        )


def withdraw(root: Path, database: Database, paths: tuple[Path, ...], present: list[Source]) -> set[str]:
    """Take back every version of what lies, or once lay, at these paths. Returns the names."""
    stored = database.frame("SELECT source_id, name, path FROM ledger.sources").rows() if paths else []
    names: set[str] = set()
    for named in paths:
        found = {name for _, name, path in stored if _is_under(root, named, name, path)}
        found |= {source.name for source in present if _holds(root, named, source)}
        if not found:
            raise UsageError(f"--withdraw: nothing was read from {named}. The view `files` has what was")
        names |= found
    _mark(database, [source_id for source_id, name, _ in stored if name in names], by_user=True)
    return names


def forget_refusals(root: Path, database: Database, fetched: Fetched | None) -> None:
    """Take back the refusals of files that are gone, and of sources that answer again."""

    def is_gone(name: str, path: str) -> bool:
        if name.startswith(PREFIX):
            return fetched is not None and fetched.lacks(name)
        return not (root / path).exists()

    useless = ledger.known_sources(database).filter(usable=False).select("source_id", "name", "path").rows()
    _mark(database, [each for each, name, path in useless if is_gone(name, path)], by_user=False)


def held_back(database: Database) -> dict[str, dict[str, Any]]:
    """By name, the last content of each file that the user has withdrawn, unless new content was read since."""
    rows = database.frame(
        """FROM ledger.sources WHERE content_hash <> ''
        QUALIFY source_id = max(source_id) OVER (PARTITION BY name) AND withdrawn_by_user"""
    )
    return {row["name"]: row for row in rows.iter_rows(named=True)}
