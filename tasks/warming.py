"""What a run would otherwise load in the middle of its work, loaded while Prefect's server is still starting."""

from collections.abc import Callable
from importlib import import_module

from ..readers.files.tokenizer import count_lines
from ..reports.pages.page import compile_templates


def warm_up(is_over: Callable[[], bool]) -> None:
    """Take one step after another, until the wait `is_over`."""
    steps: list[Callable[[], object]] = [
        lambda: count_lines(b"\n"),  # Numba sets itself up on the first call of a kernel
        lambda: import_module("scipy.stats"),
        lambda: import_module("fastapi"),  # Prefect writes a flow's parameters with it
        lambda: import_module("...reports.excel.workbook", __name__),
        compile_templates,
    ]
    for step in steps:
        if is_over():
            return
        step()
