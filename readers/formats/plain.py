"""Tables with a header: plain loans, banks and rates, and any lender's tape through its layout."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from ...schemas.errors import RefusedError
from ...schemas.inputs.banks import Banks
from ...schemas.inputs.base import IMPUTED, LEFT_OUT
from ...schemas.messages import message, messages
from ...schemas.settings.model import Settings
from ..cells.conventions import BLANKS
from ..cells.durations import DAYS_A_YEAR, DAYS_IN
from ..cells.ids import LINE_ID, id_key
from ..cells.keyed_hash import keyed_hash
from ..cells.people import hashed_borrower_ids, hashed_national_ids
from ..cells.values import Field
from ..cells.words import meanings_of, overridden
from ..layouts.fields import FLAGS, TABLES, declared_fields
from ..layouts.kinds import TableLayout
from ..tables.arrears import note_unused_columns, record_missing_arrears
from ..tables.completeness import Statements
from ..tables.currencies import CURRENCY_HEADERS, flag_other_currencies, set_currencies
from ..tables.exports import note_scaled_title, skip_rules_and_page_lines, take_units_row
from ..tables.headers import Header
from ..tables.placeholders import amend_bank_placeholders, amend_loan_placeholders
from ..tables.rate_units import mark_percent_signs, settle_rates, settle_unsigned_rates
from ..tables.reading import FILING, Context, Reading, finish, finish_rates
from ..tables.rounded_ids import tell_rounded_ids_apart
from ..tables.rows import TOTAL, Rows
from ..tables.second_columns import compare_second_columns, second_columns
from ..tables.shifts import reject_shifted
from ..tables.totals import skip_totals
from ..tables.usual_names import ARREARS_FIELDS
from .endings import with_endings
from .returns.bank_totals import with_bank_totals
from .returns.further import further_figures

_PERCENT_PER_UNIT = {"auto": 1.0, "percent": 1.0, "fraction": 100.0, "basis_points": 0.01}
_LONG_OVERDUE_DAYS = 5 * 365
# Of each kind of table that can have totals: the column that names a record, its amount, and what totals leave empty.
_RECORDS = {
    "loans": ("loan_id", "balance", ["maturity_date", "start_date", "rate_pct", "hazard", "pd", "segment"]),
    "banks": ("bank_id", "equity", []),
    "applications": ("id", "amount", ["pd"]),
    "past_loans": (None, "amount", ["repaid"]),
}
# A status is read as days past due, or as one of these.
_CLOSED = -1
_DEFAULTED = -2
_ENDED = -3
# All that is read of a loan whose status says how it ended.
_OF_ENDED_LOANS = (*FILING, "loan_id", "segment", "status", "currency", "written_off", "recovered")
_RATE_TYPES = {
    **dict.fromkeys(("fixed", "fixed rate", "fix", "frm", "fija", "fijo", "tasa fija", "tipo fijo"), "fixed"),
    **dict.fromkeys(("floating", "floating rate", "float", "variable", "variable rate", "var"), "floating"),
    **dict.fromkeys(("adjustable", "adjustable rate", "arm", "indexed", "tracker"), "floating"),
    **dict.fromkeys(("flotante", "tasa flotante", "tasa variable", "tipo variable"), "floating"),
    **dict.fromkeys(("ajustable", "revisable", "indexada", "referenciada"), "floating"),
}

col = pl.col


def _gives_no_ids(rows: Rows) -> bool:
    """Whether the loans' ids are absent, or were blanked before the tape was handed out."""
    if "loan_id" not in rows.frame.columns or "balance" not in rows.frame.columns:
        return "loan_id" not in rows.frame.columns
    ids = col("loan_id").filter(col("balance").is_not_null())
    blank = (ids.is_null() | ids.str.to_lowercase().is_in(BLANKS) | ids.str.contains(TOTAL)).all()
    return bool(rows.frame.head(100).select(blank).item() and rows.frame.select(blank).item())


