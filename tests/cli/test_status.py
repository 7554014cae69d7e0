"""What `status`, `run` and the choice of a bank make of decisions."""

from datetime import date

from loanwatch.cli.options import Format
from loanwatch.cli.run_summary import summarise
from loanwatch.warehouse.clients.query import chosen_bank
from loanwatch.warehouse.workspace import Workspace
from support.ingest import Desk
from support.plain import banks, csv, loans

MAY = "2024-05-31"


def test_decisions_that_need_a_look_are_named_and_an_ended_bank_is_found(tmp_path, capsys):
    desk = Desk(tmp_path)
    desk.settings("simulation.scenarios = 1024\nstress.shipped_scenarios = false")
    desk.put("banks.csv", csv(banks(MAY, A=5000.0, B=5000.0) + banks(A=5000.0)))
    desk.put(
        "loans.csv", csv(loans(2, as_of=MAY, pd=0.02) + loans(2, "B", as_of=MAY, pd=0.02) + loans(2, pd=0.02))
    )
    desk.put(
        "decisions.csv",
        """bank_id,from,until,action,value,reason,by
B,2024-06,,closed,,Licence returned,Licensing
Z,2031-01,,status,act,Mistyped,Committee
A,2024-05,2024-05,status,watch,Inspection,Committee
""",
    )
    summarise(Workspace(tmp_path), desk.run(), Format.csv)
    assert "inbox/decisions.csv: line 3: no filing has the bank Z" in capsys.readouterr().err
    told = " ".join(desk("status", "--check", status=3).out.split())
    assert "no filing has the bank Z" in told and "A: this decision has expired" in told
    with Workspace(tmp_path).reading() as database:
        assert chosen_bank(database, date(2024, 6, 30), "bank b") == "B"
    assert "Licence returned" in desk("explain", "B").out
    assert "Licence returned" in desk("report", "--bank", "B", status=1).err
