"""Bringing a bank's loans up to a stated loss rate: that of a scenario, or that of the long run.

    the bank's rate = stated rate + max(its own rate today − the system's today, 0)

So every bank loses at least the stated rate, and one that is worse than the system stays so much worse.
What is missing is added evenly to the loans, since multiplying a calm year's PDs would multiply their noise.

Arrears are embedded losses, not a yearly flow. The share of a loan that they will take into default stands
outside all three rates, as a loan in default does, and is lost once. So the 90th day makes no step.
"""

import numpy as np
import polars as pl

from .._numerics.compiled import Floats, Ints, kernel
from .._numerics.frames import floats, sum_by, total
from .._numerics.ratio import ratio
from .sweep import Records

_MOST_ADDED = 0.99  # of the loans that would have survived: a PD of 1 would stand for a loan in default

col = pl.col


def system_loss_rates(segment_risk: pl.DataFrame, segments: list[str]) -> Floats:
    """Each segment's yearly loss beside arrears, over its performing balance, in all banks. NaN where there is none."""
    sums = sum_by(
        segment_risk.sort("bank_id", "segment"),
        ["segment"],
        loss=col("performing_loss") - col("arrears_loss").fill_null(0),
        balance=col("balance") - col("defaulted_balance"),
    )
    in_order = pl.DataFrame({"segment": segments}).join(sums, on="segment", how="left", maintain_order="left")
    return floats(in_order, ratio(col("loss"), col("balance")))


def excess_loss_rates(loans: Records, balance: Floats, group: Ints, system_rates: Floats) -> Floats:
    """How far each group's loss rate on `balance` lies above its entry in `system_rates`; 0 where either is unknown."""
    balances = total(group, balance * (1 - loans["arrears_pd"]), len(system_rates))
    losses = total(group, balance * (loans["pd"] - loans["arrears_pd"]) * loans["lgd"], len(system_rates))
    own = np.divide(losses, balances, out=np.zeros_like(losses), where=balances > 0)
    return np.asarray(np.fmax(own - system_rates, 0))


@kernel
def raised_pds(
    balance: Floats, pd: Floats, arrears_pd: Floats, lgd: Floats, group: Ints, targets: Floats
) -> Floats:
    """PD + a · (1 − PD), with the least a of zero or more at which each group loses its target share of `balance`.

    A loan with no balance keeps its PD. No loan loses more than its LGD, so a group may stay under its target.
    """
    missing = np.zeros(len(targets))
    room = np.zeros(len(targets))
    for at, each in enumerate(group):
        wanted = (1 - arrears_pd[at]) * targets[each] + arrears_pd[at] * lgd[at]
        missing[each] += balance[at] * (wanted - pd[at] * lgd[at])
        room[each] += balance[at] * (1 - pd[at]) * lgd[at]
    raised = pd.copy()
    for at, each in enumerate(group):
        if balance[at] > 0 and missing[each] > 0 and room[each] > 0:
            raised[at] += min(missing[each] / room[each], _MOST_ADDED) * (1 - pd[at])
    return raised
