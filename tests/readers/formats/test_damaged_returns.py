"""The faults of plain files, in returns with a row for each bank: under one header, in a block, and as totals."""

from datetime import date

import pytest

from support.sheets import Error, Span, read_as

ITEMS = 'total_loans = "Loans"\ndefaulted_loans = "Bad"\nreserves = "Reserves"\nequity = "Equity"\n'
LAYOUTS = {
    "columns": f'kind = "returns"\ntables = [{{shape = "columns", bank = "Bank"}}]\n[items]\n{ITEMS}',
    "block": f'kind = "returns"\ntables = [{{shape = "banks_down", bank = "Bank"}}]\n[items]\n{ITEMS}',
    "totals": f'kind = "banks"\n[columns]\nbank_id = "Bank"\n{ITEMS}',
}
BANK, LOANS, BAD, RESERVES, EQUITY = range(5)
ALL = {str(501 + k): 864_145.75 + 1000 * k for k in range(6)}
WITHOUT_502 = {bank: loans for bank, loans in ALL.items() if bank != "502"}


def table():
    rows = [[bank, loans, 30.5, 1500, 9000 + int(bank)] for bank, loans in ALL.items()]
    return [["Bank", "Loans", "Bad", "Reserves", "Equity"], *rows]


@pytest.fixture(params=[(name, form) for name in LAYOUTS for form in ("padded", "xlsx")], ids="-".join)
def loans_read(request, tmp_path):
    name, usual_form = request.param
    (tmp_path / "own.toml").write_text(LAYOUTS[name])

    def loans_read(grid, form=usual_form):
        reading = read_as(tmp_path, grid, form, layout=str(tmp_path / "own.toml"), as_of=date(2024, 6, 30))
        return dict(
            reading.filings.filter(kind="exposures").drop_nulls("balance")["bank_id", "balance"].rows()
        )

    return loans_read


def test_respelt_ids_accounting_zeros_rules_and_a_total_change_nothing(loans_read):
    header, *rows = table()
    total = ["Banca múltiple", *(sum(row[at] for row in rows) for at in range(1, 5))]
    rows[1][BANK] = "502.0"
    rows[2][BAD] = " $-   "
    assert loans_read([header, ["-----"] * 5, *rows, total]) == ALL


def test_an_error_a_shift_or_a_merged_amount_takes_its_bank_out(loans_read):
    error, shifted, merged = table(), table(), table()
    error[2][BAD] = Error("#REF!")
    shifted[2][LOANS : LOANS + 1] = [865, 145.75]
    merged[1][LOANS] = Span(ALL["501"], rows=2)
    merged[2][LOANS] = None
    assert [loans_read(grid) for grid in (error, shifted, merged)] == [WITHOUT_502] * 3
