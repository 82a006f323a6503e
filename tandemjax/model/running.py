"""Running a chain's tables on readings: given ones, or simulated ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tandemjax import limits
from tandemjax.checks import Faults, Floats, InputError, Integers, frozen
from tandemjax.model import loss
from tandemjax.model.columns import in_sensor_order
from tandemjax.model.network import Tandem, layout
from tandemjax.model.sensor import Sensor, bins_of, origin_of

_TRIALS_AT_ONCE = 2**17


@dataclass(frozen=True, eq=False)
class Simulation:
    """A Monte Carlo estimate of a design's performance.

    Attributes:
        trials: The number of trials.
        errors: How many of them ended in a wrong decision.
        error_rate: Their ratio.
        interval: The exact (Clopper-Pearson) 95% interval of the error probability.
        risk: The mean cost. Without `costs` it is the error rate.
        risk_interval: Its 95% interval, by the normal approximation.
        counts: The trials by `[hypothesis, decision]`.
    """

    trials: int
    errors: int
    error_rate: float
    interval: tuple[float, float]
    risk: float
    risk_interval: tuple[float, float]
    counts: Integers


def decide(network: Tandem, tables: Sequence[Integers], readings: ArrayLike) -> Integers:
    faults = Faults()
    readings = in_sensor_order(readings, [sensor.name for sensor in network.sensors])
    values = faults.array("readings", readings, ["sample", "sensor"])
    faults.raise_if_any()
    assert values is not None
    if values.shape[1] != len(tables):
        raise InputError(
            f"readings must have {len(tables)} columns, one for each sensor, got {values.shape[1]}"
        )
    check_messages_carry_over(network)
    message: Integers = np.zeros(len(values), dtype=np.int64)
    for index, (sensor, table) in enumerate(zip(network.sensors, tables, strict=True)):
        column = values[:, index]
        if sensor.edges is None:
            bad = np.flatnonzero((column < 0) | (column >= sensor.bins) | (column % 1 != 0))
            if len(bad):
                raise InputError(
                    f"readings[{bad[0]}, {index}] is {column[bad[0]]:g}, but that sensor has no "
                    f"edges, so its reading must be a bin index from 0 to {sensor.bins - 1}"
                )
        message = table[message, bins_of(sensor, column)]
    return message


def check_messages_carry_over(network: Tandem) -> None:
    for link, (sent, received) in enumerate(
        zip(network.messages, layout(network).rows[1:], strict=True)
    ):
        if received < sent:
            raise InputError(
                f"the channel of link {link} turns {sent} messages into {received}, so the chain "
                "cannot be run as if each message arrived as sent; simulate it instead"
            )


def simulate(network: Tandem, tables: Sequence[Integers], trials: int, seed: int) -> Simulation:
    faults = Faults()
    faults.whole("trials", trials, 1, limits.TRIALS)
    faults.whole("seed", seed, 0, limits.SEED)
    faults.raise_if_any()
    trials, rng = int(trials), np.random.default_rng(int(seed))
    hypotheses = network.hypotheses
    # The extra column counts trials with a reading in a dropped tail.
    counts = np.zeros((hypotheses, hypotheses + 1), dtype=np.int64)
    for done in range(0, trials, _TRIALS_AT_ONCE):
        drawn = rng.multinomial(min(_TRIALS_AT_ONCE, trials - done), network.priors)
        for hypothesis in np.flatnonzero(drawn):
            decisions = _run(network, tables, int(hypothesis), int(drawn[hypothesis]), rng)
            counts[hypothesis] += np.bincount(decisions, minlength=hypotheses + 1)
    return _summary(counts, loss.cost_matrix(network))


def _run(
    network: Tandem,
    tables: Sequence[Integers],
    hypothesis: int,
    count: int,
    rng: np.random.Generator,
) -> Integers:
    message: Integers = np.zeros(count, dtype=np.int64)
    dropped = np.zeros(count, dtype=bool)
    channels = (*layout(network).channels, None)
    for sensor, table, channel in zip(network.sensors, tables, channels, strict=True):
        bins, outside = _read(sensor, hypothesis, count, rng)
        dropped |= outside
        message = table[message, bins]
        if channel is not None:
            message = _transmit(channel, message, rng)
    return np.where(dropped, network.hypotheses, message)


def _read(
    sensor: Sensor, hypothesis: int, count: int, rng: np.random.Generator
) -> tuple[Integers, np.ndarray | bool]:
    """Random bins, and which of the readings fell in a dropped tail."""
    laws, bounds = origin_of(sensor).laws, origin_of(sensor).bounds
    readings = None if laws is None else laws[hypothesis].sample(count, rng)
    if readings is None:
        return rng.choice(sensor.bins, count, p=sensor.pmf[hypothesis]), False
    outside = bounds is not None and (readings < bounds[0]) | (readings > bounds[1])
    return bins_of(sensor, readings), outside


def _transmit(channel: Floats, sent: Integers, rng: np.random.Generator) -> Integers:
    received = np.empty_like(sent)
    for message, row in enumerate(channel):
        where = np.flatnonzero(sent == message)
        received[where] = rng.choice(len(row), len(where), p=row)
    return received


def _summary(counts: Integers, costs: Floats) -> Simulation:
    from scipy import stats

    trials = int(counts.sum())
    errors = trials - int(np.trace(counts))
    low, high = stats.binomtest(errors, trials).proportion_ci(0.95)
    costs = np.column_stack([costs, costs.max(axis=1)])
    risk = float((counts * costs).sum() / trials)
    margin = float(stats.norm.isf(0.025) * np.sqrt((counts * (costs - risk) ** 2).sum()) / trials)
    return Simulation(
        trials=trials,
        errors=errors,
        error_rate=errors / trials,
        interval=(float(low), float(high)),
        risk=risk,
        risk_interval=(max(risk - margin, 0.0), risk + margin),
        counts=frozen(counts[:, :-1]),
    )
