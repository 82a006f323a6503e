"""`tandemjax sweep`."""

import dataclasses
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from tandemjax.cli import flags
from tandemjax.cli.assistant import Assistant
from tandemjax.cli.interrupts import Interrupted
from tandemjax.model.checks import Faults, InputError, show

_CONNECT_SECONDS = 10
_RESUME = "What is done is stored. Run the same command to resume."


def command(
    file: Annotated[Path | None, Argument(help="A TOML file with the flags as keys.")] = None,
    snr_db: flags.SnrDb = None,
    rate: flags.Rate = None,
    sensors: flags.Sensors = None,
    hypotheses: flags.Hypotheses = None,
    bins: flags.Bins = None,
    tails: flags.Tails = None,
    noise: flags.Noise = None,
    dof: flags.Dof = None,
    prior: flags.Prior = None,
    flip: flags.Flip = None,
    data: flags.Data = None,
    label: flags.Label = None,
    columns: flags.Columns = None,
    method: flags.Method = None,
    seed: flags.Seed = None,
    iterations: flags.Iterations = None,
    eta: flags.Eta = None,
    starts: flags.Starts = None,
    tolerance: flags.Tolerance = None,
    device: flags.Device = None,
    batch_size: Annotated[int | None, Option(help="Lanes in a batch. Default: planned.")] = None,
    memory_gb: Annotated[float | None, Option(help="Memory for the batches, in GB.")] = None,
    scheduler: Annotated[str | None, Option(help="A Dask scheduler.", metavar="ADDRESS")] = None,
    out: Annotated[Path | None, Option(help="The folder. Default: runs/FILE.")] = None,
) -> None:
    """Design a chain at every combination of settings.

    VALUES is one value, a list such as 5,10,20, or a range such as -10:10:0.2 that includes its
    end. Flags override the file. The same command resumes a sweep that was stopped.
    """
    every = {name: value for name, value in locals().items() if name != "file"}
    with Assistant() as assistant:
        _run(file, every, assistant)


def _run(file: Path | None, flag_values: dict[str, Any], assistant: Assistant) -> None:
    from tandemjax.cli import settings, summary
    from tandemjax.io.sweep_file import read_sweep_file
    from tandemjax.sweeping import results

    faults = Faults()
    values = (read_sweep_file(file, flag_values, faults) if file else {}) | flags.given(flag_values)
    folder = values.pop("out", Path("runs", file.stem if file else "sweep"))
    address = values.pop("scheduler", None)
    with faults.gather():
        checked = settings.sweep_of(values, is_local=address is None)
    faults.raise_if_any()

    start = time.monotonic()
    with _connected(address) as executor:
        checked = dataclasses.replace(checked, executor=executor, progress=True)
        try:
            outcome = checked.run(folder, partial(assistant.call, results.write_results))
        except (Interrupted, OSError, MemoryError) as stop:
            stop.add_note(_RESUME)
            raise
    print(assistant.call(summary.summary, outcome))
    count, files = outcome.grid.size, ", ".join((results.TABLE, results.NETCDF, results.FIGURE))
    seconds = time.monotonic() - start
    print(f"{count:,} setting{'s' * (count > 1)} in {seconds:.1f} s. In {folder}: {files}")


@contextmanager
def _connected(address: Any) -> Iterator[Any]:
    if address is None:
        yield None
        return
    if not isinstance(address, str) or not address:
        raise InputError(
            f"scheduler must be an address such as tcp://node:8786, got {show(address)}"
        )
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise InputError("scheduler needs Dask: install the extra tandemjax[dask]") from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    from tandemjax.sweeping.executors import checked_executor

    with client:
        try:
            yield checked_executor(client)
        except (KilledWorker, CancelledError) as error:
            lost = ConnectionError(f"the cluster at {address} lost the work: {error!r}")
            lost.add_note(_RESUME)
            raise lost from error
