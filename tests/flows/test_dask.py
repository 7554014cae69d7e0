import os
import signal
import threading

from distributed import Client, LocalCluster

from loanwatch.synthetic.system import System, write_system
from loanwatch.warehouse.workspace import Workspace
from support.commands import Loanwatch
from support.results import published


def test_two_workers_give_one_machines_numbers_even_if_one_is_killed(lw, tmp_path):
    system = System(6, 3000, 1)
    write_system(lw.inbox, system)
    lw("run")
    expected = published(lw)
    del expected["periods"]  # it holds the settings

    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "preload": ["loanwatch.tasks"],
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        pids, killed, over = client.run(os.getpid), [], threading.Event()

        def is_simulating():
            entries = Workspace(tmp_path / "disturbed").journal.entries()
            return any(entry.step == "capital and stress" for entry in entries)

        def kill_a_busy_worker():
            while not killed and not over.wait(0.01):
                for worker, keys in client.processing().items():
                    if keys and not killed and is_simulating():
                        os.kill(pids[worker], signal.SIGKILL)
                        killed.append(worker)

        for name in ("undisturbed", "disturbed"):
            spread = Loanwatch(tmp_path / name)
            spread.settings(
                f'compute.dask_scheduler = "{cluster.scheduler_address}"\ncompute.batch_loans = 500'
            )
            write_system(spread.inbox, system)
            if name == "disturbed":
                threading.Thread(target=kill_a_busy_worker, daemon=True).start()
            try:
                spread("run")
            finally:
                if name == "disturbed":
                    over.set()
            assert expected.items() <= published(spread).items()
        assert killed
