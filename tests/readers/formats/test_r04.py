from datetime import date

import polars as pl
import pytest
from cryptography.hazmat.primitives.ciphers.algorithms import AES
from cryptography.hazmat.primitives.cmac import CMAC

from loanwatch.readers.cells.keyed_hash import keyed_hash
from loanwatch.readers.formats.terms import with_terms
from support.r04 import cnbv_id, report, row, socap, socap_b, sofipo, sofipo_terms
from support.reading import KEY, problems, read, refusal

NAME = "inbox/029001/R04_C_451_JUNIO_2024.csv"
VALUES = [
    "segment",
    "balance",
    "rate",
    "term_years",
    "payments_per_year",
    "amortization",
    "defaulted",
    "reserve",
]


def loans(folder, rows, name=NAME):
    return read(folder, report(rows), name).tables["exposures"]


def test_both_dialects_of_socap_give_the_same_loan(tmp_path):
    header = ";".join(f"CAMPO {letter}" for letter in "x" * 53)
    inserted = socap(1).replace(";24.00;", ";SALDOS INSOLUTOS;24.00;")
    for rows in ([socap(1)], [socap_b(1)], [header, socap_b(1)], [inserted]):
        found = loans(tmp_path, rows)
        assert found.select("bank_id", "as_of").rows() == [("029001", date(2024, 6, 30))]
        assert found.select(VALUES).rows() == [
            ("consumer", 10_000, 0.24, 730 / 365.25, 12, "annuity", False, 100)
        ]


def test_the_period_comes_from_a_folder_before_the_name_and_never_from_a_run_date(tmp_path):
    assert loans(tmp_path, [socap(1)], "inbox/7/2024-03/R04_C_451_JUNIO_2024.csv")["as_of"][0] == date(
        2024, 3, 31
    )
    assert "--as-of" in refusal(read(tmp_path, report([socap(1)]), "inbox/7/R04_451_20240712.csv"))
    assert "--bank" in refusal(read(tmp_path, report([socap(1)]), "R04_C_451_JUNIO_2024.csv"))


def test_codes_are_read_by_each_reports_own_list(tmp_path):
    codes = (2, 3, 9)
    assert loans(tmp_path, [socap(k, {41: k}) for k in codes])["segment"].to_list() == [
        "consumer",
        "commercial",
        "mortgage",
    ]
    assert loans(tmp_path, [sofipo(k, {67: k}) for k in codes])["segment"].to_list() == [
        "consumer",
        "consumer",
        "mortgage",
    ]
    kinds = loans(tmp_path, [socap(k, {18: k, 20: days}) for k, days in ((1, 0), (4, 7), (5, 14), (7, 30))])
    assert kinds["amortization"].to_list() == ["bullet", "annuity", "annuity", "revolving"]
    assert kinds["payments_per_year"].to_list() == [None, 52, pytest.approx(365 / 14), 12]


def test_status_is_the_accounting_one(tmp_path):
    found = loans(tmp_path, [socap_b(k, {32: f"0{k}", 30: 10}) for k in range(1, 7)])
    assert found["defaulted"].to_list() == [False, False, True, True, True, True]


@pytest.mark.parametrize("no_date", ["19000101", "99991231", "9999-12-31", "0", ""])
def test_a_loan_with_no_maturity_keeps_its_balance(tmp_path, no_date):
    reading = read(tmp_path, report([socap(1), socap(2, {17: no_date})]), NAME)
    assert reading.tables["exposures"].select("balance", "term_years").row(1) == (10_000, None)
    assert problems(reading, "amended") == [(2, "maturity_date", "missing")]


def test_bad_rows_are_rejected_one_by_one(tmp_path):
    bad = [
        socap(900, {6: "PEREZ; ANA"}),
        socap(901, {39: "S/D"}),
        socap(902, {32: 9}),
        socap(0),
        socap(903)[:60],
    ]
    reading = read(
        tmp_path, report([*bad[:3], *(socap(k) for k in range(100)), *bad[3:]]).encode("cp1252"), NAME
    )
    assert problems(reading) == [
        (1, "row", "field_count"),
        (2, "balance", "not_a_number"),
        (3, "status", "above_range"),
        (104, "loan_id", "duplicate"),
        (105, "row", "field_count"),
    ]
    assert (reading.accounts[0].rows_loaded, reading.accounts[0].rows_rejected) == (100, 5)


def test_more_than_five_percent_of_bad_rows_refuses_the_filing(tmp_path):
    reading = read(tmp_path, report([socap(k, {39: "x"} if k < 6 else None) for k in range(100)]), NAME)
    assert "6 of 100 rows" in refusal(reading)
    assert reading.tables["exposures"].is_empty()


def test_an_unknown_number_of_fields_is_refused(tmp_path):
    assert "40 fields" in refusal(read(tmp_path, report([row(40, {1: 451})] * 3), NAME))


