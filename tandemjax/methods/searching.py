"""The search's host side: it sends networks to the device once, and fetches the winners."""

import functools
from collections.abc import Callable, Generator
from typing import Any, NamedTuple

import numpy as np

from tandemjax.checks import Floats, Integers
from tandemjax.engine.launching import Launcher
from tandemjax.engine.programs import Kernel
from tandemjax.engine.shapes import Shape, power_of_two
from tandemjax.methods import effort
from tandemjax.methods.options import Options
from tandemjax.methods.parts import unit_of_risk
from tandemjax.methods.search import ELITE, Effort, Problem, Search, advance, blank
from tandemjax.methods.starts import Guide
from tandemjax.methods.views import view_of
from tandemjax.model.scores import fixed_risks
from tandemjax.model.solved import REASONS, Solved, with_underflows
from tandemjax.model.stack import Stack

# A launch gives each lane about this long, so that a search can be watched and stopped.
_LAUNCH_SECONDS = 0.1
# Lanes in lockstep are packed anew when the live ones fit in this many times fewer.
_NARROWING = 8
# One program serves every limit on the iterations up to this.
_SHORTEST_HISTORY = 2048


def history_size(options: Options) -> int:
    return int(power_of_two(max(options.iterations + 1, _SHORTEST_HISTORY)))


class _Stage(NamedTuple):
    """A search of some networks on one set of bins."""

    kernel: Kernel
    # Puts the networks of a launcher's rows on its device.
    send: Callable[[Launcher], Any]
    # On the device: a search that has not begun, and the arguments that all lanes share.
    blank: Search
    shared: tuple[Any, ...]
    # The share of a network's expected work that one iteration is.
    step: float


class _Found(NamedTuple):
    # Padded with NaN.
    history: Floats
    is_cut_off: np.ndarray
    received: Floats
    tables: Integers


def search(
    whole: Stack,
    members: Integers,
    shape: Shape,
    options: Options,
    launcher: Launcher,
    given: Floats | None,
) -> Generator[float, None, Solved]:
    """Yields the share of the work that is done. `given` has beliefs to begin from.

    The host prepares and finishes all the networks at once, and launches as many as fit at a time.
    """
    stack, gpu, view = whole.select(members), launcher.gpu, view_of(shape)
    allowed = effort.searching(stack, shape, options, given is not None)
    expected = effort.core_seconds(stack, shape, allowed).mean()
    guide = view.guide_of(stack, shape)
    kernel = Kernel(advance, (("form", view.form_of(shape)), ("gpu", gpu)), shared=3, in_turn=True)
    rows = view.rows_of_tables(stack, shape, gpu=gpu)

    def stage(coarse: bool) -> _Stage:
        seconds = view.iteration_seconds(stack, shape, coarse=coarse).max()
        budget = np.int64(max(_LAUNCH_SECONDS / seconds, 1))
        shared = launcher.share((np.uint64(options.seed), np.float64(options.tolerance), budget))
        begun = launcher.filled(_blank, shape, coarse, gpu, history_size(options))
        network = view.network_of(stack, shape, coarse=coarse, gpu=gpu)
        return _Stage(
            kernel, functools.partial(view.send, network, shape), begun, shared, seconds / expected
        )

    stages, parts = [stage(True), stage(False)] if shape.form == "coarse" else [stage(False)], []
    for launch in (launches := launcher.over(len(stack))):
        run = _run(stages, guide, allowed, given, rows, launch)
        parts.append((yield from _scaled(run, launch.rows, len(stack))))

    history = np.full((len(stack), max(part.history.shape[1] for part in parts)), np.nan)
    for launch, part in zip(launches, parts, strict=True):
        launch.own(history)[:, : part.history.shape[1]] = part.history
    is_cut_off, received, tables = map(np.concatenate, list(zip(*parts, strict=True))[1:])
    is_held = ~np.isnan(history)
    history = np.fmin.accumulate(history, axis=1) * unit_of_risk(stack)[:, None]
    reasons = np.where(is_cut_off, REASONS.index("iterations"), REASONS.index("converged"))
    reasons[stack.lengths == 1] = REASONS.index("optimal")
    scores, tables, ranks, heard = view.solved(stack, shape, received, tables, launcher)
    history = (history + fixed_risks(stack)[:, None])[is_held]
    codes, recorded = reasons.astype(np.uint8), is_held.sum(axis=1)
    solved = Solved(members, *scores, codes, history, recorded, tables, ranks, heard)
    return with_underflows(whole, solved)


def _blank(shape: Shape, coarse: bool, gpu: bool, history: int) -> Search:
    return blank(view_of(shape).iteration_like(shape, coarse=coarse, gpu=gpu), history)


def _scaled(
    run: Generator[float, None, _Found], rows: range, total: int
) -> Generator[float, None, _Found]:
    """From the share of a part's work to that of the whole."""
    while True:
        try:
            yield (rows.start + len(rows) * next(run)) / total
        except StopIteration as end:
            return end.value


def _run(
    stages: list[_Stage],
    guide: Guide,
    allowed: Effort,
    given: Floats | None,
    rows: int,
    launcher: Launcher,
) -> Generator[float, None, _Found]:
    """Each stage begins from the best designs of the one before, which stay on the device."""
    allowed, guide, histories = launcher.own(allowed), launcher.send(guide), []
    elite = None if given is None else launcher.put(launcher.own(given)[:, None].repeat(ELITE, 1))
    is_spare = launcher.share(np.arange(launcher.width) >= len(launcher.rows))
    for stage in stages:
        state = stage.blank._replace(done=is_spare)
        state = state if elite is None else state._replace(elite=elite)
        problem = Problem(stage.send(launcher), guide, launcher.put(allowed))
        state = yield from _finish(state, problem, stage, len(launcher.rows), launcher)
        recorded = launcher.fetch(state.best.recorded)
        values = launcher.fetch(state.best.history, recorded.max())
        kept = recorded
        if stage is not stages[-1]:  # Its last value gives way to the first of the next stage.
            elite, kept = state.elite, recorded - 1
            allowed = effort.refining(allowed, recorded, launcher.fetch(state.elite_risks))
        histories.append(np.where(np.arange(values.shape[1]) < kept[:, None], values, np.nan))
    return _Found(
        np.hstack(histories),
        recorded > allowed.iterations,
        launcher.fetch(state.best.received),
        launcher.fetch(state.best.tables, rows),
    )


def _finish(
    state: Search, problem: Problem, stage: _Stage, count: int, launcher: Launcher
) -> Generator[float, None, Search]:
    """Launch until every lane is done. Only the lanes' flags and counts come back meanwhile."""
    while True:
        state = launcher.run(stage.kernel, state, problem, *stage.shared)
        live = np.flatnonzero(~launcher.fetch(state.done))
        if not len(live):
            return state
        # A search may take longer than expected, so its share nears 1 and never gets there.
        yield 1 - float(np.exp(-stage.step * launcher.fetch(state.steps)[live]).sum()) / count
        if launcher.gpu and len(live) <= (width := launcher.width // _NARROWING):
            narrow, (part, own) = launcher.narrowed(live, width, state, problem)
            return launcher.widened(
                state, live, (yield from _finish(part, own, stage, count, narrow))
            )
