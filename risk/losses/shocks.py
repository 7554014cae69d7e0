"""Loans as the engine takes them, under shocks by segment and over a horizon."""

import math

import numpy as np

from .._numerics.compiled import Bools, Floats, kernel
from .._numerics.normal import cdf, density, probit
from .loss_rates import raised_pds
from .sweep import RISK, Records

# One entry for each loan or pool. `pd` is for one year, and `arrears_pd` is the probability that its arrears alone
# give. Shocks go by `segment`; the loan follows `factor`, which is that of its borrower's largest loan.
# A pool's `borrower` is -1.
LOAN = np.dtype(
    [(name, np.float64) for name in ("ead", "pd", "arrears_pd", "lgd", "rho")]
    + [(name, np.int32) for name in ("segment", "factor", "borrower", "guaranteed")],
    align=True,
)
# `loss_rate` is the least share of the segment's performing balance that is lost in each year, beside arrears.
SHOCK = np.dtype(
    [
        (name, np.float64)
        for name in ("pd_multiplier", "lgd_shift", "lgd_multiplier", "volatility", "loss_rate")
    ]
)
NO_SHOCK = (1.0, 0.0, 1.0, 1.0, 0.0)


@kernel
def pd_over(pd: float, horizon_years: float) -> float:
    """1 − (1 − one-year PD)^horizon (Garbowski, eq. 1)."""
    return pd if horizon_years == 1 else -math.expm1(horizon_years * math.log1p(-pd))


@kernel
def _pds_and_lgds(
    loans: Records, shocks: Records, forced: Bools, horizon_years: float
) -> tuple[Floats, Floats]:
    """The shocked PDs over the horizon, before any change of volatility, and the shocked LGDs."""
    pds = np.empty(len(loans))
    lgds = np.empty(len(loans))
    has_loss_rate = False
    for at, loan in enumerate(loans):
        shock = shocks[loan.segment]
        pd = 1.0 if forced[at] or loan.pd == 1 else min(loan.pd * shock.pd_multiplier, 1.0)
        pds[at] = pd_over(pd, horizon_years)
        lgds[at] = loan.lgd
        if not loan.guaranteed:
            lgds[at] = min(max(loan.lgd * shock.lgd_multiplier + shock.lgd_shift, 0.0), 1.0)
        has_loss_rate |= shock.loss_rate > 0
    if not has_loss_rate:
        return pds, lgds
    performing = np.empty(len(loans))
    arrears_pds = np.empty(len(loans))
    segment = np.empty(len(loans), np.int64)
    for at, loan in enumerate(loans):
        performing[at] = loan.ead * (loan.pd < 1 and not forced[at])
        arrears_pds[at] = min(loan.arrears_pd, pds[at])
        segment[at] = loan.segment
    targets = np.empty(len(shocks))
    for at, shock in enumerate(shocks):
        targets[at] = shock.loss_rate * horizon_years
    return raised_pds(performing, pds, arrears_pds, lgds, segment, targets), lgds


@kernel
def mean_pds_and_lgds(
    loans: Records, shocks: Records, forced: Bools, horizon_years: float
) -> tuple[Floats, Floats]:
    """The PDs and LGDs that `shocked` gives, without the work that only a simulation needs."""
    pds, lgds = _pds_and_lgds(loans, shocks, forced, horizon_years)
    for at, loan in enumerate(loans):
        volatility = shocks[loan.factor].volatility
        if volatility != 1:
            pds[at] = cdf(probit(pds[at]) / math.sqrt(volatility**2 * loan.rho + 1 - loan.rho))
    return pds, lgds


@kernel
def shocked(loans: Records, shocks: Records, forced: Bools, horizon_years: float) -> tuple[Records, Floats]:
    """`LOAN` records as `RISK` records under shocks by segment, and their PDs over the horizon.

        PD = 1 − (1 − min(multiplier · one-year PD, 1))^horizon    (Garbowski, eq. 1)
        LGD = multiplier · LGD + shift, held from 0 to 1

    Both are fractions, and none may be missing. A `forced` loan defaults, and a guaranteed one
    keeps its LGD. In a segment that then loses less than its `loss_rate`, PDs rise until it does.
    A more volatile factor leaves the threshold as it is, and so moves the PD.
    """
    book = np.zeros(len(loans), RISK)
    pds, lgds = _pds_and_lgds(loans, shocks, forced, horizon_years)
    for at in range(len(loans)):
        loan = loans[at]
        risk = book[at]
        volatility = shocks[loan.factor].volatility
        risk.ead = loan.ead
        risk.factor = loan.factor
        risk.borrower = loan.borrower
        risk.lgd = lgds[at]
        risk.threshold = probit(pds[at])
        risk.factor_loading = volatility * math.sqrt(loan.rho)
        risk.own_loading = math.sqrt(1 - loan.rho)
        asset_sd = math.sqrt(risk.factor_loading**2 + risk.own_loading**2)
        if volatility != 1:
            pds[at] = cdf(risk.threshold / asset_sd)
        risk.pd = pds[at]
        # The factor's mean and deviation given default are those of a truncated normal.
        risk.spread = 1.0
        if 1e-12 < pds[at] < 1:
            edge = risk.threshold / asset_sd
            share = risk.factor_loading / asset_sd
            inverse_mills = density(edge) / pds[at]
            risk.centre = -share * inverse_mills
            risk.spread = math.sqrt(max(1 - share**2 * inverse_mills * (inverse_mills + edge), 1e-4))
    return book, pds
