"""The words for a row of `failure_contributions`. A name that the catalogue lacks is shown as it is."""

from collections.abc import Mapping
from typing import Any

from .messages import catalogue, message


def contribution_name(name: str) -> str:
    """The message that names a failure mode, or a cause of a change."""
    if name in catalogue()["contribution_name"]:
        return message(f"contribution_name.{name}")
    return message("contribution.name", name=name.replace("_", " "))


def contribution_sentence(row: Mapping[str, Any]) -> str:
    """The message that gives a contribution with its figures."""
    if row["kind"] == "driver" and row["name"] in catalogue()["failure_driver"]:
        sentence = message(
            f"failure_driver.{row['name']}", figure=row["figure"], comparison=row["comparison"]
        )
    else:
        sentence = message(
            f"contribution.{row['kind']}", name=contribution_name(row["name"]), figure=row["figure"]
        )
    years = row["horizon_years"]
    return sentence if years == 1 else message("contribution.over_years", years=years, what=sentence)
