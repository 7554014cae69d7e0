"""Errors whose message is written for the user, and is shown without a traceback."""

import errno

from .messages import rendered

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_NO_ROOM_IN_WORDS = ("No space left", "quota exceeded", "File too large", "disk is full")


class LoanwatchError(Exception):
    """Something that the user can mend: a setting, a file, the state of the workspace."""


class UsageError(LoanwatchError):
    """A command was given options that cannot work."""


class ServerError(LoanwatchError):
    """Prefect's server does not answer, or not as it should."""


class CancelledRunError(LoanwatchError):
    """The run was cancelled before it published."""


class RefusedError(LoanwatchError):
    """A file cannot be trusted as a whole. The message gives the cause, and never personal data."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.message = message  # a code and its arguments

    def __str__(self) -> str:
        return rendered(self.message)


class ContractError(LoanwatchError):
    """A frame that loanwatch made is not as its table is declared. It stops the run, unless a reader made it."""

    def __init__(self, table: str, faults: list[str]) -> None:
        super().__init__(table, faults)

    def __str__(self) -> str:
        table, faults = self.args
        return (
            f"the table {table} breaks its contract: {'; '.join(faults)}. "
            "This is a fault of loanwatch and not of a filing: please report it"
        )


def _chain(error: BaseException | None) -> list[BaseException]:
    """An error and those that led to it. Libraries wrap the system's errors in their own."""
    errors: list[BaseException] = []
    while error is not None and error not in errors:
        errors.append(error)
        error = error.__cause__ or error.__context__
    return errors


def lacks_room(text: str) -> bool:
    """Whether a library's message says that a file could not grow."""
    return any(words in text for words in _NO_ROOM_IN_WORDS)


NO_ROOM = (
    "the disk is full, or a file has reached the limit on its size (`ulimit -f`). "
    "The last published results are whole; make room and run again"
)


def cause_of(error: BaseException) -> str | None:
    """A plain sentence for a fault of the user's or of the machine; None for a fault of loanwatch."""
    kept = "The last published results are whole"
    if isinstance(error, LoanwatchError):
        return str(error)
    if any(getattr(each, "errno", None) in _NO_ROOM or lacks_room(str(each)) for each in _chain(error)):
        return NO_ROOM
    if isinstance(error, MemoryError):
        return f"the memory ran out. {kept}; lower compute.batch_loans and run again"
    if isinstance(error, OSError) and error.errno in (errno.EACCES, errno.EROFS) and error.filename:
        return f"this user has no right to read or write {error.filename} ({error.strerror}). {kept}"
    return f"{error}. {kept}" if isinstance(error, OSError) or type(error).__name__ == "IOException" else None
