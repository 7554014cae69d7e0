"""Fitting a failure model on the stored periods, and writing its file. No Prefect is needed."""

import json
from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial
from typing import Any, Literal, NamedTuple

import polars as pl

from ...risk.failure.logit import UNFITTED, Logit, by_name
from ...risk.failure.logit_fit import failed_banks, failure_probability, fit_logit
from ...risk.failure.ratios import RANGES, further_ratios
from ...risk.monitoring.outcomes import horizon_end, vanished, with_outcomes
from ...risk.monitoring.validation import Validation, validate
from ...schemas.errors import LoanwatchError
from ...schemas.settings.failure_model import FailureModelFile, Horizon, Seen
from ...schemas.settings.file import load_settings
from ...schemas.settings.model import Settings
from ...warehouse.database import Database
from ..stages.failure import logits_of, model_file
from .outcomes import Outcomes, horizons_seen, horizons_seen_by

USUAL_WEIGHTS = "stands_for"
_HORIZONS: tuple[Literal[1, 3], ...] = (1, 3)
_HISTORY = """
WITH other AS (
    SELECT as_of, bank_id, 1 - product(1 - value ORDER BY place) AS other_3 FROM failure_contributions
    WHERE kind = 'mode' AND horizon_years = 3 AND mode <> 'credit' GROUP BY ALL)
SELECT f.* EXCLUDE (run_id), certificate, assets, coalesce(texas_ratio, 'infinity') AS texas_ratio,
    failure_probability AS in_use_1, coalesce(three_year_probability, 1 - (1 - in_use_1) ** 3) AS in_use_3,
    1 - (1 - w.run_probability) * (1 - fraud_probability) AS other_1,
    coalesce(other.other_3, 1 - (1 - other_1) ** 3) AS other_3
FROM failure_ratios AS f JOIN bank_rankings USING (as_of, bank_id) JOIN watchlist AS w USING (as_of, bank_id)
JOIN market_solvency USING (as_of, bank_id) LEFT JOIN other USING (as_of, bank_id)
WHERE as_of <= $until ORDER BY as_of, bank_id"""

col = pl.col


class Request(NamedTuple):
    """What to fit on."""

    until: date  # the last day whose outcomes count
    further: Sequence[str] = ()  # ratios that are further columns, by the names of `further_ratios`
    weights: str | None = None  # the column of sampling weights. None: `USUAL_WEIGHTS`, if any bank has it
    failures_from: str = ""


class HorizonFit(NamedTuple):
    """One horizon's logit, what it was fitted on, and how it did."""

    logit: Logit
    seen: Seen
    validation: Validation
    censored: int  # banks that ended within the horizon without failing
    rank_correlation: float  # with the model in use, in the last period
    prior_has_seen: bool
    in_use_has_seen: bool


