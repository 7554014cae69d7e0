"""What is assumed of a return comes from the settings, and what is annualised from the declarations."""

import math

import pytest

from loanwatch.readers.formats.returns import figures, items
from loanwatch.readers.layouts import returns
from loanwatch.schemas.filed import FILED, BankFigures, FiledBanks
from loanwatch.schemas.inputs.base import flow, stock
from support.returns import pools, read_with, refusals

TABLE = '[[tables]]\nshape = "columns"\nbank = "bank"\nperiod = "month"\n'
ITEMS = TABLE + '[items]\ntotal_loans = "loans"\ndefaulted_loans = "bad"\nequity = "equity"\n'


def read_under(folder, setting, layout, text):
    (folder / "loanwatch.toml").write_text(f"[reading]\n{setting}")
    return read_with(folder, layout, text)


def test_a_new_flow_is_annualised_and_a_new_stock_is_not(tmp_path, monkeypatch):
    class Figures(BankFigures):
        staff_costs: float | None = flow("Staff costs.")
        premises: float | None = stock("Premises.")

    class Filed(Figures, FiledBanks):
        pass

    for module in (figures, items, returns):
        monkeypatch.setattr(module, "BankFigures", Figures)
    monkeypatch.setitem(FILED, "banks", Filed)
    layout = "amounts = 1000\n" + ITEMS + 'staff_costs = "staff"\npremises = "premises"'
    text = "bank,month,loans,bad,equity,staff,premises\nA,202403,100,1,10,3,5\nA,202412,100,1,10,12,5\n"
    banks = read_with(tmp_path, layout, text).tables["banks"]
    assert banks.select("staff_costs", "premises").rows() == [(12_000, 5000), (12_000, 5000)]


@pytest.mark.parametrize(("setting", "reserved"), [("", 10), ("defaulted_coverage = 0.25", 5)])
def test_the_reserves_on_loans_in_default(tmp_path, setting, reserved):
    text = "bank,month,loans,bad,equity,held\nA,202412,1000,20,100,30\n"
    reading = read_under(tmp_path, setting, ITEMS + 'reserves = "held"', text)
    expected = {"other defaulted": reserved, "other performing": 30 - reserved}
    assert pools(reading, "A", "reserve") == pytest.approx(expected)


def mean_over_closing(months, growth):
    return (1 - math.exp(-months * growth)) / (months * growth)


@pytest.mark.parametrize(
    ("setting", "growth"),
    [
        ("", 0.6 * math.log(1.03) / 1.5),
        ("growth_persistence = 1", math.log(1.03) / 1.5),
        ("max_extrapolated_growth = 0.001", 0.001),
    ],
)
def test_the_growth_behind_an_average_balance(tmp_path, setting, growth):
    layout = "yields.average_months = 3\n" + ITEMS + 'loan_interest = "earned"\naverage_loans = "mean"'
    text = "bank,month,loans,bad,equity,earned,mean\nA,202412,1030,0,100,50,1000\n"
    mean_balance = 1000 * mean_over_closing(12, growth) / mean_over_closing(3, growth)
    rates = pools(read_under(tmp_path, setting, layout, text), "A", "rate")
    assert rates == {"other performing": pytest.approx(50 / mean_balance)}


@pytest.mark.parametrize(("setting", "growth"), [("", 0.1), ("max_observed_growth = 0.02", 0.02)])
def test_the_growth_since_an_earlier_period(tmp_path, setting, growth):
    layout = 'periods = "latest"\n' + ITEMS + 'loan_interest = "earned"'
    text = "bank,month,loans,bad,equity,earned\nA,202312,10,0,100,1\nA,202412,1000,0,100,50\n"
    rates = pools(read_under(tmp_path, setting, layout, text), "A", "rate")
    assert rates == {"other performing": pytest.approx(0.05 / mean_over_closing(12, growth))}


@pytest.mark.parametrize(
    ("setting", "acquired", "interest", "income"),
    [
        ("", 20241221, 2, None),
        ("least_income_months = 0.3", 20241221, 2, 365),
        ("", 20240930, 60, 10),  # a yield of 6% is above the midway that the layout's bounds give
        ("least_yield_peers = 1", 20240930, 60, 3650 / 92),  # but is a quarter of its peer's
    ],
)
def test_the_income_of_an_acquired_bank(tmp_path, setting, acquired, interest, income):
    layout = ITEMS + 'loan_interest = "earned"\npre_provision_income = "income"\nacquired_on = "day"'
    text = "bank,month,loans,bad,equity,earned,income,day\nB,202412,1000,0,100,240,10,\n"
    text += f"A,202412,1000,0,100,{interest},10,{acquired}\n"
    banks = read_under(tmp_path, setting, layout, text).tables["banks"]
    assert banks.filter(bank_id="A")["pre_provision_income"].item() == pytest.approx(income)


@pytest.mark.parametrize(("setting", "uninsured"), [("", 300), ("least_uninsured_share = 0.8", 500)])
def test_uninsured_deposits_far_under_what_the_accounts_imply(tmp_path, setting, uninsured):
    given = 'uninsured_deposits = "filed"\nlarge_deposits = "large"\nlarge_accounts = "accounts"'
    text = "bank,month,loans,bad,equity,filed,large,accounts\nA,202412,1000,0,100,300,700,2\n"
    reading = read_under(tmp_path, setting, "insurance_limit = 100\n" + ITEMS + given, text)
    assert reading.tables["banks"]["uninsured_deposits"].item() == uninsured


@pytest.mark.parametrize(("setting", "refused"), [("", ["A"]), ("max_share_without_arrears = 0.1", [])])
def test_loans_whose_arrears_are_not_given(tmp_path, setting, refused):
    layout = TABLE + '[items]\ntotal_loans = "loans"\n[pools.mortgage]\nbalance = "homes"\ndefaulted = "bad"'
    text = "bank,month,loans,homes,bad\nA,202412,1000,950,5\nB,202412,1000,1000,5\n"
    assert list(refusals(read_under(tmp_path, setting, layout, text))) == refused
