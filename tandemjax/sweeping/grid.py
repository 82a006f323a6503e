"""Every combination of a sweep's axes."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tandemjax import limits
from tandemjax.checks import Faults, InputError, is_sequence, show

Value = bool | int | float | str
Point = dict[str, Value]
# A list is a dimension, and a single value is a scalar coordinate.
Axes = dict[str, Value | list[Value]]

RESULT_NAMES = ("error_probability", "risk", "converged", "stop_reason", "centralized")


@dataclass(frozen=True)
class Grid:
    axes: Axes

    @cached_property
    def dims(self) -> dict[str, list[Value]]:
        return {name: axis for name, axis in self.axes.items() if isinstance(axis, list)}

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.dims.values()))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def points(self) -> Iterator[Point]:
        """In the order of a flattened array: the last dimension changes fastest."""
        for values in itertools.product(*map(values_of, self.axes.values())):
            yield dict(zip(self.axes, values, strict=True))

    @cached_property
    def _positions(self) -> dict[str, dict[Value, int]]:
        return {
            name: {value: index for index, value in enumerate(values_of(axis))}
            for name, axis in self.axes.items()
        }

    def index(self, point: Mapping[str, Any]) -> int | None:
        """Where a point stands among `points`, or None if it is not one of them."""
        if point.keys() != self.axes.keys():
            return None
        flat = 0
        for name, positions in self._positions.items():
            if point[name] not in positions:
                return None
            flat = flat * len(positions) + positions[point[name]]
        return flat


def values_of(axis: Value | list[Value]) -> list[Value]:
    return axis if isinstance(axis, list) else [axis]


def checked_axis(name: str, given: Any) -> Value | list[Value]:
    """An axis as plain Python values."""
    if not name.isidentifier() or name in RESULT_NAMES:
        raise InputError(f"an axis needs a plain name that no result has, got {name!r}")
    if not is_sequence(given):
        return _checked_value(name, given)
    if hasattr(given, "__array__") and given.ndim == 1:
        given = np.asarray(given)
    try:
        too_long = len(given) > limits.SETTINGS if hasattr(given, "__len__") else False
    except OverflowError:
        too_long = True
    values = [] if too_long else list(itertools.islice(given, limits.SETTINGS + 1))
    if too_long or len(values) > limits.SETTINGS:
        raise InputError(f"{name} has more values than the limit of {limits.SETTINGS:,} settings")
    if not values:
        raise InputError(f"{name} is empty: an axis needs at least one value")
    values = [_checked_value(name, value) for value in values]
    if len({(isinstance(value, str), isinstance(value, bool)) for value in values}) > 1:
        raise InputError(f"{name} must hold values of one kind, got {show(values)}")
    if repeated := [value for value, count in Counter(values).items() if count > 1]:
        raise InputError(f"{name} has the value {show(repeated[0])} more than once")
    return sorted(values) if isinstance(given, set | frozenset) else values


def _checked_value(name: str, value: Any) -> Value:
    plain = value.item() if getattr(value, "ndim", None) == 0 else value
    if isinstance(plain, str) or (isinstance(plain, int) and abs(plain) < 2**63):
        return plain
    if isinstance(plain, float) and not math.isnan(plain):
        return plain
    raise InputError(
        f"{name} must hold numbers or text, got {show(value)}; to sweep other things, sweep "
        "their names and look them up in the build function"
    )


def checked_grid(faults: Faults, axes: Axes) -> Grid:
    grid = Grid(axes)
    if grid.size > limits.SETTINGS:
        sizes = " x ".join(f"{len(axis):,} {name}" for name, axis in grid.dims.items())
        faults.add(f"{sizes} make {grid.size:,} settings; the limit is {limits.SETTINGS:,}")
    return grid
