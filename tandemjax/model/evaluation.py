"""Makes a `Design` of given tables."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tandemjax.checks import Faults, InputError, Integers, frozen, is_sequence, show
from tandemjax.model.design import Design, Source, StopReason
from tandemjax.model.masses import can_lose, performance
from tandemjax.model.network import Tandem, layout

# Below this, terms of the risk start to leave the range of float64.
SMALLEST_RISK = 1e-290


def evaluate(network: Tandem, tables: Sequence[ArrayLike]) -> Design:
    """The `Design` made of the given tables.

    Given the `N - 1` tables of the links, it adds the optimal fusion rule. Given all `N`, it
    scores the last as it is, which tells how a finished detector does on other sensors.

    >>> from tandemjax import Sensor, Tandem
    >>> coin = Sensor([[0.9, 0.1], [0.2, 0.8]])
    >>> round(evaluate(Tandem([coin, coin], rate=1), [[[0, 1]]]).error_probability, 6)
    0.115
    >>> first_only = [[0, 0], [1, 1]]
    >>> round(evaluate(Tandem([coin, coin], rate=1), [[[0, 1]], first_only]).error_probability, 6)
    0.15
    """
    if not isinstance(network, Tandem):
        raise InputError(f"network must be a Tandem, got {show(network)}")
    checked = _checked(network, tables, "tables", (*network.messages, network.hypotheses))
    result = complete(network, checked, "evaluated")
    warn_of_underflow(result.stop_reason == "underflow")
    return result


def checked_tables(network: Tandem, tables: Any, name: str) -> list[Integers]:
    """Copies of the tables of the links. A fusion table after them is dropped: it is rederived."""
    return _checked(network, tables, name, network.messages)


def _checked(network: Tandem, tables: Any, name: str, sizes: Sequence[int]) -> list[Integers]:
    """Copies of as many of the tables as there are `sizes` of what they send."""
    links = len(network.messages)
    given = list(tables) if is_sequence(tables) else None
    if given is None or len(given) not in (links, links + 1):
        got = show(tables) if given is None else len(given)
        raise InputError(
            f"{name} must be a list of {links} tables, one for each link, or of {links + 1} with "
            f"the fusion centre's, got {got}"
        )
    faults, checked = Faults(), []
    for index, (table, size) in enumerate(zip(given, sizes, strict=False)):
        checked.append(checked_table(faults, network, index, table, size, name))
    faults.raise_if_any()
    return checked


def checked_table(
    faults: Faults, network: Tandem, index: int, given: Any, size: int, name: str
) -> Integers:
    name, shape = f"{name}[{index}]", (layout(network).rows[index], network.sensors[index].bins)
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
    """Evaluate the whole chain afresh, adding the optimal fusion rule if `tables` has none.

    `history` is the risk by iteration as a solver saw it. Its last value gives way to the one
    computed here, from which it differs by rounding.
    """
    found = performance(network, tables)
    if found.risk < SMALLEST_RISK and can_lose(network, found.tables):
        reason = "underflow"
    return finished(network, found, found.risk, reason, history)


def finished(
    network: Tandem,
    source: Source,
    risk: float,
    reason: StopReason,
    history: ArrayLike,
    made_with: dict[str, Any] | None = None,
) -> Design:
    values = np.append(np.maximum(np.asarray(history, dtype=np.float64)[:-1], risk), risk)
    return Design(network, risk, frozen(values), reason, source, made_with)


def warn_of_underflow(flags: bool | Iterable[bool]) -> None:
    count = int(flags) if isinstance(flags, bool) else sum(flags)
    if count:
        warnings.warn(
            f"underflow in {count} of the results: the error is not zero, but it is below "
            f"{SMALLEST_RISK:g}, where float64 loses its digits (stop_reason is 'underflow')",
            stacklevel=3,
        )
