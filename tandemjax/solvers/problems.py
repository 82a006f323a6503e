"""A network as the fast method's two kernels see it, and their results as plain tables."""

from collections.abc import Sequence

import numpy as np

from tandemjax.checks import Floats, Integers
from tandemjax.kernels import dense, thresholds
from tandemjax.kernels.lookup import Lookup
from tandemjax.model import loss
from tandemjax.model.masses import forward_masses
from tandemjax.model.network import Tandem, layout
from tandemjax.solvers import lookups, starts
from tandemjax.solvers.shapes import Shape, padded, padded_channels


def _sizes(network: Tandem, shape: Shape) -> Integers:
    return padded(np.array([*network.messages, network.hypotheses]), shape.capacity)


def _bank(rows: np.ndarray, shape: Shape) -> np.ndarray:
    """One row for all sensors, or one for each place in the padded chain."""
    return rows if shape.alike else rows[np.minimum(np.arange(shape.capacity), len(rows) - 1)]


class ThresholdProblem:
    """Two hypotheses on perfect links."""

    kernels = thresholds

    def __init__(self, network: Tandem, shape: Shape) -> None:
        self.network, self.shape = network, shape
        sensors = network.sensors[:1] if shape.alike else network.sensors
        stakes = loss.stakes(network)
        self._weights = network.priors * (1 if stakes is None else stakes)
        each = [lookups.build(one, shape.bins, shape.form == "buckets") for one in sensors]
        stacked = (_bank(np.concatenate(parts), shape) for parts in zip(*each, strict=True))
        self.arrays = thresholds.BinaryChain(
            lookups=each[0] if shape.alike else Lookup._make(stacked),
            weights=self._weights,
            sizes=_sizes(network, shape),
            length=np.int64(len(network.sensors)),
        )

    def best_guess(self) -> Floats:
        return starts.bridge(self.network, self._weights, self.shape.messages)[None]

    def guesses(self, count: int, rng: np.random.Generator) -> Floats:
        return self.tidy(starts.varied_bridges(self.best_guess()[0], count, rng))

    def tidy(self, guesses: Floats) -> Floats:
        """Put each link's messages in rising order, with its padding last."""
        used = np.arange(self.shape.messages) < np.array(self.network.messages)[:, None]
        return np.sort(np.where(used[:, :, None], guesses, -dense.FLOOR), axis=2)

    def beliefs_of(self, tables: Sequence[Integers]) -> Floats:
        logs = _log_masses(self.network, tables, self._weights, self.shape.messages)
        return self.tidy(np.diff(logs, axis=2)[None])

    @staticmethod
    def tables(network: Tandem, cuts: Integers) -> list[Integers]:
        """Message `n` fills the sorted bins between cuts `n - 1` and `n`."""
        links, size, bins = len(network.messages), cuts.shape[1], layout(network).most_bins
        ends = cuts[:links].astype(np.intp)
        ends[..., -1] = bins
        runs = np.diff(ends, axis=2, prepend=0).ravel()
        entries = np.repeat(np.tile(np.arange(size), links * size), runs).reshape(links, size, bins)
        orders = [order for one in network.sensors[:-1] if (order := lookups.ordering(one))]
        chain = zip(entries, layout(network).rows, orders, strict=False)
        return [table[:rows].take(order.ranks, axis=1) for table, rows, order in chain]


class DenseProblem:
    """Any network."""

    kernels = dense

    def __init__(self, network: Tandem, shape: Shape) -> None:
        self.network, self.shape = network, shape
        sensors = network.sensors[:1] if shape.alike else network.sensors
        channels = None
        if shape.noisy:
            channels = np.tile(np.eye(shape.messages), (shape.capacity, 1, 1))
            channels[: len(network.messages)] = padded_channels(network, shape)
        self.arrays = dense.Chain(
            pmfs=_bank(np.array([padded(one.pmf, shape.bins) for one in sensors]), shape),
            channels=channels,
            priors=network.priors,
            regrets=padded(loss.regrets(network), shape.messages),
            sizes=_sizes(network, shape),
            length=np.int64(len(network.sensors)),
        )

    def guesses(self, count: int, rng: np.random.Generator) -> Floats:
        return starts.varied_posteriors(self.network, self.shape.messages, count, rng)

    def tidy(self, guesses: Floats) -> Floats:
        return guesses

    def beliefs_of(self, tables: Sequence[Integers]) -> Floats:
        logs = _log_masses(self.network, tables, self.network.priors, self.shape.messages)
        return (logs - logs.mean(axis=2, keepdims=True))[None]

    @staticmethod
    def tables(network: Tandem, entries: Integers) -> list[Integers]:
        links = zip(entries, layout(network).rows, network.sensors[:-1], strict=False)
        return [table[:rows, : sensor.bins] for table, rows, sensor in links]


def _log_masses(network: Tandem, tables: Sequence[Integers], weights: Floats, size: int) -> Floats:
    """`[link, message, hypothesis]`."""
    masses = np.array([padded(one, size).T for one in forward_masses(network, tables)[1:]])
    return np.log(np.maximum(masses * weights, 1e-300))
