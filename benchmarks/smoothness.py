"""Whether one more sensor, or one more bit, ever raises the default method's error."""

import argparse

import numpy as np
from harness import describe_machine, shortfall, timed

import tandemjax as tj

CURVES = {
    "Gaussian, -5 dB": {"snr_db": -5},
    "Gaussian, 5 dB": {"snr_db": 5},
    "Student t, 0 dB": {"snr_db": 0, "noise": "student-t"},
    "3 hypotheses, 3 dB": {"snr_db": 3, "hypotheses": 3},
}
SAMPLE = [*range(2, 41), *range(70, 76), *range(145, 151)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true", help="every length from 2 to 150")
    lengths = range(2, 151) if parser.parse_args().all else SAMPLE
    describe_machine()
    print("The largest shortfall against one sensor fewer, and against one bit fewer:")
    for name, model in CURVES.items():
        axes = {"sensors": lengths, "rate": [1, 2, 3], **model}
        seconds, grid = timed(lambda axes=axes: tj.sweep(**axes, progress=False))
        errors = grid.error_probability.values
        sensor = shortfall(errors[1:], errors[:-1])[np.diff(lengths) == 1]
        bit = shortfall(errors[:, 1:], errors[:, :-1])
        print(
            f"  {name:19} {sensor.max():5.2f}% ({np.sum(sensor > 0.25)} of {sensor.size} "
            f"over 0.25%), {bit.max():5.2f}%; {seconds:.0f} s",
            flush=True,
        )


if __name__ == "__main__":
    main()
