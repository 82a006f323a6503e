"""The exact performance of given tables."""

import warnings
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tandemjax.model import loss
from tandemjax.model.checks import Faults, Floats, InputError, Integers, frozen, is_sequence, show
from tandemjax.model.design import Design, Details, StopReason
from tandemjax.model.network import Tandem

# Below this, terms of the risk start to leave the range of float64.
SMALLEST_RISK = 1e-290


def evaluate(network: Tandem, tables: Sequence[ArrayLike]) -> Design:
    """The `Design` made of the `N - 1` given tables and the optimal fusion rule.

    >>> from tandemjax import Sensor, Tandem
    >>> coin = Sensor([[0.9, 0.1], [0.2, 0.8]])
    >>> round(evaluate(Tandem([coin, coin], rate=1), [[[0, 1]]]).error_probability, 6)
    0.115
    """
    if not isinstance(network, Tandem):
        raise InputError(f"network must be a Tandem, got {show(network)}")
    result = complete(network, checked_tables(network, tables, "tables"), "evaluated")
    warn_of_underflow(result.stop_reason == "underflow")
    return result


def checked_tables(network: Tandem, tables: Any, name: str) -> list[Integers]:
    """Copies of the tables of the links. A fusion table after them is dropped: it is rederived."""
    links = len(network.messages)
    given = list(tables) if is_sequence(tables) else None
    if given is None or len(given) not in (links, links + 1):
        got = show(tables) if given is None else len(given)
        raise InputError(f"{name} must be a list of {links} tables, one for each link, got {got}")
    faults, checked = Faults(), []
    for index, size in enumerate(network.messages):
        checked.append(checked_table(faults, network, index, given[index], size, name))
    faults.raise_if_any()
    return checked


def checked_table(
    faults: Faults, network: Tandem, index: int, given: Any, size: int, name: str
) -> Integers:
    name, shape = f"{name}[{index}]", (network._rows[index], network.sensors[index].bins)
    table = faults.array(name, given, ["incoming message", "bin"])
    if table is not None and table.shape != shape:
        faults.add(f"{name} must have the shape {shape}, got {table.shape}")
    elif table is not None:
        bad = (table < 0) | (table >= size) | (table % 1 != 0)
        if not bad.any():
            return table.astype(np.int64)
        faults.add(f"{name} must hold whole numbers from 0 to {size - 1}, got {table[bad][0]:g}")
    return np.zeros((0, 0), dtype=np.int64)


def complete(
    network: Tandem, tables: Sequence[Integers], reason: StopReason, history: ArrayLike = ()
) -> Design:
    """Add the optimal fusion rule and evaluate the whole chain afresh.

    `history` is the risk by iteration as a solver saw it. Its last value gives way to the one
    computed here, from which it differs by rounding.
    """
    found = details(network, tables)
    risk = risk_of(network, found)
    if risk < SMALLEST_RISK and _can_lose(network, found.tables):
        reason = "underflow"
    values = np.append(np.maximum(np.asarray(history, dtype=np.float64)[:-1], risk), risk)
    return Design(network, risk, frozen(values), reason, partial(Details, *found))


def details(network: Tandem, tables: Sequence[Integers]) -> Details:
    """The performance of `N` tables, or of `N - 1` and the optimal fusion rule."""
    tables = [frozen(table.astype(np.int64, copy=False)) for table in tables]
    received, pmf = forward_masses(network, tables)[-1], network.sensors[-1].pmf
    if len(tables) < len(network.sensors):
        masses = network.priors[:, None] * received
        tables.append(frozen(fusion_rule(masses, pmf, loss.regrets(network))))
    confusion = frozen(send(received, pmf, tables[-1], network.hypotheses))
    return Details(tuple(tables), confusion, _expected(network, confusion, 1 - np.eye(len(pmf))))


def risk_of(network: Tandem, found: Details) -> float:
    if network.costs is None:
        return found.error_probability
    return _expected(network, found.confusion, network.costs)


def _expected(network: Tandem, confusion: Floats, costs: Floats) -> float:
    dropped = loss.lost_mass(network) * costs.max(axis=1)
    return float(network.priors @ ((confusion * costs).sum(axis=1) + dropped))


def send(received: Floats, pmf: Floats, table: Integers, size: int) -> Floats:
    """The masses `[hypothesis, message]` that a sensor sends, given those that it receives."""
    entries = table.ravel()
    joint = (received[:, :, None] * pmf[:, None, :]).reshape(len(pmf), -1)
    return np.array([np.bincount(entries, row, size) for row in joint])


def forward_masses(network: Tandem, tables: Sequence[Integers]) -> list[Floats]:
    """The probabilities `[hypothesis, message]` of what each sensor receives."""
    masses = [np.ones((network.hypotheses, 1))]
    links = zip(network.sensors, tables, network.messages, network._link_channels, strict=False)
    for sensor, table, size, channel in links:
        sent = send(masses[-1], sensor.pmf, table, size)
        masses.append(sent if channel is None else sent @ channel)
    return masses


def fusion_rule(masses: Floats, pmf: Floats, regrets: Floats) -> Integers:
    """The decision of least risk for each `[message, bin]`; among equals, the lowest."""
    risks = (regrets.T[:, None, :] * masses.T) @ pmf
    return (risks <= risks.min(axis=0) * (1 + loss.TIE_MARGIN)).argmax(axis=0)


def _can_lose(network: Tandem, tables: Sequence[Integers]) -> bool:
    """Whether a costly decision is possible at all, which tells an underflow from a true zero."""
    possible = (network.priors[:, None] > 0) * 1.0
    sizes = (*network.messages, network.hypotheses)
    channels = (*network._link_channels, None)
    for sensor, table, size, channel in zip(network.sensors, tables, sizes, channels, strict=True):
        support = ((sensor.pmf > 0) | sensor._origin.positive) * 1.0
        sent = send(possible, support, table, size)
        possible = np.sign(sent if channel is None else sent @ channel)
    return bool((possible * loss.cost_matrix(network)).any())


def warn_of_underflow(flags: bool | Iterable[bool]) -> None:
    count = int(flags) if isinstance(flags, bool) else sum(flags)
    if count:
        warnings.warn(
            f"underflow in {count} of the results: the error is not zero, but it is below "
            f"{SMALLEST_RISK:g}, where float64 loses its digits (stop_reason is 'underflow')",
            stacklevel=3,
        )
