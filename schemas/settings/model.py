"""The settings. Each description is also the comment in `loanwatch.toml` and the line in the docs."""

from typing import Any, Self

from pydantic import Field, model_validator

from .changes import Change
from .credit import (
    ChargeOffSettings,
    CorrelationSettings,
    HazardSettings,
    JointDefaultSettings,
    PricingSettings,
    RankingSettings,
    SegmentSettings,
    SimulationSettings,
)
from .insurance import PremiumSettings, TariffSettings
from .office import ExportSettings, Sources
from .operation import ComputeSettings, ReadingSettings, ReportSettings, ScheduleSettings
from .registry import RegistrySettings
from .scenarios import Scenario, Section
from .stress import RegulatoryCapitalSettings, StressSettings
from .supervision import (
    FailureSettings,
    OutlookSettings,
    PeerSettings,
    RunSettings,
    WarningSettings,
    WatchlistSettings,
)
from .values import SegmentName, SetName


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
    registry: RegistrySettings = RegistrySettings()
    ranking: RankingSettings = RankingSettings()
    segments: dict[SegmentName, SegmentSettings] = Field(max_length=40)
    correlation: CorrelationSettings = CorrelationSettings()
    joint_default: JointDefaultSettings = JointDefaultSettings()
    simulation: SimulationSettings = SimulationSettings()
    stress: StressSettings = StressSettings()
    regulatory_capital: RegulatoryCapitalSettings = RegulatoryCapitalSettings()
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
    export: ExportSettings = ExportSettings()
    sources: Sources = []
    changes: list[Change] = []  # those in force, which the values above already include
    model_files: dict[str, dict[str, Any]] = {}  # the content of each named model's file, by its setting

    @model_validator(mode="before")
    @classmethod
    def _deposit_shares_add_up(cls, given: Any) -> Any:
        """Where one assumed share of the deposits is set and the other is not, the other is the rest."""
        shares = [("premiums", "insured_share"), ("runs", "assumed_uninsured_share")]
        if not isinstance(given, dict) or not all(
            isinstance(given.get(name, {}), dict) for name, _ in shares
        ):
            return given
        for (section, key), (other_section, other_key) in (shares, shares[::-1]):
            share = given.get(section, {}).get(key)
            if isinstance(share, int | float) and 0 <= share <= 1:
                return given | {
                    other_section: {other_key: round(1 - share, 12)} | given.get(other_section, {})
                }
        return given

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
