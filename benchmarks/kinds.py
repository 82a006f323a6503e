"""The default method on every kind of network: 44 settings of each, in a warm process."""

import itertools
from typing import Any

import numpy as np
from harness import Setting, describe_machine, other_commit, run_baseline, shortfall, timed

import tandemjax as tj

AXES: dict[str, Any] = {"snr_db": range(-10, 11, 2), "rate": range(1, 5)}
SENSORS = 20
KINDS: dict[str, dict[str, Any] | None] = {
    "2 hypotheses": {"hypotheses": 2},
    "3 hypotheses": {"hypotheses": 3},
    "4 hypotheses": {"hypotheses": 4},
    "unlike sensors": None,
    "Laplace noise": {"noise": "laplace"},
    "Student t noise": {"noise": "student-t"},
    "1% of bits flipped": {"flip": 0.01},
}


def unlike(snr_db: float, rate: int) -> tj.Tandem:
    return tj.Tandem([tj.gaussian(snr_db + step) for step in np.linspace(-3, 3, SENSORS)], rate)


def run(kind: str, iterations: int | None = None) -> tuple[float, np.ndarray]:
    """The seconds of the sweep, making its sensors included, and its errors."""
    model = {"build": unlike} if KINDS[kind] is None else {"sensors": SENSORS, **KINDS[kind]}
    seconds, grid = timed(lambda: tj.sweep(**AXES, **model, iterations=iterations, progress=False))
    return seconds, grid.error_probability.values.ravel()


def main() -> None:
    other = other_commit(__doc__)
    describe_machine()
    ratios, gaps = [], []
    for kind, model in KINDS.items():
        run(kind, 1)  # Compiles.
        seconds, errors = run(kind)
        line = f"{kind:19} {seconds:5.2f} s, {1000 * seconds / len(errors):5.1f} ms a setting"
        if model and "hypotheses" in model:
            points = itertools.product(*AXES.values())
            c_seconds, c_errors = run_baseline(
                [Setting(model["hypotheses"], *one, SENSORS) for one in points]
            )
            line += f"; {c_seconds / seconds:5.1f}x C, "
            line += f"error over its at most {max(errors / c_errors):.4f}"
        if other and kind != "2 hypotheses":
            other(run, kind, 1)
            before, theirs = other(run, kind)
            ratios.append(before / seconds)
            gaps += list(shortfall(errors, theirs))
            line += f"; {ratios[-1]:.1f}x the other commit, "
            line += f"shortfall {min(gaps[-44:]):.2f} to {max(gaps[-44:]):.2f}%"
        print(line, flush=True)
    if other:
        print(
            f"Over the other commit: {np.exp(np.mean(np.log(ratios))):.1f}x in geometric mean, at "
            f"least {min(ratios):.1f}x; shortfall over 0.25% at "
            f"{np.mean(np.greater(gaps, 0.25)):.1%} of the settings"
        )


if __name__ == "__main__":
    main()
