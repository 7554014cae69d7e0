"""`fit`: models fitted on your own history."""

import typer

from . import fit_failures, fit_losses

fit = typer.Typer(
    help="Fit a model on your own history, and write it to models/NAME.toml.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
fit.command()(fit_failures.failures)
fit.command()(fit_losses.losses)
