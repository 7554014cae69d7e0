"""The CNBV's R04 reports of cooperatives (SOCAP) and popular financial companies (SOFIPO).

Names and addresses are never copied out of the file, ids are hashed, and no message repeats a cell.
"""

from collections.abc import Callable
from dataclasses import replace

import polars as pl

from ....schemas.errors import RefusedError
from ....schemas.messages import message
from ...cells.conventions import Conventions
from ...cells.ids import is_line_id, without_padding
from ...cells.keyed_hash import keyed_hash
from ...cells.people import CURP, RFC, hashed_borrower_ids, hashed_national_ids
from ...layouts.base import REMAINDER
from ...layouts.kinds import PositionLayout
from ...layouts.r04_fields import R04_FIELDS
from ...tables.completeness import Statements
from ...tables.exports import skip_rules_and_page_lines
from ...tables.placeholders import amend_loan_placeholders
from ...tables.rate_units import settle_rates
from ...tables.reading import Context, Reading, canonical, finish
from ...tables.rounded_ids import tell_rounded_ids_apart
from ...tables.rows import Rows
from ...tables.shifts import reject_shifted
from ...tables.totals import skip_totals
from ..endings import with_endings
from ..plain import amend_maturities, amend_unpriceable, name_filing, set_priced_on, years_until
from .r04_match import Match

_UNRELATED = 1  # each higher code is a kind of related party
_GENERIC_TAX_IDS = r"^(?:X[AEX]XX010101|[0_X]+$)"

col = pl.col


def _header_line(match: Match) -> int | None:
    """The last full row of words above the first record, where someone has added one."""
    fields = match.layout.fields
    above = [
        line
        for line, cells in match.grid.head
        if line < match.first_line and len(cells) >= fields and sum(map(bool, cells)) > fields / 2
        if not any(cell and cell.isdigit() for cell in cells)
    ]
    return max(above, default=None)


def _reject_blank_lines(rows: Rows, first_line: int) -> None:
    blank = col("first").is_null() & (col("fields") == 1)
    last_line = col("line").filter(col("first").is_not_null()).max()
    inside = (col("line") > first_line) & (col("line") < last_line)
    rows.reject(blank & inside, "row", "blank_line", message("blank_line"))
    if rows.skip(blank):
        rows.notes.append(message("blank_ends"))


def _open(match: Match, context: Context) -> Rows:
    layout = match.layout
    positions = match.positions()
    reading = context.settings.reading
    conventions = Conventions(reading.decimal_mark, reading.date_order)
    rows = Rows(
        match.grid,
        positions,
        match.width,
        conventions,
        header_line=_header_line(match),
        last_column=match.indent + match.fields - 1,
        private=True,
    )
    rows.conventions = replace(rows.conventions, point_is_usual=True)
    statements = Statements(rows)
    if match.first_line > 1:
        title = ~col("first").str.contains(r"^\d+$") & (col("line") < match.first_line)
        rows.skip(title & (pl.sum_horizontal(col(list(positions)).is_not_null()) <= 2))
    if layout.blank_lines_are_lost:
        _reject_blank_lines(rows, match.first_line)
    skip_rules_and_page_lines(rows)
    rows.skip_non_records([name for name in ("report", "loan_id", "cnbv_id") if name in positions][-2:])
    rows.refuse_if_cut_off()
    if "balance" in positions:
        skip_totals(rows, "loan_id", "balance", R04_FIELDS["balance"], ["status", "rate_pct"])
    statements.compare()
    rows.reject_ragged()
    reject_shifted(rows, R04_FIELDS)
    if layout.reader.endswith("loans"):
        tell_rounded_ids_apart(rows, "loan_id")
    rows.parse(R04_FIELDS)
    ids = [name for name in ("loan_id", "ended_loan_id", "borrower_id") if name in positions]
    if "unit" in positions:
        rows.set(unit=col("unit").str.strip_suffix(".0"))
    # A hash cannot be compared loosely later.
    rows.set(**{name: without_padding(rows.frame[name]) for name in ids})
    rows.reject(
        col("report") != layout.report,
        "report",
        "wrong_report",
        message("wrong_report", report=layout.report),
    )
    return rows


def _coded(layout: PositionLayout, name: str, source: str | None = None) -> pl.Expr:
    """The meaning of a numeric code; null for one that the layout does not list."""
    codes = layout.codes[name]
    return col(source or name).replace_strict(
        [float(code) for code in codes], list(codes.values()), default=None
    )


def _set_segment(rows: Rows, layout: PositionLayout) -> None:
    """By the provisioning portfolio, else the ledger account, else the first digit of the CNBV id."""
    clues = []
    if "portfolio" in layout.positions:
        clues.append(_coded(layout, "portfolio"))
    for name, digits in (
        ("account", col("account").str.strip_chars_start("0").str.head(4)),
        ("cnbv_id", col("cnbv_id").str.head(1)),
    ):
        if name in layout.codes:
            clues.append(digits.replace_strict(layout.codes[name], default=None))
    rows.set(segment=clues[0])
    if rows.frame["segment"].has_nulls():
        rows.set(segment=pl.coalesce("segment", *clues[1:]))
    rows.amend(
        col("segment").is_null(),
        "segment",
        "unknown_value",
        message("no_segment_code"),
        message("counts_as_other"),
    )
    rows.set(segment=col("segment").fill_null(REMAINDER))


