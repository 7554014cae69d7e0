"""Finding layouts: TOML files that say where a format keeps each value."""

import re
import tomllib
from functools import cache
from pathlib import Path

from ...schemas.errors import LoanwatchError, UsageError
from ...schemas.messages import rendered
from ...schemas.settings.file import load_settings
from ...schemas.settings.sets import DefaultSets
from ...schemas.text import read_toml, validated
from .kinds import KINDS, Layout, TableLayout

SHIPPED = Path(__file__).parent


def _banks_of(name: str, asking: Path) -> object:
    """The `[banks]` of another layout: the one beside this, else the shipped one."""
    for folder in (asking.parent, SHIPPED):
        if (path := folder / f"{Path(name).name}.toml").is_file():
            return read_toml(path).get("banks", {})
    raise LoanwatchError(f"{asking}: banks: there is no layout {name!r} to take them from")


def _read_layout(path: Path) -> Layout:
    values = {"name": path.stem, **read_toml(path)}
    kind = str(values.get("kind", "loans"))
    if kind not in KINDS:
        raise LoanwatchError(f"{path}: kind: it must be one of {', '.join(KINDS)}")
    if isinstance(lender := values.get("banks"), str):
        values["banks"] = _banks_of(lender, path)
    layout: Layout = validated(KINDS[kind], values, path)
    return layout


def is_usable(text: str) -> bool:
    """Whether a suggested layout loads, and has no `"..."` left for the user to fill in."""
    values = {"name": "suggested", **tomllib.loads(text)}
    try:
        validated(KINDS[values["kind"]], values, "")
    except LoanwatchError:
        return False
    return "..." not in values.get("columns", {}).values()


@cache
def shipped_layouts() -> dict[str, Layout]:
    """The layouts that come with loanwatch, by name."""
    return {path.stem: _read_layout(path) for path in sorted(SHIPPED.glob("*.toml"))}


def _users_layout(path: Path, workspace: Path) -> Layout:
    """The layout, once its set of defaults is known to exist and to have its segments."""
    layout = _read_layout(path)
    if layout.defaults:
        DefaultSets(workspace).values(layout.defaults, asked_by=f"{path}: defaults")
    settings = load_settings(workspace / "loanwatch.toml", layout.defaults)
    if fault := layout.unknown_word(settings.segments):
        raise LoanwatchError(f"{path}: {rendered(fault)}")
    return layout


def _in_place_of(first: list[Layout], rest: list[Layout]) -> list[Layout]:
    """A table's layout replaces nothing: a tape of your own may well be called `loans`, beside plain files."""
    taken = {layout.name for layout in first if not isinstance(layout, TableLayout)}
    return [*first, *(layout for layout in rest if layout.name not in taken)]


def available_layouts(workspace: Path, chosen: str | None = None) -> list[Layout]:
    """The layouts to try, in order: the chosen one, those in the workspace's `layouts/`, the shipped ones.

    `chosen` is a file or a name. The layout of a regulator's files replaces any later one of the same name.
    """
    own = [_users_layout(path, workspace) for path in sorted((workspace / "layouts").glob("*.toml"))]
    layouts = _in_place_of(own, list(shipped_layouts().values()))
    if chosen is None:
        return layouts
    if Path(chosen).is_file():
        return _in_place_of([_users_layout(Path(chosen), workspace)], layouts)
    for layout in layouts:
        if re.sub("[-_]", "", layout.name) == re.sub("[-_]", "", chosen.lower()) or layout.name == chosen:
            return [layout, *layouts]
    raise UsageError(
        f"--layout: {chosen!r} is neither a file nor one of {', '.join(each.name for each in layouts)}"
    )
