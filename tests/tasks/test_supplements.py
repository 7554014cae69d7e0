"""Banks files that hold only some figures. Every number is one that the test filed."""

from datetime import date

import polars as pl
import pytest

from loanwatch.schemas.filed import FiledBanks
from loanwatch.schemas.messages import rendered
from loanwatch.warehouse.record.bank_figures import merge_banks
from support.ingest import Desk
from support.plain import AS_OF, banks, csv, loans

JUNE = date(2024, 6, 30)


def supplement(bank="A", **figures):
    return {"bank_id": bank, "as_of": AS_OF, **figures}


def merged(*files):
    """Each file is one row of bank A, the one modified last first. `columns_given` is null for a return."""
    rows = pl.DataFrame([{"bank_id": "A", "as_of": JUNE} | row for row in files], infer_schema_length=None)
    place = pl.int_range(1, pl.len() + 1)
    filed = FiledBanks.conformed(rows).with_columns(place=place, digest=place, file=pl.format("f{}", place))
    figures, notes = merge_banks(filed, JUNE)
    return figures.row(0, named=True), notes["message"].to_list()


def plain(**figures):
    return figures | {"columns_given": ",".join(name for name in figures if name != "as_of")}


@pytest.mark.parametrize("order", [1, -1])
def test_a_supplement_adds_figures_in_either_order_until_it_is_withdrawn(tmp_path, order):
    desk = Desk(tmp_path)
    desk.put("loans.csv", csv(loans(3, days_past_due=0)))
    whole = [banks(A=900)[0] | {"total_assets": 9000, "cash": 50}]
    extra = [supplement(cash=70, unrealised_gains=-100), supplement("Y", cash=1), supplement("Z", cash=2)]
    for name, rows in [("banks.csv", whole), ("extra.csv", extra)][::order]:
        desk.put(name, csv(rows))
        desk.run()
    figures = "SELECT ranking_equity, liquid_assets FROM bank_rankings JOIN market_solvency USING (bank_id)"
    assert desk.sql(figures).rows() == [(1000, 70)]
    assert desk.notes("disagreement") == [
        ("A", "cash is 50 in inbox/banks.csv and 70 in inbox/extra.csv, which was taken")
    ]
    ((_, unmatched),) = desk.notes("supplement")
    assert unmatched.endswith("2 of its banks: Y, Z")
    assert not desk.notes("correction")
    assert desk.sql("FROM unranked_banks").is_empty()
    desk.put("extra.csv", csv([supplement(cash=50)]))
    desk.run()
    assert desk.sql(figures).rows() == [(900, 50)]
    assert desk.sql("FROM notes").is_empty()
    path = desk.put("more.csv", csv([supplement(cash=80)]))
    desk.run()
    assert desk.sql(figures).rows() == [(900, 80)]
    path.unlink()
    desk.run(withdraw=[path])
    assert desk.sql(figures).rows() == [(900, 50)]


def test_a_plain_file_with_gains_is_still_checked_for_its_units(tmp_path):
    desk = Desk(tmp_path)
    desk.put("loans.csv", csv(loans(3, days_past_due=0)))
    desk.put("banks.csv", csv([banks(A=900_000)[0] | {"unrealised_gains": 5}]))
    desk.run()
    assert len(desk.notes("units")) == 1


def test_an_estimate_gives_way_to_a_filed_figure_with_its_basis_and_no_note():
    a_return = {"equity": 10, "core_equity": 12, "insured_deposits": 60, "insured_basis": "estimated"}
    bank, notes = merged(a_return, plain(insured_deposits=55, unrealised_gains=-3))
    assert (bank["insured_deposits"], bank["insured_basis"], bank["core_equity"]) == (55, None, 12)
    assert notes == []


def test_core_equity_follows_the_equity():
    bank, notes = merged(plain(equity=8), {"equity": 10, "core_equity": 12, "cash": 4})
    assert (bank["equity"], bank["core_equity"], bank["cash"], bank["is_correction"]) == (8, None, 4, True)
    assert list(map(rendered, notes)) == ["equity is 10 in f2 and 8 in f1, which was taken"]


def test_a_correction_with_the_same_columns_replaces_the_whole_row():
    assert merged(plain(equity=8, cash=None), plain(equity=8, cash=4))[0]["cash"] is None
    assert merged({"equity": 8}, {"equity": 8, "cash": 4})[0]["cash"] is None


def test_a_supplement_lapses_with_the_banks_next_filing():
    may = date(2024, 5, 31)
    assert merged(plain(equity=8), plain(as_of=may, cash=4))[0]["cash"] is None
    bank, notes = merged(plain(as_of=may, equity=8, cash=3), plain(cash=4))
    assert (bank["cash"], bank["as_of"], notes) == (4, may, [])
