"""Advances many settings together, although each is written as if it ran alone.

A method is a generator that yields a `Request` wherever it needs a kernel, and is sent the result.
The loop here gathers the requests of many such generators into full launches. A setting that stops
early frees its lanes at once, and the next setting takes them.
"""

import dataclasses
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np

from tandemjax.solvers.launching import Kernel, is_out_of_memory

_Result = TypeVar("_Result")


class Request(NamedTuple):
    kernel: Kernel
    # The kernel's arguments: first those with a row for each lane, then those that lanes share.
    # With no per-lane arguments there is one lane, and its result has no leading axis.
    each: tuple[Any, ...]
    shared: tuple[Any, ...]


Task = Generator[Request, Any, _Result]
Launch = Callable[[Kernel, Any], Any]


class _Waiting:
    """A request whose lanes are being served, perhaps over several launches."""

    def __init__(self, index: int, task: Task[Any], request: Request) -> None:
        self.index, self.task = index, task
        self.each: list[np.ndarray] = jax.tree.leaves(request.each)
        self.leaves, self.structure = jax.tree.flatten((*request.each, *request.shared))
        self.lanes = len(self.each[0]) if self.each else 1
        self.served = 0
        self.parts: list[list[np.ndarray]] = []

    def answer(self) -> list[np.ndarray]:
        if not self.each:
            return [part[0] for part in self.parts[0]]
        if len(self.parts) == 1:
            return self.parts[0]
        return [np.concatenate(pieces) for pieces in zip(*self.parts, strict=True)]


def run_together(
    tasks: Iterable[Task[_Result]], cancelled: threading.Event, launch: Launch
) -> Iterator[tuple[int, _Result]]:
    """Yield each task's position and result as it finishes. Their kernels share one shape."""
    fresh = enumerate(tasks)
    queues: dict[Kernel, deque[_Waiting]] = {}
    lanes: dict[Kernel, int] = {}
    widths: dict[Kernel, int] = {}
    ready: deque[tuple[int, Task[_Result], Any]] = deque()

    def fullness(kernel: Kernel) -> float:
        return lanes[kernel] / widths[kernel]

    while True:
        if cancelled.is_set():
            raise CancelledError
        if ready:
            index, task, answer = ready.popleft()
            try:
                request = task.send(answer)
            except StopIteration as end:
                yield index, end.value
                continue
            waiting = _Waiting(index, task, request)
            queues.setdefault(request.kernel, deque()).append(waiting)
            widths.setdefault(request.kernel, request.kernel.width)
            lanes[request.kernel] = lanes.get(request.kernel, 0) + waiting.lanes
            continue
        kernel = max(queues, key=fullness, default=None)
        if (kernel is None or fullness(kernel) < 1) and (entry := next(fresh, None)):
            ready.append((*entry, None))
        elif kernel is None or not lanes[kernel]:
            return
        else:
            try:
                narrowed = dataclasses.replace(kernel, width=widths[kernel])
                ready += _serve(narrowed, queues[kernel], launch)
            except (jax.errors.JaxRuntimeError, MemoryError) as error:
                if widths[kernel] == 1 or not is_out_of_memory(error):
                    raise
                widths[kernel] //= 2
            else:
                lanes[kernel] = max(lanes[kernel] - widths[kernel], 0)


def _serve(
    kernel: Kernel, queue: deque[_Waiting], launch: Launch
) -> list[tuple[int, Task[Any], Any]]:
    """Launch the lanes at the head of the queue, and answer the requests that are now whole."""
    head = queue[0]
    columns = [np.empty((kernel.width, *part.shape[1:]), part.dtype) for part in head.each]
    shared = map(np.asarray, head.leaves[len(head.each) :])
    columns += [np.empty((kernel.width, *part.shape), part.dtype) for part in shared]
    places, filled = [], 0
    for waiting in queue:
        count = min(waiting.lanes - waiting.served, kernel.width - filled)
        place, own = slice(filled, filled + count), slice(waiting.served, waiting.served + count)
        for position, (column, part) in enumerate(zip(columns, waiting.leaves, strict=True)):
            column[place] = part[own] if position < len(head.each) else part
        places.append((waiting, place))
        filled += count
        if filled == kernel.width:
            break
    for column in columns:  # Spare lanes repeat a real one, so that they end no later than it.
        column[filled:] = column[0]

    results, structure = jax.tree.flatten(
        launch(kernel, jax.tree.unflatten(head.structure, columns))
    )
    answers = []
    for waiting, place in places:
        waiting.parts.append([part[place] for part in results])
        waiting.served += place.stop - place.start
        if waiting.served == waiting.lanes:
            queue.popleft()
            answer = jax.tree.unflatten(structure, waiting.answer())
            answers.append((waiting.index, waiting.task, answer))
    return answers
