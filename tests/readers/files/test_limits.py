"""Input past a limit is refused, in a process with little memory and little processor time."""

import io
import resource
import zipfile

import polars as pl
import pytest
import xlsxwriter

from support.commands import Loanwatch, environment
from support.ffiec import write_zip
from support.plain import csv, loans
from support.reading import read

HEADER = b"bank_id,as_of,loan_id,segment,balance,pd\n"


def sparse(path):
    with path.open("wb") as file:
        file.truncate(5 << 30)


def bomb(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive, archive.open("a.csv", "w") as member:
        for _ in range(64):
            member.write(b"0" * (1 << 20))


def declared_huge(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("a.csv", "x")
        archive.getinfo("a.csv").file_size = 40 << 30


def nested(path):
    write_zip(path, {"a.csv": csv(loans(1))})
    for _ in range(3):
        write_zip(path, {"inner.zip": path.read_bytes()})


def far_cell(path):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "near")
        sheet.write(1_000_000, 4000, "far")


def packed_sheet(path):
    small = io.BytesIO()
    with xlsxwriter.Workbook(small) as book:
        book.add_worksheet().write(0, 0, "a")
    with zipfile.ZipFile(small) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    write_zip(path, files | {"xl/sharedStrings.xml": b" " * (64 << 20)})


def swelling(path):
    rows = pl.DataFrame(loans(1, unit="x" * 50_000)).cast({"unit": pl.Categorical})
    rows[[0] * 200_000].write_parquet(path)


def many_rows(path):
    row = {
        name: pl.repeat(cell, 5_000_000, dtype=pl.UInt8)
        for name, cell in (("segment", 1), ("balance", 1), ("pd", 0), ("lgd", 0))
    }
    pl.select(**row).write_parquet(path)


OVER = {
    "swells.parquet": (swelling, "200 times compression"),
    "rows.parquet": (many_rows, "200 times compression"),
    "blank.zip": (
        lambda path: write_zip(path, {"a.csv": HEADER + b"\n" * 32_000_000}),
        "2,000,000 lines that are empty",
    ),
    "large.csv": (sparse, "4,294,967,296 bytes in a file"),
    "bomb.zip": (bomb, "200 times compression"),
    "huge.zip": (declared_huge, "34,359,738,368 unpacked bytes"),
    "nested.zip": (nested, "3 archives inside each other"),
    "many.zip": (lambda path: write_zip(path, dict.fromkeys(map(str, range(50_001)), "")), "50,000 files"),
    "endless.csv": (lambda path: path.write_bytes(b"a," * (1 << 22)), "1,048,576 bytes in a line"),
    "long.csv": (lambda path: path.write_bytes(HEADER + b"x" * (1 << 22)), "1,048,576 bytes in a line"),
    "wide.csv": (lambda path: path.write_bytes(b"a," * 6000 + b"\n"), "5,000 columns"),
    "tall.csv": (lambda path: path.write_bytes(HEADER + b"\n" * 50_000_001), "50,000,000 lines"),
    "far.xlsx": (far_cell, "60,000,000 cells"),
    "packed.xlsx": (packed_sheet, "200 times compression"),
}


def capped(command, *arguments):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

    threads = dict.fromkeys(("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS"), "2")  # each reserves memory
    return command.process(*arguments, preexec_fn=cap, env=environment(**threads))


@pytest.fixture(scope="module")
def told(tmp_path_factory):
    """What `check` says of one good file, and one past each limit."""
    command = Loanwatch(tmp_path_factory.mktemp("limits"))
    read(command.inbox, csv(loans(2)))  # this also compiles the tokenizer, outside the cap
    for name, (write, _) in OVER.items():
        write(command.inbox / name)
    result = capped(command, "check", command.inbox, "--format", "json")
    assert result.status == 3 and [row["rows_accepted"] for row in result.rows] == [2]
    return result.err.splitlines()


@pytest.mark.parametrize("name", OVER)
def test_a_file_past_a_limit(told, name):
    (line,) = [line for line in told if line.startswith(f"Refused inbox/{name}")]
    assert f"over the limit of {OVER[name][1]}" in line


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("simulation.scenarios = 1_000_000_000_000", "simulation.scenarios"),
        ("".join(f'[[stress.scenarios]]\nname = "s{k}"\n' for k in range(51)), "at most 50"),
        ("#" * (2 << 20), "limit of 1 MB"),
        ("a = " + "[" * 100_000, "not valid TOML"),
    ],
    ids=["simulated years", "stress scenarios", "size", "nesting"],
)
def test_settings_past_a_limit(offline, text, cause):
    offline.settings(text)
    result = capped(offline, "check", offline.put("a.csv", csv(loans(1))))
    assert result.status == 1 and "loanwatch.toml" in result.err and cause in result.err


def test_a_name_in_an_archive_is_only_a_label(lw, tmp_path):
    names = ["../../up.csv", str(tmp_path / "absolute.csv"), "..\\..\\back.csv"]
    write_zip(
        lw.inbox / "a.zip",
        {name: csv(loans(1, bank, pd=0.1)) for name, bank in zip(names, "ABC", strict=True)},
    )
    lw("run", status=3)
    files = lw.sql("SELECT file FROM files WHERE status = 'loaded'")["file"]
    assert len(files) == 3 and all(file.startswith("inbox/a.zip/") and ".." not in file for file in files)
    assert not list(tmp_path.rglob("*.csv"))
