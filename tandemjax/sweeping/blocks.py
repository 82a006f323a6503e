"""The networks at many points of a grid, as stacks."""

import time
from typing import Any

import numpy as np

from tandemjax.checks import Integers
from tandemjax.model import signals
from tandemjax.model.links import bit_flip_channel
from tandemjax.model.network import Tree, layout
from tandemjax.model.stack import (
    PERFECT,
    Bank,
    Stack,
    channel_bank,
    plain_chains,
    size_class,
    stacks_of,
)
from tandemjax.sweeping.grid import Points, each_point
from tandemjax.sweeping.models import BUILT_IN, DEFAULTS, Model, priors_of

# No more points are taken at once than fit in these. A sensor's look-ups are many times its PMF.
_MOST_BYTES, _BYTES_A_PROBABILITY = 2**27, 128
_MOST_SECONDS = 2.0
# SciPy bins about this many sensors in that time.
_MOST_BINNED = 512
_READING = ("hypotheses", "bins", "tails", "noise", "dof")


def stacks_at(model: Model, places: Integers) -> list[tuple[Integers, Stack]]:
    """As many of the first `places` as are worth taking at once: each stack, with its places."""
    points = model.grid.points(places)
    parts = _built_in(points) if model.kind == BUILT_IN else _built(model, points, len(places))
    return [(places[positions], stack) for positions, stack in parts]


def _built(model: Model, points: Points, count: int) -> list[tuple[Integers, Stack]]:
    networks: list[Tree] = []
    size, deadline = 0, time.monotonic() + _MOST_SECONDS
    for point in each_point(points, count):
        networks.append(network := model.network(point))
        laid = layout(network)
        channels = {id(one): one.nbytes for one in laid.channels if one is not None}
        size += _BYTES_A_PROBABILITY * len(laid.states) * laid.most_bins * len(laid.distinct)
        size += 32 * len(network.sensors) + sum(channels.values())
        if size > _MOST_BYTES or time.monotonic() > deadline:
            break
    return stacks_of(networks)


def _built_in(points: Points) -> list[tuple[Integers, Stack]]:
    """What `models.like_sensors` gives at each point, with no Python for any one of them."""
    count = len(points["snr_db"])
    every: dict[str, Any] = {name: np.full(count, value) for name, value in DEFAULTS.items()}
    every |= {name: np.array(column) for name, column in points.items()}
    noisy_sizes = np.where(every["flip"] > 0, 2 ** every["rate"], 1)
    sizes = every["hypotheses"] * (_BYTES_A_PROBABILITY * every["bins"] + 8 * every["hypotheses"])
    sizes = np.cumsum(sizes + 32 * every["sensors"] + 8 * noisy_sizes**2)
    binned = np.cumsum(every["noise"] != "gaussian")
    count = 1 + int(min(sizes.searchsorted(_MOST_BYTES), binned.searchsorted(_MOST_BINNED)))
    keys = [
        *(every[name] for name in _READING),
        size_class(every["sensors"]),
        size_class(noisy_sizes),
    ]
    codes = [np.unique(key[:count], return_inverse=True)[1] for key in keys]
    kinds = np.unique(
        np.ravel_multi_index(codes, [one.max() + 1 for one in codes]), return_inverse=True
    )[1]
    groups = [np.flatnonzero(kinds == kind) for kind in range(kinds.max() + 1)]
    return [(one, _like_sensors({name: every[name][one] for name in every})) for one in groups]


def _like_sensors(points: dict[str, np.ndarray]) -> Stack:
    """For points whose sensors differ in their SNR alone."""
    hypotheses, bins, tails, noise, dof = (points[name][0].item() for name in _READING)
    snrs, sensor = np.unique(points["snr_db"], return_inverse=True)
    if noise == "gaussian":
        pmfs, edges, notes = signals.gaussians(snrs.tolist(), hypotheses, bins, signals.SPAN, tails)
        edges = np.pad(edges, ((0, 0), (0, 1)), constant_values=np.inf)
        bank = Bank(pmfs, np.full(len(snrs), bins), edges, notes)
    else:
        bank = Bank.of(
            [signals.in_other_noise(noise, snr, hypotheses, bins, dof) for snr in snrs.tolist()]
        )

    lengths, is_noisy = points["sensors"], points["flip"] > 0
    is_link = np.arange(lengths.max()) < lengths[:, None] - 1
    kinds, kind = np.unique(
        np.rec.fromarrays([points["rate"], points["flip"]])[is_noisy], return_inverse=True
    )
    channel = np.full(len(lengths), PERFECT)
    channel[is_noisy] = kind
    sent = (is_link * 2 ** points["rate"][:, None]).astype(np.int32)
    equal = np.full((len(lengths), hypotheses), 1 / hypotheses)
    return Stack(
        sensors=bank,
        channels=channel_bank([bit_flip_channel(*one) for one in kinds.tolist()]),
        lengths=lengths,
        chain=np.repeat(sensor[:, None].astype(np.int32), lengths.max(), axis=1),
        links=np.where(is_link, channel[:, None], PERFECT).astype(np.int32),
        sent=sent,
        delivered=sent,
        alike=np.ones(len(lengths), bool),
        priors=priors_of(points["prior"], hypotheses) if "prior" in points else equal,
        costs=np.broadcast_to(1 - np.eye(hypotheses), (*equal.shape, hypotheses)),
        has_costs=np.zeros(len(lengths), bool),
        **plain_chains(lengths, hypotheses),
    )
