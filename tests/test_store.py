import errno
import json
import os
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import filelock
import numpy as np
import pytest
import xarray as xr
from oracles import assert_same_design

import tandemjax as tj
from tandemjax.sweeping import runner

pytestmark = pytest.mark.usefixtures("no_overview")
AXES = {"snr_db": [-2, 0], "rate": [1, 2], "sensors": 3}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


def chain(snr, priors=None):
    return tj.Tandem([tj.gaussian(snr)] * 3, rate=2, priors=priors)


def test_a_folder_gives_back_the_sweep_and_its_designs(tmp_path):
    grid = tj.sweep(**AXES, out=tmp_path)
    xr.testing.assert_identical(tj.open_sweep(tmp_path), grid)
    assert_same_design(tj.sweep_design(tmp_path, snr_db=-2 + 1e-15, rate=2), tj.design(chain(-2)))
    metadata = json.loads(grid.attrs["metadata"])
    assert metadata["options"]["method"] == "fast"
    assert all(
        metadata[key] for key in ("format_version", "tandemjax_version", "jax_version", "device")
    )
    with pytest.raises(ValueError, match=r"(?s)no snr_db=5.*rate is missing"):
        tj.sweep_design(tmp_path, snr_db=5)


def test_widening_computes_only_the_new_points_and_narrowing_loses_none(tmp_path, computed):
    tj.sweep(**AXES, out=tmp_path)
    wider = AXES | {"snr_db": [-2, -1, 0], "sensors": [3, 4], "bins": 128}
    grid = tj.sweep(**wider, out=tmp_path)
    assert len(computed) == 12
    assert tj.sweep(**AXES, out=tmp_path).error_probability.shape == (2, 2)
    assert len(computed) == 12
    xr.testing.assert_equal(grid, tj.sweep(**wider))
    xr.testing.assert_equal(tj.open_sweep(tmp_path), grid)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"method": "paper"}, "method is 'fast' there and 'paper' here"),
        ({"seed": 1}, "seed is 0 there and 1 here"),
        ({"starts": 4}, "starts is not set there"),
        ({"start": [[[0]]]}, "start is not set there"),
        ({"tails": "drop"}, "tails is 'fold' there"),
        ({"sensors": 4}, "sensors is 3 there"),
        ({"prior": 0.3}, "prior is not set there"),
        ({"build": lambda **_: chain(0)}, "model is 'built-in' there"),
    ],
)
def test_a_different_sweep_is_refused(tmp_path, change, named):
    tj.sweep(**AXES, out=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=named):
        tj.sweep(**AXES | change, out=tmp_path)
    assert contents(tmp_path) == before


def test_a_build_function_is_compared_by_its_networks(tmp_path, computed):
    tj.sweep(chain, snr=[0, 1], out=tmp_path)
    tj.sweep(lambda snr: chain(snr, [0.5, 0.5]), snr=[0, 1], out=tmp_path)
    assert len(computed) == 2
    with pytest.raises(ValueError, match="differs in its priors"):
        tj.sweep(lambda snr: chain(snr, [0.4, 0.6]), snr=[5], out=tmp_path)


def test_a_run_that_fails_at_once_leaves_no_claim_on_the_folder(tmp_path):
    with pytest.raises(ValueError, match="snr_db"):
        tj.sweep(chain, snr=1e9, out=tmp_path)
    assert tj.sweep(chain, snr=0, out=tmp_path).converged


def test_a_folder_in_use_or_with_other_results_is_refused(tmp_path):
    with filelock.FileLock(tmp_path / ".lock"), pytest.raises(ValueError, match="another process"):
        tj.sweep(**AXES, out=tmp_path)
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(ValueError, match=r"holds results\.csv"):
        tj.sweep(**AXES, out=tmp_path)
    assert (tmp_path / "results.csv").read_text() == "mine"


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-30], lambda data: data[:-400] + b"x" * 9 + data[-391:]],
)
def test_a_damaged_checkpoint_is_named_and_recomputed(tmp_path, damage):
    grid = tj.sweep(**AXES, out=tmp_path)
    checkpoint = min(tmp_path.glob("checkpoints/*.zip"))
    checkpoint.write_bytes(damage(checkpoint.read_bytes()))
    with pytest.warns(UserWarning, match=checkpoint.name):
        assert tj.open_sweep(tmp_path).error_probability.isnull().any()
    with pytest.warns(UserWarning, match=checkpoint.name):
        xr.testing.assert_equal(tj.sweep(**AXES, out=tmp_path), grid)
    xr.testing.assert_equal(tj.open_sweep(tmp_path), grid)


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    tj.sweep(**AXES, out=tmp_path)
    with zipfile.ZipFile(tmp_path / "checkpoints/later.zip", "w") as archive:
        archive.writestr("index.json", '{"format": "tandemjax checkpoint", "format_version": 99}')
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=r"later\.zip has format version 99.*upgrade"):
        tj.sweep(**AXES, out=tmp_path)
    assert contents(tmp_path) == before
    (tmp_path / "sweep.json").write_text('{"format": "tandemjax sweep", "format_version": 99}')
    with pytest.raises(ValueError, match=r"sweep\.json has format version 99"):
        tj.open_sweep(tmp_path)


def test_a_full_disk_loses_nothing_that_was_stored(cli, monkeypatch):
    command = "sweep --snr-db -2,0 --rate 1,2 --sensors 3 --out here"
    with monkeypatch.context() as patch:
        patch.setattr(runner, "_CHECKPOINT_ENTRIES", 0)

        def fsync(_):
            if len(list(Path("here").glob("checkpoints/*.zip"))) == 2:
                raise OSError(errno.ENOSPC, "No space left on device")

        patch.setattr(os, "fsync", fsync)
        err = cli(command, status=1).err
    assert "No space left" in err
    assert "same command to resume" in err
    assert tj.open_sweep("here").error_probability.count() == 2
    assert not list(Path("here").rglob("*.partial"))
    cli(command)
    xr.testing.assert_equal(tj.open_sweep("here"), tj.sweep(**AXES))


# The real command, with launches that wait once a checkpoint exists: the signal cannot come late.
STALLING = """
import pathlib, time
from tandemjax import cli
from tandemjax.solvers import launching
from tandemjax.sweeping import runner
runner._CHECKPOINT_SECONDS, real, launches = 0.1, launching.launch, []
def launch(*given, **named):
    launches.append(1)
    time.sleep(600 * (len(launches) > 20))
    return real(*given, **named)
launching.launch = launch
cli.main()
"""


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_sweep_shows_what_is_done_and_resumes(cli, computed, stop):
    command = "sweep --snr-db -10:0:0.01 --rate 3 --sensors 4 --out here"
    arguments = [sys.executable, "-c", STALLING, *command.split()]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as process:
        deadline = time.monotonic() + 120
        while not list(Path("here").glob("checkpoints/*.zip")) and time.monotonic() < deadline:
            time.sleep(0.05)
        second = cli(command, status=2).err
        process.send_signal(stop)
        err = process.communicate(timeout=60)[1]
    assert "another process" in second
    if stop != signal.SIGKILL:
        assert process.returncode == 128 + stop
        assert "same command to resume" in err
        assert "Traceback" not in err
    done = int(tj.open_sweep("here").error_probability.count())
    assert 0 < done < 1001
    assert f"{1001 - done:,} missing" in cli("plot here").err
    cli(command)
    assert len(computed) == 1001 - done
    unbroken = tj.sweep(snr_db="-10:0:0.01", rate=3, sensors=4)
    np.testing.assert_array_equal(
        tj.open_sweep("here").error_probability, unbroken.error_probability
    )
