"""Named sets of defaults. A country is a TOML file of settings, in the package or in a workspace."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args, get_type_hints

from ..errors import LoanwatchError
from ..text import read_toml, validated
from .model import Settings
from .scenarios import Section
from .values import Amount, SetName

SHIPPED_SETS = Path(__file__).parents[1] / "defaults"


class AboutSet(Section):
    """The table `[set]` of a set's file. All else in the file is settings."""

    based_on: SetName | None = None  # the set whose values it starts from
    fallback: bool = False  # it is for filings that name no set


def _merged(base: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in over.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merged(base[key], value) if both_tables else value
    return merged


def _pairs(settings: dict[str, Any]) -> dict[str, Any]:
    correlation = settings.get("correlation")
    pairs = correlation.get("pairs") if isinstance(correlation, dict) else None
    return pairs if isinstance(pairs, dict) else {}


def overlaid(base: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    """The settings of `base`, with those of `over` in their place. A correlation (b, a) replaces (a, b)."""
    for first, row in _pairs(over).items():
        for second in row if isinstance(row, dict) else ():
            _pairs(base).get(second, {}).pop(first, None)
    return _merged(base, over)


def _without_amounts(values: dict[str, Any], model: type[Section] = Settings) -> dict[str, Any]:
    """Valid settings without those that are declared as an `Amount`, in tables at any depth."""
    declared = get_type_hints(model, include_extras=True)
    kept = {}
    for key, value in values.items():
        types = (declared.get(key), *get_args(declared.get(key)))
        section = next((each for each in types if isinstance(each, type) and issubclass(each, Section)), None)
        if section is types[0] and section:
            kept[key] = _without_amounts(value, section)
        elif section and isinstance(value, dict):  # a table for each name, such as the segments
            kept[key] = {name: _without_amounts(table, section) for name, table in value.items()}
        elif Amount not in types:
            kept[key] = value
    return kept


@dataclass(frozen=True)
class DefaultSets:
    """The sets that a workspace can use. One of its own hides a shipped one of the same name."""

    workspace: Path | None = None

    def _files(self) -> list[Path]:
        own = sorted((self.workspace / "defaults").glob("[!.]*.toml")) if self.workspace else []
        return [*own, *sorted(SHIPPED_SETS.glob("*.toml"))]

    def fallback(self) -> str:
        """The name of the set for filings that name none."""
        return next(path.stem for path in self._files() if _read_set(path)[0].fallback)

    def names(self) -> list[str]:
        """Every set's name, the fallback first."""
        return list(dict.fromkeys([self.fallback(), *(path.stem for path in self._files())]))

    def values(self, name: str, asked_by: str, above: tuple[Path, ...] = ()) -> dict[str, Any]:
        """The set's settings over those of the sets that it is based on. `above` are those based on it.

        Amounts are not inherited from a set that names another currency.
        """
        path = next((path for path in self._files() if path.stem == name and path not in above), None)
        if path is None and any(each.stem == name for each in above):
            raise LoanwatchError(f"{asked_by}: the set {name!r} is based on itself")
        if path is None:
            raise LoanwatchError(
                f"{asked_by}: there is no set of defaults {name!r}; there are {', '.join(self.names())}. "
                f"Your own goes in the workspace, as defaults/{name}.toml"
            )
        about, values = _read_set(path)
        if about.based_on:
            base = self.values(about.based_on, f"{path}: set.based_on", (*above, path))
            currencies = {str(each["currency"]).upper() for each in (base, values) if each.get("currency")}
            values = overlaid(_without_amounts(base) if len(currencies) > 1 else base, values)
        validated(Settings, values, path)  # so that a fault in a set is laid to its own file
        return values


def _read_set(path: Path) -> tuple[AboutSet, dict[str, Any]]:
    values = read_toml(path)
    return validated(AboutSet, values.pop("set", {}), f"{path}: set"), values
