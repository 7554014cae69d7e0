"""The kinds of value that several settings share."""

from typing import Annotated, Literal

from pydantic import Field

Amount = Annotated[float, "in currency units"]  # a set of defaults in another currency does not inherit it
Fraction = Annotated[float, Field(ge=0, le=1)]
Correlation = Annotated[float, Field(ge=-1, le=1)]
Confidence = Annotated[float, Field(ge=0.5, le=0.99999)]
SegmentName = Annotated[str, Field(pattern=r"^[a-z][a-z0-9]*(_[a-z0-9]+)*$")]
SetName = Annotated[str, Field(pattern=r"^[\w-]{1,60}$")]
Amortization = Literal["annuity", "linear", "bullet", "revolving"]
DecimalMark = Literal["auto", ".", ","]
DateOrder = Literal["auto", "day_first", "month_first"]
