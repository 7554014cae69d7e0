"""Which banks failed or ended otherwise, for `backtest` and `fit failures`."""

from datetime import date
from typing import NamedTuple

import polars as pl

from ...schemas.settings.failure_model import FailureModelFile
from ...schemas.settings.model import Settings
from ...warehouse.database import Database
from ..stages.failure import model_file

col = pl.col


class Outcomes(NamedTuple):
    """A list of failures, or else the decisions' own; and the endings that the decisions record."""

    failures: pl.DataFrame  # listed_as, listed_name, failed_on, cost; the earliest first
    known_as: pl.Expr  # a ranked bank's id in the list
    endings: pl.DataFrame  # bank_id, ended_on: mergers and closures that were no failures
    known_until: date | None

    def beside(self, banks: pl.DataFrame) -> pl.DataFrame:
        """Rows of `bank_rankings` with `listed_as`, and with each bank's next failure and its `ended_on`, if any."""
        rows = banks.with_columns(listed_as=self.known_as)
        later = (
            rows.select("as_of", "listed_as")
            .unique()
            .join(self.failures, on="listed_as")
            .filter(col("failed_on") > col("as_of"))
            .sort("failed_on", "cost")
            .unique(["as_of", "listed_as"], keep="first")
        )
        rows = rows.join(later, on=["as_of", "listed_as"], how="left", maintain_order="left")
        return rows.join(self.endings, on="bank_id", how="left", maintain_order="left")


def find_outcomes(database: Database, listed: pl.DataFrame | None) -> Outcomes | None:
    """The outcomes by a list, or with none by the decisions. None if those record no failure.

    A list knows a bank by its id, or else by the insurer's certificate, and reaches to its last failure.
    Decisions reach to the latest period too.
    """
    endings = database.frame(
        """SELECT bank_id, min("from") AS ended_on FROM decisions
        WHERE known AND action IN ('merged_into', 'closed') GROUP BY bank_id"""
    )
    reaches = []
    if listed is None:
        listed = database.frame(
            """SELECT bank_id, "from" AS failed_on, amount AS cost FROM decisions WHERE known AND action = 'failed'"""
        )
        if listed.is_empty():
            return None
        reaches.append(database.value("SELECT max(as_of) FROM periods"))
    by_id = "bank_id" in listed.columns
    failures = listed.select(
        "failed_on",
        cost=(col("cost") if "cost" in listed.columns else pl.lit(None)).cast(pl.Float64),
        listed_as=col("bank_id" if by_id else "certificate").fill_null("(no id)"),
        listed_name=col("name") if "name" in listed.columns else pl.lit(None, pl.String),
    ).sort("failed_on", "listed_as")
    known_as = col("bank_id") if by_id else pl.coalesce("certificate", "bank_id")
    return Outcomes(
        failures, known_as, endings, max([*reaches, *failures["failed_on"].tail(1)], default=None)
    )


def horizons_seen(file: FailureModelFile, defaults: str, as_of: date, end: date) -> list[int]:
    """The horizons of a model whose fit saw some of the failures between these days, in this set of defaults."""
    overlapping = (
        seen.horizon_years
        for seen in file.fitted_on
        for period in seen.periods
        if seen.defaults == defaults
        and period < end
        and as_of < seen.outcomes_until
        and (as_of - period).days < 365 * seen.horizon_years
    )
    return sorted(set(overlapping))


def horizons_seen_by(settings: Settings, as_of: date, end: date) -> list[int]:
    """`horizons_seen`, for the model that a period was computed with."""
    return horizons_seen(model_file(settings), settings.defaults, as_of, end)
