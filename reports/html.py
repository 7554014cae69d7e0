"""The HTML report, put together from its sections."""

import json

from . import sections
from .bank_pages import bank_pages
from .derived import DerivedFigures
from .figures import Figures
from .language import Language
from .page import render
from .ranking_table import ranking_cells
from .results import Results


def html_report(
    results: Results,
    derived: DerivedFigures,
    language: str,
    publisher: str,
    featured: list[str],
    alone: bool = False,
) -> str:
    """The whole report with a page for each featured bank, or those pages `alone`."""
    say = Language(language)
    figures = Figures(results, derived, say)
    pages = bank_pages(results, derived, featured, figures, say)
    common = {
        "say": say,
        "results": results,
        "publisher": publisher,
        "pages": pages,
    }
    if alone:
        return render("one_bank.html", **common, links={})
    links = {page["bank"]["bank_id"]: f"bank-{page['bank']['rank']}" for page in pages}
    ranking = []
    for bank in results.banks.iter_rows(named=True):
        cells = ranking_cells(bank, say, bank["bank_id"] in derived.with_material_bond_gains)
        ranking.append((cells, links.get(bank["bank_id"])))
    return render(
        "report.html",
        **common,
        **sections.insurance(results, figures, say),
        links=links,
        overview=sections.overview(results, derived),
        watch=sections.watchlist(results, derived),
        ranking=ranking,
        figures=figures,
        heat=sections.heat_map(results, derived),
        backtests=sections.backtests(results),
        charge_off_tests=results.database.frame("FROM backtest_charge_off_scores ORDER BY ALL").to_dicts(),
        unranked=sections.unranked_lenders(results),
        inputs=results["bank_filings"].group_by("file", "content_hash").len().sort("file"),
        curve=json.loads(results.period["curve"] or "null"),
    )
