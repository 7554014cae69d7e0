"""The loss model of a period: its engines, its unshocked state, and the limits on its work."""

from dataclasses import dataclass

from .._numerics.compiled import Floats
from ..hazard.curve import Curve
from ..losses.beta_lgd import BetaLgd
from ..losses.dominant import MOST_DOMINANT, dominant_borrowers
from ..losses.engine import Engine, engine_for
from ..losses.sweep import Records
from .stress import Variant

# In a small book the factor explains little, and scenarios cost little, so it gets more of them.
SMALL_BOOK = 500  # loans
_SMALL_BOOK_MULTIPLE = 8
_MOST_SMALL_BOOK_SCENARIOS = 1 << 17
# With several dominant borrowers each scenario has many branches, and fewer scenarios do as well.
_SEVERAL_DOMINANT = 3
_LUMPY_BOOK_MULTIPLE = 2


@dataclass(frozen=True)
class SimulationRules:
    """The settings of the same names under `[simulation]`."""

    scenarios: int
    horizon_quarters: int
    copula: str  # "gaussian" or "student_t"
    degrees_of_freedom: float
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
    lumpy_book_engine: Engine  # for a small book with several dominant borrowers
    segments: list[str]
    baseline: Variant
    horizon_years: float
    stress_confidence: float
    short_rate: float  # continuous, for one year
    exact_up_to: int
    max_units: int

    def engine_of(self, book: Records) -> Engine:
        """The engine for one bank's `RISK` records in the baseline. A book of pools alone is never small."""
        if len(book) > SMALL_BOOK or (book["borrower"] < 0).all():
            return self.engine
        is_lumpy = len(dominant_borrowers(book, MOST_DOMINANT)) >= _SEVERAL_DOMINANT
        return self.lumpy_book_engine if is_lumpy else self.small_book_engine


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
    degrees_of_freedom = rules.degrees_of_freedom if rules.copula == "student_t" else None

    def engine(multiple: int) -> Engine:
        scenarios = max(rules.scenarios, min(multiple * rules.scenarios, _MOST_SMALL_BOOK_SCENARIOS))
        return engine_for(scenarios, len(segments), seed, beta, degrees_of_freedom)

    return LossModel(
        engine=engine(1),
        small_book_engine=engine(_SMALL_BOOK_MULTIPLE),
        lumpy_book_engine=engine(_LUMPY_BOOK_MULTIPLE),
        segments=segments,
        baseline=Variant.baseline(correlation),
        horizon_years=rules.horizon_quarters / 4,
        stress_confidence=stress_confidence,
        short_rate=float(curve.zero_rate(1)),
        exact_up_to=rules.exact_up_to,
        max_units=rules.max_units,
    )
