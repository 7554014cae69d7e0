"""The watch list and the banks that stop filing, through the flow."""

import pytest

from support.plain import banks, csv, loans

SOUND = {
    "total_assets": 100_000.0,
    "deposits": 88_000.0,
    "uninsured_deposits": 20_000.0,
    "cash": 10_000.0,
    "bonds_at_cost": 0.0,
    "pre_provision_income": 1500.0,
}


def test_each_way_to_fail_lists_its_bank_with_its_own_reasons(lw):
    changes = {
        "sound": {},
        "run": {"uninsured_deposits": 77_000.0, "bonds_at_cost": 50_000.0, "bonds_at_market": 39_000.0},
        "credit": {"equity": 2000.0},
    }
    rows = [row for bank in changes for row in loans(30, bank, pd=0.01, lgd=0.5, rate_type="floating")]
    bad = [row | {"loan_id": f"bad {k}"} for k, row in enumerate(loans(8, "credit", pd=1.0))]
    lw.put("loans.csv", csv(rows + bad))
    lw.put("banks.csv", csv([banks(**{bank: 10_000.0})[0] | SOUND | own for bank, own in changes.items()]))
    lw("run")
    assert lw.sql("SELECT bank_id, status, reasons FROM watchlist ORDER BY position").rows() == [
        # By hand: 8,000 in default on equity of 2,000; 77,000 less 10,000; and 10,000 less 11,000.
        (
            "credit",
            "act",
            "its equity over assets (a stand-in, since it filed no capital ratio) is 2.00%, under the minimum of 3.0%; "
            "bad loans and foreclosed property are 400% of its equity and reserves; "
            "its tangible equity is only 2.0% of assets",
        ),
        (
            "run",
            "act",
            "uninsured deposits and short borrowing exceed cash by 67% of assets; "
            "at market prices it has no equity (-1.0% of assets, reported as 10.0%)",
        ),
        ("sound", "clear", ""),
    ]
    identities = lw.sql(
        """SELECT (1 - (1 - credit_probability) * (1 - run_probability) * (1 - fraud_probability))
                / w.failure_probability,
            p.failure_probability / w.failure_probability, expected_cost / fair_premium
        FROM watchlist AS w JOIN premiums AS p USING (as_of, bank_id)"""
    )
    assert identities.to_numpy().ravel() == pytest.approx([1] * 9, rel=1e-5)
    assert lw.by_bank("insured_deposits", "premiums")["run"] == 11_000
    assert set(lw.sql("SELECT bank_id FROM warnings WHERE severity = 'severe'")["bank_id"]) == {
        "credit",
        "run",
    }

    lw.settings("watchlist = { act = 0.999, watch = 0.99 }")
    lw("run")
    # A bank under its minimum of capital stays listed, whatever its chance.
    assert lw.by_bank("status", "watchlist") == {"credit": "watch", "run": "clear", "sound": "clear"}
    assert set(lw.sql("SELECT bank_id FROM warnings WHERE severity = 'severe'")["bank_id"]) == {"credit"}


def test_a_bank_that_stops_filing_is_warned_of_once_and_stays_unranked_for_a_year(lw):
    days = ["2022-12-31", "2023-06-30", "2023-12-31", "2024-06-30"]
    filed = [("gone", days[0]), *(("stays", day) for day in days)]
    lw.put("loans.csv", csv([row for bank, day in filed for row in loans(2, bank, as_of=day, pd=0.01)]))
    lw.put("banks.csv", csv([banks(day, **{bank: 5000.0})[0] for bank, day in filed]))
    lw("run")

    def periods(source):
        return lw.sql(f"SELECT as_of::VARCHAR FROM {source} ORDER BY 1").to_series().to_list()

    assert periods("unranked_banks WHERE cause = 'not_filed' AND reason LIKE '%2022-12-31%'") == days[1:3]
    assert periods("warnings WHERE rule = 'missing_filing'") == days[1:2]
    lw.settings("warnings.keep_missing_days = 0")
    lw("run")
    assert periods("unranked_banks") == days[1:2]
