"""How each bank's VaR answers to its inputs, and the rise in PDs that would use up its equity."""

import math

import polars as pl

from .._numerics.compiled import kernel
from .._numerics.frames import floats, ratio
from ..losses.books import Books
from ..losses.sweep import Records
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
def breaking_multiple(loans: Records, equity: float) -> float:
    """The multiple m of PDs at which a year's expected loss is `equity`; NaN if there is none, or no equity is known.

    Σ EAD · LGD · min(m·PD, 1) = equity, where a loan in default stays so.
    The loss is concave and piecewise linear in m, so Newton's steps from zero end on it.
    """
    multiple = 0.0
    for _ in range(200):
        loss = 0.0
        slope = 0.0
        for loan in loans:
            lost = loan.pd == 1 or loan.pd * multiple >= 1
            loss += loan.ead * loan.lgd * (1.0 if lost else loan.pd * multiple)
            slope += 0.0 if lost else loan.ead * loan.lgd * loan.pd
        if loss >= equity - 1e-10 * abs(equity):
            return multiple
        if not (slope > 0 and equity > 0):
            break
        multiple += (equity - loss) / slope
    return math.nan


def sensitivities(results: pl.DataFrame, books: Books, ranking: pl.DataFrame, blend: float) -> pl.DataFrame:
    """The rows of the view `sensitivities`, from the banks' `results` in the baseline and `sensitivity_variants`.

    elasticity = (VaR with the input moved / baseline VaR − 1) / the relative move

    An elasticity has no unit, and is null where the baseline VaR is 0. `blend` is λ in `blended_var`.
    The breaking multiple is null for a bank that is not in `ranking`, or whose equity no PDs use up.
    """

    def var(name: str) -> pl.Expr:
        return pl.lit(results.filter(scenario=name)["var"])

    def elasticity(name: str, step: float) -> pl.Expr:
        return (ratio(var(_PREFIX + name), var(BASELINE)) - 1) / step

    banks = books.bank_ids.to_frame().join(ranking, on="bank_id", how="left", maintain_order="left")
    multiples = []
    for bank, equity in enumerate(floats(banks, "ranking_equity")):
        loans, _ = books.of(bank)
        multiples.append(breaking_multiple(loans, equity))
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
