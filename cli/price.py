"""`price`: the least safe rate."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import polars as pl
import typer

from ..schemas.errors import UsageError
from .lists import read_listed
from .options import HERE, Format, FormatOption, WorkspaceOption, html_file, naming_flags, numeric
from .output import Style, note, percent, show, show_table

if TYPE_CHECKING:
    from ..risk import Lending, WorkingBalance

Value = float | None


class _Row(NamedTuple):
    key: str  # its column in CSV and JSON
    label: str
    style: Style
    value: Value

    @property
    def text(self) -> str:
        return "none" if self.value is None else self.style(self.value)


def _money(value: float) -> str:
    return f"{round(value, 6) + 0.0:,.6g}" if abs(value) < 1e5 else f"{value:,.0f}"


def _yes_or_no(value: bool) -> str:
    return "yes" if value else "no"


def _solved(key: str, label: str, style: Style, solve: Callable[[], float]) -> _Row:
    """A row for an inequality that may have no solution. It then has no value, and a note says why."""
    from ..risk.lending.pricing import NoSafeRateError

    try:
        return _Row(key, label, style, solve())
    except NoSafeRateError as fault:
        note(f"{label}: {fault}.")
        return _Row(key, label, style, None)


def _past_moments(file: Path, workspace: Path) -> dict[str, float]:
    from ..risk import lending_moments
    from ..schemas.settings.file import load_settings

    listed = read_listed(file, "past_loans", load_settings(workspace / "loanwatch.toml"), workspace)
    columns = {column.name: column.cast(pl.Float64).to_numpy() for column in listed.drop("line")}
    moments = lending_moments(**columns)
    estimates = ", ".join(f"{name} {value:.6g}" for name, value in moments.items())
    note(f"From {len(listed):,} past loans: {estimates}")
    return moments


def _least_rate_rows(lending: "Lending", alpha: float, loans: int) -> list[_Row]:
    one_loan = f"Least rate for one loan to be safe with chance {1 - alpha:.4g}"
    many_loans = f"The same for {loans:,} loans"
    return [
        _Row("least_rate", "Least safe rate", percent, lending.least_rate()),
        _Row("approximate_rate", "The same by W/V", percent, lending.approximate_rate()),
        _solved("least_rate_one_loan", one_loan, percent, lambda: lending.least_rate_for(alpha)),
        _solved("least_rate_n_loans", many_loans, percent, lambda: lending.least_rate_for(alpha, loans)),
    ]


def _expected_loss_rows(lending: "Lending", rate: float) -> list[_Row]:
    label = f"Expected loss on a loan at {percent(rate)}"
    return [
        _Row("expected_loss", label, _money, lending.expected_loss(rate)),
        _Row("tolerated_loss", "Tolerated loss", _money, lending.tolerance),
    ]


def _verdict_rows(lending: "Lending", rate: float) -> list[_Row]:
    label = f"Least penalty multiple at {percent(rate)}"
    return [
        _Row("is_safe", "The expected loss is within it", _yes_or_no, lending.is_safe(rate)),
        _solved("least_penalty_multiple", label, "{:,.2f}".format, lambda: lending.least_penalty(rate)),
    ]


def _probability_rows(lending: "Lending", rate: float, loans: int) -> list[_Row]:
    one_loan = f"Chance that one loan loses more, at {percent(rate)}"
    many_loans = f"The same for {loans:,} loans"
    return [
        _Row("loss_probability_one_loan", one_loan, percent, lending.loss_probability(rate)),
        _Row("loss_probability_n_loans", many_loans, percent, lending.loss_probability(rate, loans)),
    ]


def _cash_rows(cash: "WorkingBalance", rate: float) -> list[_Row]:
    runs_dry = f"Chance that the cash runs dry, at {percent(rate)}"
    return [
        _Row("dry_probability", runs_dry, percent, cash.dry_probability),
        _Row("dry_probability_se", "Its standard error", percent, cash.dry_probability_se),
        _Row("mean_final_balance", "Mean cash at the end", _money, cash.mean_final_balance),
        _Row("mean_loss", "Simulated loss on a loan", _money, cash.mean_loss),
        _Row("mean_loss_se", "Its standard error", _money, cash.mean_loss_se),
    ]


def _draw(lending: "Lending", path: Path) -> None:
    from ..reports.pages.lender_pages import least_rate_page
    from ..risk.lending.pricing import least_rate_curves

    summary = (
        f"Loans of {lending.mean_term_years:.4g} years on average, "
        f"with a penalty multiple of {lending.penalty_multiple:g}"
    )
    path.write_text(least_rate_page(least_rate_curves(lending), summary), encoding="utf-8")
    note(f"Wrote {path}")


def _show_rows(rows: list[_Row], form: Format) -> None:
    if form == Format.table:
        show_table(pl.DataFrame({"Figure": [row.label for row in rows], "Value": [row.text for row in rows]}))
    else:
        show(pl.DataFrame([{row.key: row.value for row in rows}]), form)


def price(
    base_rate_pct: Annotated[float, numeric("The cost of funds (i).")],
    repayment_probability: Annotated[
        Value, numeric("That a loan is repaid (p), over its whole term.")
    ] = None,
    mean_term_years: Annotated[Value, numeric("E[T]. Default: 1.")] = None,
    mean_square_term: Annotated[Value, numeric("E[T²]. Default: all terms are alike.")] = None,
    penalty_multiple: Annotated[
        Value, numeric("The rate on delays over the contract rate (d). Default: 1.")
    ] = None,
    mean_delay: Annotated[Value, numeric("Mean lateness as a share of the term (h₀). Default: 0.")] = None,
    mean_duration: Annotated[Value, numeric("Mean time to repayment over the term (h). Default: 1.")] = None,
    mean_amount: Annotated[Value, numeric("E[S]. Default: 1.")] = None,
    mean_square_amount: Annotated[Value, numeric("E[S²]. Default: all amounts are alike.")] = None,
    tolerated_loss: Annotated[Value, numeric("a in the tolerated loss a + b·S. Default: 0.")] = None,
    tolerated_share: Annotated[Value, numeric("b in it. Default: 0.")] = None,
    past_loans: Annotated[
        Path | None,
        typer.Option(exists=True, dir_okay=False, help="Estimate the moments from this file. Flags win."),
    ] = None,
    rate_pct: Annotated[Value, numeric("A rate to test. Default: the least safe one.")] = None,
    loans: Annotated[int, typer.Option(min=2, help="N, in the inequality for N loans.")] = 150,
    alpha: Annotated[float, numeric("The tolerated chance of a greater loss.")] = 0.05,
    initial_balance: Annotated[Value, numeric("Simulate the working balance from this much cash.")] = None,
    loans_a_year: Annotated[float, numeric("Loans granted a year, in that simulation.")] = 300,
    years: Annotated[float, numeric("Its length.")] = 1,
    paths: Annotated[int, typer.Option(help="Its paths.")] = 2000,
    seed: Annotated[int, typer.Option(min=0, help="Its seed.")] = 1,
    figure: Annotated[
        Path | None,
        typer.Option(
            dir_okay=False,
            callback=html_file,
            help="Draw the least rate against the base rate in this HTML file.",
        ),
    ] = None,
    workspace: WorkspaceOption = HERE,
    form: FormatOption = Format.table,
) -> None:
    """Find the least rate at which lending is safe, by Medvedev's inequalities."""
    from ..risk import Lending, working_balance
    from ..risk.lending.pricing import NoSafeRateError

    flags = {
        "repayment_probability": repayment_probability,
        "mean_term_years": mean_term_years,
        "mean_square_term": mean_square_term,
        "penalty_multiple": penalty_multiple,
        "mean_delay": mean_delay,
        "mean_duration": mean_duration,
        "mean_amount": mean_amount,
        "mean_square_amount": mean_square_amount,
        "tolerated_loss": tolerated_loss,
        "tolerated_share": tolerated_share,
    }
    with naming_flags(NoSafeRateError):
        moments = _past_moments(past_loans, workspace) if past_loans else {}
        moments |= {name: value for name, value in flags.items() if value is not None}
        if "repayment_probability" not in moments:
            raise UsageError("give --repayment-probability, or a file with --past-loans")
        lending = Lending(**moments, base_rate=base_rate_pct / 100)
        rate = lending.least_rate() if rate_pct is None else rate_pct / 100
        rows = _least_rate_rows(lending, alpha, loans)
        rows += _expected_loss_rows(lending, rate)
        if rate_pct is not None:
            rows += _verdict_rows(lending, rate)
        rows += _probability_rows(lending, rate, loans)
        if initial_balance is not None:
            cash = working_balance(lending, rate, initial_balance, loans_a_year, years, paths, seed)
            rows += _cash_rows(cash, rate)
        if figure:
            _draw(lending, figure)
    _show_rows(rows, form)
