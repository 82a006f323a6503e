"""The arrays that hold each sensor's rule in a C header, in the smaller of two forms."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from tandemjax.checks import Integers
from tandemjax.model.design import Design
from tandemjax.model.network import layout
from tandemjax.model.sensor import Sensor

# The forms are compared where room is scarce.
AVR_DOUBLE_BYTES = 4


@dataclass(frozen=True)
class Array:
    """`kind` is thresholds, starts or sends. Equal arrays are stored once."""

    kind: str
    values: tuple[float, ...]


@dataclass(frozen=True)
class Rule:
    """With `starts`, each incoming message has its own stretch of `thresholds`, and one entry of
    `sends` more than that. Without, `sends` is the table and `thresholds` are the sensor's edges.
    """

    thresholds: Array | None
    starts: Array | None
    sends: Array

    @property
    def arrays(self) -> list[Array]:
        return [one for one in (self.thresholds, self.starts, self.sends) if one is not None]


@dataclass(frozen=True)
class Tables:
    rules: list[Rule]
    entry_bytes: int
    start_bytes: int

    @property
    def arrays(self) -> list[Array]:
        return list(dict.fromkeys(array for rule in self.rules for array in rule.arrays))

    def size(self, double_bytes: int) -> int:
        each = {"thresholds": double_bytes, "starts": self.start_bytes, "sends": self.entry_bytes}
        return sum(each[array.kind] * len(array.values) for array in self.arrays)


def tables_of(design: Design) -> Tables:
    sensors = design.network.sensors
    entry_bytes = 1 if layout(design.network).widest <= 256 else 2
    uses, rules = Counter(sensors), []
    for sensor, table in zip(sensors, design.tables, strict=True):
        changes = np.count_nonzero(np.diff(table))
        as_runs = changes * (AVR_DOUBLE_BYTES + entry_bytes) + len(table) * (2 + entry_bytes)
        edges = 0 if sensor.edges is None else len(sensor.edges) / uses[sensor]
        as_table = table.size * entry_bytes + edges * AVR_DOUBLE_BYTES
        rules.append(_runs(sensor, table) if as_runs < as_table else _table(sensor, table))
    longest = max((rule.starts.values[-1] for rule in rules if rule.starts), default=0)
    return Tables(rules, entry_bytes, 2 if longest < 2**16 else 4)


def _table(sensor: Sensor, table: Integers) -> Rule:
    edges = None if sensor.edges is None else _array("thresholds", sensor.edges)
    return Rule(edges, None, Array("sends", tuple(table.ravel().tolist())))


def _runs(sensor: Sensor, table: Integers) -> Rule:
    edges = np.arange(1.0, sensor.bins) if sensor.edges is None else sensor.edges
    changes = np.diff(table) != 0
    sends = table[np.column_stack([np.ones(len(table), bool), changes])]
    starts = np.cumsum([0, *changes.sum(axis=1)])
    return Rule(
        _array("thresholds", edges[np.nonzero(changes)[1]]),
        _array("starts", starts),
        Array("sends", tuple(sends.tolist())),
    )


def _array(kind: str, values: np.ndarray) -> Array | None:
    """C has no empty arrays."""
    return Array(kind, tuple(values.tolist())) if len(values) else None
