"""The probability that credit losses close each bank within a year, with all banks on the same factors.

    capital left = tangible equity + spare reserves + income + other results − embedded losses − new losses

A bank whose capital left is under `closure_capital` of its assets is closed, with the probability
`closure_rate`. Income counts in full as far as it pays for the expected loss on performing loans.
New losses follow the segments' factors, of which a share is the bank's own. Other results are
logistic, and take in the luck of all but the largest borrowers. Only the common factors are drawn.
Everything else is integrated, so no probability is zero for lack of scenarios.

A run and fraud are further ways to fail, which `combine_failure_modes` adds.
"""

import math
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import ndtri

from .._numerics.compiled import Floats, Ints, in_parallel, kernel
from .._numerics.frames import floats, ints, starts, total
from .._numerics.normal import tabled_cdf
from ..losses.engine import engine_for, plan_for
from ..losses.factors import sample_shape
from ..losses.shocks import LOAN, NO_SHOCK, SHOCK, shocked
from .capital_buffer import assets_at_risk, capital_buffers
from .interface import SCENARIOS, ConditionalProbabilities, FailureInputs
from .rules import FailureRules

# A bank's own factor is integrated over so many points, a standard deviation apart, from the first.
_OWN_POINTS = 8
_FIRST_OWN_POINT = -4.5
_GOLDEN_SHARE = (math.sqrt(5) - 1) / 2  # by which each scenario's points are offset from the last one's
_LOGISTIC_SCALE = math.sqrt(3) / math.pi  # of a logistic distribution with a standard deviation of 1

col = pl.col


class _Cells(NamedTuple):
    """A cell's conditional PD is Φ(threshold − common loading · X − own loading · U)."""

    starts: Ints
    large: Ints  # how many of a bank's first cells are single borrowers, the largest first
    factor: Ints
    at_risk: Floats
    squares: Floats
    threshold: Floats
    common_loading: Floats
    own_loading: Floats


class _Factors(NamedTuple):
    common: Floats  # X, by (factor, scenario)
    own: Floats  # U, by (point, scenario)
    own_weights: Floats  # likewise


@kernel
def _probability_beyond(margin: float, variance: float) -> float:
    """The probability that a logistic loss of this variance is more than the margin."""
    return 1 / (1 + math.exp(min(margin / (_LOGISTIC_SCALE * math.sqrt(variance)), 80.0)))


@kernel
def _shortfall_probabilities(
    cells: _Cells,
    buffer: Floats,
    earnings_sd: Floats,
    factors: _Factors,
    first: int,
    stop: int,
    out: ConditionalProbabilities,
) -> None:
    """Each bank's probability, in each scenario, that its new losses are more than its buffer."""
    scenarios = factors.common.shape[1]
    buffer_left = np.empty(scenarios)
    variance = np.empty(scenarios)
    probability = np.empty(scenarios)
    mean_probability = np.empty(scenarios)
    for bank in range(first, stop):
        first_small = cells.starts[bank] + cells.large[bank]
        mean_probability[:] = 0
        for point in range(len(factors.own)):
            own = factors.own[point]
            buffer_left[:] = buffer[bank]
            variance[:] = earnings_sd[bank] ** 2
            probability[:] = 0
            # From the smallest cell up, so that what follows a large borrower's default is already summed.
            for cell in range(cells.starts[bank + 1] - 1, cells.starts[bank] - 1, -1):
                if cell == first_small - 1:
                    for at in range(scenarios):
                        probability[at] = _probability_beyond(buffer_left[at], variance[at])
                common = factors.common[cells.factor[cell]]
                threshold = cells.threshold[cell]
                common_loading = cells.common_loading[cell]
                own_loading = cells.own_loading[cell]
                at_risk = cells.at_risk[cell]
                squares = cells.squares[cell]
                for at in range(scenarios):
                    pd = tabled_cdf(threshold - common_loading * common[at] - own_loading * own[at])
                    if cell < first_small:
                        if_it_defaults = _probability_beyond(buffer_left[at] - at_risk, variance[at])
                        probability[at] += pd * (if_it_defaults - probability[at])
                    buffer_left[at] -= at_risk * pd
                    variance[at] += squares * pd * (1 - pd)
            for at in range(scenarios):
                short = (
                    probability[at]
                    if cells.large[bank]
                    else _probability_beyond(buffer_left[at], variance[at])
                )
                mean_probability[at] += factors.own_weights[point, at] * short
        for at in range(scenarios):
            out[bank, at] = mean_probability[at]


def _common_factors(
    cells: pl.DataFrame, factor: Ints, correlation: Floats, seed: int, scenarios: int
) -> tuple[Floats, Floats]:
    """The factors by (factor, scenario), aimed at the whole system's losses, and each scenario's weight."""
    segment_count = len(correlation)
    system = np.zeros(len(cells) + segment_count, LOAN)
    system["factor"] = np.append(factor, np.arange(segment_count))  # so that every segment is drawn
    system["lgd"] = 1
    system["borrower"] = -1
    system["ead"][: len(cells)] = floats(cells, "at_risk")
    system["pd"][: len(cells)] = floats(cells, "pd").clip(0, 1)
    system["rho"][: len(cells)] = floats(cells, "rho")
    no_shocks = np.array([NO_SHOCK] * segment_count, SHOCK)
    book = shocked(system, no_shocks, np.zeros(len(system), np.bool_), 1.0)[0]
    sample = plan_for(engine_for(scenarios, segment_count, seed, None), book, correlation)
    return sample.factors, sample.weights


