"""Pandera contracts on what enters and on what is published.

Readers reject bad rows one by one, so a broken contract is a fault of loanwatch, and stops the
file or the run rather than let a wrong figure through.
"""

from collections.abc import Callable, Sequence
from functools import cache

import pandera.polars as pa
import polars as pl
from pandera.errors import SchemaError

from .errors import LoanwatchError
from .tables import AMORTIZATIONS

_HUGE = 1e200
_ROUNDING = 1e-9


Rule = Callable[[pl.Expr], pl.Expr]


def _between(low: float, high: float, nullable: bool = False) -> Rule:
    # Polars orders NaN above every number, so a finite upper bound refuses NaN and infinity too.
    return lambda values: values.is_between(low, high).fill_null(nullable)


def _one_of(words: Sequence[str], nullable: bool = False) -> Rule:
    return lambda values: values.is_in(words).fill_null(nullable)


_GIVEN: Rule = pl.Expr.is_not_null
_NUMBER, _MAYBE_NUMBER = _between(-_HUGE, _HUGE), _between(-_HUGE, _HUGE, True)
_AMOUNT, _MAYBE_AMOUNT = _between(0, _HUGE), _between(0, _HUGE, True)
_SHARE, _MAYBE_SHARE = _between(0, 1 + _ROUNDING), _between(0, 1 + _ROUNDING, True)
_FILING = {"bank_id": _GIVEN, "as_of": _GIVEN}

_INPUTS: dict[str, dict[str, Rule]] = {
    "exposures": {
        **_FILING,
        "loan_id": _GIVEN,
        "segment": _GIVEN,
        "balance": _AMOUNT,
        "rate": _between(0, 20, True),
        "term_years": _between(0, 100, True),
        "payments_per_year": _between(0.01, 366, True),
        "amortization": _one_of(AMORTIZATIONS, True),
        "market_value": _MAYBE_AMOUNT,
        "hazard": _MAYBE_AMOUNT,
        "pd": _MAYBE_SHARE,
        "lgd": _MAYBE_SHARE,
        "days_past_due": _MAYBE_AMOUNT,
        "reserve": _MAYBE_AMOUNT,
    },
    "banks": {
        **_FILING,
        "equity": _MAYBE_NUMBER,
        "total_assets": _MAYBE_AMOUNT,
        "deposits": _MAYBE_AMOUNT,
        "insured_deposits": _MAYBE_AMOUNT,
        "reserves": _MAYBE_AMOUNT,
        "pre_provision_income": _MAYBE_NUMBER,
    },
    "terms": {**_FILING, "terms_id": _GIVEN, "payments_per_year": _between(0.01, 366, True)},
    "charge_offs": {**_FILING, "segment": _GIVEN, "amount": _NUMBER, "months": _between(1, 12)},
    "controls": {**_FILING, "amount": _AMOUNT},
    "rates": {"date": _GIVEN, "tenor_years": _between(0, 100), "rate": _between(-0.1, 20)},
}

# For each result: its key, and the rules on its values.
_RESULTS: dict[str, tuple[list[str], dict[str, Rule]]] = {
    "bank_rankings": (
        ["bank_id"],
        {
            "rank": lambda rank: rank.sort() == pl.int_range(1, pl.len() + 1),
            "total_loans": _AMOUNT,
            "equity": _NUMBER,
            "expected_loss": _AMOUNT,
            "el_to_equity": _MAYBE_AMOUNT,
            "implied_loss_to_equity": _MAYBE_AMOUNT,
            "imputed_share": _SHARE,
            "rejected_share": _SHARE,
        },
    ),
    "segment_risk": (
        ["bank_id", "segment"],
        {
            "balance": _AMOUNT,
            "defaulted_balance": _AMOUNT,
            "implied_hazard": _MAYBE_AMOUNT,
            "hazard": _MAYBE_AMOUNT,
            "pd": _MAYBE_SHARE,
            "lgd": _SHARE,
            "expected_loss": _AMOUNT,
        },
    ),
    "unranked_banks": (["bank_id"], {"reason": _GIVEN}),
    "calibration": (["segment"], {"scale": _AMOUNT, "segment_hazard": _AMOUNT}),
    "joint_default": (["bank_id"], dict.fromkeys(("p_all", "p_all_independent", "p_any"), _MAYBE_SHARE)),
    "joint_default_counts": (["bank_id", "at_least"], {"probability": _SHARE}),
    "joint_default_pairs": (["bank_id", "segment_a", "segment_b"], {"probability": _SHARE}),
    "capital": (
        ["bank_id", "confidence"],
        {"var": _AMOUNT, "var_se": _AMOUNT, "expected_shortfall": _AMOUNT, "economic_capital": _NUMBER},
    ),
    "capital_allocation": (
        ["bank_id", "confidence", "method", "dimension", "member"],
        {"standalone": _AMOUNT, "allocated": _AMOUNT},
    ),
    "portfolio_indicators": (["bank_id"], {"mean_pd": _MAYBE_SHARE, "segment_herfindahl": _SHARE}),
    "stress_results": (
        ["bank_id", "scenario"],
        {"expected_loss": _AMOUNT, "var": _AMOUNT, "equity_after": _MAYBE_NUMBER},
    ),
    "segment_premiums": (["bank_id", "segment"], {"premium_rate": _SHARE, "net_premium": _AMOUNT}),
    "premiums": (["bank_id"], {"failure_probability": _SHARE, "risk_based_premium": _MAYBE_AMOUNT}),
    "fund_loss": (["confidence"], {"var": _AMOUNT, "expected_shortfall": _AMOUNT}),
    "pricing_safety": (["bank_id", "segment"], {"least_safe_rate": _MAYBE_NUMBER}),
    "warnings": (["bank_id", "rule"], {"severity": _one_of(["moderate", "severe"])}),
}


def _holds(name: str, rule: pl.Expr) -> pl.Expr:
    return rule.all().alias(name)


@cache
def _contract(name: str) -> tuple[pa.DataFrameSchema, list[pl.Expr]]:
    """One check covers every column, since Pandera's cost is mostly by the check and not by the row."""
    key, rules = _RESULTS[name] if name in _RESULTS else ([], _INPUTS[name])
    tests = [
        _holds(column, rule(pl.col(column))) for column, rule in (dict.fromkeys(key, _GIVEN) | rules).items()
    ]
    tests += [_holds("key", pl.struct(key).is_unique())] if key else []

    def values_hold(data: pa.PolarsData) -> bool:
        return all(data.lazyframe.select(tests).collect(engine="in-memory").row(0))

    return pa.DataFrameSchema(checks=pa.Check(values_hold), name=name), tests


def checked(name: str, frame: pl.DataFrame) -> pl.DataFrame:
    """A canonical table or a result, after its values have passed its contract, where it has one."""
    if not isinstance(frame, pl.DataFrame):
        raise TypeError("Pandera checks no values on a LazyFrame: collect it first")
    if name in _INPUTS or name in _RESULTS:
        schema, tests = _contract(name)
        try:
            schema.validate(frame)
        except SchemaError:
            broken = [column for column, holds in frame.select(tests).row(0, named=True).items() if not holds]
            raise LoanwatchError(f"the table {name} breaks its contract, in {', '.join(broken)}") from None
    return frame
