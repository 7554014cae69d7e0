"""Each kind of decision, from its start to its end, through a closed period and a withdrawal."""

import pytest

from support import plain
from support.months import MONTHS, banks_of, copy_of, filed

JANUARY, FEBRUARY, MARCH, APRIL = MONTHS[:4]
HEADER = "bank_id,from,until,action,value,reason,by\n"
WHY = "On-site <i>inspection</i>,Examiners"


@pytest.fixture(scope="module")
def months(tmp_path_factory):
    return filed(tmp_path_factory.mktemp("months"), MONTHS[:4])


@pytest.fixture
def desk(months, tmp_path):
    return copy_of(months, tmp_path / "copy")


def decide(desk, *rows):
    return desk.put("decisions.csv", HEADER + "".join(f"{row},{WHY}\n" for row in rows))


def of_a(desk, figure):
    source = "bank_rankings JOIN watchlist USING (as_of, bank_id)"
    found = dict(desk.sql(f"SELECT as_of, {figure} FROM {source} WHERE bank_id = 'A'").rows())
    return [found.get(day) for day in MONTHS[:4]]


@pytest.mark.parametrize(
    ("row", "figure", "usual", "decided", "last"),
    [
        (
            "A,2024-02,2024-03,status,Act",
            "status || ' ' || model_status",
            "clear clear",
            "act clear",
            "clear clear",
        ),
        ("A,2024-02,2024-03,extra_loss,1500", "ranking_equity", 2000, 500, 2000),
        (
            "A,2024-02,2024-03,reclassify,2000",
            "[defaulted_balance, total_loans]",
            [0, 8000],
            [2000, 8000],
            [0, 8000],
        ),
        ("A,2024-02,,merged_into,B", "equity", 2000, None, None),
        ("A,2024-02,,closed,", "equity", 2000, None, None),
        ("A,2024-02-09,,failed,", "equity", 2000, None, None),
    ],
)
def test_a_decision_holds_for_its_months_and_a_closed_period_keeps_it(
    desk, prefect, row, figure, usual, decided, last
):
    path = decide(desk, row)
    assert "computed 3 periods" in desk("run").err
    assert of_a(desk, figure) == [usual, decided, decided, last]
    assert desk.sql('SELECT reason, "by" FROM decisions').rows() == [tuple(WHY.split(","))]
    explained = " ".join(desk("explain", "A", "--as-of", "2024-02").out.split())
    assert "(Examiners: On-site <i>inspection</i>)" in explained
    assert desk.value("SELECT count(*) FROM unranked_banks") == 0

    desk("close", "2024-02")
    desk.run(None, withdraw=[path])
    assert of_a(desk, figure) == [usual, decided, usual, usual]
    assert desk.sql("SELECT as_of, change FROM held_files").rows() == [(FEBRUARY, "withdrawn")]
    desk.run(None, restate=[FEBRUARY])
    assert of_a(desk, figure) == [usual] * 4 and desk.value("SELECT count(*) FROM held_files") == 0


def test_findings_add_up_carry_on_and_never_make_a_bank_look_safer(desk):
    stressed = "SELECT equity_after FROM stress_results WHERE bank_id = 'A' ORDER BY as_of"
    before = of_a(desk, "[failure_probability, el_to_equity]"), desk.sql(stressed)["equity_after"]
    decide(desk, "A,2024-02,,reclassify,100", "A,2024-03,,extra_loss,1999", "A,2024-04,,reclassify,1e9")
    desk.run(None)
    after = of_a(desk, "[failure_probability, el_to_equity]"), desk.sql(stressed)["equity_after"]
    for month in (1, 2, 3):
        assert all(now > was for now, was in zip(after[0][month], before[0][month], strict=True))
        assert after[1][month] < before[1][month]
    assert of_a(desk, "round(defaulted_balance, 6)") == [0, 100, 100, 8000]
    assert desk.notes("jump") == []
    what_if = desk("stress", "--pd-multiplier", 1, "--format", "json").rows
    assert next(row for row in what_if if row["bank_id"] == "A")["equity_after"] == pytest.approx(after[1][3])
    notice = (desk.root / desk("notices", "--bank", "A").out.strip()).read_text(encoding="utf-8")
    assert "a loss of 1,999 that it has not booked" in notice and "inspection" not in notice


