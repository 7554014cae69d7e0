"""Fit the shipped loss models again: `python scripts/fit_loss_models.py DATA`.

DATA is the folder of public data that docs/validation.md describes. Only history is read.
"""

import sys
from pathlib import Path
from statistics import median

import polars as pl

from loanwatch.schemas.settings.file import load_settings
from loanwatch.schemas.settings.model_files import SHIPPED_MODELS
from loanwatch.tasks.on_demand.fit_losses import LossFit, fit_losses, model_text

PANDEMIC = "2020Q2:2021Q4"  # state support and moratoria broke the link between the economy and losses
AFTER_1995 = (
    "2000Q4:2005Q4"  # Mexico's bad loans were still those of the crisis of 1995, and fell as they were sold
)


def united_states(data: Path) -> LossFit:
    """The FDIC's net charge-off rates, on the Federal Reserve's history of the economy.

    `other` has no series. It moves as all loans do, around the calm rate of the median segment, since cards lift
    that of all loans.
    """
    fit = fit_losses(
        data / "macro/us-charge-offs-quarterly.csv",
        [data / "macro/2026_Final_Historic_Domestic.csv"],
        load_settings(suggested="us"),
        exclude=[PANDEMIC],
    )
    equations = fit.model.equations
    calm_rate = median(each.calm_rate for name, each in equations.items() if name != "all_loans")
    other = equations["all_loans"].model_copy(update={"calm_rate": calm_rate})
    return fit._replace(model=fit.model.model_copy(update={"equations": equations | {"other": other}}))


def mexico(data: Path) -> LossFit:
    """The CNBV's shares of non-performing loans. They are a stock, so the model gives only relative moves."""
    history = data / "macro/mexico-quarterly.csv"
    columns = {
        "commercial": "npl_commercial_pct",
        "consumer": "npl_consumer_pct",
        "mortgage": "npl_housing_pct",
        "all_loans": "npl_total_pct",
    }
    settings = load_settings(suggested="mexico")
    fit = fit_losses(history, [history], settings, exclude=[AFTER_1995, PANDEMIC], columns=columns)
    follows = dict.fromkeys(("commercial_real_estate", "construction", "agriculture"), "commercial")
    follows["credit_card"] = "consumer"
    return fit._replace(model=fit.model.model_copy(update={"relative": True, "follows": follows}))


FITS = {"us": united_states, "mexico": mexico}

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for name, fitted in FITS.items():
        result = fitted(Path(sys.argv[1]))
        heading = "# Written by scripts/fit_loss_models.py. docs/stress.md has the method and its errors.\n"
        target = SHIPPED_MODELS / "stress.loss_model" / f"{name}.toml"
        target.write_text(heading + model_text(result.model), encoding="utf-8")
        with pl.Config(tbl_cols=-1, tbl_width_chars=250, float_precision=4):
            print(name, result.figures)
