"""`select`: which applications to grant."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import polars as pl
import typer

from ..schemas.errors import LoanwatchError
from .lists import read_listed
from .options import HERE, Format, FormatOption, WorkspaceOption, html_file, naming_flags, numeric
from .output import Style, count, note, percent, say, show, show_table

if TYPE_CHECKING:
    from ..risk.lending.applications import Selection

col = pl.col

_OPTIONAL_COLUMNS = {
    "term_quarters": pl.Float64,
    "term_months": pl.Float64,
    "term_years": pl.Float64,
    "lgd": pl.Float64,
    "rate_pct": pl.Float64,
    "segment": pl.String,
    "amortization": pl.String,
}


def _read_applications(file: Path, workspace: Path, defaults: dict[str, float]) -> pl.DataFrame:
    """The applications with the flags' values in their gaps, which are named."""
    from ..risk.lending.applications import term_in_quarters
    from ..schemas.settings.file import load_settings

    listed = read_listed(file, "applications", load_settings(workspace / "loanwatch.toml"), workspace)
    absent = {name: dtype for name, dtype in _OPTIONAL_COLUMNS.items() if name not in listed.columns}
    listed = listed.with_columns(pl.lit(None, dtype).alias(name) for name, dtype in absent.items())
    if "id" not in listed.columns:
        listed = listed.with_columns(id=pl.int_range(1, pl.len() + 1).cast(pl.String))
    listed = listed.with_columns(term_quarters=term_in_quarters())
    if 0 < listed["rate_pct"].null_count() < len(listed):
        line = listed.filter(col("rate_pct").is_null())["line"][0]
        raise LoanwatchError(
            f"{file}, line {line}, rate_pct: the cell is empty. Give every application an offered rate, or none"
        )
    for name, value in defaults.items():
        if gaps := listed[name].null_count():
            note(f"{name} is taken as {value:g} for {count(gaps, 'application')}.")
    return listed.with_columns(col(name).fill_null(value) for name, value in defaults.items())


def _summary(selection: "Selection", offered: bool) -> str:
    front = selection.front
    found = (
        f"{count(len(front.total), 'efficient portfolio')} of {count(len(selection.applications), 'application')}, "
        f"by the {front.method} method, lending {selection.min_budget:,.10g} to {selection.budget:,.10g}."
    )
    if offered:
        return f"{found} The expected return at the offered rates is maximised."
    return (
        f"{found} With no offered rates the break-even yield is maximised, which rises with PD: "
        "it pays for risk, and is no gain."
    )


def _show_recommended(selection: "Selection", yield_label: str) -> None:
    """Print each policy's portfolio, and the applications that any of them grants."""
    money = "{:,.2f}".format
    columns: dict[str, tuple[str, Style]] = {
        "policy": ("Policy", str),
        "loans": ("Loans", str),
        "total": ("Lent", money),
        "yield": (yield_label, percent),
        "variance": ("Variance", "{:.3g}".format),
        "herfindahl": ("Herfindahl", "{:.3f}".format),
    }
    show_table(selection.recommended(), columns)
    say()
    policies = list(selection.front.recommended)
    granted = selection.grants().filter(pl.any_horizontal(col(policies).is_not_null()))
    columns = {"id": ("Application", str)}
    columns |= {name: (name.capitalize(), money) for name in ["amount", *policies]}
    show_table(granted, columns, "What to grant")


def _whole_front(selection: "Selection") -> pl.DataFrame:
    """Every efficient portfolio, with the policies that choose it and what it grants."""
    lent = selection.lent
    recommended = selection.front.recommended
    policies = [[name for name in recommended if recommended[name] == row] for row in range(len(lent))]
    details = {
        "policy": [" ".join(names) or None for names in policies],
        "granted": [selection.applications["id"].filter(amounts > 0).to_list() for amounts in lent],
        "amounts": [amounts[amounts > 0].tolist() for amounts in lent],
    }
    return selection.portfolios().hstack(pl.DataFrame(details))


def _present(selection: "Selection", page: Path, form: Format) -> None:
    """Draw the front on the page, and print it."""
    from ..reports.pages.lender_pages import front_page
    from ..risk.lending.applications import has_offered_rates

    offered = has_offered_rates(selection.applications)
    yield_label = "Expected return" if offered else "Break-even yield"
    summary = _summary(selection, offered)
    html = front_page(
        selection.portfolios(), selection.recommended(), selection.grants(), summary, yield_label
    )
    page.parent.mkdir(parents=True, exist_ok=True)
    page.write_text(html, encoding="utf-8")
    note(summary)
    if form == Format.table:
        _show_recommended(selection, yield_label)
    else:
        show(_whole_front(selection), form)
    note(f"Wrote {page}")


def select(
    file: Annotated[
        Path, typer.Argument(exists=True, dir_okay=False, help="Applications: amount and pd, and more.")
    ],
    budget: Annotated[float | None, numeric("The most to lend (A). Default: all that is asked for.")] = None,
    min_budget: Annotated[
        float | None, numeric("The least to lend (B). Default: half of what can be lent.")
    ] = None,
    max_share: Annotated[float, numeric("The cap on one loan's share of what is lent (S).")] = 1.0,
    partial: Annotated[
        bool, typer.Option("--partial", help="Allow part of an application to be granted.")
    ] = False,
    concentration: Annotated[
        bool, typer.Option("--concentration", help="Add the Herfindahl index as a criterion.")
    ] = False,
    risk_free_pct: Annotated[float, numeric("The discount rate, compounded quarterly.")] = 10.0,
    term_quarters: Annotated[float, numeric("For applications that give no term.")] = 8,
    lgd: Annotated[float, numeric("For applications that give no LGD.")] = 0.5,
    correlation: Annotated[float, numeric("Between the yields of two loans.")] = 0.1,
    segment_correlation: Annotated[float, numeric("The same, within a segment.")] = 0.2,
    method: Annotated[
        Literal["auto", "exact", "genetic"], typer.Option(help="auto is exact where that is quick.")
    ] = "auto",
    seed: Annotated[int, typer.Option(help="Seed of the genetic algorithm.")] = 1,
    yields: Annotated[
        bool, typer.Option("--yields", help="Print each application's price and yield, and stop.")
    ] = False,
    page: Annotated[
        Path | None,
        typer.Option(
            dir_okay=False, callback=html_file, help="Where to draw the front. Default: front.html."
        ),
    ] = None,
    workspace: WorkspaceOption = HERE,
    form: FormatOption = Format.table,
) -> None:
    """Find the portfolios of applications that no other beats on yield and variance."""
    from ..risk.lending.applications import SelectionRules, application_yields, select_applications
    from ..risk.lending.portfolios import NoPortfolioError

    applications = _read_applications(file, workspace, {"term_quarters": term_quarters, "lgd": lgd})
    rules = SelectionRules(
        budget=budget,
        min_budget=min_budget,
        max_share=max_share,
        correlation=correlation,
        segment_correlation=segment_correlation,
        concentration=concentration,
        partial=partial,
        method=method,
        seed=seed,
    )
    with naming_flags(NoPortfolioError):
        priced = application_yields(applications, risk_free_pct / 100)
        if yields:
            figures = pl.DataFrame(priced._asdict()).fill_nan(None)
            show(applications.select("id", "amount", "pd").hstack(figures), form)
            return
        selection = select_applications(applications, priced, rules)
    _present(selection, page or workspace / "front.html", form)
