"""From settings, and from what a period stored, to the records that the mathematics takes."""

import json
from dataclasses import fields
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import polars as pl

from ..risk._numerics.compiled import Floats
from ..risk.hazard.curve import Curve
from ..schemas.settings.model import Settings
from ..schemas.settings.scenarios import Section

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Record = TypeVar("Record", bound="DataclassInstance")


def record(kind: type[Record], section: Section) -> Record:
    """A record of `risk`, with each field taken from the setting of its name."""
    return kind(**{field.name: getattr(section, field.name) for field in fields(kind)})


def stored_curve(stored: str | None) -> Curve | None:
    """The curve in the column `periods.curve`."""
    if not stored:
        return None
    points = json.loads(stored)
    return Curve(tuple(points["tenor_years"]), tuple(points["rates"]))


def usable_curve(settings: Settings, curve: Curve | None) -> Curve:
    """The curve, else the default rate: filings that give their own hazards need no curve, but discounting does."""
    return curve or Curve.flat(settings.premiums.default_rate_pct / 100)


def segment_table(settings: Settings) -> pl.DataFrame:
    """The settings of each segment, as a frame with `segment` and a column for each key."""
    rows = [{"segment": name, **segment.model_dump()} for name, segment in settings.segments.items()]
    may_be_unset = (
        "loss_rate",
        "long_run_loss_rate",
        "crisis_loss_rate",
        "asset_correlation",
        "loading",
        "repricing_years",
    )
    return pl.DataFrame(rows, schema_overrides=dict.fromkeys(may_be_unset, pl.Float64))


def factor_correlation(settings: Settings) -> Floats:
    """The correlations between the segments' factors; all 1 where a single factor is asked for."""
    matrix = np.array(settings.correlation_matrix())
    return np.ones_like(matrix) if settings.simulation.factors == "one" else matrix
