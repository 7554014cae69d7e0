"""Filings that come from a database: SQLite, and a real PostgreSQL."""

import json
import sqlite3
from contextlib import closing

import pytest

from loanwatch.schemas.errors import LoanwatchError
from loanwatch.schemas.messages import rendered
from loanwatch.schemas.settings.file import load_settings
from loanwatch.tasks.ingest import sources
from loanwatch.warehouse.workspace import Workspace
from support.ingest import Desk
from support.plain import banks, csv, loan, loans

MAY, JUNE = "2024-05-31", "2024-06-30"
QUICK = "simulation.scenarios = 1024\nstress.shipped_scenarios = false\n"
BOOK = [*loans(30, pd=0.02), *loans(20, "B", pd=0.1), *loans(10, "C", pd=0.2)]


def source(url="sqlite:///filings.db", query="SELECT * FROM loans", name="core", **more):
    keys = {"name": name, "url": url, "query": query} | more
    return "[[sources]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())


def fill(desk, rows):
    with closing(sqlite3.connect(desk.root / "filings.db")) as database, database:
        database.execute("DROP TABLE IF EXISTS loans")
        database.execute(f"CREATE TABLE loans ({', '.join(BOOK[0])})")
        database.executemany(f"INSERT INTO loans VALUES (:{', :'.join(BOOK[0])})", rows)


def standing(desk):
    return dict(
        desk.sql("SELECT file, status FROM files WHERE status NOT IN ('replaced', 'withdrawn')").rows()
    )


def refusal(desk):
    return desk.value("SELECT message FROM files WHERE status = 'refused'")


def fetched(desk, *tables):
    """The cause of each source's refusal, or its pieces' names, with no run."""

    desk.settings("".join(tables))
    Workspace(desk.root).private.mkdir(exist_ok=True)
    with sources.clearing_up(Workspace(desk.root)):
        return [
            rendered(each.fault) if each.fault else each.name for each in sources.fetch.fn(desk.root).pieces
        ]


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path / "work ?%20")
    desk.settings(QUICK + source())
    desk.put("banks.csv", csv(banks(MAY, A=5000.0, B=5000.0, C=5000.0) + banks(A=5000.0, B=5000.0, C=5000.0)))
    return desk


def test_rows_are_validated_and_corrected_as_a_files_are(desk):
    fill(desk, [*BOOK, loan(99, balance="a lot", pd=0.02)])
    assert desk.run().status == "published"
    assert desk.by_bank("total_loans") == {"A": 30_000, "B": 20_000, "C": 10_000}
    assert desk.sql("SELECT file, line, field FROM rejected_rows").rows() == [
        ("source:core/2024-06", 61, "balance")
    ]
    assert not (desk.root / ".loanwatch/fetched").exists()

    fill(desk, [loan(99, balance="a lot", pd=0.02), *reversed(BOOK)])
    assert desk.run().files_read == 0  # the same rows, in another order

    fill(desk, [*loans(25, pd=0.02), *loans(20, "B", pd=7.0), *loans(10, "C", pd=0.2)])
    assert desk.run().status == "partial"
    assert desk.by_bank("total_loans") == {"A": 25_000, "B": 20_000, "C": 10_000}  # B keeps its good filing
    assert desk.value("SELECT count(*) FROM loans") == 55


def test_a_long_month_comes_by_bank_and_a_bank_that_goes_is_not_left_behind(desk, monkeypatch):
    monkeypatch.setattr(sources, "PIECE_ROWS", 55)
    monkeypatch.setattr(sources, "_ROWS_IN_MEMORY", 25)
    fill(desk, [*BOOK, loan(99, as_of=None, pd=0.02)])
    desk.run()
    assert set(standing(desk)) == {"inbox/banks.csv", *(f"source:core/2024-06/{bank}" for bank in "ABC")}
    assert desk.sql("SELECT bank_id, field FROM rejected_rows").rows() == [("A", "as_of")]

    fill(desk, BOOK[:50])  # without C it is one piece
    desk.run()
    assert desk.by_bank("total_loans") == {"A": 30_000, "B": 20_000}
    assert set(standing(desk)) == {"inbox/banks.csv", "source:core/2024-06"}

    fill(desk, BOOK)
    desk.run()
    assert desk.by_bank("total_loans") == {"A": 30_000, "B": 20_000, "C": 10_000}
    assert desk.value("SELECT count(*) FROM loans") == 60


