"""The one approximation of the loss engine: in a very large book, small loans count at their conditional mean.

Borrowers are pooled from the smallest up, while their idiosyncratic deviation together is under
0.02 of that of the bank's factor. That lowers a 99.9% VaR by about 0.05%. Within any one segment or
unit it is held under 0.1, or about 1% of its stand-alone VaR.
"""

import numpy as np

from .._numerics.compiled import Bools, Floats, Ints, kernel
from .._numerics.frames import total
from .shocks import LOAN
from .sweep import Records

_MOST_BANK_SD = 0.02
_MOST_MEMBER_SD = 0.1
_ALWAYS_DRAWN = 25  # largest loans of each segment, which scenarios may single out
_PD_BANDS = 8  # for each factor of e in the odds
_LGD_BANDS = 20  # from 0 to 1


@kernel
def _must_be_drawn(order: Ints, variance: Floats, member: Ints, allowed: Floats, drawn: Bools) -> None:
    spent = np.zeros(len(allowed))
    for loan in order:
        spent[member[loan]] += variance[loan]
        drawn[loan] |= spent[member[loan]] > allowed[member[loan]]


def drawn_loans(loans: Records, unit: Ints, idiosyncratic_variance: Floats, wanted: Bools) -> Bools:
    """The loans that stay single: the `wanted` ones, the large ones, and the rest of their borrowers'."""
    borrower = loans["borrower"]
    segment = loans["segment"].astype(np.int64)
    variance = np.append(idiosyncratic_variance, 0)[borrower]
    drawn = wanted.copy()
    order = np.argsort(variance)
    weight = loans["ead"] * loans["lgd"] * np.sqrt(loans["pd"] * (1 - loans["pd"]))
    for member, limit in ((0 * unit, _MOST_BANK_SD), (segment, _MOST_MEMBER_SD), (unit, _MOST_MEMBER_SD)):
        shares = np.bincount(member, weight) / (weight.sum() or 1)
        _must_be_drawn(order, variance, member, (limit * shares) ** 2, drawn)
    for each in np.bincount(segment).nonzero()[0]:
        performing = np.flatnonzero((segment == each) & (loans["pd"] < 1))
        if len(performing) > _ALWAYS_DRAWN:
            at_risk = loans["ead"][performing] * loans["lgd"][performing]
            performing = performing[np.argpartition(-at_risk, _ALWAYS_DRAWN)[:_ALWAYS_DRAWN]]
        drawn[performing] = True
    borrower_is_drawn = np.zeros(len(idiosyncratic_variance) + 1, np.bool_)
    borrower_is_drawn[borrower[drawn & (borrower >= 0)]] = True
    return np.asarray(borrower_is_drawn[borrower])


def pooled(loans: Records, unit: Ints, drawn: Bools) -> tuple[Records, Ints]:
    """The drawn loans, then the others in narrow bands that keep their expected loss; and each one's unit."""
    rest = loans[~drawn]
    key = unit[~drawn]
    pd = rest["pd"].clip(1e-12, 1 - 1e-12)
    pd_band = (np.log(pd / (1 - pd)) + 30) * _PD_BANDS
    lgd_band = np.ceil(rest["lgd"] * _LGD_BANDS)
    for part in (pd_band, lgd_band, rest["pd"] == 1, rest["segment"], rest["factor"], rest["guaranteed"]):
        key = key * (int(part.max(initial=0)) + 1) + part.astype(np.int64)
    keys, band = np.unique(key, return_inverse=True)
    example = np.empty(len(keys), np.int64)
    example[band] = np.arange(len(band))
    pools = np.array(rest[example], LOAN)
    weight = rest["ead"] * np.where(rest["lgd"] > 0, rest["lgd"], 1)
    for name in ("pd", "arrears_pd", "rho"):
        pools[name] = total(band, weight * rest[name], len(keys)) / total(band, weight, len(keys))
    pools["borrower"] = -1
    pools["ead"] = total(band, rest["ead"], len(keys))
    pools["lgd"] = total(band, rest["ead"] * rest["lgd"], len(keys)) / pools["ead"]
    single = loans[drawn]
    single["borrower"] = np.unique(single["borrower"], return_inverse=True)[1]
    return np.concatenate([single, pools], dtype=LOAN), np.concatenate([unit[drawn], unit[~drawn][example]])
