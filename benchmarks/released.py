"""The released commit, to measure against. It is taken from git, and runs on today's libraries."""

import io
import subprocess
import tarfile
from pathlib import Path

COMMIT = "49f9cb0"
PROJECT = Path(__file__).parents[1]


def released_code() -> Path:
    """A folder for PYTHONPATH. It is kept in `.venv`, with the kernels that it compiles."""
    folder = PROJECT / ".venv" / f"released-{COMMIT}"
    if not folder.exists():
        archive = subprocess.run(
            ["git", "archive", COMMIT], cwd=PROJECT, check=True, capture_output=True
        ).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder / "loanwatch", filter="data")
    return folder
