"""Loans in several currencies are converted at the rate of their period, or their bank is refused."""

import pytest

from support.ingest import Desk
from support.plain import banks, csv, loan
from support.sheets import saved

PESOS = [loan(k, balance=100_000.0, days_past_due=0, currency="MXN", collateral=None) for k in range(5)]
DOLLARS = [loan(9, balance=10_000.0, days_past_due=120, currency="dólares", collateral=1000.0)]
RATES = [["date", "currency", "exchange_rate"], ["2024-05-31", "USD", 17], ["2024-06-28", "USD", 20]]
LATER = ["2024-07-01", "USD", 99]


@pytest.fixture(scope="module")
def states(tmp_path_factory):
    """The ranking, the unranked banks and the notes: with no rates, with rates, and with a corrected rate."""
    desk = Desk(tmp_path_factory.mktemp("currencies"))
    desk.settings("simulation.scenarios = 1024\nstress.shipped_scenarios = false")
    desk.put("mixed.csv", csv(PESOS + DOLLARS))
    signs = [
        loan(k, "S", balance=amount) for k, amount in enumerate(["$ 1,000.00", "US$ 50.00", "MX$ 30.00"])
    ]
    desk.put("signs.csv", csv(signs))
    desk.put("own.csv", csv([loan(1, "O", currency="pesos"), loan(2, "O", currency="M.N.")]))
    desk.put("euros.csv", csv([loan(1, "E", currency="EUR")]))
    desk.put("part_1.csv", csv([loan(k, "P") for k in range(3)]))
    desk.put("part_2.csv", csv([loan(k, "P") for k in range(3, 6)]).partition("\n")[2])
    desk.put("banks.csv", csv(banks(A=1e6, S=1e3, O=1e3, E=1e3, P=1e3)))
    found = []
    for rates in (
        None,
        saved([*RATES, LATER], "csv"),
        saved([*RATES[:2], ["2024-06-28", "USD", 25]], "json"),
    ):
        if rates:
            desk.put("exchange.dat", rates)
        desk.run()
        ranked = desk.sql("SELECT bank_id, total_loans, defaulted_balance FROM bank_rankings")
        unranked = dict(desk.sql("SELECT bank_id, reason FROM unranked_banks").rows())
        notes = dict(desk.notes("doubt") + desk.notes("currency"))
        found.append(({bank: tuple(rest) for bank, *rest in ranked.rows()}, unranked, notes))
    return found


def test_with_no_rate_a_bank_in_two_currencies_is_unranked(states):
    ranked, unranked, _ = states[0]
    assert set(unranked) == {"A", "S"}
    assert "there is no rate for USD in the 45 days up to 2024-06-30" in unranked["A"]
    assert ranked["O"] == (2000, 0)


def test_a_bank_wholly_in_a_currency_with_no_rate_is_marked(states):
    ranked, _, notes = states[0]
    assert ranked["E"] == (1000, 0)
    assert "all its loans are in EUR and not MXN" in notes["E"] and "O" not in notes


def test_amounts_take_the_last_rate_up_to_the_periods_end(states):
    ranked, unranked, notes = states[1]
    assert ranked["A"] == (700_000, 200_000) and ranked["S"] == (2030, 0) and not unranked
    assert "converted at USD 20" in notes["A"]


def test_a_corrected_rate_computes_the_period_again(states):
    assert states[2][0]["A"] == (750_000, 250_000)


def test_a_file_with_no_header_marks_the_bank_of_the_file_that_it_may_continue(states):
    notes = states[0][2]
    assert "inbox/part_2.csv has rows under no header" in notes["P"]
    assert [bank for bank, note in notes.items() if "part_2" in note] == ["P"]
