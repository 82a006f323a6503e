"""The designs of some networks of a stack, by column. A `Design` is made only on request."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from tandemjax.checks import Floats, Integers
from tandemjax.model import loss
from tandemjax.model.design import Design, StopReason
from tandemjax.model.evaluation import SMALLEST_RISK, complete, finished
from tandemjax.model.network import Tandem, layout
from tandemjax.model.stack import Stack, stacked

# Stored checkpoints hold positions in this list, so it may only grow at its end.
REASONS: tuple[StopReason, ...] = get_args(StopReason)
# So many stay in the processor's cache.
_TERMS_AT_ONCE = 2**14


@dataclass(frozen=True, eq=False)
class Solved:
    # The position of each network in its stack.
    members: Integers
    risks: Floats
    errors: Floats
    # Positions in `REASONS`.
    reasons: Integers
    # All the histories end to end, and the length of each.
    history: Floats
    recorded: Integers
    # Without `ranks`: [network, link, incoming, bin], padded. With them a table holds cuts,
    # [incoming, interval]: an interval takes the bins that rank under its cut and no earlier one.
    # A further row, if there is one, has the message of each interval.
    tables: Integers
    # [network, link, bin]: for each link, or one for all.
    ranks: Integers | None = None

    def __len__(self) -> int:
        return len(self.members)

    def design(self, index: int, network: Tandem, made_with: dict[str, Any] | None) -> Design:
        end = self._ends[index]
        history = self.history[end - self.recorded[index] : end]
        ranks = None if self.ranks is None else self.ranks[index]
        tables = functools.partial(link_tables, network, self.tables[index], ranks)
        reason = REASONS[self.reasons[index]]
        return finished(network, tables, float(self.risks[index]), reason, history, made_with)

    @functools.cached_property
    def _ends(self) -> Integers:
        return np.cumsum(self.recorded)

    def columns(self) -> dict[str, np.ndarray]:
        parts = ((name, getattr(self, name)) for name in self.__dataclass_fields__)
        return {name: part for name, part in parts if part is not None}


def link_tables(network: Tandem, held: Integers, ranks: Integers | None) -> list[Integers]:
    """The plain tables of one network's row of `Solved.tables`."""
    links = len(network.messages)
    held, size = held[:links], held.shape[-1]
    tables = list(held)
    if ranks is not None and links:
        count = int(ranks.max()) + 1
        cuts = held[:, :size].astype(np.intp)
        ends = np.where(cuts == cuts[..., -1:], count, cuts)  # Bins that never occur rank last.
        words = held[:, size:] if held.shape[1] > size else np.arange(size)
        runs = np.diff(ends, axis=2, prepend=0)
        by_rank = np.repeat(np.broadcast_to(words, ends.shape), runs.ravel()).reshape(
            links, size, -1
        )
        orders = np.broadcast_to(ranks[:links], (links, ranks.shape[1]))
        tables = [table.take(order, axis=1) for table, order in zip(by_rank, orders, strict=True)]
    chain = zip(tables, layout(network).rows, network.sensors, strict=False)
    return [table[:rows, : sensor.bins] for table, rows, sensor in chain]


def of_design(member: int, design: Design) -> Solved:
    tables = design.tables[:-1]
    kind = np.min_scalar_type(layout(design.network).widest - 1)
    return Solved(
        members=np.array([member]),
        risks=np.array([design.risk]),
        errors=np.array([design.error_probability]),
        reasons=np.array([REASONS.index(design.stop_reason)], np.uint8),
        history=design.history,
        recorded=np.array([len(design.history)]),
        tables=(stacked(tables) if tables else np.zeros((0, 0, 0)))[None].astype(kind),
    )


def joined(parts: Sequence[Solved]) -> list[Solved]:
    """The same designs in as few parts as the shapes of their tables allow."""
    groups: dict[Any, list[dict[str, np.ndarray]]] = {}
    for part in parts:
        key = part.tables.shape[1:], None if part.ranks is None else part.ranks.shape[1:]
        groups.setdefault(key, []).append(part.columns())
    return [
        Solved(**{name: np.concatenate([one[name] for one in group]) for name in group[0]})
        for group in groups.values()
    ]


def scores(stack: Stack, received: Floats, pmfs: Floats) -> tuple[Floats, Floats]:
    """The risks and the error probabilities under the optimal fusion rules.

    `received[network, hypothesis, message]` is what reaches each fusion centre, and `pmfs` is what
    that reads. It is `masses.performance` for the last sensors of a stack.
    """
    masses = stack.priors[:, :, None] * received
    # [network, decision, message, hypothesis]
    stakes = np.moveaxis(loss.regrets(stack.costs)[..., None] * masses[:, :, None], 1, 3)
    risks, errors = np.empty((2, len(stack)))
    step = max(_TERMS_AT_ONCE // (received[0].size * pmfs.shape[2]), 1)
    for some in (slice(first, first + step) for first in range(0, len(stack), step)):
        each = stakes[some] @ pmfs[some, None]
        least = each.min(axis=1)
        risks[some] = errors[some] = least.reshape(len(least), -1).sum(axis=1)
        if stack.has_costs[some].any():
            decisions = (each <= least[:, None] * (1 + loss.TIE_MARGIN)).argmax(axis=1)
            is_wrong = decisions[:, None] != np.arange(stack.hypotheses)[:, None, None]
            terms = masses[some, :, :, None] * pmfs[some, :, None] * is_wrong
            errors[some] = terms.reshape(len(terms), -1).sum(axis=1)
    risks += fixed_risks(stack)
    errors += (stack.priors * _lost_mass(stack)).sum(axis=1)
    return risks, np.where(stack.has_costs, errors, risks)


def fixed_risks(stack: Stack) -> Floats:
    return loss.fixed_risk(stack.priors, stack.costs, _lost_mass(stack))


def _lost_mass(stack: Stack) -> Floats:
    lost = stack.sensors.lost
    if not lost.any():
        return np.zeros(stack.priors.shape)
    inside = np.arange(stack.chain.shape[1]) < stack.lengths[:, None]
    return loss.lost_on_the_way(lost[stack.chain] * inside[:, :, None])


def with_underflows(stack: Stack, solved: Solved) -> Solved:
    """Evaluate again each risk that is too small for a kernel, and tell underflows from zeros."""
    for index in np.flatnonzero(solved.risks < SMALLEST_RISK).tolist():
        network = stack.network(solved.members[index])
        rough = solved.design(index, network, None)
        design = complete(network, rough.tables[:-1], rough.stop_reason)
        solved.risks[index], solved.errors[index] = design.risk, design.error_probability
        solved.reasons[index] = REASONS.index(design.stop_reason)
    return solved
