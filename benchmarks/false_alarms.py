"""What a limit on false alarms costs beside a plain design, and the time of a ROC curve."""

import statistics

import numpy as np
from harness import describe_machine, timed, warm

import tandemjax as tj

HEADLINE = {"snr_db": np.linspace(-10, 10, 101), "rate": [1, 2, 3, 4], "sensors": 20}


def main() -> None:
    describe_machine()
    for limit in (1e-2, 1e-6):

        def seconds(**more: float) -> float:
            return timed(lambda: tj.sweep(**HEADLINE, **more, progress=False))[0]

        ratios = [seconds(false_alarm=limit) / seconds() for _ in range(6)][1:]
        print(f"The headline sweep at {limit:g}: {statistics.median(ratios):.1f}x the time")
    for rate in (1, 2, 3, 4):
        for snr_db in (-10, -5, 0):
            network = tj.Tandem([tj.gaussian(snr_db)] * 20, rate)
            took = warm(lambda network=network: tj.roc(network))
            print(f"50 limits, 20 sensors, {rate} bits, {snr_db} dB: {took:.2f} s", flush=True)


if __name__ == "__main__":
    main()
