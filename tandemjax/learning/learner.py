"""From samples to a network of any topology, and to its error on samples held out."""

import functools
import warnings
from collections.abc import Callable, Sequence

import numpy as np

from tandemjax import limits
from tandemjax.checks import Floats
from tandemjax.engine.progress import progress_display
from tandemjax.learning import states, validation
from tandemjax.learning.samples import Samples
from tandemjax.model.design import Design
from tandemjax.model.network import Tree
from tandemjax.model.sensor import Sensor

Solve = Callable[[list[Tree]], list[Design]]

_CANDIDATES = (1, 2, 4, 8, 16)
# A number of states is tried if the largest class has this many samples for each.
_SAMPLES_A_STATE = 10


class Learner:
    """Keeps what it has fitted and tried.

    Its methods take `plain`, a network of `sensors()`, which says all but the states: the
    topology, the links and the stakes. `count` is the number of states for a class, or "auto".
    """

    def __init__(
        self, samples: Samples, bins: int | None, seed: int, solve: Solve, progress: bool = False
    ) -> None:
        self.samples, self._solve, self._progress = samples, solve, progress
        self._fit = functools.cache(functools.partial(states.fit, bins=bins, seed=seed))
        self._tried = functools.lru_cache(maxsize=1)(self._try_candidates)

    @functools.cached_property
    def folds(self) -> list[validation.Fold]:
        return validation.folds_of(self.samples)

    def sensors(self) -> list[Sensor]:
        return self._fit(self.samples, 1).sensors

    def network(self, plain: Tree, count: int | str) -> Tree:
        candidates = self._candidates(count)
        best = validation.simplest_good(plain, self._tried(plain)) if candidates[1:] else 0
        return self._fit(self.samples, candidates[best]).placed_in(plain)

    def validate(
        self, plain: Tree, count: int | str, arrange: Callable[[Tree], Design] | None = None
    ) -> validation.Score:
        """Each fold has its own bins, states and tables, and with `arrange` its own arrangement."""
        candidates, every = self._candidates(count), np.arange(len(self.folds))
        chosen = [0] * len(every)
        if candidates[1:]:
            chosen = validation.choices_by_fold(plain, self._tried(plain))
            if arrange is None:
                return validation.score(plain, self._tried(plain)[chosen, every].sum(axis=0))
        trials = list(zip(self.folds, [candidates[one] for one in chosen], strict=True))
        if arrange is None:
            tallies = self._tallies(plain, [trials], self._solve)
        else:
            tallies = self._tallies(plain, [[one] for one in trials], lambda own: [arrange(*own)])
        return validation.score(plain, tallies.sum(axis=(0, 1)))

    def _candidates(self, count: int | str) -> Sequence[int]:
        if isinstance(count, int):
            return [count]
        counts = self.samples.counts
        most = min(limits.STATES // len(counts), max(counts.max() // _SAMPLES_A_STATE, 1))
        return [one for one in _CANDIDATES if one <= most]

    def _try_candidates(self, plain: Tree) -> Floats:
        batches = [[(fold, one) for fold in self.folds] for one in self._candidates(states.AUTO)]
        return self._tallies(plain, batches, self._solve)

    def _tallies(
        self, plain: Tree, batches: list[list[tuple[validation.Fold, int]]], solve: Solve
    ) -> Floats:
        """`[batch, trial, hypothesis, decision]`, where a trial is a fold and a count of states."""
        tallies, total = [], sum(map(len, batches))
        with progress_display(self._progress, 0, total, "validation designs") as advance:
            for batch in batches:
                fits = []
                for fold, count in batch:
                    fits.append(self._fit(fold.training, count))
                    advance(0, 0.5)
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", UserWarning)  # The final design gives its own.
                    designs = solve([one.placed_in(plain) for one in fits])
                trials = zip(designs, fits, batch, strict=True)
                tallies.append(
                    [
                        validation.tally(own, fit.sensors, on.held_out)
                        for own, fit, (on, _) in trials
                    ]
                )
                advance(len(batch), len(batch) / 2)
        return np.array(tallies)
