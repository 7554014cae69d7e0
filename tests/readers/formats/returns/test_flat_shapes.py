"""Returns under one row of headers. Every expected amount is worked by hand from the test's own file."""

from datetime import date

import polars as pl
import pytest

from loanwatch.readers.formats.returns import finding
from support.reading import read, read_path, refusal
from support.returns import example, notes, pools, read_with, refusals, totals, with_layout, workbook

COLUMNS = """
amounts = 1000
tables = [{ shape = "columns", bank = "Code", period = "Quarter" }]
text.name = "Name"
items = { total_loans = "[Net loans] + Allowance", defaulted_loans = "NPL", equity = "Capital" }
"""
WIDE = """Code,Name,Quarter,Net loans,Allowance,NPL,Capital
007,North,2024Q1,90,10,5,20
007,North,2024Q2,190,10,6,21
B2,South,2024Q2,45,5,1,9
"""
ACCOUNTS = """
items = { total_loans = "[1.3] + [1.4]", defaulted_loans = "[1.4]", equity = "-[3]" }
[[tables]]
shape = "accounts"
bank = "bank"
account = "account"
"""


def test_a_column_for_each_item_over_several_periods(tmp_path):
    reading = read_with(
        tmp_path, COLUMNS, "Published by the central bank\n\n" + WIDE + "Source: returns filed\n"
    )
    assert totals(reading) == {
        ("007", "2024-03"): (100e3, 5e3, 20e3),
        ("007", "2024-06"): (200e3, 6e3, 21e3),
        ("B2", "2024-06"): (50e3, 1e3, 9e3),
    }
    assert reading.tables["banks"]["name"].to_list() == ["North", "North", "South"]
    assert (reading.accounts[0].status, reading.accounts[0].rows_loaded) == ("loaded", 3)


def test_as_of_picks_one_period(tmp_path):
    assert list(totals(read_with(tmp_path, COLUMNS, WIDE, as_of=date(2024, 3, 31)))) == [("007", "2024-03")]
    assert "they run from 2024-03 to 2024-06" in refusal(
        read_with(tmp_path, COLUMNS, WIDE, as_of=date(2020, 1, 31))
    )


def test_a_layout_holds_only_for_its_periods(tmp_path):
    reading = read_with(tmp_path, 'from = "2024-04"' + COLUMNS, WIDE)
    assert {month for _, month in totals(reading)} == {"2024-06"}
    assert "1 of its periods were passed over" in reading.accounts[0].message
    assert "holds only until 2023-12" in refusal(read_with(tmp_path, 'until = "2023-12"' + COLUMNS, WIDE))


def test_a_formula_holds_only_for_its_periods(tmp_path):
    layout = COLUMNS.replace('"NPL"', '[{ sum = "NPL + Allowance", until = "2024-03" }, "NPL"]')
    assert [
        bad for _, bad, _ in dict(sorted(totals(read_with(tmp_path, layout, WIDE)).items())).values()
    ] == [15e3, 6e3, 1e3]


@pytest.mark.parametrize(
    ("ratio", "formula"), [("2.5", "Loans * Ratio%"), ("2.5%", "Ratio% * Loans"), ("0.025", "Loans * Ratio")]
)
def test_arrears_may_be_a_share_of_the_loans(tmp_path, ratio, formula):
    layout = f"""tables = [{{ shape = "columns", bank = "Bank", amounts = 100 }}]
    items = {{ total_loans = "Loans", defaulted_loans = "{formula}", equity = "Equity" }}"""
    reading = read_with(
        tmp_path, layout, f"Bank,Loans,Ratio,Equity\nA,200,{ratio},30\n", "returns 2024-06.csv"
    )
    assert totals(reading) == {("A", "2024-06"): (20_000, 500, 3000)}


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("45,5,,9", "it gives no arrears"),
        ("45,5,n.a.,9", "it gives no arrears"),
        ("45,5,some,9", "line 4, NPL"),
        ("45,5,#REF!,9", "line 4, NPL"),
        ("45,,1,9", "it gives no total of loans"),
        ("45,5,-1,9", "negative"),
        ("45,5,80,9", "more than all its loans"),
        ("45,5,1", "cut short"),
        ("45,5,1,9\nB2,South,2024Q2,45,5,0,9", "two different values for NPL"),
    ],
)
def test_a_bank_whose_figures_cannot_be_placed_is_refused_alone(tmp_path, row, cause):
    reading = read_with(tmp_path, COLUMNS, WIDE.replace("45,5,1,9", row))
    assert cause in refusals(reading)["B2"]
    assert {bank for bank, _ in totals(reading)} == {"007"}


