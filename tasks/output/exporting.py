"""The export that follows each run, where the settings ask for one."""

from dataclasses import replace
from pathlib import Path

from ...schemas.errors import cause_of
from ...schemas.settings.file import load_settings
from ...warehouse.clients.export import export_views
from ...warehouse.workspace import Workspace
from ..task import task
from .summary import Summary


@task("export", retries=0)
def export(root: Path, summary: Summary) -> Summary:
    """The summary, made partial if the export fails. The results are published by now, and stay so."""
    workspace = Workspace(root)
    settings = load_settings(workspace.settings_file).export
    try:
        export_views(workspace, settings)
    except Exception as error:
        if (cause := cause_of(error)) is None:
            raise
        fault = f"the export failed: {cause}"
        if summary.status != "failed":
            workspace.journal.add_fault(summary.run_id, fault)
        return replace(
            summary,
            status="failed" if summary.status == "failed" else "partial",
            errors=[*summary.errors, fault],
            message="; ".join(filter(None, [summary.message, fault])),
        )
    return replace(summary, exported_to=settings.target)
