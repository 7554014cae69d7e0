"""Sets of defaults, found by name in the workspace or the package."""

import pytest

from loanwatch.schemas.errors import LoanwatchError
from loanwatch.schemas.settings.file import load_settings


def settings_with(folder, own="", suggested=None, **sets):
    (folder / "defaults").mkdir()
    for name, text in sets.items():
        (folder / "defaults" / f"{name}.toml").write_text(text)
    (folder / "loanwatch.toml").write_text(own)
    return load_settings(folder / "loanwatch.toml", suggested)


def test_a_set_builds_on_another_and_the_users_file_on_both(tmp_path):
    island = 'currency = "ISD"\nset.based_on = "us"\nsegments.boats.lgd = 0.4\nseed = 5'
    settings = settings_with(tmp_path, "seed = 9", "island", island=island)
    assert (settings.defaults, settings.currency, settings.seed) == ("island", "ISD", 9)
    assert settings.segments == {
        **load_settings(suggested="us").segments,
        "boats": settings.segments["boats"],
    }


def test_the_users_choice_comes_before_the_filings(tmp_path):
    assert settings_with(tmp_path, 'defaults = "us"', "mexico").currency == "USD"


def test_a_workspaces_set_can_amend_the_shipped_one_of_its_name_and_be_the_fallback(tmp_path):
    settings = settings_with(tmp_path, us='seed = 3\nset = { based_on = "us", fallback = true }')
    assert (settings.defaults, settings.currency, settings.seed) == ("us", "USD", 3)


@pytest.mark.parametrize(
    ("sets", "message"),
    [
        ({}, r"loanwatch.toml: defaults: there is no set of defaults 'island'; there are mexico, us"),
        (
            {"island": 'set.based_on = "island"'},
            "island.toml: set.based_on: the set 'island' is based on itself",
        ),
        ({"island": "segments.boats.lgd = 4"}, "island.toml: segments.boats.lgd"),
        ({"island": "set.base = 1"}, "island.toml: set: base: unknown key"),
    ],
)
def test_a_fault_in_a_set_names_its_file(tmp_path, sets, message):
    with pytest.raises(LoanwatchError, match=message):
        settings_with(tmp_path, 'defaults = "island"', **sets)


def test_a_set_in_another_currency_inherits_no_amounts(tmp_path):
    chile = 'currency = "CLP"\nset.based_on = "rich"\npremiums.fund_size = 7e12'
    rich = 'set.based_on = "us"\npremiums.fund_size = 1e11'
    settings = settings_with(tmp_path, 'defaults = "chile"', chile=chile, rich=rich)
    assert (settings.premiums.small_bank_deposits, settings.charge_offs.least_loans) == (None, 0)
    assert (settings.premiums.fund_size, settings.premiums.flat_fee) == (7e12, 0.001)


@pytest.mark.parametrize(
    ("own", "currency"), [("", ""), ("", 'currency = "mxn"'), ('currency = "pesos"', 'currency = "MXN"')]
)
def test_amounts_stay_in_the_same_currency_and_under_the_users_own_label(tmp_path, own, currency):
    settings = settings_with(tmp_path, own, "north", north=f'{currency}\nset.based_on = "mexico"')
    assert settings.premiums.small_bank_deposits == 2e10