def open_rows(header: Header, layout: TableLayout, context: Context) -> tuple[Rows, dict[str, Field]]:
    """The records under a header that have the right shape, as text, and how to parse each of their fields."""
    positions = header.positions(layout.columns)
    seconds = second_columns(header, layout, positions) if layout.kind in ("loans", "banks") else {}
    if layout.kind in ("loans", "banks") and "currency" not in {*positions, *layout.constants}:
        positions |= header.positions({"currency": CURRENCY_HEADERS})
    rows = header.rows(positions, context.settings.reading, layout.formats, seconds)
    statements = Statements(rows)
    skip_rules_and_page_lines(rows)
    fields = take_units_row(rows, {"currency": Field("text")} | _fields_of(layout, context))
    if all(spec.scale == 1 for spec in fields.values() if spec.is_money):
        note_scaled_title(rows)
    numbered = layout.kind == "loans" and _gives_no_ids(rows)
    required = [name for name in positions if fields[name].required and not (numbered and name == "loan_id")]
    rows.skip_non_records([name for name in required if fields[name].kind != "number"] or required)
    if layout.kind in _RECORDS:
        key, amount, details = _RECORDS[layout.kind]
        skip_totals(rows, None if numbered else key, amount, fields[amount], details)
    statements.compare()
    rows.reject_ragged()
    reject_shifted(rows, fields)
    tell_rounded_ids_apart(rows, "id" if layout.kind == "applications" else "loan_id")
    if numbered:
        rows.set(loan_id=pl.format(LINE_ID, "line"))
        rows.notes.append(message("plain.no_ids"))
    for name, value in layout.constants.items():
        text = str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")
        rows.set(**{name: col(name).fill_null(text) if name in positions else pl.lit(text)})
    return rows, fields


def segment_words(settings: Settings) -> dict[str, str]:
    """The segment that each known word stands for."""
    return overridden({name: name for name in settings.segments}, settings.reading.segment_names)


def _loan_words(layout: TableLayout, context: Context) -> dict[str, Mapping[str, object]]:
    """The words of the fields whose words depend on the settings or on the layout."""
    segments = segment_words(context.settings)
    amortizations = declared_fields("loans")["amortization"].words
    statuses = dict.fromkeys(layout.status.performing, 0)
    statuses |= dict.fromkeys(layout.status.closed, _CLOSED)
    statuses |= dict.fromkeys(layout.status.outcomes(), _ENDED)
    statuses |= dict.fromkeys(layout.status.defaulted, _DEFAULTED)
    return {
        "segment": overridden(segments, layout.words.get("segment", {})),
        "amortization": overridden(amortizations, layout.words.get("amortization", {})),
        "rate_type": overridden(_RATE_TYPES, layout.words.get("rate_type", {})),
        "status": statuses | layout.status.days_past_due,
    }


def _fields_of(layout: TableLayout, context: Context) -> dict[str, Field]:
    """The fields of the layout's kind, in its units and with its words."""
    fields = dict(declared_fields(layout.kind))
    for name in TABLES[layout.kind].money_columns():
        fields[name] = replace(fields[name], scale=layout.units.amounts)
    if "rate_pct" in fields:
        fields["rate_pct"] = replace(fields["rate_pct"], scale=_PERCENT_PER_UNIT[layout.units.rate])
    if layout.kind == "loans":
        fields["term"] = replace(fields["term"], days_in_unit=DAYS_IN[layout.units.term])
        for name, words in _loan_words(layout, context).items():
            fields[name] = replace(fields[name], kind="word", words=words)
    return fields


def parse_with_rates(
    rows: Rows, fields: Mapping[str, Field], layout: TableLayout, context: Context
) -> pl.DataFrame:
    """Parse the rows, and settle the unit of their rates where neither the layout nor the file states it.

    Returns the rows as they were parsed, with the loans of no balance that are then passed over.
    """
    is_open = (
        "rate_pct" in rows.frame.columns and layout.units.rate == "auto" and fields["rate_pct"].scale == 1
    )
    has_signs = is_open and mark_percent_signs(rows)
    rows.parse(fields)
    if layout.kind == "loans":
        name_filing(rows, context)
    parsed = rows.frame
    if layout.kind == "loans":
        rows.skip(col("balance") == 0)
    if has_signs:
        settle_unsigned_rates(rows, context.settings.reading.rate_unit, fields["rate_pct"].otherwise)
    elif is_open:
        settle_rates(rows, context.settings.reading.rate_unit)
    return parsed


def name_filing(rows: Rows, context: Context) -> None:
    """Give the bank and the period to rows that do not carry them."""
    for name, value, option in (("bank_id", context.bank, "--bank"), ("as_of", context.as_of, "--as-of")):
        if name not in rows.frame.columns:
            if value is None:
                place = (
                    message("plain.folders.bank") if name == "bank_id" else message("plain.folders.period")
                )
                raise RefusedError(message("plain.unnamed_filing", field=name, option=option, place=place))
            rows.set(**{name: pl.lit(value)})
            if name == "as_of" and context.named_period not in (None, value):
                rows.notes.append(
                    message("plain.other_period_named", named=f"{context.named_period:%Y-%m}", day=value)
                )


