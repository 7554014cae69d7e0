"""The one approximation of the loss engine: in a very large book, small loans count at their conditional mean.

Borrowers are pooled from the smallest up, while their luck together blurs the bank's factor by
under 0.02 of its deviation. That lowers a 99.9% VaR by about 0.05%. Within any one segment or unit
the blur is held under 0.1, or about 1% of its stand-alone VaR.
"""

import numpy as np

from .._numerics.compiled import Bools, Floats, Ints, kernel
from .._numerics.frames import total
from .engine import LOAN
from .sweep import Records

_BANK_BLUR, _MEMBER_BLUR = 0.02, 0.1
_ALWAYS_DRAWN = 25  # largest loans of each segment, which scenarios may single out
_PD_BANDS, _LGD_BANDS = 8, 20  # for each factor of e in the odds; and from 0 to 1


@kernel
def _must_be_drawn(order: Ints, blur: Floats, member: Ints, allowed: Floats, drawn: Bools) -> None:
    spent = np.zeros(len(allowed))
    for loan in order:
        spent[member[loan]] += blur[loan]
        drawn[loan] |= spent[member[loan]] > allowed[member[loan]]


def drawn_loans(loans: Records, unit: Ints, borrower_blur: Floats, wanted: Bools) -> Bools:
    """The loans that stay single: the `wanted` ones, the large ones, and the rest of their borrowers'."""
    borrower, segment = loans["borrower"], loans["segment"].astype(np.int64)
    blur, drawn = np.append(borrower_blur, 0)[borrower], wanted.copy()
    order, weight = np.argsort(blur), loans["ead"] * loans["lgd"] * np.sqrt(loans["pd"] * (1 - loans["pd"]))
    for member, limit in ((0 * unit, _BANK_BLUR), (segment, _MEMBER_BLUR), (unit, _MEMBER_BLUR)):
        shares = np.bincount(member, weight) / (weight.sum() or 1)
        _must_be_drawn(order, blur, member, (limit * shares) ** 2, drawn)
    for each in np.bincount(segment).nonzero()[0]:
        ours = np.flatnonzero((segment == each) & (loans["pd"] < 1))
        drawn[
            ours[np.argpartition(-loans["ead"][ours], _ALWAYS_DRAWN)[:_ALWAYS_DRAWN]]
            if len(ours) > _ALWAYS_DRAWN
            else ours
        ] = True
    whole = np.zeros(len(borrower_blur) + 1, np.bool_)
    whole[borrower[drawn & (borrower >= 0)]] = True
    return np.asarray(whole[borrower])


def pooled(loans: Records, unit: Ints, drawn: Bools) -> tuple[Records, Ints]:
    """The drawn loans, then the others in narrow bands that keep their expected loss; and each one's unit."""
    rest, key = loans[~drawn], unit[~drawn]
    pd = rest["pd"].clip(1e-12, 1 - 1e-12)
    bands = (np.log(pd / (1 - pd)) + 30) * _PD_BANDS, np.ceil(rest["lgd"] * _LGD_BANDS), rest["pd"] == 1
    for part in (*bands, rest["segment"], rest["factor"], rest["guaranteed"]):
        key = key * (int(part.max(initial=0)) + 1) + part.astype(np.int64)
    keys, band = np.unique(key, return_inverse=True)
    example = np.empty(len(keys), np.int64)
    example[band] = np.arange(len(band))
    pools = np.array(rest[example], LOAN)
    weight = rest["ead"] * np.where(rest["lgd"] > 0, rest["lgd"], 1)
    for name in ("pd", "rho"):
        pools[name] = total(band, weight * rest[name], len(keys)) / total(band, weight, len(keys))
    pools["ead"], pools["borrower"] = total(band, rest["ead"], len(keys)), -1
    pools["lgd"] = total(band, rest["ead"] * rest["lgd"], len(keys)) / pools["ead"]
    single = loans[drawn]
    single["borrower"] = np.unique(single["borrower"], return_inverse=True)[1]
    return np.concatenate([single, pools], dtype=LOAN), np.concatenate([unit[drawn], unit[~drawn][example]])
