"""The declared tables: Pandera's own validation and the one-pass check must stop the same faults."""

import io
import subprocess
import sys

import polars as pl
import pytest
from pandera.errors import SchemaError, SchemaErrors

from loanwatch.schemas import VIEWS, Banks, Loans, Rates
from loanwatch.schemas.errors import ContractError
from loanwatch.schemas.filed import BankFigures
from loanwatch.warehouse.database import connect
from loanwatch.warehouse.format.migrate import migrate
from loanwatch.warehouse.workspace import Workspace

col = pl.col


@pytest.fixture(scope="module")
def views(demo):
    with Workspace(demo.root).reading() as database:
        return {view: database.frame(f"FROM {view}") for view in VIEWS}


def test_each_view_has_a_model_with_exactly_its_columns_and_types(tmp_path):
    with connect(tmp_path / "empty.duckdb", writable=True) as database:
        migrate(database, 0)
        names = database.frame(
            "SELECT view_name FROM duckdb_views() WHERE schema_name = 'main' AND NOT internal"
        )
        assert set(names["view_name"]) == set(VIEWS)
        for view, model in VIEWS.items():
            declared = [(name, column.dtype) for name, column in model.fields().items()]
            assert list(database.frame(f"FROM {view}").schema.items()) == declared, view


def test_no_model_allows_a_null_that_its_migration_forbids(tmp_path):
    with connect(tmp_path / "empty.duckdb", writable=True) as database:
        migrate(database, 0)
        required = database.frame(
            "SELECT table_name, column_name FROM duckdb_columns() WHERE schema_name = 'history' AND NOT is_nullable"
        )
    assert len(required) > 100
    assert [
        (view, name)
        for view, name in required.rows()
        if view in VIEWS and VIEWS[view].fields()[name].nullable
    ] == []


def test_real_results_pass_panderas_validation(views):
    for view, model in VIEWS.items():
        assert model.validate(views[view]).equals(views[view]), view


@pytest.mark.parametrize(
    ("view", "column", "damage"),
    [
        ("premiums", "failure_probability", lambda rows: rows.with_columns(failure_probability=2.0)),
        ("segment_risk", "lgd", lambda rows: rows.with_columns(lgd=-0.1)),
        ("segment_risk", "pd", lambda rows: rows.drop("pd")),
        ("capital", "var", lambda rows: rows.with_columns(var=float("inf"))),
        ("capital", "var", lambda rows: rows.with_columns(var=float("nan"))),
        ("bank_rankings", "equity", lambda rows: rows.with_columns(equity=pl.lit(None, pl.Float64))),
        ("bank_rankings", "surprise", lambda rows: rows.with_columns(surprise=1)),
        ("bank_rankings", "bank_id", lambda rows: rows.with_columns(bank_id=pl.lit("same"))),
        ("warnings", "severity", lambda rows: rows.with_columns(severity=pl.lit("mild"))),
    ],
)
def test_a_bad_result_is_stopped_with_its_table_and_column(views, view, column, damage):
    model = VIEWS[view]
    rows = views[view].filter(col("as_of") == col("as_of").max())
    own = rows.select(list(model.dtypes()))
    assert model.checked(own).equals(own)
    with pytest.raises(ContractError, match=f"table {view} .*{column}.*fault of loanwatch"):
        model.checked(damage(own))
    with pytest.raises((SchemaError, SchemaErrors), match=column):
        model.validate(damage(rows))


def test_text_cannot_stand_for_a_number(views):
    rows = views["fund_loss_curve"].select("exceedance", col("loss").cast(pl.String))
    with pytest.raises(ContractError, match="loss is String, not Float64"):
        VIEWS["fund_loss_curve"].checked(rows)


@pytest.mark.parametrize(
    ("model", "header", "good", "bad"),
    [
        (
            Loans,
            "as_of,loan_id,segment,balance,pd,remark",
            "2024-06-30,1,consumer,5,0.1,x",
            "2024-06-30,1,a,5,2,x",
        ),
        (Banks, "bank_id,equity,deposits", "501,-3,10", "501,-3,-10"),
        (Rates, "date,tenor_years,rate_pct", "2024-06-28,1,5.3", "2024-06-28,-1,5.3"),
    ],
)
def test_users_can_validate_their_own_files(model, header, good, bad):
    assert model.validate(pl.read_csv(io.StringIO(f"{header}\n{good}"))).columns == header.split(",")
    with pytest.raises(SchemaError):
        model.validate(pl.read_csv(io.StringIO(f"{header}\n{bad}")))


def test_the_warehouse_refuses_a_column_that_it_has_no_place_for(tmp_path):
    with connect(tmp_path / "empty.duckdb", writable=True) as database:
        migrate(database, 0)
        with pytest.raises(ContractError, match=r"ledger\.meta.*colour is in no migration"):
            database.insert("ledger.meta", pl.DataFrame({"name": "a", "value": "b", "colour": "c"}))


def test_a_model_in_a_new_module_is_a_view_without_being_registered(tmp_path):
    (tmp_path / "efficiency.py").write_text(
        "from .kinds import PeriodView\nclass Efficiency(PeriodView): ..."
    )
    program = (
        "import sys, loanwatch.schemas.views as views; views.__path__.append(sys.argv[1]);"
        "views.__spec__.loader.exec_module(views); print(*views.VIEWS)"
    )
    found = subprocess.run(
        [sys.executable, "-P", "-c", program, tmp_path], capture_output=True, text=True, check=True
    )
    assert found.stdout.split() == [*VIEWS, "efficiency"]


@pytest.mark.parametrize("model", [Banks, BankFigures])
def test_each_amount_of_a_bank_is_declared_as_a_stock_or_a_flow(model):
    assert [name for name in model.money_columns() if not model.fields()[name].meaning.timing] == []
