"""Peer groups: banks of about one size and, where there are enough of them, of one kind of lending."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

_MAIN_SHARE = 0.5  # of its loans, in one segment, makes that a bank's kind of lending
_UNITS = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"))

col = pl.col


@dataclass(frozen=True)
class PeerRules:
    """The settings of `[peers]`."""

    least_banks: int
    groups: Mapping[str, Sequence[str]]


class SizeBand(NamedTuple):
    """Assets from `low` to under `high`. The smallest band has no `low`, and the largest no `high`."""

    low: float | None
    high: float | None


def _step_below(assets: float) -> float:
    """The greatest of 1, 3, 10, 30, 100 and so on that is no more than the assets."""
    power = 10.0 ** math.floor(math.log10(max(assets, 1)))
    return 3 * power if assets >= 3 * power else power


def size_bands(assets: Sequence[float], least_banks: int) -> list[SizeBand]:
    """Each bank's band. From the largest banks down, steps are joined until a band has `least_banks`."""
    steps = [_step_below(each) for each in assets]
    limits = []
    in_band = 0
    below = len(steps)
    for step, banks in sorted(Counter(steps).items(), reverse=True):
        in_band += banks
        below -= banks
        if in_band >= least_banks and below >= least_banks:
            limits.append(step)
            in_band = 0
    bands = {
        step: SizeBand(
            low=max((limit for limit in limits if limit <= step), default=None),
            high=min((limit for limit in limits if limit > step), default=None),
        )
        for step in set(steps)
    }
    return [bands[step] for step in steps]


def _kinds_with_peers(kinds: list[str | None], least_banks: int) -> set[str]:
    """The kinds that make a group of their own in a band. Those that are left must make one too, or be none."""
    counts = Counter(kind for kind in kinds if kind is not None)
    apart = sorted((banks, kind) for kind, banks in counts.items() if banks >= least_banks)
    left = len(kinds) - sum(banks for banks, _ in apart)
    if apart and 0 < left < least_banks:
        apart.pop(0)
    return {kind for _, kind in apart}


def _amount(value: float) -> str:
    return next((f"{value / unit:,.0f} {name}" for unit, name in _UNITS if value >= unit), f"{value:,.0f}")


def _label(band: SizeBand, kind: str | None) -> str:
    if band.low and band.high:
        size = f"assets of {_amount(band.low)} to {_amount(band.high)}"
    elif band.low:
        size = f"assets of {_amount(band.low)} or more"
    elif band.high:
        size = f"assets under {_amount(band.high)}"
    else:
        size = "all sizes"
    return size if kind is None else f"{size}, mainly {kind.replace('_', ' ')}"


def peer_groups(banks: pl.DataFrame, rules: PeerRules) -> pl.DataFrame:
    """Each bank's `peer_group`, with the `peer_assets_from`, `peer_assets_to` and `peer_segment` that define it.

    `banks` have `bank_id`, `assets`, `largest_segment` and its `largest_segment_share` of the loans. A bank
    that the settings name is in that group, whatever its size, and those three are null.
    """
    named = {bank: group for group, members in rules.groups.items() for bank in members}
    others = banks.filter(~col("bank_id").is_in(list(named)))
    kinds = others.select(pl.when(col("largest_segment_share") > _MAIN_SHARE).then("largest_segment"))
    by_band: dict[SizeBand, dict[str, str | None]] = {}
    bands = size_bands(others["assets"].to_list(), rules.least_banks)
    for bank, band, kind in zip(others["bank_id"], bands, kinds.to_series(), strict=True):
        by_band.setdefault(band, {})[bank] = kind

    rows: list[tuple[object, ...]] = [(bank, group, None, None, None) for bank, group in named.items()]
    for band, members in by_band.items():
        with_peers = _kinds_with_peers(list(members.values()), rules.least_banks)
        for bank, kind in members.items():
            own_kind = kind if kind in with_peers else None
            rows.append((bank, _label(band, own_kind), *band, own_kind))
    columns = {
        "bank_id": pl.String,
        "peer_group": pl.String,
        "peer_assets_from": pl.Float64,
        "peer_assets_to": pl.Float64,
        "peer_segment": pl.String,
    }
    return pl.DataFrame(rows, columns, orient="row")
