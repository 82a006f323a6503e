"""`sweep`, `open_sweep` and `sweep_design`."""

import dataclasses
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tandemjax.model.checks import Faults, InputError, is_number, show
from tandemjax.model.design import Design
from tandemjax.solvers import options as method_options
from tandemjax.solvers.hardware import checked_resources, local_devices
from tandemjax.sweeping import checkpoints, results
from tandemjax.sweeping.executors import checked_executor
from tandemjax.sweeping.grid import Grid, Point, values_of
from tandemjax.sweeping.models import BUILT_IN, DEFAULTS, Build, checked_model, describe
from tandemjax.sweeping.runner import Sweep
from tandemjax.sweeping.store import MANIFEST, read_store

if TYPE_CHECKING:
    import xarray as xr

RESOURCE_NAMES = ("device", "batch_size", "memory_gb")


def sweep(
    build: Build | None = None,
    *,
    method: str = "fast",
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    executor: Any = None,
    progress: bool | None = None,
    **axes: Any,
) -> "xr.Dataset":
    """Design a network at every combination of the axes.

    Args:
        build: `build(**point)` returns the `Tandem` of a point. Without it the network is a chain
            of like sensors, with the axes `snr_db`, `rate` and `sensors`, and optionally
            `hypotheses`, `bins`, `tails`, `noise`, `dof`, `prior` and `flip`.
        method: As for `design`.
        seed: As for `design`.
        out: A folder that receives each result as it finishes. The same call resumes from it.
        executor: A `distributed.Client` or a `concurrent.futures.Executor` to do the work.
        progress: Whether to show progress on standard error. By default, only on a terminal.
        **axes: A sequence becomes a dimension, and a single value a scalar coordinate. The options
            of `design_many` pass through: `iterations`, `eta`, `starts`, `tolerance`, `device`,
            `batch_size` and `memory_gb`.

    Returns:
        A dataset with `error_probability`, `converged` and `stop_reason`; with `centralized` for
        Gaussian noise; and with `risk` if the networks have costs.

    >>> grid = sweep(snr_db=[-5, 0], rate=[1, 2], sensors=7)
    >>> dict(grid.sizes)
    {'snr_db': 2, 'rate': 2}
    """
    faults = Faults()
    if out is not None and not (isinstance(out, str | os.PathLike) and os.fspath(out)):
        faults.add(f"out must be the path of a folder, got {show(out)}")
    with faults.gather():
        executor = None if executor is None else checked_executor(executor)
    with faults.gather():
        checked = checked_sweep(build, axes | {"method": method, "seed": seed}, executor is None)
    faults.raise_if_any()
    checked = dataclasses.replace(checked, executor=executor, progress=progress)
    return checked.run(None if out is None else Path(out))


def checked_sweep(build: Build | None, given: dict[str, Any], is_local: bool) -> Sweep:
    """Sort keywords into options, resources and axes, and report all of their faults together."""
    faults, axes = Faults(), dict(given)
    with faults.gather():
        method, seed = axes.pop("method", "fast"), axes.pop("seed", 0)
        chosen = {name: axes.pop(name, None) for name in method_options.NAMES}
        options = method_options.checked_options(method, seed, **chosen)
    with faults.gather():
        resources = checked_resources(*[axes.pop(name, None) for name in RESOURCE_NAMES])
        if is_local and resources.device:
            local_devices(resources.device)
    with faults.gather():
        model = checked_model(build, axes)
    faults.raise_if_any()
    return Sweep(model, options, resources, None, None)


def open_sweep(path: str | os.PathLike[str]) -> "xr.Dataset":
    """A stored sweep, finished or not, from its folder or its `results.nc`. Missing points are NaN."""
    path = Path(path)
    if not (path / MANIFEST).exists() and (path / results.NETCDF).is_file():
        path /= results.NETCDF
    return results.read_netcdf(path) if path.is_file() else read_store(path)[0].dataset()


def sweep_design(path: str | os.PathLike[str], /, **point: Any) -> Design:
    """The design at one point of a stored sweep. An axis with one value may be left out."""
    store, _ = read_store(Path(path))
    axes = ((DEFAULTS if store.metadata["model"] == BUILT_IN else {}) | store.grid.axes).items()
    known = {name: values_of(axis) for name, axis in axes}
    faults = Faults()
    whole: Point = {}
    for name in point.keys() - known.keys():
        faults.unknown("axis", name, known)
    for name, values in known.items():
        if name not in point and len(values) > 1:
            faults.add(f"{name} is missing: give one of its values {show(values)}")
        elif (value := match(values, point.get(name, values[0]))) is None:
            faults.add(
                f"the sweep has no {name}={show(point[name])}: its values are {show(values)}"
            )
        else:
            whole[name] = value
    faults.raise_if_any()
    entry = store.entries_on(Grid(dict(whole))).get(0)
    if entry is None:
        raise InputError(f"{describe(point)} is not computed yet: run the sweep in {path} again")
    return checkpoints.read_design(entry)


def match(values: list[Any], wanted: Any) -> Any:
    """The value of an axis that is `wanted`, to within rounding; or None."""
    if not is_number(wanted) or isinstance(values[0], str):
        return next((value for value in values if str(value) == str(wanted)), None)
    nearest = min(values, key=lambda value: 0 if value == wanted else abs(value - float(wanted)))
    scale = max((abs(value) for value in values if math.isfinite(value)), default=0)
    rounded_zero = wanted == 0 and abs(nearest) < 1e-12 * scale
    return nearest if math.isclose(nearest, wanted, rel_tol=1e-9) or rounded_zero else None
