"""Which settings a period was computed on, as `explain`, the report and the notices say it."""

from datetime import date

from ..results import Results, Row
from ..words.language import Language


def _keys(settings: Row) -> list[str]:
    """The names of what a change sets. Their values, and the keys of deeper tables, may name other banks."""
    return [
        f"{name}.{key}" if key else name
        for name, value in settings.items()
        for key in (value if isinstance(value, dict) else [""])
    ]


def settings_used(results: Results, say: Language) -> list[str]:
    """A sentence on the set of defaults, and one on each dated change that was in force."""
    changes = results.settings.get("changes", [])
    defaults = say.name("sets", results.period["defaults"])
    sentences = [say.plain("settings_changed" if changes else "settings_undated", defaults=defaults)]
    for change in changes:
        sentences.append(
            say.plain(
                "change_with_reason" if change["reason"] else "change",
                day=say.day(date.fromisoformat(change["from"])),
                keys=", ".join(_keys(change["settings"])),
                reason=change["reason"].rstrip("."),
            )
        )
    return sentences
