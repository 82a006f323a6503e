"""The exact performance of a chain's tables, by carrying probability masses along it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tandemjax.checks import Floats, Integers, frozen
from tandemjax.model import loss
from tandemjax.model.network import Tandem, layout
from tandemjax.model.sensor import origin_of


class Performance(NamedTuple):
    tables: tuple[Integers, ...]
    confusion: Floats
    error_probability: float
    risk: float


def performance(network: Tandem, tables: Sequence[Integers]) -> Performance:
    """Of `N` tables, or of `N - 1` and the optimal fusion rule."""
    whole: list[Integers] = [frozen(table.astype(np.int64, copy=False)) for table in tables]
    received, pmf = forward_masses(network, whole)[-1], network.sensors[-1].pmf
    if len(whole) < len(network.sensors):
        masses = network.priors[:, None] * received
        whole.append(frozen(fusion_rule(masses, pmf, loss.regrets(loss.cost_matrix(network)))))
    confusion = frozen(send(received, pmf, whole[-1], network.hypotheses))
    lost = loss.lost_mass(network)

    def expected(costs: Floats) -> float:
        return float(network.priors @ ((confusion * costs).sum(1) + lost * costs.max(1)))

    error = expected(1 - np.eye(len(pmf)))
    risk = error if network.costs is None else expected(network.costs)
    return Performance(tuple(whole), confusion, error, risk)


def send(received: Floats, pmf: Floats, table: Integers, size: int) -> Floats:
    """The masses `[hypothesis, message]` that a sensor sends, given those that it receives."""
    entries = table.ravel()
    joint = (received[:, :, None] * pmf[:, None, :]).reshape(len(pmf), -1)
    return np.array([np.bincount(entries, row, size) for row in joint])


def forward_masses(network: Tandem, tables: Sequence[Integers]) -> list[Floats]:
    """The probabilities `[hypothesis, message]` of what each sensor receives."""
    masses: list[Floats] = [np.ones((network.hypotheses, 1))]
    links = zip(network.sensors, tables, network.messages, layout(network).channels, strict=False)
    for sensor, table, size, channel in links:
        sent = send(masses[-1], sensor.pmf, table, size)
        masses.append(sent if channel is None else sent @ channel)
    return masses


def fusion_rule(masses: Floats, pmf: Floats, regrets: Floats) -> Integers:
    """The decision of least risk for each `[message, bin]`; among equals, the lowest."""
    risks = (regrets.T[:, None, :] * masses.T) @ pmf
    return (risks <= risks.min(axis=0) * (1 + loss.TIE_MARGIN)).argmax(axis=0)


def can_lose(network: Tandem, tables: Sequence[Integers]) -> bool:
    """Whether a costly decision is possible at all, which tells an underflow from a true zero."""
    possible = (network.priors[:, None] > 0) * 1.0
    sizes = (*network.messages, network.hypotheses)
    channels = (*layout(network).channels, None)
    for sensor, table, size, channel in zip(network.sensors, tables, sizes, channels, strict=True):
        support = ((sensor.pmf > 0) | origin_of(sensor).positive) * 1.0
        sent = send(possible, support, table, size)
        possible = np.sign(sent if channel is None else sent @ channel)
    return bool((possible * loss.cost_matrix(network)).any())
