"""The chance that each bank fails within a year, with all banks on the same factors.

    capital left = tangible equity + spare reserves + income + other results − losses in hand − new losses

A bank whose capital left is under `closure_capital` of its assets is closed, with the chance
`closure_rate`. Income counts in full as far as it pays for the expected loss on performing loans.
New losses follow the segments' factors, of which a share is the bank's own. Other results are
logistic, and take in the luck of all but the largest borrowers. Only the common factors are drawn.
Everything else is integrated, so no probability is zero for lack of scenarios.

Runs on deposits and fraud do not show in loan reports: every bank has the same small chance of them.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import ndtri

from .._numerics.compiled import Floats, Ints, in_parallel, kernel
from .._numerics.frames import floats, ints, starts, total
from .._numerics.normal import tabled_cdf
from ..capital.stress import Variant
from ..losses.books import Books
from ..losses.engine import LOAN, engine_for, plan_for, shocked

SCENARIOS = 2048
_LARGE_BORROWERS, _LARGE_SHARE = 8, 0.002  # of the bank's loans
_PD_BANDS = 1  # for each factor of e
_OWN_NODES, _OWN_FIRST = 8, -4.5  # a standard deviation apart
_LOGISTIC_SCALE = math.sqrt(3) / math.pi

Chances = NDArray[np.float32]

col = pl.col


def failure_cells(books: Books, segments: list[str], performing: Floats, arrears: Floats) -> pl.DataFrame:
    """Performing loans summed into cells: each large borrower alone, and the rest by factor and band of PD.

    `squares` is the sum of the borrowers' squared amounts at risk. `arrears` is each loan's late balance.
    """
    loans, bank = books.loans, np.repeat(np.arange(len(books)), np.diff(books.starts))
    at_risk, single = loans["ead"] * loans["lgd"] * performing, loans["borrower"] >= 0
    owner = np.where(single, loans["borrower"] + books.starts[bank], np.arange(len(loans)))
    owed = total(owner, at_risk, len(loans))
    sizeable = np.flatnonzero(single & (owed > _LARGE_SHARE * total(bank, loans["ead"], len(books))[bank]))
    sizeable = sizeable[np.lexsort((-owed[sizeable], bank[sizeable]))]
    place, within = (
        np.zeros(len(loans), np.int64),
        np.arange(len(sizeable)) - np.searchsorted(bank[sizeable], bank[sizeable]),
    )
    place[sizeable] = np.where(within < _LARGE_BORROWERS, within + 1, 0)
    band = (-np.log(loans["pd"].clip(1e-9, 1)) * _PD_BANDS).astype(np.int64)
    kinds = _LARGE_BORROWERS + 32 * _PD_BANDS * len(segments)
    key = bank * kinds + np.where(
        place[owner] > 0, place[owner] - 1, _LARGE_BORROWERS + band * len(segments) + loans["factor"]
    )
    size = len(books) * kinds
    terms = {
        "pd": loans["pd"],
        "rho": loans["rho"],
        "squares": owed[owner] * single,
        "arrears_at_risk": arrears / loans["ead"],
    }
    weight, factor = total(key, at_risk, size), np.zeros(size, np.int64)
    factor[key], used = loans["factor"], np.flatnonzero(weight)
    cells = pl.DataFrame({name: total(key, at_risk * term, size)[used] for name, term in terms.items()})
    return cells.with_columns(
        bank_id=books.bank_ids.gather(used // kinds),
        segment=pl.Series(segments).gather(factor[used]),
        at_risk=weight[used],
        large=used % kinds < _LARGE_BORROWERS,
    ).with_columns(col("pd", "rho") / col("at_risk"))


class _Cells(NamedTuple):
    starts: Ints
    large: Ints  # how many of a bank's first cells are single borrowers, the largest first
    factor: Ints
    at_risk: Floats
    squares: Floats
    base: Floats
    common: Floats
    own: Floats


@kernel
def _beyond(margin: float, variance: float) -> float:
    """The chance that a logistic loss of this variance is more than the margin."""
    return 1 / (1 + math.exp(min(margin / (_LOGISTIC_SCALE * math.sqrt(variance)), 80.0)))


@kernel
def _conditional(
    cells: _Cells,
    margin: Floats,
    noise: Floats,
    factors: Floats,
    own: Floats,
    weights: Floats,
    first: int,
    stop: int,
    out: Chances,
) -> None:
    """Each bank's chance of falling short in each year. `own` and `weights` integrate its own factor."""
    years = factors.shape[1]
    left, variance, chance, mean = np.empty(years), np.empty(years), np.empty(years), np.empty(years)
    for bank in range(first, stop):
        mean[:] = 0
        for node in range(len(own)):
            left[:], variance[:] = margin[bank], noise[bank] ** 2
            chance[:] = 0
            small = cells.starts[bank] + cells.large[bank]
            # From the smallest cell up, so that what follows a large borrower's default is already summed.
            for cell in range(cells.starts[bank + 1] - 1, cells.starts[bank] - 1, -1):
                if cell == small - 1:
                    for year in range(years):
                        chance[year] = _beyond(left[year], variance[year])
                x, u = factors[cells.factor[cell]], own[node]
                base, common, alone = cells.base[cell], cells.common[cell], cells.own[cell]
                at_risk, squares = cells.at_risk[cell], cells.squares[cell]
                for year in range(years):
                    pd = tabled_cdf(base - common * x[year] - alone * u[year])
                    if cell < small:
                        chance[year] += pd * (_beyond(left[year] - at_risk, variance[year]) - chance[year])
                    left[year] -= at_risk * pd
                    variance[year] += squares * pd * (1 - pd)
            for year in range(years):
                short = chance[year] if cells.large[bank] else _beyond(left[year], variance[year])
                mean[year] += weights[node, year] * short
        for year in range(years):
            out[bank, year] = mean[year]


