import random

import pytest

from loanwatch.warehouse.disk.copying import copy_database


@pytest.mark.parametrize("size", [100, 40 << 20, (20 << 20) + 12_288, (20 << 20) + 7])
def test_a_copy_is_the_same_whatever_its_size(tmp_path, size):
    content = random.Random(size).randbytes(size)
    (tmp_path / "source").write_bytes(content)
    (tmp_path / "target").write_bytes(bytes(50 << 20))
    copy_database(tmp_path / "source", tmp_path / "target")
    assert (tmp_path / "target").read_bytes() == content
