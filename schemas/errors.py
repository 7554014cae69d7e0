"""Errors whose message is written for the user, and is shown without a traceback."""


class LoanwatchError(Exception):
    """Something that the user can mend: a setting, a file, the state of the workspace."""


class UsageError(LoanwatchError):
    """A command was given options that cannot work."""


class RefusedError(LoanwatchError):
    """A file cannot be trusted as a whole. The message gives the cause, and never personal data."""


class ContractError(LoanwatchError):
    """A frame that loanwatch made is not as its table is declared. It stops the run, and refuses no file."""

    def __init__(self, table: str, faults: list[str]) -> None:
        super().__init__(table, faults)

    def __str__(self) -> str:
        table, faults = self.args
        return (
            f"the table {table} breaks its contract: {'; '.join(faults)}. "
            "This is a fault of loanwatch and not of a filing: please report it"
        )
