"""One month out of a made-up `sh_datos_40.csv` of 600 MB."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl
from harness import Figure, loanwatch, scratch, warm_up

from loanwatch.readers.layouts.finding import shipped_layouts

# Shares of a bank's loans. Every other concept is given the least.
_SHARES = {"40100185": 1.0, "40100001": 1.6, "40100002": 0.2, "40100085": 1.2, "40100341": 0.03}
_LEAST_SHARE = 0.002
_CONCEPTS = 720


def write_series(path: Path) -> None:
    """Every bank of the shipped layout in each month of 25 years, in the order and format of the real file."""
    layout = shipped_layouts()["cnbv-series"]
    wanted = list(layout.codes())
    concepts = sorted([*wanted, *(str(40300000 + k) for k in range(_CONCEPTS - len(wanted)))])
    shares = pl.DataFrame(
        {"idconcepto": map(int, concepts), "share": [_SHARES.get(c, _LEAST_SHARE) for c in concepts]}
    )
    months = pl.DataFrame(
        {"periodo": [f"{year}{month:02}" for year in range(2001, 2026) for month in range(1, 13)]}
    )
    rows = months.join(shares, how="cross", maintain_order="left_right")
    with path.open("wb") as file:
        for size, bank in enumerate(filter(str.isdecimal, layout.banks), 1):
            rows.select(
                pl.lit(40).alias("sector"),
                "idconcepto",
                pl.lit(bank).alias("entidad"),
                "periodo",
                saldo=130,
                valor=(pl.col("share") * size * 1_234_567_890.123).round(1),
            ).write_csv(file, include_header=size == 1, quote_style="non_numeric")


def measure() -> Iterator[Figure]:
    warm_up()
    with scratch() as folder:
        write_series(path := folder / "sh_datos_40.csv")
        yield Figure("megabytes", path.stat().st_size / 1e6, at_least=600)
        cost = loanwatch("run", path, "--as-of", "2019-12", "--risk-free-pct", 7, "-w", folder / "workspace")
    yield Figure("seconds", cost.seconds)
    yield Figure("gigabytes of memory", cost.gigabytes, at_most=2)
