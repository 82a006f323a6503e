"""Runs a checked sweep: designs what is missing, and stores it as it goes."""

import dataclasses
import sys
import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tandemjax._version import versions
from tandemjax.checks import Faults, Integers, is_sequence, show
from tandemjax.model.design import Design
from tandemjax.model.evaluation import checked_tables, warn_of_underflow
from tandemjax.model.network import Tandem, layout
from tandemjax.solvers import options as method_options
from tandemjax.solvers.hardware import Resources, checked_resources, find_hardware, local_devices
from tandemjax.solvers.options import Options
from tandemjax.sweeping import executors, results, store
from tandemjax.sweeping.checkpoints import digest
from tandemjax.sweeping.grid import Point
from tandemjax.sweeping.models import Build, Model, checked_model, describe
from tandemjax.sweeping.progress import progress_display
from tandemjax.sweeping.results import Outcome, Result

# Finished designs are stored this often, or sooner if they hold this many table entries.
_CHECKPOINT_SECONDS = 2.0
_CHECKPOINT_ENTRIES = 2**23


@dataclass(frozen=True)
class Sweep:
    model: Model
    options: Options
    resources: Resources
    # Tables from which every point begins.
    start: list[Any] | None
    executor: Executor | None = None
    progress: bool | None = None

    def run(
        self, folder: Path | None, write: Callable[[Outcome, Path], None] = results.write_results
    ) -> Outcome:
        metadata: dict[str, Any] = {
            "format": results.FORMAT,
            "format_version": results.FORMAT_VERSION,
            **versions(),
            "device": None,
            "model": self.model.kind,
            "options": dataclasses.asdict(self.options),
            "start": None if self.start is None else digest(self.start).hex(),
        }
        grid = self.model.grid
        if folder is None:
            done: dict[int, Result] = {}
            self._compute(done, lambda finished: metadata.update(finished[-1][1]._made_with or {}))  # noqa: SLF001
        else:
            with store.writing(folder, self.model, metadata) as stored:
                done = stored.results_on(grid)
                self._compute(done, stored.add)
                write(stored.outcome(), folder)
                metadata = stored.metadata
        warn_of_underflow(result.stop_reason == "underflow" for result in done.values())
        return Outcome(grid, done, metadata)

    def _job(self, point: Point) -> tuple[Tandem, list[Integers] | None]:
        network = self.model.network(point)
        if self.start is None:
            return network, None
        return network, checked_tables(network, self.start, f"at {describe(point)}: start")

    def _compute(
        self, done: dict[int, Result], keep: Callable[[list[tuple[Point, Design]]], None]
    ) -> None:
        """Fill in `done`. Whatever ends the run, `keep` is given every design that finished."""
        total = self.model.grid.size
        jobs = (
            ((index, point), *self._job(point))
            for index, point in enumerate(self.model.grid.points())
            if index not in done
        )
        work = (jobs, total - len(done), self.options)
        if self.executor is None:
            stream = executors.run_here(*work, find_hardware(self.resources))
        else:
            stream = executors.run_on(self.executor, *work, self.resources)
        shown = sys.stderr.isatty() if self.progress is None else self.progress
        unsaved: list[tuple[Point, Design]] = []
        entries, due = 0, time.monotonic() + _CHECKPOINT_SECONDS
        try:
            with progress_display(shown, len(done), total) as advance, closing(stream):
                for finished in stream:
                    if finished is not None:
                        (index, point), design, _ = finished
                        unsaved.append((point, design))
                        done[index] = Result.of(design)
                        entries += (
                            sum(layout(design.network).rows) * layout(design.network).most_bins
                        )
                    if unsaved and (entries > _CHECKPOINT_ENTRIES or time.monotonic() > due):
                        keep(unsaved)
                        unsaved, entries, due = [], 0, time.monotonic() + _CHECKPOINT_SECONDS
                    advance(finished.weight if finished else 0)
        finally:
            if unsaved:
                keep(unsaved)


def checked_sweep(build: Build | None, given: dict[str, Any], is_local: bool) -> Sweep:
    """Sort keywords into options, resources and axes, and report all of their faults together."""
    faults, axes = Faults(), dict(given)
    with faults.gather():
        method, seed = axes.pop("method", "fast"), axes.pop("seed", 0)
        chosen = {name: axes.pop(name, None) for name in method_options.NAMES}
        options = method_options.checked_options(method, seed, **chosen)
    with faults.gather():
        resources = checked_resources(
            *[axes.pop(one.name, None) for one in dataclasses.fields(Resources)]
        )
        if is_local and resources.device:
            local_devices(resources.device)
    start = axes.pop("start", None)
    if is_sequence(start):
        start = [faults.array("each table of start", one, ["message", "bin"]) for one in start]
    elif start is not None:
        faults.add(f"start must be a list of tables, one for each link, got {show(start)}")
    with faults.gather():
        model = checked_model(build, axes)
    faults.raise_if_any()
    return Sweep(model, options, resources, start)
