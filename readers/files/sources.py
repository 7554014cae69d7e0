"""Finding the files to read: in folders and zips, with the files of one download kept together.

Archives are read in memory and never unpacked, so a name inside one is only ever a label.
"""

import bz2
import errno
import gzip
import hashlib
import io
import lzma
import os
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path, PurePosixPath
from typing import Protocol

from ...schemas.errors import RefusedError
from ...schemas.messages import message
from ...schemas.text import plain_name
from ..cells.dates import MONTHS, month_end
from . import limits
from .grids import ARCHIVE_FAULTS
from .workbooks import is_workbook

_CLUTTER = re.compile(
    r"^(\.|~|__MACOSX$|\$RECYCLE\.BIN$|(thumbs\.db|desktop\.ini|System Volume Information)$|readme(\.\w+)?$)"
    r"|(~|\.(tmp|temp|part|partial|filepart|crdownload|lock|lck|swp|bak|lnk)|:Zone\.Identifier)$",
    re.IGNORECASE,
)
_OWN = re.compile(r"(store|reports|backups|layouts|defaults)/|loanwatch\.")
_ZIP = b"PK\x03\x04"
_COMPRESSED: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_DECODED_BY_A_LIBRARY = b"|".join([*_COMPRESSED, _ZIP, rb"PAR1|\xd0\xcf|[\s\0\xbb\xbf\xef\xfe\xff]*[<\[{]"])
_MONTH_FOLDER = re.compile(r"((?:19|20)\d\d)[-_](0[1-9]|1[0-2])(?:[-_][0-3]\d)?")


class DownloadNames(Protocol):
    """What is needed of a layout here: whether it knows a file, by its name, as part of a download."""

    @property
    def name(self) -> str:
        """The layout's name."""

    def download_of(self, file_name: str) -> str | None:
        """What the files of one download have in common; None for a file of another kind."""


@dataclass(frozen=True)
class Part:
    """One file: on disk, or inside the zip at `path` by the chain of `members`."""

    name: str
    path: Path
    members: tuple[str, ...] = ()
    size: int = 0

    def _stored(self) -> bytes:
        if not self.members:
            return self.path.read_bytes()
        content: Path | io.BytesIO = self.path
        for member in self.members:
            with zipfile.ZipFile(content) as archive:
                data = _unpacked(archive, archive.getinfo(member))
            content = io.BytesIO(data)
        return data

    def read(self) -> bytes:
        """The file's content, or a RefusedError that says why it cannot be had."""
        limits.enforce(self.size, limits.FILE_BYTES, "file_bytes")
        try:
            return _decompressed(self._stored())
        except OSError as error:
            raise RefusedError(_unreadable(error)) from error
        except (*ARCHIVE_FAULTS, KeyError, lzma.LZMAError) as error:
            raise RefusedError(message("damaged_in_archive")) from error

    def is_plain_text(self) -> bool:
        """Whether it starts as delimited text does, and not as a binary format, JSON or a web page."""
        if len(self.members) > 1:
            return False  # the archive around it may be large
        try:
            start = self._stored()[:64]
        except (OSError, RefusedError, KeyError, *ARCHIVE_FAULTS, lzma.LZMAError):
            return True  # nothing will be decoded
        return not re.match(_DECODED_BY_A_LIBRARY, start)


