"""`select`: which applications to grant."""

from pathlib import Path
from typing import Annotated, Literal

import polars as pl
import typer

from ..schemas.errors import LoanwatchError
from .lists import read_listed
from .options import HERE, Format, FormatOption, WorkspaceOption, html_file, naming_flags, numeric
from .output import Style, count, note, percent, say, show, show_table

col = pl.col


def _completed(listed: pl.DataFrame, file: Path, term_quarters: float, lgd: float) -> pl.DataFrame:
    """The applications with the flags' values in their gaps, which are named."""
    absent = dict.fromkeys(
        ("term_quarters", "term_months", "term_years", "lgd", "rate_pct"), pl.Float64
    ) | dict.fromkeys(("segment", "amortization"), pl.String)
    listed = listed.with_columns(
        pl.lit(None, dtype).alias(name) for name, dtype in absent.items() if name not in listed.columns
    )
    listed = listed.with_columns(
        id="id" if "id" in listed.columns else pl.int_range(1, pl.len() + 1).cast(pl.String),
        term_quarters=pl.coalesce("term_quarters", col("term_months") / 3, col("term_years") * 4)
        .round()
        .clip(1),
    )
    if 0 < listed["rate_pct"].null_count() < len(listed):
        line = listed.filter(col("rate_pct").is_null())["line"][0]
        raise LoanwatchError(
            f"{file}, line {line}, rate_pct: the cell is empty. Give every application an offered rate, or none"
        )
    for name, value in (("term_quarters", term_quarters), ("lgd", lgd)):
        if gaps := listed[name].null_count():
            note(f"{name} is taken as {value:g} for {count(gaps, 'application')}.")
    return listed.with_columns(col("term_quarters").fill_null(term_quarters), col("lgd").fill_null(lgd))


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
    from ..reports.lender_pages import front_page
    from ..risk import loan_yields, select_loans
    from ..risk.lending.portfolios import NoPortfolioError
    from ..schemas.settings.file import load_settings

    listed = _completed(
        read_listed(file, "applications", load_settings(workspace / "loanwatch.toml")),
        file,
        term_quarters,
        lgd,
    )
    offered, asked = not listed["rate_pct"].has_nulls(), float(listed["amount"].sum())
    budget = asked if budget is None else budget
    with naming_flags(NoPortfolioError):
        found = loan_yields(
            listed["pd"],
            listed["term_quarters"],
            listed["lgd"],
            risk_free_pct / 100,
            bullet=listed["amortization"].eq_missing("bullet"),
            offered_rate=listed["rate_pct"] / 100 if offered else None,
        )
        if yields:
            show(
                listed.select("id", "amount", "pd").hstack(pl.DataFrame(found._asdict()).fill_nan(None)), form
            )
            return
        gains, variances = (
            (found.expected_return, found.return_variance)
            if offered
            else (found.break_even_yield, found.yield_variance)
        )
        least = min(budget, asked) / 2 if min_budget is None else min_budget
        segment = listed["segment"].fill_null("") if listed["segment"].count() else None
        front = select_loans(
            listed["amount"],
            gains,
            variances,
            budget,
            least,
            max_share,
            segment=segment,
            correlation=correlation,
            segment_correlation=segment_correlation,
            concentration=concentration,
            partial=partial,
            method=method,
            seed=seed,
        )
    lent = front.grants * listed["amount"].to_numpy()
    portfolios = pl.DataFrame(
        {
            "yield": front.mean_yield,
            "variance": front.variance,
            "herfindahl": front.herfindahl,
            "total": front.total,
            "loans": (lent > 0).sum(axis=1),
        }
    )
    picks = portfolios[list(front.recommended.values())].with_columns(
        policy=pl.Series(list(front.recommended))
    )
    grants = listed.select(
        "id",
        "amount",
        **{policy: pl.Series(lent[at]).replace(0, None) for policy, at in front.recommended.items()},
    )
    gain = "Expected return" if offered else "Break-even yield"
    about = (
        f"{count(len(portfolios), 'efficient portfolio')} of {count(len(listed), 'application')}, "
        f"by the {front.method} method, lending {least:,.10g} to {budget:,.10g}. "
    )
    about += (
        "The expected return at the offered rates is maximised."
        if offered
        else "With no offered rates the break-even yield is maximised, which rises with PD: "
        "it pays for risk, and is no gain."
    )
    page = page or workspace / "front.html"
    page.parent.mkdir(parents=True, exist_ok=True)
    page.write_text(front_page(portfolios, picks, grants, about, gain), encoding="utf-8")
    note(about)
    if form == Format.table:
        columns: dict[str, tuple[str, Style]] = {
            "policy": ("Policy", str),
            "loans": ("Loans", str),
            "total": ("Lent", "{:,.2f}".format),
        }
        show_table(
            picks,
            columns
            | {
                "yield": (gain, percent),
                "variance": ("Variance", "{:.3g}".format),
                "herfindahl": ("Herfindahl", "{:.3f}".format),
            },
        )
        say()
        columns = {"id": ("Application", str)} | {
            name: (name.capitalize(), "{:,.2f}".format) for name in grants.columns[1:]
        }
        show_table(
            grants.filter(pl.any_horizontal(col(list(front.recommended)).is_not_null())),
            columns,
            "What to grant",
        )
    else:
        policies = [
            " ".join(name for name, pick in front.recommended.items() if pick == at) or None
            for at in range(len(lent))
        ]
        lists = {
            "granted": [listed["id"].filter(row > 0).to_list() for row in lent],
            "amounts": [row[row > 0].tolist() for row in lent],
        }
        show(portfolios.hstack(pl.DataFrame({"policy": policies, **lists})), form)
    note(f"Wrote {page}")
