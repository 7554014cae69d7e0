"""`price`: the least safe rate."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import polars as pl
import typer

from ..schemas.errors import UsageError
from .lists import read_listed
from .options import HERE, Format, FormatOption, WorkspaceOption, html_file, naming_flags, numeric
from .output import Style, note, percent, show, show_table

if TYPE_CHECKING:
    from ..risk import Lending

Value = float | None
_FIGURE_CHANCES = (0.95, 0.97, 0.99, 1.0)


def _money(value: float) -> str:
    return f"{round(value, 6) + 0.0:,.6g}" if abs(value) < 1e5 else f"{value:,.0f}"


def _draw(lending: "Lending", path: Path) -> None:
    from ..reports.lender_pages import least_rate_page

    bases = [max(lending.base_rate, 0.1) * step / 20 for step in range(21)]
    lines = {
        chance: [
            (base, replace(lending, repayment_probability=chance, base_rate=base).least_rate())
            for base in bases
        ]
        for chance in sorted({*_FIGURE_CHANCES, lending.repayment_probability})
    }
    about = (
        f"Loans of {lending.mean_term_years:.4g} years on average, "
        f"with a penalty multiple of {lending.penalty_multiple:g}"
    )
    path.write_text(least_rate_page(lines, about), encoding="utf-8")
    note(f"Wrote {path}")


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
    given = dict(locals())
    from ..risk import Lending, lending_moments, working_balance
    from ..risk.lending.pricing import NoSafeRateError
    from ..schemas.settings.file import load_settings

    rows: list[tuple[str, str, Value, str]] = []

    def add(key: str, label: str, style: Style, value: Callable[[], float]) -> None:
        try:
            rows.append((key, label, found := value(), style(found)))
        except NoSafeRateError as fault:
            rows.append((key, label, None, "none"))
            note(f"{label}: {fault}.")

    with naming_flags(NoSafeRateError):
        moments = {}
        if past_loans:
            listed = read_listed(past_loans, "past_loans", load_settings(workspace / "loanwatch.toml"))
            moments = lending_moments(
                **{column.name: column.cast(pl.Float64).to_numpy() for column in listed.drop("line")}
            )
            note(
                f"From {len(listed):,} past loans: "
                + ", ".join(f"{name} {value:.6g}" for name, value in moments.items())
            )
        moments |= {name: given[name] for name in Lending.__dataclass_fields__ if given.get(name) is not None}
        if "repayment_probability" not in moments:
            raise UsageError("give --repayment-probability, or a file with --past-loans")
        lending = Lending(**moments, base_rate=base_rate_pct / 100)
        least = lending.least_rate()
        rate = least if rate_pct is None else rate_pct / 100
        at = f"at {percent(rate)}"
        add("least_rate", "Least safe rate", percent, lending.least_rate)
        add("approximate_rate", "The same by W/V", percent, lending.approximate_rate)
        add(
            "least_rate_one_loan",
            f"Least rate for one loan to be safe with chance {1 - alpha:.4g}",
            percent,
            lambda: lending.least_rate_for(alpha),
        )
        add(
            "least_rate_n_loans",
            f"The same for {loans:,} loans",
            percent,
            lambda: lending.least_rate_for(alpha, loans),
        )
        add("expected_loss", f"Expected loss on a loan {at}", _money, lambda: lending.expected_loss(rate))
        add("tolerated_loss", "Tolerated loss", _money, lambda: lending.tolerance)
        if rate_pct is not None:
            add(
                "is_safe",
                "The expected loss is within it",
                lambda safe: "yes" if safe else "no",
                lambda: rate >= least,
            )
            add(
                "least_penalty_multiple",
                f"Least penalty multiple {at}",
                "{:,.2f}".format,
                lambda: lending.least_penalty(rate),
            )
        add(
            "loss_probability_one_loan",
            f"Chance that one loan loses more, {at}",
            percent,
            lambda: lending.loss_probability(rate),
        )
        add(
            "loss_probability_n_loans",
            f"The same for {loans:,} loans",
            percent,
            lambda: lending.loss_probability(rate, loans),
        )
        if initial_balance is not None:
            cash = working_balance(lending, rate, initial_balance, loans_a_year, years, paths, seed)
            labels = (
                f"Chance that the cash runs dry, {at}",
                "Its standard error",
                "Mean cash at the end",
                "Simulated loss on a loan",
                "Its standard error",
            )
            for key, label, value in zip(cash._fields, labels, cash, strict=True):
                rows.append((key, label, value, (percent if key.startswith("dry") else _money)(value)))
        if figure:
            _draw(lending, figure)
    if form == Format.table:
        show_table(
            pl.DataFrame([(label, text) for _, label, _, text in rows], ["Figure", "Value"], orient="row")
        )
    else:
        show(pl.DataFrame([{key: value for key, _, value, _ in rows}]), form)
