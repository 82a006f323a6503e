"""The search of the fast method, as a state that compiled code advances.

A trial is one descent: from a start, or from a move on the best designs so far. It is dropped as
soon as it is too slow to catch the best. Effort follows the evidence. If the opening starts agree,
the search ends. The further they are apart, and the more it has gained on the first of them, the
more trials in a row must fail before it ends. A search can settle on the wrong number of
cycles or grouping of hypotheses, which no move undoes; there it takes rounds that each begin anew.

Gaps and gains are shortfalls, `log(risk / best) / |log(best)|`, so that one rule serves every SNR.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from tandemjax.kernels import descent as descents
from tandemjax.kernels.arithmetic import between, larger, smaller
from tandemjax.kernels.descent import Descent, Iteration
from tandemjax.kernels.lanes import choose, put, repeat_while, row, take
from tandemjax.methods import draws, moves
from tandemjax.methods.starts import Chance, Guide
from tandemjax.model.evaluation import SMALLEST_RISK
from tandemjax.model.loss import TIE_MARGIN

ELITE = 6
# In per cent: a gap and a gain that count as none, and the most that either counts as.
_AGREED, _NO_GAIN, _FAR_APART = 0.25, 0.08, 4.0
# A gain this small does not prolong the search.
_WORTHWHILE = 4e-4
# Designs count as one if they are within a tenth of all that has been gained, and these bounds.
_NICHE = 2e-4, 1e-2
# A trial goes on while it is on course to beat the best by this much.
_LEAD = 2e-3
# On a GPU, a launch takes up to this many trials, each for up to this many iterations.
_GPU_TRIALS, _GPU_STEPS = 8, 4


class Form(NamedTuple):
    """One way to hold a table, with its kernel and its starts."""

    iterate: Callable[..., Iteration]
    start: Callable[..., Array]
    # Whether the kernel needs each link's messages in rising order.
    ordered: bool


class Effort(NamedTuple):
    """When one network's search ends. `effort` works it out."""

    # The first trials: descents from the designs given in `Search.elite`, and then from starts.
    given: Any
    opening: Any
    # Bounds on the number of trials.
    fewest: Any
    most: Any
    # The number of rounds, and the most trials in each but the last.
    rounds: Any
    span: Any
    # A trial must be on course to win within this many iterations at its pace.
    horizon: Any
    # Failed trials in a row that end it: with the opening 1% apart, and after a gain of 1%.
    probing: Any
    patience: Any
    # The opening counts as at least this far apart, in per cent.
    doubt: Any
    # The most iterations that may lower the best risk.
    iterations: Any
    # The log of the risk that gains are counted from. If infinite, where the first trial ends.
    before: Any


class Problem(NamedTuple):
    network: Any
    guide: Guide
    effort: Effort


class Best(NamedTuple):
    risk: Any
    beliefs: Any
    tables: Any
    received: Any
    # The best risk after each iteration that lowered it, and how many those are.
    history: Any
    recorded: Any


class Evidence(NamedTuple):
    """Risks are held as logarithms, and the best is that of this round."""

    # Where the first trial ended, and the worst of the opening.
    first: Any
    worst: Any
    # The best before this trial; and after the last worthwhile gain, with the trials until then.
    rival: Any
    mark: Any
    marked: Any
    # The rounds and the trials before this round.
    rounds: Any
    began: Any


class Search(NamedTuple):
    descent: Descent
    best: Best
    # The beliefs of the best distinct designs, best first, and the logarithms of their risks.
    elite: Any
    elite_risks: Any
    evidence: Evidence
    trials: Any
    steps: Any
    done: Any


def blank(like: Iteration, history: int) -> Search:
    """A search that has not begun, for iterations of these shapes and types."""

    def zeros(*shape: int, dtype: Any = float) -> np.ndarray:
        return np.broadcast_to(np.zeros((), dtype), shape)

    none, endless = np.int64(0), np.float64(np.inf)
    field = zeros(*like.beliefs.shape)
    tables, received = (
        zeros(*like.tables.shape, dtype=like.tables.dtype),
        zeros(*like.received.shape),
    )
    return Search(
        Descent(field, field, endless, endless, none, none, np.True_),
        Best(endless, field, tables, received, zeros(history), none),
        zeros(ELITE, *field.shape),
        np.broadcast_to(endless, ELITE),
        Evidence(endless, -endless, endless, endless, none, none, none),
        none,
        none,
        np.False_,
    )


