"""Settings of the probability of failure, the watch list and the warnings."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from .scenarios import Section
from .values import Fraction


class FailureSettings(Section):
    """When a bank fails. The first eight numbers were fitted on the US filings of June 2011."""

    model: str = Field(
        "structural",
        max_length=100,
        description="The failure model: structural, or a NAME that `fit failures` wrote.",
    )
    closure_capital: float = Field(
        -0.0223, ge=-0.2, le=0.2, description="Capital left, over assets, below which a bank can be closed."
    )
    closure_rate: float = Field(0.76, gt=0, le=1, description="Chance that it then is, within the year.")
    earnings_share: Fraction = Field(
        0.13,
        description="Share that counts of income beyond expected losses, or of a deficit up to its bad assets.",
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
        0.3,
        description="Of deposits, where neither part is filed. Set this or premiums.insured_share: the other follows.",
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
    deposit_outflow: float = Field(
        0.2, gt=0, le=1, description="Likewise if over this share of its deposits left within three months."
    )
    capital_runway_years: float = Field(
        1.0,
        ge=0,
        le=10,
        description="Likewise if its losses would use up its capital sooner. Twice that warns.",
    )
    vulnerable: float = Field(
        0.03, gt=0, le=1, description="From this chance within three years up, a clear bank is vulnerable."
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.watch > self.act:
            raise ValueError("watch must not be above act")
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


class WarningSettings(Section):
    """Thresholds of the warnings."""

    rank_jump: Fraction = Field(0.15, description="Share of the banks overtaken since the last period.")
    rank_zone: Fraction = Field(0.25, description="A jump counts if it ends in this top share.")
    hazard_rise: float = Field(0.25, gt=0, description="Relative rise of the hazard, against the system.")
    arrears_rise: Fraction = Field(0.02, description="Rise of the share of loans 30 days late or worse.")
    loan_growth: float = Field(0.5, gt=0, description="Growth of the loans in a year, or so far within one.")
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