def years_until(maturity: pl.Expr) -> pl.Expr:
    """The remaining term. A loan past its maturity is due now."""
    return ((maturity - col("as_of")).dt.total_days() / DAYS_A_YEAR).clip(lower_bound=0)


def amend_maturities(rows: Rows) -> None:
    """Take out the maturities that cannot be meant: before the loan began, or years ago for a current loan."""
    days_late = col("days_past_due").fill_null(0) if "days_past_due" in rows.frame.columns else pl.lit(0)
    overdue = (col("as_of") - col("maturity_date")).dt.total_days() - days_late > _LONG_OVERDUE_DAYS
    overdue &= ~col("defaulted").fill_null(False)
    rows.amend(overdue, "maturity_date", "implausible", message("plain.long_overdue"), IMPUTED)
    if "start_date" in rows.frame.columns:
        backwards = (col("maturity_date") < col("start_date")) & (col("start_date") <= col("as_of"))
        rows.amend(backwards, "maturity_date", "implausible", message("plain.before_start"), IMPUTED)


def set_priced_on(rows: Rows) -> None:
    """`priced_on` is the day that the rate was set, else the loan's start. Neither may be after the period."""
    dates = [name for name in ("rate_set_date", "start_date") if name in rows.frame.columns]
    for name in dates:
        rows.amend(col(name) > col("as_of"), name, "future", message("plain.after_period"), LEFT_OUT)
    if dates:
        rows.set(priced_on=pl.coalesce(dates))


def amend_unpriceable(rows: Rows, maturity_field: str) -> None:
    """Record the performing loans that lack a usable rate or term, and so will be imputed."""
    own_hazard = [col(name).is_not_null() for name in ("hazard", "pd") if name in rows.frame.columns]
    imputed = rows.amended_with(IMPUTED)
    # Whatever else spoils the price also takes the rate out of use.
    rows.set(rate=pl.when(~imputed).then("rate"))
    exempt = pl.any_horizontal(imputed, col("defaulted").fill_null(False), *own_hazard)
    endless = col("term_years") > 100
    rows.amend(~exempt & col("rate").is_null(), "rate_pct", "missing", message("plain.no_rate"), IMPUTED)
    undated = (col("term_years").is_null() | endless) & col("amortization").ne_missing("revolving")
    undated &= ~exempt & col("rate").is_not_null()
    rows.amend(undated, maturity_field, "missing", message("plain.no_maturity"), IMPUTED)
    rows.set(term_years=pl.when(~endless).then("term_years"))


def whose_loans(header: Header, layout: TableLayout, context: Context) -> pl.DataFrame | None:
    """The banks and periods in a table of loans that was refused whole, as far as they can be read."""
    try:
        rows, fields = open_rows(header, layout, context)
        rows.parse({name: fields[name] for name in FILING})
        name_filing(rows, context)
    except RefusedError:
        return None
    return rows.frame.group_by(FILING).agg(rows_rejected=pl.len()).sort(FILING)


def _skip_closed(rows: Rows, status: Field) -> None:
    meanings = meanings_of(rows.frame["status"].unique().drop_nulls(), status.words)
    closed = [word for word, meaning in meanings.items() if meaning == _CLOSED]
    rows.skip(col("status").is_in(closed))


def _amend_market_values(rows: Rows) -> None:
    price = col("market_value") / col("balance")
    is_implausible = (price == 0) | (price > 3)
    rows.amend(is_implausible, "market_value", "implausible", message("plain.implausible_price"), IMPUTED)
    rows.set(worthless=price < 0.01)
    rows.amend(col("worthless"), "market_value", "below_range", message("plain.worthless"))
    rows.set(market_value=pl.when("worthless").then(col("balance") * 0.01).otherwise("market_value"))


def _reject_repeated_loans(rows: Rows) -> None:
    """Reject a loan that repeats another's id, or its balance under another spelling of the id."""
    rows.reject_duplicates(["bank_id", "as_of", "loan_id"], message("records.loan"))
    alike = rows.frame.select(*FILING, "balance", "rate_pct").hash_rows().is_duplicated()
    suspects = rows.frame.filter(alike).select(
        "line", earlier=col("line").first().over(*FILING, "balance", id_key(col("loan_id")))
    )
    repeats = suspects.filter(col("line") != col("earlier"))
    if len(repeats):
        earlier = col("line").replace(repeats["line"], repeats["earlier"])
        why = messages("plain.respelt_duplicate", line=earlier)
        rows.reject(col("line") != earlier, "loan_id", "duplicate", why)


