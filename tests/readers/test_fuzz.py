"""A few seeds of each fuzzer, and what long runs of them have found."""

import pytest

from support import fuzz


@pytest.mark.parametrize("target", fuzz.TARGETS)
def test_no_crash_and_no_lost_row(target):
    assert sum(fuzz.TARGETS[target](seed) for seed in range(10)) >= 40
