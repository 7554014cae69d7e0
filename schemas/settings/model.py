"""The settings. Each description is also the comment in `loanwatch.toml` and the line in the docs."""

import codecs
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator

from .scenarios import Scenario, Section

Fraction = Annotated[float, Field(ge=0, le=1)]
Correlation = Annotated[float, Field(ge=-1, le=1)]
Confidence = Annotated[float, Field(ge=0.5, le=0.99999)]
SegmentName = Annotated[str, Field(pattern=r"^[a-z][a-z0-9]*(_[a-z0-9]+)*$")]
SetName = Annotated[str, Field(pattern=r"^[\w-]{1,60}$")]
Amortization = Literal["annuity", "linear", "bullet", "revolving"]
DecimalMark = Literal["auto", ".", ","]
DateOrder = Literal["auto", "day_first", "month_first"]


class ReadingSettings(Section):
    """How files are read."""

    max_rejected_share: Fraction = Field(
        0.05, description="A filing with a greater share of its rows, or of its balance, rejected is refused."
    )
    decimal_mark: DecimalMark = Field("auto", description='"." or ",", for columns that could be either.')
    date_order: DateOrder = Field(
        "auto", description='"day_first" or "month_first", for columns whose dates all fit both.'
    )
    rate_unit: Literal["auto", "percent", "fraction"] = Field(
        "auto", description='"percent" or "fraction", for a filing whose rates could be fractions.'
    )
    encoding: str = Field("cp1252", description="Encoding of text that is neither UTF-8 nor UTF-16.")
    segment_names: dict[str, str] = Field(
        {}, description='Other names for segments, such as { auto = "consumer" }.'
    )

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str) -> str:
        try:
            b"a".decode(encoding, errors="replace")
        except LookupError:
            raise ValueError(f"{encoding!r} is not a text encoding") from None
        return codecs.lookup(encoding).name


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
    least_loans: float = Field(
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


class StressSettings(Section):
    """Nightly stress tests."""

    confidence: Confidence = Field(0.999, description="Level of the stressed VaR.")
    shipped_scenarios: bool = Field(True, description="Run the scenarios that come with loanwatch.")
    scenarios: list[Scenario] = Field(
        [], max_length=50, description="More scenarios. One with a shipped name replaces it."
    )
    crisis_pd_multiplier: float = Field(
        2.5, ge=1, le=1000, description="Multiplies PDs in a crisis, in segments with no crisis_loss_rate."
    )
    blend: Fraction = Field(0.5, description="Weight of today's correlations in Garbowski's blended VaR.")


class FailureSettings(Section):
    """When a bank fails. The first eight defaults were fitted on the US filings of June 2011."""

    closure_capital: float = Field(
        -0.0223, ge=-0.2, le=0.2, description="Capital left, over assets, below which a bank can be closed."
    )
    closure_rate: float = Field(0.76, gt=0, le=1, description="Chance that it then is, within the year.")
    earnings_share: Fraction = Field(
        0.13, description="Share that counts of income beyond expected losses, or of a deficit."
    )
    earnings_volatility: float = Field(
        0.0157, gt=0, le=0.2, description="Standard deviation of a year's other results, over assets."
    )
    workout_share: Fraction = Field(0.9, description="Share of the loss on defaulted loans booked in a year.")
    arrears_default_rate: Fraction = Field(0.71, description="Share of early arrears that default in a year.")
    foreclosed_loss: Fraction = Field(0.1, description="Loss in a year on foreclosed property.")
    reserves_kept: Fraction = Field(0.93, description="Share of its reserves that a bank must keep.")
    forced_sales: float = Field(
        1.0,
        ge=0,
        le=100,
        description="Unrealised loss on bonds that each unit of bad assets forces a bank to take.",
    )
    sudden_failure_rate: Fraction = Field(
        0.0004, description="Yearly chance of failing by fraud: a constant."
    )
    correlation_scale: float = Field(1.0, ge=0, le=1, description="Multiplies the asset correlations.")
    own_share: Fraction = Field(0.3, description="Share of factor variance that is each bank's own.")
    loans_to_assets: float = Field(0.7, gt=0, le=1, description="Assumed where total assets are not given.")
    other_assets_weight: Fraction = Field(
        1.0, description="Weight of all but loans in the assets of closure_capital and earnings_volatility."
    )
    assumed_margin: Fraction = Field(
        0.0, description="Share of its interest on loans that meets a bank's losses, if it files no income."
    )


class RunSettings(Section):
    """Market values and runs. These are assumptions, shaped knowing the US failures of 2023."""

    run_rate: Fraction = Field(
        0.5,
        description="Yearly chance that a run fells a bank with no equity after it, were all its assets to run.",
    )
    confidence_capital: float = Field(
        0.02, ge=-0.2, le=0.2, description="Equity after a run, over assets, at which that chance is halved."
    )
    confidence_spread: float = Field(
        0.01, gt=0, le=0.2, description="More equity by this share of assets cuts the odds by a factor of e."
    )
    franchise_share: Fraction = Field(
        0.7, description="Share of a rise in rates that is not passed on to insured depositors."
    )
    runoff_rate: float = Field(
        0.15,
        ge=0,
        lt=1,
        description="Share of a pool that is repaid each year, early or not, until it reprices.",
    )
    assumed_uninsured_share: Fraction = Field(
        0.5, description="Of deposits, where neither insured nor uninsured ones are filed."
    )
    assumed_bond_years: float = Field(
        4.0, gt=0, le=30, description="Time to run of bonds whose market value is not filed."
    )
    assumed_rise_pct: float = Field(
        1.0, ge=0, le=50, description="Points by which rates were lower before the rates files begin."
    )


class WatchlistSettings(Section):
    """The chances of failing within a year from which a bank is on the list."""

    act: float = Field(0.03, gt=0, le=1, description="From this up, its status is `act`.")
    watch: float = Field(0.005, gt=0, le=1, description="From this up, `watch`. Below it, `clear`.")
    hidden_loss: float = Field(
        0.25,
        gt=0,
        description="It is at least `watch` if doubtful PDs, LGDs or segments hide this share of equity.",
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.watch > self.act:
            raise ValueError("watch must not be above act")
        return self


class PremiumSettings(Section):
    """The insurance fund and its premiums."""

    flat_fee: float = Field(0.004, gt=0, le=1, description="Today's yearly fee on insured deposits.")
    insured_share: Fraction = Field(0.7, description="Of deposits, where insured deposits are not filed.")
    loss_given_failure: Fraction = Field(0.25, description="Share of insured deposits that the fund loses.")
    small_bank_deposits: float | None = Field(
        None,
        gt=0,
        description="Above these deposits a failure costs a smaller share. Unset: size does not matter.",
    )
    large_bank_cost: Fraction = Field(
        0.4, description="Multiplies that share for banks a hundred times that size, or larger."
    )
    floor: Fraction | None = Field(
        None, description="Least risk-based rate on insured deposits. Unset: the tariff's first multiple."
    )
    cap: Fraction | None = Field(None, description="Greatest risk-based rate. Unset: its last multiple.")
    fund_size: float | None = Field(None, ge=0, description="The fund. Unset: one year of the flat fee.")
    fund_confidence: Confidence = Field(0.99, description="Level of the tail that is split among banks.")
    paths: int = Field(1000, ge=10, le=100_000, description="Simulated paths of the interest rate.")
    default_rate_pct: float = Field(5.0, ge=0, le=500, description="Short rate where there is no curve.")
    default_reversion: float = Field(0.5, gt=0, description="CIR κ, where the rate history is too short.")
    default_volatility: float = Field(0.1, gt=0, description="CIR σ, where the rate history is too short.")
    hazard_reversion: float = Field(
        0.0, ge=0, description="Speed at which a hazard reverts to the system's. 0: it is constant."
    )
    hazard_volatility: float = Field(0.1, gt=0, description="CIR σ of a reverting hazard.")

    @model_validator(mode="after")
    def _bounds_admit_the_flat_fee(self) -> Self:
        if (self.floor or 0) > self.flat_fee or (self.cap is not None and self.cap < self.flat_fee):
            raise ValueError("floor and cap must lie either side of flat_fee, or the totals cannot match")
        return self


class OutlookSettings(Section):
    """The next five years. `backtest --fit` gave the first three defaults, on US failures since 1934."""

    long_run_failure_rate: float = Field(
        0.0032, gt=0, le=0.2, description="Share of banks that fail in a mean year."
    )
    cycle_volatility: float = Field(
        0.5, ge=0, le=2, description="Standard deviation of the probit of that share."
    )
    cycle_persistence: float = Field(
        0.86, ge=0, lt=1, description="Its correlation from one year to the next."
    )
    banks_in_history: int | None = Field(
        None, ge=1, description="How many banks a list of failures is of, for the fit. Unset: those ranked."
    )
    crisis_failure_share: float = Field(
        0.055, gt=0, le=1, description="Share of banks that a crisis closes: that of the US in 2008-12."
    )
    crisis_spread: float = Field(
        0.038,
        gt=0,
        le=1,
        description="More equity by this share of assets cuts a bank's odds in it by a factor of e.",
    )
    rate_volatility_pct: float = Field(
        1.0, ge=0, le=50, description="Standard deviation of a year's move in rates."
    )
    rate_persistence: Fraction = Field(
        0.85, description="Share of a move in rates that is left a year later."
    )


class TariffSettings(Section):
    """The bands of the risk-based premium."""

    years: int = Field(
        5, ge=1, le=5, description="A bank's category goes by its chance of failing in so many years."
    )
    limits: list[Annotated[float, Field(gt=0, lt=1)]] = Field(
        [0.005, 0.0075, 0.015, 0.05],
        max_length=20,
        description="The greatest such chance in each category but the last.",
    )
    multiples: list[Annotated[float, Field(gt=0, le=1000)]] = Field(
        [0.5, 1.0, 1.5, 2.5, 4.0],
        description="Each category's rate over the flat fee, before all are scaled to raise what it raises.",
    )

    @model_validator(mode="after")
    def _bands_are_in_order(self) -> Self:
        if len(self.multiples) != len(self.limits) + 1:
            raise ValueError("there must be one more of multiples than of limits")
        if self.limits != sorted(set(self.limits)) or self.multiples != sorted(self.multiples):
            raise ValueError("limits and multiples must rise")
        if not self.multiples[0] <= 1 <= self.multiples[-1]:
            raise ValueError("multiples must lie either side of 1, or the totals cannot match")
        return self


class WarningSettings(Section):
    """Thresholds of the warnings."""

    rank_jump: Fraction = Field(0.15, description="Share of the banks overtaken since the last period.")
    rank_zone: Fraction = Field(0.25, description="A jump counts if it ends in this top share.")
    hazard_rise: float = Field(0.25, gt=0, description="Relative rise of the hazard, against the system.")
    arrears_rise: Fraction = Field(0.02, description="Rise of the share of loans 30 days late or worse.")
    loan_growth: float = Field(0.5, gt=0, description="Yearly rate of growth of the loans.")
    reserve_shortfall: float = Field(0.2, ge=0, description="Expected loss less reserves, over equity.")
    borrower_concentration: float = Field(0.25, gt=0, description="Largest borrower, over equity.")
    property_concentration: float = Field(
        5.0, gt=0, description="Construction and commercial property loans, over equity."
    )
    stressed_capital: float = Field(0.03, description="Least equity over assets after the worst scenario.")
    unrealised_loss: float = Field(0.5, gt=0, description="Unrealised losses on bonds, over equity.")
    failure_probability: Fraction | None = Field(
        None, description="Chance of failing within a year. Unset: watchlist.act."
    )
    texas_ratio: float = Field(
        1.0, gt=0, description="Bad loans and foreclosed property, over equity and reserves."
    )
    related_parties: Fraction = Field(0.05, description="Loans to related parties, over all loans.")
    doubtful_values: float = Field(
        0.1, ge=0, description="Expected loss that filed PDs, LGDs and segments take off, over equity."
    )
    poor_filing: Fraction = Field(0.1, description="Share of the loans imputed.")
    underpriced: Fraction = Field(0.01, description="Yearly interest short of the safe rate, over all loans.")
    jump_tolerance: float = Field(
        1.0, gt=0, le=10, description="Widens the limits on a jump from a bank's last filing: 2 squares each."
    )
    keep_missing_days: int = Field(
        366,
        ge=0,
        le=3660,
        description="A bank that stops filing stays in `unranked_banks` so long after its last period.",
    )


class PricingSettings(Section):
    """Medvedev's least safe rate, in the nightly flow."""

    base_rate_pct: float | None = Field(
        None, gt=-10, le=500, description="Cost of funds. Unset: the one-year risk-free rate."
    )
    penalty_multiple: float = Field(1.0, ge=0, description="Rate on late payments over the contract rate.")
    mean_delay: float = Field(0.0, ge=0, description="Mean lateness, as a share of the term.")


class PeerSettings(Section):
    """The groups within which `bank_ratios` compares banks."""

    least_banks: int = Field(
        10, ge=2, description="Bands of size are joined until a group has so many banks."
    )
    groups: dict[str, list[str]] = Field(
        {},
        description='Groups of your own, by the ids of their banks: { "Farm lenders" = ["029001", "029007"] }.',
    )

    @field_validator("groups")
    @classmethod
    def _each_bank_once(cls, groups: dict[str, list[str]]) -> dict[str, list[str]]:
        seen: dict[str, str] = {}
        for group, banks in groups.items():
            for bank in banks:
                if seen.setdefault(bank, group) != group:
                    raise ValueError(f"bank {bank!r} is in both {seen[bank]!r} and {group!r}")
        return groups


class ReportSettings(Section):
    """The HTML report and the workbook."""

    language: Literal["en", "es"] = Field(
        "en", description='"en" or "es". Files in the other language have its code in their names.'
    )
    publisher: str = Field("", description="Name of the institution, shown above the title.")
    riskiest_pages: int = Field(40, ge=0, le=200, description="Pages for this many of the riskiest banks.")
    largest_pages: int = Field(20, ge=0, le=100, description="And for this many of the largest.")
    listed_pages: int = Field(
        30, ge=0, le=1000, description="Every listed bank has a page. The first so many have the detail too."
    )


class ScheduleSettings(Section):
    """`loanwatch serve`, and notifications."""

    cron: str = Field("0 2 * * *", description="When the flow runs.")
    timezone: str = Field("UTC", description="Time zone of the cron line, such as America/Mexico_City.")
    port: int = Field(4200, ge=1, le=65535, description="Port of Prefect's server and UI, on loopback.")
    notification_block: str | None = Field(
        None, description='A Prefect notification block, such as "slack-webhook/supervision".'
    )

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, zone: str) -> str:
        try:
            ZoneInfo(zone)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{zone!r} is not a time zone") from None
        return zone


class ComputeSettings(Section):
    """Where and how the work is done. None of these changes a result."""

    dask_scheduler: str | None = Field(None, description='A Dask scheduler, such as "tcp://10.0.0.5:8786".')
    batch_loans: int = Field(500_000, ge=1, description="Banks are worked in batches of about so many loans.")
    lock_wait_seconds: float = Field(0.0, ge=0, description="How long a run waits for another to finish.")
    settle_seconds: float = Field(
        1.0, ge=0, le=600, description="A file must stay unchanged this long, or it is still being copied."
    )


class Settings(Section):
    """General."""

    defaults: SetName = Field(
        "auto", description='The name of a set of assumptions, or "auto" to go by the kind of filing.'
    )
    currency: str = Field("", max_length=30, description="Name of the currency in reports.")
    seed: int = Field(1, ge=0, lt=2**63, description="Seed of every simulation.")
    reading: ReadingSettings = ReadingSettings()
    hazards: HazardSettings = HazardSettings()
    charge_offs: ChargeOffSettings = ChargeOffSettings()
    ranking: RankingSettings = RankingSettings()
    segments: dict[SegmentName, SegmentSettings] = Field(max_length=40)
    correlation: CorrelationSettings = CorrelationSettings()
    joint_default: JointDefaultSettings = JointDefaultSettings()
    simulation: SimulationSettings = SimulationSettings()
    stress: StressSettings = StressSettings()
    failure: FailureSettings = FailureSettings()
    runs: RunSettings = RunSettings()
    watchlist: WatchlistSettings = WatchlistSettings()
    premiums: PremiumSettings = PremiumSettings()
    outlook: OutlookSettings = OutlookSettings()
    tariff: TariffSettings = TariffSettings()
    warnings: WarningSettings = WarningSettings()
    pricing: PricingSettings = PricingSettings()
    peers: PeerSettings = PeerSettings()
    report: ReportSettings = ReportSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    compute: ComputeSettings = ComputeSettings()

    @model_validator(mode="after")
    def _segments_exist(self) -> Self:
        pairs = self.correlation.pairs
        self._require_segments("reading.segment_names", list(self.reading.segment_names.values()))
        self._require_segments("correlation.pairs", [*pairs, *(b for row in pairs.values() for b in row)])
        self.check_scenarios(self.stress.scenarios)
        return self

    def _require_segments(self, key: str, names: list[str]) -> None:
        for name in names:
            if name not in self.segments:
                raise ValueError(f"{key}: unknown segment {name!r}; there are {', '.join(self.segments)}")

    def check_scenarios(self, scenarios: list[Scenario]) -> None:
        """Raise ValueError for a scenario that names an unknown segment, or a name that is taken."""
        taken = {"baseline"}
        for scenario in scenarios:
            if scenario.name in taken:
                raise ValueError(f"the scenario name {scenario.name!r} is taken")
            taken.add(scenario.name)
            for shock in scenario.all_shocks():
                self._require_segments(f"scenario {scenario.name}: segments", shock.segments or [])

    def correlation_between(self, a: str, b: str) -> float:
        """The correlation of two segments' factors: their pair's, else by loadings, else the default."""
        if a == b:
            return 1.0
        for first, second in ((a, b), (b, a)):
            if second in self.correlation.pairs.get(first, {}):
                return self.correlation.pairs[first][second]
        one = self.segments[a].loading
        other = self.segments[b].loading
        return self.correlation.default if one is None or other is None else one * other

    def correlation_matrix(self) -> list[list[float]]:
        """The correlations of all the factors, in the order of `segments`."""
        return [[self.correlation_between(a, b) for b in self.segments] for a in self.segments]
