"""How a run ended. No Prefect is needed."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl

EXIT_STATUS = {"published": 0, "partial": 3, "failed": 1}


@dataclass(frozen=True)
class Verdict:
    status: str
    errors: list[str]  # that kept results from being published
    message: str | None  # why the status is not `published`


@dataclass(frozen=True)
class Repeat:
    """How the same run would end again, as long as nothing has changed."""

    verdict: Verdict
    watched: list[str]  # the files that it rests on, besides those that it was given


@dataclass
class Summary:
    """How a run ended."""

    run_id: int
    status: str
    periods_computed: list[date]
    files_read: int
    sources: list[str]  # the names of all that the run looked at
    errors: list[str]
    reports: list[Path] = field(default_factory=list)
    message: str | None = None  # as in `runs`
    withdrawn: list[str] = field(default_factory=list)  # the names of what this run took back
    remarks: list[str] = field(default_factory=list)  # on the workspace, for its operator
    repeat: Repeat | None = None  # None if a further run has files to try again
    exported_to: str | None = None
    moves: "pl.DataFrame | None" = (
        None  # of a dry run: the banks that would get another status, band or premium
    )

    @property
    def exit_status(self) -> int:
        """The command's exit status for a run that ended so."""
        return EXIT_STATUS[self.status]
