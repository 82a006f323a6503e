"""The paper's Algorithm 1: the host loop over iterations and sensors."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tandemjax.checks import Floats, Integers
from tandemjax.kernels import chain, fusion
from tandemjax.kernels.paper import Pass, improve_table
from tandemjax.model import loss
from tandemjax.model.design import Design, StopReason
from tandemjax.model.evaluation import complete
from tandemjax.model.network import Tandem, layout
from tandemjax.solvers import lookups
from tandemjax.solvers.launching import Kernel
from tandemjax.solvers.lockstep import Request, Task
from tandemjax.solvers.options import Options
from tandemjax.solvers.shapes import Shape, padded, padded_channels

_FUSION_RISK = {
    "buckets": fusion.error_by_lookup,
    "search": fusion.error_by_lookup,
    "bins": fusion.error_by_bins,
    "costs": fusion.risk_with_costs,
}


def solve(
    network: Tandem, start: Sequence[Integers] | None, options: Options, shape: Shape, width: int
) -> Task[Design]:
    statics = {"fusion_risk": _FUSION_RISK[shape.form], "margin": loss.TIE_MARGIN, "gpu": shape.gpu}
    algorithm_2 = Kernel(improve_table, tuple(statics.items()), shape.gpu, width)
    backward = Kernel(chain.reach, (), shape.gpu, width if shape.gpu else 1)

    start = published_start(network, options.seed) if start is None else start
    size = shape.messages
    tables = [padded(table.astype(np.int32), size, shape.bins) for table in start]
    pmfs = {sensor: padded(sensor.pmf, shape.bins) for sensor in layout(network).distinct}
    channels = padded_channels(network, shape)
    transitions = _transitions(network, start, channels, shape)
    weights, centre = _fusion_centre(network, shape)

    result = complete(network, start, "iterations")
    history = [result.risk]
    reason: StopReason = "iterations"
    while len(history) <= options.iterations and reason == "iterations":
        reach = yield Request(backward, (), (transitions,))
        masses, gained = padded(weights[:, None], size), False
        for link, sensor in enumerate(network.sensors[:-1]):
            sizes = np.array([layout(network).rows[link], network.messages[link]])
            around = (masses, pmfs[sensor], reach[link], channels[link], sizes, centre)
            while True:
                done: Pass = yield Request(algorithm_2, (), (tables[link], *around))
                tables[link], gained = done.table.copy(), gained or bool(done.gain > 0)
                if not done.gain > (options.eta or 0):
                    break
            transitions[link], masses = done.transition, done.masses
        reason = "iterations" if gained else "converged"
        trimmed = [new[: len(old), : old.shape[1]] for new, old in zip(tables, start, strict=True)]
        result = complete(network, trimmed, reason)
        history.append(result.risk)
    # An iteration that changes nothing is what every later one would be.
    history += history[-1:] * (options.iterations + 1 - len(history))
    return complete(network, result.tables[:-1], reason, history)


def published_start(network: Tandem, seed: int) -> list[Integers]:
    """A random first table. Every other sensor passes its message on, as far as it fits."""
    tables: list[Integers] = []
    for sensor, rows, size in zip(
        network.sensors, layout(network).rows, network.messages, strict=False
    ):
        if tables:
            passed = np.arange(rows) * min(size, rows) // rows
            tables.append(np.repeat(passed[:, None], sensor.bins, axis=1))
        else:
            tables.append(np.random.default_rng(seed).integers(size, size=(1, sensor.bins)))
    return tables


def _transitions(
    network: Tandem, tables: Sequence[Integers], channels: Sequence[Floats | None], shape: Shape
) -> Floats:
    """`[sensor, hypothesis, incoming, outgoing]`, with identities past the last link."""
    size = shape.messages
    steps = np.tile(np.eye(size), (shape.capacity, shape.hypotheses, 1, 1))
    for link, (table, channel) in enumerate(zip(tables, channels, strict=True)):
        cells = (np.arange(len(table))[:, None] * size + table).ravel()
        for step, row in zip(steps[link], network.sensors[link].pmf, strict=True):
            step[:] = np.bincount(cells, np.tile(row, len(table)), size * size).reshape(size, size)
        if channel is not None:
            steps[link] = steps[link] @ channel
    return steps


def _fusion_centre(network: Tandem, shape: Shape) -> tuple[Floats, tuple[Any, ...]]:
    """The weight of each hypothesis, and the arguments of this shape's fusion risk."""
    sensor, stakes = network.sensors[-1], loss.stakes(network)
    if stakes is None:
        return network.priors, (padded(sensor.pmf, shape.bins), loss.regrets(network))
    if shape.by_lookup:
        centre: Any = lookups.build(sensor, shape.bins, shape.form == "buckets")
    else:
        centre = padded(sensor.pmf, shape.bins)
    return network.priors * stakes, (centre,)