def _set_flags(rows: Rows, layout: PositionLayout) -> None:
    """Restructuring, by either code that shows it. Of a related party only the fact is kept, not the relation."""
    signs = [
        _coded(layout, codes, field) == "restructured"
        for codes, field in (("origin", "origin"), ("portfolio_state", "portfolio"))
        if codes in layout.codes and field in layout.positions
    ]
    if signs:
        rows.set(restructured=pl.when(pl.any_horizontal(signs)).then(True))
    if "relation" in layout.positions:
        rows.set(related_party=col("relation") > _UNRELATED)


def _hash(rows: Rows, context: Context, **ids: pl.Expr) -> None:
    texts = rows.frame.with_columns(**ids)
    rows.set(**{name: keyed_hash(texts[name], context.key) for name in ids})


def _set_borrower(rows: Rows, context: Context, rfc: pl.Expr) -> None:
    """The national id is the RFC, else the CURP. The activity and the state are codes, and nothing else is kept."""
    given = rows.frame.columns
    rfcs = rows.frame.with_columns(rfc=rfc)["rfc"]
    rows.set(national_id=hashed_national_ids(rfcs, context.key, RFC))
    if "curp" in given:
        rows.set(second_id=hashed_national_ids(rows.frame["curp"], context.key, CURP))
        rows.set(national_id=pl.coalesce("national_id", "second_id"))
    for name in {"activity", "borrower_region"}.intersection(given):
        cells = rows.frame[name].unique()
        codes = cells.str.extract(r"^0*([1-9][0-9]{0,7})$")
        rows.set(**{name: col(name).replace_strict(cells, codes, default=None, return_dtype=pl.String)})


def _text(rows: Rows, name: str) -> pl.Expr:
    """A field that the layout may leave out."""
    return col(name) if name in rows.positions else pl.lit(None, pl.String)


def _open_loans(rows: Rows, layout: PositionLayout, context: Context) -> None:
    """What the two sectors' snapshots have in common."""
    rows.skip(col("balance") == 0)
    rows.reject(
        col("principal") > col("balance") * 1.01 + 5, "balance", "inconsistent", message("under_principal")
    )
    _set_segment(rows, layout)
    _set_flags(rows, layout)
    settle_rates(rows, context.settings.reading.rate_unit)
    reserves = col(r"^reserve_\d$")
    rows.set(
        rate=col("rate_pct") / 100,
        defaulted=col("status") >= 3,
        reserve=pl.when(pl.any_horizontal(reserves.is_not_null())).then(pl.sum_horizontal(reserves.abs())),
    )
    amend_loan_placeholders(rows, R04_FIELDS)


def _socap_loans(rows: Rows, layout: PositionLayout, context: Context) -> str:
    _open_loans(rows, layout, context)
    rows.reject_duplicates(["loan_id"], message("records.loan"))
    amend_maturities(rows)
    # One system gives the length of the current instalment, so 28 to 31 days are all monthly.
    days = col("frequency_days")
    months = (days / 30.4).round()
    by_days = (
        pl.when((days / 30.4 / months - 1).abs() < 0.12)
        .then(12 / months)
        .when(days.is_between(1, 36500))
        .then(365 / days)
    )
    rows.set(
        amortization=_coded(layout, "modality"),
        payments_per_year=pl.coalesce(_coded(layout, "payments", "modality"), by_days.clip(0.01)),
        term_years=years_until(col("maturity_date")),
    )
    set_priced_on(rows)
    amend_unpriceable(rows, "maturity_date")
    rows.set(unhashed=col("loan_id"))
    _hash(rows, context, loan_id=col("loan_id"))
    rows.set(loan_id=pl.when(is_line_id(col("unhashed"))).then("unhashed").otherwise("loan_id"))
    members = rows.frame.select(
        pl.when(col("borrower_id").str.contains("[^0]")).then("borrower_id")
    ).to_series()
    rows.set(
        borrower_id=hashed_borrower_ids(members, rows.frame["bank_id"], context.key),
        lender_type=pl.lit("socap"),
    )
    _set_borrower(rows, context, _text(rows, "rfc"))
    if "rate_set_date" in rows.positions and "start_date" not in rows.positions:
        rows.set(start_date=col("rate_set_date"))
    return "exposures"


def _sofipo_ids(rows: Rows, context: Context, client: pl.Expr) -> None:
    """A renewed loan inherits its CNBV id, so a loan is that id with the drawdown number."""
    known = col("cnbv_id").str.len_chars() > 1
    tax_id = col("cnbv_id").str.slice(13, 13)
    personal = (col("cnbv_id").str.len_chars() == 29) & ~tax_id.str.contains(_GENERIC_TAX_IDS)
    _set_borrower(rows, context, pl.when(personal).then(tax_id).otherwise(_text(rows, "rfc")))
    _hash(
        rows,
        context,
        terms_id=pl.when(known).then("cnbv_id").otherwise("loan " + col("loan_id")),
        borrower_id=pl.when(personal).then(tax_id).otherwise(client),
        loan_id=col("cnbv_id") + " " + col("loan_id"),
    )


