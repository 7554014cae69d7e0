"""The tutorial, on the real call reports of December 2022."""

import re
import shutil

from support.browser import opened
from support.commands import Loanwatch
from support.manual import blocks, follow_tutorial


def test_the_tutorial_prints_what_it_shows_and_the_first_screen_says_why(
    prefect, public_data, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    downloads = shutil.copytree(public_data / "rates/treasury", tmp_path / "downloads")
    shutil.copy(public_data / "ffiec/FFIEC CDR Call Bulk All Schedules 12312022.zip", downloads)
    shutil.copy(public_data / "supplements/uninsured-stand-in-2022-12-31.csv", downloads)
    us = Loanwatch(tmp_path / "us")
    us.settings("simulation.scenarios = 1024")  # quicker; only capital and stress depend on it
    printed = " ".join(result.out for result in follow_tutorial(us).values())
    for shown in blocks("tutorial.md", "text"):
        assert " ".join(shown.split()) in " ".join(printed.split())
    with opened(us.root / "reports/loanwatch-2022-12-31.html") as page:
        its_rows = page.locator("#watchlist tbody", has_text="SILICON VALLEY")
        box = its_rows.bounding_box()
        assert box["y"] + box["height"] < 720
        assert re.search(r"SILICON VALLEY.*uninsured deposits.*no equity", its_rows.text_content(), re.DOTALL)
