"""One-year PDs by state of arrears, from the transitions that loans made.

The counts of each period are added to the earlier ones, which halve every `half_life_months`. They
give a Markov chain in which default and repayment absorb, and its power of a year gives the PDs.
Each row of the matrix is shrunk towards a prior by credibility (Bühlmann):

    row = (counts + k · prior row) / (n + k)        k = K / the row's rate of default

So the prior is worth K defaults. The system's prior is the assumed PD, and a bank's is the system,
without any other bank whose loans go bad several times as fast as the median bank's.
Filings a month apart and a quarter apart make separate chains, whose PDs are averaged by the time
that they cover. A loan's next step is taken to depend on its state alone, and not on its age.
"""

import math
from typing import NamedTuple

import numpy as np
import polars as pl

from .._numerics.compiled import Floats
from .._numerics.frames import grouped, ints, sum_by
from .outcomes import DESTINATIONS
from .states import PERFORMING, STATE, RegistryRules

_COUNTS = [f"to_{name}" for name in DESTINATIONS]
_STATES = len(PERFORMING)
_DEFAULT = DESTINATIONS.index("default")
_FORGOTTEN = 0.01  # loans, under which a row of counts is dropped
_NEARLY_CERTAIN = 0.999
_OUTLYING_MULTIPLE = 4.0
_LEAST_EXPECTED = 5.0  # loans that go bad, for a bank to count towards the median
_LEAST_BANKS = 3

col = pl.col


class Assumption(NamedTuple):
    """What a segment is taken to be with no history."""

    pd: Floats  # by performing state
    least_pd: float


def with_earlier_counts(
    counts: pl.DataFrame, earlier: pl.DataFrame, months_ago: float, rules: RegistryRules
) -> pl.DataFrame:
    """The period's counts plus those carried from so many months ago, decayed."""
    decayed = earlier.with_columns(col(_COUNTS) * 0.5 ** (months_ago / rules.half_life_months))
    both = pl.concat(each.select(counts.columns).cast({"state": pl.String}) for each in (decayed, counts))
    sums = sum_by(
        both, ["bank_id", "segment", "step_months", "state"], **{name: col(name) for name in _COUNTS}
    )
    return sums.filter(pl.sum_horizontal(_COUNTS) >= _FORGOTTEN)


def outlying_banks(counts: pl.DataFrame) -> pl.Series:
    """The banks whose current loans go 30 days late over four times as fast as the median bank's, beyond chance.

    Each bank's count is set against what the system's rates would give its segments.
    """
    rates = ["segment", "step_months"]
    current = counts.filter(state="current").with_columns(
        bad=col("to_late_30_59") + col("to_late_60_89") + col("to_default"), loans=pl.sum_horizontal(_COUNTS)
    )
    system = sum_by(current, rates, system_bad=col("bad"), system_loans=col("loans"))
    current = current.join(system, on=rates, maintain_order="left")
    banks = sum_by(
        current, ["bank_id"], bad=col("bad"), expected=col("loans") * col("system_bad") / col("system_loans")
    )
    multiples = (col("bad") / col("expected")).filter(col("expected") >= _LEAST_EXPECTED)
    most = _OUTLYING_MULTIPLE * multiples.median() * col("expected")
    return banks.filter(
        multiples.len() >= _LEAST_BANKS, multiples.median() > 0, col("bad") > most + 3 * most.sqrt()
    )["bank_id"]


def yearly_pds(matrix: Floats, step_months: float) -> Floats:
    """The probability of default within a year from each state, of matrices by (..., state, destination).

    Where a year is no whole number of steps, the last step counts in proportion.
    """
    steps = 12 / step_months
    within = np.zeros(matrix.shape[:-1])
    for step in range(math.ceil(steps)):
        further = matrix[..., _DEFAULT] + (matrix[..., :_STATES] * within[..., None, :]).sum(axis=-1)
        within += min(steps - step, 1) * (further - within)
    return within


def matrix_of(pd: Floats, step_months: float) -> Floats:
    """The simplest chain that has about these PDs: a late loan defaults in its next step, or is current again."""
    from_current = 1 - (1 - pd[0]) ** (step_months / 12)
    from_arrears = ((pd - pd[0]) / (1 - pd[0])).clip(0)
    matrix = np.zeros((_STATES, len(DESTINATIONS)))
    matrix[:, _DEFAULT] = from_arrears + (1 - from_arrears) * from_current
    matrix[:, 0] = 1 - matrix[:, _DEFAULT]
    return matrix


def _shrunk(
    counts: Floats, prior: Floats, pd: Floats, step_months: float, credibility: float
) -> tuple[Floats, Floats]:
    """The matrix, and the weight of the counts in each row. A current loan's rate of default is that of one step."""
    rate = pd * np.array([step_months / 12, *[1] * (_STATES - 1)])
    prior_loans = credibility / rate
    loans = counts.sum(axis=-1)
    matrix = (counts + prior_loans[:, None] * prior) / (loans + prior_loans)[..., None]
    return matrix, loans / (loans + prior_loans)


