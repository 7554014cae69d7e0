"""What a table of loans leaves unsaid: columns that were not read, and arrears that are not given."""

import polars as pl

from ...schemas.messages import message, messages
from .headers import Header
from .reading import FILING
from .rows import Rows
from .usual_names import ARREARS_FIELDS, guess_columns, speaks_of_arrears

_MATERIAL_SHARE = 0.001

col = pl.col


def note_unused_columns(rows: Rows, header: Header, kind: str, is_plain: bool) -> None:
    """Name the columns that look like ours and were not read. A layout of one's own leaves them out on purpose."""
    used = {*rows.positions.values(), *(at for _, at in rows.seconds.values())}
    unused = [cell for at, cell in enumerate(header.cells) if cell and at not in used]
    lacks_arrears = kind == "loans" and not set(ARREARS_FIELDS) & set(rows.frame.columns)
    if not (is_plain or lacks_arrears):
        return
    alike = {
        name: cell for name, cell in guess_columns(unused, kind).items() if name not in rows.frame.columns
    }
    of_arrears = [
        cell for cell in unused if speaks_of_arrears(cell) or cell in map(alike.get, ARREARS_FIELDS)
    ]
    if lacks_arrears and of_arrears:
        rows.flag(pl.lit(message("unread_arrears", column=of_arrears[0][:40])))
        alike = {name: cell for name, cell in alike.items() if cell != of_arrears[0]}
    if is_plain and alike:
        pairs = [message("column_as_field", column=cell[:40], field=name) for name, cell in alike.items()]
        rows.notes.append(message("unread_columns", pairs=pairs))


def record_missing_arrears(rows: Rows, names: list[str]) -> None:
    """`names` are the parsed columns that tell of arrears. A loan with none of them counts as current.

    That is safe where a bank leaves its current loans blank. Where it writes a zero for them, a blank
    is a gap, and is recorded. A filing with nothing but blanks is marked as `silent_on_arrears`.
    """
    own_risk = [name for name in ("hazard", "pd") if name in rows.frame.columns]
    blank = pl.all_horizontal(pl.lit(True), *(col(name).is_null() for name in names + own_risk))
    rows.set(silent_on_arrears=blank)
    if not names or not rows.frame["silent_on_arrears"].any():
        return
    says_current = pl.any_horizontal(col(name).cast(pl.Float64) == 0 for name in names).any().over(FILING)
    rows.set(gap=blank & says_current)
    rows.amend(col("gap"), names[0], "missing", message("blank_arrears"), message("counts_as_current"))
    share = col("balance").filter("gap").sum() / col("balance").sum()
    why = messages("some_without_arrears", share=(share * 100).round(1))
    rows.flag(pl.when(share > _MATERIAL_SHARE).then(why))
