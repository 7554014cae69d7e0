"""Writing a period's reports into the workspace. Each file appears whole, or not at all."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from ..schemas.settings.model import ReportSettings
from ..warehouse.database import Database
from ..warehouse.workspace import Workspace, swap_in
from .html import html_report
from .results import Results
from .workbook import write_workbook


@contextmanager
def _replacing(target: Path) -> Iterator[Path]:
    target.parent.mkdir(exist_ok=True)
    draft = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        yield draft
        swap_in(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _file_name(bank: str) -> str:
    """An id comes from a filing, so only its plain letters may go into a name."""
    safe = re.sub(r"[^A-Za-z0-9_-]", "", bank)[:40]
    return safe if safe == bank else f"{safe}-{hashlib.sha256(bank.encode()).hexdigest()[:8]}"


def write_reports(
    workspace: Workspace, database: Database, as_of: date, settings: ReportSettings, bank: str | None = None
) -> list[Path]:
    """The report and the workbook, or the page of one bank."""
    results = Results(database, as_of)
    featured = results.featured(settings.riskiest_pages, settings.largest_pages) if bank is None else [bank]
    page = workspace.reports / (
        f"loanwatch-{as_of}.html" if bank is None else f"bank-{_file_name(bank)}-{as_of}.html"
    )
    with _replacing(page) as draft:
        draft.write_text(
            html_report(results, settings.language, settings.publisher, featured, bank is not None),
            encoding="utf-8",
            newline="\n",
        )
    if bank is not None:
        return [page]
    with _replacing(page.with_suffix(".xlsx")) as draft:
        write_workbook(results, featured, draft)
    return [page, page.with_suffix(".xlsx")]
