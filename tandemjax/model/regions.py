"""A design's tables as intervals of the reading."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from tandemjax.checks import Floats, Integers
from tandemjax.model.sensor import Sensor

if TYPE_CHECKING:
    import pandas as pd


def regions(sensors: Sequence[Sensor], tables: Sequence[Integers]) -> "pd.DataFrame":
    import pandas as pd  # Slow to import, and designing never needs it.

    runs = []
    for index, (sensor, table) in enumerate(zip(sensors, tables, strict=True)):
        incoming, first = np.nonzero(np.diff(table, prepend=-1))
        last = np.nonzero(np.diff(table, append=-1))[1]
        limits = _limits(sensor)
        position = np.full(len(first), index)
        runs.append((position, incoming, limits[first], limits[last + 1], table[incoming, first]))
    columns = map(np.concatenate, zip(*runs, strict=True))
    names = ("sensor", "incoming", "lower", "upper", "sends")
    return pd.DataFrame(dict(zip(names, columns, strict=True)))


def _limits(sensor: Sensor) -> Floats:
    """Where each bin starts, and where the last one ends."""
    if sensor.edges is None:
        return np.arange(sensor.bins + 1.0)
    return np.concatenate([[-np.inf], sensor.edges, [np.inf]])
