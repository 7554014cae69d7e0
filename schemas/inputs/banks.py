"""A banks file."""

from datetime import date
from typing import Any

from ..columns import (
    bank,
    percent,
    period_end,
    plain,
)
from .base import (
    LEFT_OUT,
    UsersTable,
    flow,
    stock,
)


def _capital_ratio(description: str) -> Any:
    """A regulatory ratio as it is filed, in percent. It may be empty, or negative."""
    return percent(description, nullable=True, otherwise=LEFT_OUT)


class OwnFigures(UsersTable):
    """What a bank says of itself, apart from its loans. Each amount is a `stock` or a `flow`."""

    bank_id: str | None = bank()
    as_of: date | None = period_end()
    name: str | None = plain("The bank's name.", nullable=True)
    location: str | None = plain("Its town, which tells banks of one name apart.", nullable=True)
    region: str | None = plain("Its state or province, likewise.", nullable=True)
    equity: float | None = stock(
        "Equity as reported. A file without the column is a supplement.",
        low=None,
        nullable=False,
        otherwise="",
    )
    total_assets: float | None = stock("Total assets.")
    deposits: float | None = stock("All deposits.")
    insured_deposits: float | None = stock("The deposits that are insured.")
    reserves: float | None = stock("Loan-loss reserves.")
    pre_provision_income: float | None = flow(
        "Income before provisions and tax, at a yearly rate.", low=None, otherwise=""
    )
    foreclosed: float | None = stock("Foreclosed property.")
    intangibles: float | None = stock("Goodwill and other intangible assets.")
    unrealised_gains: float | None = stock(
        "Gains on bonds that are carried at market; losses are negative.", low=None, otherwise=""
    )
    bonds_at_cost: float | None = stock("Bonds that are carried at cost (held to maturity).")
    bonds_at_market: float | None = stock("What the same bonds are worth.")
    cash: float | None = stock("Cash, balances at other banks, and money lent overnight.")
    uninsured_deposits: float | None = stock("The deposits that are not insured.")
    brokered_deposits: float | None = stock("Deposits that were bought through brokers.")
    short_borrowing: float | None = stock(
        "Borrowed money that is due within a year; all of it, if that is not known."
    )
    loans_repricing_3m: float | None = stock("Loans whose rate is set anew, or that mature, within 3 months.")
    loans_repricing_1y: float | None = stock("The same, in 3 to 12 months.")
    loans_repricing_3y: float | None = stock("In 1 to 3 years.")
    loans_repricing_5y: float | None = stock("In 3 to 5 years.")
    loans_repricing_15y: float | None = stock("In 5 to 15 years.")
    loans_repricing_later: float | None = stock("In more than 15 years.")
    regulatory_capital: float | None = stock("Total capital, as the regulator counts it.", low=None)
    tier1_capital: float | None = stock("Its tier 1; a credit union's net worth.", low=None)
    risk_weighted_assets: float | None = stock("Risk-weighted assets.")
    capital_ratio_pct: float | None = _capital_ratio("Total capital over those, in percent: Mexico's ICAP.")
    tier1_ratio_pct: float | None = _capital_ratio("Tier 1 capital over them.")
    cet1_ratio_pct: float | None = _capital_ratio("Common equity tier 1 capital over them.")
    leverage_ratio_pct: float | None = _capital_ratio("Tier 1 capital over assets, unweighted.")
    capital_category: str | None = plain("The regulator's own category of its capital.", nullable=True)
    capital_as_of: date | None = plain(
        "The day that the regulatory capital is of, if it is not the period's end.",
        nullable=True,
        otherwise=LEFT_OUT,
    )
    charter: str | None = plain("Its kind, such as credit_union, if that has other minimums.", nullable=True)


# The figures that `capital_as_of` dates.
REGULATORY_FIGURES = (
    "capital_ratio_pct",
    "regulatory_capital",
    "leverage_ratio_pct",
    "tier1_capital",
    "tier1_ratio_pct",
    "cet1_ratio_pct",
    "risk_weighted_assets",
    "capital_category",
)


class Banks(OwnFigures):
    """A plain banks file: a row for each bank and period."""

    total_loans: float | None = stock(
        "All its loans, before reserves. With defaulted_loans, it ranks a bank that files no loans."
    )
    defaulted_loans: float | None = stock("The part that is in default.")
    early_arrears: float | None = stock("The part that is 30 or more days late, but not in default.")
    loan_interest: float | None = flow("Interest on loans, at a yearly rate.")
    net_charge_offs: float | None = flow("Charge-offs less recoveries, at a yearly rate.", low=None)
    provision_expense: float | None = flow("The cost of provisions for loans, at a yearly rate.", low=None)
    construction_loans: float | None = stock("The part of its loans that is for construction and land.")
    commercial_property_loans: float | None = stock("The part that other commercial property secures.")
