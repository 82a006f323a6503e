"""The 404-setting headline sweep by the default method, beside the C baseline."""

import statistics
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from harness import (
    HERE,
    Setting,
    describe_machine,
    other_commit,
    run_baseline,
    run_command,
    shortfall,
    timed,
)

import tandemjax as tj

SNRS = np.linspace(-10, 10, 101).round(1)
RATES = [1, 2, 3, 4]
REPEATS = 5


def sweep(shift: float) -> np.ndarray:
    grid = tj.sweep(snr_db=SNRS + shift, rate=RATES, sensors=20, progress=False)
    return grid.error_probability.values.ravel()


def timed_sweep(shift: float) -> float:
    return timed(lambda: sweep(shift))[0]


def with_tables(shift: float) -> list[tuple]:
    sensors = [tj.gaussian(snr) for snr in SNRS + shift]
    networks = [tj.Tandem([sensor] * 20, rate=rate) for sensor in sensors for rate in RATES]
    return [design.tables for design in tj.design_many(networks)]


def whole_commands() -> tuple[float, float, float]:
    """The first run with an empty cache, the second into a new folder, and their peak memory."""
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "tandemjax", "sweep", HERE.parent / "sweeps/headline.toml"]
        first, second = (
            run_command([*command, "--out", Path(scratch, name)], Path(scratch, "cache"))
            for name in ("first", "second")
        )
    return first[0], second[0], max(first[1], second[1])


def beside(other: Callable[..., Any]) -> None:
    worst = shortfall(sweep(0), other(sweep, 0)).max()
    pairs = np.array([(other(timed_sweep, s), timed_sweep(s)) for s in np.arange(1, 16) / 1000])
    low, middle, high = np.percentile(pairs[:, 0] / pairs[:, 1], [25, 50, 75])
    print(
        "Warm, the other commit and this one in 15 turns: {:.3f} and {:.3f} s; ".format(
            *np.median(pairs, axis=0)
        )
        + f"{middle:.2f}x (quartiles {low:.2f} and {high:.2f}). "
        + f"Worst shortfall against it: {worst:.3f}%"
    )


def main() -> None:
    other = other_commit(__doc__)
    describe_machine()
    if other:
        beside(other)
    c_seconds, c_errors = run_baseline(
        [Setting(2, snr, rate, 20) for snr in SNRS for rate in RATES]
    )
    print(f"C baseline: {c_seconds:.1f} s. Below, the median of {REPEATS} runs and their range.")

    def report(name: str, times: list[float]) -> None:
        middle, slowest, quickest = statistics.median(times), max(times), min(times)
        print(
            f"{name:38} {middle:6.2f} s {c_seconds / middle:6.1f}x "
            f"({c_seconds / slowest:.1f} to {c_seconds / quickest:.1f})"
        )

    ratios = sweep(0) / c_errors
    shifts = 0.01 * np.arange(1, REPEATS + 1)  # Each run meets settings that no run has met.
    report("Warm process, unseen settings", list(map(timed_sweep, shifts)))
    report(
        "The same, with every table spelt out",
        [timed(lambda s=s: with_tables(-s))[0] for s in shifts],
    )
    first, second, memory = zip(*(whole_commands() for _ in range(REPEATS)), strict=True)
    report("Whole command, empty cache", list(first))
    report("Whole command, second run", list(second))
    print(f"Peak memory of the command: {max(memory):.0f} MB")
    print(f"Error over the baseline's: worst {ratios.max():.4f}, median {np.median(ratios):.3f}")


if __name__ == "__main__":
    main()
