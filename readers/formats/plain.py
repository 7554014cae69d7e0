"""Tables with a header: plain loans, banks and rates, and any lender's tape through its layout."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from ...schemas.errors import RefusedError
from ...schemas.inputs import IMPUTED, LEFT_OUT, Banks
from ...schemas.settings.model import ReadingSettings
from ...schemas.text import plain_name
from ..cells.keyed_hash import keyed_hash
from ..layout_kinds import TableLayout
from ..tables.fields import TABLES, declared_fields
from ..tables.headers import Header
from ..tables.rate_units import settle_rates
from ..tables.reading import FILING, Context, Reading, finish
from ..tables.rows import Field, Rows
from .returns.bank_totals import with_bank_totals

DAYS_A_YEAR = 365.25
_PERCENT_PER_UNIT = {"auto": 1.0, "percent": 1.0, "fraction": 100.0, "basis_points": 0.01}
_DAYS_PER_TERM = {"days": 1.0, "weeks": 7.0, "months": DAYS_A_YEAR / 12, "years": DAYS_A_YEAR}
# A status is read as days past due, or as one of these.
_CLOSED = -1
_DEFAULTED = -2
_RATE_TYPES = {
    **dict.fromkeys(("fixed", "fixed rate", "fix", "frm", "fija", "fijo", "tasa fija", "tipo fijo"), "fixed"),
    **dict.fromkeys(("floating", "floating rate", "float", "variable", "variable rate", "var"), "floating"),
    **dict.fromkeys(("adjustable", "adjustable rate", "arm", "indexed", "tracker"), "floating"),
    **dict.fromkeys(("flotante", "tasa flotante", "tasa variable", "tipo variable"), "floating"),
    **dict.fromkeys(("ajustable", "revisable", "indexada", "referenciada"), "floating"),
}

col = pl.col


def open_rows(header: Header, layout: TableLayout, reading: ReadingSettings) -> Rows:
    """The rows under a header that have the right shape, as text, with the layout's constants."""
    positions = header.positions(layout.columns)
    rows = header.rows(positions, reading, layout.formats)
    fields = declared_fields(layout.kind)
    keys = [name for name in positions if fields[name].required and fields[name].kind != "number"]
    rows.skip_non_records(keys or [name for name in positions if fields[name].required])
    rows.reject_ragged()
    for name, value in layout.constants.items():
        text = str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")
        rows.set(**{name: col(name).fill_null(text) if name in positions else pl.lit(text)})
    return rows


def _loan_words(layout: TableLayout, context: Context) -> dict[str, Mapping[str, object]]:
    """The words of the fields whose words depend on the settings or on the layout."""
    settings = context.settings
    segments = {name: name for name in settings.segments} | settings.reading.segment_names
    amortizations = declared_fields("loans")["amortization"].words
    statuses = dict.fromkeys(layout.status.performing, 0)
    statuses |= dict.fromkeys(layout.status.closed, _CLOSED)
    statuses |= dict.fromkeys(layout.status.defaulted, _DEFAULTED)
    return {
        "segment": segments | layout.words.get("segment", {}),
        "amortization": {**amortizations, **layout.words.get("amortization", {})},
        "rate_type": _RATE_TYPES | layout.words.get("rate_type", {}),
        "status": statuses | layout.status.days_past_due,
    }


def fields_of(layout: TableLayout, context: Context) -> dict[str, Field]:
    """The fields of the layout's kind, in its units and with its words."""
    fields = dict(declared_fields(layout.kind))
    for name in TABLES[layout.kind].money_columns():
        fields[name] = replace(fields[name], scale=layout.units.amounts)
    if "rate_pct" in fields:
        fields["rate_pct"] = replace(fields["rate_pct"], scale=_PERCENT_PER_UNIT[layout.units.rate])
    if layout.kind == "loans":
        for name, meanings in _loan_words(layout, context).items():
            words = {plain_name(word): meaning for word, meaning in meanings.items()}
            fields[name] = replace(fields[name], kind="word", words=words)
    return fields