def _unless_blank(name: str) -> pl.Expr:
    return pl.when(~col(name).str.to_lowercase().is_in(BLANKS)).then(name)


def _mark_ended(rows: Rows, layout: TableLayout) -> None:
    """Set `outcome` where the status gives one, and `claims_write_off` where that cell says anything.

    A loan that has ended needs no balance, and one with an outcome none of its terms.
    """
    given = rows.frame.columns
    rows.set(outcome=pl.lit(None, pl.String), claims_write_off=pl.lit(False))
    if outcomes := layout.status.outcomes():
        words = meanings_of(rows.frame["status"].unique().drop_nulls(), outcomes)
        rows.set(outcome=col("status").replace_strict(words, default=None, return_dtype=pl.String))
        is_open = pl.when(col("outcome").is_null())
        rows.set(**{name: is_open.then(name) for name in rows.positions if name not in _OF_ENDED_LOANS})
    if "written_off" in given:
        denials = [word for word, flag in FLAGS.items() if not flag]
        rows.set(claims_write_off=~_unless_blank("written_off").str.to_lowercase().is_in(denials))
    has_amount = [col(name).str.contains("[1-9]") for name in ("written_off", "recovered") if name in given]
    has_ended = pl.any_horizontal(col("outcome").is_not_null(), *has_amount)
    rows.set(balance=col("balance").fill_null(pl.when(has_ended).then(pl.lit("0"))))


def _endings(parsed: pl.DataFrame) -> pl.DataFrame:
    """The rows with no balance, and those with a write-off or a recovery.

    A write-off that cannot be read, or that is a flag of 1, is one of an unknown amount.
    """
    amounts = [name for name in ("written_off", "recovered") if name in parsed.columns]
    written_off = col("written_off") if "written_off" in amounts else pl.lit(None, pl.Float64)
    is_unknown = (col("claims_write_off") & (written_off.is_null() | (written_off == 1))).fill_null(False)
    has_ended = col("balance") == 0
    outcome = (
        pl.when(is_unknown | (written_off > 0))
        .then(pl.lit("written_off"))
        .when(col("sold") if "sold" in parsed.columns else pl.lit(False))
        .then(pl.lit("sold"))
        .when(has_ended & ("written_off" in amounts))
        .then(pl.lit("repaid"))
    )
    ended = parsed.filter(pl.any_horizontal(has_ended, is_unknown, *(col(name) != 0 for name in amounts)))
    ended = ended.with_columns(
        col(amounts).fill_null(0), outcome=col("outcome").fill_null(outcome), unknown=is_unknown
    )
    return ended.with_columns(written_off=pl.when(~col("unknown")).then(written_off))


def _hash_borrowers(rows: Rows, context: Context) -> None:
    """A loan's id is kept as filed, unless it is its borrower's national id."""
    if "national_id" in rows.frame.columns:
        rows.set(is_personal=(col("loan_id") == col("national_id")).fill_null(False))
        if rows.frame["is_personal"].any():
            rows.set(hashed=keyed_hash(rows.frame["loan_id"], context.key))
            rows.set(loan_id=pl.when("is_personal").then("hashed").otherwise("loan_id"))
    if "borrower_id" in rows.frame.columns:
        ids = rows.frame.select(_unless_blank("borrower_id")).to_series()
        rows.set(borrower_id=hashed_borrower_ids(ids, rows.frame["bank_id"], context.key))
    if "national_id" in rows.frame.columns:
        rows.set(national_id=hashed_national_ids(rows.frame["national_id"], context.key))


