"""How much the search may spend on each network, and about how long that takes.

All of it follows from the network and the options alone, so it is the same on every machine.
"""

import numpy as np

from tandemjax.checks import Floats
from tandemjax.engine.shapes import Shape, on_chains, widest
from tandemjax.methods import guides
from tandemjax.methods.forms import by_lookup
from tandemjax.methods.guides import COARSE_BINS
from tandemjax.methods.options import Options
from tandemjax.methods.search import Effort
from tandemjax.model.stack import Stack

# By default no search is planned for longer than this on one core.
_MOST_SECONDS = 6.0
_ITERATIONS_A_TRIAL, _ITERATIONS_A_START = 6, 25
# About one trial in this many is a new start.
_TRIALS_A_START = 16
# For a chain of 20 sensors; see `Effort`.
_PROBING, _DOUBTING, _PATIENCE, _USUAL_MESSAGES = 10.0, 45.0, 220.0, 10
# Of the designs found on coarse bins, this many are refined, with this much patience.
_REFINED, _REFINING = 3, 40.0


def iteration_seconds(stack: Stack, shape: Shape, *, coarse: bool = False) -> Floats:
    """On one core, good to a factor of two or so."""
    pairs = shape.messages**2
    if by_lookup(shape):
        step = (2e-7 + 4e-9 * pairs) * (1 + shape.noisy) * (1 if shape.form == "buckets" else 2)
    else:
        step = (1e-6 + 8e-9 * pairs * (shape.hypotheses + 3)) * (
            1 if coarse else shape.bins / COARSE_BINS
        )
    return step * stack.lengths


def searching(stack: Stack, shape: Shape, options: Options, given: bool) -> Effort:
    """`given` tells whether the networks begin from a design of the user's."""
    each = _ITERATIONS_A_TRIAL * iteration_seconds(stack, shape, coarse=shape.form == "coarse")
    # Two starts are evidence enough where each costs much beside the rest of a sweep.
    opening = 2 if by_lookup(shape) and not shape.noisy and shape.messages > 4 else 4
    fewest = opening + _TRIALS_A_START * ((options.starts or 1) - 1)
    most = np.maximum((_MOST_SECONDS / each).astype(int), fewest if options.starts else 1)
    is_single = (stack.lengths == 1) | (options.starts == 1 or (given and not options.starts))
    # A longer chain has more places at which its scheme may change, and few messages make more of
    # those changes pay; one bit leaves few schemes. Few messages also make a trial cheap.
    # A short chain can afford more trials than it would seem to need.
    length = stack.lengths / 20
    scale = np.maximum(length, length**-0.5) * np.where(
        widest(stack) > 2, (_USUAL_MESSAGES / shape.messages) ** 0.85, 0.7
    )
    ones = np.ones(len(stack), int)
    doubt = _doubt(stack, shape)
    return Effort(
        given=given * ones,
        opening=(opening + given) * ones,
        fewest=fewest * ones,
        most=np.where(is_single, 1, most),
        probing=np.where(doubt > 0, _DOUBTING * scale, _PROBING * np.maximum(length, 0.75) ** 2),
        patience=_PATIENCE * scale,
        doubt=doubt,
        iterations=options.iterations * ones,
        before=np.full(len(stack), np.inf),
    )


def _doubt(stack: Stack, shape: Shape) -> Floats:
    """Where starts can agree and still be wrong, in per cent; see `Effort`."""
    messages = widest(stack)
    # Past about five sensors for each message, designs that work in cycles take over.
    doubt = np.clip(stack.lengths / np.maximum(messages, 1) / 5 - 1, 0, 2) * (messages > 2)
    is_rough = on_chains(stack, guides.is_rough(stack.sensors)).any(axis=1)
    is_coded = shape.noisy & (messages > 4)
    return np.maximum(doubt, np.where(is_rough | is_coded, 2.0, 0.0 if by_lookup(shape) else 0.1))


def refining(first: Effort, recorded: np.ndarray, elite: Floats) -> Effort:
    """On the fine bins, given the history's length and the elite's log risks on coarse ones."""
    given = np.clip(np.isfinite(elite).sum(axis=1), 1, _REFINED)
    return Effort(
        given=given,
        opening=given,
        fewest=np.maximum(given, first.fewest // 8),
        most=np.where(first.most > 1, np.maximum(given, first.most // 8), 1),
        probing=0 * first.probing,
        patience=first.patience * _REFINING / _PATIENCE,
        doubt=first.doubt,
        iterations=first.iterations + 1 - recorded,
        before=elite[:, 0],
    )


def core_seconds(stack: Stack, shape: Shape, effort: Effort) -> Floats:
    """A rough time for a whole design. Starts mostly agree on short chains with thresholds."""
    is_easy = (by_lookup(shape) and not shape.noisy) & (stack.lengths <= 32)
    trials = np.minimum(
        np.where(is_easy, effort.fewest, effort.fewest + effort.patience), effort.most
    )
    searched = iteration_seconds(stack, shape, coarse=shape.form == "coarse")
    steps = np.minimum(_ITERATIONS_A_START, effort.iterations + 1)
    return steps * iteration_seconds(stack, shape) + _ITERATIONS_A_TRIAL * (trials - 1) * searched