def test_a_total_is_no_bank_and_a_gap_to_it_is_stated(tmp_path):
    reading = read_with(tmp_path, COLUMNS, WIDE + "Total,,2024Q2,285,15,7,30\n")
    assert len(totals(reading)) == 3
    assert (
        "50,000 (16.67%) less in loans than the return's own total of 300,000"
        in notes(reading, "control_total")[None]
    )
    assert "16.67%" in reading.accounts[0].message


def test_a_column_that_the_layout_misspells_is_named(tmp_path):
    assert (
        "no bank gives equity"
        in read_with(tmp_path, COLUMNS.replace("Capital", "Kapital"), WIDE).accounts[0].message
    )
    assert "no column Code" in refusal(read_with(tmp_path, COLUMNS, WIDE.replace("Code", "Key")))


def test_a_sheet_for_each_period(tmp_path):
    layout = COLUMNS.replace('"Quarter"', '"sheet"')
    sheet = "Code|Net loans|Allowance|NPL|Capital\n7|{}|10|5|20"
    book = workbook({"Notes": "Read this first", "Mar 2024": sheet.format(90), "Jun 2024": sheet.format(110)})
    assert totals(read_with(tmp_path, layout, book, "file.xlsx")) == {
        ("7", "2024-03"): (100e3, 5e3, 20e3),
        ("7", "2024-06"): (120e3, 5e3, 20e3),
    }


def test_rows_of_accounts_are_picked_and_added(tmp_path):
    layout = ACCOUNTS + 'period = "month"\namount = "value"\nwhere = { basis = "solo" }\nadd = "currency"'
    rows = [
        "1.3,solo,CLP,70",
        "1.3,solo,USD,20",
        "1.3,group,CLP,999",
        "13,solo,CLP,999",
        "1.4,solo,CLP,10",
        "3,solo,CLP,-15",
    ]
    text = "bank,month,account,basis,currency,value\n" + "".join(f"A,202406,{row}\n" for row in rows)
    reading = read_with(tmp_path, layout, text)
    assert totals(reading) == {("A", "2024-06"): (100, 10, 15)}
    assert (reading.accounts[0].rows_loaded, reading.accounts[0].rows_skipped) == (4, 2)
    assert "two different values for 1.3" in refusal(
        read_with(tmp_path, layout.replace('add = "currency"', ""), text)
    )


def test_accounts_with_a_column_for_each_period(tmp_path):
    text = "bank;account;31/03/2024;30/06/2024\nA;1.3;90,5;95,5\nA;1.4;9,5;4,5\nA;3;-15,0;-16,0\n"
    assert totals(read_with(tmp_path, ACCOUNTS, text)) == {
        ("A", "2024-03"): (100, 9.5, 15),
        ("A", "2024-06"): (100, 4.5, 16),
    }


def test_files_of_one_download_in_their_own_units(tmp_path):
    layout = r"""kind = "returns"
    download.files = '(?P<schedule>book|funds)_(?P<stamp>\d{6})\.csv'
    download.stamp_format = "%Y%m"
    download.required = ["book", "funds"]
    tables = [
        { shape = "columns", sheets = "book", bank = "id" },
        { shape = "accounts", sheets = "funds", bank = "id", account = "item", amount = "value", amounts = 1000 },
    ]
    items = { total_loans = "loans", defaulted_loans = "bad", equity = "[own funds]" }"""
    (folder := with_layout(tmp_path, layout) / "files").mkdir()
    (folder / "book_202406.csv").write_text("id,loans,bad\n1,9000,90\n2,5000,10\n")
    (folder / "funds_202406.csv").write_text("id,item,value\n1,Own funds,2\n")
    reading = read_path(folder)
    assert totals(reading) == {("1", "2024-06"): (9000, 90, 2000)}
    assert refusals(reading) == {"2": "its row in schedule FUNDS is missing"}


def brazilian(bank, document=4010, **accounts):
    rows = (
        f"201209;{document};{bank};;BCO {bank} S.A.;;;MÚLTIPLO;{code[1:]};NOME;{amount},00\n"
        for code, amount in accounts.items()
    )
    return "".join(rows)


