"""The fields that an R04 layout can place, and those that each of its readers needs."""

from dataclasses import dataclass, replace

from ...schemas.inputs.base import IMPUTED, LEFT_OUT
from ...schemas.messages import message
from ..cells.values import Field
from .fields import declared_fields

_LOAN = declared_fields("loans")
_CODE = Field(low=0, whole=True, otherwise=message("code_left_out"))

R04_FIELDS = {
    "report": Field(required=True, whole=True),
    "loan_id": _LOAN["loan_id"],
    "cnbv_id": _LOAN["loan_id"],
    "balance": _LOAN["balance"],
    "status": Field(required=True, low=1, high=6, whole=True),
    "days_past_due": _LOAN["days_past_due"],
    "amount": Field(required=True, is_money=True),
    "rate_pct": _LOAN["rate_pct"],
    "maturity_date": _LOAN["maturity_date"],
    "start_date": replace(_LOAN["start_date"], otherwise=IMPUTED),  # with the term, it gives the maturity
    "rate_set_date": _LOAN["rate_set_date"],
    "term_days": replace(_LOAN["days_past_due"], otherwise=IMPUTED),
    "cut_off": Field("date", otherwise=LEFT_OUT),
    "principal": Field(low=0, is_money=True, otherwise=LEFT_OUT),
    **dict.fromkeys(("borrower_id", "unit", "account"), Field("text")),
    **dict.fromkeys(("rfc", "curp", "activity", "borrower_region", "ended_loan_id"), Field("text")),
    "exit": _CODE,
    "collateral": _LOAN["collateral"],
    "cash_collateral": _LOAN["cash_collateral"],
    "origin": _CODE,
    "relation": _CODE,
    "portfolio": _CODE,
    "modality": _CODE,
    "frequency": _CODE,
    "interest_frequency": _CODE,
    "drawing": _CODE,
    "currency": _CODE,
    "reference_rate": _CODE,
    "frequency_days": _CODE,
    "concept": _CODE,
    "group": _CODE,
    "component": _CODE,
    **{f"reserve_{number}": Field(is_money=True, otherwise=LEFT_OUT) for number in range(1, 6)},
}

# The fields whose codes can give a loan's segment, the surest first.
SEGMENT_CODES = ("portfolio", "account", "cnbv_id")
CODE_TABLES = (
    *SEGMENT_CODES,
    "modality",
    "payments",
    "frequency",
    "reference_rate",
    "origin",
    "exit",
    "portfolio_state",
)


@dataclass(frozen=True)
class ReaderNeeds:
    """What a layout must give to one of the readers of R04 reports."""

    positions: tuple[str, ...]
    codes: tuple[str, ...] = ()
    segments: bool = False  # at least one of SEGMENT_CODES


_OPEN_LOAN = ("loan_id", "balance", "principal", "status", "rate_pct", "reserve_1")

R04_NEEDS = {
    "socap_loans": ReaderNeeds(
        (*_OPEN_LOAN, "borrower_id", "maturity_date", "modality", "frequency_days"),
        codes=("modality", "payments"),
        segments=True,
    ),
    "sofipo_loans": ReaderNeeds(
        (*_OPEN_LOAN, "cnbv_id", "cut_off", "start_date", "term_days"), segments=True
    ),
    "sofipo_terms": ReaderNeeds(
        ("loan_id", "cnbv_id", "borrower_id", "drawing", "currency", "frequency", "interest_frequency"),
        codes=("frequency",),
    ),
    "write_offs": ReaderNeeds(("amount",), segments=True),
    "totals": ReaderNeeds(("concept", "amount")),
}
