"""Plain input files."""

import polars as pl

AS_OF = "2024-06-30"


def csv(rows):
    return pl.DataFrame(rows, infer_schema_length=None).write_csv()


def loan(number, bank="A", **cells):
    usual = {
        "bank_id": bank,
        "as_of": AS_OF,
        "loan_id": f"L{number}",
        "segment": "consumer",
        "balance": 1000.0,
    }
    priced = {} if {"hazard", "pd"} & set(cells) else {"rate_pct": 12.0, "maturity_date": "2027-06-30"}
    return usual | priced | cells


def loans(count, bank="A", **cells):
    return [loan(number, bank, **cells) for number in range(count)]


def banks(as_of=AS_OF, **equities):
    return [
        {"bank_id": bank, "as_of": as_of, "name": f"Bank {bank}", "equity": each}
        for bank, each in equities.items()
    ]


# Chong Luna's tables 1, 2, 7 and 8: segment, balance, hazard and recovery.
PAPER_BANKS = {
    "1": [
        ("commercial", 2_424_091_694.33, 0.1166, 0.1),
        ("state_government", 95_460_575.33, 0.0646755, 0.5),
        ("consumer", 526_582_200.83, 0.1823095, 0.1),
        ("mortgage", 703_939_964.00, 0.1499175, 0.3),
        ("government", 797_296_084.17, 0.0, 1.0),
    ],
    "2": [
        ("commercial", 2_199_176_197.50, 0.1166, 0.1),
        ("financial_institutions", 16_131_848.50, 0.03299, 0.15),
        ("mortgage", 128_216_922.67, 0.149918, 0.3),
        ("government", 8_668_614.17, 0.0, 1.0),
    ],
}


def paper_loans():
    return [
        loan(number, bank, segment=segment, balance=balance, hazard=hazard, lgd=round(1 - recovery, 2))
        for bank, rows in PAPER_BANKS.items()
        for number, (segment, balance, hazard, recovery) in enumerate(rows)
    ]