@dataclass(frozen=True)
class Source:
    """What is read as one: a file, or the files of one call-report download."""

    name: str
    parts: tuple[Part, ...]
    folders: tuple[str, ...] = ()  # below the inbox, or below the folder that the user named
    download: str | None = None  # the call-report layout that the parts belong to
    fault: str | None = None

    @property
    def size(self) -> int:
        """The bytes of all its files, unpacked."""
        return sum(part.size for part in self.parts)

    def state(self) -> tuple[str, int]:
        """A signature that changes with any write, and when the content was modified."""
        try:
            stats = [path.stat() for path in sorted({part.path for part in self.parts})]
        except OSError:
            return "", 0
        marks = repr([(each.st_size, each.st_mtime_ns, each.st_ctime_ns) for each in stats])
        return hashlib.sha256(marks.encode()).hexdigest()[:24], max(each.st_mtime_ns for each in stats)

    def bank(self) -> str | None:
        """The first folder under the inbox, other than a year or a month."""
        dated = re.compile(rf"{_MONTH_FOLDER.pattern}|(19|20)\d\d")
        return next((folder for folder in self.folders if not dated.fullmatch(folder)), None)

    def period(self) -> date | None:
        """The end of the month that a `YYYY-MM` folder names, else the one in the file's name."""
        for folder in reversed(PurePosixPath(self.name).parts[:-1]):
            if found := _MONTH_FOLDER.fullmatch(folder.removesuffix(".zip")):
                return month_end(int(found[1]), int(found[2]))
        return self.period_in_name()

    def period_in_name(self) -> date | None:
        """A full date in a name is the day that the report was run, not its period."""
        text = plain_name(PurePosixPath(self.name).name)
        months = "|".join(MONTHS)
        if found := re.search(rf"(?<![a-z])({months})_?(?:de_)?((?:19|20)\d\d)(?!\d)", text):
            return month_end(int(found[2]), MONTHS[found[1]])
        if found := re.search(r"(?<!\d)(?<!_\d\d_)((?:19|20)\d\d)_?(0[1-9]|1[0-2])(?!_?\d)", text):
            return month_end(int(found[1]), int(found[2]))
        return None


def _unreadable(error: OSError) -> str:
    """The message for a file that the system cannot read. A rare cause keeps the system's words."""
    if error.errno in (errno.EACCES, errno.ENOENT, errno.EIO):
        why = message(f"system_faults.{errno.errorcode[error.errno]}")
    else:
        why = message("verbatim", text=error.strerror) if error.strerror else message("damaged")
    return message("unreadable", why=why)


def _decompressed(data: bytes) -> bytes:
    """The content of a file in gzip, bzip2 or xz, whatever its name; any other as it is."""
    opener = next((each for start, each in _COMPRESSED.items() if re.match(start, data[:10])), None)
    if opener is None:
        return data
    content = io.BytesIO()
    with opener(io.BytesIO(data)) as file:
        while piece := file.read(1 << 22):
            content.write(piece)
            limits.enforce(content.tell(), limits.FILE_BYTES, "file_bytes")
            limits.enforce_compression(content.tell(), len(data))
    return content.getvalue()


def _is_archive(path: Path) -> bool:
    """By its first bytes, since exports misname files. A workbook that is cut short is told as a workbook."""
    with path.open("rb") as file:
        start = file.read(4)
    if path.suffix.lower() == ".zip":
        return start.startswith(b"PK") or zipfile.is_zipfile(path)
    return start == _ZIP and zipfile.is_zipfile(path)


def _holds_files(archive: zipfile.ZipFile) -> bool:
    """Whether a zip is an archive of files, and not an Office document."""
    return not is_workbook(archive) and "[Content_Types].xml" not in archive.NameToInfo


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    limits.enforce_compression(member.file_size, member.compress_size)
    with archive.open(member) as file:
        return file.read(member.file_size + 1)  # never more than it declared


