"""Compiled kernels, and running them on every core.

Kernels release the GIL and run on plain threads. Numba's own pool is not used, because it aborts
the process when two threads call it at once or after a fork. Each piece of work writes its own
part of the output, so results do not depend on the number of threads.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function on first use, and keep the machine code on disk if Numba has a folder to write to."""
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:
        compiled = numba.njit(nogil=True, error_model="numpy")(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A step that kernels take for every loan. It is compiled into them, since a call would cost more than it does."""
    return cast(Function, numba.njit(forceinline=True, error_model="numpy")(function))


# Numba compiles a kernel anew for each constant that another kernel passes it, unless it is made plain.
plain = cast(Callable[[int], int], np.int64)


def in_parallel(work: Callable[[int, int], None], count: int, least: int = 1) -> None:
    """Call `work(start, stop)` on pieces of `range(count)`, on `NUMBA_NUM_THREADS` threads."""
    threads = int(numba.config.NUMBA_NUM_THREADS)
    step = max(least, -(-count // (4 * threads)))
    if threads == 1 or step >= count:
        work(0, count)
        return
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda start: work(start, min(start + step, count)), range(0, count, step)))
