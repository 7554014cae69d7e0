"""The loss distribution of one book of loans."""

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.arguments import columns, number, numbers, whole_number
from .._numerics.compiled import Floats, Ints, in_parallel
from .beta_lgd import BetaLgd
from .correlation import valid_correlation
from .distribution import LossDistribution
from .engine import LOAN, NO_SHOCK, SHOCK, arranged, engine_for, plan_for, shocked
from .sweep import Records, add_borrowers

MAX_SCENARIOS = 20_000_000


def largest_loans(borrower: Ints, ead: Floats) -> Ints:
    """For each loan, the position of its borrower's largest one; of equals, the first."""
    most = np.zeros(borrower.max(initial=0) + 1)
    np.maximum.at(most, borrower, ead)
    candidates = np.flatnonzero(ead == most[borrower])
    position = np.full(len(most), len(ead))
    np.minimum.at(position, borrower[candidates], candidates)
    return position[borrower]


def _loan_records(
    ead: ArrayLike,
    pd: ArrayLike,
    lgd: ArrayLike,
    asset_correlation: ArrayLike,
    factor: ArrayLike,
    factor_count: int,
    borrower: ArrayLike | None,
) -> Records:
    """The arguments of `simulate_losses`, checked, as `LOAN` records."""
    given = {
        "ead": numbers("ead", ead, 0, 1e100),
        "pd": numbers("pd", pd, 0, 1),
        "lgd": numbers("lgd", lgd, 0, 1),
        "asset_correlation": numbers("asset_correlation", asset_correlation, 0, 1),
        "factor": numbers("factor", factor, 0, factor_count - 1),
    }
    if (given["factor"] % 1).any():
        raise ValueError("factor must be whole numbers")
    if borrower is not None:
        try:
            given["borrower"] = np.unique(borrower, return_inverse=True, equal_nan=False)[1].astype(
                np.float64
            )
        except TypeError:
            raise ValueError("borrower must be all numbers or all text") from None
    values = columns(**given)
    loans = np.zeros(len(values[0]), LOAN)
    loans["borrower"] = np.arange(len(loans))
    for name, column in zip(("ead", "pd", "lgd", "rho", "factor", "borrower"), values, strict=False):
        loans[name] = column
    if borrower is not None:
        largest = largest_loans(loans["borrower"], loans["ead"])
        loans["rho"] = loans["rho"][largest]
        loans["factor"] = loans["factor"][largest]
    return loans


def simulate_losses(
    ead: ArrayLike,
    pd: ArrayLike,
    lgd: ArrayLike,
    asset_correlation: ArrayLike = 0.2,
    scenarios: int = 100_000,
    seed: int = 1,
    *,
    factor: ArrayLike = 0,
    factor_correlation: ArrayLike = ((1.0,),),
    borrower: ArrayLike | None = None,
    beta_lgd: BetaLgd | None = None,
    horizon_quarters: float = 4,
) -> LossDistribution:
    """Simulate the losses of loans that default when √ρ·X + √(1−ρ)·Z ≤ Φ⁻¹(PD). Nothing is approximated.

    `ead`, the one-year `pd`, `lgd` and `asset_correlation` (ρ) have an entry for each loan, or are
    single numbers. `factor` gives each loan's row in `factor_correlation`. Loans with the same
    `borrower` share Z, and the factor and ρ of the largest of them. `scenarios` is rounded up, by
    at most a sixteenth and to at least 256. A seed gives the same numbers on any number of threads.
    PD, LGD and ρ are fractions, and losses are in the currency of `ead`. A missing value, or one out
    of range, raises ValueError. The model is Garbowski's eq. 2.
    """
    correlation = np.array(valid_correlation(factor_correlation, "factor_correlation"), order="C")
    loans = _loan_records(ead, pd, lgd, asset_correlation, factor, len(correlation), borrower)
    if not number("horizon_quarters", horizon_quarters, 0, 400):
        raise ValueError("horizon_quarters must be above 0")
    scenarios = whole_number("scenarios", scenarios, 1, MAX_SCENARIOS)
    seed = whole_number("seed", seed, 0, 2**63 - 1)
    no_shocks = np.array([NO_SHOCK] * len(correlation), SHOCK)
    book, pds = shocked(loans, no_shocks, np.zeros(len(loans), np.bool_), horizon_quarters / 4)
    engine = engine_for(scenarios, len(correlation), seed, beta_lgd)
    plan = plan_for(engine, book, correlation)
    runs = arranged(plan, book, plan.doublings, 1)
    losses = np.zeros((1, len(plan.weights)))

    def draw(first: int, stop: int) -> None:
        add_borrowers(
            runs,
            plan.factors,
            engine.lgd,
            seed,
            plan.rounding_unit,
            engine.replicate_length,
            first,
            stop,
            losses,
        )

    in_parallel(draw, engine.replicates)
    expected = float((book["ead"] * book["lgd"] * pds).sum())
    return LossDistribution(expected, losses[0], plan.weights.copy(), engine.replicates)
