"""Random draws that depend only on their keys, and so not on the order or the thread of the work."""

import numpy as np

from .compiled import kernel


@kernel
def mixed(state: np.uint64, key: int) -> np.uint64:
    """64 random bits from a state and a key: Steele, Lea and Flood's SplitMix64, as a hash."""
    state += np.uint64(key + 1) * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@kernel
def uniform(bits: np.uint64) -> float:
    """A uniform draw strictly between 0 and 1: (the top 52 bits + ½) / 2⁵²."""
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52