def test_sofipo_snapshot(tmp_path):
    renewed, closed = sofipo(1, {3: 8001}), sofipo(2, {48: "0.00", 49: "0.00"})
    reading = read(tmp_path, report([sofipo(1), "", renewed, closed, *map(sofipo, range(3, 30))]), NAME)
    found = reading.tables["exposures"]
    assert found.select("balance", "reserve", "rate", "term_years").row(0) == (
        10_000,
        125,
        0.36,
        730 / 365.25,
    )
    assert (found["loan_id"].n_unique(), found["borrower_id"].n_unique()) == (29, 1)
    assert problems(reading) == [(2, "row", "blank_line")]
    assert reading.accounts[0].rows_skipped == 1


def test_sofipo_takes_its_period_from_the_cut_off_and_notices_a_wrong_one(tmp_path):
    assert loans(tmp_path, [sofipo(1)], "inbox/7/R04_C0452.csv")["as_of"][0] == date(2024, 6, 30)
    assert "cut-off" in refusal(read(tmp_path, report([sofipo(1)]), "inbox/7/R04_C0452_ENERO_2024.csv"))


def test_sofipo_loans_take_their_latest_terms(tmp_path):
    rows = [sofipo_terms(1, {48: 5}), sofipo_terms(1), sofipo_terms(2, {47: 1, 48: 1, 49: 7})]
    terms = read(tmp_path, report(rows), NAME).tables["terms"]
    joined = with_terms(loans(tmp_path, [sofipo(1), sofipo(2), sofipo(3)]), terms)
    assert joined.select("payments_per_year", "amortization", "unit", "rate").rows() == [
        (52, None, "7", 0.36),
        (4, "bullet", "7", None),  # in dollars, so its rate says nothing beside the peso curve
        (None, None, None, 0.36),
    ]


def test_write_offs_of_both_sectors(tmp_path):
    exits = [row(14, {1: 453, 2: cnbv_id(1), 3: 132, 4: 900, 6: lost}) for lost in ("0.00", "-350.00")]
    assert read(tmp_path, report(exits), NAME).tables["charge_offs"]["amount"].sum() == 350
    found = read(tmp_path, report([row(39, {1: 453, 12: 135105010000, 29: 700})]), NAME).tables["charge_offs"]
    assert found.select("segment", "amount").rows() == [("commercial", 700)]


@pytest.mark.parametrize(
    ("rows", "measure"),
    [
        (
            ["20300;130000000000;411;1;480", "20300;130000000000;411;3;500", "20300;131100000000;411;3;300"],
            "loans",
        ),
        (
            [
                "130000000000;411;14;1;1;500.00",
                "130000000000;411;14;2;1;450.00",
                "131100000000;411;14;1;1;300",
            ],
            "loans",
        ),
        (
            [
                "130000000000;417;14;9;1;9000",
                "139000000000;417;14;10;1;-500",
                "139100000000;417;14;10;1;-300",
            ],
            "reserves",
        ),
    ],
)
def test_control_totals_count_the_money_once(tmp_path, rows, measure):
    assert read(tmp_path, report(rows), NAME).tables["controls"].select("measure", "amount").rows() == [
        (measure, 500)
    ]


def test_the_keyed_hash_is_aes_cmac():
    ids = ["", "7", "sixteen bytes ..", cnbv_id(1), "Muñoz" * 9]

    def cmac(text):
        code = CMAC(AES(KEY))
        code.update(text.encode())
        return code.finalize()[:8].hex()

    assert keyed_hash(pl.Series([*ids, None]), KEY).to_list() == [*map(cmac, ids), None]


def test_rates_as_fractions(tmp_path):
    text, name = report([socap(k, {22: "0.24"}) for k in range(3)]), "inbox/029001/2024-06/R04_C_451.csv"
    assert "reading.rate_unit" in refusal(read(tmp_path, text, name))
    assert set(read(tmp_path, text, name, rate_unit="fraction").tables["exposures"]["rate"]) == {0.24}


def test_a_folder_and_a_name_of_different_months_get_a_note(tmp_path):
    reading = read(tmp_path, report([socap(1)]), "inbox/029001/2024-05/R04_C_451_JUNIO_2024.csv")
    assert reading.accounts[0].message == "its name says 2024-06, but it was taken as of 2024-05-31"


def test_collateral_restructuring_and_related_parties_are_read_and_the_relation_is_not_kept(tmp_path):
    evidence = ["cash_collateral", "collateral", "restructured", "related_party"]
    rows = [socap(1, {31: 1, 40: 1}), socap(2, {31: 3, 40: 6, 52: 500, 53: 20_000}), socap(3, {41: 2, 40: 1})]
    assert loans(tmp_path, rows).select(evidence).rows() == [
        (0, 0, None, False),
        (500, 20_000, True, True),
        (0, 0, True, False),
    ]
    open_loans = loans(tmp_path, [sofipo(1, {59: "800.00"}), sofipo(2, {67: 5}), sofipo(3)])
    started = [sofipo_terms(1, {23: 3, 30: 133}), sofipo_terms(2, {23: 1, 30: 132})]
    terms = read(tmp_path, report(started), NAME).tables["terms"]
    assert with_terms(open_loans, terms).select(evidence[1:]).rows() == [
        (800, True, True),
        (0, True, False),
        (0, None, None),
    ]