def test_a_source_that_is_down_or_empty_is_refused_and_empties_no_bank(desk):
    fill(desk, BOOK)
    desk.run()
    ranking = desk.sql("FROM bank_rankings")
    fill(desk, [])
    assert (desk.run().message, refusal(desk)[:22]) == ("refused: source:core", "the query gave no rows")
    (desk.root / "filings.db").unlink()
    assert desk.run().status == "partial" and "unable to open" in refusal(desk)
    assert not (desk.root / "filings.db").exists()
    assert desk.sql("FROM bank_rankings").equals(ranking)
    assert desk("status", "--format", "json").rows["refused_files"][0]["file"] == "source:core"

    fill(desk, BOOK)
    summary = desk.run()
    assert (summary.status, summary.files_read, summary.periods_computed) == ("published", 0, [])
    assert set(standing(desk).values()) == {"loaded"}


def test_closed_periods_and_withdrawals_hold(desk):
    may = loans(10, as_of=MAY, pd=0.02)
    fill(desk, may)
    desk.run()
    desk("close", MAY)
    fill(desk, [*BOOK, *may])
    desk.run()
    assert desk.value("SELECT count(*) FROM held_files") == 0

    fill(desk, [*BOOK, *may[:8]])
    desk.run()
    assert desk.sql("SELECT file, change FROM held_files").rows() == [("source:core/2024-05", "filed")]
    assert desk.value(f"SELECT count(*) FROM loans WHERE as_of = '{MAY}'") == 10

    assert desk.run(withdraw=["source:core/2024-06"]).withdrawn == ["source:core/2024-06"]
    desk.run()
    assert desk.value("SELECT max(as_of)::VARCHAR FROM periods") == MAY
    fill(desk, BOOK[1:])  # new content ends the withdrawal, and a month that is left out stays
    desk.run()
    assert desk.sql("SELECT count(*) FROM loans GROUP BY as_of ORDER BY as_of").rows() == [(10,), (59,)]


def test_the_command_asks_the_sources_and_exports_every_night(desk, prefect):
    desk.settings(QUICK + 'export.target = "out"\n' + source())
    fill(desk, BOOK)
    desk("run")
    (desk.root / "out/runs.parquet").unlink()
    assert "nothing had changed" in desk("run").err and (desk.root / "out/runs.parquet").exists()
    assert desk.value("SELECT count(*) FROM run_stages WHERE run_id = 2") == 0

    fill(desk, BOOK[10:])
    exported = (desk.root / "out/bank_rankings.parquet").read_bytes()
    desk("run", "--dry-run")
    assert desk.by_bank("total_loans")["A"] == 30_000
    assert (desk.root / "out/bank_rankings.parquet").read_bytes() == exported

    (desk.root / "out/.loanwatch-export").unlink()  # so the files there are somebody else's
    for run_id in (3, 4):  # a night with new rows, and one with none
        assert "the export failed" in desk("run", status=3).err
        last = desk("status", "--check", "--format", "json", status=3).rows["last_run"]
        assert last["run_id"] == run_id and last["message"].count("the export failed") == 1
    assert desk.by_bank("total_loans")["A"] == 20_000


def test_a_query_changes_nothing_quotes_no_cell_and_does_not_hang(desk):
    fill(desk, [loan(1, loan_id="Juana Pérez", pd=0.1)])
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT max(i) FROM n"
    queries = [
        "DELETE FROM loans",
        "SELECT json_extract('{}', loan_id) FROM loans",
        "SELECT 1 a, 2 a",
        endless,
    ]
    tables = [source(query=query, name=str(n), timeout_seconds=0.5) for n, query in enumerate(queries)]
    writing, quoting, repeating, hanging, good = fetched(desk, *tables, source())
    assert "readonly" in writing and "failed" in quoting and "Juana" not in quoting
    assert "two columns named a" in repeating and "timeout_seconds" in hanging
    assert good == "source:core/2024-06"


