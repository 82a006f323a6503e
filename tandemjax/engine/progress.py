"""Shows on standard error how far the work is, and the time left."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

# Called with the number of newly finished items, and the work done since, in average items.
Advance = Callable[[int, float], None]

_FIRST_LINE_SECONDS, _MOST_LINE_SECONDS = 1.0, 30.0


@contextmanager
def progress_display(shown: bool, done: int, total: int, noun: str) -> Iterator[Advance]:
    """A bar on a terminal; in a log, a line now and then."""
    if not shown:
        yield lambda *_: None
        return
    if done:
        print(f"{done:,} of {total:,} {noun} are already stored", file=sys.stderr)
    with (_bar if sys.stderr.isatty() else _lines)(done, total, noun) as advance:
        yield advance


@contextmanager
def _bar(done: int, total: int, noun: str) -> Iterator[Advance]:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        f"{{task.fields[done]:,}}/{total:,} {noun},",
        progress.TimeElapsedColumn(),
        "elapsed,",
        progress.TimeRemainingColumn(),
        "left",
    )
    with progress.Progress(*columns, console=Console(stderr=True)) as bar:
        task = bar.add_task("", total=total, completed=done, done=done)

        def advance(count: int, weight: float) -> None:
            nonlocal done
            done += count
            bar.update(task, advance=weight, completed=total if done == total else None, done=done)

        yield advance


@contextmanager
def _lines(done: int, total: int, noun: str) -> Iterator[Advance]:
    start, due, work, worked = time.monotonic(), _FIRST_LINE_SECONDS, total - done, 0.0

    def advance(count: int, weight: float) -> None:
        nonlocal done, due, worked
        done, worked, elapsed = done + count, worked + weight, time.monotonic() - start
        if elapsed >= due or (count and done == total):
            due = elapsed + min(max(elapsed / 2, 1), _MOST_LINE_SECONDS)
            left = _clock(elapsed * max(work / worked - 1, 0)) if worked else "unknown time"
            line = f"{done:,}/{total:,} {noun}, {_clock(elapsed)} elapsed, {left} left"
            print(line, file=sys.stderr, flush=True)

    yield advance


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(min(seconds, 1e9))))
