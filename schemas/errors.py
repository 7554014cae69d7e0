"""Errors whose message is written for the user, and is shown without a traceback."""


class LoanwatchError(Exception):
    """Something that the user can mend: a setting, a file, the state of the workspace."""


class UsageError(LoanwatchError):
    """A command was given options that cannot work."""


class RefusedError(LoanwatchError):
    """A file cannot be trusted as a whole. The message gives the cause, and never personal data."""
