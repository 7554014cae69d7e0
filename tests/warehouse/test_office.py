"""The results in a notebook, in a folder, and in a real PostgreSQL."""

import gc
import shutil
import zipfile
from pathlib import Path

import duckdb
import polars as pl
import pytest

from loanwatch.schemas import VIEWS
from loanwatch.warehouse import connect
from support.ingest import Desk
from support.plain import banks, csv, loans

QUICK = "simulation.scenarios = 1024\nstress.shipped_scenarios = false\n"
NAME = '=1+1, "O\'Brien"; DROP TABLE año \\.'
TOTALS = "SELECT count(*), sum(balance), (SELECT sum(total_loans) FROM bank_rankings) FROM loans"


@pytest.fixture(scope="module")
def restated(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("office") / "workspace")
    desk.settings(QUICK)
    desk.put("banks.csv", csv([row | {"name": NAME} for row in banks(A=5000.0)]))
    for count in (2, 3):
        desk.put("a.csv", csv(loans(count, pd=0.02)))
        desk.run()
    return desk


@pytest.fixture
def desk(restated, tmp_path):
    copy = Desk(shutil.copytree(restated.root, tmp_path / "bank_id=Z" / "it's [a] copy*?"))
    copy.settings(QUICK)
    copy.clock = restated.clock
    return copy


def correct(desk):
    desk.put("a.csv", csv(loans(4, pd=0.02)))
    desk.run()


def test_a_notebook_has_every_view_and_the_loans_once_and_blocks_no_run(desk):
    assert len(list(desk.root.glob("store/loans/*"))) == 2
    notebook = connect(desk.root)
    for asking in (notebook, notebook.cursor()):
        assert asking.execute(TOTALS).fetchall() == [(3, 3000, 3000)]
        assert asking.execute("SELECT DISTINCT bank_id FROM loans").fetchall() == [("A",)]
        for view, model in VIEWS.items():
            assert set(asking.sql(f"FROM {view}").columns) == set(model.fields())
    assert notebook.sql("FROM loans").columns == desk.sql("FROM loans").columns
    for change in ("DELETE FROM ledger.runs", "CREATE TABLE mine (a INT)"):
        with pytest.raises(duckdb.Error, match="read-only"):
            notebook.execute(change)
    correct(desk)
    assert notebook.execute(TOTALS).fetchall() == [(3, 3000, 3000)]
    with connect(str(desk.root)) as later:
        assert later.execute(TOTALS).fetchall() == [(4, 4000, 4000)]


def test_a_result_outlives_the_name_of_its_connection(restated):
    rows = connect(restated.root).sql("SELECT count(*) FROM loans")
    gc.collect()
    assert rows.fetchall() == [(3,)]


def test_damage_to_the_store_is_named_and_spoils_only_the_loans(desk):
    before = connect(desk.root)
    next(desk.root.glob("store/loans/*-2/*")).unlink()
    with connect(desk.root) as notebook:
        assert notebook.sql("SELECT count(*) FROM bank_rankings").fetchall() == [(1,)]
        with pytest.raises(duckdb.Error, match="is missing"):
            notebook.sql("SELECT count(*) FROM loans").fetchall()
    with pytest.raises(duckdb.Error, match="No files found"):
        before.sql("SELECT count(*) FROM loans").fetchall()


def test_an_older_format_is_read_and_exported_as_it_is(offline, tmp_path):
    with zipfile.ZipFile(Path(__file__).parent / "formats/1.zip") as archive:
        archive.extractall(offline.root)
    before = {path: path.is_file() and path.read_bytes() for path in offline.root.rglob("*")}
    with connect(offline.root) as notebook:
        assert notebook.sql("SELECT count(*), count(priced_on) FROM loans").fetchall() == [(12, 0)]
    offline("export", tmp_path / "out", "--loans")
    assert len(pl.read_parquet(tmp_path / "out/loans.parquet")) == 12
    assert {path: path.is_file() and path.read_bytes() for path in offline.root.rglob("*")} == before