def has_percent_signs(rows: Rows) -> bool:
    """Whether a rate, still as text, is written with %. That settles the unit of them all."""
    return "rate_pct" in rows.frame.columns and rows.frame["rate_pct"].str.contains("%", literal=True).any()


def name_filing(rows: Rows, context: Context) -> None:
    """Give the bank and the period to rows that do not carry them."""
    for name, value, option in (("bank_id", context.bank, "--bank"), ("as_of", context.as_of, "--as-of")):
        if name not in rows.frame.columns:
            if value is None:
                place = "in a folder named for the bank" if name == "bank_id" else "in a YYYY-MM folder"
                raise RefusedError(
                    f"it does not give its {name}: use {option}, or put it {place} under the inbox"
                )
            rows.set(**{name: pl.lit(value)})
            if name == "as_of" and context.named_period not in (None, value):
                rows.notes.append(
                    f"its name says {context.named_period:%Y-%m}, but it was taken as of {value}"
                )


def years_until(maturity: pl.Expr) -> pl.Expr:
    """The remaining term. A loan past its maturity is due now."""
    return ((maturity - col("as_of")).dt.total_days() / DAYS_A_YEAR).clip(lower_bound=0)


def set_priced_on(rows: Rows) -> None:
    """`priced_on` is the day that the rate was set, else the loan's start. Neither may be after the period."""
    dates = [name for name in ("rate_set_date", "start_date") if name in rows.frame.columns]
    for name in dates:
        rows.amend(col(name) > col("as_of"), name, "future", f"it is after the period's end; {LEFT_OUT}")
    if dates:
        rows.set(priced_on=pl.coalesce(dates))


def amend_unpriceable(rows: Rows, maturity_field: str) -> None:
    """Record the performing loans that lack a usable rate or term, and so will be imputed."""
    own_hazard = [col(name).is_not_null() for name in ("hazard", "pd") if name in rows.frame.columns]
    noted = rows.problems().filter(col("message").str.ends_with(IMPUTED))["line"].implode()
    # Whatever else spoils the price also takes the rate out of use.
    rows.set(rate=pl.when(~col("line").is_in(noted)).then("rate"))
    exempt = pl.any_horizontal(col("line").is_in(noted), col("defaulted").fill_null(False), *own_hazard)
    endless = col("term_years") > 100
    rows.amend(~exempt & col("rate").is_null(), "rate_pct", "missing", f"there is no rate; {IMPUTED}")
    undated = (col("term_years").is_null() | endless) & col("amortization").ne_missing("revolving")
    message = f"there is no maturity within 100 years; {IMPUTED}"
    rows.amend(~exempt & col("rate").is_not_null() & undated, maturity_field, "missing", message)
    rows.set(term_years=pl.when(~endless).then("term_years"))


def whose_loans(header: Header, layout: TableLayout, context: Context) -> pl.DataFrame | None:
    """The banks and periods in a table of loans that was refused whole, as far as they can be read."""
    try:
        rows = open_rows(header, layout, context.settings.reading)
        rows.parse({name: declared_fields("loans")[name] for name in FILING})
        name_filing(rows, context)
    except RefusedError:
        return None
    return rows.frame.group_by(FILING).agg(rows_rejected=pl.len()).sort(FILING)


def _skip_closed(rows: Rows, status: Field) -> None:
    words = rows.frame["status"].unique()
    closed = [word for word in words if status.words.get(plain_name(word or "")) == _CLOSED]
    rows.skip(col("status").is_in(closed))


def _amend_market_values(rows: Rows) -> None:
    price = col("market_value") / col("balance")
    message = f"it is zero, or over 300% of the balance; {IMPUTED}"
    rows.amend((price == 0) | (price > 3), "market_value", "implausible", message)
    rows.set(worthless=price < 0.01)
    message = "it is under 1% of the balance, and counts as 1%"
    rows.amend(col("worthless"), "market_value", "below_range", message)
    rows.set(market_value=pl.when("worthless").then(col("balance") * 0.01).otherwise("market_value"))


