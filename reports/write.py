"""Writing a period's reports into a folder. Each file appears whole, or not at all."""

import hashlib
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from ..schemas.settings.model import ReportSettings
from ..warehouse.database import Database
from ..warehouse.workspace import swap_in
from .derived import DerivedFigures
from .html import html_report
from .results import Results


@contextmanager
def _replacing(target: Path) -> Iterator[Path]:
    target.parent.mkdir(parents=True, exist_ok=True)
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
    folder: Path,
    database: Database,
    as_of: date,
    settings: ReportSettings,
    derive: Callable[[Results], DerivedFigures],
    bank: str | None = None,
) -> list[Path]:
    """Write the report and the workbook, or the page of one bank. `derive` gives what no view holds."""
    results = Results(database, as_of)
    if bank is None:
        featured = results.featured(settings.riskiest_pages, settings.largest_pages, settings.listed_pages)
        page = folder / f"loanwatch-{as_of}.html"
    else:
        featured = [bank]
        page = folder / f"bank-{_file_name(bank)}-{as_of}.html"
    html = html_report(
        results, derive(results), settings.language, settings.publisher, featured, alone=bank is not None
    )
    with _replacing(page) as draft:
        draft.write_text(html, encoding="utf-8", newline="\n")
    if bank is not None:
        return [page]
    from .workbook import write_workbook  # only here, since its models load Pandera

    workbook = page.with_suffix(".xlsx")
    with _replacing(workbook) as draft:
        write_workbook(results, featured, draft)
    return [page, workbook]
