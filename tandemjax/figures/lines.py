"""Panels of lines, with the closed forms that apply to them."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tandemjax import baselines
from tandemjax.checks import Floats
from tandemjax.figures import labels, scales, style
from tandemjax.figures.layout import Layout

if TYPE_CHECKING:
    import xarray as xr

# A numeric hue with more values than this gets a colour bar in place of legend entries.
_MOST_IN_LEGEND = 8
_MOST_MARKERS = 21


class Curves(NamedTuple):
    """One panel's lines `[hue, x]`. A reference has one row if it is the same for every hue."""

    designed: Floats
    references: dict[str, Floats]

    def stacked(self) -> Floats:
        return np.concatenate([self.designed, *self.references.values()])


def curves_of(
    part: "xr.Dataset", variable: str, x: str, hue: str | None, references: bool
) -> Curves:
    found = dict(_references(part, x, hue)) if references else {}
    if hue and _is_shaded(part[hue]):  # One for each of that many would bury the lines.
        found = {name: rows for name, rows in found.items() if len(rows) == 1}
    return Curves(_by_hue(part[variable], x, hue), found)


def draw_lines(
    layout: Layout, curves: Sequence[Curves], dataset: "xr.Dataset", x: str, hue: str | None
) -> None:
    from matplotlib.lines import Line2D

    shaded = hue is not None and _is_shaded(dataset[hue])
    looks = layout.series_styles(dataset.sizes[hue] if hue else 1, ramp=shaded)
    numeric = scales.is_numeric(dataset[x])
    places = dataset[x].values if numeric else np.arange(dataset.sizes[x])
    joined = style.line(1.4, 3 if layout.compact else 4)
    if not numeric:
        joined["linestyle"] = ":"
    keys = {}
    for panel, (designed, references) in zip(layout.panels, curves, strict=True):
        series: list[Any] = []
        for values, look in zip(designed, looks, strict=True):
            marked = _marked(values, 1 if shaded else _MOST_MARKERS)
            series += panel.plot(places, values, markevery=marked, **joined | look)
        for name, rows in references.items():
            keys[name] = look = style.reference(name)
            if name == "centralized" and "noise" in dataset.dims:
                look["label"] = "Centralized, Gaussian"
            # One that differs from line to line takes each line's colour.
            colours = [line.get_color() for line in series] if len(rows) > 1 else [look["color"]]
            for values, colour in zip(rows, colours, strict=True):
                alone: dict[str, Any] = {
                    "marker": "_",
                    "markersize": 14,
                    "markevery": _marked(values, 1),
                    "color": colour,
                }
                panel.plot(places, values, **look | alone)
        scales.set_ticks(panel.xaxis, dataset[x], places, layout.panel_width)
    layout.use_error_axes()

    entries = [(Line2D([], [], **look), look["label"]) for look in keys.values()]
    if hue and shaded:
        _add_hue_bar(layout, dataset[hue], looks)
    elif hue:
        for line, value in zip(series, dataset[hue].values.tolist(), strict=True):
            line.set_label(labels.value_label(hue, value))
        entries = [(line, line.get_label()) for line in series] + entries
    layout.add_legend(entries)


def _is_shaded(hue: "xr.DataArray") -> bool:
    return hue.size > _MOST_IN_LEGEND and scales.is_numeric(hue)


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


def _add_hue_bar(layout: Layout, hue: "xr.DataArray", looks: list[dict[str, Any]]) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import ListedColormap, Normalize

    colours = ListedColormap([look["color"] for look in looks])
    scale = ScalarMappable(Normalize(-0.5, hue.size - 0.5), colours)
    (axis,) = layout.add_colour_bars([scale], labels.axis_label(str(hue.name), hue.attrs))
    scales.name_ticks(axis, hue, layout.panel_width)