def _label(name: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", name.encode(errors="replace").decode())


@dataclass
class _Unpacked:
    """What an archive holds so far, with the archives inside it."""

    members: int = 0
    size: int = 0


def _members(archive: zipfile.ZipFile, outer: Source, total: _Unpacked) -> Iterator[Source]:
    """The files in an archive."""
    part = outer.parts[0]
    limits.enforce(len(part.members) + 1, limits.ARCHIVE_DEPTH, "depth")
    total.members += len(archive.infolist())
    total.size += sum(member.file_size for member in archive.infolist())
    limits.enforce(total.members, limits.ARCHIVE_MEMBERS, "members")
    limits.enforce(total.size, limits.UNPACKED_BYTES, "unpacked_bytes")
    if len(archive.NameToInfo) < len(archive.infolist()):
        raise RefusedError(message("namesakes_in_archive"))
    for member in sorted(archive.infolist(), key=lambda member: member.filename):
        steps = [_label(step) for step in re.split(r"[/\\]", member.filename) if step not in ("", ".", "..")]
        if member.is_dir() or not steps or any(_CLUTTER.search(step) for step in steps):
            continue
        name = "/".join([outer.name, *steps])
        inner = Part(name, part.path, (*part.members, member.filename), member.file_size)
        source = Source(name, (inner,), _below_inbox((*outer.folders, *steps[:-1])))
        if name.lower().endswith(".zip"):
            limits.enforce(member.file_size, limits.INNER_ARCHIVE_BYTES, "inner_bytes")
            with zipfile.ZipFile(io.BytesIO(_unpacked(archive, member))) as nested:
                yield from _members(nested, source, total) if _holds_files(nested) else [source]
        else:
            yield source


def _below_inbox(folders: tuple[str, ...]) -> tuple[str, ...]:
    return folders[len(folders) - folders[::-1].index("inbox") :] if "inbox" in folders else folders


def _expanded(path: Path, root: Path, workspace: Path) -> list[Source]:
    name = _label((path.relative_to(workspace) if path.is_relative_to(workspace) else path).as_posix())
    folders = PurePosixPath(name).parent.parts
    if "inbox" not in folders:
        folders = tuple(map(_label, path.relative_to(root).parent.parts))
    source = Source(name, (Part(name, path),), _below_inbox(folders))
    try:
        if not path.is_file():
            raise RefusedError(message("not_a_file"))
        source = replace(source, parts=(Part(name, path, size=path.stat().st_size),))
        if not _is_archive(path):
            return [source]
        with zipfile.ZipFile(path) as archive:
            members = list(_members(archive, source, _Unpacked())) if _holds_files(archive) else [source]
        return members or [replace(source, fault=message("empty_archive"))]
    except RefusedError as error:
        return [replace(source, fault=error.message)]
    except OSError as error:
        return [replace(source, fault=_unreadable(error))]
    except MemoryError:
        return [replace(source, fault=message("out_of_memory"))]
    except ARCHIVE_FAULTS:
        return [replace(source, fault=message("broken_archive"))]


def _files_under(folder: Path) -> Iterator[Path]:
    """Files in name order, then the folders that could not be opened. Each folder is visited once."""
    seen: set[Path] = set()
    closed: list[OSError] = []
    for here, folders, names in os.walk(folder, onerror=closed.append, followlinks=True):
        if (real := Path(here).resolve()) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not _CLUTTER.search(name))
        yield from (Path(here, name) for name in sorted(names) if not _CLUTTER.search(name))
    yield from (Path(error.filename) for error in closed)


def absolute(path: str | Path) -> Path:
    """The path in full. If it is itself a link, it keeps its own name."""
    given = Path(path).absolute()
    return given.resolve() if given.name == ".." else given.parent.resolve() / given.name


def _files_at(path: Path, workspace: Path) -> Iterator[Path]:
    """The file at a path, or the files under a folder, except the workspace's own."""
    holds_workspace = workspace.is_relative_to(path)
    for file in _files_under(path) if path.is_dir() else [path]:
        in_workspace = holds_workspace and file.is_relative_to(workspace)
        if not (in_workspace and _OWN.match(file.relative_to(workspace).as_posix())):
            yield file


def _in_downloads(files: Iterable[Source], layouts: Sequence[DownloadNames]) -> list[Source]:
    """The sources, with the files of each download joined into one."""
    sources: dict[str, Source] = {}
    for source in files:
        folder, _, base = source.name.rpartition("/")
        for layout in layouts if source.fault is None else ():
            if (stamp := layout.download_of(base)) is not None:
                name = f"{folder or '.'}/{layout.name} {stamp}".rstrip()
                earlier = sources[name].parts if name in sources else ()
                source = Source(name, earlier + source.parts, download=layout.name)
                break
        sources[source.name] = source
    return list(sources.values())


def find_sources(paths: Iterable[Path], workspace: Path, layouts: Sequence[DownloadNames]) -> list[Source]:
    """Everything to read at these absolute paths. Names are relative to the workspace where they can be."""
    found: dict[str, Source] = {}
    for path in paths:
        root = path if path.is_dir() else path.parent
        for file in _files_at(path, workspace):
            found |= {source.name: source for source in _expanded(file, root, workspace)}
    return sorted(_in_downloads(found.values(), layouts), key=lambda source: source.name)
