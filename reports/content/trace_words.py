"""The sentences that go with the sums in `trace.py`."""

from functools import reduce

from ...schemas.contributions import contribution_name, contribution_sentence
from ...schemas.messages import message, rendered
from ..results import Row
from ..words.language import Language
from .trace import assumptions, failure_modes

_DIGITS = 4  # enough for the reader to check the product
_LONGEST_RUNWAY_YEARS = 5


def _joined(sentences: list[str]) -> str:
    """With spaces between. On a page they are markup, and stay so."""
    return reduce(lambda so_far, sentence: so_far + " " + sentence, sentences)


def exact_probability(probability: float, say: Language) -> str:
    """A probability with the decimals of `combined_sentence`. One above zero is never shown as zero."""
    least = 10 ** -(_DIGITS + 2)
    if 0 < probability < least:
        return f"<{say.percent(least, _DIGITS)}"
    return say.percent(probability, _DIGITS)


def run_sentence(market: Row, say: Language) -> str:
    """The two shares of assets that give the chance of a run, for a row of `market_solvency`."""
    return say(
        "run_note",
        assets=say.amount(market["assets"]),
        equity=say.percent(market["equity_after_run"] / market["assets"]),
        gap=say.percent(market["funding_gap"]),
        chance=exact_probability(market["run_probability"], say),
    )


def assumed_sentence(market: Row, say: Language) -> str:
    """What was assumed for the bank, and where its uninsured deposits come from if they are an estimate."""
    names = [say.name("run_assumptions", name) for name in assumptions(market)]
    sentence = say("assumed_figures", names=", ".join(names)) if names else say("nothing_assumed")
    if market["uninsured_basis"] in ("filed", "assumed"):
        return sentence
    return _joined([sentence, say.name("uninsured_bases", market["uninsured_basis"])])


def combined_sentence(listing: Row, contributions: list[Row], say: Language) -> str:
    """How the probabilities of a bank's failure modes make the one in its row of `watchlist`."""
    factors = [
        f"(1 − {say.percent(row['value'], _DIGITS)} {rendered(contribution_name(row['name']), say.code)})"
        for row in failure_modes(contributions)
    ]
    return f"1 − {' × '.join(factors)} = {say.percent(listing['failure_probability'], _DIGITS)}"


def combined_notes(listing: Row, contributions: list[Row], say: Language) -> list[str]:
    """The sentences that lead up to `combined_sentence`."""
    fraud = listing["fraud_probability"]
    notes = [] if fraud is None else [say("fraud_note", chance=exact_probability(fraud, say))]
    return [*notes, say("combined_note")] if len(failure_modes(contributions)) == 3 else notes


def contribution_sentences(contributions: list[Row], say: Language) -> list[str]:
    """A bank's material contributions in words, the greatest first, but for its modes within a year and its bridge."""
    rows = [row for row in contributions if row["material"] and row["kind"] != "change"]
    rows = [row for row in rows if row not in failure_modes(contributions)]
    rows.sort(
        key=lambda row: (
            row["horizon_years"],
            row["kind"] != "mode",
            row["mode"],
            -row["value"],
            row["place"],
        )
    )
    return [rendered(contribution_sentence(row), say.code) for row in rows]


def three_year_sentences(listing: Row, vulnerabilities: list[Row], say: Language) -> list[str]:
    """A bank's three-year probability, and its rows of `vulnerability_reasons` if it is vulnerable."""
    if listing["three_year_probability"] is None:
        return []
    sentences = [message("contribution.three_years", figure=listing["three_year_probability"])]
    if listing["vulnerable"]:
        why = [row["sentence_code"] for row in sorted(vulnerabilities, key=lambda row: row["place"])]
        sentences.append(message("contribution.vulnerable", why=why))
    return [say.message(each) for each in sentences]


def trend_sentences(trend: Row, say: Language) -> list[str]:
    """The capital runway in a row of `bank_trends`, if it is short enough to matter."""
    if not 0 < (trend["capital_runway"] or 0) < _LONGEST_RUNWAY_YEARS:
        return []
    runway = message(
        "trend.runway_warning",
        loss=trend["yearly_loss"],
        capital=trend["loss_absorbing_capital"],
        months=12 * trend["capital_runway"],
    )
    return [say.message(runway), say.message(message("trend.no_new_capital"))]


def tariff_sentences(premium: Row, settings: Row, say: Language) -> str:
    """A bank's category, and the way to the next. Empty for results that have no categories."""
    category = premium["risk_category"]
    if category is None:
        return ""
    tariff = settings["tariff"]
    chance = exact_probability(premium["tariff_probability"], say)
    sentences = [
        say(
            "in_category",
            category=category,
            categories=len(tariff["multiples"]),
            years=tariff["years"],
            chance=chance,
        )
    ]
    if (indicated := premium["indicated_category"]) not in (None, category):
        held = message(
            "notice.held_in_band",
            indicated=indicated,
            margin=tariff["margin"],
            periods=tariff["confirming_periods"],
        )
        sentences.append(say.message(held))
    if premium["next_category_probability"] is not None:
        limit = say.probability(premium["next_category_probability"])
        sentences.append(say("next_category", category=category - 1, chance=limit))
    if premium["equity_to_next_category"] is not None:
        sentences.append(say("next_equity", equity=say.amount(premium["equity_to_next_category"])))
    if premium["next_category_premium"] is not None:
        sentences.append(say("next_premium", premium=say.amount(premium["next_category_premium"])))
    return _joined(sentences)
