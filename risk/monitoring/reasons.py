"""Why a bank is on the watch list, in plain words with its figures.

The likelier way to fail speaks first. Among the causes of a failure by credit losses, those come
first that take most from the bank's cushion, as a share of its assets.
"""

from typing import Any, NamedTuple

import polars as pl

from .._numerics.ratio import ratio
from ..solvency.cushion import normal_loss
from .ratios import troubled_to_capital

MOST_REASONS = 3
_USUAL_CAPITAL = 0.08  # of assets: what a bank lacks of this counts as a cause
_USUAL_LOSS = 0.3  # on late loans and foreclosed property, only for putting causes in order
_LEAST_WEIGHT = 0.005  # of assets: a smaller cause is given only if there is no other
_MINOR_SHARE = 0.2  # of the chance of failing: a way to fail that makes up less is left out

# Figures are fractions. `[reasons]` in the report's words has the same in other languages.
SENTENCES = {
    "funding_gap": "uninsured deposits and short borrowing exceed cash by {figure:.0%} of assets",
    "assumed_funding_gap": "uninsured deposits or cash were not filed: {figure:.0%} of assets is assumed able to run",
    "no_market_equity": "at market prices it has no equity ({figure:.1%} of assets, reported as {comparison:.1%})",
    "thin_market_equity": "at market prices its equity is {figure:.1%} of assets, against {comparison:.1%} as reported",
    "no_equity": "it has no tangible equity left ({figure:.1%} of assets)",
    "thin_equity": "its tangible equity is only {figure:.1%} of assets",
    "bad_loans": "bad loans and foreclosed property are {figure:,.0%} of its equity and reserves",
    "bad_loans_share": "{figure:.1%} of its loans are in default",
    "bond_losses": "it may have to sell bonds that have lost {figure:.1%} of its assets",
    "early_arrears": "{figure:.1%} of its loans are late, though not yet in default",
    "operating_loss": "it loses {figure:.1%} of its assets a year before any loss on loans",
    "uncovered_losses": "a normal year's loan losses are {figure:.1%} of assets, and its income only {comparison:.1%}",
    "unknown_income": "a normal year's loan losses are {figure:.1%} of assets, and it filed no income to meet them",
    "bad_year": "a bad year could cost its loans {figure:.1%} of assets, and it can absorb {comparison:.1%}",
    "doubtful_values": "its expected loss is {figure:,.0%} of equity without the risk values that it filed, "
    "and {comparison:,.0%} with them",
    "large_borrower": "its largest borrower owes {figure:,.0%} of its equity",
}

col = pl.col


class Cause(NamedTuple):
    """A reason that a bank may have. It has it where the weight and the figure are not null."""

    weight: pl.Expr
    figure: pl.Expr
    comparison: pl.Expr = pl.lit(None, pl.Float64)


def _of_assets(amount: pl.Expr) -> pl.Expr:
    return amount / col("assets")


def _run_causes() -> dict[str, Cause]:
    """The gap, then the equity that is not there to bear it."""
    assumed = col("assumed").str.contains("uninsured_deposits|cash").fill_null(False)
    market = _of_assets(col("market_equity"))
    reported = _of_assets(col("equity"))
    return {
        "funding_gap": Cause(pl.when(~assumed).then(2.0), col("funding_gap")),
        "assumed_funding_gap": Cause(pl.when(assumed).then(2.0), col("funding_gap")),
        "no_market_equity": Cause(pl.when(market <= 0).then(1.0), market, reported),
        "thin_market_equity": Cause(pl.when(market > 0).then(1.0), market, reported),
    }


