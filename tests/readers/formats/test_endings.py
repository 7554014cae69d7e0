import polars as pl

from loanwatch.readers.cells.people import RFC, national_ids
from support.reading import problems, read

HEADER = "bank_id,as_of,loan_id,segment,pd,balance,written_off,recovered,sold\n"


def endings(folder, *rows):
    reading = read(
        folder, HEADER + "".join(f"A,2024-06-30,{loan},consumer,0.01,{cells}\n" for loan, cells in rows)
    )
    return reading, reading.tables["endings"].select("loan_id", "outcome", "written_off", "recovered").rows()


def test_a_loan_with_no_balance_ended_as_its_row_says(tmp_path):
    rows = [("open", "100,,,"), ("paid", "0,,,"), ("lost", ",90,5,"), ("sold", "0,,,yes")]
    reading, ended = endings(tmp_path, *rows)
    assert ended == [("paid", "repaid", 0, 0), ("lost", "written_off", 90, 5), ("sold", "sold", 0, 0)]
    assert reading.tables["exposures"]["loan_id"].to_list() == ["open"]


def test_a_write_off_that_is_a_flag_or_unreadable_is_one_of_an_unknown_amount(tmp_path):
    reading, ended = endings(tmp_path, ("open", "100,0,,"), ("flag", "0,1,,"), ("word", "0,yes,,"))
    assert ended == [("flag", "written_off", None, 0), ("word", "written_off", None, 0)]
    assert len(problems(reading, "amended")) == 1


def test_a_column_with_no_write_offs_says_that_there_were_none(tmp_path):
    assert endings(tmp_path, ("open", "100,,,"))[1] == [(None, None, 0, None)]


def test_national_ids_lose_their_spelling_and_placeholders_name_nobody():
    same = ["_EMP010101AB1", "emp-010101-ab1", " EMP 010101 AB1"]
    nobody = ["XAXX010101000", "XEXX010101000", "XXXX010101AAA", "0", "000000000", "n/a", None]
    assert national_ids(pl.Series([*same, *nobody])).to_list() == ["EMP010101AB1"] * 3 + [None] * 7
    assert national_ids(pl.Series(["MUÑA800101AA1", "MUNA800101", "JUAN PEREZ"]), RFC).to_list() == [
        "MUÑA800101AA1",
        None,
        None,
    ]
