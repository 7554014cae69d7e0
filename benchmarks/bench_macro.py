"""A macro scenario on 5,000 made-up banks, against the release's `stress` on the same banks."""

import os
import tomllib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
from harness import Figure, against_release, loanwatch, scratch, warm_up
from released import released_code

from loanwatch.schemas.settings.model_files import SHIPPED_MODELS

BANKS = int(os.environ.get("BENCH_BANKS", "5000"))
_SEGMENTS = [
    "commercial",
    "commercial_real_estate",
    "construction",
    "mortgage",
    "consumer",
    "credit_card",
    "other",
]


def write_banks(inbox: Path) -> None:
    """Each bank has a pool in each segment, as in a call report."""
    random = np.random.default_rng(1)
    banks = pl.DataFrame({"bank_id": [f"B{number}" for number in range(BANKS)], "as_of": "2024-06-30"})
    pools = banks.join(pl.DataFrame({"segment": _SEGMENTS}), how="cross")
    inbox.mkdir()
    pools.with_columns(
        loan_id="segment",
        balance=random.uniform(1e6, 2e8, len(pools)),
        pd=random.uniform(0.002, 0.04, len(pools)),
        loan_count=2000,
    ).write_csv(inbox / "loans.csv")
    banks.with_columns(
        equity=random.uniform(6e7, 1.4e8, BANKS),
        total_assets=1.4e9,
        deposits=1.1e9,
        pre_provision_income=1.5e7,
    ).write_csv(inbox / "banks.csv")


def write_path(file: Path) -> None:
    """The shipped path of the US, from the period's quarter on."""
    shipped = SHIPPED_MODELS / "stress.shipped_path/us_recession.toml"
    series = pl.DataFrame(tomllib.loads(shipped.read_text(encoding="utf-8"))["series"])
    quarters = [f"{2024 + at // 4}Q{at % 4 + 1}" for at in range(1, len(series) + 1)]
    series.with_columns(quarter=pl.Series(quarters)).write_csv(file)


def measure() -> Iterator[Figure]:
    release = released_code()
    with scratch() as folder:
        write_banks(folder / "inbox")
        write_path(folder / "path.csv")
        for name, code in (("ours", None), ("released", release)):
            warm_up(code)
            (folder / name).mkdir()
            (folder / name / "loanwatch.toml").write_text('defaults = "us"\ncompute.settle_seconds = 0\n')
            loanwatch("run", folder / "inbox", "--risk-free-pct", 5, "-w", folder / name, code=code)
        yield from against_release(
            lambda: loanwatch("stress", "--macro", folder / "path.csv", "-w", folder / "ours"),
            lambda: loanwatch("stress", "--pd-multiplier", 2, "-w", folder / "released", code=release),
            target=2,
        )
