"""How each bank's VaR answers to its inputs, and the rise in PDs that would leave it no capital."""

import math

import polars as pl

from .._numerics.compiled import kernel
from .._numerics.frames import floats
from .._numerics.ratio import ratio
from ..losses.books import Books
from ..losses.shocks import pd_over
from ..losses.sweep import Records
from .capital_left import resources
from .model import LossModel
from .stress import BASELINE, Shock, Variant, blended_var

SENSITIVITY_STEP = 0.1
_PREFIX = "\0"  # of these variants' names: no stress scenario's can start with it


def sensitivity_variants(model: LossModel) -> dict[str, Variant]:
    """Each input moved by a tenth. Correlations move down, since they may be unable to rise."""
    more = 1 + SENSITIVITY_STEP
    baseline = model.baseline
    variants = {
        "pd": baseline.shocked(Shock(pd_multiplier=more), model.segments),
        "lgd": baseline.shocked(Shock(lgd_multiplier=more), model.segments),
        "volatility": baseline.shocked(Shock(volatility_multiplier=more), model.segments),
        "correlation": baseline.loosened(SENSITIVITY_STEP),
        "independent": baseline.loosened(1),
    }
    return {_PREFIX + name: variant for name, variant in variants.items()}


@kernel
def _loss_and_slope(loans: Records, multiple: float, horizon_years: float) -> tuple[float, float]:
    """The expected loss at this multiple of the one-year PDs, and its derivative in the multiple."""
    loss = 0.0
    slope = 0.0
    for loan in loans:
        at_risk = loan.ead * loan.lgd
        yearly = loan.pd * multiple
        if loan.pd == 1 or yearly >= 1:
            loss += at_risk
            continue
        pd = pd_over(yearly, horizon_years)
        loss += at_risk * pd
        slope += at_risk * loan.pd * horizon_years * (1 - pd) / (1 - yearly)
    return loss, slope


@kernel
def breaking_multiple(loans: Records, bearable_loss: float, horizon_years: float) -> float:
    """The least multiple m of PDs at which the expected loss is `bearable_loss`; NaN if there is none.

        Σ EAD · LGD · (1 − (1 − min(m·PD, 1))^horizon) = bearable loss

    A loan in default stays so. Newton's steps find m, with bisection where one would leave the bracket.
    """
    low = 0.0
    high = 0.0
    greatest_loss = 0.0
    for loan in loans:
        if loan.pd > 0:
            high = max(high, 1 / loan.pd)
            greatest_loss += loan.ead * loan.lgd
    if not bearable_loss <= greatest_loss:
        return math.nan
    multiple = 0.0
    for _ in range(200):
        loss, slope = _loss_and_slope(loans, multiple, horizon_years)
        if loss < bearable_loss:
            low = multiple
        else:
            high = multiple
        if abs(loss - bearable_loss) <= 1e-11 * abs(bearable_loss) or high - low <= 1e-13 * high:
            break
        multiple += (bearable_loss - loss) / slope
        if not low < multiple < high:
            multiple = (low + high) / 2
    return multiple


def sensitivities(
    results: pl.DataFrame, books: Books, ranking: pl.DataFrame, blend: float, horizon_years: float
) -> pl.DataFrame:
    """The rows of the view `sensitivities`, from the banks' `results` in the baseline and `sensitivity_variants`.

    elasticity = (VaR with the input moved / baseline VaR − 1) / the relative move

    An elasticity has no unit, and is null where the baseline VaR is 0. `blend` is λ in `blended_var`.
    The breaking multiple is the `pd_multiplier` of the scenario that leaves no capital. It is null for a
    bank that is not in `ranking`, or whose resources no PDs use up.
    """

    def var(name: str) -> pl.Expr:
        return pl.lit(results.filter(scenario=name)["var"])

    def elasticity(name: str, step: float) -> pl.Expr:
        return (ratio(var(_PREFIX + name), var(BASELINE)) - 1) / step

    banks = books.bank_ids.to_frame().join(ranking, on="bank_id", how="left", maintain_order="left")
    multiples = [
        breaking_multiple(books.of(bank).loans, bearable_loss, horizon_years)
        for bank, bearable_loss in enumerate(floats(banks, resources(horizon_years)))
    ]
    baseline_var = floats(banks, var(BASELINE))
    independent_var = floats(banks, var(_PREFIX + "independent"))
    return banks.select(
        "bank_id",
        pd_elasticity=elasticity("pd", SENSITIVITY_STEP),
        lgd_elasticity=elasticity("lgd", SENSITIVITY_STEP),
        volatility_elasticity=elasticity("volatility", SENSITIVITY_STEP),
        correlation_elasticity=elasticity("correlation", -SENSITIVITY_STEP),
        var_independent=independent_var,
        var_blended=blended_var(baseline_var, independent_var, blend),
        breaking_pd_multiple=pl.Series(multiples).fill_nan(None),
    )
