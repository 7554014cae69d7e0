"""The list of stages, and what follows from it."""

import tomllib
from datetime import date
from pathlib import Path

import pytest

from loanwatch.schemas import VIEWS
from loanwatch.schemas.errors import ContractError
from loanwatch.schemas.views.ranking import Calibration, SegmentRisk
from loanwatch.tasks.context import Access, Period, Run
from loanwatch.tasks.ingest.period_inputs import PERIOD_INPUTS
from loanwatch.tasks.stages.order import STAGES

PROJECT = Path(__file__).parents[2]


def test_each_stage_reads_only_what_is_written_before_it_and_every_result_is_written():
    written = set(PERIOD_INPUTS)
    for stage in STAGES:
        assert set(stage.access.reads) <= written, stage.name
        written |= set(stage.access.writes)
    assert {model for model in VIEWS.values() if model.is_result()} <= written


def test_a_stage_can_touch_only_what_it_declares(tmp_path):
    access = Access("trial", reads=(Calibration,), writes=(SegmentRisk,))
    period = Period(Run(tmp_path, 1), date(2024, 6, 30), 1, access)
    assert period.read(Calibration).is_empty()
    with pytest.raises(ContractError, match=r"segment_risk.*'trial' reads"):
        period.read(SegmentRisk)
    with pytest.raises(ContractError, match=r"calibration.*'trial' writes"):
        period.write(Calibration, Calibration.no_rows())


def test_every_stage_is_timed_in_its_order(demo):
    names = [stage.name for stage in STAGES]
    timed = demo.sql("SELECT stage FROM run_stages WHERE run_id = 1")["stage"]
    assert [name for name in timed if name in names] == names


def test_every_subpackage_is_installed():
    setuptools = tomllib.loads((PROJECT / "pyproject.toml").read_text())["tool"]["setuptools"]
    found = {
        ".".join(["loanwatch", *path.parent.relative_to(PROJECT).parts])
        for folder in setuptools["package-dir"].values()
        for path in (PROJECT / folder).rglob("*.py")
    }
    assert found == set(setuptools["packages"])
