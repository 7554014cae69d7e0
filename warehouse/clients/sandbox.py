"""A connection that can write nowhere, whatever it is asked to run.

DuckDB's own access to files is switched off, and the database is already open for reading only. The
loan-level files reach it through a file system of ours, which has no means to write.
"""

import os
import threading
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from fsspec import AbstractFileSystem

from ..database import Database, quoted

CANNOT_WRITE = "`loanwatch sql` is read-only"
_PROTOCOL = "store"


class SharedFile:
    """An open file in which each thread has its own position.

    DuckDB reads one file on several threads, each with a `seek` and then a `read`. With one position
    for all, a thread would now and then be given another's bytes.
    """

    def __init__(self, path: Path) -> None:
        self._file = path.open("rb")
        self._lock = threading.Lock()
        self._thread = threading.local()

    def tell(self) -> int:
        return int(getattr(self._thread, "position", 0))

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        with self._lock:
            self._file.seek(self.tell())
            self._thread.position = self._file.seek(offset, whence)
        return self.tell()

    def read(self, size: int = -1) -> bytes:
        with self._lock:
            self._file.seek(self.tell())
            content = self._file.read(size)
            self._thread.position = self._file.tell()
        return content

    def close(self) -> None:
        self._file.close()


class _ListedFiles(AbstractFileSystem):  # type: ignore[misc]
    """Some files, each under its position in the list."""

    protocol = _PROTOCOL
    cachable = False

    def __init__(self, files: list[Path]) -> None:
        super().__init__()
        self.files = {f"{_PROTOCOL}://{position}.parquet": file for position, file in enumerate(files)}

    def _file(self, name: str) -> Path:
        if (file := self.files.get(self.unstrip_protocol(name))) is None:
            raise FileNotFoundError(name)
        return file

    def info(self, path: str, **_: Any) -> dict[str, Any]:
        return {"name": path, "size": self._file(path).stat().st_size, "type": "file"}

    def modified(self, path: str) -> datetime:
        return datetime.fromtimestamp(self._file(path).stat().st_mtime, UTC)

    def _open(self, path: str, mode: str = "rb", **_: Any) -> SharedFile:
        if mode != "rb":
            raise PermissionError(CANNOT_WRITE)
        return SharedFile(self._file(path))


def open_sandbox(database: Database, loan_files: list[Path]) -> None:
    """Add the view `loans` over these files, if there are any, and shut the connection off from all others."""
    if loan_files:
        listed = _ListedFiles(loan_files)
        database.connection.register_filesystem(listed)
        names = ", ".join(map(quoted, listed.files))
        # An earlier format's files lack some columns.
        database.run(f"CREATE TEMP VIEW loans AS FROM read_parquet([{names}], union_by_name = true)")
        database.run(f"SET allowed_paths = [{names}]")
    database.run(
        """SET temp_directory = ''; SET enable_external_access = false;
        SET disabled_filesystems = 'LocalFileSystem'; SET lock_configuration = true"""
    )
