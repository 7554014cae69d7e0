"""Settings of the stress tests, and of the regulatory capital that they are measured against."""

from typing import Literal, Self

from pydantic import Field, model_validator

from .scenarios import Scenario, Section
from .values import Confidence, Fraction, SetName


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
    loss_model: SetName | None = Field(
        None, description="The model that turns a macro path into losses: a shipped one, or of `fit losses`."
    )
    shipped_path: SetName | None = Field(None, description="The macro path among the shipped scenarios.")
    macro_scenarios: list[SetName] = Field(
        [], max_length=10, description="More macro paths, by the names that `stress --save` gave them."
    )
    income_drag: float = Field(
        0.3, ge=0, le=10, description="Income that a macro path takes with each unit that it adds to losses."
    )
    assumed_return: float = Field(
        0.0,
        ge=0,
        le=0.1,
        description="Yearly income over assets, in a macro path, of a bank that files none.",
    )
    fixed_bond_share: Fraction = Field(
        1.0, description="Share of assets other than loans and cash whose loss on rates comes off capital."
    )
    default_elasticity: Fraction = Field(
        0.5,
        description="Of a bank's loss rates in a macro path, to its loans in default against the system's.",
    )
    devaluation_elasticity: float = Field(
        3.0, ge=0, le=20, description="Of losses on loans in foreign currency, to that currency's price."
    )
    tax_rate: Fraction = Field(0.3, description="Tax on the profits of a macro path.")
    payout: Fraction = Field(0.5, description="Share of today's profit after tax that is paid as dividends.")
    dividend_quarters: int = Field(4, ge=0, le=120, description="For so many quarters, whatever happens.")

    @model_validator(mode="after")
    def _paths_have_a_model(self) -> Self:
        if self.macro_scenarios and self.loss_model is None:
            raise ValueError("macro_scenarios need a loss_model")
        return self


class RegulatoryCapitalSettings(Section):
    """The regulator's categories of capital. Check the defaults against the rules in force."""

    categories: list[str] = Field(
        ["adequate", "under the minimum", "critical"],
        min_length=2,
        max_length=10,
        description="Their names, the best first. A bank in the last counts as failed in a macro scenario.",
    )
    minimum_category: int = Field(
        1, ge=1, description="The worst category that meets the minimum; 1 is the best."
    )
    floors: dict[Literal["total", "tier1", "core", "leverage", "net_worth"], list[Fraction]] = Field(
        {"total": [0.08, 0.04], "tier1": [0.06], "core": [0.045], "leverage": [0.03, 0.015]},
        description="For total, tier1, core, leverage and net_worth: the least ratio of each category, the best "
        "first. Equity over assets is held to those of leverage. Unset: Basel's minimums.",
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.minimum_category >= len(self.categories):
            raise ValueError("minimum_category must be better than the last of the categories")
        for name, floors in self.floors.items():
            if len(floors) >= len(self.categories) or floors != sorted(floors, reverse=True):
                raise ValueError(f"floors.{name}: must fall, with at most one for each category but the last")
        return self
