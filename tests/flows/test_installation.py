"""Where it runs: a read-only installation, a user with no home, and a Prefect server that wants credentials."""

import hashlib
import os
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from support.commands import AS_A_USER, Loanwatch, environment
from support.ingest import Desk
from support.plain import banks, csv, loans

FOLDERS = ("cli", "flows", "tasks", "reports", "readers", "warehouse", "schemas", "risk", "synthetic")


def one_bank(command):
    command.put("banks.csv", csv(banks(A=5000.0)))
    command.put("a.csv", csv(loans(3, pd=0.02)))
    return command


def install_copy(site, kernels):
    """The package without its caches. Its kernels go where Numba will look for them, which saves a minute."""
    for name in FOLDERS:
        original = Path(import_module(f"loanwatch.{name}").__file__).parent
        copy = shutil.copytree(original, site / "loanwatch" / name, ignore=shutil.ignore_patterns("*.nb?"))
        for compiled in original.rglob("*.nb?"):
            folder = copy / compiled.parent.parent.relative_to(original)
            cache = kernels / f"{folder.name}_{hashlib.sha1(str(folder).encode()).hexdigest()}"
            cache.mkdir(parents=True, exist_ok=True)
            shutil.copy(compiled, cache)


@pytest.mark.skipif(AS_A_USER and not shutil.which("setpriv"), reason="root can write anywhere")
def test_a_read_only_installation_and_a_user_with_no_home(tmp_path):
    one_bank(Desk(tmp_path / "compiling")).run()
    command = one_bank(Loanwatch(tmp_path / "workspace"))
    site, kernels = tmp_path / "site", command.root / ".loanwatch/kernels"
    install_copy(site, kernels)
    for path in [site, *site.rglob("*")]:
        path.chmod(0o555)
    variables = {"HOME": str(site / "no home"), "PYTHONPATH": str(site), "PATH": os.environ["PATH"]}

    def python(*arguments):
        line = [*AS_A_USER, sys.executable, "-P", *map(str, arguments)]
        return subprocess.run(line, env=variables, cwd="/", capture_output=True, text=True)

    library = python("-c", "from loanwatch.risk.losses import sweep; print(sweep.__file__)")
    assert library.stdout.startswith(str(site)), library.stderr
    shutil.rmtree(missing := next(kernels.glob("files_*")))
    result = python("-m", "loanwatch.cli", "run", "-w", command.root)
    assert result.returncode == 0 and "of 1 bank ranked" in result.stdout, result.stderr
    assert list(missing.glob("*.nbi")) and not list(site.rglob("*.nbi"))  # what it had to compile is kept
    assert "compile the numerical kernels" in result.stderr


def test_credentials_in_a_profile_are_used_and_a_401_is_named(lw, tmp_path):
    one_bank(lw)
    variables = environment(
        own_server=True, HOME=str(tmp_path), PREFECT_API_URL=os.environ["PREFECT_API_URL"]
    )
    refused = lw.process("run", env=variables)
    assert refused.status == 1 and "401 Unauthorized" in refused.err and "does not answer" not in refused.err
    assert "401" in lw("status").out
    (tmp_path / ".prefect").mkdir()
    (tmp_path / ".prefect/profiles.toml").write_text(
        f'active = "office"\n[profiles.office]\nPREFECT_API_AUTH_STRING = "{os.environ["PREFECT_API_AUTH_STRING"]}"\n'
    )
    assert lw.process("run", env=variables).status == 0
