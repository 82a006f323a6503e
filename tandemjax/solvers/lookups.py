"""Builds the arrays of `kernels.lookup` from a sensor's PMF."""

import itertools
from dataclasses import dataclass

import numpy as np

from tandemjax.checks import Floats, Integers
from tandemjax.kernels.lookup import Lookup
from tandemjax.model.sensor import Sensor, once_per_sensor

# Enough that evenly spaced log ratios, as Gaussian bins have, never share a bucket.
BUCKETS_PER_BIN = 8
# Past this many hypotheses, a look-up for every pair costs more than summing over the bins.
_MOST_HYPOTHESES = 6


@dataclass(frozen=True, eq=False)
class Ordering:
    """A sensor's bins, in an order in which every likelihood ratio rises."""

    # The position of each bin in that order.
    ranks: Integers
    pmf: Floats
    # [pair of hypotheses, bin]: the bit patterns of the ratios.
    keys: np.ndarray
    # [pair, 3], or None if some bucket would hold two bins.
    frames: np.ndarray | None


def power_of_two(size: int) -> int:
    """The least power of two that is at least `size`."""
    return 1 << (size - 1).bit_length()


@once_per_sensor
def ordering(sensor: Sensor) -> Ordering | None:
    """Two hypotheses always have such an order. More have it if their bins are given in it."""
    pmf = sensor.pmf
    hypotheses, bins = pmf.shape
    if hypotheses > 2 and (hypotheses > _MOST_HYPOTHESES or pmf.min() < 1e-300):
        return None
    first, second = np.array(list(itertools.combinations(range(hypotheses), 2))).T
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ratios = np.abs(pmf[second] / pmf[first])
    ratios[np.isnan(ratios)] = 1  # A bin that never occurs can stand anywhere.
    order = np.argsort(ratios[0], kind="stable") if hypotheses == 2 else np.arange(bins)
    ratios = ratios[:, order]
    rising = np.maximum.accumulate(ratios, axis=1)
    if (ratios < rising * (1 - 1e-13)).any():
        return None
    keys = np.ascontiguousarray(rising).view(np.uint64)
    frames = [_frame(row, BUCKETS_PER_BIN * power_of_two(bins)) for row in keys]
    stacked = None if None in frames else np.array(frames, dtype=np.uint64)
    return Ordering(np.argsort(order), pmf[:, order], keys, stacked)


def _frame(keys: np.ndarray, buckets: int) -> tuple[int, int, int] | None:
    low, high = int(keys[0]) - 1, int(keys[-1])
    shift = ((high - low) // buckets).bit_length()
    if low < 0 or (len(keys) + 1) << shift >= 2**64:
        return None
    occupied = (keys - np.uint64(low)) >> np.uint64(shift)
    return (low, high, shift) if (occupied[1:] > occupied[:-1]).all() else None


@once_per_sensor
def build(sensor: Sensor, bins: int, by_bucket: bool) -> Lookup:
    """The look-ups of a sensor that has an ordering, padded to `bins`: a row for each pair."""
    order = ordering(sensor)
    assert order is not None
    frames = order.frames if by_bucket and order.frames is not None else [None] * len(order.keys)
    pairs = zip(order.keys, frames, itertools.combinations(order.pmf, 2), strict=True)
    parts = [_build_one(keys, frame, *rows, bins) for keys, frame, rows in pairs]
    return Lookup._make(map(np.array, zip(*parts, strict=True)))


def _build_one(
    keys: np.ndarray, frame: np.ndarray | None, first: Floats, second: Floats, bins: int
) -> tuple[np.ndarray, ...]:
    above, below = np.zeros((2, bins + 1))
    above[: len(keys)] = np.cumsum(first[::-1])[::-1]
    below[1 : len(keys) + 1] = np.cumsum(second)
    if frame is None:
        entries = np.full(bins, 2**64 - 1, dtype=np.uint64)
        entries[: len(keys)] = keys
        return entries, np.zeros(0, dtype=np.uint64), above, below
    low, _, shift = frame
    buckets = np.arange(BUCKETS_PER_BIN * bins, dtype=np.uint64)
    occupied = ((keys - low) >> shift).astype(np.intp)
    patterns = (buckets + np.uint64(1)) << shift  # An empty bucket's bin lies just past its end.
    patterns[occupied] = keys - low
    counts = np.bincount(occupied, minlength=len(buckets))
    before = (np.cumsum(counts) - counts).astype(np.uint64)
    return ((before + np.uint64(1)) << shift) - patterns, frame, above, below
