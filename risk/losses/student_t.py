"""The Student-t copula: a loan defaults when √ρ·X + √(1−ρ)·Z ≤ W·t⁻¹(PD).

W = √(χ²/ν) is shared by all loans. A small W brings every threshold near zero, so that even
uncorrelated loans default together (Demarta and McNeil, *The t copula and related copulas*). No PD moves.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from .._numerics.compiled import Floats, kernel
from .._numerics.normal import tabled_cdf, tabled_probit
from .._numerics.random_bits import mixed, uniform
from .beta_lgd import LgdTables, looked_up
from .sweep import Records, rounded

_REACH = 9  # standard deviations of a normal score on each side
_STEPS = 128  # for each standard deviation; the tables are then good to 1e-5
_ANGLES = 8  # steps from the factors alone to W alone


class StudentTables(NamedTuple):
    """Functions of a normal score z, on a grid."""

    degrees_of_freedom: float  # ν; 0 stands for the Gaussian copula
    quantile: Floats  # asinh t⁻¹(Φ(z))
    log_scale: Floats  # ln W, at its quantile Φ(z)


@lru_cache(maxsize=4)
def student_tables(degrees_of_freedom: float | None) -> StudentTables:
    """The tables for these degrees of freedom. With None, the copula is Gaussian."""
    if degrees_of_freedom is None:
        return StudentTables(0.0, np.zeros(1), np.zeros(1))
    score = np.arange(-_REACH * _STEPS, _REACH * _STEPS + 2) / _STEPS
    tail = special.ndtr(-np.abs(score))
    quantile = -np.sign(score) * special.stdtrit(degrees_of_freedom, tail)
    half = degrees_of_freedom / 2
    gamma = np.where(score < 0, special.gammaincinv(half, tail), special.gammainccinv(half, tail))
    return StudentTables(float(degrees_of_freedom), np.arcsinh(quantile), np.log(gamma / half) / 2)


@kernel
def _at_score(table: Floats, score: float) -> float:
    place = (min(max(score, -_REACH), _REACH) + _REACH) * _STEPS
    below = int(place)
    return float(table[below] + (place - below) * (table[below + 1] - table[below]))


@kernel
def under_copula(book: Records, student: StudentTables) -> Records:
    """`RISK` records with the copula's thresholds, and the factor's moments given default under it.

    With T = t⁻¹(PD) and f the density of t, the normal part of the asset has, given default, the mean
    −(1 + T²/ν)^(−ν/2) / (√(2π)·PD) and the second moment 1 − T·f(T) / PD.
    """
    freedom = student.degrees_of_freedom
    if not freedom:
        return book
    peak = math.exp(math.lgamma((freedom + 1) / 2) - math.lgamma(freedom / 2)) / math.sqrt(freedom * math.pi)
    result = book.copy()
    for loan in result:
        if not math.isfinite(loan.threshold):
            continue
        asset_sd = math.sqrt(loan.factor_loading**2 + loan.own_loading**2)
        edge = math.sinh(_at_score(student.quantile, loan.threshold / asset_sd))
        loan.threshold = asset_sd * edge
        if loan.pd > 1e-12:
            base = 1 + edge**2 / freedom
            mean = -(base ** (-freedom / 2)) / (math.sqrt(2 * math.pi) * loan.pd)
            variance = 1 - edge * peak * base ** (-(freedom + 1) / 2) / loan.pd - mean**2
            share = loan.factor_loading / asset_sd
            loan.centre = share * mean
            loan.spread = math.sqrt(max(1 - share**2 * (1 - variance), 1e-4))
    return result


@kernel
def _worst_angle(book: Records, student: StudentTables, direction: Floats, depth: float) -> float:
    """The mix of bad factors (0) and a small W (π/2) that loses most, `depth` deviations out."""
    worst_angle = 0.0
    worst_loss = 0.0
    for step in range(_ANGLES + 1):
        angle = step * math.pi / (2 * _ANGLES)
        scale = math.exp(_at_score(student.log_scale, depth * math.sin(angle)))
        factor = depth * math.cos(angle)
        loss = 0.0
        for loan in book:
            edge = loan.threshold * scale - loan.factor_loading * factor * direction[loan.factor]
            loss += loan.ead * loan.lgd * (loan.pd < 1) * tabled_cdf(edge / max(loan.own_loading, 0.1))
        if loss > worst_loss:
            worst_loss = loss
            worst_angle = angle
    return worst_angle


@kernel
def aimed_with_scale(
    book: Records, student: StudentTables, direction: Floats, depth: float, first: Floats, second: Floats
) -> tuple[Floats, Floats]:
    """The factors' first normal, and W, by scenario: two normals, turned so that `first` does most harm."""
    angle = _worst_angle(under_copula(book, student), student, direction, depth)
    cosine = math.cos(angle)
    sine = math.sin(angle)
    for_factors = np.empty(len(first))
    scale = np.empty(len(first))
    for at in range(len(first)):
        for_factors[at] = cosine * first[at] - sine * second[at]
        scale[at] = math.exp(_at_score(student.log_scale, sine * first[at] + cosine * second[at]))
    return for_factors, scale


