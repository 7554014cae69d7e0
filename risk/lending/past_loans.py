"""The moments of Medvedev's model, estimated from a lender's past loans."""

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.arguments import columns, numbers


def lending_moments(
    amount: ArrayLike, term_years: ArrayLike, repaid: ArrayLike, actual_term_years: ArrayLike = np.nan
) -> dict[str, float]:
    """Arguments of `Lending`, as plain means over past loans. `repaid` is 1 or 0.

    H = actual term / term comes from the repaid loans whose actual term is not NaN; with none,
    `mean_delay` and `mean_duration` are left out. Any other missing value raises ValueError.
    """
    amounts, terms, paid, actual_terms = columns(
        amount=numbers("amount", amount, 0),
        term_years=numbers("term_years", term_years, 1e-6),
        repaid=numbers("repaid", repaid, 0, 1),
        actual_term_years=np.asarray(actual_term_years, np.float64),
    )
    if not len(amounts):
        raise ValueError("amount must have at least one entry")
    samples = {
        "repayment_probability": paid,
        "mean_term_years": terms,
        "mean_square_term": terms**2,
        "mean_amount": amounts,
        "mean_square_amount": amounts**2,
    }
    durations = (actual_terms / terms)[(paid == 1) & ~np.isnan(actual_terms)]
    if len(durations):
        samples["mean_delay"] = (durations - 1).clip(0)
        samples["mean_duration"] = durations
    return {name: float(values.mean()) for name, values in samples.items()}
