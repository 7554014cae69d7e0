"""Letting the command reuse the memory that it frees.

A batch makes and drops hundreds of columns. By default each goes back to the system and is asked for
again, page by page, which is slow on a virtual machine. A library must not decide this for its host, so
only the command does, and what the user has set in the environment comes first.
"""

import os
import sys

_KEPT_BYTES = 512 << 20
_M_TRIM_THRESHOLD = -1  # glibc's options, from malloc.h
_M_MMAP_MAX = -4
_M_ARENA_MAX = -8


def keep_freed_memory() -> None:
    """Set Polars's allocator, which must not be loaded yet, and the C library's, which NumPy uses."""
    if sys.platform != "linux":
        return
    os.environ.setdefault("POLARS_THP", "1")
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:10000,narenas:1,oversize_threshold:0")
    if "CS_GNU_LIBC_VERSION" in os.confstr_names and not any(
        name.startswith("MALLOC_") for name in os.environ
    ):
        import ctypes

        if set_option := getattr(ctypes.CDLL(None), "mallopt", None):
            set_option(_M_ARENA_MAX, 1)
            set_option(_M_MMAP_MAX, 0)
            set_option(_M_TRIM_THRESHOLD, _KEPT_BYTES)