def _loans(rows: Rows, layout: TableLayout, context: Context) -> None:
    fields = fields_of(layout, context)
    given = set(rows.frame.columns)
    unit_is_known = layout.units.rate != "auto" or has_percent_signs(rows)
    if "status" in given:
        _skip_closed(rows, fields["status"])
    if "term" in given:
        rows.set(term=col("term").str.replace(r"\s*\p{L}+\.?$", ""))  # as in "36 months"
    rows.parse(fields)
    name_filing(rows, context)
    used = ("rate_pct", "maturity_date", "amortization", "defaulted", "days_past_due", "loan_count")
    dtypes = TABLES["loans"].dtypes()
    rows.set(**{name: pl.lit(None, dtypes[name]) for name in used if name not in given})
    rows.skip(col("balance") == 0)
    if not unit_is_known:
        settle_rates(rows, context.settings.reading.rate_unit)
    if "status" in given:
        rows.set(
            defaulted=col("defaulted").fill_null(False) | (col("status") == _DEFAULTED),
            days_past_due=col("days_past_due").fill_null(pl.when(col("status") >= 0).then("status")),
        )
    if {"start_date", "term"} <= given:
        length = pl.duration(days=(col("term") * _DAYS_PER_TERM[layout.units.term]).round().cast(pl.Int64))
        rows.set(maturity_date=col("maturity_date").fill_null(col("start_date") + length))
    set_priced_on(rows)
    if "rate_type" in given:
        rows.set(fixed_rate=col("rate_type") == "fixed")
    if "market_value" in given:
        _amend_market_values(rows)
    if "borrower_id" in given:
        rows.set(borrower_id=keyed_hash(rows.frame["borrower_id"], context.key))
    rows.reject_duplicates(["bank_id", "as_of", "loan_id"], "loan")
    rows.set(
        rate=col("rate_pct") / 100,
        term_years=years_until(col("maturity_date")),
        is_pool=col("loan_count") > 1,
    )
    amend_unpriceable(rows, "maturity_date")


def _banks(rows: Rows, layout: TableLayout, context: Context) -> None:
    rows.parse(fields_of(layout, context))
    name_filing(rows, context)
    figures = [name for name in Banks.money_columns() if name in rows.frame.columns]
    for name in ["equity"] if "equity" in figures else figures:
        message = f"another row gives the same bank and period another {name}"
        rows.reject(col(name).drop_nulls().n_unique().over(FILING) > 1, name, "conflict", message)
    rows.set(columns_given=pl.lit(",".join(figures)))
    rows.reject_duplicates(["as_of", "bank_id"], "bank and period")


def _rates(rows: Rows, layout: TableLayout, context: Context) -> None:
    rows.parse(fields_of(layout, context))
    rows.reject_duplicates(["date", "tenor_years"], "date and tenor")
    rows.set(rate=col("rate_pct") / 100)
    if len(rows.frame) and (rows.frame["rate_pct"].abs() < 0.25).all():
        rows.notes.append("every rate is under 0.25%: check that they are not fractions")


def read_table(file: str, header: Header, layout: TableLayout, context: Context) -> Reading:
    """A loans, banks or rates table."""
    rows = open_rows(header, layout, context.settings.reading)
    if not rows.read - rows.skipped:
        raise RefusedError("it has a header but no rows")
    rows.refuse_if_cut_off()
    parse = {"loans": _loans, "banks": _banks, "rates": _rates}[layout.kind]
    parse(rows, layout, context)
    kind = "exposures" if layout.kind == "loans" else layout.kind
    reading = finish(file, layout.name, kind, rows, context)
    reading.defaults = layout.defaults
    return with_bank_totals(reading, rows.frame) if kind == "banks" else reading
