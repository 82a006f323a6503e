"""A sweep's results as a labelled dataset, and as the files of its folder."""

import io
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tandemjax import baselines
from tandemjax.atomic import write_bytes, write_text
from tandemjax.checks import InputError
from tandemjax.io.files import check_format
from tandemjax.model.design import CONVERGED, Design
from tandemjax.sweeping.grid import Grid
from tandemjax.sweeping.models import BUILT_IN

if TYPE_CHECKING:
    import xarray as xr

FORMAT, FORMAT_VERSION = "tandemjax sweep", 1
TABLE, NETCDF, FIGURE = "results.csv", "results.nc", "figure.png"


class Result(NamedTuple):
    """What a sweep keeps of a design in memory."""

    error_probability: float
    # None if the network has no costs.
    risk: float | None
    stop_reason: str

    @staticmethod
    def of(design: Design) -> "Result":
        risk = None if design.network.costs is None else design.risk
        return Result(design.error_probability, risk, design.stop_reason)


class Outcome(NamedTuple):
    """A sweep's results as plain data, by their index in the grid."""

    grid: Grid
    results: dict[int, Result]
    metadata: dict[str, Any]


def to_dataset(outcome: Outcome) -> "xr.Dataset":
    """Points without a result are NaN, and their `stop_reason` is "pending"."""
    import xarray as xr  # With pandas it takes as long to import as JAX; `design` needs neither.

    grid, results, metadata = outcome
    errors, risks = np.full((2, grid.size), np.nan)
    reasons = np.full(grid.size, "pending", dtype="U10")
    has_costs = False
    for index, (error, risk, reason) in results.items():
        errors[index], risks[index], reasons[index] = error, error if risk is None else risk, reason
        has_costs |= risk is not None
    columns = {"error_probability": errors, **({"risk": risks} if has_costs else {})}
    columns |= {"converged": np.isin(reasons, CONVERGED), "stop_reason": reasons}
    dataset = xr.Dataset(
        {name: (list(grid.dims), values.reshape(grid.shape)) for name, values in columns.items()},
        coords=grid.axes,
        attrs={"metadata": json.dumps(metadata)},  # NetCDF has no None, bool or dict.
    )
    if "snr_db" in dataset.coords:
        dataset["snr_db"].attrs["units"] = "dB"
    return _with_centralized(dataset) if metadata["model"] == BUILT_IN else dataset


def _with_centralized(dataset: "xr.Dataset") -> "xr.Dataset":
    errors = dataset["error_probability"]

    def everywhere(name: str) -> Any:
        return dataset[name].broadcast_like(errors).values if name in dataset.coords else None

    is_gaussian = everywhere("noise") == "gaussian" if "noise" in dataset.coords else np.True_
    if not is_gaussian.any():
        return dataset
    limit = baselines.centralized(
        *map(everywhere, ("snr_db", "sensors", "hypotheses")), prior=everywhere("prior")
    )
    dataset["centralized"] = (errors.dims, np.where(is_gaussian, limit, np.nan))
    return dataset


def to_table(dataset: "xr.Dataset") -> Any:
    """A pandas table with a row for each setting: the axes, then the results."""
    flat = dataset.to_dataframe() if dataset.sizes else dataset.expand_dims(" ").to_dataframe()
    return flat.reset_index()[[*dataset.coords, *dataset.data_vars]]


def to_netcdf(dataset: "xr.Dataset") -> bytes:
    """Built in memory: HDF5 can crash the process when the disk fills under it."""
    from xarray.backends import H5NetCDFStore

    # `Dataset.to_netcdf` takes its lock from the default Dask client, if there is one, and that
    # fails for a buffer. Nothing else sees this buffer, so it needs no lock.
    buffer = io.BytesIO()
    with H5NetCDFStore.open(buffer, mode="w", lock=False) as store:
        dataset.dump_to_store(store)
    return buffer.getvalue()


def write_results(outcome: Outcome, folder: Path) -> None:
    from tandemjax.figures.overview import overview
    from tandemjax.figures.style import save_figure
    from tandemjax.io.csv_output import to_csv

    dataset = to_dataset(outcome)
    write_text(folder / TABLE, to_csv(to_table(dataset)))
    write_bytes(folder / NETCDF, to_netcdf(dataset))
    save_figure(overview(dataset), folder / FIGURE)


def read_netcdf(path: Path) -> "xr.Dataset":
    import xarray as xr

    try:
        dataset = xr.load_dataset(path, engine="h5netcdf")
        metadata = json.loads(dataset.attrs["metadata"])
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{path} is not a sweep's folder or its {NETCDF}") from error
    check_format(metadata, FORMAT, FORMAT_VERSION, path)
    return dataset
