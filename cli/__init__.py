"""Commands and terminal output. Each command imports what it needs, so those that only read start fast."""

from .allocators import keep_freed_memory

keep_freed_memory()  # before any command imports Polars
