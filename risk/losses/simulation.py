"""The loss distribution of one book of loans."""

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.arguments import columns, number, numbers, whole_number
from .._numerics.compiled import Floats, Ints, in_parallel
from .beta_lgd import BetaLgd
from .correlation import valid_correlation
from .distribution import LossDistribution
from .engine import add_replicates, arranged, engine_for, plan_for, with_dominant
from .ordering import canonical_order, first_loans
from .shocks import LOAN, NO_SHOCK, SHOCK, shocked
from .sweep import Records

MAX_SCENARIOS = 20_000_000
_USUAL_DEGREES_OF_FREEDOM = 5.0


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
    """The arguments of `simulate_losses`, checked, as `LOAN` records in their canonical order."""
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
    values = dict(zip(given, columns(**given), strict=True))
    count = len(values["ead"])
    owner = values.get("borrower", np.arange(count)).astype(np.int64)
    order = canonical_order(
        np.zeros(count, np.int64),
        owner,
        values["ead"],
        kinds=[values["factor"].astype(np.int64)],
        figures=[values["lgd"], values["pd"], values["asset_correlation"]],
    )
    loans = np.zeros(count, LOAN)
    for name in ("ead", "pd", "lgd", "factor"):
        loans[name] = values[name][order]
    loans["rho"] = values["asset_correlation"][order]
    loans["borrower"] = np.arange(count) if borrower is None else first_loans(owner[order])
    if borrower is not None:
        largest = largest_loans(loans["borrower"], loans["ead"])
        loans["rho"] = loans["rho"][largest]
        loans["factor"] = loans["factor"][largest]
    return loans


def _degrees_of_freedom(copula: str | None, given: float | None) -> float | None:
    """The degrees of freedom of the Student-t copula, checked; None for the Gaussian."""
    if copula not in (None, "gaussian", "student_t"):
        raise ValueError(f'copula must be "gaussian" or "student_t", but it is {copula!r}')
    if given is None:
        return _USUAL_DEGREES_OF_FREEDOM if copula == "student_t" else None
    if copula == "gaussian":
        raise ValueError('degrees_of_freedom must be left out where copula is "gaussian"')
    return number("degrees_of_freedom", given, 1, 1000)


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
    copula: str | None = None,
    degrees_of_freedom: float | None = None,
) -> LossDistribution:
    """Simulate the losses of loans that default when √ρ·X + √(1−ρ)·Z ≤ Φ⁻¹(PD). Nothing is approximated.

    `ead`, the one-year `pd`, `lgd` and `asset_correlation` (ρ) have an entry for each loan, or are
    single numbers. `factor` gives each loan's row in `factor_correlation`. Loans with the same
    `borrower` share Z, and the factor and ρ of the largest of them. `scenarios` is rounded up, by
    at most a sixteenth and to at least 256. A seed gives the same numbers on any number of threads,
    in any order of the loans and under any names of the borrowers. `copula` is "gaussian" or
    "student_t". It is Gaussian unless `degrees_of_freedom` are given, which for Student's t default to 5.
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
    engine = engine_for(
        scenarios, len(correlation), seed, beta_lgd, _degrees_of_freedom(copula, degrees_of_freedom)
    )
    plan = plan_for(engine, book, correlation)
    runs = arranged(plan, book, plan.doublings, 1)
    losses = np.zeros((1, len(plan.weights)))

    def draw(first: int, stop: int) -> None:
        add_replicates(engine, plan, runs, first, stop, losses)

    in_parallel(draw, engine.replicates)
    sample = with_dominant(engine, plan, book, np.ones(len(book), np.bool_), losses[0])
    expected = float((book["ead"] * book["lgd"] * pds).sum())
    return LossDistribution(expected, sample.losses, sample.weights.copy(), engine.replicates)
