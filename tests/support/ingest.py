"""A run's steps, with no Prefect server and no reports."""

import os

from loanwatch.flows import nightly
from loanwatch.tasks.ingest import arrivals, sources
from loanwatch.tasks.output import announcing, publishing
from loanwatch.warehouse.workspace import Workspace
from support.commands import Loanwatch


class _InOrder:
    def __init__(self):
        self.seconds = {}

    def one(self, task, *arguments, **named):
        return task.fn(*arguments, **named)

    def many(self, task, calls):
        return [self.one(task, **call) for call in calls]


class Desk(Loanwatch):
    """A workspace in which each file that is put counts as modified after the one before."""

    clock = 1_700_000_000

    def put(self, name, content):
        path = super().put(name, content)
        self.clock += 60
        os.utime(path, (self.clock, self.clock))
        return path

    def run(self, risk_free_pct=8.0, withdraw=(), restate=()):
        home = Workspace(self.root)
        request = arrivals.request(
            home, [], None, None, None, risk_free_pct, list(map(str, withdraw)), restate
        )
        with publishing.opened_run(home.root) as run, sources.clearing_up(home):
            request = nightly._with_sources(_InOrder(), home, request)
            return nightly._read_and_publish(_InOrder(), run, request)

    def run_and_report(self, **options):
        return announcing.report.fn(self.root, self.run(**options))

    def notes(self, topic):
        return self.sql(f"SELECT bank_id, message FROM notes WHERE topic = '{topic}' ORDER BY ALL").rows()
