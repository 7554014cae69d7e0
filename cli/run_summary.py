"""What `run` and `demo` print when the flow has ended."""

from ..reports.results import Results
from ..tasks.output.restated import restatement_lines
from ..tasks.output.summary import Summary
from ..warehouse.clients.health import held_files, outdated_files, unknown_decisions
from ..warehouse.clients.query import chosen_period
from ..warehouse.database import Database
from ..warehouse.workspace import Workspace
from .accounts import note_files, note_remarks, note_rows
from .dry_run import show_moves
from .options import Format
from .output import count, note
from .results import note_unranked, show_ranking
from .watchlist import no_watchlist, show_watchlist

_NOTES_OF_A_TOPIC = 5
_MOST_LISTED = 20


def _note_withdrawals(database: Database, summary: Summary) -> None:
    """What the run took back, and the files that it passed over for an earlier withdrawal."""
    held = database.frame(
        """SELECT name FROM ledger.sources
        QUALIFY source_id = max(source_id) OVER (PARTITION BY name) AND withdrawn_by_user"""
    )
    passed_over = sorted(set(held["name"]) & set(summary.sources) - set(summary.withdrawn))
    for label, names in (("Withdrew", summary.withdrawn), ("Still withdrawn:", passed_over)):
        for name in names[:_MOST_LISTED]:
            note(f"{label} {name}, until its content changes.")
        if len(names) > _MOST_LISTED:
            note(f"... and {len(names) - _MOST_LISTED:,} more.")


def _note_filings(database: Database, summary: Summary) -> None:
    """The run's files and rows, and the files that it looked at which are still refused or waiting."""
    files = database.frame(
        """SELECT * FROM files WHERE run_id = $run_id OR (status IN ('refused', 'partly_refused', 'waiting')
            AND run_id IN (SELECT run_id FROM ledger.sources WHERE list_contains($names, name))) ORDER BY file""",
        run_id=summary.run_id,
        names=summary.sources or [""],
    )
    if len(files):
        note_files(files)
    for view, label, listed in (("rejected_rows", "Rejected", 10), ("amended_rows", "Amended", 3)):
        rows = database.frame(
            f"FROM {view} WHERE run_id = $run_id ORDER BY file, line", run_id=summary.run_id
        )
        note_rows(rows, label, listed)


def _note_remarks(database: Database, run_id: int) -> None:
    """Files that give no arrears, and outdated ones, are named elsewhere."""
    query = "FROM notes WHERE run_id = $run_id AND topic NOT IN ('no_arrears', 'outdated')"
    notes = database.frame(query, run_id=run_id)
    note_remarks(notes, _NOTES_OF_A_TOPIC)


def _show_banks(results: Results, form: Format) -> None:
    """People get the watch list, and programs the ranking."""
    if form != Format.table:
        show_ranking(results.database, results.as_of, form, None)
    elif results.predates_watchlist:
        note(no_watchlist(results.as_of), "yellow")
    elif results.ranked:
        show_watchlist(results, _MOST_LISTED)


def _show_results(database: Database, summary: Summary, form: Format) -> None:
    """The last period that the run computed, and the unranked banks of it and of up to three other periods."""
    computed = summary.periods_computed
    ending = "." if computed or summary.withdrawn or summary.remarks else ": nothing had changed."
    note(f"Run {summary.run_id} computed {count(len(computed), 'period')}{ending}")
    latest = chosen_period(database, None)
    shown = max((as_of for as_of in computed if as_of <= latest), default=latest)
    _show_banks(Results(database, shown), form)
    with_gaps = database.frame(
        """SELECT DISTINCT as_of FROM unranked_banks
        WHERE cause NOT IN ('no_loans', 'not_filed') AND as_of <> $shown ORDER BY as_of DESC LIMIT 3""",
        shown=shown,
    )
    for as_of in sorted([shown, *with_gaps["as_of"]]):
        note_unranked(database, as_of)


def _note_files_to_act_on(database: Database) -> None:
    """Every run names them, until they are taken in or given again."""
    outdated = "An earlier loanwatch read these files, and left out fields that now count. Give them again:"
    for heading, files in (
        ("Closed periods are as they were:", held_files(database)),
        (outdated, outdated_files(database)),
        ("These decisions have no effect:", unknown_decisions(database)),
    ):
        if files:
            note(heading, "yellow")
        for row in files[:_MOST_LISTED]:
            note(f"  {row['file']}: {row['message']}", "yellow")
        if len(files) > _MOST_LISTED:
            note(
                f"  ... and {len(files) - _MOST_LISTED:,} more: `loanwatch status --format json` lists them all."
            )


def _show_published(database: Database, summary: Summary, form: Format) -> None:
    _note_withdrawals(database, summary)
    _note_filings(database, summary)
    _note_remarks(database, summary.run_id)
    if summary.status != "failed":
        _show_results(database, summary, form)
    for line in restatement_lines(database, summary.run_id):
        note(line, "yellow")
    _note_files_to_act_on(database)


def summarise(workspace: Workspace, summary: Summary, form: Format) -> None:
    """Print what became of the files, the banks, the reports that were written, and any errors."""
    if summary.moves is None:
        with workspace.reading() as database:
            _show_published(database, summary, form)
    else:
        show_moves(summary.moves, len(summary.periods_computed), form)
    for remark in summary.remarks:
        note(f"Note: {remark}", "yellow")
    for path in summary.reports:
        note(f"Wrote {path}")
    if summary.exported_to:
        note(f"Exported to {summary.exported_to}")
    for error in summary.errors:
        note(f"Error: {error}", "red")