def test_a_folder_gets_the_views_with_their_comments_and_loans_only_when_asked(restated, tmp_path):
    out = tmp_path / "out"
    restated("export", out, "--loans")
    assert {path.stem for path in out.glob("*.parquet")} == {*VIEWS, "loans", "view_columns"}
    assert pl.read_parquet(out / "bank_rankings.parquet").equals(restated.sql("FROM bank_rankings"))
    assert pl.read_parquet(out / "loans.parquet")["balance"].to_list() == [1000] * 3
    assert pl.read_parquet_metadata(out / "runs.parquet")["description"] == VIEWS["runs"].description()

    (out / "mine.txt").write_text("the user's own")
    restated("export", out, "--format", "csv")
    assert {path.name for path in out.glob("[!.]*") if path.suffix != ".csv"} == {"mine.txt"}
    columns = pl.read_csv(out / "view_columns.csv")
    assert not {"loan_id", "borrower_id", "national_id"} & set(columns["column_name"])
    assert columns["column_description"].str.len_chars().min() > 0 and not (out / "loans.csv").exists()
    assert pl.read_csv(out / "bank_rankings.csv")["bank_name"].to_list() == [f"'{NAME}"]


def test_an_export_replaces_no_file_of_the_users_and_feeds_no_run(restated, tmp_path):
    (tmp_path / "loans.csv").write_text("a filing")
    assert "not from an export" in restated("export", tmp_path, "--format", "csv", "--loans", status=1).err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["a filing"]
    assert "look for filings" in restated("export", restated.inbox / "out", status=1).err
    assert "hunter2" not in restated("export", "postgresql://me:hunter2@127.0.0.1/db", status=2).err
    assert "export.target" in restated("export", status=2).err


def test_postgres_gets_typed_tables_with_comments_and_keeps_the_users_views(desk, postgres):
    export = ("export", postgres.url, "--password-env", postgres.variable)
    desk(*export, "--loans")
    assert postgres("SELECT * FROM loanwatch.bank_rankings") == desk.sql("FROM bank_rankings").rows()
    assert postgres("SELECT count(*), sum(balance) FROM loanwatch.loans") == [(3, 3000)]
    assert postgres("SELECT obj_description('loanwatch.runs'::regclass)") == [(VIEWS["runs"].description(),)]
    uncommented = """SELECT attname FROM pg_attribute JOIN pg_class ON oid = attrelid
        WHERE relnamespace = 'loanwatch'::regnamespace AND attnum > 0 AND col_description(oid, attnum) IS NULL"""
    assert postgres(uncommented) == []

    postgres("CREATE VIEW mine AS SELECT total_loans FROM loanwatch.bank_rankings")
    postgres("ALTER TABLE loanwatch.runs DROP started_by")  # as an earlier release would have made it
    correct(desk)
    desk(*export)
    assert postgres("SELECT * FROM mine") == [(4000,)]
    assert postgres("SELECT count(started_by), to_regclass('loanwatch.loans') FROM loanwatch.runs") == [
        (3, None)
    ]

    postgres("CREATE TABLE loans AS SELECT 'a filing' AS own")
    assert (
        "public.loans is not from an export" in desk(*export, "--loans", "--schema", "public", status=1).err
    )
    assert postgres("SELECT * FROM loans") == [("a filing",)]


def test_a_connection_that_drops_midway_leaves_the_last_export_whole(desk, postgres):
    def exported():
        tables = postgres("SELECT DISTINCT view_name FROM loanwatch.view_columns")
        return {name: postgres(f"SELECT t::text FROM loanwatch.{name} AS t ORDER BY 1") for (name,) in tables}

    def rows_deleted():
        return postgres("SELECT count(*) FROM loanwatch.bank_rankings WHERE xmax::text <> '0'")

    options = ("--password-env", postgres.variable, "--loans")
    desk("export", postgres.url, *options)
    before = exported()
    correct(desk)
    with postgres.dropping_after(60_000) as dropping:
        told = desk("export", dropping, *options, status=1).err
    assert "The last export is whole" in told and "s3cret" not in told
    assert rows_deleted() == [(1,)]  # it had got as far as that, and was rolled back
    assert exported() == before
    desk("export", postgres.url, *options)
    assert len(exported()["loans"]) == 4