@pytest.mark.parametrize(
    "text",
    [
        source("postgresql://office:hunter2@127.0.0.1/db"),
        source("postgresql://office:hun/ter2?@127.0.0.1/db"),
        source("postgresql://127.0.0.1/db?password=hunter2"),
        source("mysql://office:hunter2@127.0.0.1/db"),
        source(password="hunter2"),
        source(password_env="hunter2"),
        'export.target = "postgres://office:hunter2@127.0.0.1/db"',
        '[[changes]]\nfrom = "2027-01"\nexport.target = "hunter2"',
    ],
)
def test_a_password_in_the_settings_is_refused_and_not_repeated(offline, text):
    offline.settings(text)
    with pytest.raises(LoanwatchError) as refused:
        load_settings(offline.root / "loanwatch.toml")
    assert "ter2" not in str(refused.value) and refused.value.__cause__ is None


TYPED = """CREATE TABLE loans AS SELECT 7 AS bank_id, timestamptz '2024-06-30' AS as_of, gen_random_uuid() AS loan_id,
    'consumer'::char(12) AS segment, 1.234::numeric(12, 3) AS balance, 1e-5::float8 AS pd, n = 1 AS defaulted,
    NULL::date AS maturity_date, 'Juana Pérez ' || n AS borrower_id FROM generate_series(1, 2000) AS n"""


def test_postgres_types_are_read_and_its_password_is_kept_nowhere(desk, postgres, prefect):
    postgres(TYPED)
    desk.put("banks.csv", csv(banks(**{"7": 500.0})))
    desk.settings(QUICK + source(postgres.url, password_env=postgres.variable))
    told = desk("run")
    found = desk.sql(
        "SELECT round(sum(balance), 6), sum(defaulted::INT), count(DISTINCT borrower_id) FROM loans"
    )
    assert found.rows() == [(2468.0, 1, 2000)]
    assert postgres.url in desk.value("SELECT settings FROM runs")
    kept = [path.read_bytes() for path in desk.root.rglob("*") if path.is_file()]
    stored = desk.sql("SELECT settings FROM runs UNION ALL SELECT settings FROM periods").write_csv()
    for text in (*kept, (told.out + told.err + stored).encode()):
        assert b"s3cret" not in text and b"Juana" not in text


def test_faults_of_postgres_are_refusals_with_no_password_and_no_cell(desk, postgres, monkeypatch):
    postgres(TYPED)
    monkeypatch.setenv("WRONG", "s3cret, but wrong")

    def asking(name, query="SELECT * FROM loans", url=postgres.url, password_env=postgres.variable, **more):
        return source(url, query, name, password_env=password_env, **more)

    with postgres.dropping_after(50_000) as dropping:
        causes = fetched(
            desk,
            asking("dropped", url=dropping),
            asking("wrong", password_env="WRONG"),
            asking("unset", password_env="NOT_SET"),
            asking("mistyped", "SELECT * FROM lones"),
            asking("quoting", "SELECT borrower_id::int FROM loans"),
            asking("writing", "WITH gone AS (DELETE FROM loans RETURNING *) SELECT * FROM gone"),
            asking("slow", "SELECT pg_sleep(30)", timeout_seconds=0.2),
            asking("empty", "SELECT * FROM loans WHERE borrower_id LIKE '%nobody%';"),
        )
    expected = [
        "database failed",
        "authentication failed",
        "NOT_SET",
        '"lones"',
        "22P02",
        "failed",
        "timeout",
        "no rows",
    ]
    assert [words in cause for words, cause in zip(expected, causes, strict=True)] == [True] * 8, causes
    assert "s3cret" not in str(causes) and "Juana" not in str(causes)
    assert postgres("SELECT count(*) FROM loans") == [(2000,)]
