"""The padded shape in which a network is solved, and what one lane of that shape costs.

Networks of one shape share a compiled kernel and a batch. The shape depends on the network, the
method and the kind of device alone, so a result never depends on what is solved beside it.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tandemjax.checks import Floats
from tandemjax.model import loss
from tandemjax.model.network import Tandem, layout
from tandemjax.solvers.lookups import BUCKETS_PER_BIN, ordering, power_of_two

# How a kernel deals with the bins: a look-up by bucket or by binary search, a sum over all of
# them, or that sum with a full cost matrix.
Form = Literal["buckets", "search", "bins", "costs"]

# Up to this many messages, much of a step's time is the overhead of starting it. Padding smaller
# links up to it then costs less than compiling and launching them apart, so their rates share.
_SHARED_MESSAGES = {"cpu": 4, "thresholds": 8, "gpu": 16}
_FEWEST_BINS = 16
_FEWEST_SENSORS = 32


@dataclass(frozen=True)
class Shape:
    method: str
    form: Form
    gpu: bool
    hypotheses: int
    messages: int
    bins: int
    # The longest chain that fits, and whether one PMF stands for all of its sensors.
    capacity: int
    alike: bool
    noisy: bool

    @property
    def by_lookup(self) -> bool:
        return self.form in ("buckets", "search")

    @property
    def lookup_bytes(self) -> int:
        entries = BUCKETS_PER_BIN if self.form == "buckets" else 1
        return 8 * (entries + 2) * self.bins * math.comb(self.hypotheses, 2) * self.by_lookup


def shape_of(network: Tandem, method: str, gpu: bool) -> Shape:
    fast, noisy = method == "fast", network.channels is not None
    # The paper's method looks up the fusion centre alone; the fast one looks up every sensor.
    form: Form = "costs" if loss.stakes(network) is None else "bins"
    if form == "bins" and not (fast and (noisy or network.hypotheses > 2)):
        orderings = [
            ordering(one) for one in (layout(network).distinct if fast else network.sensors[-1:])
        ]
        if all(one is not None for one in orderings):
            form = (
                "buckets" if all(one and one.frames is not None for one in orderings) else "search"
            )
    if fast and form == "bins":
        form = "costs"
    shared = _SHARED_MESSAGES["gpu" if gpu else "thresholds" if fast and form != "costs" else "cpu"]
    # The dense kernel treats the fusion centre as a sensor that sends one of the hypotheses.
    messages = max(layout(network).widest, shared, network.hypotheses if fast else 0)
    return Shape(
        method=method,
        form=form,
        gpu=gpu,
        hypotheses=network.hypotheses,
        messages=power_of_two(messages),
        bins=power_of_two(max(layout(network).most_bins, _FEWEST_BINS)),
        capacity=_capacity(len(network.sensors), messages),
        alike=fast and layout(network).alike,
        noisy=noisy,
    )


def _capacity(sensors: int, messages: int) -> int:
    """Lengths fall into a few classes, so that a new length seldom means a new compilation."""
    capacity = _FEWEST_SENSORS if messages <= 64 else 4
    while capacity < sensors:
        capacity *= 4 if messages <= 16 and capacity < 128 else 2
    return capacity


def padded(array: np.ndarray, *sizes: int) -> np.ndarray:
    """`array` with its last axes grown to `sizes` by zeros."""
    grown = np.zeros((*array.shape[: array.ndim - len(sizes)], *sizes), array.dtype)
    grown[tuple(map(slice, array.shape))] = array
    return grown


def padded_channels(network: Tandem, shape: Shape) -> list[Floats | None]:
    """Each link's matrix; or None throughout, if every link is perfect."""
    if not shape.noisy:
        return [None] * len(network.messages)
    size = shape.messages
    return [
        np.eye(size) if one is None else padded(one, size, size) for one in layout(network).channels
    ]
