"""What a period's results lack or assume, for the first screen: the gravest first."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from ...schemas.messages import message
from ..results import Results
from ..words.language import Language
from .derived import DerivedFigures
from .trace import assumptions

_MOST_NAMED = 3
QUALITY_TOPICS = [
    "jump",
    "doubt",
    "units",
    "renumbered",
]  # the topics of notes that say a filing may be wrong
_HELD = {"filed": "held_filed", "withdrawn": "held_withdrawn"}
_LEAST_IMPUTED = 0.005  # of the loans

col = pl.col


class Gap(NamedTuple):
    """A sentence. It is `grave` if a bank may look safer for it than it is."""

    text: str
    grave: bool = False
    link: str = ""  # to the table of all banks, filtered to those that it is about


def _named(banks: pl.DataFrame, results: Results, say: Language) -> str:
    names = "; ".join(results.label(bank) for bank in banks["bank_id"].head(_MOST_NAMED))
    others = len(banks) - _MOST_NAMED
    return say.plain("and_others", names=names, count=say.number(others)) if others > 0 else names


def _missing(results: Results, say: Language) -> Iterator[Gap]:
    if refused := len(results.refused_files):
        yield Gap(say("gap_files", count=say.number(refused)), grave=True)
    if in_part := len(results.files_read_in_part):
        yield Gap(say("gap_files_in_part", count=say.number(in_part)), grave=True)
    lenders = results.unranked_lenders
    groups = {
        ("gap_unranked", "unranked"): lenders.filter(col("cause") != "not_filed"),
        ("gap_not_filed", "missing_filing"): lenders.filter(cause="not_filed"),
    }
    for (key, rule), banks in groups.items():
        if len(banks):
            link = f"#ranking?warning={rule}" if len(banks) > _MOST_NAMED else ""
            yield Gap(say(key, names=_named(banks, results, say)), grave=True, link=link)


def _files_not_in_full(results: Results, say: Language) -> Iterator[Gap]:
    """The files that an earlier release read only in part, and those that a closed period holds back."""
    outdated = results.coded("notes").filter(topic="outdated")["message"].unique().sort().to_list()
    held = [
        message("about", subject=file, what=message(_HELD[change], as_of=results.as_of))
        for file, change in results["held_files"].select("file", "change").sort("file").rows()
    ]
    for notes in (outdated, held):
        for note in notes[:_MOST_NAMED]:
            yield Gap(say("gap_file", message=say.message(note)), grave=True)
        if len(notes) > _MOST_NAMED:
            yield Gap(say("gap_more_files", count=say.number(len(notes) - _MOST_NAMED)), grave=True)


def _of_decisions(results: Results, say: Language) -> Iterator[Gap]:
    """Decisions that expire or have no effect, and supplements that have none."""
    notes = results.coded("notes").filter(col("topic").is_in(["decision", "supplement"]))
    for bank, note in notes.sort("bank_id", "message").select("bank_id", "message").head(_MOST_NAMED).rows():
        text = say.message(note)
        about = (
            say("gap_jump", bank=results.label(bank), message=text) if bank else say("gap_file", message=text)
        )
        yield Gap(about, grave=True)
    if len(notes) > _MOST_NAMED:
        yield Gap(say("gap_jumps", count=say.number(len(notes) - _MOST_NAMED)), grave=True)


def _quality_flags(results: Results, say: Language) -> Iterator[Gap]:
    notes = results.coded("notes")
    by_position = results.watchlist.select("bank_id", "position")
    flags = (
        notes.drop_nulls("bank_id")
        .filter(col("topic").is_in(QUALITY_TOPICS))
        .join(by_position, on="bank_id", how="left")
        .sort("position", "bank_id", nulls_last=True)
    )
    for bank, note in flags.select("bank_id", "message").head(_MOST_NAMED).rows():
        yield Gap(say("gap_jump", bank=results.label(bank), message=say.message(note)), grave=True)
    if len(flags) > _MOST_NAMED:
        yield Gap(say("gap_jumps", count=say.number(len(flags) - _MOST_NAMED)), grave=True)
    of_all_banks = notes.filter(col("bank_id").is_null(), col("topic").is_in(["control_total", "incomplete"]))
    for note in of_all_banks["message"].head(_MOST_NAMED):
        yield Gap(say("gap_returns", message=say.message(note)), grave=True)
    if len(silent := notes.filter(topic="no_arrears").drop_nulls("bank_id")):
        yield Gap(say("gap_no_arrears", names=_named(silent, results, say)), grave=True)
    weak = results.banks.filter("weak").join(flags, on="bank_id", how="anti", maintain_order="left")
    if len(weak):
        yield Gap(say("gap_weak", names=_named(weak, results, say)), grave=True)
    if rejected := len(results.rejected_rows):
        yield Gap(say("gap_rows", count=say.number(rejected)))


def _assumed_of_loans(results: Results, derived: DerivedFigures, say: Language) -> Iterator[Gap]:
    at_risk = results["segment_risk"].filter(col("performing_loss") > 0)
    unchecked = results["calibration"].filter(source="none").join(at_risk, on="segment", how="semi")
    if len(unchecked):
        names = ", ".join(say.name("segment_names", each).lower() for each in unchecked["segment"])
        yield Gap(say("gap_uncalibrated", names=names), grave=True)
    if (imputed := derived.totals["imputed_share"] or 0) >= _LEAST_IMPUTED:
        yield Gap(say("gap_imputed", share=say.percent(imputed)))
    if len(results.coded("notes").filter(topic="assumed")):
        yield Gap(say("gap_summaries"))


def _assumed_of_banks(results: Results, say: Language) -> Iterator[Gap]:
    markets = results["market_solvency"].select("assumed").iter_rows(named=True)
    counts = Counter(name for market in markets for name in assumptions(market))
    counts["insured_deposits"] = len(results["premiums"].filter(insured_basis="assumed"))
    counts["income"] = results.banks["pre_provision_income"].null_count()
    counts["capital_ratio"] = len(results["regulatory_capital"].filter(basis="equity"))
    each = [
        f"{say.name('run_assumptions', name)} ({say.number(banks)})"
        for name, banks in counts.most_common()
        if banks
    ]
    if each:
        yield Gap(say("gap_figures", names=", ".join(each)))


def gaps(results: Results, derived: DerivedFigures, say: Language) -> list[Gap]:
    """Every gap of the period, the grave ones first. The last is the caveat that holds for every period."""
    found = [
        *_missing(results, say),
        *_files_not_in_full(results, say),
        *_quality_flags(results, say),
        *_of_decisions(results, say),
        *_assumed_of_loans(results, derived, say),
        *_assumed_of_banks(results, say),
    ]
    return [*sorted(found, key=lambda gap: not gap.grave), Gap(say("gap_models"))]