class FailureModel:
    """A period's banks and cells, on which probabilities can be had for any settings.

    `banks` are rows of `bank_rankings`; `cells` are those of `failure_cells`.
    """

    def __init__(
        self,
        banks: pl.DataFrame,
        cells: pl.DataFrame,
        segments: list[str],
        correlation: Floats,
        seed: int,
        scenarios: int = SCENARIOS,
    ) -> None:
        self.banks = banks
        cells = cells.join(banks.select("bank_id").with_row_index("bank"), on="bank_id")
        self._cells = cells = cells.sort("bank", ~col("large"), -col("at_risk"), "segment", "pd")
        self._bank, self._factor = (
            ints(cells, "bank"),
            ints(cells, col("segment").cast(pl.Enum(segments)).to_physical()),
        )
        # The years are aimed at the losses of the whole system, with every segment drawn.
        system = np.zeros(len(cells) + len(segments), LOAN)
        system["factor"], system["lgd"], system["borrower"] = (
            np.append(self._factor, np.arange(len(segments))),
            1,
            -1,
        )
        for name, source in (("ead", "at_risk"), ("pd", "pd"), ("rho", "rho")):
            system[name][: len(cells)] = floats(cells, source)
        system["pd"] = system["pd"].clip(0, 1)
        book = shocked(system, Variant.calm(correlation).shocks, np.zeros(len(system), np.bool_), 1.0)[0]
        self._factors, self.weights, *_ = plan_for(
            engine_for(scenarios, len(segments), seed, None), book, correlation
        )
        offsets = np.arange(len(self.weights)) * (math.sqrt(5) - 1) / 2 % 1
        self._own = _OWN_FIRST + np.arange(_OWN_NODES)[:, None] + offsets
        self._own_weights = np.exp(-(self._own**2) / 2) / np.exp(-(self._own**2) / 2).sum(axis=0)

    def cushions(self, rules: Mapping[str, float]) -> pl.DataFrame:
        """Each bank's `cushion`, the new losses that would bring it to the closure point, and its terms."""
        income = col("pre_provision_income").fill_null(0)
        absorbed = income.clip(0, (col("expected_loss") - col("defaulted_loss")).clip(0))
        late = pl.Series(total(self._bank, floats(self._cells, "arrears_at_risk"), len(self.banks)))
        terms = self.banks.select(
            tangible_equity=col("ranking_equity") - col("intangibles").fill_null(0),
            spare_reserves=col("reserves").fill_null(0) * (1 - rules["reserves_kept"]),
            counted_income=absorbed + (income - absorbed) * rules["earnings_share"],
            losses_in_hand=col("defaulted_loss") * rules["workout_share"]
            + col("foreclosed").fill_null(0) * rules["foreclosed_loss"]
            + late * rules["arrears_default_rate"],
            closure_point=assumed_assets(rules["loans_to_assets"]) * rules["closure_capital"],
        )
        held = col("tangible_equity") + col("spare_reserves") + col("counted_income")
        return terms.with_columns(cushion=held - col("losses_in_hand") - col("closure_point"))

    def conditional(self, rules: Mapping[str, float]) -> Chances:
        """The chance of failure by (bank, year), under the settings of `[failure]`."""
        cells, count = self._cells, len(self.banks)
        assets = floats(self.banks, assumed_assets(rules["loans_to_assets"]))
        margin = floats(self.cushions(rules), "cushion")
        rho = floats(cells, "rho") * rules["correlation_scale"]
        tilt = np.sqrt(rho / (1 - rho))
        arrays = _Cells(
            starts(self._bank, count),
            total(self._bank, floats(cells, "large"), count).astype(np.int64),
            self._factor,
            floats(cells, "at_risk"),
            floats(cells, "squares"),
            ndtri(floats(cells, "pd").clip(0, 1)) / np.sqrt(1 - rho),
            tilt * math.sqrt(1 - rules["own_share"]),
            tilt * math.sqrt(rules["own_share"]),
        )
        noise, chances = (
            rules["earnings_volatility"] * assets,
            np.empty((count, len(self.weights)), np.float32),
        )
        in_parallel(
            lambda a, b: _conditional(
                arrays, margin, noise, self._factors, self._own, self._own_weights, a, b, chances
            ),
            count,
        )
        chances *= np.float32(rules["closure_rate"] * (1 - rules["sudden_failure_rate"]))
        chances += np.float32(rules["sudden_failure_rate"])
        return chances

    def probabilities(self, chances: Chances) -> Floats:
        return np.asarray(np.minimum(np.einsum("by,y->b", chances, self.weights), 1))


def assumed_assets(loans_to_assets: float) -> pl.Expr:
    """Total assets as filed, else as the loans suggest."""
    return (
        pl.when(col("total_assets") > 0).then("total_assets").otherwise(col("total_loans") / loans_to_assets)
    )