def test_the_manuals_brazilian_layout(tmp_path):
    header = example("text", "#DATA_BASE").splitlines()[0]
    usual = {
        "a31000000": 1000,
        "a60000002": 150,
        "a70000009": 90,
        "a80000006": -80,
        "a16900008": -60,
        "a71100001": 45,
    }
    text = f"Balancete\nData de geracao dos dados: 2015-07-09\nFonte: Instituicoes\n{header}\n"
    text += brazilian("00000001", a31600008=40, a31900007=60, a16400003=200, **usual)
    text += brazilian("00000001", 4016, a31000000=7) + brazilian("00000002", **usual)
    reading = read(with_layout(tmp_path, example("toml", "CNPJ")), text.encode("latin-1"), "201209BANCOS.CSV")
    assert totals(reading) == {
        ("00000001", "2012-09"): (1000, 100, 160),
        ("00000002", "2012-09"): (1000, 0, 160),
    }
    assert reading.tables["banks"]["reserves"].to_list() == [60, 60]
    # September's interest is that of three months, since July.
    assert pools(reading, "00000001", "rate")["mortgage performing"] == pytest.approx(4 * 45 / 900)


def series(months, banks=("040002", "040131", "5", "59")):
    concepts = {
        40100185: 1000,
        40100341: 50,
        40100002: 200,
        40100206: 400,
        40100207: 100,
        40100447: 10,
        40199999: 1,
    }
    rows = [
        f'40,{concept},"{bank}","{month}",{kind},{amount * 1e6 * (2 if bank == "5" else 1) + (kind - 130)}\n'
        for concept, amount in concepts.items()
        for bank in banks
        for month in months
        for kind in (130, 133)
    ]
    return '"sector","idconcepto","entidad","periodo","saldo","valor"\n' + "".join(rows)


def test_the_cnbvs_series_reads_the_same_in_pieces(tmp_path, monkeypatch):
    text = series([201903, 201904])
    whole = read(tmp_path, text, "sh_datos_40.csv")
    assert totals(whole) == {
        (bank, month): (1e9, 50e6, 200e6) for bank in ("040002", "040131") for month in ("2019-03", "2019-04")
    }
    assert whole.accounts[0].message is None or "add up" not in whole.accounts[0].message
    monkeypatch.setattr(finding, "PIECE_BYTES", 1500)
    pieces = read(tmp_path, text, "sh_datos_40.csv", as_of=date(2019, 3, 31))
    assert pieces.tables["exposures"].equals(whole.tables["exposures"].filter(as_of=date(2019, 3, 31)))
    assert pieces.accounts[0].lines == text.count("\n")
    assert pieces.tables["banks"]["name"].to_list() == ["Banamex", "Banco Ahorro Famsa"]
    assert pools(pieces, "040002")["consumer performing"] == pytest.approx(300e6 * 0.95)
    assert pools(pieces, "040002", "rate")["credit_card performing"] == pytest.approx(4 * 10 / 95)


def test_a_return_whose_rows_are_all_rejected_says_why(tmp_path):
    reading = read(tmp_path, "EQ;NCLNLS;REPDTE;LNLSGR;CERT\n90;12,5;20260331;600;14\n")
    assert refusal(reading) == "every row was rejected; line 2, NCLNLS: '12,5' is not a number"


def test_bankfind_with_whichever_fields_were_asked_for(tmp_path):
    few = read(tmp_path, "EQ,NCLNLS,REPDTE,LNLSGR,CERT\n90,12,20260331,600,14\n")
    assert totals(few) == {("14", "2026-03"): (600e3, 12e3, 90e3)}
    header = "CERT,RSSDID,REPDTE,LNLSNET,LNATRES,NALNLS,P9LNLS,EQ,LNCON,LNCRCD,DEP,DEPUNINS"
    more = read(tmp_path, f"{header}\n14,35301,3/31/2026,590,10,10,2,90,300,100,800,500\n")
    assert totals(more) == {("35301", "2026-03"): (600e3, 12e3, 90e3)}
    assert pools(more, "35301")["consumer performing"] == pytest.approx(200e3 * 0.98)
    assert more.tables["banks"].select("certificate", "uninsured_deposits").row(0) == ("14", 500e3)
    lost = read(tmp_path, "CERT,REPDTE,LNLSGR,NCLNLS,EQ,LNCRCD,NTLNLS\n14,20261231,600,0,90,100,107\n")
    by_kind = dict(lost.tables["charge_offs"].filter(pl.col("amount") > 0).select("segment", "amount").rows())
    assert by_kind == pytest.approx(
        {"credit_card": 57e3, "other": 50e3}
    )  # 100 at a weight of 5.7, and 500 at 1
    assert "it gives no arrears" in refusal(read(tmp_path, "EQ,REPDTE,LNLSGR,CERT\n90,20260331,600,14\n"))
