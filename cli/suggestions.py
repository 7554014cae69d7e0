"""Showing, and writing to the workspace, the layouts that `check` suggests."""

import itertools
import tomllib
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from ..schemas.text import plain_name
from .output import count, note

_MOST_SHOWN = 5
_CONTENTS = {"banks": "banks' own figures", "series": "rates", "past_loans": "past loans"}


def _free_path(folder: Path, file: str, layout: str, suffix: str) -> Path:
    """A name that is no shipped layout's, and no file's that holds something else."""
    stem = plain_name(PurePosixPath(file).stem).replace("_", "-")[:60]
    names = (f"own-{stem}-{number}".removesuffix("-1") + suffix for number in itertools.count(1))
    paths = (folder / name for name in names)
    return next(path for path in paths if not path.exists() or path.read_bytes() == layout.encode())


def _write(folder: Path, file: str, layout: str) -> None:
    """Write a suggested layout: as a draft if it cannot be loaded, since it would stop every run."""
    from ..readers.layouts.finding import is_usable

    usable = is_usable(layout)
    path = _free_path(folder, file, layout, ".toml" if usable else ".draft")
    folder.mkdir(parents=True, exist_ok=True)
    path.write_bytes(layout.encode())
    advice = "Look it over: every run will use it" if usable else "Complete it, and end its name in .toml"
    note(f"Wrote {path}. {advice}.")


def offer_layouts(suggested: Mapping[str, str], folder: Path | None) -> None:
    """`suggested` has a layout for each file. Files with the same columns share one. With a `folder`, write them."""
    distinct: dict[str, tuple[str, str]] = {}
    for file, layout in suggested.items():
        columns = layout.partition("\n\n[units]")[0]
        distinct.setdefault(columns, (file, layout))
    for file, layout in list(distinct.values())[:_MOST_SHOWN]:
        kind = tomllib.loads(layout)["kind"]
        holds = _CONTENTS.get(kind, kind)
        note(f"\nIf {file} holds {holds}, complete this layout and give it with --layout:\n\n{layout}")
        if folder:
            _write(folder, file, layout)
    if len(distinct) > _MOST_SHOWN:
        note(f"... and {count(len(distinct) - _MOST_SHOWN, 'more kind')} of file with no layout.")
    if distinct and not folder:
        note("Add --write-layout to have it written to the workspace's layouts/.")
