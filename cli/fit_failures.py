"""`fit failures`: a failure model, fitted on the stored periods and the banks that failed."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import polars as pl
import typer

from ..schemas.errors import LoanwatchError
from ..warehouse.clients.query import chosen_period
from ..warehouse.workspace import Workspace
from .lists import read_listed
from .options import HERE, Format, FormatOption, WorkspaceOption, period_end
from .output import Style, count, note, say, say_wrapped, show, show_table

if TYPE_CHECKING:
    from ..tasks.on_demand.fit_failures import HorizonFit

_HORIZONS = {1: "one year", 3: "three years"}
_MODELS = {"fitted": "Fitted", "in_use": "In use", "texas_ratio": "Texas ratio"}
_VERDICTS = {
    "too_short": "The history is too short to tell whether the fit is better: it takes {least} failed banks. "
    "Only the level was fitted, and the weights are the prior's.",
    "better": "The fit is better than the model in use: its AUC is higher by {gain}.",
    "better_calibrated": "The fit does not order the banks better than the model in use: its AUC differs by {gain}. "
    "Its probabilities are nearer to what happened.",
    "not_better": "The fit is not better than the model in use, beyond chance: its AUC differs by {gain}.",
    "worse": "The fit is not better than the model in use, but worse, in its order or its probabilities: "
    "its AUC differs by {gain}.",
}


def _with_interval(scores: dict[str, float], name: str, style: str) -> str:
    if name not in scores:
        return ""
    value, low, high = (
        format(figure, style) if figure == figure else "–"
        for figure in (scores[name], scores[f"{name}_low"], scores[f"{name}_high"])
    )
    return f"{value} ({low} to {high})"


def _show_scores(years: int, fit: "HorizonFit") -> None:
    from ..risk.monitoring.validation import LIST_SHARES

    styles = {"auc": ".3f", "expected_to_real": ".2f", "held": ".0%"}
    rows = [
        {"model": title}
        | {name: _with_interval(fit.validation.scores[model], name, styles[name]) for name in styles}
        for model, title in _MODELS.items()
    ]
    columns: dict[str, tuple[str, Style]] = {
        "model": ("Model", str),
        "auc": ("AUC", str),
        "expected_to_real": ("Expected / real", str),
        "held": (f"Failures in top {LIST_SHARES[years]:.0%}", str),
    }
    held_out = count(fit.validation.failures, "failed bank")
    say_wrapped(f"Held out {fit.validation.method}: {held_out}. In brackets, 95% intervals.")
    show_table(pl.DataFrame(rows), columns)


def _show_terms(fit: "HorizonFit") -> None:
    rows = [{"ratio": name, **term._asdict()} for name, term in fit.logit.terms.items()]
    columns: dict[str, tuple[str, Style]] = {"ratio": ("Ratio", str)}
    columns |= {name: (name.title(), "{:,.4g}".format) for name in ("weight", "typical", "low", "high")}
    if rows:
        show_table(pl.DataFrame(rows), columns)


def _remarks(fit: "HorizonFit") -> list[str]:
    """The verdict, and what bears on it."""
    from ..risk.failure.logit_fit import LEAST_FAILURES

    scores = fit.validation.scores
    gain = _with_interval(scores["gain"], "auc", "+.3f")
    remarks = [_VERDICTS[fit.validation.verdict].format(gain=gain, least=LEAST_FAILURES)]
    if fit.validation.verdict != "too_short" and scores["texas_ratio"]["auc"] >= scores["fitted"]["auc"]:
        remarks.append("The Texas ratio alone orders the banks at least as well.")
    if fit.prior_has_seen:
        remarks.append(
            "The shipped prior was fitted on some of these outcomes, which flatters the fit's scores."
        )
    if fit.in_use_has_seen:
        remarks.append("The model in use was fitted on some of these outcomes, which flatters its scores.")
    return remarks


def _show_fit(years: int, fit: "HorizonFit") -> None:
    seen = fit.seen
    span = " to ".join(dict.fromkeys(map(str, (seen.periods[0], seen.periods[-1]))))
    say(f"\nWithin {_HORIZONS[years]}", "bold")
    say_wrapped(
        f"Fitted on {count(len(seen.periods), 'period')}, {span}, with outcomes up to {seen.outcomes_until}: "
        f"{seen.failures:,} of {count(seen.banks, 'bank')} failed. {fit.censored:,} ended otherwise, and are censored."
        + (f" Each is weighted by {seen.sampling_weights}." if seen.sampling_weights else "")
    )
    _show_terms(fit)
    say()
    _show_scores(years, fit)
    verdict, *others = _remarks(fit)
    say_wrapped(verdict, style="bold")
    for remark in others:
        say_wrapped(remark, style="yellow")
    say_wrapped(
        f"In the last period its rank correlation with the model in use is {fit.rank_correlation:.3f}."
    )


def _score_rows(fits: dict[int, "HorizonFit"]) -> pl.DataFrame:
    rows = [
        {
            "horizon_years": years,
            "model": model,
            "validation": fit.validation.method,
            "failures": fit.validation.failures,
            "verdict": fit.validation.verdict,
            "rank_correlation": fit.rank_correlation,
            **scores,
        }
        for years, fit in fits.items()
        for model, scores in fit.validation.scores.items()
    ]
    return pl.DataFrame(rows).fill_nan(None)


def _show_adoption(name: str, fits: dict[int, "HorizonFit"], start: date) -> None:
    if any(fit.validation.verdict.startswith("better") for fit in fits.values()):
        say_wrapped(
            "Nothing changes until you adopt it. Add this to loanwatch.toml, and give `loanwatch run`:"
        )
    else:
        say_wrapped("These scores give no reason to adopt it. To do so anyway, add this to loanwatch.toml:")
    say(f'\n[[changes]]\nfrom = "{start}"\nreason = "..."\nfailure.model = "{name}"')


def failures(
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="The model goes to models/NAME.toml.")],
    listed: Annotated[
        Path | None,
        typer.Argument(
            metavar="[LIST]",
            exists=True,
            dir_okay=False,
            help="An FDIC list, or a file of bank_id and failed_on. Default: the decisions.",
        ),
    ] = None,
    workspace: WorkspaceOption = HERE,
    until: Annotated[
        date | None,
        typer.Option(
            parser=period_end,
            metavar="DATE",
            help="Use the outcomes up to this day, for which the list is complete. Default: its last failure.",
        ),
    ] = None,
    weights: Annotated[
        str | None,
        typer.Option(
            metavar="COLUMN", help="How many banks each row stands for. Default: stands_for, if given."
        ),
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            metavar="COLUMN",
            help="Weigh this further column of a banks file. It can be given again.",
        ),
    ] = None,
    share: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="The same for an amount, which is divided by total assets."),
    ] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Write over a model of that name.")] = False,
    form: FormatOption = Format.table,
) -> None:
    """Fit the chance of failing within one year and three, and test it on what was held out."""
    from ..schemas.settings.file import load_settings
    from ..schemas.settings.model_files import new_model_path
    from ..tasks.on_demand import fit_failures as fitting
    from ..tasks.on_demand.outcomes import find_outcomes

    home = Workspace(workspace.resolve())
    path = new_model_path("failure.model", name, home.root, replace)
    rows = read_listed(listed, "failures", load_settings(home.settings_file), home.root) if listed else None
    further = [f"column:{each}" for each in column or []] + [f"share:{each}" for each in share or []]
    with home.reading() as database:
        chosen_period(database, None)
        outcomes = find_outcomes(database, rows)
        if outcomes is None or outcomes.known_until is None:
            raise LoanwatchError(
                "there is no failure to fit on: give a list of failures, or record them as decisions"
            )
        request = fitting.Request(
            until or outcomes.known_until,
            list(dict.fromkeys(further)),
            weights,
            listed.name if listed else "decisions",
        )
        history = fitting.stored_history(database, outcomes, request)
        fits = fitting.fit_failures(database, history, request)
        stored = database.frame(
            "SELECT DISTINCT as_of FROM bank_rankings WHERE as_of <= $until", until=request.until
        )
    text = fitting.as_toml(fitting.fitted_file(fits), "A failure model, written by `loanwatch fit failures`.")
    try:
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise LoanwatchError(f"{path}: cannot be written: {error.strerror}") from error

    if form == Format.table:
        for years, fit in fits.items():
            _show_fit(years, fit)
        say(f"\nWrote {path}")
        _show_adoption(name, fits, max(fit.seen.outcomes_until for fit in fits.values()))
    else:
        show(_score_rows(fits), form)
        for years, fit in fits.items():
            note(f"Within {_HORIZONS[years]}: {' '.join(_remarks(fit))}")
    for years in sorted(_HORIZONS.keys() - fits.keys()):
        note(
            f"Within {_HORIZONS[years]} the model stays as shipped: "
            "no period has a failure and enough of that time behind it."
        )
    if left_out := sorted(set(stored["as_of"]) - set(history["as_of"])):
        note(f"Left out, since they were stored without the ratios: {', '.join(map(str, left_out))}.")
    after_first = outcomes.failures.filter(
        pl.col("failed_on").is_between(
            history["as_of"][0], max(fit.seen.outcomes_until for fit in fits.values()), "right"
        )
    )
    if unmatched := len(after_first.join(history, on="listed_as", how="anti")):
        note(
            f"{count(unmatched, 'failure')} of those years match no ranked bank. `loanwatch backtest` names them."
        )