def _bounded(pd: Floats, least_pd: float) -> Floats:
    """No PD is under the segment's floor, and no late loan is safer than a current one."""
    return np.maximum(pd, pd[..., :1]).clip(least_pd, _NEARLY_CERTAIN)


def _system_pds(
    counts: Floats, step_months: float, assumed: Assumption, credibility: float
) -> tuple[Floats, Floats]:
    """The PDs of one step's counts, and their weight. Many defaults are believed, however few were assumed."""
    prior = matrix_of(assumed.pd, step_months)
    unshrunk = (counts + prior) / (counts.sum(axis=-1, keepdims=True) + 1)
    higher = np.maximum(yearly_pds(unshrunk, step_months), assumed.pd)
    matrix, weight = _shrunk(counts, prior, higher, step_months, credibility)
    return yearly_pds(matrix, step_months), weight


def _mean_over_steps(values: Floats, months: Floats) -> Floats:
    """Values by (step, ..., state), weighted by the loan-months of each (step, ...)."""
    return np.asarray((values * months[..., None]).sum(axis=0) / months.sum(axis=0)[..., None])


def _shrunk_hazards(
    rows: pl.DataFrame, banks: pl.Series, assumed: Assumption, rules: RegistryRules
) -> pl.DataFrame:
    """The PDs by state of each of `banks`, in the system of these counts. A bank with none has the system's."""
    all_banks = pl.concat([rows["bank_id"], banks]).unique().sort()
    step_rows, step_index = grouped(rows, ["step_months"])
    steps = step_rows["step_months"].to_numpy()
    counts = np.zeros((len(steps), len(all_banks), _STATES, len(DESTINATIONS)))
    state_index = ints(rows, col("state").cast(STATE).to_physical())
    counts[step_index, all_banks.search_sorted(rows["bank_id"]).to_numpy(), state_index] = rows[
        _COUNTS
    ].to_numpy()
    assumed = Assumption(_bounded(assumed.pd, assumed.least_pd), assumed.least_pd)

    system_counts = counts.sum(axis=1)
    system_months = system_counts.sum(axis=(1, 2)) * steps
    by_step = [
        _system_pds(each, step, assumed, rules.system_credibility)
        for each, step in zip(system_counts, steps, strict=True)
    ]
    system_pd, system_weight = (
        _mean_over_steps(np.array(each), system_months) for each in zip(*by_step, strict=True)
    )
    for at in reversed(range(1, _STATES - 1)):  # what is assumed of a state is no worse than the next state
        system_pd[at] -= (1 - system_weight[at]) * max(system_pd[at] - system_pd[at + 1], 0)
    system_pd = _bounded(system_pd, assumed.least_pd)

    pds, weights, step_pds = np.zeros((3, *counts.shape[:-1]))
    for at, step in enumerate(steps):
        # A step that few banks file at leans on the PDs of all steps.
        others = matrix_of(system_pd, step)
        system_matrix, _ = _shrunk(system_counts[at], others, system_pd, step, rules.bank_credibility)
        matrix, weights[at] = _shrunk(counts[at], system_matrix, system_pd, step, rules.bank_credibility)
        pds[at] = yearly_pds(matrix, step)
        step_pds[at] = matrix[..., _DEFAULT]
    months = counts.sum(axis=(2, 3)) * steps[:, None]
    months[:, months.sum(axis=0) == 0] = system_months[:, None]
    usual = months.argmax(axis=0)
    pd = _bounded(_mean_over_steps(pds, months), assumed.least_pd)

    by_bank_and_state = {
        "pd": pd,
        "system_pd": system_pd,
        "assumed_pd": assumed.pd,
        "observations": counts.sum(axis=(0, 3)),
        "own_weight": _mean_over_steps(weights, months),
        "system_weight": system_weight,
        "step_months": steps[usual][:, None],
        "step_pd": np.minimum(step_pds[usual, np.arange(len(all_banks))], pd),
    }
    keys = all_banks.to_frame().join(
        pl.DataFrame({"state": PERFORMING}), how="cross", maintain_order="left_right"
    )
    hazards = keys.with_columns(
        pl.Series(name, np.broadcast_to(each, pd.shape).ravel()) for name, each in by_bank_and_state.items()
    )
    return hazards.filter(col("bank_id").is_in(banks.implode()))


def segment_hazards(
    rows: pl.DataFrame, banks: pl.Series, outlying: pl.Series, assumed: Assumption, rules: RegistryRules
) -> pl.DataFrame:
    """The PDs by state of each of `banks`, from one segment's counts. Those of `outlying` banks weigh on no other."""
    is_outlying = col("bank_id").is_in(outlying.implode())
    ordinary = rows.filter(~is_outlying)
    hazards = _shrunk_hazards(rows, banks, assumed, rules)
    if len(ordinary) == len(rows):
        return hazards
    others = [_shrunk_hazards(ordinary, banks, assumed, rules).filter(~is_outlying)] if len(ordinary) else []
    return pl.concat([hazards.filter(is_outlying), *others])
