"""The manual's commands run, and its links lead somewhere."""

import re
import shutil

from support import ffiec
from support.commands import Loanwatch
from support.manual import DOCS, blocks, commands, follow_tutorial


def test_the_tutorial_on_a_made_up_download(prefect, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (downloads := tmp_path / "downloads").mkdir()
    open_to_run = ffiec.bank(RC={"RCON1754": 45_000, "RCON1771": 30_000}, RCO={"RCON5597": 110_000})
    filings = ffiec.schedules({802866: open_to_run, 11: ffiec.bank(), 12: ffiec.bank()}, "12312022")
    ffiec.write_zip(downloads / "FFIEC CDR Call Bulk All Schedules 12312022.zip", filings)
    (downloads / "DGS5.csv").write_text("observation_date,DGS5\n2019-12-31,1.5\n2022-12-30,4.0\n")
    results = follow_tutorial(Loanwatch(tmp_path / "us"))
    assert re.search(r"1 act .* BANK 802866", results["watchlist"].out)
    assert "6. Failure by a run" in results["explain"].out and "8. The premium" in results["explain"].out
    written = [tmp_path / "us/reports/loanwatch-2022-12-31.html"]
    written += [tmp_path / results[name].out.strip() for name in ("report", "notices")]
    assert all("BANK 802866" in path.read_text(encoding="utf-8") for path in written)


def test_the_how_tos_on_the_demo(demo, tmp_path):
    moved = Loanwatch(shutil.copytree(demo.root, tmp_path / "moved"))
    moved.put("decisions.csv", *blocks("how-to.md", "csv"))
    printed = {}
    for arguments in commands("how-to.md"):
        if "--dry-run" in arguments:
            moved.settings(*blocks("how-to.md", "toml"))
        printed[" ".join(arguments)] = moved(*("1" if each == "12" else each for each in arguments)).out
    assert all(printed.values())
    assert "Its auditor has resigned" in printed["explain 029007"]
    assert "2024-06-30 would be restated" in printed["run --dry-run"]
    billed = moved.sql("SELECT month(month) FROM bill_lines WHERE bank_id = '029006' ORDER BY 1")
    assert billed.to_series().to_list() == [4, 5] and moved.value("SELECT count(closed_at) FROM periods") == 6


def anchors(path):
    text = re.sub(r"```.*?```", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_a_heading():
    broken = []
    for page in [DOCS.parent / "README.md", *DOCS.glob("*.md")]:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []
