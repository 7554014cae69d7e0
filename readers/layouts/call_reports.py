"""The kind `call_report`: a short way to write the layout of a download with a column for each item."""

from typing import Any

_OF_THE_DOWNLOAD = ("files", "parts", "stamp_format", "required", "optional", "separator", "quoting")
_OTHER_NAMES = {"loans": "total_loans", "total_defaulted": "defaulted_loans"}


def _from_call_report(values: dict[str, Any]) -> dict[str, Any]:
    if "key" not in values:
        raise ValueError("key: it must name the column of the banks")
    if "date_column" not in values and "stamp_format" not in values:
        raise ValueError("it must give date_column, or stamp_format and a group (?P<stamp>...) in files")
    rest = dict(values)
    table = {"shape": "columns", "bank": rest.pop("key"), "period": rest.pop("date_column", [])}
    download = {key: rest.pop(key) for key in _OF_THE_DOWNLOAD if key in rest}
    formats = {"decimal_mark": rest.pop("decimal_mark", "."), "date_order": rest.pop("date_order", "auto")}
    implied = {"tables": [table], "download": download, "formats": formats, "gaps_are_zero": True}
    return implied | rest | {"kind": "returns"}


def as_returns(values: dict[str, Any]) -> dict[str, Any]:
    """The keys of a layout of either kind, as those of the kind `returns`."""
    values = _from_call_report(values) if values.get("kind") == "call_report" else dict(values)
    if isinstance(items := values.get("items"), dict):
        values["items"] = {_OTHER_NAMES.get(name, name): item for name, item in items.items()}
    return values
