import json
import os
import socket
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from scan_support import assert_closed_form, command, landau_wave, saved, wait_until

from pyddemsc.cli import main
from pyddemsc.scans import cluster as connection
from pyddemsc.scans.run import scan

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            scheduler_port=0,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path_factory.mktemp("dask")),
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def test_a_worker_is_killed_midway(client, tmp_path):
    grid = {"alpha": [0.2, 0.6, 1.5, 2, 3], "k": [1 / 8, 1 / 6]}
    processes = client.run(os.getpid)
    options = {"rings": [24], "folder": tmp_path, "engine": "native"}
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(
            scan, landau_wave(), grid, executor=client.get_executor(), **options
        )
        wait_until(lambda: saved(tmp_path) or running.done())
        busy = next(address for address, tasks in client.processing().items() if tasks)
        psutil.Process(processes[busy]).kill()
        assert len(saved(tmp_path)) < 10
        result = running.result(120)
    assert busy not in client.nthreads()
    assert len(saved(tmp_path)) == 10
    assert_closed_form(result)


def test_the_command_runs_on_the_cluster(client, tmp_path, capsys):
    def tasks():
        return client.cluster.scheduler.n_tasks

    before = tasks()
    more = ["--grid", "alpha=-0.5,2", "--scheduler", client.scheduler.address, "--json"]
    assert main(command(tmp_path, *more)) == 0
    assert json.loads(capsys.readouterr().out)["verdicts"] == {"all": {"stable": 1, "unstable": 1}}
    assert tasks() == before + 2


def test_a_scheduler_that_does_not_answer(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(connection, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert main(command(tmp_path, "--grid", "alpha=1", "--scheduler", address)) == 2
    assert "No Dask scheduler answers" in capsys.readouterr().err