def _with_further(history: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    history = history.with_columns(further_ratios(history, list(names)))
    for name in names:
        if history[name].null_count() == len(history):
            filed = {
                header for text in history["further_figures"].drop_nulls() for header in json.loads(text)
            }
            raise LoanwatchError(
                f"no bank has a number in a column {name.split(':', 1)[1]!r}. "
                f"The further columns that were read are: {', '.join(sorted(filed)) or 'none'}"
            )
    return history


def _with_weights(history: pl.DataFrame, header: str | None) -> pl.DataFrame:
    """With `weight`, and the `weights_from` that names its column. A period that gives none is no sample."""
    name = f"column:{header or USUAL_WEIGHTS}"
    history = (
        _with_further(history, [name]) if header else history.with_columns(further_ratios(history, [name]))
    )
    is_sample = by_name(name).is_not_null().any().over("as_of")
    faulty = history.filter(is_sample, ~(by_name(name) > 0).fill_null(False))
    if len(faulty):
        bank, as_of = faulty.select("bank_id", "as_of").row(0)
        raise LoanwatchError(
            f"bank {bank} at {as_of} has no sampling weight above 0 in {header or USUAL_WEIGHTS!r}, and others have"
        )
    weights_from = pl.when(is_sample).then(pl.lit(header or USUAL_WEIGHTS))
    return history.with_columns(weight=by_name(name).fill_null(1), weights_from=weights_from)


def stored_history(database: Database, outcomes: Outcomes, request: Request) -> pl.DataFrame:
    """A row for each ranked bank and period up to `until`, with its ratios, its probabilities and its end.

    A bank that stops filing is taken to have merged, unless the decisions say when it ended.
    """
    history = database.frame(_HISTORY, until=request.until)
    if history.is_empty():
        raise LoanwatchError(
            f"no period up to {request.until} has the ratios that a fit needs. Give `loanwatch run` first"
        )
    filed = database.frame(
        """SELECT as_of, bank_id FROM bank_rankings
        UNION SELECT as_of, bank_id FROM unranked_banks WHERE cause <> 'not_filed'"""
    )
    endings = pl.concat([outcomes.endings, vanished(filed)]).unique("bank_id", keep="first")
    history = outcomes._replace(endings=endings).beside(history).with_columns(bank="listed_as")
    return _with_weights(_with_further(history, request.further), request.weights)


def at_horizon(history: pl.DataFrame, years: int) -> pl.DataFrame:
    """The rows of `stored_history`, with this horizon's `other_probability` and the probability `in_use`."""
    return history.with_columns(other_probability=f"other_{years}", in_use=f"in_use_{years}")


def record_of(rows: pl.DataFrame, years: Literal[1, 3], defaults: str, request: Request) -> Seen:
    """What a fit on these rows of `with_outcomes` has seen."""
    return Seen(
        horizon_years=years,
        defaults=defaults,
        periods=rows["as_of"].unique().sort().to_list(),
        outcomes_until=min(request.until, rows.select(horizon_end(col("as_of").max(), years)).item()),
        failures_from=request.failures_from,
        banks=rows["bank"].n_unique(),
        failures=failed_banks(rows),
        sampling_weights=next(iter(rows["weights_from"].drop_nulls()), ""),
    )


def _shipped() -> FailureModelFile:
    return model_file(load_settings())


def _fit_horizon(
    history: pl.DataFrame, years: Literal[1, 3], request: Request, settings: Mapping[date, Settings]
) -> HorizonFit | None:
    """None if no failure is known within this horizon of a period."""
    history = at_horizon(history, years)
    rows = with_outcomes(history, years, request.until)
    if not failed_banks(rows):
        return None
    shipped = _shipped()
    fit = partial(fit_logit, prior=logits_of(shipped).get(years, UNFITTED), names=[*RANGES, *request.further])
    logit = fit(rows)
    ends = dict(rows.select("as_of", end=horizon_end(col("as_of"), years)).unique().rows())
    latest = history.filter(col("as_of") == col("as_of").max()).with_columns(
        fitted=failure_probability(logit)
    )
    return HorizonFit(
        logit,
        record_of(rows, years, settings[max(ends)].defaults, request),
        validate(history, years, request.until, fit),
        censored=rows.filter(col("failed_on").is_null(), col("ended_on") < horizon_end(col("as_of"), years))[
            "bank"
        ].n_unique(),
        rank_correlation=latest.select(pl.corr("fitted", "in_use", method="spearman")).item(),
        prior_has_seen=any(
            years in horizons_seen(shipped, settings[day].defaults, day, end) for day, end in ends.items()
        ),
        in_use_has_seen=any(years in horizons_seen_by(settings[day], day, end) for day, end in ends.items()),
    )


def fit_failures(database: Database, history: pl.DataFrame, request: Request) -> dict[int, HorizonFit]:
    """The fit of each horizon that has a failure, by its years. The priors are the shipped model's."""
    stored = database.frame("SELECT as_of, settings FROM periods").rows()
    settings = {as_of: Settings.model_validate_json(text) for as_of, text in stored}
    fits = {years: _fit_horizon(history, years, request, settings) for years in _HORIZONS}
    if not any(fits.values()):
        raise LoanwatchError(
            f"no ranked bank is known to have failed within three years of a stored period, up to {request.until}. "
            "Check that the list gives the ids or certificate numbers of the filings"
        )
    return {years: fit for years, fit in fits.items() if fit}


def horizon_of(logit: Logit, validation: str, scores: dict[str, dict[str, float]]) -> Horizon:
    """A logit as its file has it. A score that could not be told is left out."""
    return Horizon.model_validate(
        {
            "intercept": logit.intercept,
            "terms": {name: term._asdict() for name, term in logit.terms.items()},
            "validation": validation,
            "scores": {
                model: {name: value for name, value in of_model.items() if value == value}
                for model, of_model in scores.items()
            },
        }
    )


def fitted_file(fits: Mapping[int, HorizonFit]) -> FailureModelFile:
    """The model's file. A horizon that was not fitted stays as shipped, and what the priors have seen is kept."""
    shipped = _shipped()
    horizons = shipped.horizons() | {
        years: horizon_of(
            fit.logit,
            f"{fit.validation.method}: {fit.validation.verdict.replace('_', ' ')}",
            fit.validation.scores,
        )
        for years, fit in fits.items()
    }
    seen = [*(fit.seen for fit in fits.values()), *shipped.fitted_on]
    return FailureModelFile(one_year=horizons.get(1), three_years=horizons.get(3), fitted_on=seen)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return str(value) if isinstance(value, date) else json.dumps(value, ensure_ascii=False)


def _pairs(table: dict[str, Any]) -> list[str]:
    return [f"{_toml(key) if ':' in key else key} = {_toml(value)}" for key, value in table.items()]


def as_toml(file: FailureModelFile, title: str) -> str:
    """The file's text, with a line for each term."""
    lines = [
        f"# {title}",
        "# The log-odds of failing by credit losses are intercept + Σ weight · (ratio − typical), with each ratio",
        "# held between low and high. Runs and fraud are added. The view failure_ratios defines the ratios.",
        'kind = "failures"',
    ]
    content = file.model_dump()
    for name in ("one_year", "three_years"):
        if horizon := content[name]:
            tables = {part: horizon.pop(part) for part in ("terms", "scores")}
            lines += ["", f"[{name}]", *_pairs(horizon)]
            for part, table in tables.items():
                lines += ["", f"[{name}.{part}]", *_pairs(table)]
    for seen in file.fitted_on:
        lines += ["", "[[fitted_on]]", *_pairs(seen.model_dump(exclude_defaults=True))]
    return "\n".join(lines) + "\n"
