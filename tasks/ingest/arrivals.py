"""Which files are new or changed, and which are still being copied."""

import hashlib
import signal
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date
from functools import cache, partial
from pathlib import Path
from typing import Any

from ...readers.files.pieces import Piece
from ...readers.files.sources import Source, absolute, find_sources
from ...readers.layouts.finding import available_layouts
from ...readers.layouts.kinds import Layout
from ...readers.read import READER_VERSION
from ...readers.tables.reading import Options
from ...schemas.settings.file import load_settings
from ...schemas.settings.model import Settings
from ...warehouse.database import Database
from ...warehouse.record import ledger
from ...warehouse.record.store import Damage
from ...warehouse.workspace import Workspace
from ..context import Run
from ..task import task
from . import withdrawals
from .repair import schedule_repairs
from .sources import PREFIX, Fetched

_BATCH_BYTES = (2 << 20, 128 << 20)  # the least and the most at which a batch is closed
_BATCHES = 8  # that are aimed at, so that a few downloads or workbooks are read side by side too
_BATCH_FILES = 60


@dataclass(frozen=True)
class Request:
    """What the user asked a run to do."""

    paths: tuple[Path, ...]
    options: Options
    risk_free_pct: float | None = None
    withdraw: tuple[Path, ...] = ()
    restate: tuple[date, ...] = ()
    dry_run: bool = False
    fetched: Fetched | None = None  # from the sources; None for a run that was given paths, and asks none


def request(
    workspace: Workspace,
    paths: list[str],
    bank: str | None,
    as_of: date | None,
    layout: str | None,
    risk_free_pct: float | None,
    withdraw: list[str],
    restate: Sequence[date] = (),
    dry_run: bool = False,
) -> Request:
    """The request with its paths made absolute. With no paths it is for the inbox."""
    workspace.inbox.mkdir(parents=True, exist_ok=True)
    layout = str(absolute(layout)) if layout and Path(layout).is_file() else layout
    named = tuple(map(absolute, paths)) or (workspace.inbox,)
    withdrawn = tuple(
        workspace.root / each if each.startswith(PREFIX) else absolute(each) for each in withdraw
    )
    return Request(named, Options(bank, as_of, layout), risk_free_pct, withdrawn, tuple(restate), dry_run)


@dataclass(frozen=True)
class Arrival:
    """A source that has to be opened, with what is known of its last version."""

    source_id: int
    source: Source
    options: Options
    reading_hash: str
    signature: str
    modified_ns: int
    known_hash: str | None = None  # of content that needs no new reading
    being_copied: bool = False
    withdrawn: bool = False  # by this run: its content is only hashed, so that later runs pass it over


class Arrivals:
    """What a run found. Prefect does not look inside."""

    def __init__(
        self, batches: list[list[Arrival]], names: list[str], withdrawn: list[str], damage: list[Damage]
    ) -> None:
        self.batches = batches
        self.names = names  # of all that the run looked at
        self.withdrawn = withdrawn  # the names of what it took back
        self.damage = damage  # to the store


def _reading_hash(root: Path, settings: Settings, options: Options) -> str:
    """Changes with anything but the content that decides how a file is read."""
    layouts = available_layouts(root, options.layout)
    declared = [layout.model_dump_json() for layout in layouts]
    sets = sorted({layout.defaults or settings.defaults for layout in layouts})
    of_sets = [load_settings(Workspace(root).settings_file, name) for name in sets]
    by_set = [(sorted(each.segments), each.reading.model_dump_json()) for each in of_sets]
    parts = [
        READER_VERSION,
        settings.currency,
        settings.reading.model_dump_json(),
        sorted(settings.segments),
        by_set,
        options.bank,
        options.as_of,
    ]
    return hashlib.sha256(repr([parts, declared]).encode()).hexdigest()[:24]


def _open_for_writing(path: Path) -> bool:
    """Linux grants no read lease on a file that a writer has open. Elsewhere this cannot be told."""
    if sys.platform != "linux" or not path.is_file():
        return False
    import fcntl

    try:
        with path.open("rb") as file:
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # a broken lease must not end this process
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        return isinstance(error, BlockingIOError) and _leases_work(path.parent)
    return False


def _leases_work(folder: Path) -> bool:
    """Network file systems refuse leases on files that nobody is writing."""
    mounts = [line.split()[1:3] for line in Path("/proc/mounts").read_text(errors="replace").splitlines()]
    _, kind = max(
        (each for each in mounts if folder.resolve().is_relative_to(each[0])), key=lambda each: len(each[0])
    )
    return kind in ("ext4", "ext3", "xfs", "btrfs", "zfs", "tmpfs", "overlay", "f2fs")


def _settled(arrivals: list[Arrival], seconds: float) -> list[Arrival]:
    """Wait until the youngest file has had time to stay still, and mark those that have not."""
    files = [each for each in arrivals if not isinstance(each.source, Piece)]
    youngest = max((each.modified_ns for each in files), default=0) / 1e9
    time.sleep(min(seconds, max(0.0, youngest + seconds - time.time())))
    return [
        replace(
            each,
            being_copied=each.source.state()[0] != each.signature
            or _open_for_writing(each.source.parts[0].path),
        )
        for each in arrivals
    ]


