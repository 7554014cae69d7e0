"""Copying the database, which every run does, and which grows to gigabytes."""

import errno
import mmap
import os
import shutil
from pathlib import Path

_PIECE_BYTES = 16 << 20


def _copy_past_the_cache(source: Path, target: Path) -> None:
    def direct(path: str, flags: int) -> int:
        return os.open(path, flags | os.O_DIRECT, 0o666)

    piece = memoryview(mmap.mmap(-1, _PIECE_BYTES))  # the disk wants memory that starts at a page
    with source.open("rb") as reading, open(target, "wb", buffering=0, opener=direct) as writing:
        while length := reading.readinto(piece):
            written = 0
            while written < length:
                written += writing.write(piece[written:length])


def copy_database(source: Path, target: Path) -> None:
    """A large file goes straight to the disk, where it must be before it is published.

    Filling the system's cache with it first takes several times as long. Where the file system
    refuses that, or the file is not in whole blocks, it is copied in the usual way.
    """
    if hasattr(os, "O_DIRECT") and source.stat().st_size > _PIECE_BYTES:
        try:
            _copy_past_the_cache(source, target)
            return
        except OSError as error:
            if error.errno != errno.EINVAL:
                raise
    shutil.copyfile(source, target)
