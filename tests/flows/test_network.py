from support.commands import Loanwatch, environment
from support.network import check_only_loopback, watching


def test_the_demo_connects_to_nothing_but_loopback_and_stays_in_its_folder(tmp_path):
    offline = Loanwatch(tmp_path / "parent" / "a%20b [c]*?d#e")
    watched = environment(own_server=True, **watching(tmp_path))
    watched.pop("DO_NOT_TRACK", None)
    assert (
        offline.process("demo", "--institutions", 4, "--loans", 400, "--months", 1, env=watched).status == 0
    )
    check_only_loopback(tmp_path)
    assert list(offline.root.parent.iterdir()) == [offline.root]
    assert (offline.root / ".loanwatch/prefect/prefect.db").stat().st_size
