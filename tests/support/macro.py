"""Macro files, with made-up figures."""

import numpy as np
import polars as pl

CALM = {"unemployment_pct": 4.0, "gdp_growth_pct": 2.0, "pesos_per_dollar": 20.0}


def quarters(first_year, count):
    return [f"{first_year + at // 4}Q{at % 4 + 1}" for at in range(count)]


def macro_table(first_year, count, **series):
    """A calm economy, but for the series given."""
    return pl.DataFrame({"quarter": quarters(first_year, count)}).with_columns(
        pl.Series(name, np.broadcast_to(np.asarray(values, float), count))
        for name, values in (CALM | series).items()
    )


def macro_flags(folder, scenario, history=None):
    """Write the history of 2023 and a scenario from 2024, as tables or as text, and give the flags that name them."""
    files = {"history.csv": macro_table(2023, 4) if history is None else history, "path.csv": scenario}
    for name, content in files.items():
        (folder / name).write_text(content if isinstance(content, str) else content.write_csv())
    return [each for name in files for each in ("--macro", folder / name)]
