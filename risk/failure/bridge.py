"""Why each bank's probability of failing moved since the period before, as causes that add up.

The move is split among the modes by their parts of the change in the logarithm of survival. Within a mode:

- Credit losses. Each cause has its part of the change in the log-odds. The capital buffer's is measured by
  giving today's loans the buffer of the period before, and is shared by its terms. What the buffer does not
  explain of the structural model's change is the risk of the performing loans. A fitted ratio's part is its
  weight times its change.
- A run. The funding gap and the equity are changed in both orders, and the two answers averaged.

What is left, which a change of settings or of model leaves, is `model`.
"""

from collections.abc import Callable

import polars as pl

from .._numerics.compiled import Floats
from .._numerics.frames import floats
from ..solvency.run_rules import RunRules
from ..solvency.runs import run_probability
from .logit import Logit, by_name
from .ratios import STRUCTURAL, structural_log_odds

_ROUNDING = 1e-12  # of a probability
_LEAST_STEP = 1e-4  # of assets: the slope of the log-odds is measured over no smaller change in the buffer
_PRECISION = 1e-4  # of the parts: so little that is left over is no change of model
_SAME = 1e-9  # a smaller difference is rounding
# The terms of the capital buffer by cause. The names are those of the ratios that measure the same.
_BUFFER = {
    "capital": {"tangible_equity": 1, "closure_point": -1},
    "bad_assets": {"spare_reserves": 1, "losses_in_hand": -1},
    "earnings": {"counted_income": 1},
}
BUFFER_TERMS = [term for terms in _BUFFER.values() for term in terms]

col = pl.col


def causes(one_year: Logit) -> dict[str, str]:
    """Each cause of a move, with the mode that it belongs to."""
    of_credit = [*_BUFFER, "loan_risk", *(name for name in one_year.terms if name != STRUCTURAL), "credit"]
    of_run = ["funding", "market_equity", "run"]
    return dict.fromkeys(of_credit, "credit") | dict.fromkeys(of_run, "run") | {"model": "credit"}


def change_by(cause: str) -> pl.Expr:
    """A cause's part of the move, in banks that have the columns of `bridge`. Null where it is none."""
    change = pl.coalesce(pl.selectors.by_name(f"change {cause}", require_all=False), pl.lit(None, pl.Float64))
    return pl.when(change.abs() > _ROUNDING).then(change)


def _before(name: str) -> pl.Expr:
    return by_name(f"before {name}")


def _moved(name: str) -> pl.Expr:
    return by_name(name) - _before(name)


def _slope(rise: pl.Expr, run: pl.Expr, at_a_point: pl.Expr) -> pl.Expr:
    return pl.when(run.abs() > _SAME).then(rise / run).otherwise(at_a_point)


def _buffer_changes() -> dict[str, pl.Expr]:
    """How each cause changed the capital buffer, as a share of assets."""
    return {
        cause: pl.sum_horizontal(
            (
                sign * (col(term) / col("assets") - _before(term) / _before("assets"))
                for term, sign in terms.items()
            ),
            ignore_nulls=False,
        )
        for cause, terms in _BUFFER.items()
    }


def _buffer_slope(banks: pl.DataFrame, with_equity: Callable[[Floats], Floats]) -> pl.Series:
    """The change in the structural log-odds for each unit of buffer over assets, between the two periods'."""
    change = pl.sum_horizontal(_buffer_changes().values())
    step = floats(banks, pl.when(change.abs() > _LEAST_STEP).then(change).otherwise(_LEAST_STEP))
    taken_back = -step * floats(banks, "assets")
    tried = pl.DataFrame({"now": with_equity(0 * step), "before": with_equity(taken_back), "step": step})
    rise = structural_log_odds(col("now")) - structural_log_odds(col("before"))
    return tried.select(buffer_slope=rise / col("step")).to_series()


