"""Fit the shipped three-year weights, and write them into the package.

    python scripts/fit_us_weights.py DATA [--work DIR]

DATA is the folder of public filings that docs/validation.md describes. The fit takes a sample of December 2007
together with every bank of 2011 to 2017: after a crisis, the filings no longer show what caused it. It weighs only
ratios that the sample has. DIR keeps the two workspaces, so that a second fit is quick.
"""

import argparse
import subprocess
import sys
import tempfile
from datetime import date
from functools import partial
from pathlib import Path

import polars as pl

from loanwatch.cli.lists import read_listed
from loanwatch.risk.failure.logit import UNFITTED
from loanwatch.risk.failure.logit_fit import fit_logit
from loanwatch.risk.monitoring.outcomes import with_outcomes
from loanwatch.risk.monitoring.validation import FOLDS, LIST_SHARES, held_out_by_bank, held_out_scores
from loanwatch.schemas.settings.failure_model import FailureModelFile, Seen
from loanwatch.schemas.settings.file import load_settings
from loanwatch.schemas.settings.model_files import SHIPPED_MODELS
from loanwatch.tasks.on_demand import fit_failures as fitting
from loanwatch.tasks.on_demand.outcomes import find_outcomes
from loanwatch.warehouse.workspace import Workspace

RATIOS = ["capital", "bad_assets", "construction", "brokered"]
QUARTERS = ["06302011", "12312011", "12312012", "12312016", "12312017"]
FAILURES = "failures/fdic-failures.csv"
REQUEST = fitting.Request(until=date(2020, 12, 31), failures_from=Path(FAILURES).name)
EVE_OF_CRISIS = date(2007, 12, 31)
# What the default settings of [failure] were fitted on.
STRUCTURAL_FIT = Seen(
    horizon_years=1, defaults="us", periods=[date(2011, 6, 30)], outcomes_until=date(2012, 6, 30)
)


def history_of(folder: Path, files: list[Path], data: Path) -> pl.DataFrame:
    """Run the files in a workspace, unless it has results, and give its rows for the fit."""
    home = Workspace(folder)
    if not home.database.exists():
        folder.mkdir(parents=True, exist_ok=True)
        home.settings_file.write_text("simulation.scenarios = 1024\nstress.shipped_scenarios = false\n")
        subprocess.run([sys.executable, "-P", "-m", "loanwatch.cli", "run", "-w", folder, *files], check=True)
    listed = read_listed(data / FAILURES, "failures", load_settings(), folder)
    with home.reading() as database:
        return fitting.stored_history(database, find_outcomes(database, listed), REQUEST)


def main(data: Path, work: Path) -> None:
    """Fit, test on December 2007 by bank, and write the file."""
    sample = [data / "crises/us-2007-sample.csv", data / "rates/TB3MS.csv", data / "rates/GS10.csv"]
    quarters = [data / f"ffiec/FFIEC CDR Call Bulk All Schedules {day}.zip" for day in QUARTERS]
    history = pl.concat(
        [
            history_of(work / "2007", sample, data),
            history_of(work / "2011-2017", [*quarters, data / "rates/treasury"], data),
        ]
    )
    rows = with_outcomes(fitting.at_horizon(history, 3), 3, REQUEST.until)
    fit = partial(fit_logit, prior=UNFITTED, names=RATIOS)

    held_out = held_out_by_bank(rows, fit).filter(as_of=EVE_OF_CRISIS)
    scores = held_out_scores(held_out, LIST_SHARES[3])
    scores = {model: scores[model] for model in ("fitted", "texas_ratio")}
    limits = load_settings().watchlist
    flagged = (pl.col("fitted") >= limits.vulnerable) | (pl.col("in_use_1") >= limits.watch)
    for name, banks in {
        "failures": held_out.filter("failed"),
        "survivors": held_out.filter(failed=False),
    }.items():
        scores["fitted"][f"{name}_flagged"] = round(
            banks.filter(flagged)["weight"].sum() / banks["weight"].sum(), 4
        )

    file = FailureModelFile(
        three_years=fitting.horizon_of(fit(rows), f"December 2007, in {FOLDS} folds by bank", scores),
        fitted_on=[STRUCTURAL_FIT, fitting.record_of(rows, 3, "us", REQUEST)],
    )
    text = fitting.as_toml(
        file, "The shipped weights, written by scripts/fit_us_weights.py. They have seen 2008."
    )
    (SHIPPED_MODELS / "failure.model/structural.toml").write_text(text, encoding="utf-8")
    print(text)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--work", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments.data.resolve(), (arguments.work or Path(scratch)).resolve())
