"""The workbook's first sheet: the report's first screen, and the way to the other sheets."""

from typing import Any

from ..content.capital import capital_today, macro_outcomes
from ..content.derived import DerivedFigures
from ..content.first_screen import fund, headline, list_changes
from ..content.gaps import gaps
from ..results import Results
from ..words.language import Language

_WIDTHS = (62, 22)  # in letters
_LINE_POINTS = 15
_MOST_NAMED = 10
_NAVY = "#1B3F6B"


class _Lines:
    """Writes down a sheet. Text is always written as a string, so never as a formula."""

    def __init__(self, book: Any, name: str) -> None:
        self._book = book
        self._sheet = book.add_worksheet(name)
        self._sheet.hide_gridlines(2)
        self._sheet.fit_to_pages(1, 0)
        for column, width in enumerate(_WIDTHS):
            self._sheet.set_column(column, column, width)
        self._row = 0

    def heading(self, text: str, size: int = 12) -> None:
        self._row += self._row > 0
        style = self._book.add_format({"bold": True, "font_size": size, "font_color": _NAVY})
        self._sheet.write_string(self._row, 0, text, style)
        self._row += 1

    def text(self, text: str) -> None:
        style = self._book.add_format({"text_wrap": True, "valign": "top"})
        self._sheet.merge_range(self._row, 0, self._row, 1, "", style)
        self._sheet.write_string(self._row, 0, text, style)
        self._sheet.set_row(self._row, _LINE_POINTS * (len(text) // sum(_WIDTHS) + 1))
        self._row += 1

    def figure(self, label: str, value: float, form: str = "#,##0") -> None:
        self._sheet.write_string(self._row, 0, label)
        style = self._book.add_format({"num_format": form, "bold": True})
        self._sheet.write_number(self._row, 1, value, style)
        self._row += 1

    def link(self, sheet: str) -> None:
        self._sheet.write_url(self._row, 0, f"internal:'{sheet}'!A1", string=sheet)
        self._row += 1


def _write_fund(lines: _Lines, results: Results, say: Language) -> None:
    lines.heading(say("fund_question"))
    if (figures := fund(results)) is None:
        lines.text(say("no_fund"))
        return
    odds = say.number(1 / (1 - figures["confidence"]))
    lines.figure(say("fund_expected"), figures["expected_loss"])
    lines.figure(say("fund_bad_year", odds=odds), figures["var"])
    for last in figures["outlook"][-1:]:
        lines.figure(say("fund_bad_years", years=last["horizon_years"], odds=odds), last["loss"])
    lines.figure(say("fund_holds" if figures["size_is_given"] else "fund_assumed"), figures["fund_size"])
    lines.figure(say("fund_runs_out"), figures["depletion_probability"], "0.00%")


def write_summary(
    book: Any, results: Results, derived: DerivedFigures, say: Language, sheets: list[str]
) -> None:
    """Add the sheet to an XlsxWriter workbook, with a link to each of `sheets`."""
    lines = _Lines(book, say.name("sheet_names", "summary"))
    lines.heading(say("title"), size=16)
    lines.text(
        f"{say('subtitle', day=say.day(results.as_of))} · {say('amounts_in', currency=results.period['currency'])}"
    )

    lines.heading(say("attention"))
    if results.predates_watchlist or not results.ranked:
        lines.text(say("no_watchlist" if results.ranked else "nothing_ranked"))
    else:
        lines.text(headline(results, derived, say))
    for bank, probability in results.listed.head(_MOST_NAMED).select("bank_id", "failure_probability").rows():
        lines.figure(results.label(bank), probability, "0.0%")

    if len(results.vulnerable):
        lines.text(say("vulnerable_title", count=say.number(len(results.vulnerable))))
    if capital := capital_today(results):
        lines.heading(say("capital_question"))
        lines.figure(say("under_today"), capital["under"])
        for outcome in macro_outcomes(results):
            lines.figure(say.name("scenarios", outcome["scenario"]), outcome["under"])
        if capital["stand_ins"]:
            lines.text(say("stand_ins", count=say.number(capital["stand_ins"])))

    if (changes := list_changes(results)) and results.previous:
        lines.heading(say("changed_since", day=say.day(results.previous)))
        for name, banks in changes.items():
            if banks or name in ("came_on", "rose_to_act", "went_off", "no_longer_ranked"):
                lines.figure(say(name), len(banks))
    _write_fund(lines, results, say)
    lines.heading(say("gaps"))
    for gap in gaps(results, derived, say):
        lines.text(gap.text)

    lines.heading(say("contents"))
    for sheet in sheets:
        lines.link(sheet)
    lines.text(say("sheets_note"))
    run = results.run
    finished = f"{run['finished_at']:%Y-%m-%d %H:%M}"
    lines.text(say("run_text", run=run["run_id"], version=run["version"], time=finished, seed=run["seed"]))
