"""`fit failures`: a failure model, fitted on the stored periods and the banks that failed."""

from ..schemas.errors import LoanwatchError


def failures() -> None:
    """Fit the probability of failing within one year and three, and test it on what was held out."""
    raise LoanwatchError("use backtest --fit")
