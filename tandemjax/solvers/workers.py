"""Runs planned batches on every core or device of this machine."""

import queue
import threading
import warnings
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import jax

from tandemjax._version import versions
from tandemjax.checks import Integers
from tandemjax.model.design import Design
from tandemjax.model.network import Tandem
from tandemjax.solvers import fast, launching, paper
from tandemjax.solvers.hardware import Hardware
from tandemjax.solvers.lockstep import Task, run_together
from tandemjax.solvers.options import Options
from tandemjax.solvers.planner import Batch

Starts = Sequence[Sequence[Integers] | None]

_METHODS = {"fast": fast.solve, "paper": paper.solve}
_LONG_SECONDS = 3600
# Workers wait when this many designs are not yet collected, which bounds their memory.
_BACKLOG = 256
# The caller hears from the workers this often, even if no design has finished.
HEARTBEAT_SECONDS = 0.2


def warn_if_long(options: Options, seconds: float) -> bool:
    """Say so, before starting, if the paper's method is expected to take hours."""
    if options.method != "paper" or seconds < _LONG_SECONDS:
        return False
    warnings.warn(
        f"the paper's method will take hours here (roughly {seconds / 3600:,.0f} on a CPU like "
        "this one): its cost grows with the cube of the number of messages. The default, "
        "method 'fast', takes a small fraction of that and usually finds a better design.",
        stacklevel=4,
    )
    return True


def solve_all(
    networks: Sequence[Tandem],
    starts: Starts | None,
    options: Options,
    batches: Sequence[Batch],
    hardware: Hardware,
) -> list[Design]:
    """Every design, in the order of the networks."""
    with closing(solve_batches(networks, starts, options, batches, hardware)) as finished:
        designs = dict(filter(None, finished))
    return [designs[index] for index in range(len(networks))]


def solve_batches(
    networks: Sequence[Tandem],
    starts: Starts | None,
    options: Options,
    batches: Sequence[Batch],
    hardware: Hardware,
) -> Generator[tuple[int, Design] | None, None, None]:
    """Yield each network's position and design as it finishes, and None as a heartbeat.

    Each worker begins with a different batch, so that their kernels compile side by side, and then
    helps with the others. Closing the generator stops the workers after their current launch.
    """
    waiting = [deque(batch.members) for batch in batches]
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    cancelled = threading.Event()
    # Held by a worker except while its kernel runs. Small NumPy calls each drop the interpreter
    # lock, and two threads that pass it back and forth are slower than one.
    host = threading.Lock()

    def tasks(batch: Batch, members: deque[int], taken: list[int]) -> Iterator[Task[Design]]:
        while True:
            try:
                index = members.popleft()
            except IndexError:
                return
            taken.append(index)
            start = starts[index] if starts else None
            yield _METHODS[options.method](
                networks[index], start, options, batch.shape, batch.width
            )

    @contextmanager
    def off_the_host() -> Iterator[None]:
        host.release()
        try:
            yield
        finally:
            host.acquire()

    launch = partial(launching.launch, waiting=off_the_host)

    def work(first: int, device: Any) -> None:
        made_with = {**versions(), "device": device.device_kind, "options": asdict(options)}
        try:
            # Both settings are local to a thread: without this the kernels would run in float32.
            with jax.enable_x64(True), jax.default_device(device), host:
                for turn in range(first, first + len(batches)):
                    taken: list[int] = []
                    own = tasks(batches[turn % len(batches)], waiting[turn % len(batches)], taken)
                    for position, result in run_together(own, cancelled, launch):
                        finished.put((taken[position], replace(result, _made_with=made_with)))
                        while finished.qsize() > _BACKLOG and not cancelled.wait(0.01):
                            pass
        except BaseException as error:
            finished.put(error)

    for first, device in enumerate(hardware.workers[: len(networks)]):
        threading.Thread(target=work, args=(first, device), name="tandemjax").start()
    try:
        left = len(networks)
        while left:
            try:
                item = finished.get(timeout=HEARTBEAT_SECONDS)
            except queue.Empty:
                item = None
            if isinstance(item, BaseException):
                raise item
            left -= item is not None
            yield item
    finally:
        cancelled.set()
