"""The loss model of a period: its engines, its unshocked state, and the limits on its work."""

from dataclasses import dataclass

from .._numerics.compiled import Floats
from ..hazard.curve import Curve
from ..losses.beta_lgd import BetaLgd
from ..losses.engine import Engine, engine_for
from ..losses.sweep import Records
from .stress import Variant

# In a small book the factor explains little, and scenarios cost little, so it gets more of them.
SMALL_BOOK = 500  # loans
_SMALL_BOOK_MULTIPLE = 8
_MOST_SMALL_BOOK_SCENARIOS = 1 << 17


@dataclass(frozen=True)
class SimulationRules:
    """The settings of the same names under `[simulation]`."""

    scenarios: int
    horizon_quarters: int
    lgd: str  # "fixed" or "beta"
    lgd_concentration: float
    lgd_correlation: float
    exact_up_to: int
    max_units: int


@dataclass(frozen=True, eq=False)
class LossModel:
    """What the assessments of all banks in a period share."""

    engine: Engine
    small_book_engine: Engine
    segments: list[str]
    baseline: Variant
    horizon_years: float
    stress_confidence: float
    short_rate: float  # continuous, for one year
    exact_up_to: int
    max_units: int

    def engine_of(self, loans: Records) -> Engine:
        """The engine for one bank's loans. A book of pools alone is never small."""
        is_small = len(loans) <= SMALL_BOOK and (loans["borrower"] >= 0).any()
        return self.small_book_engine if is_small else self.engine


def build_loss_model(
    rules: SimulationRules,
    *,
    segments: list[str],
    correlation: Floats,
    curve: Curve,
    stress_confidence: float,
    seed: int,
) -> LossModel:
    """The model with one factor for each of `segments`, and this `correlation` between them."""
    beta = BetaLgd(rules.lgd_concentration, rules.lgd_correlation) if rules.lgd == "beta" else None
    more_scenarios = min(_SMALL_BOOK_MULTIPLE * rules.scenarios, _MOST_SMALL_BOOK_SCENARIOS)
    return LossModel(
        engine=engine_for(rules.scenarios, len(segments), seed, beta),
        small_book_engine=engine_for(max(rules.scenarios, more_scenarios), len(segments), seed, beta),
        segments=segments,
        baseline=Variant.baseline(correlation),
        horizon_years=rules.horizon_quarters / 4,
        stress_confidence=stress_confidence,
        short_rate=float(curve.zero_rate(1)),
        exact_up_to=rules.exact_up_to,
        max_units=rules.max_units,
    )
