"""Settings of the loans' risk: hazards, losses and capital."""

from typing import Literal, Self

from pydantic import Field, model_validator

from .scenarios import Section
from .values import Amortization, Amount, Confidence, Correlation, Fraction


class SegmentSettings(Section):
    """One table for each segment. A new name adds a segment."""

    lgd: Fraction = Field(description="Loss given default of loans that give none.")
    term_years: float = Field(3.0, gt=0, le=100, description="Remaining term of call-report pools.")
    amortization: Amortization = Field("annuity", description="How call-report pools are repaid.")
    repricing_years: float | None = Field(
        None,
        gt=0,
        le=100,
        description="How long a pool's rate stays fixed, where that is not filed. Unset: its term.",
    )
    floating_share: Fraction = Field(
        0.0, description="Share of such a pool that floats, and loses no value when rates rise."
    )
    loss_rate: float | None = Field(
        None, gt=0, lt=1, description="Yearly loss rate to calibrate to. Unset: what the filings show."
    )
    loss_floor: float = Field(0.001, gt=0, lt=1, description="Least loss rate taken from the filings.")
    long_run_loss_rate: float | None = Field(
        None, gt=0, lt=1, description="Least yearly loss rate that capital rests on. Unset: today's PDs."
    )
    crisis_loss_rate: float | None = Field(
        None, gt=0, lt=1, description="Yearly loss rate in a crisis. Unset: see stress.crisis_pd_multiplier."
    )
    basel_class: Literal["corporate", "mortgage", "revolving", "retail"] = Field(
        "corporate", description="Basel exposure class: corporate, mortgage, revolving or retail."
    )
    asset_correlation: float | None = Field(
        None, ge=0, lt=1, description="ρ of the segment's loans. Unset: Basel's, by class and PD."
    )
    loading: Correlation | None = Field(
        None, description="Two segments with loadings are correlated by their product."
    )


class HazardSettings(Section):
    """From spreads to hazards."""

    risk_free_pct: float | None = Field(
        None, gt=-10, le=500, description="A flat curve (annual effective), used instead of rates files."
    )
    half_year_buckets: bool = Field(False, description="Roll payments into half-years, as the paper does.")
    calibrate: bool = Field(True, description="Scale implied hazards to observed losses.")
    default_days: int = Field(90, ge=1, description="Days past due from which a loan is in default.")
    guaranteed_lgd: Fraction = Field(0.02, description="LGD of arrears that a government guarantees.")
    revolving_paydown: Fraction = Field(0.03, description="Share of a revolving balance repaid a month.")
    pricing_years: float = Field(
        3.0,
        ge=0,
        le=30,
        description="Fixed rates with no date were set over half their time to run, at most this.",
    )
    spread_weight: Fraction = Field(0.3, description="Weight in a loan's PD of its scaled spread.")
    own_loss_weight: Fraction = Field(
        0.4, description="Weight of a year of its bank's charge-offs. The segment's rate has the rest."
    )
    restructured_pd: float = Field(0.15, ge=0, lt=1, description="Further yearly PD of a restructured loan.")
    collateral_haircut: Fraction = Field(
        0.4, description="Taken off the value of property that secures a loan."
    )
    secured_lgd: Fraction = Field(0.2, description="LGD of the part that such property then covers.")

    @model_validator(mode="after")
    def _segment_keeps_its_weight(self) -> Self:
        if self.spread_weight + self.own_loss_weight > 0.75 + 1e-9:
            raise ValueError("spread_weight and own_loss_weight must leave the segment's rate a quarter")
        return self


class ChargeOffSettings(Section):
    """The next twelve months' net charge-offs. Chosen on US banks of 2011-12 and 2016-17."""

    own_weight: Fraction = Field(
        0.5,
        description="Weight of a year of the bank's own charge-offs, against the loss on performing loans.",
    )
    retail_share: Fraction = Field(
        1.0, description="Share of those that is charged off, on retail and revolving loans."
    )
    other_share: Fraction = Field(0.5, description="The same on other loans, whose losses come in lumps.")
    defaulted_share: Fraction = Field(
        0.1, description="Share of the loss on loans in default that adds to them."
    )
    least_loans: Amount = Field(
        0.0, ge=0, description="`backtest` scores the banks with more loans than this."
    )


class RankingSettings(Section):
    """What a bank needs in order to be ranked."""

    equity_max_age_days: int = Field(
        0, ge=0, le=400, description="A bank's figures may be this much older than its loans."
    )
    max_loans_to_equity: float = Field(
        500.0, gt=0, description="Above this, with no total assets to confirm it, equity is in other units."
    )
    control_tolerance: Fraction = Field(
        0.02, description="Gap between a bank's loans and its control totals that is passed without a note."
    )


class CorrelationSettings(Section):
    """Correlations between the segments' factors."""

    default: Correlation = Field(0.3, description="For pairs with no entry below and no loadings.")
    pairs: dict[str, dict[str, Correlation]] = Field(
        {}, description="Single pairs, such as { commercial = { consumer = 0.4 } }."
    )


class JointDefaultSettings(Section):
    """The copula over a bank's segments."""

    copula: Literal["gaussian", "student_t"] = Field("gaussian", description='"gaussian" or "student_t".')
    degrees_of_freedom: float = Field(5.0, ge=1, le=1000, description="Of the Student-t copula.")


class SimulationSettings(Section):
    """The loss distribution."""

    scenarios: int = Field(4096, ge=1024, le=1_048_576, description="Importance-sampled scenarios a bank.")
    confidence: list[Confidence] = Field(
        [0.95, 0.99, 0.999], min_length=1, max_length=8, description="Levels of VaR and shortfall."
    )
    horizon_quarters: int = Field(4, ge=1, le=120, description="Horizon of capital and stress results.")
    factors: Literal["segments", "one"] = Field(
        "segments", description='"segments" for correlated segment factors, "one" for a single factor.'
    )
    copula: Literal["gaussian", "student_t"] = Field(
        "gaussian", description='"student_t" makes loans default together more often in the worst years.'
    )
    degrees_of_freedom: float = Field(5.0, ge=1, le=1000, description="Of the Student-t copula.")
    lgd: Literal["fixed", "beta"] = Field("fixed", description='"beta" draws LGDs that rise with defaults.')
    lgd_concentration: float = Field(4.0, ge=0.5, le=1000, description="α + β of the beta LGD.")
    lgd_correlation: float = Field(0.2, ge=0, lt=1, description="Share of LGD variance due to the factor.")
    exact_up_to: int = Field(
        5000, ge=0, description="In books of more loans, the smallest count at their conditional mean."
    )
    max_units: int = Field(500, ge=1, description="Units allocated to by name; smaller ones are merged.")


class PricingSettings(Section):
    """Medvedev's least safe rate, in the nightly flow."""

    base_rate_pct: float | None = Field(
        None, gt=-10, le=500, description="Cost of funds. Unset: the one-year risk-free rate."
    )
    penalty_multiple: float = Field(1.0, ge=0, description="Rate on late payments over the contract rate.")
    mean_delay: float = Field(0.0, ge=0, description="Mean lateness, as a share of the term.")
