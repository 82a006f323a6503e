"""Where a sweep's networks are designed: in this process, or on an executor's workers."""

import itertools
import math
import sys
import time
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent import futures
from contextlib import closing
from typing import Any, NamedTuple

from tandemjax.checks import InputError, Integers, show
from tandemjax.model.design import Design
from tandemjax.model.network import Tandem, layout
from tandemjax.solvers.hardware import Hardware, Resources, find_hardware
from tandemjax.solvers.options import Options
from tandemjax.solvers.planner import Batch, plan
from tandemjax.solvers.workers import (
    HEARTBEAT_SECONDS,
    Starts,
    solve_all,
    solve_batches,
    warn_if_long,
)

# Networks are built and planned a window at a time, so that memory does not grow with the sweep
# and results come from the first seconds. A GPU gets wider windows, to fill larger batches.
_WINDOW = {False: 1024, True: 16_384}
_WINDOW_BYTES = 2**27
_WINDOW_SECONDS = 2.0
# A task on an executor is about this much work for one core, and this many tasks are out at once.
_TASK_SECONDS = {False: 2.0, True: 200.0}
_TASKS_A_BATCH = 8
_TASKS_OUT = 256


class Finished(NamedTuple):
    key: Any
    design: Design
    # This design's part of the work, in settings: more than 1 for one that is slower than most.
    weight: float


# None is a heartbeat: nothing has finished, but time has passed.
Stream = Generator[Finished | None, None, None]
# A key, a network, and the tables to start from or None.
Jobs = Iterable[tuple[Any, Tandem, Sequence[Integers] | None]]


class _Window(NamedTuple):
    keys: list[Any]
    networks: list[Tandem]
    starts: Starts
    batches: list[Batch]
    weights: dict[int, float]


def run_here(jobs: Jobs, count: int, options: Options, hardware: Hardware) -> Stream:
    for window in _windows(jobs, count, options, hardware):
        stream = solve_batches(window.networks, window.starts, options, window.batches, hardware)
        with closing(stream):
            for item in stream:
                yield item and Finished(window.keys[item[0]], item[1], window.weights[item[0]])


def checked_executor(executor: Any) -> futures.Executor:
    if hasattr(executor, "get_executor"):  # A distributed.Client.
        executor = executor.get_executor(pure=False)
    if not callable(getattr(executor, "submit", None)):
        raise InputError(
            "executor must be a distributed.Client or a concurrent.futures.Executor, "
            f"got {show(executor)}"
        )
    if _would_fork_jax(executor):
        raise InputError(
            "executor would fork this process after JAX has started, and its workers would hang: "
            'make it with mp_context=multiprocessing.get_context("spawn")'
        )
    return executor


def _would_fork_jax(executor: Any) -> bool:
    from jax._src import xla_bridge  # JAX has no public way to ask without starting.

    context = getattr(executor, "_mp_context", None)
    will_fork = context and context.get_start_method() == "fork" and not executor._processes  # noqa: SLF001
    return bool(will_fork and getattr(xla_bridge, "backends_are_initialized", bool)())


def run_on(
    executor: futures.Executor, jobs: Jobs, count: int, options: Options, resources: Resources
) -> Stream:
    """Tasks carry their networks and return their designs, so workers need no shared disk."""
    remote = Hardware((None,), resources.device == "gpu", sys.maxsize, None)
    tasks = (
        (window, members)
        for window in _windows(jobs, count, options, remote)
        for batch in window.batches
        for members in _split(batch, remote.gpu)
    )
    out: dict[futures.Future[list[Design]], list[tuple[Any, float]]] = {}
    try:
        while True:
            for window, members in itertools.islice(tasks, min(_TASKS_OUT - len(out), 32)):
                networks = [window.networks[index] for index in members]
                starts = [window.starts[index] for index in members]
                future = executor.submit(solve_task, networks, starts, options, resources)
                out[future] = [(window.keys[index], window.weights[index]) for index in members]
            if not out:
                return
            done = futures.wait(out, HEARTBEAT_SECONDS, futures.FIRST_COMPLETED).done
            # Those that failed go last, so that the work of the others is stored first.
            for future in sorted(done, key=lambda one: one.cancelled() or bool(one.exception())):
                for (key, weight), design in zip(out.pop(future), future.result(), strict=True):
                    yield Finished(key, design, weight)
            yield None
    finally:
        for future in out:
            future.cancel()


def solve_task(
    networks: list[Tandem], starts: Starts, options: Options, resources: Resources
) -> list[Design]:
    """What a worker runs. The executor supplies the parallelism, so this takes one thread."""
    hardware = find_hardware(resources, threads=1)
    return solve_all(networks, starts, options, plan(networks, options, hardware), hardware)


def _split(batch: Batch, gpu: bool) -> Iterator[tuple[int, ...]]:
    tasks = max(batch.core_seconds / _TASK_SECONDS[gpu], 1 if gpu else _TASKS_A_BATCH)
    size = math.ceil(len(batch.members) / tasks)
    return (batch.members[start : start + size] for start in range(0, len(batch.members), size))


def _windows(jobs: Jobs, count: int, options: Options, hardware: Hardware) -> Iterator[_Window]:
    remaining, warned = iter(jobs), False
    while True:
        keys, networks, starts, size = [], [], [], 0
        deadline = time.monotonic() + _WINDOW_SECONDS
        for key, network, start in itertools.islice(remaining, _WINDOW[hardware.gpu]):
            keys.append(key)
            networks.append(network)
            starts.append(start)
            size += _bytes_of(network)
            if size > _WINDOW_BYTES or time.monotonic() > deadline:
                break
        if not keys:
            return
        batches = plan(networks, options, hardware)
        mean = sum(batch.core_seconds for batch in batches) / len(keys)
        warned = warned or warn_if_long(options, mean * count / min(len(hardware.workers), count))
        count -= len(keys)
        weights = {
            index: batch.core_seconds / len(batch.members) / mean
            for batch in batches
            for index in batch.members
        }
        yield _Window(keys, networks, starts, batches, weights)


def _bytes_of(network: Tandem) -> int:
    """With the look-ups that the solvers will attach to its sensors."""
    channels = {id(one): one.nbytes for one in network.channels or () if one is not None}
    return 8 * sum(sensor.pmf.nbytes for sensor in layout(network).distinct) + sum(
        channels.values()
    )
