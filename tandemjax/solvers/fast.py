"""The fast method: race a set of starts, then kick the best of them until that stops paying."""

import functools
from collections.abc import Callable, Sequence

import jax
import numpy as np

from tandemjax.checks import Floats, Integers
from tandemjax.kernels.descent import STEPS, Descent, Outcome, descend
from tandemjax.model import loss
from tandemjax.model.design import Design, StopReason
from tandemjax.model.evaluation import SMALLEST_RISK, complete, finished
from tandemjax.model.network import Tandem, layout
from tandemjax.solvers import one_bit, starts
from tandemjax.solvers.effort import default_starts, nudge_size
from tandemjax.solvers.launching import Kernel
from tandemjax.solvers.lockstep import Request, Task
from tandemjax.solvers.options import Options
from tandemjax.solvers.problems import DenseProblem, ThresholdProblem
from tandemjax.solvers.shapes import Shape

# A race drops the worse half after every heat of this many iterations, down to a few finalists.
_HEAT = 2
_FINALISTS = 2
# Kicks start from this many of the best distinct designs.
_ELITE = 6
# Kicking ends after this many rounds, or this many in a row that gain less than this share.
_ROUNDS = 12
_PATIENCE = 3
_WORTHWHILE = 1e-3
# Starts beyond this many bytes of beliefs are raced one group after another.
_RACE_BYTES = 2**24
# A lone start that may have settled a bin off is tried from this many places nearby, in rounds.
_NUDGES = 8
_NUDGE_ROUNDS = 3