def _sofipo_loans(rows: Rows, layout: PositionLayout, context: Context) -> str:
    _open_loans(rows, layout, context)
    rows.reject_duplicates(["cnbv_id", "loan_id"], message("records.loan"))
    stale = (col("as_of") - col("cut_off")).dt.total_days().abs() > 45
    if rows.frame.select(stale.sum() > pl.len() / 2).item():
        raise RefusedError(message("stale_cut_off", day=context.as_of))
    maturity = col("start_date") + pl.duration(days=col("term_days").cast(pl.Int64))
    rows.set(
        term_years=years_until(pl.when(col("term_days") > 0).then(maturity)),
        amortization=pl.lit(None, pl.String),
        lender_type=pl.lit("sofipo"),
    )
    set_priced_on(rows)
    amend_unpriceable(rows, "term_days")
    _sofipo_ids(rows, context, pl.lit(None))
    return "exposures"


def _sofipo_terms(rows: Rows, layout: PositionLayout, context: Context) -> str:
    single = col("frequency") == 1
    rows.set(
        amortization=pl.when(col("drawing") == 103)
        .then(pl.lit("revolving"))
        .when(single)
        .then(pl.lit("bullet")),
        payments_per_year=pl.coalesce(
            _coded(layout, "frequency"), _coded(layout, "frequency", "interest_frequency")
        ),
        foreign_currency=col("currency") == 1,
    )
    if "reference_rate" in layout.positions and "reference_rate" in layout.codes:
        rate_type = _coded(layout, "reference_rate").fill_null("floating")
        known = col("reference_rate").is_not_null() & (rate_type != "unknown")
        rows.set(fixed_rate=pl.when(known).then(rate_type == "fixed"))
    set_priced_on(rows)
    _set_flags(rows, layout)
    _sofipo_ids(rows, context, col("bank_id") + " client " + col("borrower_id"))
    return "terms"


def _write_offs(rows: Rows, layout: PositionLayout, context: Context) -> str:
    _set_segment(rows, layout)
    rows.set(amount=col("amount").abs(), months=pl.lit(1))
    return "charge_offs"


def _endings(rows: Rows, layout: PositionLayout, context: Context) -> pl.DataFrame:
    """The loans of a report of write-offs, under the hashes that they had while they were open."""
    _hash(rows, context, loan_id=_text(rows, "ended_loan_id"), terms_id=_text(rows, "cnbv_id"))
    has_exits = "exit" in layout.positions and "exit" in layout.codes
    otherwise = _coded(layout, "exit") if has_exits else None
    outcome = pl.when(col("amount") > 0).then(pl.lit("written_off")).otherwise(otherwise)
    return rows.frame.with_columns(outcome=outcome, written_off="amount")


def _totals(rows: Rows, layout: PositionLayout, context: Context) -> str:
    """Read a report of control totals. It mixes totals with detail, so only the grand total is taken."""
    rows.skip(~pl.all_horizontal(col(name).eq_missing(code) for name, code in layout.select.items()))
    named = col("concept") == layout.grand_total
    if not rows.frame.select(named.any()).item():
        rows.notes.append(message("no_grand_total"))
        named = col("amount").abs() == col("amount").abs().max()
    rows.skip(col("line") != col("line").filter(named).min())
    rows.set(amount=col("amount").abs(), measure=pl.lit(layout.measure))
    return "controls"


_READERS: dict[str, Callable[[Rows, PositionLayout, Context], str]] = {
    "socap_loans": _socap_loans,
    "sofipo_loans": _sofipo_loans,
    "sofipo_terms": _sofipo_terms,
    "write_offs": _write_offs,
    "totals": _totals,
}


def read_r04(file: str, match: Match, context: Context) -> Reading:
    """The loans, terms, write-offs or totals of one report, as its layout's `reader` says."""
    rows = _open(match, context)
    if context.as_of is None and "cut_off" in rows.frame.columns:
        latest = rows.frame.select(col("cut_off").dt.month_end().drop_nulls().mode().max()).item()
        context = replace(context, as_of=latest)
    name_filing(rows, context)
    kind = _READERS[match.layout.reader](rows, match.layout, context)
    reading = replace(finish(file, match.layout.name, kind, rows, context), defaults=match.layout.defaults)
    if kind == "charge_offs" and {"ended_loan_id", "cnbv_id"} & set(rows.positions):
        return with_endings(reading, _endings(rows, match.layout, context), reading.filings)
    return reading


def no_write_offs(context: Context) -> pl.DataFrame:
    """What an empty write-off report says."""
    row = {"bank_id": context.bank, "as_of": context.as_of, "segment": REMAINDER, "amount": 0.0, "months": 1}
    return canonical("charge_offs", pl.DataFrame([row]))
