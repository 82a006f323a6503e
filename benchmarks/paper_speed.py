"""The paper's method in JAX beside the same method in C, both on all the cores."""

import time

import numpy as np
from harness import Setting, describe_machine, other_commit, run_baseline

import tandemjax as tj

SENSORS = 20
# Settings for each rate, spread over -10 to 10 dB.
COUNTS = {2: 128, 3: 64, 4: 24}


def run(hypotheses: int, rate: int, sensors: int, iterations: int | None) -> tuple[float, float]:
    """The seconds of a sweep, and those of the processor."""
    start, busy = time.perf_counter(), time.process_time()
    options = {"method": "paper", "iterations": iterations, "progress": False}
    tj.sweep(snr_db=snrs(rate), rate=rate, sensors=sensors, hypotheses=hypotheses, **options)
    return time.perf_counter() - start, time.process_time() - busy


def snrs(rate: int) -> list[float]:
    return np.linspace(-10, 10, COUNTS[rate]).round(3).tolist()


def main() -> None:
    other = other_commit(__doc__)
    describe_machine()
    print(
        "hypotheses  bits  C (s)  JAX (s)  speed  cores busy  compiling (s)  over the other commit"
    )
    for hypotheses in (2, 3, 4):
        for rate in COUNTS:
            short, whole = (hypotheses, rate, 2, 1), (hypotheses, rate, SENSORS, None)
            compiling = run(*short)[0] - run(*short)[0]
            c_seconds, _ = run_baseline(
                [Setting(hypotheses, snr, rate, SENSORS) for snr in snrs(rate)]
            )
            seconds, busy = run(*whole)
            beside = other and other(run, *short) and f"{other(run, *whole)[0] / seconds:21.2f}x"
            print(
                f"{hypotheses:10} {rate:5} {c_seconds:6.1f} {seconds:8.1f} "
                f"{c_seconds / seconds:5.2f}x {busy / seconds:11.1f} {compiling:14.1f}",
                beside or "",
                flush=True,
            )


if __name__ == "__main__":
    main()
