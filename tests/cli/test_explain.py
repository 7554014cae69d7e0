import re

import pytest


def test_explain_leads_from_the_filing_to_the_rank(demo):
    bank = demo.sql("FROM bank_rankings WHERE as_of = '2024-06-30' AND bank_id = '029003'").row(0, named=True)
    printed = demo("explain", "encin").out
    assert printed == demo("explain", "029003").out
    for words in (
        "R04_C_451_JUNIO_2024.csv",
        f"{bank['expected_loss']:,.0f}",
        f"{bank['el_to_equity']:.2%}",
        f"Rank {bank['rank']} of 10",
    ):
        assert words in printed
    opening, *sections = (section.splitlines() for section in re.split(r"\n(?=\d\. |What moved)", printed))
    of_runs = [line for section in sections if section[0][0] in "67" for line in section]
    assert len(opening) + len(of_runs) < 35
    (of_premium,) = [section for section in sections if section[0][0] == "8"]
    assert len(of_premium) < 8
    assert len(printed.splitlines()) - len(opening[1:-1]) - len(of_runs) - len(of_premium) < 65


def test_the_causes_add_up_to_the_change(demo):
    for bank in demo.sql("SELECT DISTINCT bank_id FROM bank_rankings")["bank_id"]:
        (row,) = demo("explain", bank, "--as-of", "2024-04", "--format", "json").rows
        causes = [value for name, value in row.items() if name.startswith("change_from_")]
        assert len(causes) == 5  # volume, own risk, calibration, defaults, equity
        assert sum(causes) == pytest.approx(row["el_to_equity"] - row["ratio_before"], abs=1e-12)


def test_a_doubtful_name_lists_the_nearest(demo):
    assert demo("explain", "financiera", status=2).err.count("Financiera") == 2
    assert "Caja Ceiba" in demo("explain", "Seiba", status=2).err.splitlines()[1]
