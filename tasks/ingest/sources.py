"""The `[[sources]]`: each query's rows are cut into pieces, which then arrive as files do.

A piece is a month, or in a long month one bank's rows, and is named `source:NAME/2024-06/BANK`. So memory
follows the largest filing, and a night reads only the pieces that have changed. The pieces hold personal
data, and last only as long as the run.
"""

import hashlib
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import polars as pl

from ...readers.cells.ids import bank_id
from ...readers.files.pieces import Piece
from ...readers.files.sources import Part
from ...readers.layouts.finding import available_layouts
from ...schemas.errors import LoanwatchError, RefusedError, UsageError
from ...schemas.messages import message
from ...schemas.settings.file import load_settings
from ...schemas.settings.office import SourceSettings
from ...schemas.text import plain_name
from ...warehouse.workspace import Workspace
from ..context import Run
from ..task import task
from .queries import rows_of

PREFIX = "source:"
PIECE_ROWS = 100_000  # a month of more rows is cut by bank

_MOST_BANKS = 50_000
_ROWS_IN_MEMORY = 200_000
_MONTH, _BANK, _PIECE = "loanwatch month", "loanwatch bank", "loanwatch piece"

col = pl.col


class Fetched:
    """What all the sources gave. Prefect does not look inside."""

    def __init__(self, pieces: list[Piece]) -> None:
        self.pieces = pieces
        self.names = {piece.name for piece in pieces}

    @property
    def signature(self) -> str:
        """Changes when any source does. It is empty if there is none."""
        return _digest(repr([(each.name, each.digest) for each in self.pieces])) if self.pieces else ""

    def lacks(self, name: str) -> bool:
        """Whether a piece of an earlier run is gone. Of a source that is down, nothing is known to be."""
        return name not in self.names and name.partition("/")[0] not in self.names


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _folder(workspace: Workspace) -> Path:
    return workspace.private / "fetched"


@contextmanager
def clearing_up(workspace: Workspace) -> Iterator[None]:
    """Remove the pieces afterwards, and first those of a run that was killed. Hold the lock first."""
    shutil.rmtree(_folder(workspace), ignore_errors=True)
    try:
        yield
    finally:
        shutil.rmtree(_folder(workspace), ignore_errors=True)


def _spooled(source: SourceSettings, root: Path, folder: Path) -> pl.DataFrame:
    """Write the query's rows to files, in its order. Returns the `len` of each month and bank in each `file`."""
    counts: list[pl.DataFrame] = []
    for rows in rows_of(source, root):
        named = {plain_name(name): pl.nth(position) for position, name in enumerate(rows.columns)}
        unknown = pl.lit(None, pl.String)
        month = named.get("as_of", unknown).str.extract(r"^\s*(\d{4}-\d\d)")
        keyed = rows.with_columns(month.alias(_MONTH), named.get("bank_id", unknown).alias(_BANK))
        file = folder / f"{len(counts):09}.parquet"
        keyed.write_parquet(file, compression="lz4")
        counts.append(keyed.group_by(_MONTH, _BANK).len().with_columns(file=pl.lit(str(file))))
    if not counts:
        raise RefusedError(message("office.no_rows"))
    return pl.concat(counts)


def _with_pieces(counts: pl.DataFrame) -> pl.DataFrame:
    """The counts, each with the name of its piece.

    Rows of no known month go with their bank's last, so that they count against that filing, as in a file.
    """
    banks = counts[_BANK].drop_nulls().unique()
    if len(banks) > _MOST_BANKS:
        raise RefusedError(message("office.too_many_banks", limit=_MOST_BANKS))
    labels = {bank: quote(bank_id(bank), safe=" ")[:80] or None for bank in banks}
    counts = counts.with_columns(bank=col(_BANK).replace_strict(labels, default=None, return_dtype=pl.String))
    last_month = col(_MONTH).max()
    counts = counts.with_columns(
        month=pl.coalesce(_MONTH, last_month.over("bank"), last_month, pl.lit("all"))
    )
    is_long = (col("len").sum() > PIECE_ROWS) & col("bank").is_not_null().any()
    by_bank = pl.format("{}/{}", "month", col("bank").fill_null("(no bank)"))
    return counts.with_columns(pl.when(is_long.over("month")).then(by_bank).otherwise("month").alias(_PIECE))


def _wanted_rows(file: str, wanted: pl.DataFrame) -> pl.DataFrame:
    """The filter comes before the join, whose result would keep all the file's text in memory."""
    keys = [_MONTH, _BANK]
    is_near = [col(key).is_in(wanted[key].implode(), nulls_equal=True) for key in keys]
    rows = pl.scan_parquet(file, glob=False, hive_partitioning=False).filter(is_near).collect()
    return rows.join(wanted, on=keys, nulls_equal=True, maintain_order="left").drop(keys)