def _credit_causes(one_year: Logit, same_rules: bool) -> dict[str, pl.Expr]:
    """Each cause's part of the move in the probability of failing by credit losses."""
    weight = one_year.terms[STRUCTURAL].weight if STRUCTURAL in one_year.terms else 0.0
    parts = {cause: weight * col("buffer_slope") * change for cause, change in _buffer_changes().items()}
    if same_rules:
        parts["loan_risk"] = weight * _moved(STRUCTURAL) - sum(parts.values())
    for name in one_year.terms:
        if name != STRUCTURAL:
            parts[name] = parts.get(name, 0) + _moved(f"part {name}")
    per_log_odds = _slope(
        _moved("fitted"), _moved("log_odds"), at_a_point=col("fitted") * (1 - col("fitted"))
    )
    return {cause: part * per_log_odds for cause, part in parts.items()}


def _run_causes(rules: RunRules) -> dict[str, pl.Expr]:
    """The parts of the move in the probability of a run."""

    def with_figures_of(funding: Callable[[str], pl.Expr], equity: Callable[[str], pl.Expr]) -> pl.Expr:
        after_run = equity("equity_after_run") / equity("assets")
        return run_probability(
            funding("funding_gap"), after_run, rules, equity("tangible_equity") / equity("assets")
        )

    now = with_figures_of(col, col)
    before = with_figures_of(_before, _before)
    of_funding = (now - with_figures_of(_before, col) + with_figures_of(col, _before) - before) / 2
    return {"funding": of_funding, "market_equity": now - before - of_funding}


def _mode_weight(mode: str) -> pl.Expr:
    """The move in the probability of failing for each unit of the move in one mode's."""

    def per_log_survival(name: str) -> pl.Expr:
        now = (1 - col(name)).clip(_SAME)
        before = (1 - _before(name)).clip(_SAME)
        return _slope(now - before, (now / before).log(), at_a_point=now)

    return per_log_survival("failure_probability") / per_log_survival(f"{mode}_probability")


def _scored(banks: pl.DataFrame, one_year: Logit) -> pl.DataFrame:
    parts = {f"part {name}": part for name, part in one_year.parts().items()}
    return banks.with_columns(**parts, log_odds=one_year.log_odds(), fitted=one_year.probability())


def bridge(
    banks: pl.DataFrame,
    earlier: pl.DataFrame,
    with_equity: Callable[[Floats], Floats],
    one_year: Logit,
    rules: RunRules,
    same_rules: bool,
) -> pl.DataFrame:
    """A column `change NAME` for each of the `causes`, in the order of `banks`. Null for a bank that is new.

    Both frames have the probabilities, the terms of the buffer, the figures of a run and the ratios. Where the
    `earlier` ones were not stored, a mode's whole move goes under its own name. `with_equity` gives the structural
    probabilities with further equity, and `same_rules` says that the structural model's settings have not changed.
    """
    earlier = _scored(earlier, one_year).rename(lambda name: f"before {name}")
    banks = _scored(banks, one_year).join(
        earlier, left_on="bank_id", right_on="before bank_id", how="left", maintain_order="left"
    )
    banks = banks.with_columns(_buffer_slope(banks, with_equity))
    in_detail = _before(STRUCTURAL).is_not_null()
    changes: dict[str, pl.Expr] = {}
    for mode, parts in {"credit": _credit_causes(one_year, same_rules), "run": _run_causes(rules)}.items():
        changes |= {
            cause: pl.when(in_detail).then(part * _mode_weight(mode)) for cause, part in parts.items()
        }
        changes[mode] = pl.when(~in_detail).then(_moved(f"{mode}_probability") * _mode_weight(mode))
    found = banks.select(**changes, move=_moved("failure_probability"))
    left = col("move") - pl.sum_horizontal(pl.exclude("move"))
    rounding = _SAME + _PRECISION * pl.sum_horizontal(pl.all().abs())
    if same_rules:
        is_rounding = (left.abs() < rounding) & col("loan_risk").is_not_null()
        found = found.with_columns(
            loan_risk=col("loan_risk") + pl.when(is_rounding).then(left).otherwise(0),
            model=pl.when(~is_rounding).then(left),
        )
    else:
        found = found.with_columns(model=left)
    return found.select(
        (by_name(cause) if cause in found.columns else pl.lit(None, pl.Float64)).alias(f"change {cause}")
        for cause in causes(one_year)
    )
