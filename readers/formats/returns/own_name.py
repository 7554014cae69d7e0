"""The name of the bank whose table it is, from its sheet, its folder, its title or its file."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath

from ....schemas.errors import RefusedError
from ....schemas.messages import message
from ....schemas.text import plain_name
from ...cells.dates import MONTHS
from ...cells.ids import bank_id
from ...layouts.returns import NAME_PLACES
from .parts import Form

# What programs call a sheet, and what every bank calls its statements.
_COMMON_WORDS = """
    sheet page table tab data file report return export output inbox summary balance balances trial statement
    statements financial income position assets liabilities item items consolidated as at of the in and for
    thousands millions bank banks banking hoja pagina tabla cuadro datos archivo reporte informe resumen general
    balanza estado estados financiero financieros financiera situacion resultados activo activos pasivo pasivos
    concepto consolidado cifras al a de del en y miles millones banco bancos planilha folha feuil feuille tabelle
    blatt foglio лист q t
"""
_SAYS_NOTHING = {*_COMMON_WORDS.split(), *MONTHS}
_PERIOD_IN_NAME = re.compile(r"[\W_]*(?<!\d)(?:19|20)\d\d(?:[-_.]?\d\d){1,2}(?!\d)[\W_]*")


def _own_words(text: str) -> set[str]:
    """The words that could tell one bank from another."""
    return set(re.findall(r"[^\W\d_]+", plain_name(text))) - _SAYS_NOTHING


def _could_be_a_name(text: str, form: Form) -> bool:
    is_id = text.isdecimal() and len(text) > 2
    return bool(_own_words(text)) or (is_id and not form.periods([text])[0])


def _candidates(
    places: Sequence[str], sheet: str, titles: Sequence[str], form: Form
) -> list[tuple[str, str]]:
    """Each text that may name the bank, with its place."""
    stem = PurePosixPath(form.file).name.partition(".")[0]
    texts = {
        "sheet": [sheet],
        "folder": [form.context.bank or ""],
        "title": titles,
        "file": [stem if form.table.bank_pattern else _PERIOD_IN_NAME.sub(" ", stem)],
    }
    found = [(place, " ".join(text[:400].split())) for place in places for text in texts[place]]
    if pattern := form.table.bank_pattern:
        matches = [(place, re.search(pattern, text, re.IGNORECASE)) for place, text in found]
        found = [(place, each[each.lastindex or 0].strip()) for place, each in matches if each]
    return [(place, text) for place, text in found if text]


def _likeliest(candidates: list[tuple[str, str]], form: Form) -> tuple[str, str] | None:
    """Where the layout does not say: the first text that is no common word, or one that another place bears out."""
    names = [(place, text) for place, text in candidates if _could_be_a_name(text, form)]
    if form.has_other_sheets and names and names[0][0] == "sheet":
        return names[0]
    borne_out = [
        (place, text)
        for place, text in names
        if any(other != place and _own_words(text) & _own_words(each) for other, each in names)
    ]
    is_plain_id = bool(names) and names[0][1].isdecimal()
    return next(iter(names if is_plain_id else borne_out or names), None)


def own_name(sheet: str, titles: Sequence[str], form: Form) -> tuple[str, str | None]:
    """The bank's name, and a note if it was guessed from a place that the layout does not name."""
    given = form.context.bank
    is_asked = given not in {*map(bank_id, PurePosixPath(form.file).parts)}  # by --bank, and not by a folder
    if given and ((is_asked and not form.has_other_sheets) or not (sheet or form.table.name_places)):
        return given, None
    candidates = _candidates(form.table.name_places or NAME_PLACES, sheet, titles, form)
    if listed := [text for _, text in candidates if form.layout.banks and form.register.is_listed(text)]:
        return listed[0], None
    if form.table.name_places:
        names = [text for _, text in candidates if form.table.bank_pattern or _could_be_a_name(text, form)]
        if names := names or [text for place, text in candidates if place != "title"]:
            return names[0], None
    elif found := _likeliest(candidates, form):
        place, name = found
        where = message(f"returns.places.{place}")
        return name, None if place == "sheet" else message("returns.bank_guessed", bank=name, place=where)
    elif form.has_other_sheets:
        return sheet.strip(), None
    why = message("returns.no_bank_named")
    raise RefusedError(message("on_sheet", sheet=sheet, why=why) if sheet else why)
