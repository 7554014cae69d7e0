"""An alert of any stage becomes a warning, and with a reason puts its bank on the list."""

import polars as pl

from loanwatch.schemas.messages import message
from loanwatch.schemas.stages.alerts import Alerts
from loanwatch.tasks.stages import order
from loanwatch.tasks.stages.stage import Scope, stage
from support.ingest import Desk
from support.plain import banks, csv, loan


@stage("audit", Scope.PERIOD, reads=[], writes=[Alerts])
def audit(period):
    reason = message("contribution.name", name="the auditor left")
    found = pl.DataFrame({"bank_id": ["A", "B"], "reason": [reason, None]})
    warning = pl.lit(message("contribution.name", name="The auditor left."))
    period.write(
        Alerts,
        found.with_columns(rule=pl.lit("audit"), figure=1.0, threshold=0.0, severe=True, message=warning),
    )


def test_an_alert_with_a_reason_lists_a_sound_bank_and_one_without_only_warns(tmp_path, monkeypatch):
    monkeypatch.setattr(order, "STAGES", [audit, *order.STAGES])
    desk = Desk(tmp_path)
    desk.put("loans.csv", csv([loan(0, bank, balance=1e5, loan_count=900, pd=0.01) for bank in "ABC"]))
    desk.put("banks.csv", csv(banks(A=1e5, B=1e5, C=1e5)))
    desk.run()
    assert desk.by_bank("status", "watchlist") == {"A": "watch", "B": "clear", "C": "clear"}
    assert desk.by_bank("reasons", "watchlist")["A"].startswith("the auditor left")
    warned = desk.sql("SELECT bank_id, severity, message FROM warnings WHERE rule = 'audit' ORDER BY 1")
    assert warned.rows() == [("A", "severe", "The auditor left."), ("B", "moderate", "The auditor left.")]
