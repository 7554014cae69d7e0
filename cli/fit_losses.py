"""`fit losses`: a model of loss rates by segment, fitted on macro series."""

from pathlib import Path
from typing import Annotated

import polars as pl
import typer

from ..warehouse.workspace import Workspace
from .options import HERE, Format, FormatOption, WorkspaceOption
from .output import Style, note, percent, show, show_table

_ERRORS: dict[str, tuple[str, Style]] = {
    "segment": ("Segment", str),
    "tested_paths": ("Paths", str),
    "mean_loss": ("Mean loss", percent),
    "mean_error": ("Mean error", percent),
    "unchanged_error": ("With no model", percent),
    "worst_from": ("Worst miss from", str),
    "worst_actual": ("Lost", percent),
    "worst_predicted": ("Foretold", percent),
}


def _show_fit(figures: pl.DataFrame, drivers: list[str]) -> None:
    columns: dict[str, tuple[str, Style]] = {
        "segment": ("Segment", str),
        "quarters": ("Quarters", str),
        "calm_rate": ("Calm rate", percent),
        "persistence": ("Persistence", "{:.2f}".format),
        "carry_over": ("Carry-over", "{:.2f}".format),
    }
    show_table(figures, columns | {name: (name, "{:.3g}".format) for name in drivers}, "The equations")
    if figures["tested_paths"].sum():
        title = "\nOut of sample: losses over nine quarters, each foretold by a fit on the quarters before"
        show_table(figures, _ERRORS, title)
        note("With no model: the mean error of taking the rate to stay as it was.")
    else:
        note(
            "The history is too short for a test out of sample, which needs 29 quarters: the model is untested."
        )


def losses(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="LOSSES",
            exists=True,
            dir_okay=False,
            help="Net charge-offs in percent a year: a row for each quarter, a column for each segment.",
        ),
    ],
    macro: Annotated[
        list[Path],
        typer.Option(
            metavar="FILE", exists=True, dir_okay=False, help="Macro series by quarter. Repeatable."
        ),
    ],
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="It is written to models/NAME.toml.")],
    workspace: WorkspaceOption = HERE,
    series: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Fit on this series. Repeatable. Default: the known ones."),
    ] = None,
    exclude: Annotated[
        list[str] | None,
        typer.Option(metavar="SPAN", help="Leave out quarters, as 2020Q2:2021Q4. Repeatable."),
    ] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Write over a model of this name.")] = False,
    form: FormatOption = Format.table,
) -> None:
    """Fit loss rates by segment to macro series, and test the fit on later quarters."""
    from ..schemas.settings.file import load_settings
    from ..schemas.settings.model_files import new_model_path
    from ..tasks.on_demand.fit_losses import fit_losses, model_text

    home = Workspace(workspace.resolve())
    target = new_model_path("stress.loss_model", name, home.root, replace)
    fit = fit_losses(file, macro, load_settings(home.settings_file), series or (), exclude or ())
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_text(model_text(fit.model), encoding="utf-8")
    if form == Format.table:
        _show_fit(fit.figures, list(fit.model.equations["all_loans"].weights))
    else:
        show(fit.figures, form)
    for line in fit.notes:
        note(line)
    note(f"{fit.model.description}. A loss model knows only the crises that it was fitted on.")
    note(f'Wrote {target}. To adopt it, set stress.loss_model = "{name}".')
