"""`loanwatch.toml`: reading it over a named set of defaults, and writing a commented one."""

import json
from collections.abc import Iterator
from copy import deepcopy
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from ..errors import LoanwatchError
from ..text import read_toml, validated
from .changes import Change
from .credit import SegmentSettings
from .model import Settings
from .model_files import with_model_files
from .office import SOURCES_TEMPLATE
from .scenarios import Scenario, Section, read_scenarios
from .sets import DefaultSets, overlaid

SHIPPED_SCENARIOS = Path(__file__).with_name("scenarios.toml")
_EXAMPLES = {
    "premiums": """
## Mexico's IPAB: 0.4% of liabilities, and at most 0.8%. Three quarters of it are said to serve old debt.
##   base = "liabilities", flat_fee = 0.004, cap = 0.008, fund_share = 0.25
## The FDIC, each quarter, on assets less tangible equity. The fee is a round figure: put in the one that you charge.
##   base = "assets_less_equity", flat_fee = 0.0006"""
}
_CHANGES_TEMPLATE = """
## A change that leaves earlier periods as they are. Give as many as you need, at the end of this file.
## [[changes]]
## from = "2027-01"
## reason = "The board's decision of November 2026"
## premiums.flat_fee = 0.005
"""


def _keep_fee_within_bounds(base: dict[str, Any], user: dict[str, Any]) -> None:
    """A user's floor above the set's flat fee was chosen around the general one, which then stands."""
    bounds = user.get("premiums")
    fee = base.get("premiums", {}).get("flat_fee")
    if fee is not None and isinstance(bounds, dict):
        floor = bounds.get("floor", fee)
        if isinstance(floor, int | float) and floor > fee:
            del base["premiums"]["flat_fee"]


def _over_defaults(
    user: dict[str, Any], sets: DefaultSets, suggested: str | None, origin: object
) -> Settings:
    named = user.get("defaults", "auto")
    if named == "auto" or not isinstance(named, str):
        name = suggested or sets.fallback()
        base = sets.values(name, asked_by="a layout")
    else:
        name = named
        base = sets.values(name, asked_by=f"{origin}: defaults")
    _keep_fee_within_bounds(base, user)
    return validated(Settings, overlaid(base, user), origin).model_copy(update={"defaults": name})


def _changes(listed: object, path: Path | None) -> list[Change]:
    """In order of their dates; those of one date in the order of the file."""
    if not isinstance(listed, list):
        raise LoanwatchError(f"{path}: changes: each one begins with [[changes]], in double brackets")
    changes = [validated(Change, each, f"{path}: change {number}") for number, each in enumerate(listed, 1)]
    return sorted(changes, key=lambda change: change.start)


def settings_through_time(path: Path | None, suggested: str | None = None) -> list[Settings]:
    """The undated settings, and then the settings after each of the file's `[[changes]]`.

    The user's file lies over a set of defaults: the one that it names, else the one that the filings
    suggest, else the fallback. Sets are looked for in `defaults/` beside the file, then in the package.
    """
    user = read_toml(path) if path is not None and path.exists() else {}
    changes = _changes(user.pop("changes", []), path)
    workspace = path.parent if path else None
    sets = DefaultSets(workspace)
    versions = [with_model_files(_over_defaults(user, sets, suggested, path), workspace, path)]
    for count, change in enumerate(changes, 1):
        origin = f"{path}: the change from {change.start}"
        user = overlaid(user, deepcopy(change.settings))
        changed = with_model_files(_over_defaults(user, sets, suggested, origin), workspace, origin)
        if new := changed.segments.keys() ^ versions[0].segments.keys():
            raise LoanwatchError(
                f"{origin}: the segment {min(new)} must be defined outside [[changes]], since files are read by it"
            )
        versions.append(changed.model_copy(update={"changes": changes[:count]}))
    return versions


def in_force(versions: list[Settings], as_of: date) -> Settings:
    """The one of `settings_through_time` that holds for the period that ends on this day."""
    return [each for each in versions if all(change.start <= as_of for change in each.changes)][-1]


def load_settings(path: Path | None = None, suggested: str | None = None, as_of: date = date.min) -> Settings:
    """The settings in force on a day; with none, the undated ones. A fault in any change is an error."""
    return in_force(settings_through_time(path, suggested), as_of)


def nightly_scenarios(settings: Settings) -> list[Scenario]:
    """The baseline, the shipped scenarios and the user's."""
    shipped = read_scenarios(SHIPPED_SCENARIOS) if settings.stress.shipped_scenarios else []
    baseline = Scenario(name="baseline", description="No shock")
    return list({each.name: each for each in (baseline, *shipped, *settings.stress.scenarios)}.values())


def sections() -> Iterator[tuple[str, type[Section], dict[str, FieldInfo]]]:
    """Each table of the file: its name, its model and its keys."""
    nested: dict[str, type[Section]] = {
        name: SegmentSettings if name == "segments" else type(field.default)
        for name, field in Settings.model_fields.items()
        if name == "segments" or isinstance(field.default, Section)
    }
    yield (
        "",
        Settings,
        {
            key: field
            for key, field in Settings.model_fields.items()
            if key not in (*nested, "sources", "changes", "model_files")
        },
    )
    for name, model in nested.items():
        yield name, model, model.model_fields


@cache
def _shipped_defaults() -> dict[str, dict[str, Any]]:
    """The values of all the settings in each shipped set."""
    return {
        name: load_settings(suggested=name).model_copy(update={"defaults": "auto"}).model_dump()
        for name in DefaultSets().names()
    }


def default_values(section: str, key: str) -> dict[str, Any]:
    """A key's default in each shipped set, the fallback first. The consumer segment stands for all segments."""
    values = {}
    for name, defaults in _shipped_defaults().items():
        table = defaults[section] if section else defaults
        values[name] = (table["consumer"] if section == "segments" else table)[key]
    return values


def _template_line(key: str, by_set: dict[str, Any]) -> str:
    usual = next(iter(by_set.values()))
    if usual is None or isinstance(usual, dict):
        return f"## {key} = ..."
    others = [f"{name}: {json.dumps(value)}" for name, value in by_set.items() if value not in (usual, None)]
    remark = f"  # in the set {', '.join(others)}" if others else ""
    return f"# {key} = {json.dumps(usual)}{remark}"


def settings_template() -> str:
    """A `loanwatch.toml` that lists every setting, commented out at its default."""
    lines = ["# Settings of this loanwatch workspace. To change one, take away its leading # and edit it."]
    for section, model, fields in sections():
        if section:
            lines += [
                "",
                f"## {model.__doc__}",
                "[segments.consumer]" if model is SegmentSettings else f"[{section}]",
            ]
        lines += _EXAMPLES.get(section, "").splitlines()
        for key, field in fields.items():
            lines += ["", f"## {field.description}", _template_line(key, default_values(section, key))]
    return "\n".join(lines) + "\n" + SOURCES_TEMPLATE + _CHANGES_TEMPLATE
