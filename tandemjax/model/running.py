"""Running a network's tables on readings: given ones, or simulated ones."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tandemjax import limits
from tandemjax.checks import Faults, Floats, InputError, Integers, frozen
from tandemjax.model import loss
from tandemjax.model.columns import in_sensor_order
from tandemjax.model.masses import Tables
from tandemjax.model.network import Tree, layout
from tandemjax.model.sensor import Sensor, bins_of, origin_of
from tandemjax.model.sum_rule import WeightedSum

_TRIALS_AT_ONCE = 2**17


@dataclass(frozen=True, eq=False)
class Simulation:
    """A Monte Carlo estimate of a design's performance.

    Attributes:
        trials: The number of trials.
        errors: How many of them ended in a wrong decision.
        error_rate: Their ratio.
        interval: The exact (Clopper-Pearson) 95% interval of the error probability.
        risk: The mean cost. Without `costs` it is the error rate, or with a limit on false alarms
            the share of the events that were missed.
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


def decide(network: Tree, tables: Tables, readings: ArrayLike) -> Integers:
    faults, sensors = Faults(), [sensor for sensor in network.sensors if sensor]
    readings = in_sensor_order(readings, [sensor.name for sensor in sensors])
    values = faults.array("readings", readings, ["sample", "sensor"])
    faults.raise_if_any()
    assert values is not None
    if values.shape[1] != len(sensors):
        raise InputError(
            f"readings must have {len(sensors)} columns, one for each sensor, got {values.shape[1]}"
        )
    check_messages_carry_over(network)
    columns = enumerate(values.T)

    def read(sensor: Sensor) -> Integers:
        index, column = next(columns)
        if sensor.edges is None:
            bad = np.flatnonzero((column < 0) | (column >= sensor.bins) | (column % 1 != 0))
            if len(bad):
                raise InputError(
                    f"readings[{bad[0]}, {index}] is {column[bad[0]]:g}, but that sensor has no "
                    f"edges, so its reading must be a bin index from 0 to {sensor.bins - 1}"
                )
        return bins_of(sensor, column)

    return _run(network, tables, read, lambda _, sent: sent)


def _run(
    network: Tree,
    tables: Tables,
    read: Callable[[Sensor], Integers],
    transmit: Callable[[Floats, Integers], Integers],
) -> Integers:
    """Each node adds its message to what its parent has heard, so no message is kept."""
    laid, heard = layout(network), dict[int, Any]()
    weights = iter(tables[-1].weights) if isinstance(tables[-1], WeightedSum) else None
    for node, parent in enumerate(network.parents):
        sensor, channel = network.sensors[node], laid.channels[node]
        message = tables[node][heard.pop(node, 0), read(sensor) if sensor else 0]
        message = message if channel is None else transmit(channel, message)
        if weights and parent == len(network.parents):
            heard[parent] = heard.get(parent, 0) + next(weights)[message]
        else:
            heard[parent] = heard.get(parent, 0) * laid.delivered[node] + message
    incoming = heard.get(len(network.parents), 0)
    bins = read(network.sensors[-1]) if network.sensors[-1] else 0
    if weights:
        return (incoming >= tables[-1].thresholds[bins]).astype(np.int64)
    return tables[-1][incoming, bins]


def check_messages_carry_over(network: Tree) -> None:
    sizes = zip(network.messages, layout(network).delivered, strict=True)
    for link, (sent, received) in enumerate(sizes):
        if received < sent:
            raise InputError(
                f"the channel of link {link} turns {sent} messages into {received}, so the network "
                "cannot be run as if each message arrived as sent; simulate it instead"
            )


def simulate(network: Tree, tables: Tables, trials: int, seed: int) -> Simulation:
    faults = Faults()
    faults.whole("trials", trials, 1, limits.TRIALS)
    faults.whole("seed", seed, 0, limits.SEED)
    faults.raise_if_any()
    trials, rng = int(trials), np.random.default_rng(int(seed))
    hypotheses, states = network.hypotheses, layout(network).states
    # The extra column counts trials with a reading in a dropped tail.
    counts = np.zeros((hypotheses, hypotheses + 1), dtype=np.int64)
    for done in range(0, trials, _TRIALS_AT_ONCE):
        drawn = rng.multinomial(min(_TRIALS_AT_ONCE, trials - done), network.priors)
        for state in np.flatnonzero(drawn).tolist():
            decisions = _trials(network, tables, state, int(drawn[state]), rng)
            counts[states[state]] += np.bincount(decisions, minlength=hypotheses + 1)
    return _summary(counts, network)


def _trials(
    network: Tree, tables: Tables, state: int, count: int, rng: np.random.Generator
) -> Integers:
    dropped = np.zeros(count, dtype=bool)

    def read(sensor: Sensor) -> Integers:
        bins, outside = _read(sensor, state, count, rng)
        dropped[outside] = True
        return bins

    decisions = _run(network, tables, read, lambda channel, sent: _transmit(channel, sent, rng))
    return np.where(dropped, network.hypotheses, decisions)


def _read(
    sensor: Sensor, state: int, count: int, rng: np.random.Generator
) -> tuple[Integers, np.ndarray | bool]:
    """Random bins, and which of the readings fell in a dropped tail."""
    laws, bounds = origin_of(sensor).laws, origin_of(sensor).bounds
    readings = None if laws is None else laws[state].sample(count, rng)
    if readings is None:
        return rng.choice(sensor.bins, count, p=sensor.pmf[state]), False
    outside = bounds is not None and (readings < bounds[0]) | (readings > bounds[1])
    return bins_of(sensor, readings), outside


def _transmit(channel: Floats, sent: Integers, rng: np.random.Generator) -> Integers:
    received = np.empty_like(sent)
    for message, row in enumerate(channel):
        where = np.flatnonzero(sent == message)
        received[where] = rng.choice(len(row), len(where), p=row)
    return received


def _summary(counts: Integers, network: Tree) -> Simulation:
    from scipy import stats

    trials = int(counts.sum())
    errors = trials - int(np.trace(counts))
    low, high = stats.binomtest(errors, trials).proportion_ci(0.95)
    costs = loss.cost_matrix(network)
    costs, counted = np.column_stack([costs, costs.max(axis=1)]), counts
    if network.false_alarm is not None:
        costs, counted = costs[1], counts[1]
    size = max(int(counted.sum()), 1)
    risk = float((counted * costs).sum() / size)
    margin = float(stats.norm.isf(0.025) * np.sqrt((counted * (costs - risk) ** 2).sum()) / size)
    return Simulation(
        trials=trials,
        errors=errors,
        error_rate=errors / trials,
        interval=(float(low), float(high)),
        risk=risk,
        risk_interval=(max(risk - margin, 0.0), risk + margin),
        counts=frozen(counts[:, :-1]),
    )
