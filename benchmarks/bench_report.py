"""The report of December 2012, after that of 2011, with over 7,000 banks and every one of them listed."""

import shutil
import statistics
from collections.abc import Iterator
from pathlib import Path

from harness import Figure, loanwatch, scratch
from inputs import us_inbox
from playwright.sync_api import sync_playwright

SETTINGS = "simulation.scenarios = 1024\nwatchlist.watch = 1e-9\n"
SHEETS_OPENED = 20

# Milliseconds from a click on a link to the first frame that shows the bank's sheet.
OPEN_SHEET = """async (id) => {
    const link = document.querySelector("#banks a");
    link.href = `#bank?${new URLSearchParams({ id })}`;
    const started = performance.now();
    link.click();
    while (find("bank").hidden) await new Promise(requestAnimationFrame);
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    return performance.now() - started;
}"""
GO_BACK = """async () => {
    document.querySelector(".back").click();
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
}"""


def sheet_figures(report: Path) -> Iterator[Figure]:
    """The report's size, and the time to open sheets from all over it, each from a block that is still packed."""
    yield Figure("size of the HTML report, MB", report.stat().st_size / 1e6, at_most=10)
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        print("  Chromium is not installed")
        return
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=["--no-sandbox"]).new_page()
        page.goto(report.as_uri())
        loading = page.evaluate("performance.now()") / 1000
        banks = page.evaluate("ids")
        chosen = banks[:: max(len(banks) // SHEETS_OPENED, 1)]
        tools = page.context.new_cdp_session(page)
        tools.send("Performance.enable", {"timeDomain": "threadTicks"})

        def cpu_so_far() -> float:
            metrics = tools.send("Performance.getMetrics")["metrics"]
            return next(each["value"] for each in metrics if each["name"] == "TaskDuration")

        seconds = []
        cpu_seconds = []
        for bank in chosen:
            before = cpu_so_far()
            seconds.append(page.evaluate(OPEN_SHEET, bank) / 1000)
            cpu_seconds.append(cpu_so_far() - before)
            page.evaluate(GO_BACK)
    yield Figure("banks with a page", len(banks), at_least=7000)
    yield Figure("seconds to load the report", loading)
    yield Figure("seconds to open a sheet, median", statistics.median(seconds), at_most=0.2)
    yield Figure("seconds to open a sheet, slowest", max(seconds), at_most=0.2)
    yield Figure("the page's CPU seconds for that, median", statistics.median(cpu_seconds))
    yield Figure("the page's CPU seconds for that, most", max(cpu_seconds))
    yield Figure("the median over the time to load the report", statistics.median(seconds) / loading)


def measure() -> Iterator[Figure]:
    with scratch() as folder:
        if us_inbox(folder, "12312011", "12312012"):
            (folder / "loanwatch.toml").write_text(SETTINGS)
            loanwatch("run", "-w", folder)
            yield from sheet_figures(folder / "reports/loanwatch-2012-12-31.html")
