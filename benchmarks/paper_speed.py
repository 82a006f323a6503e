"""The paper's method in JAX beside the same method in C, both on all the cores."""

import time

import numpy as np
from harness import Setting, describe_machine, run_baseline, timed

import tandemjax as tj

SENSORS = 20
# Settings for each rate, spread over -10 to 10 dB.
COUNTS = {3: 64, 4: 24}


def main() -> None:
    describe_machine()
    print("hypotheses  bits  settings  C (s)  JAX (s)  speed  cores busy  compiling (s)")
    for hypotheses in (2, 3, 4):
        for rate, count in COUNTS.items():
            snrs = np.linspace(-10, 10, count).round(3).tolist()
            options = {"rate": rate, "hypotheses": hypotheses, "method": "paper", "progress": False}

            def short(snrs: list[float] = snrs, options: dict = options) -> None:
                tj.sweep(snr_db=snrs, sensors=2, iterations=1, **options)

            compiling = timed(short)[0] - timed(short)[0]
            c_seconds, _ = run_baseline([Setting(hypotheses, snr, rate, SENSORS) for snr in snrs])
            start, busy = time.perf_counter(), time.process_time()
            tj.sweep(snr_db=snrs, sensors=SENSORS, **options)
            seconds, busy = time.perf_counter() - start, time.process_time() - busy
            print(
                f"{hypotheses:10} {rate:5} {count:9} {c_seconds:6.1f} {seconds:8.1f} "
                f"{c_seconds / seconds:5.2f}x {busy / seconds:11.1f} {compiling:14.1f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
