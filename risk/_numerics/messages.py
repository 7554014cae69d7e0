"""Messages as a code and its arguments, in the JSON that `schemas/messages.py` renders."""

import polars as pl


def message(code: str, /, **arguments: object) -> pl.Expr:
    """A message for each row. An argument is an expression, or a value that all rows share."""
    given = {"code": code, **arguments}.items()
    values = [(each if isinstance(each, pl.Expr) else pl.lit(each)).alias(name) for name, each in given]
    return pl.struct(values).struct.json_encode()
