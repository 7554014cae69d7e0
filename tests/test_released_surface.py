"""Every name, flag, setting and column of a release is still there. `released-N.toml` records each release."""

import inspect
import tomllib
from pathlib import Path

import pytest
import typer

from loanwatch import risk
from loanwatch.cli.main import app
from loanwatch.flows.nightly import nightly
from loanwatch.readers.layouts import base, finding, kinds
from loanwatch.schemas import VIEWS
from loanwatch.schemas.inputs import banks, lists, loans
from loanwatch.schemas.settings.file import sections
from loanwatch.schemas.settings.scenarios import Scenario
from loanwatch.schemas.stages.loans import LoanResults

RELEASES = sorted(Path(__file__).parent.glob("released-*.toml"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    tables = tomllib.loads(request.param.read_text())
    return {table: {key: names.split() for key, names in rows.items()} for table, rows in tables.items()}


def lost(released, today):
    return [(key, name) for key, names in released.items() for name in names if name not in today[key]]


def test_functions_and_classes_take_their_arguments_in_the_same_order(released):
    callables = {name: getattr(risk, name) for name in released["arguments"]} | {"nightly": nightly.fn}
    for name, arguments in (released["arguments"] | released["flows"]).items():
        assert list(inspect.signature(callables[name]).parameters)[: len(arguments)] == arguments, name


def test_classes_keep_their_attributes(released):
    classes = {name: getattr(risk, name) for name in released["attributes"]}
    today = {name: [*dir(kind), *inspect.get_annotations(kind)] for name, kind in classes.items()}
    assert lost(released["attributes"], today) == []


def test_commands_keep_their_flags(released):
    today = {
        name: [flag for option in command.params for flag in option.opts + option.secondary_opts]
        for name, command in typer.main.get_command(app).commands.items()
    }
    assert lost(released["flags"], today) == []


def test_settings_scenarios_and_layouts_keep_their_keys(released):
    assert lost(released["settings"], {section: keys for section, _, keys in sections()}) == []
    assert lost(released["scenarios"], {"keys": Scenario.model_fields}) == []
    layouts = {
        "names": finding.shipped_layouts(),
        "keys": kinds.TableLayout.model_fields,
        "units": kinds.Units.model_fields,
        "formats": base.Formats.model_fields,
        "status": kinds.Status.model_fields,
        "returns": kinds.ReturnsLayout.model_fields,
        "series": kinds.SeriesLayout.model_fields,
        "r04": kinds.PositionLayout.model_fields,
    }
    assert lost(released["layouts"], layouts) == []


def test_files_keep_their_columns(released):
    today = {
        "loans": loans.TapeLoans,
        "banks": banks.Banks,
        "rates": lists.Rates,
        "failures": lists.Failures,
        "applications": lists.Applications,
        "past_loans": lists.PastLoans,
    }
    assert lost(released["inputs"], {kind: model.fields() for kind, model in today.items()}) == []


def test_views_keep_their_columns_in_their_places(released):
    today = {**VIEWS, "loans": LoanResults}
    for view, columns in released["views"].items():
        assert list(today[view].fields())[: len(columns)] == columns, view
