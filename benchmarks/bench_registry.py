"""Later months of ten million R04 loans: their memory and cost, and the transitions against a bare join.

`BENCH_MONTHS` gives the number of months, in place of four. The package transitionMatrix is timed too if
it is installed. It takes pairs that are already joined, so it is given the bare join's result.
"""

import os
from collections.abc import Iterator
from datetime import date
from functools import partial
from pathlib import Path

import polars as pl
from harness import REPEATS, Figure, loanwatch, scratch, stage_seconds, timed, warm_up
from inputs import made_up_loans

from loanwatch.readers.cells.ids import id_key
from loanwatch.risk.registry.states import STATE
from loanwatch.risk.registry.transitions import loan_transitions, pair_filings
from loanwatch.tasks.earlier_loans import FOLLOWED_BY

MONTHS = min(max(int(os.environ.get("BENCH_MONTHS", "4")), 2), 10)
NAMES = ("ENERO", "FEBRERO", "MARZO", "ABRIL", "MAYO", "JUNIO", "JULIO", "AGOSTO", "SEPTIEMBRE", "OCTUBRE")
KEYS = ["bank_id", "loan_id"]
NO_OUTCOMES = pl.DataFrame(schema=dict.fromkeys([*KEYS, "outcome"], pl.String))

col = pl.col


def add_month(inbox: Path, workspace: Path, month: int) -> None:
    """Link that month's reports, and the files of all months, into the workspace's inbox."""
    for path in inbox.rglob("*.csv"):
        is_due = f"{NAMES[month]}_2024" in path.name or path.parent.name == f"2024-{month + 1:02}"
        if is_due or (path.parent == inbox and not month):
            target = workspace / "inbox" / path.relative_to(inbox)
            target.parent.mkdir(parents=True, exist_ok=True)
            try:
                target.hardlink_to(path)
            except OSError:
                target.write_bytes(path.read_bytes())


def batches(workspace: Path) -> Iterator[tuple[pl.DataFrame, pl.DataFrame, date]]:
    """The first two months' loans, a batch of banks at a time."""
    first, second = sorted((workspace / "store/loans").iterdir())[:2]
    columns = [*FOLLOWED_BY, "replaces_loan_id", "as_of", col("state").cast(STATE)]
    for file in sorted(second.glob("*.parquet")):
        now = pl.read_parquet(file).select(columns).rechunk()
        earlier = pl.scan_parquet(first / "*.parquet").filter(
            col("bank_id").is_in(now["bank_id"].unique().implode())
        )
        before = (
            earlier.select(columns)
            .with_columns(previous_as_of="as_of", true_state="state")
            .collect()
            .rechunk()
        )
        yield before, now.with_row_index("row"), now["as_of"][0]


def bare_join(before: pl.DataFrame, now: pl.DataFrame) -> pl.DataFrame:
    """Every loan of either month, with its segment, state and balance in each."""
    columns = [*KEYS, "segment", "state", "balance"]
    return before.select(columns).join(now.select(columns), on=KEYS, how="full", coalesce=True)


def transitions(before: pl.DataFrame, now: pl.DataFrame, as_of: date) -> pl.DataFrame:
    return loan_transitions(pair_filings(before, now, NO_OUTCOMES, as_of, id_key(col("loan_id"))))


def peer_seconds(joined: pl.DataFrame) -> float:
    """Zero if transitionMatrix is not installed."""
    try:
        import pandas as pd
        import transitionMatrix as tm
        from transitionMatrix.estimators.simple_estimator import SimpleEstimator
    except ImportError:
        return 0.0
    states = joined.select(col("state", "state_right").to_physical().fill_null(5))
    pairs = pd.DataFrame({"ID": 0, "Time": 0, "From": states[:, 0].to_numpy(), "To": states[:, 1].to_numpy()})
    estimator = SimpleEstimator(tm.StateSpace([(str(state), str(state)) for state in range(6)]))
    estimator.ci_method = None
    return timed(lambda: estimator.fit(pairs))


def against_a_join(workspace: Path) -> Iterator[Figure]:
    ours = bare = peer = 0.0
    for before, now, as_of in batches(workspace):
        bare += timed(partial(bare_join, before, now), REPEATS)
        ours += timed(partial(transitions, before, now, as_of), REPEATS)
        peer += peer_seconds(bare_join(before, now))
    yield Figure("seconds for the transitions, in memory", ours)
    yield Figure("seconds for a bare Polars join of the two months", bare)
    yield Figure("time over that", ours / bare, at_most=3)
    if peer:
        yield Figure("seconds for that join and transitionMatrix's count of it", bare + peer)


def measure() -> Iterator[Figure]:
    inbox = made_up_loans(MONTHS)
    warm_up()
    with scratch() as folder:
        (folder / "loanwatch.toml").write_text("compute.settle_seconds = 0\n")
        costs = []
        for month in range(MONTHS):
            add_month(inbox, folder, month)
            costs.append(loanwatch("run", "-w", folder))
            yield Figure(f"month {month + 1}: seconds", costs[-1].seconds)
            yield Figure("  of which in following the loans", stage_seconds(folder)["follow the loans"])
            yield Figure("  peak memory, GB", costs[-1].gigabytes, at_most=3)
        yield Figure(f"month {MONTHS} over month 2", costs[-1].seconds / costs[1].seconds, at_most=1.15)
        yield Figure("the same in CPU time", costs[-1].cpu_seconds / costs[1].cpu_seconds)
        yield from against_a_join(folder)
