"""Dated settings, closed periods and dry runs."""

import hashlib
import math
import shutil
import struct
from datetime import date

import polars as pl
import pytest

from loanwatch.schemas.errors import LoanwatchError
from loanwatch.schemas.settings.file import load_settings
from loanwatch.tasks.ingest import planning
from loanwatch.tasks.ingest.digests import filing_digests
from support import plain
from support.months import MONTHS, QUICK, banks_of, copy_of, filed, loans_of

JANUARY, FEBRUARY, MARCH = MONTHS[:3]
FEE = '[[changes]]\nfrom = "{}"\nreason = "Board <b>minute</b> 7"\npremiums.flat_fee = 0.005\n'


@pytest.fixture(scope="module")
def quarter(tmp_path_factory):
    desk = filed(tmp_path_factory.mktemp("quarter"), MONTHS[:3])
    assert "Closed 2 periods" in desk("close", "2024-02").out
    return desk


@pytest.fixture
def desk(quarter, tmp_path):
    """January and February are closed, and March is open."""
    return copy_of(quarter, tmp_path / "copy")


def results(desk, until):
    views = (
        "periods",
        "bank_rankings",
        "premiums",
        "watchlist",
        "warnings",
        "notes",
        "stress_results",
        "loans",
    )
    return [desk.sql(f"FROM {view} WHERE as_of <= '{until}' ORDER BY ALL").write_csv() for view in views]


def held(desk):
    return desk.sql("SELECT as_of, file, change FROM held_files ORDER BY ALL").rows()


def notices(desk, days):
    paths = [row["path"] for day in days for row in desk("notices", "--as-of", day, "--format", "json").rows]
    return {path: (desk.root / path).read_text(encoding="utf-8") for path in paths}


def test_a_fee_dated_to_the_last_of_twelve_months_computes_that_month_alone(tmp_path):
    desk = filed(tmp_path, MONTHS)
    before = results(desk, MONTHS[10]), notices(desk, MONTHS[:11])
    desk.settings(QUICK + FEE.format("2024-12") + FEE.format("2025-01").replace("0.005", "0.006"))
    assert desk.run(None).periods_computed == MONTHS[11:]
    assert (results(desk, MONTHS[10]), notices(desk, MONTHS[:11])) == before
    raised = desk.sql("SELECT round(sum(risk_based_premium), 6) FROM premiums GROUP BY as_of ORDER BY as_of")
    assert raised.to_series().to_list() == [400.0] * 11 + [500.0]

    said = "From 1 December 2024: premiums.flat_fee (Board <b>minute</b> 7)."
    assert (
        said in desk("explain", "A").out
        and "no dated change" in desk("explain", "A", "--as-of", "2024-11").out
    )
    report = (desk.root / desk("report").out.splitlines()[0]).read_text(encoding="utf-8")
    for page in [report, *notices(desk, MONTHS[11:]).values()]:
        assert said.replace("<", "&lt;").replace(">", "&gt;") in page


def test_changes_add_up_in_the_order_of_their_dates(tmp_path):
    path = tmp_path / "loanwatch.toml"
    path.write_text(
        "premiums.flat_fee = 0.003\n"
        "[[changes]]\nfrom = 2025-03-15\nsegments.mortgage.lgd = 0.2\n"
        '[[changes]]\nfrom = "2025-01"\nsegments.mortgage = { lgd = 0.4, term_years = 20 }\n'
    )
    days = [date(2024, 12, 31), date(2025, 1, 1), date(2025, 3, 14), date(2025, 3, 15)]
    found = [load_settings(path, as_of=day) for day in days]
    mortgages = [(each.segments["mortgage"].lgd, each.segments["mortgage"].term_years) for each in found]
    assert mortgages == [(0.7, 15), (0.4, 20), (0.4, 20), (0.2, 20)]
    assert {each.premiums.flat_fee for each in found} == {0.003}
    assert found[3].model_validate_json(found[3].model_dump_json()) == found[3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[[changes]]\nseed = 2", "change 1: from: Field required"),
        ('[[changes]]\nfrom = "01/2027"\nseed = 2', "should be a month such as"),
        ('[[changes]]\nfrom = "2027-01"', "it changes nothing"),
        ('[changes]\nfrom = "2027-01"', "double brackets"),
        (
            '[[changes]]\nfrom = "2099-01"\npremiums.flatfee = 1',
            "from 2099-01-01: premiums.flatfee: unknown key",
        ),
        ('[[changes]]\nfrom = "2027-01"\nreading.encoding = "latin1"', "reading is not about a period"),
        ('[[changes]]\nfrom = "2027-01"\nsegments.leasing.lgd = 0.4', "leasing must be defined outside"),
    ],
)
def test_a_faulty_change_is_named_long_before_it_is_in_force(tmp_path, text, cause):
    (path := tmp_path / "loanwatch.toml").write_text(text)
    with pytest.raises(LoanwatchError, match=cause):
        load_settings(path)


