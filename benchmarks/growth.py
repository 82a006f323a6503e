"""How the default method's time and memory grow with the size of the problem."""

import statistics
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from harness import describe_machine, run_command, timed

import tandemjax as tj

USUAL: dict[str, Any] = {"snr_db": np.linspace(-10, 10, 101), "rate": [1, 2, 3, 4], "sensors": 20}
TENFOLD = {
    "200 sensors, one start": {"sensors": 200, "starts": 1},
    "4,040 settings": {"snr_db": np.linspace(-10, 10, 1010)},
    "1,280 bins": {"bins": 1280},
}
LARGE = {
    "8 bits": {"rate": 8},
    "4,096 bins": {"bins": 4096},
    "1,000 sensors": {"sensors": 1000},
    "16 hypotheses": {"hypotheses": 16},
}


def warm_ratio(change: dict[str, Any]) -> float:
    """The median over runs that alternate with the usual sweep, the first pair left out."""

    def seconds(axes: dict[str, Any]) -> float:
        return timed(lambda: tj.sweep(**axes, progress=False))[0]

    usual = USUAL | {"starts": change.get("starts")}
    return statistics.median([seconds(USUAL | change) / seconds(usual) for _ in range(6)][1:])


def main() -> None:
    describe_machine()
    print("The headline sweep in a warm process, at ten times the size:")
    for name, change in TENFOLD.items():
        print(f"  {name:24} {warm_ratio(change):5.1f}x the time", flush=True)

    print("One setting (-5 dB, 3 bits, 20 sensors) with one size made large, compiling included:")
    for name, change in LARGE.items():
        axes = {"snr_db": -5, "rate": 3, "sensors": 20} | change
        seconds, grid = timed(lambda axes=axes: tj.sweep(**axes, progress=False))
        error, reason = grid.error_probability.item(), grid.stop_reason.item()
        print(f"  {name:16} {seconds:5.1f} s, error {error:.4g}, {reason}", flush=True)

    with tempfile.TemporaryDirectory() as scratch:
        for count in (4, 10_000, 100_000):  # The first fills the compilation cache.
            folder, step = Path(scratch, str(count)), 80 / count
            flags = ["--snr-db", f"-10:{10 - step / 2}:{step}", "--rate", "1:4", "--sensors", 20]
            command = [sys.executable, "-m", "tandemjax", "sweep", *flags, "--out", folder]
            seconds, memory = run_command(command, Path(scratch, "cache"))
            stored = sum(path.stat().st_size for path in folder.rglob("*")) / 1e6
            print(
                f"{count:7,} settings as a whole command: {seconds:5.1f} s, "
                f"{memory:4.0f} MB at the peak, {stored:.0f} MB stored"
            )
        opening = timed(lambda: tj.open_sweep(folder))[0]
        reading = timed(lambda: tj.sweep_design(folder, snr_db=0, rate=4).tables)[0]
    print(f"On the last folder, open_sweep: {opening:.1f} s; sweep_design: {reading:.1f} s")


if __name__ == "__main__":
    main()
