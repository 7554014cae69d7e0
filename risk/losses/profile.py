"""What drives a book's loss in the tail. It steers the sampling and the pooling, and is no part of the model."""

import math
from typing import NamedTuple

import numpy as np

from .._numerics.compiled import Floats, Ints, kernel
from .._numerics.normal import density, tabled_cdf
from .dominant import TAIL_FACTOR, loans_of, without
from .factors import steepest_direction
from .sweep import Records


class TailProfile(NamedTuple):
    """What drives a book's loss at the factors' 0.1% point."""

    slopes: Floats  # of the loss, in each factor
    direction: Floats  # in which the loss grows fastest
    idiosyncratic_variance: Floats  # of each borrower's loss, over the squared slope along that direction


@kernel
def tail_profile(book: Records, correlation: Floats, lgd_variance: float) -> TailProfile:
    """The slopes of a book's loss in the tail, and how much each borrower's own risk adds.

    With p the PD given the factors, a loan's loss has the variance
    EAD² · p · LGD · (LGD·(1 − p) + `lgd_variance`·(1 − LGD)). A borrower's loans add their deviations.
    """
    slopes = np.zeros(len(correlation))
    direction = np.ones(len(correlation))
    steepness = 0.0
    for _ in range(1 if len(correlation) == 1 else 3):
        slopes[:] = 0
        for loan in book:
            own_loading = max(loan.own_loading, 0.1)
            edge = (loan.threshold - loan.factor_loading * TAIL_FACTOR * direction[loan.factor]) / own_loading
            slopes[loan.factor] += loan.ead * loan.lgd * density(edge) * loan.factor_loading / own_loading
        direction, steepness = steepest_direction(correlation, slopes)
    borrowers = 0
    for loan in book:
        borrowers = max(borrowers, loan.borrower + 1)
    loss_sd = np.zeros(borrowers)
    for loan in book:
        if loan.borrower >= 0:
            own_loading = max(loan.own_loading, 0.1)
            pd = tabled_cdf(
                (loan.threshold - loan.factor_loading * TAIL_FACTOR * direction[loan.factor]) / own_loading
            )
            variance = pd * loan.lgd * (loan.lgd * (1 - pd) + lgd_variance * (1 - loan.lgd))
            loss_sd[loan.borrower] += loan.ead * math.sqrt(variance)
    idiosyncratic_variance = np.zeros(borrowers)
    for borrower in range(borrowers):
        if loss_sd[borrower]:
            idiosyncratic_variance[borrower] = min(loss_sd[borrower] / steepness, 1e3) ** 2
    return TailProfile(slopes, direction, idiosyncratic_variance)


@kernel
def profile_beside(book: Records, correlation: Floats, lgd_variance: float, dominant: Ints) -> TailProfile:
    """The profile of the loans that are drawn, with a direction halfway to that of the dominant borrowers.

    Either may decide the VaR, whatever their sizes.
    """
    if not len(dominant):
        return tail_profile(book, correlation, lgd_variance)
    is_dominant = loans_of(book, dominant)
    rest = tail_profile(without(book, is_dominant), correlation, lgd_variance)
    large = tail_profile(without(book, ~is_dominant), correlation, lgd_variance)
    rest_total = max(rest.slopes.sum(), 1e-300)
    large_total = max(large.slopes.sum(), 1e-300)
    slopes = np.empty(len(correlation))
    for factor in range(len(slopes)):
        slopes[factor] = rest.slopes[factor] / rest_total + large.slopes[factor] / large_total
    return TailProfile(slopes, steepest_direction(correlation, slopes)[0], rest.idiosyncratic_variance)
