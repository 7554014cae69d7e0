"""The fields of each kind of table with a header, and the rules on their values."""

from collections.abc import Collection
from dataclasses import replace

from ...schemas.inputs import AMORTIZATIONS
from .rows import FLAGS, Field

IMPUTED = "the loan takes its segment's hazard"
MAX_RATE_PCT = 1000.0

TEXT, DATE = Field("text"), Field("date")
KEY, DAY = replace(TEXT, required=True), replace(DATE, required=True)
AMOUNT = Field(low=0)
BALANCE = replace(AMOUNT, required=True)
FRACTION = Field(low=0, high=1, percent_sign=0.01, hint=" (it is a fraction)")
RATE_PCT = Field(low=0, high=MAX_RATE_PCT, percent_sign=1)
DAYS = Field(low=0, high=40_000, whole=True)
FLAG = Field("word", words=FLAGS, hint=" (true or false)")
_LEFT_OUT = replace(AMOUNT, otherwise="it is left out")

FIELDS: dict[str, dict[str, Field]] = {
    "loans": {
        "bank_id": KEY,
        "as_of": DAY,
        "loan_id": KEY,
        "balance": BALANCE,
        "segment": Field("word", required=True, hint="; reading.segment_names can map it"),
        "rate_pct": replace(RATE_PCT, otherwise=IMPUTED),
        "maturity_date": replace(DATE, otherwise=IMPUTED),
        "start_date": replace(DATE, otherwise=IMPUTED),
        "term": Field(low=0, high=40_000, otherwise=IMPUTED),
        "hazard": Field(low=0, high=50, percent_sign=0.01),
        "pd": FRACTION,
        "payments_per_year": Field(low=0.01, high=366, otherwise=IMPUTED),
        "amortization": Field("word", words={name: name for name in AMORTIZATIONS}, otherwise=IMPUTED),
        "market_value": replace(AMOUNT, otherwise=IMPUTED),
        "lgd": FRACTION,
        "days_past_due": DAYS,
        "defaulted": FLAG,
        "status": Field("word", required=True, hint="; list it under [status] in the layout"),
        "reserve": _LEFT_OUT,
        "borrower_id": TEXT,
        "unit": TEXT,
        "loan_count": Field(low=1, whole=True, otherwise="the row counts as one loan"),
    },
    "banks": {
        "bank_id": KEY,
        "as_of": DAY,
        "name": TEXT,
        "equity": Field(required=True),
        "total_assets": _LEFT_OUT,
        "deposits": _LEFT_OUT,
        "insured_deposits": _LEFT_OUT,
        "reserves": _LEFT_OUT,
        "pre_provision_income": Field(),
    },
    "rates": {
        "date": DAY,
        "tenor_years": Field(required=True, low=0, high=100),
        "rate_pct": replace(RATE_PCT, required=True, low=-10),
    },
    "failures": {
        "bank_id": TEXT,
        "certificate": Field(low=0, whole=True),
        "failed_on": DAY,
        "name": TEXT,
        "resolution": Field("word", words={"failure": "failure"}, hint=" (FAILURE or ASSISTANCE)"),
    },
    "applications": {
        "id": TEXT,
        "amount": BALANCE,
        "pd": replace(FRACTION, required=True),
        "term_quarters": Field(low=1, high=400),
        "term_months": Field(low=1, high=1200),
        "term_years": Field(low=0.01, high=100),
        "lgd": FRACTION,
        "rate_pct": RATE_PCT,
        "segment": TEXT,
        "amortization": Field("word", words={"annuity": "annuity", "bullet": "bullet"}),
    },
    "past_loans": {
        "amount": BALANCE,
        "term_years": Field(required=True, low=1e-4, high=100),
        "repaid": replace(FLAG, required=True),
        "actual_term_years": Field(low=0, high=100),
    },
}

# Fields that a layout must map. Of a tuple of sets, one whole set will do.
_NEEDED: dict[str, list[tuple[set[str], ...]]] = {
    "loans": [
        ({"loan_id"},),
        ({"segment"},),
        ({"balance"},),
        ({"rate_pct", "maturity_date"}, {"rate_pct", "start_date", "term"}, {"hazard"}, {"pd"}),
    ],
    "banks": [({"equity"},)],
    "failures": [({"bank_id"}, {"certificate"}), ({"failed_on"},)],
}


def needs(kind: str, present: Collection[str]) -> list[str]:
    """What a table of this kind lacks, if it has only these fields."""
    needed = _NEEDED.get(kind) or [({name},) for name, field in FIELDS[kind].items() if field.required]
    return [
        " or ".join(" with ".join(sorted(names, reverse=True)) for names in choices if "term" not in names)
        for choices in needed
        if not any(names <= set(present) for names in choices)
    ]
