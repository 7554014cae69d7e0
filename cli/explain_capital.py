"""Regulatory capital in words, for `explain` and `watchlist`."""

from ..reports.results import Results, Row
from ..schemas.messages import message, rendered
from .output import amount, percent, say, say_wrapped

_FURTHER_RATIOS = {
    "total": "total_ratio",
    "tier1": "tier1_ratio",
    "core": "core_ratio",
    "leverage": "leverage_ratio",
}


def _name(basis: str) -> str:
    return rendered(message(f"capital_basis.{basis}"))


def capital_in_brief(bank: Row) -> str:
    """A row of `regulatory_capital` as its main ratio and category. The stand-in has no category to speak of."""
    if bank["basis"] == "equity":
        return f"equity over assets {percent(bank['capital_ratio'])}, a stand-in for its capital ratio"
    return f"{_name(bank['basis'])} {percent(bank['capital_ratio'])}, category {bank['category']}"


def _show_today(bank: Row) -> None:
    minimum = f", against a minimum of {percent(bank['minimum_ratio'])}" if bank["minimum_ratio"] else ""
    say_wrapped(
        f"Its {_name(bank['basis'])} was {percent(bank['capital_ratio'])} on {bank['capital_as_of']}{minimum}.",
        "  ",
    )
    main = "leverage" if bank["basis"] == "net_worth" else bank["basis"]
    further = [
        f"{_name(basis)} {percent(bank[column])}"
        for basis, column in _FURTHER_RATIOS.items()
        if basis != main and bank[column] is not None
    ]
    if further:
        say_wrapped(f"Also: {', '.join(further)}.", "  ")
    filed = f" Its regulator published {bank['filed_category']}." if bank["filed_category"] else ""
    say_wrapped(f"Category: {bank['category']}.{filed}", "  ")
    if bank["shortfall"]:
        lacks = f"It lacks {amount(bank['shortfall'])} to bring its {_name(bank['binding_basis'])} to the minimum."
        say_wrapped(lacks, "  ")


def _scenario_sentences(result: Row) -> str:
    when = f"in quarter {result['least_quarter']}" if result["least_quarter"] else "today"
    text = (
        f"In the scenario {result['scenario']} its loans lose {amount(result['loss'])}. Its ratio is lowest {when}, "
        f"at {percent(result['least_capital_ratio'])} (category {result['least_category']})."
    )
    if result["shortfall"]:
        text += f" It then lacks {amount(result['shortfall'])} for its {_name(result['binding_basis'])}."
    share = result["breaking_share"]
    if share is None:
        return f"{text} Three times the path's shocks would not take it to a minimum."
    if share == 0:
        return f"{text} It would be under a minimum even with no shock."
    return f"{text} {share:.0%} of the path's shocks would take it to a minimum."


def show_capital(results: Results) -> None:
    """Print one bank's regulatory capital, and what each nightly macro scenario does to it."""
    for bank in results["regulatory_capital"].to_dicts():
        say("\nRegulatory capital", "bold")
        _show_today(bank)
    for result in results["macro_results"].sort("scenario").to_dicts():
        say_wrapped(_scenario_sentences(result), "  ")