def _loans(
    rows: Rows, header: Header, fields: Mapping[str, Field], layout: TableLayout, context: Context
) -> pl.DataFrame | None:
    """Returns the loans that ended, if the file can tell of any."""
    given = set(rows.frame.columns)
    if "status" in given:
        _skip_closed(rows, fields["status"])
    tells_endings = bool(given & {"written_off", "recovered", "sold"} or layout.status.outcomes())
    if tells_endings:
        _mark_ended(rows, layout)
    labels = given & {"activity", "borrower_region", "replaces_loan_id"}
    rows.set(**{name: _unless_blank(name) for name in labels})
    set_currencies(rows, fields, "balance", context.settings.currency)
    if "days_past_due" in given:  # zero, in a spreadsheet's accounting format
        rows.set(days_past_due=col("days_past_due").replace(["-", "–", "—"], "0"))
    parsed = parse_with_rates(rows, fields, layout, context)
    ended = _endings(parsed) if tells_endings else None
    del parsed
    compare_second_columns(rows, header, fields)
    amend_loan_placeholders(rows, fields)
    record_missing_arrears(rows, [name for name in ARREARS_FIELDS if name in given])
    used = ("rate_pct", "maturity_date", "amortization", "defaulted", "days_past_due", "loan_count")
    dtypes = TABLES["loans"].dtypes()
    rows.set(**{name: pl.lit(None, dtypes[name]) for name in used if name not in given})
    if "status" in given:
        rows.set(
            defaulted=col("defaulted").fill_null(False) | (col("status") == _DEFAULTED),
            days_past_due=col("days_past_due").fill_null(pl.when(col("status") >= 0).then("status")),
        )
    if {"start_date", "term"} <= given:
        length = pl.duration(days=(col("term") * DAYS_IN[layout.units.term]).round().cast(pl.Int64))
        rows.set(maturity_date=col("maturity_date").fill_null(col("start_date") + length))
    amend_maturities(rows)
    set_priced_on(rows)
    if "rate_type" in given:
        rows.set(fixed_rate=col("rate_type") == "fixed")
    if "market_value" in given:
        _amend_market_values(rows)
    _hash_borrowers(rows, context)
    _reject_repeated_loans(rows)
    rows.set(
        rate=col("rate_pct") / 100,
        term_years=years_until(col("maturity_date")),
        is_pool=col("loan_count") > 1,
    )
    amend_unpriceable(rows, "maturity_date")
    return ended


def _banks(rows: Rows, header: Header, fields: Mapping[str, Field], context: Context) -> None:
    set_currencies(rows, fields, "equity", context.settings.currency)
    rows.parse(fields)
    name_filing(rows, context)
    flag_other_currencies(rows, context.settings.currency)
    compare_second_columns(rows, header, fields)
    amend_bank_placeholders(rows, fields)
    figures = [
        name for name, each in Banks.fields().items() if each.meaning.unit and name in rows.frame.columns
    ]
    for name in ["equity"] if "equity" in figures else figures:
        why = message("plain.conflict", field=name)
        rows.reject(col(name).drop_nulls().n_unique().over(FILING) > 1, name, "conflict", why)
    rows.set(columns_given=pl.lit(",".join(figures)))
    rows.reject_duplicates(["as_of", "bank_id"], message("records.bank"))


def _rates(rows: Rows, fields: Mapping[str, Field]) -> None:
    rows.parse(fields)
    rows.reject_duplicates(["date", "tenor_years"], message("records.rate"))
    rows.set(rate=col("rate_pct") / 100)
    if len(rows.frame) and (rows.frame["rate_pct"].abs() < 0.25).all():
        rows.notes.append(message("plain.low_curve"))


def _exchange_rates(rows: Rows, fields: Mapping[str, Field]) -> pl.DataFrame:
    set_currencies(rows, fields, None, "")
    rows.skip(col("currency").is_null() & (col("exchange_rate") == "1"))  # the country's own
    rows.parse(fields)
    differs = col("exchange_rate").n_unique().over("date", "currency") > 1
    rows.reject(differs, "exchange_rate", "conflict", message("two_exchange_rates"))
    rows.reject_duplicates(["date", "currency"], message("record_of_exchange"))
    return rows.frame.select("date", "currency", "exchange_rate")


def read_table(file: str, header: Header, layout: TableLayout, context: Context) -> Reading:
    """A table of loans, banks, rates or exchange rates."""
    rows, fields = open_rows(header, layout, context)
    if not rows.read - rows.skipped:
        raise RefusedError(message("no_rows"))
    rows.refuse_if_cut_off()
    note_unused_columns(rows, header, layout.kind, is_plain=layout.optional == "all")
    if layout.kind == "exchange_rates":
        return finish_rates(file, layout.name, layout.kind, _exchange_rates(rows, fields), rows, context)
    ended = None
    if layout.kind == "loans":
        ended = _loans(rows, header, fields, layout, context)
    elif layout.kind == "rates":
        _rates(rows, fields)
    else:
        _banks(rows, header, fields, context)
        rows.set(further_figures=further_figures(rows, header.cells, rows.positions.values()))
    kind = "exposures" if layout.kind == "loans" else layout.kind
    reading = finish(file, layout.name, kind, rows, context)
    reading.defaults = layout.defaults
    if ended is not None:
        reports_write_offs = "written_off" in rows.positions or layout.status.written_off
        return with_endings(reading, ended, reading.filings if reports_write_offs else ended)
    return with_bank_totals(reading, rows.frame, context.settings.reading) if kind == "banks" else reading
