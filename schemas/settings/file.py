"""`loanwatch.toml`: reading it over a named set of defaults, and writing a commented one."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from ..text import read_toml, validated
from .credit import SegmentSettings
from .model import Settings
from .scenarios import Scenario, Section, read_scenarios
from .sets import DefaultSets, overlaid

SHIPPED_SCENARIOS = Path(__file__).with_name("scenarios.toml")


def _keep_fee_within_bounds(base: dict[str, Any], user: dict[str, Any]) -> None:
    """A user's floor above the set's flat fee was chosen around the general one, which then stands."""
    bounds = user.get("premiums")
    fee = base.get("premiums", {}).get("flat_fee")
    if fee is not None and isinstance(bounds, dict):
        floor = bounds.get("floor", fee)
        if isinstance(floor, int | float) and floor > fee:
            del base["premiums"]["flat_fee"]


def load_settings(path: Path | None = None, suggested: str | None = None) -> Settings:
    """The user's file, if there is one, over a set of defaults.

    The set is the one that the file names, else the one that the filings suggest, else the fallback.
    Sets are looked for in `defaults/` beside the file, then in the package.
    """
    user = read_toml(path) if path is not None and path.exists() else {}
    sets = DefaultSets(path.parent if path else None)
    named = user.get("defaults", "auto")
    if named == "auto" or not isinstance(named, str):
        name = suggested or sets.fallback()
        base = sets.values(name, asked_by="a layout")
    else:
        name = named
        base = sets.values(name, asked_by=f"{path}: defaults")
    _keep_fee_within_bounds(base, user)
    return validated(Settings, overlaid(base, user), path).model_copy(update={"defaults": name})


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
    yield "", Settings, {key: field for key, field in Settings.model_fields.items() if key not in nested}
    for name, model in nested.items():
        yield name, model, model.model_fields


def default_values(section: str, key: str) -> dict[str, Any]:
    """A key's default in each shipped set, the fallback first. The consumer segment stands for all segments."""
    values = {}
    for name in DefaultSets().names():
        table = load_settings(suggested=name).model_copy(update={"defaults": "auto"}).model_dump()
        table = table[section] if section else table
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
        for key, field in fields.items():
            lines += ["", f"## {field.description}", _template_line(key, default_values(section, key))]
    return "\n".join(lines) + "\n"