def test_nothing_but_a_restatement_changes_a_closed_period(desk, monkeypatch):
    before = results(desk, FEBRUARY)
    what_if = desk("stress", "--as-of", "2024-02", "--curve-shift-pct", 2, "--format", "csv").out
    rates = [{"date": day, "tenor_years": 1, "rate_pct": 3} for day in MONTHS]
    events = [
        lambda: desk.settings(QUICK + "premiums.flat_fee = 0.006\nwarnings.reserve_shortfall = 0"),
        lambda: monkeypatch.setattr(planning, "version", lambda _: "99"),
        lambda: desk.put("rates.csv", plain.csv(rates)),
        lambda: desk.put("banks.csv", banks_of(MONTHS[:3], equity=900.0)),
    ]
    for event in events:
        event()
        assert desk.run(None).periods_computed == [MARCH]
    desk.put(f"loans-{FEBRUARY}.csv", loans_of(FEBRUARY, days_past_due=120))
    assert desk.run(None).periods_computed == []
    desk("prune", "--keep-days", 0, "--published")
    assert results(desk, FEBRUARY) == before
    assert desk("stress", "--as-of", "2024-02", "--curve-shift-pct", 2, "--format", "csv").out == what_if
    waiting = [
        (JANUARY, "inbox/banks.csv"),
        (FEBRUARY, "inbox/banks.csv"),
        (FEBRUARY, f"inbox/loans-{FEBRUARY}.csv"),
    ]
    assert held(desk) == [(*each, "filed") for each in waiting]
    assert (
        f"loans-{FEBRUARY}.csv: it came after {FEBRUARY} was closed"
        in desk("status", "--check", status=3).out
    )

    january = results(desk, JANUARY)
    summary = desk.run(None, restate=[FEBRUARY])
    assert summary.periods_computed == [FEBRUARY, MARCH]  # March is open, and looks back on February
    assert results(desk, JANUARY) == january
    moved = desk.sql(f"FROM restatements WHERE as_of = '{FEBRUARY}' AND bank_id = 'A'").row(0, named=True)
    assert (moved["run_id"], moved["status_after"]) == (summary.run_id, "act")
    assert moved["premium_after"] > moved["premium_before"] and moved["category_after"] == 5
    assert held(desk) == [(*waiting[0], "filed")]
    assert desk.value("SELECT count(closed_at) FROM periods") == 2


def test_a_file_that_gains_a_month_or_is_read_again_holds_nothing_back(desk):
    desk.put("banks.csv", banks_of(MONTHS[:4]))
    desk.put(f"copy-{JANUARY}.csv", loans_of(JANUARY))
    desk.run(None)
    desk.settings(QUICK + "reading.max_rejected_share = 0.2")
    assert desk.run(None).periods_computed == [] and held(desk) == []


