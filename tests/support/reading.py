"""Reading a file as a run would, with no workspace."""

from functools import cache
from pathlib import Path

from loanwatch.readers.files.sources import find_sources
from loanwatch.readers.layouts.finding import available_layouts
from loanwatch.readers.read import Reader
from loanwatch.readers.tables.reading import Options, Reading
from loanwatch.schemas.messages import in_english, rendered
from loanwatch.schemas.settings.file import load_settings

KEY = bytes(range(32))
SETTINGS = load_settings()


def read_coded(path: Path, bank=None, as_of=None, layout=None, **reading):
    """The reading of the one source at a path. Further arguments are settings of `[reading]`.

    The folder above the path stands for the workspace, so it may hold `layouts/` and `defaults/`.
    """

    @cache
    def settings_for(defaults):
        settings = load_settings(path.parent / "loanwatch.toml", defaults)
        return settings.model_copy(update={"reading": settings.reading.model_copy(update=reading)})

    layouts = available_layouts(path.parent, layout)
    reader = Reader(settings_for, KEY, layouts, Options(bank, as_of, layout))
    (source,) = find_sources([path], path.parent / "workspace", layouts)
    files = reader.load(source)
    return files if isinstance(files, Reading) else reader.read(source, files)[0]


def _in_english(rows, *names):
    return rows.with_columns(in_english(rows[name]) for name in names)


def read_path(path: Path, *arguments, **options):
    """As `read_coded`, with every message in English."""
    reading = read_coded(path, *arguments, **options)
    for account in reading.accounts:
        account.message = account.message and rendered(account.message)
    reading.problems = _in_english(reading.problems, "message")
    reading.filings = _in_english(reading.filings, "refusal", "quality_flag")
    if "notes" in reading.tables:
        reading.tables["notes"] = _in_english(reading.tables["notes"], "message")
    return reading


def read(folder, content, name="file.csv", **options):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_path(path, **options)


def problems(reading, action="rejected"):
    return reading.problems.filter(action=action).select("line", "field", "rule").rows()


def refusal(reading):
    account = reading.accounts[0]
    assert account.status == "refused", account
    return account.message