def advance(
    search: Search,
    problem: Problem,
    seed: Array,
    tolerance: Array,
    budget: Array,
    *,
    form: Form,
    gpu: bool,
) -> Search:
    """Go on for up to `budget` iterations. Where a launch pauses does not change the result."""
    until, effort = search.steps + budget, problem.effort

    def iteration(now: tuple[Descent, Best, Array], rival: Array) -> tuple[Descent, Best, Array]:
        descent, best, steps = now
        beliefs, risk, tables, received = form.iterate(
            descents.guess(descent), problem.network, gpu=gpu
        )
        descent = descents.advance(descent, beliefs, risk, tolerance)
        # The history is written either way, past its end if this is no record.
        history = put(best.history, best.recorded, risk)
        record = Best(risk, beliefs, tables, received, history, best.recorded + 1)
        best = choose(risk < best.risk * (1 - TIE_MARGIN), record, best._replace(history=history))
        behind = jnp.log(descent.risk) - rival
        hopeless = (behind > 0) & (behind + _LEAD * _scale(rival) > effort.horizon * descent.pace)
        stopped = descent.stopped | hopeless | _is_cut_off(best, effort)
        return descent._replace(stopped=stopped), best, steps + 1

    def trial(search: Search) -> Search:
        fresh = descents.begin(_proposal(search, problem, seed, form))
        descent, best, steps = repeat_while(
            lambda now: ~now[0].stopped & (now[2] < until),
            lambda now: iteration(now, search.evidence.rival),
            (choose(search.descent.stopped, fresh, search.descent), search.best, search.steps),
            _GPU_STEPS,
            gpu=gpu,
        )
        search = search._replace(descent=descent, best=best, steps=steps)
        return choose(descent.stopped, _concluded(search, effort), search)

    return repeat_while(
        lambda search: ~search.done & (search.steps < until), trial, search, _GPU_TRIALS, gpu=gpu
    )


def _scale(log_risk: Array) -> Array:
    """What turns a difference of logarithms into a shortfall."""
    return between(-log_risk, 0.25, 1000.0)


def _is_cut_off(best: Best, effort: Effort) -> Array:
    return (best.recorded > effort.iterations) | (best.risk < SMALLEST_RISK)


def _proposal(search: Search, problem: Problem, seed: Array, form: Form) -> Array:
    guide, effort, trial = problem.guide, problem.effort, search.trials
    key, shape = draws.key_for(draws.key_for(seed, 0), trial), search.elite.shape[1:]
    dice = draws.uniform(draws.key_for(key, 0), 2, 16)
    noise = draws.bell(draws.uniform(draws.key_for(key, 1), *shape))
    is_opening = trial - search.evidence.began < effort.opening
    number = jnp.where(trial < effort.opening, trial - effort.given, ELITE + trial)
    start = form.start(guide, number, Chance(dice[0], noise))
    count, coded = jnp.isfinite(search.elite_risks).sum(), problem.network.channels is not None
    move = moves.moved(search.elite, count, start, guide, Chance(dice[1], noise), coded=coded)
    beliefs = jnp.where(is_opening, start, move)
    beliefs = jnp.where(trial < effort.given, row(search.elite, trial % ELITE), beliefs)
    return moves.in_order(beliefs, guide.rows) if form.ordered else beliefs


def _concluded(search: Search, effort: Effort) -> Search:
    """Rank the trial that has ended, and weigh whether another is worth its time."""
    seen, trials, ended = search.evidence, search.trials + 1, jnp.log(search.descent.risk)
    best = smaller(ended, seen.rival)
    scale, is_opening = _scale(best), trials - seen.began <= effort.opening
    gained = is_opening | (seen.mark - best > _WORTHWHILE * scale)
    seen = seen._replace(
        first=jnp.where(
            trials > 1, seen.first, jnp.where(effort.before < np.inf, effort.before, ended)
        ),
        worst=jnp.where(is_opening, larger(ended, seen.worst), seen.worst),
        rival=best,
        mark=jnp.where(gained, best, seen.mark),
        marked=jnp.where(gained, trials, seen.marked),
    )
    apart, gain = ((one - best) / scale * 100 for one in (seen.worst, seen.first))
    patience = effort.probing * between(apart - _AGREED, effort.doubt, _FAR_APART)
    patience += effort.patience * jnp.sqrt(between(gain - _NO_GAIN, 0.0, _FAR_APART))
    is_idle = ((trials - seen.marked).astype(float) + 1 > patience) & (
        trials - seen.began >= effort.opening
    )
    is_last = seen.rounds + 1 >= effort.rounds
    done = (is_idle & is_last & (trials >= effort.fewest)) | (trials >= effort.most)
    done |= _is_cut_off(search.best, effort)

    # In the end the best of all rounds joins the elite, for a later stage to begin from.
    champion = search.best.beliefs, jnp.log(search.best.risk)
    entrant = choose(done, champion, (search.descent.beliefs, ended))
    elite, risks = _ranked(
        search.elite, search.elite_risks, *entrant, between(gain / 1000, *_NICHE) * scale
    )
    anew = ~done & ~is_last & (is_idle | (trials - seen.began >= effort.span))
    seen = choose(anew, seen._replace(rival=np.inf, rounds=seen.rounds + 1, began=trials), seen)
    risks = jnp.where(anew, np.inf, risks)
    return search._replace(elite=elite, elite_risks=risks, evidence=seen, trials=trials, done=done)


def _ranked(
    elite: Array, risks: Array, beliefs: Array, risk: Array, niche: Array
) -> tuple[Array, Array]:
    """Insert a design in place of its twin, or else of a blank or the worst, if it is better."""
    place = np.arange(ELITE)
    gives_way = (jnp.abs(risks - risk) < niche) | jnp.isinf(risks) | (place == ELITE - 1)
    dropped, rank = gives_way.argmax(), (risks <= risk + 1e3 * TIE_MARGIN).sum()
    source = jnp.where((place > rank) & (place <= dropped), place - 1, place)
    is_new = (place == rank) & (rank <= dropped)
    return (
        jnp.where(is_new[:, None, None, None], beliefs[None], take(elite, source)),
        jnp.where(is_new, risk, take(risks, source)),
    )
