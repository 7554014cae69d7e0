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
    # The answer comes on the first screen, and no step takes more than a screen.
    opening, *sections = (section.splitlines() for section in re.split(r"\n(?=\d\. |What moved)", printed))
    assert len(opening) <= 24 and "chance of failing within a year" in opening[1]
    assert len(sections) == 9 and max(map(len, sections)) <= 30


def test_the_causes_add_up_to_the_change(demo):
    for bank in demo.sql("SELECT DISTINCT bank_id FROM bank_rankings")["bank_id"]:
        (row,) = demo("explain", bank, "--as-of", "2024-04", "--format", "json").rows
        causes = [value for name, value in row.items() if name.startswith("change_from_")]
        assert len(causes) == 5  # volume, own risk, calibration, defaults, equity
        assert sum(causes) == pytest.approx(row["el_to_equity"] - row["ratio_before"], abs=1e-12)


def test_a_doubtful_name_lists_the_nearest(demo):
    assert demo("explain", "financiera", status=2).err.count("Financiera") == 2
    assert "Caja Ceiba" in demo("explain", "Seiba", status=2).err.splitlines()[1]