@kernel
def _deal_own_draws(bits: np.uint64, paths: int, own: Floats) -> None:
    """A borrower's Z in each scenario of a replicate: one from each stratum, on paths in a random order."""
    shuffle = mixed(bits, 0)
    path = shuffle >> np.uint64(32)
    jitter = uniform(bits)
    for stratum in range(paths):
        own[path & np.uint64(paths - 1)] = tabled_probit((stratum + jitter) / paths)
        path += shuffle | np.uint64(1)
    for at in range(paths, len(own)):
        own[at] = own[at & (paths - 1)]


@kernel
def add_under_student_t(
    book: Records,
    factors: Floats,
    scales: Floats,
    lgd: LgdTables,
    seed: int,
    rounding_unit: float,
    replicate_length: int,
    first: int,
    stop: int,
    out: Floats,
) -> None:
    """Add the losses of loans and pools in the replicates from `first` to `stop` to `out`, by (output, scenario).

    Default depends on both X and W, so no order of the scenarios serves every loan, and each is visited.
    A pool loses EAD · LGD · Φ((W·t⁻¹(PD) − √ρ·X) / √(1−ρ)).
    """
    own = np.empty(replicate_length)
    lgd_noise = math.sqrt(1 - lgd.loading**2)
    for replicate in range(first, stop):
        start = replicate * replicate_length
        scale = scales[start : start + replicate_length]
        stream = mixed(mixed(np.uint64(seed), 0), replicate)
        for loan in book:
            factor = factors[loan.factor][start : start + replicate_length]
            losses = out[loan.output][start : start + replicate_length]
            threshold = loan.threshold
            loading = loan.factor_loading
            own_loading = max(loan.own_loading, 1e-12)
            common = lgd.loading / loan.spread
            if not loan.paths:
                severity = loan.lgd
                for at in range(replicate_length):
                    if lgd.random:
                        severity = looked_up(lgd.pooled, loan.lgd, common * (loan.centre - factor[at]))
                    pd = tabled_cdf((threshold * scale[at] - loading * factor[at]) / own_loading)
                    losses[at] += loan.ead * severity * pd
                continue
            bits = mixed(stream, loan.borrower)
            _deal_own_draws(bits, loan.paths, own)
            if lgd.random:
                for at in range(replicate_length):
                    if loading * factor[at] + own_loading * own[at] <= threshold * scale[at]:
                        latent = lgd_noise * tabled_probit(uniform(mixed(bits, at + 1)))
                        latent += common * (loan.centre - factor[at])
                        losses[at] += loan.ead * looked_up(lgd.single, loan.lgd, latent)
            else:
                amount = rounded(loan.ead * loan.lgd, rounding_unit)
                for at in range(replicate_length):
                    defaults = loading * factor[at] + own_loading * own[at] <= threshold * scale[at]
                    losses[at] += amount if defaults else 0.0
