"""`masses.performance` for the fusion centres of a whole stack of chains."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tandemjax.checks import Floats
from tandemjax.model import fusion, loss
from tandemjax.model.stack import Stack

# So many stay in the processor's cache.
_TERMS_AT_ONCE = 2**15


class Scores(NamedTuple):
    """The columns of `Solved` with these names."""

    risks: Floats
    errors: Floats
    rates: Floats


def scores(stack: Stack, received: Floats, pmfs: Floats) -> Scores:
    """Under the best fusion rules, for networks whose states are the hypotheses.

    `received[network, hypothesis, message]` is what reaches each fusion centre, and `pmfs` is what
    that reads.
    """
    count, hypotheses = stack.priors.shape
    masses = stack.priors[:, :, None] * received
    # [network, decision, message, hypothesis]
    stakes = np.moveaxis(loss.regrets(stack.costs)[..., None] * masses[:, :, None], 1, 3)
    confusion = np.empty((count, hypotheses, hypotheses))
    for some in _slices(received, pmfs):
        each = stakes[some] @ pmfs[some, None]
        bar = each.min(axis=1)
        bar *= 1 + loss.TIE_MARGIN
        # Among equals the lowest: each decision is made where no earlier one has been.
        decides, is_open = np.empty_like(each), np.ones(bar.shape, bool)
        for decision in range(hypotheses - 1):
            decides[:, decision] = is_best = is_open & (each[:, decision] <= bar)
            is_open ^= is_best
        decides[:, -1] = is_open
        confusion[some] = _confusion(decides, received[some], pmfs[some])
    return _of_confusion(stack, confusion)


def limited_scores(stack: Stack, received: Floats, pmfs: Floats) -> Scores:
    """The same under the rules that miss least within the networks' limits."""
    confusion = np.empty((len(stack), 2, 2))
    for some in _slices(received, pmfs):
        null, event = np.moveaxis(received[some, :, :, None] * pmfs[some, :, None], 1, 0)
        alarms = fusion.alarms_within(null, event, stack.limits[some])
        confusion[some] = _confusion(np.stack([~alarms, alarms], 1), received[some], pmfs[some])
    _, errors, rates = _of_confusion(stack, confusion)
    rates[:, 0] = fusion.as_limited(rates[:, 0], stack.limits)
    return Scores(rates[:, 1].copy(), errors, rates)


def _slices(received: Floats, pmfs: Floats) -> Iterator[slice]:
    step = max(_TERMS_AT_ONCE // (received[0].size * pmfs.shape[2]), 1)
    return (slice(first, first + step) for first in range(0, len(pmfs), step))


def _confusion(decides: np.ndarray, received: Floats, pmfs: Floats) -> Floats:
    """From whether each `[network, decision, message, bin]` is made."""
    by_bin = received[:, None] @ decides.astype(float, copy=False)
    return (by_bin * pmfs[:, None]).sum(axis=3).swapaxes(1, 2)


def _of_confusion(stack: Stack, confusion: Floats) -> Scores:
    lost = _lost_mass(stack)
    wrong = (confusion * (1 - np.eye(stack.hypotheses))).sum(axis=2) + lost
    losses = (confusion * stack.costs).sum(axis=2) + lost * stack.costs.max(axis=2)
    rates = np.full((len(stack), 3), np.nan)
    if stack.hypotheses == 2:
        rates[:, :2], rates[:, 2] = wrong, np.minimum(confusion[:, 1, 1], 1)
    return Scores((stack.priors * losses).sum(axis=1), (stack.priors * wrong).sum(axis=1), rates)


def fixed_risks(stack: Stack) -> Floats:
    return loss.fixed_risk(stack.priors, stack.costs[:, stack.states], _lost_mass(stack))


def _lost_mass(stack: Stack) -> Floats:
    lost = stack.sensors.lost
    if not lost.any():
        return np.zeros(stack.priors.shape)
    inside = np.arange(stack.chain.shape[1]) < stack.lengths[:, None]
    return loss.lost_on_the_way(lost[stack.chain] * inside[:, :, None])