def _cut(counts: pl.DataFrame) -> Iterator[tuple[str, pl.DataFrame]]:
    """Each piece's name and rows. Only a few pieces are in memory at a time."""
    in_order = _with_pieces(counts).sort(_PIECE).with_columns(rows_before=col("len").cum_sum() - col("len"))
    turn = col("rows_before").min().over(_PIECE) // _ROWS_IN_MEMORY
    for _, group in in_order.group_by(turn, maintain_order=True):
        wanted = group.select(_MONTH, _BANK, _PIECE).unique()
        rows = pl.concat([_wanted_rows(file, wanted) for file in group["file"].unique().sort()])
        for (name,), piece in sorted(rows.partition_by(_PIECE, as_dict=True, include_key=False).items()):
            yield str(name), piece


def _pieces(source: SourceSettings, root: Path, folder: Path) -> list[Piece]:
    """A source is taken whole or not at all: one that fails midway gives only its refusal."""
    whole = PREFIX + source.name
    fetched_ns = time.time_ns()
    (spool := folder / "spool").mkdir(parents=True)
    pieces: list[Piece] = []
    try:
        for label, rows in _cut(_spooled(source, root, spool)):
            name = f"{whole}/{label}"
            file = folder / f"{len(pieces)}.parquet"
            rows.write_parquet(file, compression="lz4")
            part = Part(name, file, size=max(file.stat().st_size, int(rows.estimated_size())))
            digest = _digest(f"{source.layout}\n{rows.sort(pl.all()).write_csv()}")
            pieces.append(Piece(name, (part,), digest=digest, fetched_ns=fetched_ns, layout=source.layout))
    except RefusedError as error:
        cause = error.message
        return [
            Piece(whole, (Part(whole, folder),), fault=cause, digest=_digest(cause), fetched_ns=fetched_ns)
        ]
    finally:
        shutil.rmtree(spool)
    return pieces


@task("query the sources", retries=0)
def fetch(root: Path) -> Fetched:
    """Ask every source. One that is down or empty is refused, and stops no other."""
    workspace = Workspace(root)
    _folder(workspace).mkdir(0o700, exist_ok=True)
    pieces = []
    for number, source in enumerate(load_settings(workspace.settings_file).sources):
        try:
            available_layouts(root, source.layout)
        except UsageError:
            raise LoanwatchError(
                f"{workspace.settings_file}: the source {source.name} names no known layout"
            ) from None
        pieces += _pieces(source, root, _folder(workspace) / str(number))
    return Fetched(pieces)


# A source's filings, each with whether the source still gives the piece that it came in.
_FILINGS_OF_SOURCES = f"""
    SELECT *, split_part(name, '/', 1) AS source, list_contains($names, name) AS is_given
    FROM ledger.all_filings WHERE starts_with(name, '{PREFIX}') AND up_to_date"""


@task("replace what the sources no longer give", retries=0)
def replace_vanished(run: Run, fetched: Fetched) -> None:
    """A query's rows replace its earlier ones in the periods that they cover, as new content at a path does.

    The ledger does that within each piece. This does it for pieces that are gone, such as that of a bank
    which the query no longer has. A bank whose new filing was refused keeps its old one.
    """
    with run.draft() as database:
        vanished = database.frame(
            f"""WITH filings AS ({_FILINGS_OF_SOURCES})
            SELECT source_id, as_of, bank_id FROM (FROM filings WHERE NOT is_given) AS old
            SEMI JOIN (FROM filings WHERE is_given AND accepted) USING (source, as_of)
            ANTI JOIN (FROM filings WHERE is_given AND NOT accepted) AS new
                ON old.accepted AND (old.source, old.as_of, old.bank_id) = (new.source, new.as_of, new.bank_id)""",
            names=sorted(fetched.names),
        )
        with database.seeing("vanished", vanished):
            database.run(
                """UPDATE ledger.filings AS f SET standing = 'replaced' FROM vanished AS v
                WHERE (f.source_id, f.as_of) = (v.source_id, v.as_of) AND f.bank_id IS NOT DISTINCT FROM v.bank_id"""
            )
        database.run(  # so that a piece that comes back as it was is read again
            "UPDATE ledger.sources SET reading_hash = '' WHERE source_id IN (SELECT unnest($ids::INT[]))",
            ids=vanished["source_id"].unique().to_list(),
        )
