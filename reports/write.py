"""Writing a period's reports into a folder. Each file appears whole, or not at all."""

import hashlib
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from ..schemas.settings.operation import ReportSettings
from ..warehouse.database import Database
from ..warehouse.workspace import swap_in
from .content.derived import DerivedFigures
from .pages.html import html_report
from .pages.notices import premium_notices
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


def _suffix(settings: ReportSettings, language: str | None) -> str:
    """A file in any but the workspace's own language has that language in its name, and so replaces none."""
    return "" if language in (None, settings.language) else f".{language}"


def write_reports(
    folder: Path,
    database: Database,
    as_of: date,
    settings: ReportSettings,
    derive: Callable[[Results], DerivedFigures],
    bank: str | None = None,
    language: str | None = None,
) -> list[Path]:
    """Write the report and the workbook, or the page of one bank. `derive` gives what no view holds."""
    results = Results(database, as_of)
    suffix = _suffix(settings, language)
    language = language or settings.language
    if bank is None:
        featured = results.featured(settings.riskiest_pages, settings.largest_pages, settings.listed_pages)
        page = folder / f"loanwatch-{as_of}{suffix}.html"
    else:
        featured = [bank]
        page = folder / f"bank-{_file_name(bank)}-{as_of}{suffix}.html"
    derived = derive(results)
    html = html_report(results, derived, language, settings.publisher, featured, alone=bank is not None)
    with _replacing(page) as draft:
        draft.write_text(html, encoding="utf-8", newline="\n")
    if bank is not None:
        return [page]
    from .excel.workbook import write_workbook  # only here, since its models load Pandera

    workbook = page.with_suffix(".xlsx")
    with _replacing(workbook) as draft:
        write_workbook(results, derived, language, featured, draft)
    return [page, workbook]


def write_notices(
    folder: Path, results: Results, settings: ReportSettings, language: str | None
) -> dict[str, Path]:
    """Write the premium notice of each bank in the results, and return the paths by the banks' ids."""
    paths = {}
    for bank, notice in premium_notices(results, language or settings.language, settings.publisher):
        paths[bank] = folder / f"notice-{_file_name(bank)}-{results.as_of}{_suffix(settings, language)}.html"
        with _replacing(paths[bank]) as draft:
            draft.write_text(notice, encoding="utf-8", newline="\n")
    return paths
