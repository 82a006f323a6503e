import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

import tandemjax as tj

distributed = pytest.importorskip("distributed")
pytestmark = [pytest.mark.xdist_group("cluster"), pytest.mark.usefixtures("no_overview")]
AXES = {"snr_db": np.arange(-10, 11.0), "rate": [1, 3], "sensors": 6}


@pytest.fixture(scope="module")
def client():
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


def test_any_executor_gives_the_local_values():
    with ThreadPoolExecutor(2) as pool:
        xr.testing.assert_equal(tj.sweep(**AXES, executor=pool), tj.sweep(**AXES))


def test_an_executor_that_would_fork_jax_is_refused():
    tj.sweep(**AXES)
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("fork"))
    with pool, pytest.raises(ValueError, match="spawn"):
        tj.sweep(**AXES, executor=pool)


def test_a_cluster_from_the_command_line(client, cli, computed):
    cli(
        "sweep --snr-db -10:10 --rate 1,3 --sensors 6 --out here --scheduler",
        client.scheduler.address,
    )
    assert computed == []
    xr.testing.assert_equal(tj.open_sweep("here"), tj.sweep(**AXES))
    assert tj.sweep_design("here", snr_db=0, rate=3).tables[1].shape == (8, 128)


@pytest.mark.parametrize("remote", [True, False])
def test_files_are_written_and_read_under_a_default_client(client, tmp_path, remote):
    expected = tj.sweep(**AXES)
    with distributed.Client(client.scheduler.address) as default:
        tj.sweep(**AXES, executor=default if remote else None, out=tmp_path / "run")
        xr.testing.assert_equal(tj.open_sweep(tmp_path / "run/results.nc"), expected)


def test_a_cluster_gives_the_local_values_when_a_worker_is_killed(client, tmp_path):
    marker = tmp_path / "killed"

    def die_in_the_second_task():
        from tandemjax.sweeping import executors

        real, tasks = executors.plan, []

        def plan(*arguments):
            tasks.append(1)
            if len(tasks) == 2:
                marker.touch()
                os.kill(os.getpid(), signal.SIGKILL)
            return real(*arguments)

        executors.plan = plan

    client.run(die_in_the_second_task, workers=[min(client.nthreads())])
    remote = tj.sweep(**AXES, executor=client)
    assert marker.exists()
    xr.testing.assert_equal(remote, tj.sweep(**AXES))