def test_a_withdrawal_and_an_earlier_period_wait_for_a_restatement(desk):
    december = date(2023, 12, 31)
    before = results(desk, FEBRUARY)
    desk.put("december.csv", loans_of(december))
    desk.run(None, withdraw=[desk.inbox / f"loans-{JANUARY}.csv"])
    assert results(desk, FEBRUARY) == before
    assert held(desk) == [
        (december, "inbox/december.csv", "filed"),
        (JANUARY, f"inbox/loans-{JANUARY}.csv", "withdrawn"),
    ]
    desk.run(8.0, restate=[december, JANUARY])
    assert desk.sql("SELECT as_of FROM periods ORDER BY 1")["as_of"].to_list() == [december, FEBRUARY, MARCH]
    assert (
        held(desk) == []
        and desk.value("SELECT DISTINCT cause FROM restatements WHERE as_of < '2024-02-01'") == "withdrawal"
    )


def test_a_recomputation_that_changes_no_figure_is_no_restatement(desk, monkeypatch):
    monkeypatch.setattr(planning, "version", lambda _: "99")
    desk.settings(
        QUICK + "premiums.flat_fee = 0.00400000000001\nfailure.sudden_failure_rate = 0.00040000000001"
    )
    assert desk.run(None).periods_computed == [MARCH]
    assert desk.value("SELECT count(*) FROM restatements") == 0


def test_lost_results_of_a_closed_period_are_named_and_not_computed_again(desk):
    shutil.rmtree(next(desk.root.glob(f"store/loans/{JANUARY}-*")))
    summary = desk.run(None)
    assert summary.periods_computed == [] and "Its period is closed" in summary.message
    assert desk.run(None, restate=[JANUARY]).periods_computed == [JANUARY]


def files_of(desk):
    kept = (path for path in desk.root.rglob("*") if path.is_file() and ".loanwatch" not in path.parts)
    return {path: path.read_bytes() for path in kept}


def test_a_dry_run_foretells_the_run_and_leaves_no_trace(desk, prefect):
    desk.put(f"loans-{FEBRUARY}.csv", loans_of(FEBRUARY, days_past_due=120))
    desk.put(f"loans-{MONTHS[3]}.csv", loans_of(MONTHS[3], days_past_due=120))
    desk.put("banks.csv", banks_of(MONTHS[:4]))
    before = files_of(desk)
    table = desk("run", "--dry-run")
    assert "2024-04-30 is new" in table.out and f"--restate {FEBRUARY}" in table.err
    foretold = desk("run", "--dry-run", "--restate", "2024-02", "--format", "json").rows
    assert (
        "nothing was filed for 2020-01-31" in desk("run", "--dry-run", "--restate", "2020-01", status=2).err
    )
    assert files_of(desk) == before and desk.value("SELECT count(*) FROM runs") == 1

    def standing():
        rows = desk.sql(
            """SELECT as_of::VARCHAR, bank_id, status, risk_category, round(risk_based_premium, 2)
            FROM premiums JOIN watchlist USING (as_of, bank_id)"""
        ).rows()
        return {row[:2]: row[2:] for row in rows}

    stood = standing()
    assert f"it came after {FEBRUARY} was closed" in desk("run").err
    desk("run", "--restate", "2024-02")
    came = standing()
    stood |= {
        (str(MONTHS[3]), bank): came[str(MARCH), bank] for bank in "AB"
    }  # a new period, by the one before
    moved = {key: figures for key, figures in came.items() if figures != stood[key]}
    assert (str(FEBRUARY), "A") in moved
    assert moved == {
        (row["as_of"], row["bank_id"]): (
            row["status_after"],
            row["category_after"],
            round(row["premium_after"], 2),
        )
        for row in foretold
    }


def test_a_digest_is_sha256_of_the_values_alone():
    rows = pl.DataFrame(
        {"bank_id": ["A", "B", "A"], "as_of": JANUARY, "id": ["x", None, "é"], "sum": [1.5, 2, None]}
    )
    content = b"idx\0\xc3\xa9\0sum" + struct.pack("<dd", 1.5, math.inf)
    expected = [hashlib.sha256(each).digest()[:8] for each in (content, b"sum" + struct.pack("<d", 2))]
    for frame in (rows, rows.with_columns(new_field=None)):
        assert filing_digests(frame)["digest"].to_list() == list(map(int.from_bytes, expected))
