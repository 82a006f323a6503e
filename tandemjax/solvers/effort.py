"""How much work a network needs, and about how long that takes."""

import math
from typing import NamedTuple

import numpy as np

from tandemjax.model.network import Tandem, layout
from tandemjax.model.sensor import Sensor, once_per_sensor
from tandemjax.solvers.lookups import ordering
from tandemjax.solvers.shapes import Shape

# The default number of starts is what fits in this many seconds an iteration, within these bounds.
_SECONDS_AN_ITERATION = 0.04
_FEWEST_STARTS, _MOST_STARTS = 6, 96
# A likelihood ratio with this much mass can pin a threshold.
_HEAVY_BIN = 0.1
# Settling one bin off costs up to 1% with this few thresholds, and bins this wide in log odds.
_FEW_THRESHOLDS, _WIDE_BIN = 200, 0.15


def default_starts(network: Tandem, shape: Shape) -> int:
    """One start for like binary sensors with fine bins; many where local minima are common."""
    most = _MOST_STARTS
    if shape.by_lookup and shape.alike:
        # Ratios that need a binary search are bunched, and a short chain of them has local minima.
        is_even = shape.form == "buckets" or _thresholds(network) > _FEW_THRESHOLDS
        if is_even and _grain(network.sensors[0]).heaviest < _HEAVY_BIN:
            return 1
        most //= 4 if layout(network).most_bins >= 32 else 1
    return int(np.clip(_SECONDS_AN_ITERATION / _iteration_seconds(network), _FEWEST_STARTS, most))


def _thresholds(network: Tandem) -> int:
    return sum(size * (size - 1) for size in network.messages)


def nudge_size(network: Tandem, shape: Shape) -> float:
    """The width of a bin in log odds, if a lone start could lose by settling one bin off; or 0.

    That takes bins that are wide, and thresholds too few for their rounding to average out.
    """
    if not shape.by_lookup or _thresholds(network) > _FEW_THRESHOLDS:
        return 0
    step = _grain(network.sensors[0]).width
    return step if step > _WIDE_BIN else 0


class _Grain(NamedTuple):
    # The median step between log likelihood ratios, and the largest mass that shares one.
    width: float
    heaviest: float


@once_per_sensor
def _grain(sensor: Sensor) -> _Grain:
    order = ordering(sensor)
    assert order is not None
    steps = np.diff(np.log(order.keys[0].view(np.float64).clip(1e-300, 1e300)))
    apart = steps > 1e-9
    masses = np.add.reduceat(order.pmf, np.flatnonzero(np.append(True, apart)), axis=1)
    widths = np.sort(steps[apart])
    return _Grain(float(widths[len(widths) // 2]) if len(widths) else 0, float(masses.max()))


def _iteration_seconds(network: Tandem) -> float:
    """For one start on one core. Rough, and a function of the network alone."""
    messages, bins = layout(network).widest, layout(network).most_bins
    if network.hypotheses == 2 and network.channels is None:
        return 2e-8 * len(network.sensors) * messages**2
    per_entry = 4e-9 + 3e-10 * messages * network.hypotheses
    return len(network.sensors) * messages * bins * per_entry


def core_seconds(network: Tandem, shape: Shape, iterations: int, starts: int | None) -> float:
    """A rough time for a whole design, good to a factor of a few."""
    if shape.method == "fast":
        count = starts or default_starts(network, shape)
        return 1e-3 + _iteration_seconds(network) * (15 if count == 1 else 20 * count)
    if shape.by_lookup:
        lookups = 1 + math.comb(shape.hypotheses, 2)
        per_pair = lookups * (2.2e-9 if shape.form == "buckets" else 1e-8)
    else:
        per_pair = 3e-10 * shape.bins * shape.hypotheses ** (2 if shape.form == "costs" else 1)
    passes = 3 * min(iterations, 10)
    inputs = sum(layout(network).rows[:-1]) * shape.bins
    return 1e-3 + passes * inputs * (5e-7 + per_pair * shape.messages**2)
