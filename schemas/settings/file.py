"""`loanwatch.toml`: reading it over a named set of defaults, and writing a commented one."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from ..text import read_toml, validated
from .model import SegmentSettings, Settings
from .scenarios import Scenario, Section, read_scenarios

DEFAULTS = Path(__file__).parents[1] / "defaults"
NAMED_SETS = ("mexico", "us")


def _merged(base: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in over.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merged(base[key], value) if both_tables else value
    return merged


def _drop_mirrored_pairs(base: dict[str, Any], user: dict[str, Any]) -> None:
    """A user's pair (b, a) must win over a default given as (a, b)."""
    correlation = user.get("correlation")
    pairs = correlation.get("pairs") if isinstance(correlation, dict) else None
    for a, row in pairs.items() if isinstance(pairs, dict) else ():
        for b in row if isinstance(row, dict) else ():
            base.get("correlation", {}).get("pairs", {}).get(b, {}).pop(a, None)


def load_settings(path: Path | None = None, suggested: str = "mexico") -> Settings:
    """The user's file, if there is one, over the set of defaults that it names or the filings suggest."""
    user = read_toml(path) if path is not None and path.exists() else {}
    name = user["defaults"] if user.get("defaults") in NAMED_SETS else suggested
    base = read_toml(DEFAULTS / f"{name}.toml")
    _drop_mirrored_pairs(base, user)
    return validated(Settings, _merged(base, user), path).model_copy(update={"defaults": name})


def nightly_scenarios(settings: Settings) -> list[Scenario]:
    """The baseline, the shipped scenarios and the user's."""
    shipped = read_scenarios(DEFAULTS / "scenarios.toml") if settings.stress.shipped_scenarios else []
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
    """A key's default in each named set. The consumer segment stands for all segments."""
    values = {}
    for name in NAMED_SETS:
        table = load_settings(suggested=name).model_copy(update={"defaults": "auto"}).model_dump()
        table = table[section] if section else table
        values[name] = (table["consumer"] if section == "segments" else table)[key]
    return values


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
            mexico, us = default_values(section, key).values()
            lines += ["", f"## {field.description}"]
            if mexico is None or isinstance(mexico, dict):
                lines.append(f"## {key} = ...")
            else:
                other = f"  # with the US defaults: {json.dumps(us)}" if us not in (mexico, None) else ""
                lines.append(f"# {key} = {json.dumps(mexico)}{other}")
    return "\n".join(lines) + "\n"
