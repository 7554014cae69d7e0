"""The report and the notices of a closed period name its settings and the files that it holds back."""

from support import plain
from support.ingest import Desk

SETTINGS = """simulation.scenarios = 1024
stress.shipped_scenarios = false
[[changes]]
from = "2024-01-01"
reason = "Board <b>minute</b> 7"
premiums.flat_fee = 0.005
"""


def test_a_closed_period_names_its_settings_and_a_late_filing(tmp_path):
    desk = Desk(tmp_path)
    desk.settings(SETTINGS)
    desk.put("loans.csv", plain.csv(plain.loans(8, "A", days_past_due=0)))
    desk.put("banks.csv", plain.csv(plain.banks("2024-06-30", A=2000.0)))
    desk.put("rates.csv", plain.csv([{"date": "2024-06-30", "tenor_years": 1, "rate_pct": 8}]))
    desk.run(None)
    desk("close", "2024-06")
    desk.put("loans.csv", plain.csv(plain.loans(8, "A", days_past_due=120)))
    desk.run(None)
    for command in ("report", "notices"):
        desk(command, "--language", "es")
    report, notice = (
        next(desk.root.rglob(f"{name}-*.es.html")).read_text(encoding="utf-8")
        for name in ("loanwatch", "notice")
    )
    change = "Desde el 1 de enero de 2024: premiums.flat_fee (Board &lt;b&gt;minute&lt;/b&gt; 7)."
    assert change in report and change in notice
    assert "Este periodo se cerró el" in report
    assert "inbox/loans.csv: llegó después del cierre del 2024-06-30" in report