def _known(database: Database) -> dict[str, dict[str, Any]]:
    return {row["name"]: row for row in ledger.known_sources(database).iter_rows(named=True)}


def _options(given: Options, known: dict[str, Any] | None, unchanged: bool) -> Options:
    """A file keeps the options that it was last read with, but new content may be of a new period."""
    if given != Options() or known is None:
        return given
    layout = known["option_layout"]
    layout = None if layout and Path(layout).is_absolute() and not Path(layout).exists() else layout
    return Options(known["option_bank"], known["option_as_of"] if unchanged else None, layout)


def _layouts_in_use(root: Path, given: Options, known: dict[str, dict[str, Any]]) -> list[Layout]:
    """The run's layouts, then those of earlier `--layout` files, which keep their downloads together."""
    earlier = sorted({row["option_layout"] for row in known.values() if row["option_layout"]})
    files = [name for name in earlier if Path(name).is_absolute() and Path(name).is_file()]
    return [*available_layouts(root, given.layout), *(available_layouts(root, name)[0] for name in files)]


def _batches(arrivals: list[Arrival]) -> list[list[Arrival]]:
    least, most = _BATCH_BYTES
    limit = min(max(sum(arrival.source.size for arrival in arrivals) // _BATCHES, least), most)
    batches: list[list[Arrival]] = []
    size = 0
    for arrival in arrivals:
        size += arrival.source.size
        if not batches or size > limit or len(batches[-1]) == _BATCH_FILES:
            batches.append([])
            size = arrival.source.size
        batches[-1].append(arrival)
    return batches


def _arrival(
    source: Source,
    source_id: int,
    last: dict[str, Any] | None,
    given: Options,
    reading_hash: Callable[[Options], str],
) -> Arrival | None:
    """None if neither the file, nor the way to read it, has changed since its `last` version."""
    signature, modified_ns = source.state()
    unchanged = last is not None and last["signature"] == signature
    options = _options(given, last, unchanged)
    known_hash = None
    if last is not None:
        # A file that was only touched keeps the period that it was given.
        keeps_its_period = not unchanged and last["option_as_of"] and given == Options()
        if keeps_its_period or last["reading_hash"] == reading_hash(options):
            known_hash = last["content_hash"]
    if unchanged and known_hash:
        return None
    return Arrival(source_id, source, options, reading_hash(options), signature, modified_ns, known_hash)


def _withdrawn_arrival(
    source: Source,
    source_id: int,
    held: dict[str, Any] | None,
    given: Options,
    reading_hash: Callable[[Options], str],
) -> Arrival | None:
    """A file that is or was withdrawn. None if it has not been touched since its `held` content."""
    signature, modified_ns = source.state()
    if held and held["signature"] == signature:
        return None
    options = _options(given, held, unchanged=False)
    known_hash = held["content_hash"] if held else None
    return Arrival(source_id, source, options, reading_hash(options), signature, modified_ns, known_hash)


def _is_read_otherwise(given: Options, held: dict[str, Any]) -> bool:
    """A file that was withdrawn for having the wrong bank, period or layout can be given again with the right one."""
    return any(value not in (None, held[f"option_{name}"]) for name, value in asdict(given).items())


@task("find new files", retries=0)
def find_arrivals(run: Run, request: Request) -> Arrivals:
    """The sources that have to be opened, in batches, after taking back what is withdrawn."""
    settings = load_settings(run.workspace.settings_file)
    with run.draft() as database:
        layouts = _layouts_in_use(run.root, request.options, _known(database))
        sources = find_sources(request.paths, run.root, layouts)
        sources += request.fetched.pieces if request.fetched else []
        to_withdraw = find_sources(filter(Path.exists, request.withdraw), run.root, layouts)
        sources = list({source.name: source for source in [*to_withdraw, *sources]}.values())
        withdrawn = withdrawals.withdraw(run.root, database, request.withdraw, sources)
        withdrawals.forget_refusals(run.root, database, request.fetched)
        damage = schedule_repairs(run, database, request.restate)
        known = _known(database)
        held = withdrawals.held_back(database)
        next_id = database.value("SELECT coalesce(max(source_id), 0) + 1 FROM ledger.sources")
    reading_hash = cache(partial(_reading_hash, run.root, settings))
    arrivals: list[Arrival] = []
    for source in sources:
        name = source.name
        source_id = next_id + len(arrivals)
        given = request.options
        last = known.get(name)
        if isinstance(source, Piece):  # its layout is the one in today's settings, and no flag applies to it
            given = Options(layout=source.layout)
            last = last and last | {"option_layout": source.layout}
        if name in withdrawn or (name in held and not _is_read_otherwise(given, held[name])):
            arrival = _withdrawn_arrival(source, source_id, held.get(name), given, reading_hash)
        else:
            arrival = _arrival(source, source_id, last, given, reading_hash)
        if arrival:
            arrivals.append(replace(arrival, withdrawn=name in withdrawn))
    settled = _settled(arrivals, settings.compute.settle_seconds)
    return Arrivals(_batches(settled), [source.name for source in sources], sorted(withdrawn), damage)
