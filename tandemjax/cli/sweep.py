"""`tandemjax sweep`."""

import dataclasses
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from tandemjax.cli import flags, settings
from tandemjax.cli.interrupts import Interrupted
from tandemjax.cli.output import print_table
from tandemjax.io.sweep_file import read_sweep_file
from tandemjax.model.checks import Faults, InputError, show
from tandemjax.sweeping import results
from tandemjax.sweeping.executors import checked_executor

_SUMMARY_ROWS = 20
_CONNECT_SECONDS = 10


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
    faults = Faults()
    values = (read_sweep_file(file, every, faults) if file else {}) | flags.given(every)
    folder = values.pop("out", Path("runs", file.stem if file else "sweep"))
    address = values.pop("scheduler", None)
    with faults.gather():
        checked = settings.sweep_of(values, is_local=address is None)
    faults.raise_if_any()

    start = time.monotonic()
    with _connected(address) as executor:
        try:
            dataset = dataclasses.replace(checked, executor=executor, progress=True).run(folder)
        except (Interrupted, OSError, MemoryError) as stop:
            stop.add_note(f"What is done is stored in {folder}. Run the same command to resume.")
            raise
    _summarise(dataset)
    files = ", ".join((results.TABLE, results.NETCDF, results.FIGURE))
    count = checked.model.grid.size
    print(
        f"{count:,} setting{'s' * (count > 1)} in {time.monotonic() - start:.1f} s. In {folder}: {files}"
    )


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
        from distributed import Client
    except ImportError as error:
        raise InputError("scheduler needs Dask: install the extra tandemjax[dask]") from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        yield checked_executor(client)


def _summarise(dataset: Any) -> None:
    """Every setting of a small sweep. For a large one, the range of the error along its long axes."""
    table, dims = results.to_table(dataset), list(dataset["error_probability"].dims)
    if len(table) <= _SUMMARY_ROWS:
        print_table(table[[*dims, *dataset.data_vars]].drop(columns="converged"))
        return
    kept = sorted(dims, key=dataset.sizes.get)
    while kept and table.groupby(kept).ngroups > _SUMMARY_ROWS:
        kept.pop()
    summary = table.groupby(kept or (lambda _: 0), sort=False).agg(
        settings=("converged", "size"),
        converged=("converged", "sum"),
        lowest_error=("error_probability", "min"),
        highest_error=("error_probability", "max"),
    )
    print_table(summary.reset_index(drop=not kept))