def _with_own_factor(common: Floats) -> _Factors:
    offsets = np.arange(common.shape[1]) * _GOLDEN_SHARE % 1
    own = _FIRST_OWN_POINT + np.arange(_OWN_POINTS)[:, None] + offsets
    density = np.exp(-(own**2) / 2)
    return _Factors(common, own, density / density.sum(axis=0))


def combine_failure_modes(
    credit: ConditionalProbabilities, run_probability: Floats, fraud_probability: float
) -> ConditionalProbabilities:
    """The probability of failing in any way, by (bank, scenario), with the three taken as independent.

    P = 1 − (1 − credit) · (1 − run) · (1 − fraud). Fraud leaves no trace in filings, so its probability
    is the same constant for every bank.
    """
    other = (run_probability + fraud_probability * (1 - run_probability)).astype(np.float32)[:, None]
    return np.asarray(credit * (1 - other) + other, np.float32)


class CreditLosses:
    """A period's banks and loans under one draw of the factors, whose probabilities are the `weights`."""

    def __init__(self, inputs: FailureInputs, scenarios: int = SCENARIOS) -> None:
        banks, cells, segments, correlation, seed, *_ = inputs
        self.banks = banks
        cells = cells.join(banks.select("bank_id").with_row_index("bank"), on="bank_id")
        self._cells = cells.sort("bank", ~col("large"), -col("at_risk"), "segment", "pd")
        self._bank = ints(self._cells, "bank")
        self._factor = ints(self._cells, col("segment").cast(pl.Enum(segments)).to_physical())
        common, self.weights = _common_factors(self._cells, self._factor, correlation, seed, scenarios)
        self._factors = _with_own_factor(common)

    def capital_buffers(self, rules: FailureRules) -> pl.DataFrame:
        """Each bank's capital buffer and its five terms, as amounts."""
        arrears_at_risk = total(self._bank, floats(self._cells, "arrears_at_risk"), len(self.banks))
        return capital_buffers(self.banks, pl.Series(arrears_at_risk), rules)

    def _cell_arrays(self, rules: FailureRules) -> _Cells:
        cells = self._cells
        rho = floats(cells, "rho") * rules.correlation_scale
        loading = np.sqrt(rho / (1 - rho))
        return _Cells(
            starts=starts(self._bank, len(self.banks)),
            large=total(self._bank, floats(cells, "large"), len(self.banks)).astype(np.int64),
            factor=self._factor,
            at_risk=floats(cells, "at_risk"),
            squares=floats(cells, "squares"),
            threshold=ndtri(floats(cells, "pd").clip(0, 1)) / np.sqrt(1 - rho),
            common_loading=loading * math.sqrt(1 - rules.own_share),
            own_loading=loading * math.sqrt(rules.own_share),
        )

    def _closure_probabilities(
        self, rules: FailureRules, factors: _Factors, more_equity: Floats | float
    ) -> ConditionalProbabilities:
        cells = self._cell_arrays(rules)
        buffer = floats(self.capital_buffers(rules), "cushion") + more_equity
        earnings_sd = rules.earnings_volatility * floats(self.banks, assets_at_risk(rules))
        probabilities = np.empty((len(self.banks), factors.common.shape[1]), np.float32)

        def work(first: int, stop: int) -> None:
            _shortfall_probabilities(cells, buffer, earnings_sd, factors, first, stop, probabilities)

        in_parallel(work, len(self.banks))
        probabilities *= np.float32(rules.closure_rate)
        return probabilities

    def conditional(self, rules: FailureRules) -> ConditionalProbabilities:
        """The probability of being closed for losses on loans within a year, by (bank, scenario).

        P = closure rate · P(new losses − other results > buffer)
        """
        return self._closure_probabilities(rules, self._factors, 0.0)

    def probabilities_with_equity(self, rules: FailureRules, more_equity: Floats) -> Floats:
        """Each bank's probability of closure for credit losses, were it given `more_equity`.

        It is approximate, for speed: only the first replicate of the scenarios is used.
        """
        length = sample_shape(len(self.weights))[1]
        factors = _Factors(*(np.ascontiguousarray(each[:, :length]) for each in self._factors))
        weights = self.weights[:length] / self.weights[:length].sum()
        return np.asarray(
            np.einsum("bs,s->b", self._closure_probabilities(rules, factors, more_equity), weights)
        )

    def unconditional(self, conditional: ConditionalProbabilities) -> Floats:
        """Each bank's probability over all scenarios: the weighted mean of its conditional ones."""
        return np.asarray(np.minimum(np.einsum("bs,s->b", conditional, self.weights), 1))
