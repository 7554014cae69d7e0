"""Running a flow's steps: here or on Dask workers, with their progress shown and their time kept."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

from prefect import Task, get_run_logger
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from ..schemas.errors import LoanwatchError

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

# Told a step's name, and how many of how many pieces of it are done.
on_progress: ContextVar[Callable[[str, int, int], None]] = ContextVar("on_progress", default=lambda *_: None)

# Kernels use every core by themselves; a second batch fills the gaps between them.
_LOCAL_BATCHES = 2


class Steps:
    """Runs tasks, and keeps in `seconds` the time that each name took. `journal` is told of each `step`."""

    def __init__(self, runner: TaskRunner[Any], journal: Callable[..., None]) -> None:
        self._runner = runner
        self._journal = journal
        self.seconds: dict[str, float] = defaultdict(float)

    @contextmanager
    def _timed(self, name: str, pieces: int) -> Iterator[None]:
        started = time.perf_counter()
        self._journal(step=name)
        on_progress.get()(name, 0, pieces)
        yield
        seconds = time.perf_counter() - started
        self.seconds[name] += seconds
        get_run_logger().info("%s: %.1f s", name, seconds)

    def one(
        self, task: Task[Parameters, Result], *args: Parameters.args, **kwargs: Parameters.kwargs
    ) -> Result:
        """Run a task in this process."""
        with self._timed(task.name, 1):
            result: Result = task(*args, **kwargs)
            return result

    def many(self, task: Task[..., Result], calls: Sequence[dict[str, Any]]) -> list[Result]:
        """Run a task once for each set of arguments, wherever the runner puts it."""
        with self._timed(task.name, len(calls)):
            futures = [self._runner.submit(task, call) for call in calls]
            results = []
            try:
                for future in futures:
                    results.append(future.result())
                    on_progress.get()(task.name, len(results), len(calls))
            except Exception:
                # The scratch folder must not be cleared, or the lock freed, under tasks that still run.
                for future in futures:
                    future.wait()
                raise
            return results


@contextmanager
def steps_on(dask_scheduler: str | None, journal: Callable[..., None]) -> Iterator[Steps]:
    """Steps that run their batches on this Dask scheduler's workers, or else on threads here."""
    runner: TaskRunner[Any] = ThreadPoolTaskRunner(max_workers=_LOCAL_BATCHES)
    if dask_scheduler:
        try:
            from distributed import Client
            from prefect_dask import DaskTaskRunner

            with Client(dask_scheduler, timeout=20, set_as_default=False) as client:
                client.wait_for_workers(1, timeout=60)
        except ImportError as error:
            raise LoanwatchError("compute.dask_scheduler needs the extra: install loanwatch[dask]") from error
        except (OSError, ValueError) as error:
            raise LoanwatchError(
                f"no Dask scheduler with workers answers at {dask_scheduler}: {error}"
            ) from error
        runner = DaskTaskRunner(address=dask_scheduler)
    with runner:
        yield Steps(runner, journal)
