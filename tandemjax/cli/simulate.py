"""`tandemjax simulate`."""

from typing import Annotated

from typer import Option

from tandemjax.checks import InputError
from tandemjax.cli import flags
from tandemjax.io.design_file import load_design
from tandemjax.model.design import Design
from tandemjax.model.running import Simulation
from tandemjax.sweeping.ranges import parse_numbers


def command(
    design: flags.DesignFile,
    trials: Annotated[str, Option(help="Such as 1000000 or 1e6.", metavar="COUNT")] = "1000000",
    seed: Annotated[int, Option(help="Seed of the random readings.")] = 0,
) -> None:
    """Check a design's computed error by Monte Carlo.

    With two hypotheses, its false-alarm and detection probabilities are checked too.
    """
    count = parse_numbers("trials", trials)
    if not isinstance(count, int):
        raise InputError(f"trials must be one whole number, got {trials!r}")
    detector = load_design(design)
    seen = detector.simulate(count, seed)
    print(
        f"Simulated error rate: {seen.error_rate:.6g} ({seen.errors:,} of {seen.trials:,} trials)"
    )
    print("95% interval: {:.6g} to {:.6g}".format(*seen.interval))
    print(f"Computed error probability: {detector.error_probability:.6g}")
    if detector.network.costs is not None:
        print(
            "Simulated risk: {:.6g} (95%: {:.6g} to {:.6g})".format(seen.risk, *seen.risk_interval)
        )
        print(f"Computed risk: {detector.risk:.6g}")
    if detector.network.hypotheses == 2:
        _print_alarms(detector, seen)


def _print_alarms(detector: Design, seen: Simulation) -> None:
    from scipy import stats

    computed = {
        "false-alarm": detector.false_alarm_probability,
        "detection": detector.detection_probability,
    }
    for (name, probability), counts in zip(computed.items(), seen.counts.tolist(), strict=True):
        alarms, trials = counts[1], sum(counts)
        if trials:
            low, high = stats.binomtest(alarms, trials).proportion_ci(0.95)
            print(
                f"Simulated {name} rate: {alarms / trials:.6g} ({alarms:,} of {trials:,} trials; "
                f"95%: {low:.6g} to {high:.6g})"
            )
        print(f"Computed {name} probability: {probability:.6g}")
