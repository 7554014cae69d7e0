"""Checks on arguments. Every error names the argument at fault."""

import numpy as np
from numpy.typing import ArrayLike

from .compiled import Floats


def numbers(name: str, values: ArrayLike, low: float = -np.inf, high: float = np.inf) -> Floats:
    """`values` as finite floats from `low` to `high`."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be numbers") from None
    bad = ~(np.isfinite(array) & (array >= low) & (array <= high))
    if bad.any():
        at = int(np.flatnonzero(bad)[0])
        bounds = "" if low == -np.inf else f" of {low:g} or more"
        bounds = bounds if high == np.inf else f" from {low:g} to {high:g}"
        entry = f"entry {at} is" if array.ndim else "it is"
        raise ValueError(f"{name} must be a finite number{bounds}, but {entry} {array.flat[at]:g}")
    return array


def number(name: str, value: float, low: float = -np.inf, high: float = np.inf) -> float:
    """`value` as one finite float from `low` to `high`. Anything else raises ValueError."""
    array = numbers(name, value, low, high)
    if array.ndim:
        raise ValueError(f"{name} must be a single number")
    return float(array)


def columns(**arrays: Floats) -> list[Floats]:
    """The arguments as writable arrays of one length. A single number is repeated."""
    lengths = {name: len(array) for name, array in arrays.items() if array.ndim}
    first, length = next(iter(lengths.items()), ("", 1))
    for name, array in arrays.items():
        if array.ndim > 1:
            raise ValueError(f"{name} must have one dimension, but has {array.ndim}")
        if lengths.get(name, length) != length:
            raise ValueError(f"{name} has {len(array)} entries, but {first} has {length}")
    return [np.array(np.broadcast_to(array, length)) for array in arrays.values()]


def whole_number(name: str, value: int, low: int, high: int) -> int:
    """`value` as an integer from `low` to `high`. Anything else raises ValueError."""
    if not number(name, value, low, high).is_integer() or value > high:
        raise ValueError(f"{name} must be a whole number from {low} to {high}")
    return int(value)
