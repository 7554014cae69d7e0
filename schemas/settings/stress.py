"""Settings of the stress tests."""

from pydantic import Field

from .scenarios import Scenario, Section
from .values import Confidence, Fraction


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
