"""How much the search may spend on each network, and about how long that takes.

All of it follows from the network and the options alone, so it is the same on every machine.
"""

import numpy as np

from tandemjax.checks import Floats
from tandemjax.engine.shapes import Shape, on_chains, widest
from tandemjax.methods import guides
from tandemjax.methods.options import Options
from tandemjax.methods.search import Effort
from tandemjax.methods.views import view_of
from tandemjax.model.stack import Stack

# By default a search is planned for no longer than this on one core, or the hardest for twice it.
_MOST_SECONDS = 5.0
_ITERATIONS_A_TRIAL, _ITERATIONS_A_START = 6, 25
# About one trial in this many is a new start.
_TRIALS_A_START = 16
# See `Effort`. They are for a chain of the usual size, and were fitted to chains of many kinds.
_PROBING, _PROBING_IN_DOUBT, _PATIENCE, _HORIZON = 10.0, 45.0, 220.0, 10.0
_USUAL_SENSORS, _USUAL_MESSAGES = 20, 10
# A round levels off within about this many trials for each sensor.
_MOST_ROUNDS, _TRIALS_A_SENSOR = 4, 12
# At most one of its trials in this many opens it.
_OPENING_SHARE = 6
# Of the designs found on coarse bins, this many are refined, with this share of the effort.
_REFINED, _REFINING = 3, 1 / 6


def searching(stack: Stack, shape: Shape, options: Options, given: bool) -> Effort:
    """`given` tells whether the networks begin from a design of the user's."""
    by_lookup = view_of(shape).by_lookup(shape)
    # Two starts are evidence enough where each costs much beside the rest of a sweep.
    opening = 2 if by_lookup and not shape.noisy and shape.messages > 4 else 4
    fewest = opening + _TRIALS_A_START * ((options.starts or 1) - 1)
    is_single = (stack.lengths == 1) | (options.starts == 1 or (given and not options.starts))
    length, messages = stack.lengths / _USUAL_SENSORS, widest(stack)
    if shape.extent and shape.extent.sums:  # More children of one centre bring no new schemes.
        length = np.minimum(length, 1)
    # Past about five sensors for each message, designs that work in cycles take over.
    cycles = np.clip(stack.lengths / np.maximum(messages, 1) / 5 - 1, 0, 2)
    cycles *= (messages > 2) & stack.is_chain
    is_rough = on_chains(stack, guides.is_rough(stack.sensors)).any(axis=1)
    # Many levels that lock, over many cycles: rounds then differ by more than one sensor adds.
    times = 1 + (is_rough & (cycles == 2) & (messages > 4))
    affordable = np.maximum(times * _MOST_SECONDS // _trial_seconds(stack, shape), 1).astype(int)
    rounds = np.clip(affordable // (_TRIALS_A_SENSOR * stack.lengths), 1, times * _MOST_ROUNDS)
    # With about one message for each hypothesis, there are rival ways to group the hypotheses.
    is_grouped = (stack.hypotheses > 2) & (messages > 2) & (messages <= 4)
    rounds = np.where((cycles > 0.5) | is_grouped, rounds, 1)
    # Moves do not change the number of cycles, so each round picks the best of many starts.
    many = np.minimum(affordable // rounds // _OPENING_SHARE, 2 * stack.lengths)
    opening = opening + many * (cycles > 0)
    # A longer chain has more places at which its scheme may change, and a short one has cheap
    # trials. So has one with few messages, where more changes pay; but one bit leaves few schemes.
    scale = np.maximum(length, length**-0.5) / np.where(is_grouped, rounds**0.5, rounds)
    scale *= np.where(messages > 2, (_USUAL_MESSAGES / shape.messages) ** 0.85, 0.7)
    # Starts can agree and still be wrong where levels lock onto a sensor's few ratios, and where
    # it matters which word carries which level.
    doubt = np.where(is_rough | (shape.noisy & (messages > 4)), 2.0, 0.1 * (not by_lookup))
    doubt, ones = np.maximum(doubt, cycles), np.ones(len(stack), int)
    return Effort(
        given=given * ones,
        opening=opening + given,
        fewest=fewest * ones,
        most=np.where(is_single, 1, np.maximum(affordable, fewest if options.starts else 1)),
        rounds=rounds,
        span=affordable // rounds,
        horizon=_HORIZON * _slowness(stack),
        probing=np.where(
            doubt > 0, _PROBING_IN_DOUBT * scale, _PROBING * np.maximum(length, 0.75) ** 2
        ),
        patience=_PATIENCE * scale,
        doubt=doubt,
        iterations=options.iterations * ones,
        before=np.full(len(stack), np.inf),
    )


def _slowness(stack: Stack) -> Floats:
    """Beliefs drift more slowly along a long chain."""
    return np.sqrt(np.maximum(stack.lengths * stack.is_chain / _USUAL_SENSORS, 1))


def _trial_seconds(stack: Stack, shape: Shape) -> Floats:
    each = view_of(shape).iteration_seconds(stack, shape, coarse=shape.form == "coarse")
    # The trials of a large tree last longer too, since a move changes whole levels.
    return _ITERATIONS_A_TRIAL * np.maximum(stack.lengths / _USUAL_SENSORS, 1) ** 0.25 * each


def refining(first: Effort, recorded: np.ndarray, elite: Floats) -> Effort:
    """On the fine bins, given the history's length and the elite's log risks on coarse ones."""
    given = np.clip(np.isfinite(elite).sum(axis=1), 1, _REFINED)
    fewest, most = (
        np.maximum(given, (one * _REFINING).astype(int)) for one in (first.fewest, first.most)
    )
    return first._replace(
        given=given,
        opening=given,
        fewest=fewest,
        most=np.where(first.most > 1, most, 1),
        rounds=np.ones_like(given),
        probing=0 * first.probing,
        patience=_REFINING * first.patience,
        iterations=first.iterations + 1 - recorded,
        before=elite[:, 0],
    )


def core_seconds(stack: Stack, shape: Shape, effort: Effort) -> Floats:
    """A rough time for a whole design. Where nothing is in doubt, the starts mostly agree."""
    trials = effort.fewest + effort.rounds * effort.patience * np.sign(effort.doubt)
    steps = np.minimum(_ITERATIONS_A_START, effort.iterations + 1)
    searched = (np.minimum(trials, effort.most) - 1) * _trial_seconds(stack, shape)
    return steps * view_of(shape).iteration_seconds(stack, shape) + searched
