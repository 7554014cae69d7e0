"""Made-up books of loans that move by a known transition matrix, as plain loans files."""

from datetime import date
from unittest.mock import patch

import numpy as np
import polars as pl

from loanwatch.tasks.stages import order
from support.ingest import Desk

CURRENT, DEFAULT, REPAID = 0, 3, 4
MONTHS = pl.date_range(date(2023, 1, 1), date(2025, 12, 1), "1mo", eager=True).dt.month_end().to_list()

col = pl.col


def matrix(missed=0.01):
    """A month's steps between current, 30 days, 60 days, default and repaid."""
    return np.array(
        [
            [0.99 - missed, missed, 0, 0, 0.01],
            [0.4, 0, 0.6, 0, 0],
            [0.25, 0, 0, 0.75, 0],
            [0, 0, 0, 1, 0],
            [0, 0, 0, 0, 1],
        ]
    )


def true_pds(steps):
    """The one-year PDs of current, 30 days and 60 days."""
    return np.linalg.matrix_power(steps, 12)[:DEFAULT, DEFAULT]


def book(loans, matrices, seed=1):
    """A frame for each month. A loan pays 2% of its balance in a month that it ends current, and else nothing."""
    random = np.random.default_rng(seed)
    state = random.choice(4, loans, p=[0.96, 0.015, 0.01, 0.015])
    days = state * 30
    balance = random.uniform(5000, 15000, loans).round(2)
    rate = random.uniform(20, 30, loans).round(3)
    frames = []
    for month, steps in enumerate([None, *matrices]):
        if steps is not None:
            state = (random.random(loans)[:, None] > steps.cumsum(axis=1)[state]).sum(axis=1).clip(0, REPAID)
            days = np.where(state == CURRENT, 0, days + 30)
            balance = np.where(state == CURRENT, balance * 0.98, balance).round(2)
        frame = pl.DataFrame(
            {"number": np.arange(loans), "balance": balance, "rate_pct": rate, "days_past_due": days}
        )
        frames.append(
            frame.filter(pl.Series(state != REPAID)).select(
                pl.exclude("number"),
                loan_id=pl.format("L{}", "number"),
                borrower_id=pl.format("B{}", "number"),
                as_of=MONTHS[month],
                segment=pl.lit("consumer"),
                maturity_date=date(2030, 1, 31),
            )
        )
    return frames


class RankingDesk(Desk):
    """A desk whose runs end with the ranking, which takes a third of the time."""

    def run(self):
        with patch.object(order, "STAGES", order.STAGES[: order.STAGES.index(order.rank_the_banks) + 1]):
            return super().run()


def desk_of(folder, books, settings="", kind=RankingDesk):
    """A workspace with a file for each bank's frames, and equity of a fifth of its first loans."""
    desk = kind(folder)
    desk.settings(f"simulation.scenarios = 1024\nstress.shipped_scenarios = false\n{settings}")
    equity = ["bank_id,as_of,equity"]
    for bank, frames in books.items():
        loans = pl.concat(frames, how="diagonal_relaxed").with_columns(bank_id=pl.lit(bank))
        desk.put(f"{bank}.csv", loans.write_csv())
        equity += [
            f"{bank},{day},{frames[0]['balance'].sum() / 5:.0f}" for day in loans["as_of"].unique().sort()
        ]
    desk.put("banks.csv", "\n".join(equity))
    return desk
