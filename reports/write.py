"""Writing a period's reports into a folder. Each file appears whole, or not at all."""

import hashlib
import itertools
import os
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import polars as pl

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


def write_kept(path: Path, text: str) -> None:
    """Write a file that is sent out. An earlier one that differs is kept beside it, under a number."""
    if path.exists():
        if path.read_bytes() == text.encode():
            return
        copies = (path.with_stem(f"{path.stem} ({number})") for number in itertools.count(1))
        shutil.copy2(path, next(copy for copy in copies if not copy.exists()))
    with _replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


def write_notices(
    folder: Path,
    results: Results,
    lines: pl.DataFrame,
    months: tuple[date, date] | None,
    settings: ReportSettings,
    language: str | None,
) -> dict[str, Path]:
    """Write the notice of each member that has lines, and return the paths by the members' ids.

    A bill's notice that was written before is left as it is.
    """
    covers = f"{months[0]:%Y-%m}-to-{months[1]:%Y-%m}" if months else results.as_of
    paths = {}
    for bank, notice in premium_notices(
        results, lines, months, language or settings.language, settings.publisher
    ):
        paths[bank] = folder / f"notice-{_file_name(bank)}-{covers}{_suffix(settings, language)}.html"
        if not (months and paths[bank].exists()):
            write_kept(paths[bank], notice)
    return paths
