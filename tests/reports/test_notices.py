import shutil
from pathlib import Path

import pytest

from support.browser import opened, printed_sheets
from support.commands import Loanwatch
from support.notices import checked_total


def test_each_bank_has_a_notice_of_one_sheet_that_adds_up_and_names_no_other(demo, tmp_path):
    moved = Loanwatch(shutil.copytree(demo.root, tmp_path / "moved"))
    banks = moved.sql(
        "FROM premiums JOIN watchlist USING (as_of, bank_id) WHERE as_of = '2024-06-30' ORDER BY position"
    ).to_dicts()
    paths = {row["bank_id"]: Path(row["path"]) for row in moved("notices", "--format", "json").rows}
    assert set(paths) == {bank["bank_id"] for bank in banks}
    for bank in banks:
        notice = paths[bank["bank_id"]].read_text(encoding="utf-8")
        named = [other for other in banks if other["bank_id"] in notice or other["bank_name"] in notice]
        assert named == [bank]

    first = banks[0]
    with opened(paths[first["bank_id"]]) as page:
        category = page.locator(".lines tbody td").nth(2).text_content()
        assert int(category) == first["risk_category"]
        assert float(checked_total(paths[first["bank_id"]])) == pytest.approx(
            first["risk_based_premium"], abs=0.01
        )
        for term in page.locator("button.term").all():
            assert page.locator(f"#{term.get_attribute('popovertarget')}").count() == 1
        assert "; ".join(page.locator(".reasons li").all_text_contents()) == first["reasons"]
        assert "Run 1 of loanwatch" in page.locator("main").text_content()
        assert printed_sheets(page) == 1

    spanish = Path(moved("notices", "--bank", first["bank_id"], "--language", "es").out.strip())
    assert spanish.name.endswith(".es.html") and "Aviso de cuota" in spanish.read_text(encoding="utf-8")
