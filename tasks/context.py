"""What tasks are handed: a run, and a period within it. Both are only paths, ids and names.

Tasks pass frames to each other as files in the run's scratch folder. They can therefore run in
any process that sees the workspace, and only the flow's own process opens the database.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from pathlib import Path

import polars as pl

from ..risk.hazard.curve import Curve
from ..schemas.errors import ContractError
from ..schemas.messages import as_messages
from ..schemas.settings.model import Settings
from ..schemas.stages.loans import LoanResults
from ..schemas.table import Table
from ..schemas.views.record import Periods
from ..warehouse.database import Database, connect
from ..warehouse.record.journal import now
from ..warehouse.workspace import Workspace, flush
from .records import stored_curve

Tables = tuple[type[Table], ...]
LOOK_BACK = timedelta(3 * 365 + 45)  # three years, and room for periods that end on other days


@dataclass(frozen=True)
class Run:
    root: Path
    run_id: int
    started_at: datetime = field(default_factory=now)

    @property
    def workspace(self) -> Workspace:
        return Workspace(self.root)

    @contextmanager
    def draft(self) -> Iterator[Database]:
        """The run's copy of the database, open for writing."""
        with connect(self.workspace.draft, writable=True) as database:
            yield database


@dataclass(frozen=True)
class Access:
    """The tables that a step has declared. To read or write any other is an error."""

    step: str = ""
    reads: Tables = ()
    writes: Tables = ()
    recalls: Tables = ()  # results of earlier periods

    def require(self, table: type[Table], verb: str) -> None:
        """`verb` is "reads", "writes" or "recalls"."""
        if table not in getattr(self, verb):
            raise ContractError(table.table_name(), [f"it is not among those that {self.step!r} {verb}"])


@dataclass(frozen=True)
class Period:
    """One period of a run, as one step sees it."""

    run: Run
    as_of: date
    batches: int  # of banks; 0 if the period has no loans that can be worked on
    access: Access = Access()

    @property
    def folder(self) -> Path:
        return self.run.workspace.scratch / str(self.as_of)

    def write(self, table: type[Table], frame: pl.DataFrame, batch: int = 0) -> None:
        """Check a frame against its table, and leave it for later steps.

        A task that is tried again replaces its own file whole. `LoanResults` go to the store.
        """
        self.access.require(table, "writes")
        frame = table.checked(frame)
        if table is LoanResults:
            stored = self._loans_file(batch)
            stored.parent.mkdir(parents=True, exist_ok=True)
            frame.write_parquet(stored, compression="lz4", statistics=False)
            flush(stored)
            return
        partial = self.folder / table.table_name() / f"{self.access.step}-{batch:05}.partial"
        partial.parent.mkdir(parents=True, exist_ok=True)
        frame.write_ipc_stream(partial)  # a small stream is read far sooner than a small IPC file
        partial.replace(partial.with_suffix(".arrow"))

    def read(
        self, table: type[Table], batch: int | None = None, columns: Sequence[str] | None = None
    ) -> pl.DataFrame:
        """What one batch wrote to a table, or what all of them did. No rows if nothing was written."""
        self.access.require(table, "reads")
        return self._written(table, batch, columns)

    def recall(self, table: type[Table]) -> pl.LazyFrame:
        """The current results of the earlier periods within `LOOK_BACK`, with their `as_of` and `run_id`."""
        self.access.require(table, "recalls")
        return pl.scan_ipc(self._recalled_file(table), glob=False, hive_partitioning=False)

    def gather_recalled(self, database: Database) -> None:
        """Leave in the scratch folder what `recall` gives. Every earlier period must be stored by now."""
        for table in self.access.recalls:
            rows = database.frame(
                f"""FROM history.{table.table_name()} SEMI JOIN ledger.current USING (as_of, run_id)
                WHERE as_of >= $first AND as_of < $as_of ORDER BY as_of, rowid""",
                first=self.as_of - LOOK_BACK,
                as_of=self.as_of,
            )
            as_messages(rows).write_ipc(self._recalled_file(table))

    def _recalled_file(self, table: type[Table]) -> Path:
        return self.folder / f"earlier-{table.table_name()}.arrow"

    def loans(self, batch: int) -> pl.LazyFrame:
        """The batch's `LoanResults`. They are many, so take only the columns needed."""
        self.access.require(LoanResults, "reads")
        return pl.scan_parquet(self._loans_file(batch), glob=False, hive_partitioning=False)

    @property
    def settings(self) -> Settings:
        """The settings that the period is computed on."""
        return Settings.model_validate_json(self._written(Periods)["settings"].item())

    @property
    def curve(self) -> Curve | None:
        """The risk-free curve at the period's end; None if there is none."""
        return stored_curve(self._written(Periods)["curve"].item())

    def _loans_file(self, batch: int) -> Path:
        return self.run.workspace.loans_folder(self.run.run_id, self.as_of) / f"{batch:05}.parquet"

    def _written(
        self, table: type[Table], batch: int | None = None, columns: Sequence[str] | None = None
    ) -> pl.DataFrame:
        pattern = "*.arrow" if batch is None else f"*-{batch:05}.arrow"
        files = sorted((self.folder / table.table_name()).glob(pattern))
        wanted = None if columns is None else list(columns)
        frames = [pl.read_ipc_stream(file, columns=wanted) for file in files]
        rows = pl.concat(frames) if frames else table.no_rows()
        return rows if wanted is None else rows.select(wanted)


def store_rows(database: Database, table: type[Table], rows: pl.DataFrame, as_of: date, run_id: int) -> None:
    """Add checked rows to a table of results, under their period and run."""
    database.insert(f"history.{table.table_name()}", rows.with_columns(as_of=as_of, run_id=run_id))


@dataclass(frozen=True)
class History:
    """The run's draft with every period's results in it, as a stage that compares periods sees it."""

    run: Run
    database: Database
    access: Access

    def read(self, view: type[Table], first: date, last: date | None = None) -> pl.DataFrame:
        """A view's rows for one period, or for those from `first` to `last`."""
        self.access.require(view, "reads")
        query = f"FROM {view.table_name()} WHERE as_of BETWEEN $first AND $last"
        return as_messages(self.database.frame(query, first=first, last=last or first))

    def write(self, table: type[Table], frame: pl.DataFrame, as_of: date) -> None:
        """Check a period's rows against their table, and store them."""
        self.access.require(table, "writes")
        store_rows(self.database, table, table.checked(frame), as_of, self.run.run_id)
