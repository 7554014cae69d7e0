"""Settings of reading, reporting, the schedule and the machines."""

import codecs
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from .scenarios import Section
from .values import DateOrder, DecimalMark, Fraction


class ReadingSettings(Section):
    """How files are read, and what is assumed where a summary return does not say."""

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
    max_share_without_arrears: Fraction = Field(
        0.01, description="A return that gives no arrears for a greater share of its loans is refused."
    )
    unpublished_default_share: Fraction = Field(
        0.05,
        description="Share of loans in default where arrears are not published; the reserves, if more.",
    )
    where: dict[str, str | int] = Field(
        {}, description="Other values for a layout's `where`, such as { saldo = 133 } for the CNBV's series."
    )
    least_income_months: float = Field(
        0.6, gt=0, le=1, description="An acquired bank's income of fewer months is not annualised, nor used."
    )
    least_yield_peers: int = Field(
        10, ge=1, description="Banks needed for the median yield that shows whether such income restarted."
    )
    # These two were chosen on the US banks of 2011, against the yields of their last quarter.
    growth_persistence: Fraction = Field(
        0.6,
        description="Share of the growth from average to closing loans that is assumed of earlier months.",
    )
    max_extrapolated_growth: Fraction = Field(
        0.035, description="Cap on that monthly growth, which corrects the balance behind a yield."
    )
    max_observed_growth: Fraction = Field(
        0.1, description="Cap on the monthly growth of loans since an earlier period in the same return."
    )
    defaulted_coverage: Fraction = Field(
        0.5, description="Reserves assumed on loans in default, where reserves stand for charge-offs."
    )
    least_uninsured_share: Fraction = Field(
        0.5,
        description="Filed uninsured deposits under this share of what large accounts imply are replaced.",
    )

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str) -> str:
        try:
            b"a".decode(encoding, errors="replace")
        except LookupError:
            raise ValueError(f"{encoding!r} is not a text encoding") from None
        return codecs.lookup(encoding).name


class ReportSettings(Section):
    """The HTML report and the workbook."""

    language: Literal["en", "es"] = Field(
        "en", description='"en" or "es". Files in the other language have its code in their names.'
    )
    publisher: str = Field("", description="Name of the institution, shown above the title.")
    riskiest_pages: int = Field(40, ge=0, le=200, description="Charts for this many of the riskiest banks.")
    largest_pages: int = Field(20, ge=0, le=100, description="And for this many of the largest.")
    listed_pages: int = Field(
        30, ge=0, le=1000, description="And for the first so many of the listed. Every bank has a page."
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
