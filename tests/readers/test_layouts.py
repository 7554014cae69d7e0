"""Layouts in a workspace, and figures that follow from the models. Amounts are worked by hand."""

import json
import shutil
import subprocess
import sys

import pytest

from loanwatch.readers.layouts.finding import SHIPPED, available_layouts
from loanwatch.schemas.errors import LoanwatchError
from support.commands import environment
from support.ffiec import bank, schedules, write_zip
from support.reading import read_path, refusal


def edited(workspace, name, old, new):
    """A shipped layout in the workspace, with one change."""
    text = (SHIPPED / f"{name}.toml").read_text()
    assert old in text
    (workspace / "layouts").mkdir(exist_ok=True)
    (workspace / "layouts" / f"{name}.toml").write_text(text.replace(old, new, 1))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("banks", 'kind = "banks"', 'kind = "bank"', "kind: it must be one of loans, banks"),
        ("ffiec", 'defaults = "us"', 'defaults = "uk"', "defaults: there is no set of defaults 'uk'"),
        ("ffiec", "(?P<schedule>", "((?P<schedule>", "files: it is not a regular expression"),
        ("ffiec", "equity =", "equty =", "items.equty: unknown item"),
        ("ffiec", '"3210"', '"3210 * 2"', "is not a sum of codes"),
        ("ffiec", "[pools.consumer]", "[pools.boats]", "pools.boats: unknown segment 'boats'"),
        ("ffiec", "insurance_limit = 250_000", "", "it needs insurance_limit"),
        ("ncua", 'total_loans = "025B"', "", "items: it must give total_loans"),
        ("ncua", 'bank = "CU_NUMBER"', "", "bank: it must name the column of the banks"),
        ("socap-c0451", "balance = 39", "", "positions: it must give balance"),
        ("socap-c0451", "balance = 39", "balance = 99", "positions.balance: it must be from 1 to 53"),
        ("socap-c0451", "52.0", "520.0", "codes.payments.4: it must be payments a year"),
        ("socap-c0451", '"bullet"', '"balloon"', "unknown amortization 'balloon'"),
        ("fred", "tenor_years = 30", "tenor_years = 300", "series.GS30.tenor_years"),
    ],
)
def test_a_faulty_layout_is_named_with_its_key(tmp_path, name, old, new, message):
    edited(tmp_path, name, old, new)
    with pytest.raises(LoanwatchError) as caught:
        available_layouts(tmp_path)
    assert f"{name}.toml: " in str(caught.value)
    assert message in str(caught.value)


def test_a_tapes_layout_called_loans_leaves_plain_files_readable(tmp_path):
    (tmp_path / "layouts").mkdir()
    (tmp_path / "layouts/loans.toml").write_text(
        'columns = { loan_id = "a", segment = "b", balance = "c", pd = "d" }'
    )
    (tmp_path / "plain.csv").write_text(
        "bank_id,as_of,loan_id,segment,balance,pd\nA,2024-06-30,1,consumer,5,0.1\n"
    )
    assert read_path(tmp_path / "plain.csv").tables["exposures"]["balance"].to_list() == [5]


def test_a_layout_replaces_the_shipped_one_of_its_name(tmp_path):
    edited(tmp_path, "ffiec", "250_000", "100_000")
    assert [layout.name for layout in available_layouts(tmp_path)].count("ffiec") == 1
    reading = read_path(write_zip(tmp_path / "call.zip", schedules({1: bank()})))
    assert reading.tables["banks"]["insured_deposits"].item() == 70e6 + 40 * 100_000


def test_the_set_that_the_settings_name_overrides_the_layouts(tmp_path):
    (tmp_path / "defaults").mkdir()
    (tmp_path / "defaults" / "isles.toml").write_text("segments.boats.lgd = 0.5")
    (tmp_path / "loanwatch.toml").write_text('defaults = "isles"')
    reading = read_path(write_zip(tmp_path / "call.zip", schedules({1: bank()})))
    assert "the layout 'ffiec' does not suit the isles defaults" in refusal(reading)


READ_THE_FIGURE = """
import json, sys
from pathlib import Path
from support.reading import read_path
print(json.dumps([read_path(Path(path)).tables["banks"]["vault_gold"].to_list() for path in sys.argv[1:]]))
"""


def test_a_new_figure_takes_one_field_and_one_line_in_each_layout(tmp_path, pytestconfig):
    package = tmp_path / "code" / "loanwatch"
    for folder in ("schemas", "readers"):
        shutil.copytree(SHIPPED.parents[1] / folder, package / folder)
    (package / "__init__.py").touch()
    for file, before, line in (
        (
            "schemas/inputs/banks.py",
            "    total_assets:",
            '    vault_gold: float | None = stock("Gold.")',
        ),
        ("readers/layouts/banks.toml", "total_assets =", 'vault_gold = "gold"'),
        ("readers/layouts/ffiec.toml", "total_assets =", 'vault_gold = "G001"'),
    ):
        text = (package / file).read_text()
        (package / file).write_text(text.replace(before, f"{line}\n{before}", 1))
    (tmp_path / "with.csv").write_text("bank_id,as_of,equity,gold\nA,2024-06-30,5,7\n")
    (tmp_path / "without.csv").write_text("bank_id,as_of,equity\nA,2024-06-30,5\n")
    (tmp_path / "thousands.csv").write_text("bank_id,as_of,own funds,bars\nA,2024-06-30,5,8\n")
    (tmp_path / "layouts").mkdir()
    (tmp_path / "layouts" / "thousands.toml").write_text(
        'kind = "banks"\nunits.amounts = 1000\n'
        'columns = { bank_id = "bank_id", as_of = "as_of", equity = "own funds", vault_gold = "bars" }'
    )
    write_zip(tmp_path / "call.zip", schedules({1: bank(RC={"RCONG001": 9}), 2: bank()}))
    files = [tmp_path / name for name in ("with.csv", "without.csv", "thousands.csv", "call.zip")]
    done = subprocess.run(
        [sys.executable, "-c", READ_THE_FIGURE, *files],
        cwd=package.parent,
        env=environment(PYTHONPATH=str(pytestconfig.rootpath / "tests")),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == [[7], [None], [8000], [9000, None]]