def solve(
    network: Tandem, start: Sequence[Integers] | None, options: Options, shape: Shape, width: int
) -> Task[Design]:
    if not network.messages:
        return complete(network, [], "optimal")
    count = options.starts or (1 if start is not None else default_starts(network, shape))
    wants_exact = count > 1 and start is None and options.iterations
    if wants_exact and (tables := one_bit.optimal_tables(network)):
        return complete(network, tables, "optimal")

    search = _Search(network, options, shape, width)
    rng = np.random.default_rng(options.seed)
    if start is not None:
        search.begin_with(start)
        yield from search.race(search.problem.beliefs_of(start))
    group = max(_RACE_BYTES // (8 * shape.capacity * shape.messages * shape.hypotheses), 2)
    fresh = count - (start is not None)
    if fresh and isinstance(search.problem, ThresholdProblem):
        # This start runs alone, so that a race cannot drop it early and end up worse.
        yield from search.race(search.problem.best_guess())
        fresh -= 1
    for first in range(0, fresh, group):
        yield from search.race(search.problem.guesses(min(group, fresh - first), rng))

    if count > 1:
        sizes, kicks = np.array(layout(network).rows[1:]), min(count // 2, group)
        yield from search.retry(
            lambda elite: starts.kicked(elite, sizes, kicks, rng), _ROUNDS, _PATIENCE
        )
    elif not options.starts and (step := nudge_size(network, shape)):
        yield from search.retry(
            lambda elite: starts.nudged(elite[0], step, _NUDGES, rng), _NUDGE_ROUNDS, 1
        )
    return search.design()


class _Search:
    """The best that one network has reached, over all of its races.

    Risks here leave out the part that no table affects. An iteration is one step of every start
    that is still running, and the history holds the best risk so far after each.
    """

    def __init__(self, network: Tandem, options: Options, shape: Shape, width: int) -> None:
        self.network, self.options, self.shape = network, options, shape
        self.problem = (ThresholdProblem if shape.by_lookup else DenseProblem)(network, shape)
        statics = {
            "iterate": self.problem.kernels.iterate,
            "blank_tables": self.problem.kernels.blank_tables,
            "margin": loss.TIE_MARGIN,
            "gpu": shape.gpu,
        }
        self.kernel = Kernel(descend, tuple(statics.items()), shape.gpu, width)
        self.fixed = loss.fixed_risk(network)
        self.risk, self.cut_short = np.inf, False
        self.history: list[float] = []
        self.given: Sequence[Integers] = ()
        self.found: Integers | None = None
        self.elite: Floats = np.empty(0)
        self.elite_risks: Floats = np.empty(0)

    def begin_with(self, tables: Sequence[Integers]) -> None:
        self.given = tables
        self.risk = max(complete(self.network, tables, "evaluated").risk - self.fixed, 0)
        self.history.append(self.risk)

    def race(self, guesses: Floats) -> Task[None]:
        """Descend from each guess, dropping the losers early."""
        count, links = guesses.shape[:2]
        beliefs = np.zeros((count, self.shape.capacity, *guesses.shape[2:]))
        beliefs[:, :links] = guesses
        state = Descent(
            beliefs,
            beliefs,
            np.full(count, np.inf),
            np.zeros(count, np.int32),
            np.zeros(count, bool),
        )
        tolerance = np.float64(self.options.tolerance or 0)
        while len(state.risk):
            left = self.options.iterations + 1 - len(self.history)
            if not left:
                self.cut_short = True
                return
            budget = np.int64(min(STEPS if count <= _FINALISTS else _HEAT, left))
            shared = (budget, tolerance, self.problem.arrays)
            outcome: Outcome = yield Request(self.kernel, (state,), shared)
            state = outcome.state
            self._record(outcome)
            if len(state.risk) == 1:  # The common case, spared the work of ranking.
                if state.stopped[0]:
                    return self._remember(state.beliefs[:, :links], state.risk)
                count = 1
                continue
            count = max(count // 2, _FINALISTS)
            leaders = np.argsort(state.risk, kind="stable")[:count]
            ends = np.ones(len(state.risk), dtype=bool)
            ends[leaders] = state.stopped[leaders]
            self._remember(state.beliefs[ends, :links], state.risk[ends])
            state = jax.tree.map(lambda part, runs=~ends: part[runs], state)

    def retry(self, vary: Callable[[Floats], Floats], rounds: int, patience: int) -> Task[None]:
        """Race variations on the best designs, until `patience` rounds in a row gain little."""
        idle = 0
        for _ in range(rounds):
            if idle == patience or self.risk < SMALLEST_RISK or self.cut_short:
                return
            before = self.risk
            yield from self.race(self.problem.tidy(vary(self.elite)))
            idle = 0 if self.risk < before * (1 - _WORTHWHILE) else idle + 1

    def _record(self, outcome: Outcome) -> None:
        risks = np.fmin.reduce(outcome.risks)
        self.history += np.minimum(risks[~np.isnan(risks)], self.risk).tolist()
        best = int(outcome.state.risk.argmin())
        if outcome.state.risk[best] < self.risk * (1 - loss.TIE_MARGIN):
            self.risk = float(outcome.state.risk[best])
            self.found = outcome.tables[best, : len(self.network.messages)].copy()

    def _remember(self, beliefs: Floats, risks: Floats) -> None:
        if not len(risks):
            return
        if not len(self.elite) and len(risks) == 1:
            self.elite, self.elite_risks = beliefs, risks
            return
        risks = np.concatenate([self.elite_risks, risks])
        beliefs = np.concatenate([self.elite.reshape(-1, *beliefs.shape[1:]), beliefs])
        order = np.argsort(risks, kind="stable")
        distinct = np.append(True, risks[order[1:]] > risks[order[:-1]] * (1 + _WORTHWHILE))
        kept = order[distinct][:_ELITE]
        self.elite, self.elite_risks = beliefs[kept], risks[kept]

    def design(self) -> Design:
        reason: StopReason = "iterations" if self.cut_short else "converged"
        history = np.array(self.history) + self.fixed
        if self.found is None:
            return complete(self.network, self.given, reason, history)
        tables = functools.partial(self.problem.tables, self.network, self.found)
        if self.risk < SMALLEST_RISK:
            return complete(self.network, tables(), reason, history)
        # The kernel summed this risk afresh from these very tables, first sensor to last.
        return finished(self.network, tables, self.risk + self.fixed, reason, history)
