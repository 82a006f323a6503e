"""Pictures of one design: its decision regions, and its risk by iteration."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tandemjax.checks import Faults, Floats, InputError, is_sequence, show
from tandemjax.figures import style
from tandemjax.figures.grid import MOST_PANELS
from tandemjax.model.design import Design
from tandemjax.model.sensor import Sensor

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = 4
# Each end of a reading's axis leaves out this much probability, so heavy tails do not fill it.
_UNSHOWN_TAIL = 2e-3


def plot_regions(design: Design, sensors: Sequence[int] | None = None) -> "Figure":
    """Draw what each sensor sends, by its reading and its incoming message.

    `sensors` picks positions in the chain, from 0. By default all are drawn, or an evenly spread
    selection of a chain too long for one figure.
    """
    from matplotlib import colormaps
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize
    from matplotlib.patches import Patch

    chosen, network = _positions(design, sensors), design.network
    rows = math.ceil(len(chosen) / _COLUMNS)
    figure, grid = style.new_figure(rows, math.ceil(len(chosen) / rows), sharex=False)
    width = style.panel_size(*grid.shape)[0]
    last, most = len(network.messages), max(network.messages, default=2)
    messages = ScalarMappable(Normalize(-0.5, most - 0.5), colormaps["viridis"].resampled(most))
    count = network.hypotheses
    shades = colormaps["Greys"](np.linspace(0.12, 0.85, count))
    for panel, index in zip(grid.flat, chosen, strict=False):
        sensor, table = network.sensors[index], design.tables[index]
        edges, view = _edges(sensor)
        colours = shades[table] if index == last else messages.to_rgba(table)
        panel.pcolormesh(edges, np.arange(len(table) + 1) - 0.5, colours, rasterized=True)
        panel.set_xlim(view)
        panel.set_title(f"Sensor {index}{' (fusion centre)' * (index == last)}", fontsize=10)
        reading = sensor.name or ("Bin" if sensor.edges is None else "Reading")
        panel.set_xlabel(style.wrapped(reading, width), **style.PLAIN)
        panel.set_ylabel("Incoming message" if index else "No incoming message")
        style.use_round_ticks(panel.yaxis)
        if sensor.edges is None:
            style.use_round_ticks(panel.xaxis)
        if not index:
            panel.set_yticks([])
    for panel in grid.flat[len(chosen) :]:
        panel.set_axis_off()
    if chosen != [last]:
        figure.set_figwidth(figure.get_figwidth() + 0.8)
        bar = figure.colorbar(messages, ax=grid, label="Message sent", aspect=15 * rows, pad=0.02)
        style.use_round_ticks(bar.ax.yaxis)
    if last in chosen:
        labels = [f"Decide {label}" for label in network.labels or range(count)]
        style.add_legend(figure, [Patch(facecolor=one, edgecolor="0.3") for one in shades], labels)
    return figure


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


def plot_history(design: Design) -> "Figure":
    """Draw the error, or the risk if there are costs, at the start and after each iteration."""
    _check_design(design)
    figure, ((panel,),) = style.new_figure()
    values = np.where(design.history > 0, design.history, np.nan)
    panel.plot(values, markersize=4 if len(values) < 50 else 0, **style.series_styles(1)[0])
    name = "error_probability" if design.network.costs is None else "risk"
    panel.set(xlabel="Iteration", ylabel=style.axis_label(name))
    style.use_error_axis(panel)
    style.use_round_ticks(panel.xaxis)
    style.add_grid(panel)
    if zeros := int(np.isnan(values).sum()):
        style.add_note(figure, f"Left out of {len(values)} points: {zeros} zero.")
    return figure


def _check_design(design: Any) -> None:
    if not isinstance(design, Design):
        raise InputError(f"design must be a Design, got {show(design)}")
