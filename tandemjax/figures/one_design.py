"""Pictures of one design: its decision regions, and its risk by iteration."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tandemjax.checks import Faults, Floats, InputError, is_sequence, show
from tandemjax.figures import labels, scales, style
from tandemjax.figures.arrangement import MOST_PANELS, check_placement
from tandemjax.figures.layout import Layout
from tandemjax.model.design import Design
from tandemjax.model.sensor import Sensor

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = 4
# Each end of a reading's axis leaves out this much probability, so heavy tails do not fill it.
_UNSHOWN_TAIL = 2e-3


def plot_regions(
    design: Design,
    sensors: Sequence[int] | None = None,
    *,
    ax: "Axes | Sequence[Axes] | None" = None,
    width: float | None = None,
) -> "Figure":
    """Draw what each sensor sends, by its reading and its incoming message.

    Args:
        design: The design to draw.
        sensors: Positions in the chain, from 0. By default all are drawn, or an evenly spread
            selection of a chain too long for one figure.
        ax: Your own Matplotlib axes to draw into, one for each sensor drawn.
        width: The figure's width in inches; 3.5 is a journal's column.

    Returns:
        The Matplotlib figure.
    """
    from matplotlib import colormaps, rcParams
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize
    from matplotlib.patches import Patch

    chosen, network = _positions(design, sensors), design.network
    faults = Faults()
    check_placement(faults, ax, width, len(chosen), ", one for each sensor drawn (see sensors=)")
    faults.raise_if_any()
    columns = math.ceil(len(chosen) / math.ceil(len(chosen) / _COLUMNS))
    layout = Layout(len(chosen), columns, ax, width, sharex=False, sharey=False)
    last, most = len(network.messages), max(network.messages, default=2)
    palette = colormaps.get_cmap(rcParams["image.cmap"]).resampled(most)
    messages = ScalarMappable(Normalize(-0.5, most - 0.5), palette)
    shades = colormaps["Greys"](np.linspace(0.12, 0.85, network.hypotheses))
    readings = []
    for panel, index in zip(layout.panels, chosen, strict=True):
        sensor, table = network.sensors[index], design.tables[index]
        edges, view = _edges(sensor)
        colours = shades[table] if index == last else messages.to_rgba(table)
        panel.pcolormesh(edges, np.arange(len(table) + 1) - 0.5, colours, rasterized=True)
        panel.set_xlim(view)
        readings.append(sensor.name or ("Bin" if sensor.edges is None else "Reading"))
        scales.use_round_ticks(panel.xaxis, whole=sensor.edges is None)
        scales.use_round_ticks(panel.yaxis)
        if not index:
            panel.set_yticks([0], ["None"], rotation=90, va="center")
    layout.label_axes(readings, "Incoming message")
    centre = " (fusion centre)" if layout.panel_width > 1.7 else " (centre)"
    layout.title_panels([f"Sensor {one}{centre * (one == last)}" for one in chosen])
    if set(chosen) != {last}:
        scales.use_round_ticks(*layout.add_colour_bars([messages], "Message sent"))
    if last in chosen:
        names = network.labels or range(network.hypotheses)
        keys = [Patch(facecolor=shade, edgecolor="0.5") for shade in shades]
        entries = [(key, f"Decide {name}") for key, name in zip(keys, names, strict=True)]
        layout.add_legend(entries, chosen.index(last))
    return layout.figure


def _positions(design: Any, sensors: Any) -> list[int]:
    _check_design(design)
    count = len(design.tables)
    if sensors is None:
        return np.linspace(0, count - 1, min(count, 24)).round().astype(int).tolist()
    faults = Faults()
    given = list(sensors) if is_sequence(sensors) else [sensors]
    faults.whole("the number of sensors to draw", len(given), 1, MOST_PANELS)
    for one in given:
        faults.whole("each of sensors", one, 0, count - 1)
    faults.raise_if_any()
    return [int(one) for one in given]


def _edges(sensor: Sensor) -> tuple[Floats, tuple[float, float]]:
    """All of a sensor's edges, the outer two made finite, and the range that is worth showing."""
    if sensor.edges is None or not len(sensor.edges):
        return np.arange(sensor.bins + 1) - 0.5, (-0.5, sensor.bins - 0.5)
    below = np.cumsum(sensor.pmf.mean(axis=0))[:-1]
    ends = np.searchsorted(below, [_UNSHOWN_TAIL, 1 - _UNSHOWN_TAIL]).clip(max=len(below) - 1)
    low, high = sensor.edges[ends]
    margin = (high - low) / 20 or 1.0
    edges = np.concatenate([[sensor.edges[0] - margin], sensor.edges, [sensor.edges[-1] + margin]])
    return edges, (low - margin, high + margin)


def plot_history(
    design: Design, *, ax: "Axes | None" = None, width: float | None = None
) -> "Figure":
    """Draw the error, or the risk if there are costs, at the start and after each iteration.

    Args:
        design: The design to draw.
        ax: Your own Matplotlib axes to draw into. Several designs can share them.
        width: The figure's width in inches; 3.5 is a journal's column.

    Returns:
        The Matplotlib figure.
    """
    _check_design(design)
    faults = Faults()
    check_placement(faults, ax, width)
    faults.raise_if_any()
    layout = Layout(ax=ax, width=width)
    (panel,) = layout.panels
    values = np.where(design.history > 0, design.history, np.nan)
    look = style.line(1.5) | layout.series_styles(1)[0]
    if len(values) >= 50:
        look["marker"] = ""
    panel.plot(values, **look)
    name = "error_probability" if design.network.costs is None else "risk"
    layout.label_axes("Iteration", labels.axis_label(name))
    layout.use_error_axes()
    scales.use_round_ticks(panel.xaxis)
    if zeros := int(np.isnan(values).sum()):
        layout.add_note(f"Left out of {len(values)} points: {zeros} zero.")
    return layout.figure


def _check_design(design: Any) -> None:
    if not isinstance(design, Design):
        raise InputError(f"design must be a Design, got {show(design)}")
