import os
import stat
import subprocess
import sys

import pytest

import tandemjax as tj


def test_design_then_simulate(cli):
    done = cli("design --snr-db -1e0 --rate 2 --sensors 3 --costs 0,1;5,0 --prior 0.7 --out d.json")
    network = tj.Tandem([tj.gaussian(-1)] * 3, rate=2, priors=[0.7, 0.3], costs=[[0, 1], [5, 0]])
    risk = f"{tj.design(network).risk:.6g}"
    assert f"Bayes risk: {risk}" in done.out
    assert f"Computed risk: {risk}" in cli("simulate d.json --trials 1e4").out


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("design --snr-db 0 --rate 1:2 --sensors 3", "rate must be one value"),
        ("design --snr-db 0 --rate 1 --sensors 3 --costs 0,1", "costs must have the shape"),
        ("design --snr-db 0 --rate 1 --sensors 3 --label y", "go with data"),
        ("design --data none.csv --label y --rate 1 --snr-db 0", "snr_db does not apply"),
        ("design --data a.csv --label y --rate 1 --out a.csv", "overwrite"),
        ("simulate none.json", "cannot read none.json"),
        ("plot nowhere", "does not exist"),
        ("sweep --no-such-flag", "No such option"),
    ],
)
def test_bad_input_exits_with_2(cli, line, cause):
    done = cli(line, status=2)
    assert (done.out, cause in done.err) == ("", True)


@pytest.mark.skipif(sys.platform != "linux", reason="sets the cache folder as on Linux")
def test_the_cache_is_private_repairs_itself_and_can_be_cleared(tmp_path):
    environment = {key: value for key, value in os.environ.items() if "CACHE" not in key}
    environment["XDG_CACHE_HOME"] = str(tmp_path)

    def run(line):
        command = [sys.executable, "-m", "tandemjax", *line.split()]
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)

    design = "design --snr-db 0 --rate 3 --sensors 3"
    first = run(design).stdout
    (folder,) = (tmp_path / "tandemjax/compiled").iterdir()
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    entry = max(folder.iterdir(), key=lambda path: path.stat().st_size)
    made = entry.stat().st_mtime_ns
    assert (run(design).stdout, entry.stat().st_mtime_ns) == (first, made)
    entry.write_bytes(b"cut")
    again = run(design)
    assert (again.stdout, again.stderr) == (first, "")
    assert entry.read_bytes() != b"cut"
    info = run("info --clear-cache").stdout
    assert all(part in info for part in (tj.__version__, "jax ", "Devices: ", "(0.0 MB)"))
    assert not folder.exists()
