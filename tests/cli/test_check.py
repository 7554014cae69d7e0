"""`check`: the layouts that it suggests, its grouped messages, and what it foresees of a run."""

import pytest

from support.ingest import Desk
from support.sheets import BALANCE, DAYS, SEGMENT, book, saved, total

ENGLISH = (
    "Institution Code,Reporting Date,Account No,Product,Outstanding Principal,Interest Rate,Maturity,DPD"
)
SPANISH = (
    "Clave de la entidad,Fecha de corte,No. de Crédito,Tipo de crédito,Saldo insoluto,"
    "Tasa de interés (%),Fecha de vencimiento,Días de atraso"
)


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def figures(*rows):
    return saved([["bank_id", "as_of", "equity"], *rows], "csv")


@pytest.mark.parametrize(
    ("header", "words", "form"),
    [(ENGLISH, ["Personal", "SME", "Home loan"], "csv"), (SPANISH, ["Nómina", "PyME", "Vivienda"], "xlsx")],
)
def test_a_suggested_layout_works_as_it_is_written(desk, header, words, form):
    grid = [header.split(","), *book()[1:]]
    for at, row in enumerate(grid[1:]):
        row[SEGMENT] = words[at % 3]
    path = desk.put(f"loans.{form}", saved(grid, form))
    assert "--write-layout" in desk("check", path, status=1).err and not (desk.root / "layouts").exists()
    desk("check", path, "--write-layout", status=1)
    layout = (desk.root / "layouts" / "own-loans.toml").read_text(encoding="utf-8")
    assert f'"{words[1]}" = "commercial"' in layout and f'days_past_due = "{grid[0][DAYS]}"' in layout
    (filing,) = desk("check", path, "--format", "json").rows
    assert (filing["bank_id"], filing["rows_accepted"], filing["balance"]) == ("501", 40, total(grid))


@pytest.mark.parametrize(
    ("header", "row", "balance"),
    [
        ("Institution Code,Reporting Date,Total Capital,Total Assets", "B1,30/06/2024,30,220", 30),
        ("Bank Code,Quarter End,Gross Loans,NPL,Provisions,Total Equity", "B1,2024Q2,600,6,20,100", 600),
        ("Banco,Periodo,Cartera total,Cartera vencida,Capital contable", "B1,202406,600,6,100", 600),
    ],
)
def test_a_file_with_a_row_for_each_bank_gets_a_layout_of_banks(desk, header, row, balance):
    path = desk.put("figures.csv", f"{header}\n{row}\n")
    assert 'kind = "banks"' in desk("check", path, "--write-layout", status=1).err
    assert [each["balance"] for each in desk("check", path, "--format", "json").rows] == [balance]


def test_a_layout_with_gaps_is_a_draft_and_no_file_is_written_over(desk):
    path = desk.put("tape.csv", "Account No,Product,Outstanding Principal\n1,Boat loan,5\n")
    assert '# "Boat loan" = "..."' in desk("check", path, "--write-layout", status=1).err
    (draft,) = (desk.root / "layouts").iterdir()
    assert draft.suffix == ".draft" and 'rate_pct = "..."' in draft.read_text()
    draft.write_text("edited")
    desk("check", path, "--write-layout", status=1)
    assert draft.read_text() == "edited"


def test_three_unknown_words_give_three_lines(desk):
    grid = book(51)
    for at, row in enumerate(grid[1:]):
        row[SEGMENT] = ("Ana", "Bo", "Cy")[at % 3]
    lines = desk("check", desk.put("loans.csv", saved(grid, "csv")), status=1).err.splitlines()
    rejected = [line for line in lines if line.startswith("Rejected")]
    assert len(rejected) == 3
    assert "line 3, segment" in rejected[1] and "'Bo'" in rejected[1] and "16 more rows: 6, 9" in rejected[1]


def test_it_says_when_a_curve_or_equity_will_be_missing(desk):
    desk.put("loans.csv", saved(book(), "csv"))
    told = desk("check", desk.inbox).err
    assert "no risk-free curve yet" in told and "no equity yet for 501" in told
    assert "curve" not in desk("check", desk.inbox, "--risk-free-pct", 8).err
    desk.put("rates.csv", "date,tenor_years,rate_pct\n2024-06-27,1,8\n")
    desk.put("banks.csv", figures(["0501", "2024-06-30", 400_000]))
    told = desk("check", desk.inbox).err
    assert "curve" not in told and "not be ranked: the ids '0501' and '501'" in told
    desk.put("banks.csv", figures(["501", "2024-06-30", 400_000]))
    assert "Note on" not in desk("check", desk.inbox).err


def test_it_compares_with_the_workspace_as_the_run_then_does(desk):
    desk.put("may.csv", saved(book(as_of="2024-05-31"), "csv"))
    desk.put("banks.csv", figures(["501", "2024-05-31", 400_000], ["501", "2024-06-30", 400_000]))
    desk.run()
    june = book()
    desk.put("june/first.csv", saved(june, "csv"))
    june[1][BALANCE] += 5
    desk.put("june/corrected.xlsx", saved(june, "xlsx"))
    assert "Note on 501" not in desk("check", desk.inbox / "june").err
    for row in june[1:]:
        row[DAYS] = 0
    path = desk.put("june/corrected.xlsx", saved(june, "xlsx"))
    stored = (desk.root / "loanwatch.duckdb").read_bytes()
    told = desk("check", path).err
    assert (desk.root / "loanwatch.duckdb").read_bytes() == stored and "no equity" not in told
    desk.run()
    ((_, message),) = desk.notes("jump")
    assert f"Note on 501 at 2024-06-30: {message}" in told and "to 0.0%" in message
    (desk.inbox / "may.csv").unlink()
    desk.run(withdraw=[desk.inbox / "may.csv"])
    assert desk.notes("jump") == []
