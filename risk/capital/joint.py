"""The probability that segments default together, under a Gaussian or Student-t copula (Chong Luna, section 3)."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from .._numerics.arguments import number, numbers
from .._numerics.compiled import Floats, in_parallel
from .._numerics.frames import floats, ints, starts
from ..losses.correlation import valid_correlation
from .copula import both_default, default_counts

MAX_SEGMENTS = 12

col = pl.col


@dataclass(frozen=True, eq=False)
class JointDefault:
    """`at_least[k - 1]` is the probability of k defaults or more, and `pairs[a, b]` that of both."""

    p_all: float
    p_all_independent: float
    p_any: float
    at_least: Floats
    at_least_independent: Floats
    pairs: Floats
    relative_error: float


def joint_default(
    pd: ArrayLike, correlation: ArrayLike, degrees_of_freedom: float | None = None
) -> JointDefault:
    """Joint default of the segments whose PD is above zero (Chong Luna, section 3).

    Segment k defaults when Xₖ ≤ F⁻¹(PDₖ). X is normal with this correlation, or Student's with
    `degrees_of_freedom`, and F is its marginal distribution. PDs and results are fractions.
    A missing PD, or a matrix that is no correlation matrix, raises ValueError.
    """
    pds = numbers("pd", pd, 0, 1)
    matrix = valid_correlation(correlation)
    if degrees_of_freedom is not None:
        degrees_of_freedom = number("degrees_of_freedom", degrees_of_freedom, 1, 1000)
    at_risk = pds > 0
    if pds.shape != matrix.shape[:1] or not 0 < at_risk.sum() <= MAX_SEGMENTS:
        raise ValueError(
            f"pd must have an entry for each row of correlation, 1 to {MAX_SEGMENTS} of them above zero"
        )
    counts = default_counts(pds[at_risk], matrix[np.ix_(at_risk, at_risk)], degrees_of_freedom)
    pairs = both_default(np.repeat(pds, len(pds)), np.tile(pds, len(pds)), matrix.ravel(), degrees_of_freedom)
    pairs = pairs.reshape(matrix.shape)
    np.fill_diagonal(pairs, pds)
    return JointDefault(
        p_all=float(counts.at_least[-1]),
        p_all_independent=float(counts.at_least_independent[-1]),
        p_any=float(counts.at_least[0]),
        at_least=counts.at_least,
        at_least_independent=counts.at_least_independent,
        pairs=pairs,
        relative_error=counts.relative_error,
    )


class JointDefaultTables(NamedTuple):
    """The rows of `joint_default`, `joint_default_counts` and `joint_default_pairs`."""

    banks: pl.DataFrame
    counts: pl.DataFrame
    pairs: pl.DataFrame


def _count_table(
    at_risk: pl.DataFrame, correlation: Floats, degrees_of_freedom: float | None
) -> pl.DataFrame:
    pds = floats(at_risk, "pd")
    factor = ints(at_risk, "factor")
    bank = ints(at_risk, col("bank_id").rle_id())
    rows_of_bank = [slice(*ends) for ends in itertools.pairwise(starts(bank, at_risk["bank_id"].n_unique()))]
    probability = np.empty(len(at_risk))
    independent = np.empty(len(at_risk))
    relative_error = np.empty(len(at_risk))

    def work(first: int, stop: int) -> None:
        for rows in rows_of_bank[first:stop]:
            matrix = correlation[factor[rows, None], factor[rows]]
            counts = default_counts(pds[rows], matrix, degrees_of_freedom)
            probability[rows] = counts.at_least
            independent[rows] = counts.at_least_independent
            relative_error[rows] = counts.relative_error

    in_parallel(work, len(rows_of_bank))
    keys = at_risk.select("bank_id", at_least=pl.int_range(1, pl.len() + 1).over("bank_id"))
    return keys.with_columns(probability=probability, independent=independent, relative_error=relative_error)


def _bank_table(segment_risk: pl.DataFrame, counts: pl.DataFrame) -> pl.DataFrame:
    summary = counts.group_by("bank_id").agg(
        col("relative_error").first(),
        p_all=col("probability").last(),
        p_all_independent=col("independent").last(),
        p_any=col("probability").first(),
        p_any_independent=col("independent").first(),
        segments=pl.len(),
    )
    banks = segment_risk.select("bank_id").unique(maintain_order=True)
    banks = banks.join(summary, on="bank_id", how="left", maintain_order="left")
    return banks.with_columns(col("segments").fill_null(0))


def _pair_table(at_risk: pl.DataFrame, correlation: Floats, degrees_of_freedom: float | None) -> pl.DataFrame:
    pairs = at_risk.join(at_risk, on="bank_id", suffix="_b", maintain_order="left_right")
    pairs = pairs.filter(col("segment") < col("segment_b"))
    between = correlation[ints(pairs, "factor"), ints(pairs, "factor_b")]
    both = both_default(floats(pairs, "pd"), floats(pairs, "pd_b"), between, degrees_of_freedom)
    return pairs.select(
        "bank_id", "segment_b", segment_a="segment", probability=both, independent=col("pd") * col("pd_b")
    )


def joint_default_tables(
    segment_risk: pl.DataFrame, segments: list[str], correlation: Floats, degrees_of_freedom: float | None
) -> JointDefaultTables:
    """`joint_default` of every bank, from its rows of `segment_risk`, which are in order of bank.

    Of the segments whose PD is above zero, the 12 largest count. A bank with none has null probabilities.
    """
    at_risk = segment_risk.filter(col("pd") > 0)
    at_risk = at_risk.filter(col("balance").rank("ordinal", descending=True).over("bank_id") <= MAX_SEGMENTS)
    at_risk = at_risk.select(
        "bank_id", "segment", "pd", factor=col("segment").cast(pl.Enum(segments)).to_physical()
    )
    counts = _count_table(at_risk, correlation, degrees_of_freedom)
    return JointDefaultTables(
        banks=_bank_table(segment_risk, counts),
        counts=counts.drop("relative_error"),
        pairs=_pair_table(at_risk, correlation, degrees_of_freedom),
    )
