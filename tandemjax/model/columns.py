"""Pandas objects carry names and indexes, which taking them by position would ignore."""

import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from tandemjax.checks import Faults, InputError, show


def in_sensor_order(readings: Any, names: Sequence[str | None]) -> Any:
    """A DataFrame's column for each sensor's name. Anything else is returned as it is.

    Where the sensors do not each have a name of their own, those left without a column take the
    remaining ones from left to right.
    """
    columns = list(getattr(readings, "columns", ()))
    if not any(names) or not any(isinstance(column, str) for column in columns):
        return readings
    faults = Faults()
    taken: dict[int, int] = {}
    all_named = len(set(filter(None, names))) == len(names)
    for name in dict.fromkeys(filter(None, names)):
        sensors = [index for index, own in enumerate(names) if own == name]
        found = [index for index, column in enumerate(columns) if column == name] or [
            index
            for index, column in enumerate(columns)
            if column not in names and _key(column) == _key(name)
        ]
        if len(found) == len(sensors):
            taken.update(zip(sensors, found, strict=True))
        elif all_named or len(found) > len(sensors):
            faults.add(
                f"readings must have one column named {name!r}, got {len(found)} among "
                f"{show(columns)}; to take columns by position, pass readings.to_numpy()"
            )
    faults.raise_if_any()
    if not all_named and len(columns) != len(names):
        return readings  # The check of its shape refuses it.
    rest = (index for index in range(len(columns)) if index not in taken.values())
    order = [taken[sensor] if sensor in taken else next(rest) for sensor in range(len(names))]
    return getattr(readings, "iloc", readings)[:, order]


def _key(name: Any) -> str:
    return unicodedata.normalize("NFC", str(name)).strip().casefold()


def check_aligned(values: Any, labels: Any) -> None:
    """Refuse two Series of one length whose indexes pair the rows otherwise than their order."""
    if not (hasattr(values, "iloc") and hasattr(labels, "iloc")):
        return
    first, second = values.index, labels.index
    if first.equals(second):
        return
    # A default index says nothing of the rows, unless the other is a reordering of it.
    default = any(np.array_equal(index, np.arange(len(index))) for index in (first, second))
    if not default or set(first) == set(second):
        raise InputError(
            f"values and labels must have the same index, got {show(first.tolist())} and "
            f"{show(second.tolist())}; align them, or pass .to_numpy() to pair them by position"
        )


def in_label_order(values: Any, labels: Sequence[Any] | None) -> Any:
    """A Series or a DataFrame by hypothesis, along each axis that is indexed by the hypotheses.

    `value_counts` puts the commonest class first. Without labels, hypotheses are numbered from 0.
    """
    for axis, index in enumerate(values.axes if hasattr(values, "iloc") else ()):
        wanted = list(labels or range(len(index)))
        if len(index) == len(wanted) and set(index) == set(wanted):
            values = values.take([list(index).index(one) for one in wanted], axis=axis)
    return values
