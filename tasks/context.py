"""What tasks are handed: a run, and a period within it. Both are only paths and ids.

Tasks pass frames to each other as files in the run's scratch folder. They can therefore run in
any process that sees the workspace, and only the flow's own process opens the database.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from ..risk.hazard.curve import Curve
from ..schemas.contracts import checked
from ..schemas.settings.model import Settings
from ..warehouse.database import Database, connect
from ..warehouse.workspace import Workspace


@dataclass(frozen=True)
class Run:
    root: Path
    run_id: int

    @property
    def workspace(self) -> Workspace:
        return Workspace(self.root)

    @contextmanager
    def draft(self) -> Iterator[Database]:
        with connect(self.workspace.draft, writable=True) as database:
            yield database


@dataclass(frozen=True)
class Period:
    run: Run
    as_of: date
    batches: int  # of banks; 0 if the period has no loans that can be worked on

    @property
    def folder(self) -> Path:
        return self.run.workspace.scratch / str(self.as_of)

    def keep(self, name: str, frame: pl.DataFrame, batch: int = 0) -> None:
        """Leave a frame for a later task. A task that is tried again replaces its own file whole."""
        (self.folder / name).mkdir(parents=True, exist_ok=True)
        partial = self.folder / name / f"{batch:05}.partial"
        frame.write_ipc(partial)
        partial.replace(partial.with_suffix(".arrow"))

    def result(self, table: str, frame: pl.DataFrame, batch: int = 0) -> None:
        """Keep rows of a result table, once they have passed its contract."""
        self.keep(table, checked(table, frame), batch)

    def loans_file(self, batch: int) -> Path:
        """Where the batch's loan-level results are kept."""
        return self.run.workspace.loans_folder(self.run.run_id, self.as_of) / f"{batch:05}.parquet"

    def has(self, name: str) -> bool:
        return (self.folder / name).exists()

    def read(self, name: str, batch: int | None = None) -> pl.DataFrame:
        """What one batch left under this name, or what all of them did."""
        files = sorted((self.folder / name).glob("*.arrow" if batch is None else f"{batch:05}.arrow"))
        return pl.concat(
            [pl.scan_ipc(file, glob=False, hive_partitioning=False).collect() for file in files],
            how="diagonal_relaxed",
        )

    @property
    def settings(self) -> Settings:
        return Settings.model_validate_json(self.read("periods")["settings"].item())

    @property
    def curve(self) -> Curve | None:
        return stored_curve(self.read("periods")["curve"].item())


def stored_curve(stored: str | None) -> Curve | None:
    return Curve(**{name: tuple(values) for name, values in json.loads(stored).items()}) if stored else None


def segment_table(settings: Settings) -> pl.DataFrame:
    """The settings of each segment, as a frame."""
    rows = [{"segment": name, **segment.model_dump()} for name, segment in settings.segments.items()]
    return pl.DataFrame(
        rows, schema_overrides=dict.fromkeys(("loss_rate", "asset_correlation", "loading"), pl.Float64)
    )
