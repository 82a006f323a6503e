"""What goes inside the panels of a grid: lines with their references, or heat maps."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tandemjax import baselines
from tandemjax.figures import style

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Parts = Sequence[tuple["Axes", "xr.Dataset"]]

# A numeric hue with more values than this gets a colour bar in place of legend entries.
_MOST_IN_LEGEND = 8
_MOST_MARKERS = 21


def is_numeric(axis: "xr.DataArray") -> bool:
    return axis.dtype.kind in "iuf" and bool(np.isfinite(axis.values).all())


def draw_lines(
    figure: "Figure", parts: Parts, variable: str, x: str, hue: str | None, references: bool
) -> None:
    first = parts[0][1]
    hues = first[hue].values.tolist() if hue else [None]
    looks = style.series_styles(len(hues))
    shaded = hue is not None and len(hues) > _MOST_IN_LEGEND and is_numeric(first[hue])
    places = first[x].values if is_numeric(first[x]) else np.arange(first.sizes[x])
    joined: dict[str, Any] = {
        "linestyle": "-" if is_numeric(first[x]) else ":",
        "linewidth": 1.4,
        "markersize": 4,
    }
    keys = {}
    for panel, part in parts:
        series: list[Any] = []
        for values, look in zip(_by_hue(part[variable], x, hue), looks, strict=True):
            marked = _marked(values, 1 if shaded else _MOST_MARKERS)
            series += panel.plot(places, values, markevery=marked, **look, **joined)
        for name, curves in _references(part, x, hue) if references else ():
            if shaded and len(curves) > 1:  # That many would bury the lines.
                continue
            keys[name] = look = style.REFERENCES[name] | {"linewidth": 1.1}
            if name == "centralized" and "noise" in part.dims:
                look["label"] = "Centralized, Gaussian"
            # One that differs from line to line takes each line's colour.
            for values, own in zip(curves, looks if len(curves) > 1 else [look], strict=True):
                alone: dict[str, Any] = {
                    "marker": "_",
                    "markersize": 14,
                    "markevery": _marked(values, 1),
                }
                panel.plot(places, values, **look | alone | {"color": own["color"]})
        style.add_grid(panel)
    for panel, _ in parts[1:]:
        parts[0][0].dataLim.update_from_data_xy(_extremes(panel), ignore=False)
    style.use_error_axis(parts[0][0])
    for panel, _ in parts:
        _set_ticks(panel.xaxis, first[x], places)

    from matplotlib.lines import Line2D

    handles: list[Any] = series if hue and not shaded else []
    labels = [style.value_label(str(hue), value) for value in hues[: len(handles)]]
    for line, label in zip(handles, labels, strict=True):
        line.set_label(label)
    handles += [Line2D([], [], **look) for look in keys.values()]
    labels += [look["label"] for look in keys.values()]
    if shaded and hue:
        _add_hue_bar(figure, parts, first[hue], looks)
    if handles:
        style.add_legend(figure, handles, labels)


def _extremes(panel: "Axes") -> np.ndarray:
    limits = panel.dataLim
    return np.array([[limits.x0, limits.minposy], [limits.x1, limits.y1]])


def _by_hue(values: "xr.DataArray", x: str, hue: str | None) -> np.ndarray:
    return values.transpose(hue, x).values if hue else values.values[None]


def _marked(values: np.ndarray, most: int) -> list[int]:
    """A few points spread along a line, and each point that has no neighbour to be joined to."""
    present = np.pad(np.isfinite(values), 1)
    alone = present[1:-1] & ~present[:-2] & ~present[2:]
    if most > 1:
        alone[:: 1 if len(values) <= most else max(len(values) // 10, 1)] = True
    return np.flatnonzero(alone).tolist()


def _references(part: "xr.Dataset", x: str, hue: str | None) -> Iterator[tuple[str, np.ndarray]]:
    """Each closed form that applies, as one curve or as one for each hue."""
    if "centralized" not in part:
        return
    like = part["error_probability"]

    def everywhere(name: str, default: Any = np.nan) -> np.ndarray:
        given = (
            part[name].broadcast_like(like)
            if name in part.variables
            else like.copy(data=np.full(like.shape, default))
        )
        return _by_hue(given, x, hue)

    curves = {"centralized": everywhere("centralized")}
    binary = (everywhere("hypotheses") == 2) & (everywhere("prior", 0.5) == 0.5)
    one_bit = binary & (everywhere("rate") == 1) & (everywhere("flip", 0) == 0)
    one_bit &= np.isfinite(curves["centralized"] + everywhere("snr_db") + everywhere("sensors"))
    if x in ("snr_db", "sensors") and one_bit.any(axis=1).sum() == 1:
        setting = everywhere("snr_db")[one_bit], everywhere("sensors")[one_bit]
        for name in ("swaszek", "cover"):
            curves[name] = getattr(baselines, name)(*setting)[None]
    for name, values in curves.items():
        values = np.where(values > 1e-300, values, np.nan)
        present = values[np.isfinite(values).any(axis=1)]
        if len(present) == len(values) and np.allclose(values, values[0], atol=0, equal_nan=True):
            yield name, values[:1]
        elif len(present):
            yield name, values


def _add_hue_bar(
    figure: "Figure", parts: Parts, hue: "xr.DataArray", looks: list[dict[str, Any]]
) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import ListedColormap, Normalize

    colours = ListedColormap([look["color"] for look in looks])
    scale = ScalarMappable(Normalize(-0.5, hue.size - 0.5), colours)
    bar = _colour_bar(figure, parts, scale, style.axis_label(str(hue.name), hue.attrs))
    _name_ticks(bar.ax.yaxis, hue)


def _colour_bar(figure: "Figure", parts: Parts, scale: Any, label: str) -> Any:
    figure.set_figwidth(figure.get_figwidth() + 1)
    thin = 20 * figure.get_figheight() / 4
    bar = figure.colorbar(scale, ax=[panel for panel, _ in parts], aspect=thin, pad=0.02)
    bar.set_label(style.wrapped(label, figure.get_figheight() - 1), **style.PLAIN)
    return bar


def draw_heat_maps(figure: "Figure", parts: Parts, values: "xr.DataArray", x: str, y: str) -> None:
    from matplotlib.colors import LogNorm

    present = values.values[np.isfinite(values.values)]
    low, high = (present.min(), present.max()) if present.size else (1e-3, 1)
    scale = LogNorm(low, max(high, low * 1.01))
    places = [
        values[name].values if _is_even(values[name]) else np.arange(values.sizes[name])
        for name in (x, y)
    ]
    for panel, part in parts:
        cells = part[values.name].transpose(y, x).values
        mesh = panel.pcolormesh(
            *map(_cell_edges, places), cells, norm=scale, cmap="viridis", rasterized=True
        )
        for axis, name, own in zip((panel.xaxis, panel.yaxis), (x, y), places, strict=True):
            if _is_even(values[name]):
                _set_ticks(axis, values[name], own)
            else:
                _name_ticks(axis, values[name])
    _colour_bar(figure, parts, mesh, style.axis_label(str(values.name), values.attrs))


def _is_even(axis: "xr.DataArray") -> bool:
    steps = np.diff(axis.values if is_numeric(axis) else [0])
    return len(steps) > 5 and bool(np.allclose(steps, steps[0], atol=0))


def _cell_edges(centres: np.ndarray) -> np.ndarray:
    half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else 0.5
    return np.linspace(centres[0] - half, centres[-1] + half, len(centres) + 1)


def _set_ticks(axis: Any, values: "xr.DataArray", places: np.ndarray) -> None:
    if not is_numeric(values):
        _name_ticks(axis, values)
        axis.axes.set_xlim(-0.5, len(places) - 0.5)
    elif len(places) > 2 and places[0] > 0 and np.median(places) < places[-1] / 20:
        axis.axes.set_xscale("log")  # The values span decades, and would crowd at the left.
    else:
        style.use_round_ticks(axis, whole=values.dtype.kind in "iu")


def _name_ticks(axis: Any, values: "xr.DataArray") -> None:
    """Ticks for values that stand at 0, 1, 2 and so on."""
    shown = range(0, values.size, -(-values.size // (6 if is_numeric(values) else 12)))
    texts = [style.wrapped(style.value_text(values.values[index]), 1.4) for index in shown]
    crowded = axis.axis_name == "x" and max(map(len, texts)) * len(texts) > 30
    slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    axis.set_ticks(shown, texts, **slant, **style.PLAIN)