def _credit_causes() -> dict[str, Cause]:
    equity = _of_assets(col("tangible_equity"))
    income = _of_assets(col("pre_provision_income"))
    assumed = _of_assets(col("assumed_income").fill_null(0))
    usual_loss = _of_assets(normal_loss())
    bad_loans = _of_assets(col("defaulted_loss") + col("foreclosed").fill_null(0) * _USUAL_LOSS)
    bond_losses = _of_assets(-col("unrealised_gains"))
    at_own_risk = (col("defaulted_balance") - col("guaranteed_balance")) / col("total_loans")
    bad_year = _of_assets(col("bad_year_loss") - col("defaulted_loss"))
    cushion = _of_assets(col("cushion"))
    largest = col("top_1_share") * col("total_loans")
    of_equity = ratio(largest, col("ranking_equity"))
    return {
        "no_equity": Cause(pl.when(equity <= 0).then(1.0), equity),
        "thin_equity": Cause(pl.when(equity > 0).then(_USUAL_CAPITAL - equity), equity),
        "bad_loans": Cause(bad_loans, troubled_to_capital()),
        "bad_loans_share": Cause(
            pl.when(troubled_to_capital().is_null()).then(_of_assets(col("defaulted_loss"))), at_own_risk
        ),
        "bond_losses": Cause(pl.min_horizontal(bad_loans, bond_losses.fill_null(0)) / 2, bond_losses),
        "early_arrears": Cause(
            _of_assets(col("early_arrears")) * _USUAL_LOSS, col("early_arrears") / col("total_loans")
        ),
        "operating_loss": Cause(-income, -income),
        "uncovered_losses": Cause(pl.when(income >= 0).then(usual_loss - income), usual_loss, income),
        "unknown_income": Cause(pl.when(income.is_null()).then(usual_loss - assumed), usual_loss),
        "bad_year": Cause(
            pl.when(cushion > 0).then((bad_year - cushion).clip(0, _LEAST_WEIGHT / 2)), bad_year, cushion
        ),
        "doubtful_values": Cause(
            pl.when("hides_losses").then(_of_assets(col("loss_without_filed_values") - col("expected_loss"))),
            ratio(col("loss_without_filed_values"), col("ranking_equity")),
            col("el_to_equity"),
        ),
        "large_borrower": Cause(pl.when(of_equity > 0.5).then(_of_assets(largest) / 2), of_equity),
    }


def _found(banks: pl.DataFrame, causes: dict[str, Cause]) -> dict[str, list[dict[str, Any]]]:
    """Each bank's causes, the weightiest first."""
    rows = pl.concat(
        banks.with_columns(reason=pl.lit(name), **cause._asdict()).select("bank_id", "reason", *Cause._fields)
        for name, cause in causes.items()
    )
    rows = rows.drop_nulls(["weight", "figure"]).sort("weight", descending=True, maintain_order=True)
    found: dict[str, list[dict[str, Any]]] = {}
    for row in rows.iter_rows(named=True):
        found.setdefault(row["bank_id"], []).append(row)
    return found


def find_reasons(listed: pl.DataFrame) -> pl.DataFrame:
    """The rows of `watchlist_reasons`: one to three for each of these banks.

    `listed` has the columns of the ranking, `premiums`, `market_solvency` and the watch list, the
    largest borrower's `top_1_share`, and `bad_year_loss`, the VaR at the highest confidence.
    """
    of_run = _found(listed, _run_causes())
    of_credit = _found(listed, _credit_causes())
    rows = []
    chances = listed.select("bank_id", "failure_probability", "credit_probability", "run_probability")
    for bank, chance, credit_chance, run_chance in chances.rows():
        material = _MINOR_SHARE * chance
        run = of_run[bank]
        credit = [cause for cause in of_credit[bank] if cause["weight"] >= _LEAST_WEIGHT] or of_credit[bank][
            :1
        ]
        if credit[0]["reason"] == "doubtful_values":  # then the chances themselves are in doubt
            chosen = credit
        elif run_chance > credit_chance:
            chosen = run + (credit if credit_chance >= material else [])
        elif run_chance >= material:
            chosen = [*credit[: MOST_REASONS - 1], *run]
        else:
            chosen = credit
        for place, cause in enumerate(chosen[:MOST_REASONS], 1):
            sentence = SENTENCES[cause["reason"]].format(**cause)
            rows.append((bank, place, cause["reason"], cause["figure"], cause["comparison"], sentence))
    columns = {
        "bank_id": pl.String,
        "place": pl.Int32,
        "reason": pl.String,
        "figure": pl.Float64,
        "comparison": pl.Float64,
        "sentence": pl.String,
    }
    return pl.DataFrame(rows, columns, orient="row")
