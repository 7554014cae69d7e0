import pytest

from support import r04
from support.ingest import Desk

RFC, CURP, COMPANY = "CCCC800101CC3", "CCCC800101HDFXXX01", "EMP010101AB1"


def person(number, rfc, curp="0", changes=None):
    return r04.socap(number, {3: "00009", 9: rfc, 10: curp} | (changes or {}))


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """One person owes four lenders, each of which writes the id in its own way. The first has it in default."""
    desk = Desk(tmp_path_factory.mktemp("borrowers"))
    desk.settings("simulation.scenarios = 1024\nstress.shipped_scenarios = false")
    nobody = [person(3, "XAXX010101000"), person(4, "0"), person(5, "XXXX010101AAA", changes={30: 8})]
    first = [
        person(1, "AAAA800101AA1"),
        person(2, RFC, CURP, {30: 200, 32: 3}),
        *nobody,
        person(6, f"_{COMPANY}"),
    ]
    desk.put("029001/R04_C_451_JUNIO_2024.csv", r04.report(first))
    second = [person(1, "BBBB900202BB2"), person(2, "XEXX010101000", CURP), *nobody]
    desk.put("029002/R04_C_451_JUNIO_2024.csv", r04.report(second))
    desk.put("027001/R04_C0452_JUNIO_2024.csv", r04.report([r04.sofipo(1, {2: r04.cnbv_id(1, RFC), 52: 45})]))
    terms = r04.sofipo_terms(1, {27: r04.cnbv_id(1, RFC), 9: 461, 20: 14})
    desk.put("027001/R04_C_451_JUNIO_2024.csv", r04.report([terms]))
    desk.put(
        "plain.csv",
        "bank_id,as_of,loan_id,segment,balance,pd,national_id,activity\n"
        "P,2024-06-30,1,consumer,1000,0.01,cccc-800101-cc3,farming\n"
        f"P,2024-06-30,2,consumer,3000,0.01,{COMPANY},\n",
    )
    equity = {"029001": 50_000, "029002": 8000, "027001": 50_000, "P": 50_000}
    banks = "".join(f"{bank},2024-06-30,{amount},90000,40000\n" for bank, amount in equity.items())
    desk.put("banks.csv", f"bank_id,as_of,equity,total_assets,deposits\n{banks}")
    desk.run_and_report()
    return desk


def test_a_national_id_joins_one_person_and_a_member_number_or_a_placeholder_nobody(desk):
    common = desk.sql(
        "SELECT lenders, balance, lenders_in_default FROM borrowers WHERE lenders > 1 ORDER BY ALL"
    )
    assert common.rows() == [(2, 13_000, 0), (4, 31_000, 1)]
    assert desk.value("SELECT count(*) FROM borrowers") == 4
    assert (
        desk.value("SELECT count(*) - count(DISTINCT borrower_id) FROM loans WHERE bank_id LIKE '029%'") == 0
    )


def test_the_lender_at_which_the_gap_is_material_is_warned_of_with_the_line_that_has_the_name(desk):
    gaps = desk.sql(
        "SELECT bank_id, line, share_of_equity, defaulted_elsewhere FROM borrower_gaps ORDER BY ALL"
    )
    assert gaps.rows() == [("029002", 2, 1.25, 10_000), ("P", 2, 0.02, 10_000)]
    ((bank, message),) = desk.sql("SELECT bank_id, message FROM warnings WHERE rule = 'misclassified'").rows()
    assert bank == "029002" and "125% of its equity" in message and "029001" not in message


def test_an_rfc_a_curp_and_the_hash_find_the_same_loans(desk):
    loans = desk("borrower", RFC.lower(), "--format", "json").rows
    assert [loan["bank_id"] for loan in loans] == ["027001", "029001", "029002", "P"]
    for other in (CURP, loans[0]["national_id"]):
        assert desk("borrower", other, "--format", "json").rows == loans
    assert "ZZZZ" not in desk("borrower", "ZZZZ800101ZZ1", status=1).err
    assert "placeholder" in desk("borrower", "XAXX010101000", status=2).err


def test_one_name_defaults_everywhere(desk):
    banks = {row["bank_id"]: row for row in desk("stress", "--borrower", RFC, "--format", "json").rows}
    assert {bank: row["loss"] for bank, row in banks.items()} == {
        "029001": 9000,
        "029002": 9000,
        "027001": 9000,
        "P": 900,
    }
    assert (banks["029001"]["added_loss"], banks["029002"]["equity_after"]) == (0, 8000 - 9000 + 100)
    cost = desk.by_bank("failure_cost", "premiums")["029002"]
    assert {bank: row["fund_loss"] for bank, row in banks.items() if row["fails"]} == {"029002": cost}
    assert "1 bank would fail" in desk("stress", "--borrower", RFC).err


def test_no_id_is_stored_or_reported_unhashed(desk):
    written = [
        *desk.root.glob("reports/**/*.html"),
        *desk.root.glob("store/**/*.parquet"),
        desk.root / "loanwatch.duckdb",
    ]
    assert len(written) > 5
    assert not [path for path in written if b"CCCC800101" in path.read_bytes().upper()]


def test_concentration_by_activity_and_region(desk):
    rows = desk.sql("SELECT bank_id, dimension, category, share FROM concentration ORDER BY ALL").rows()
    assert rows == [
        ("027001", "activity", "461", 1),
        ("027001", "region", "14", 1),
        ("029001", "region", "9", 1),
        ("029002", "region", "9", 1),
        ("P", "activity", "farming", 0.25),
        ("P", "activity", None, 0.75),
    ]


def test_required_reserves_go_by_each_sectors_table(desk):
    """A cooperative holds 1% when current, 10% at 8 days and all after 180; a SOFIPO 30% at 45 days."""
    required = {"029001": 4 * 100 + 1000 + 10_000, "029002": 4 * 100 + 1000, "027001": 3000, "P": None}
    assert desk.by_bank("required_reserves") == pytest.approx(required)
    assert desk.by_bank("shortfall", "reserve_requirements")["027001"] == pytest.approx(3000 - 125)
