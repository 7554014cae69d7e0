"""Small loan books, and their assessment by the loss model."""

import numpy as np
import polars as pl

from loanwatch.risk.capital.assessment import assess_banks
from loanwatch.risk.losses.books import books_of
from loanwatch.schemas.settings.credit import SimulationSettings
from loanwatch.schemas.settings.scenarios import Scenario
from loanwatch.tasks.loss_model import loss_model, variants_of
from loanwatch.tasks.records import segment_table
from support.reading import SETTINGS

SEGMENTS = ["consumer", "commercial", "mortgage"]


def book(size, seed=0, **columns):
    """One bank's random loans. `columns` replace the drawn ones."""
    random = np.random.default_rng(seed)
    drawn = {
        "segment": random.choice(SEGMENTS, size),
        "balance": random.lognormal(8, 1.2, size),
        "pd": np.where(random.random(size) < 0.03, 1, random.uniform(0.001, 0.1, size)),
        "lgd": random.uniform(0.1, 0.9, size),
        "borrower_id": random.integers(0, 3 * size, size).astype(str),
        "unit": random.choice(list("NSE"), size),
    }
    usual = {"bank_id": "A", "is_pool": False, "guaranteed": False, "term_years": 2.5}
    return pl.DataFrame(drawn | usual | columns)


def books(loans, rho=None):
    return books_of(loans, segment_table(SETTINGS).with_columns(asset_correlation=pl.lit(rho, pl.Float64)))


def assess(loans, rho=None, shock=None, **simulation):
    """The bank in the baseline and under one shock, at 95% and 99.9%."""
    model = loss_model(SETTINGS.model_copy(update={"simulation": SimulationSettings(**simulation)}), None)
    scenarios = [Scenario(name="baseline"), Scenario(name="stress", **shock or {})]
    return assess_banks(books(loans, rho), model, variants_of(scenarios, model, SETTINGS), [0.95, 0.999])
