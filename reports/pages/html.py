"""The HTML report, put together from its sections."""

import json

from ..content.capital import marked_ratio
from ..content.derived import DerivedFigures
from ..content.first_screen import first_screen, fund
from ..content.settings_used import settings_used
from ..drawing.figures import Figures
from ..results import Results
from ..words.terms import PageLanguage
from . import sections
from .bank_pages import bank_pages
from .loans import system_loans
from .page import render
from .ranking_table import ranking_table
from .trends import trends


def html_report(
    results: Results,
    derived: DerivedFigures,
    language: str,
    publisher: str,
    detailed: list[str],
    alone: bool = False,
) -> str:
    """The whole report with a page for every bank, or the pages of the `detailed` banks `alone`."""
    say = PageLanguage(language)
    figures = Figures(results, derived, say.bare)
    bank_ids = detailed if alone else results.directory["bank_id"].to_list()
    pages = bank_pages(results, derived, bank_ids, detailed, figures, say)
    common = {"say": say, "results": results, "publisher": publisher, "pages": pages}
    common["settings_used"] = " ".join(settings_used(results, say))
    if alone:
        return render("one_bank.html", **common, name=results.label(detailed[0]))
    the_fund = fund(results)
    return render(
        "report.html",
        **common,
        **sections.insurance(results, the_fund, figures, say),
        derived=derived,
        fund=the_fund,
        first=first_screen(results, derived, say),
        marked_ratio=marked_ratio,
        trends=trends(derived, say),
        ranking=ranking_table(results, derived, say.bare),
        figures=figures,
        loans=system_loans(results, derived, figures),
        heat=sections.heat_map(results, derived),
        backtests=sections.backtests(results),
        charge_off_tests=results.database.frame("FROM backtest_charge_off_scores ORDER BY ALL").to_dicts(),
        notes=sections.grouped_notes(results),
        inputs=results["bank_filings"].group_by("file", "content_hash").len().sort("file"),
        curve=json.loads(results.period["curve"] or "null"),
    )
