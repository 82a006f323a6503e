"""`plot_grid`: assigns a sweep's axes to the parts of a figure, and lays out its panels."""

from typing import TYPE_CHECKING, Any

import numpy as np

from tandemjax.checks import Faults, InputError, show
from tandemjax.figures import panels, style
from tandemjax.model.evaluation import SMALLEST_RISK

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

MOST_PANELS = 100


def plot_grid(
    dataset: "xr.Dataset",
    x: str,
    hue: str | None = None,
    row: str | None = None,
    col: str | None = None,
    *,
    y: str | None = None,
    variable: str = "error_probability",
    baselines: bool = True,
) -> "Figure":
    """Draw a sweep as a grid of panels with shared axes and one legend.

    Args:
        dataset: From `sweep` or `open_sweep`. Every axis with several values needs a role here;
            pick a value of any other with `dataset.sel(name=value)`.
        x: The axis along the bottom.
        hue: The axis that tells the lines apart.
        row: The axis that changes from one row of panels to the next.
        col: The same for columns.
        y: An axis up the side, which turns the lines into a heat map.
        variable: What to draw, on a log scale. Zero and missing values are left out, with a note.
        baselines: Whether to draw the closed forms that apply as reference lines.

    Returns:
        The Matplotlib figure, for `savefig` or further editing.
    """
    roles = {"x": x, "hue": hue, "y": y, "row": row, "col": col}
    dataset = _assigned(dataset, roles, variable)
    rows, columns = (dataset.sizes[name] if name else 1 for name in (row, col))
    if rows * columns > MOST_PANELS:
        raise InputError(
            f"row={row!r} and col={col!r} make {rows * columns:,} panels; the limit is "
            f"{MOST_PANELS}, so pick fewer values or give that axis another role"
        )
    values = dataset[variable]
    drawable = np.isfinite(values) & (values >= SMALLEST_RISK)
    dataset = dataset.assign({variable: values.where(drawable)})

    figure, grid = style.new_figure(rows, columns)
    parts = [
        (grid[i, j], dataset.isel({name: index for name, index in ((row, i), (col, j)) if name}))
        for i, j in np.ndindex(rows, columns)
    ]
    inches = figure.get_figwidth() - 0.8
    if y is None:
        references = baselines and variable == "error_probability"
        panels.draw_lines(figure, parts, variable, x, hue, references)
    else:
        panels.draw_heat_maps(figure, parts, dataset[variable], x, y)
    _label(grid, dataset, x, y or variable, row, col)

    fixed = [
        style.value_label(str(name), one.item())
        for name, one in dataset.coords.items()
        if not one.ndim
    ]
    if fixed and rows * columns == 1 and not col:
        grid[0, 0].set_title(style.wrapped(", ".join(fixed), inches), fontsize=10, **style.PLAIN)
    elif fixed:
        figure.suptitle(style.wrapped(", ".join(fixed), inches, 11), fontsize=11, **style.PLAIN)
    if not drawable.all():
        missing = int(values.isnull().sum())
        counts = {
            "missing": missing,
            "zero or too small for a log scale": int((~drawable).sum()) - missing,
        }
        told = " and ".join(f"{count:,} {why}" for why, count in counts.items() if count)
        note = f"Left out of {values.size:,} points: {told}."
        style.add_note(figure, style.wrapped(note, inches, 8))
    return figure


def _assigned(dataset: Any, roles: dict[str, str | None], variable: str) -> "xr.Dataset":
    """The dataset with exactly the assigned axes as dimensions, numeric ones in rising order."""
    if hasattr(dataset, "to_dataset"):
        dataset = dataset.to_dataset(name=dataset.name or variable)
    if not hasattr(dataset, "data_vars"):
        raise InputError(f"dataset must be the xarray.Dataset of a sweep, got {show(dataset)}")
    faults = Faults()
    known = [
        str(name) for name, one in dataset.coords.items() if not one.ndim or name in dataset.dims
    ]
    known += [str(name) for name in dataset.dims if name not in known]
    numeric = [name for name, one in dataset.data_vars.items() if one.dtype.kind == "f"]
    if variable not in numeric:
        faults.unknown("variable", str(variable), numeric)
    chosen = [name for role, name in roles.items() if name is not None or role == "x"]
    for role, name in roles.items():
        if name in chosen and name not in known:
            faults.unknown(f"axis for {role}", str(name), known)
        elif chosen.count(name) > 1:
            faults.add(f"the axis {name!r} is given more than one role")
    if roles["y"] and roles["hue"]:
        faults.add("give either hue, for lines, or y, for a heat map, but not both")
    for name, size in dataset.sizes.items():
        if not size:
            faults.add(f"the axis {name!r} has no values")
        elif size > 1 and name not in chosen:
            first = dataset[name].values[:1].tolist()[0]
            faults.add(
                f"the axis {name!r} has {size} values and no role: give it as hue, row or col, or "
                f"pick one value, with dataset.sel({name}={first!r}) in Python or "
                f"--select {name}={first} on the command line"
            )
    faults.raise_if_any()
    dataset = dataset.squeeze([name for name in dataset.dims if name not in chosen])
    dataset = dataset.expand_dims([name for name in chosen if name not in dataset.dims])
    return dataset.sortby([name for name in chosen if panels.is_numeric(dataset[name])])


def _label(
    grid: Any, dataset: "xr.Dataset", x: str, y: str, row: str | None, col: str | None
) -> None:
    width, height = style.panel_size(*grid.shape)

    def titles(name: str, inches: float) -> list[str]:
        values = dataset[name].values.tolist()
        return [style.wrapped(style.value_label(name, value), inches) for value in values]

    for panel in grid[-1]:
        panel.set_xlabel(style.wrapped(style.axis_label(x, dataset[x].attrs), width), **style.PLAIN)
    for panel in grid[:, 0]:
        panel.set_ylabel(
            style.wrapped(style.axis_label(y, dataset[y].attrs), height), **style.PLAIN
        )
    for panel, title in zip(grid[0], titles(col, width) if col else (), strict=False):
        panel.set_title(title, fontsize=10, **style.PLAIN)
    for panel, title in zip(grid[:, -1], titles(row, height) if row else (), strict=False):
        beside = {"xycoords": "axes fraction", "textcoords": "offset points", "va": "center"}
        panel.annotate(title, (1, 0.5), (5, 0), rotation=-90, **beside, **style.PLAIN)
