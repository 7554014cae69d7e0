"""The words for a row of `failure_contributions`. A name that the catalogue lacks is shown as it is."""

from collections.abc import Mapping
from typing import Any

from .messages import catalogue, message


def contribution_name(name: str) -> str:
    """The message that names a failure mode, or a cause of a change."""
    if name in catalogue()["contribution_name"]:
        return message(f"contribution_name.{name}")
    return message("contribution.name", name=name.split(":", 1)[-1].replace("_", " "))


def contribution_sentence(row: Mapping[str, Any]) -> str:
    """The message that gives a contribution with its figures."""
    if row["kind"] == "driver" and row["name"] in catalogue()["failure_driver"]:
        sentence = message(
            f"failure_driver.{row['name']}", figure=row["figure"], comparison=row["comparison"]
        )
    elif row["kind"] == "driver" and row["name"].startswith("missing "):
        sentence = message(
            "contribution.missing", name=contribution_name(row["name"].removeprefix("missing "))
        )
    elif row["kind"] == "driver" and row["name"].startswith("share:"):
        sentence = message(
            "contribution.share", name=row["name"].removeprefix("share:"), figure=row["figure"]
        )
    else:
        sentence = message(
            f"contribution.{row['kind']}", name=contribution_name(row["name"]), figure=row["figure"]
        )
    years = row["horizon_years"]
    return sentence if years == 1 else message("contribution.over_years", years=years, what=sentence)