def test_a_merged_bank_is_not_late_or_billed_and_its_successor_does_not_jump(desk):
    may = MONTHS[4]
    desk.put("may.csv", plain.csv(plain.loans(16, "B", as_of=may, days_past_due=0)))
    desk.put("may-banks.csv", banks_of([may], banks="B").replace("3000.0", "5000.0"))
    desk.run(None)
    raised = f"SELECT rule FROM warnings WHERE as_of = '{may}'"
    assert {"missing_filing", "doubtful_filing", "loan_growth"} <= set(desk.sql(raised)["rule"])
    decide(desk, "a,2024-05,,merged_into,b")
    assert desk.run(None).periods_computed == [may]
    assert not {"missing_filing", "doubtful_filing", "loan_growth"} & set(desk.sql(raised)["rule"])
    assert desk("status", "--format", "json").rows["late_banks"] == []
    desk("notices", "--from", "2024-04", "--until", "2024-05")
    assert desk.sql("SELECT month FROM bill_lines WHERE bank_id = 'A'")["month"].to_list() == [APRIL]


def test_the_back_test_takes_decisions_as_outcomes_and_scores_overrides_apart(desk):
    decide(desk, "A,2024-04,,status,act", "A,2024-08-09,,failed,100")
    desk.run(None)
    desk("backtest", "--as-of", "2024-04")
    held = dict(desk.sql("SELECT measure, failures_held FROM backtest_lists").rows())
    assert (held["failure_probability"], held["with_overrides"]) == (0, 1)


def test_what_expires_names_no_bank_or_can_have_no_effect_is_said(desk):
    decide(desk, "A,2024-01,2024-03,status,watch", "Z,2024-04,,extra_loss,5")
    totals = {"bank_id": "A", "as_of": APRIL, "total_loans": 8000, "defaulted_loans": 5000}
    desk.put("inspection.csv", plain.csv([totals]))
    desk.run(None)
    said = dict(desk.sql("SELECT as_of, string_agg(message, ' ') FROM notes GROUP BY as_of").rows())
    assert "expires soon" in said[MARCH] and "has expired" in said[APRIL]
    assert "inbox/decisions.csv, line 3, names a bank that no filing has" in said[APRIL]
    assert "the loans and arrears in inbox/inspection.csv change nothing" in said[APRIL]


def test_a_correction_replaces_the_file_and_a_faulty_one_lifts_nothing(desk):
    decide(desk, "A,2024-04,,extra_loss,500")
    desk.run(None)
    decide(desk, "A,2024-04,,extra_loss,-500", "B,2024-04,,status,act")
    assert desk.run(None).status == "partial" and of_a(desk, "equity")[3] == 1500
    decide(desk, "A,2024-04,,extra_loss,700")
    desk.run(None)
    assert of_a(desk, "equity")[3] == 1300
    decide(desk)
    assert desk.run(None).status == "published" and of_a(desk, "equity")[3] == 2000


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("A,2024-02,,promote,act", "status, extra_loss"),
        ("A,2024-02,,status,red", "must be act, watch or clear"),
        ("A,2024-02,,extra_loss,0", "never makes a bank look safer"),
        ("A,2024-02,,reclassify,a lot", "not a number"),
        ("A,2024-02,,merged_into,A", "the id of the other bank"),
        ("A,2024-02,2024-09,closed,", "ends for good"),
        ("A,2024-02,2024-01,status,act", "ends before it begins"),
        ("A,2024-02,soon,status,act", "not a date"),
        ("B,2024-01-15,,status,clear", "the same decision"),
    ],
)
def test_a_bad_row_is_named_by_its_line(offline, tmp_path, row, cause):
    (path := tmp_path / "decisions.csv").write_text(f"{HEADER}B,2024-01,,status,act,{WHY}\n{row},{WHY}\n")
    told = offline("check", path, status=None).err
    assert "line 3" in told and cause in told and "whole or not at all" in told
