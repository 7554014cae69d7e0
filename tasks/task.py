"""How a function becomes a Prefect task here."""

import errno
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

# What a busy disk or a network share can cause. Bad data and a full disk would only fail again.
_PASSING = {errno.EAGAIN, errno.EBUSY, errno.EINTR, errno.EIO, errno.ESTALE, errno.ETIMEDOUT}


def may_pass(error: object) -> bool:
    """Whether an error may be gone when the task is tried again."""
    return isinstance(error, OSError) and error.errno in _PASSING


def _worth_retrying(prefect_task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    return may_pass(state.data)


def task(
    name: str, *, retries: int = 2
) -> Callable[[Callable[Parameters, Result]], Task[Parameters, Result]]:
    """A task that caches nothing. One that appends to the draft database must not be retried."""

    def decorate(function: Callable[Parameters, Result]) -> Task[Parameters, Result]:
        return Task(
            function,
            name=name,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=retries,
            retry_delay_seconds=2,
            retry_condition_fn=_worth_retrying,
        )

    return decorate
