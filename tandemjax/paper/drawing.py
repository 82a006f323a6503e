"""The paper's figures: computed curves as lines, and published points as markers on top."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tandemjax.figures import style
from tandemjax.paper.curves import Settings

_OPEN: dict[str, Any] = {
    "linestyle": "",
    "markerfacecolor": "none",
    "markersize": 5,
    "markeredgewidth": 0.9,
}
_REFERENCE_MARKERS = {"centralized": "x", "swaszek": "+", "cover": "1"}


def overlay(settings: Settings, computed: pd.DataFrame, published: pd.DataFrame) -> Figure:
    x = "snr_db" if len(settings.snr_db) > 1 else "sensors"
    by, values = "rate", settings.rates
    fixed = {
        "hypotheses": settings.hypotheses,
        "snr_db": settings.snr_db[0],
        "sensors": settings.sensors[0],
    }
    title = [style.value_label(name, value) for name, value in fixed.items() if name != x]
    if len(settings.iterations) > 1:
        by, values = "iterations", settings.iterations
        title += [style.value_label("rate", settings.rates[0]), f"\u03b7 = {settings.eta:g}"]

    curves: list[tuple[str, dict[str, Any]]] = []
    for value, look in zip(values, style.series_styles(len(values)), strict=True):
        label = (
            style.value_label(by, value)
            if by == "rate"
            else f"Iteration {value}"
            if value
            else "Start"
        )
        curves.append((f"curve == 'designed' and {by} == {value}", look | {"label": label}))
    for name in settings.closed_forms:
        curves.append(
            (f"curve == '{name}'", style.REFERENCES[name] | {"marker": _REFERENCE_MARKERS[name]})
        )

    figure, ((panel,),) = style.new_figure()
    handles = []
    for query, look in curves:
        line, points = computed.query(query), published.query(query)
        panel.plot(line[x], 10**line.log10_pe_computed, linewidth=1.2, **look | {"marker": ""})
        panel.plot(points[x], 10**points.log10_pe, zorder=3, **look | _OPEN)
        key: dict[str, Any] = _OPEN | {"linestyle": "-", "linewidth": 1.2} | look
        handles.append(Line2D([], [], **key))
        if published.empty:
            handles[-1].set_marker("")
    panel.set_title(", ".join(title), fontsize=10)
    panel.set(xlabel=style.axis_label(x), ylabel=style.axis_label("error_probability"))
    _finish(panel)
    style.add_legend(figure, handles, [look["label"] for _, look in curves])
    marks = (
        "No values are published."
        if published.empty
        else "Markers: published by Tarighati and Jaldén."
    )
    style.add_note(figure, f"Lines: computed with the tails dropped. {marks}")
    return figure


def hidden_tails(
    published: pd.DataFrame, folded: pd.DataFrame, fast: pd.DataFrame, limit: pd.DataFrame
) -> Figure:
    """At 0 dB, a panel for each rate: what is published, and what the same chains can really do."""
    figure, grid = style.new_figure(2, 2)
    looks = style.series_styles(3)
    for panel, (rate, points) in zip(grid.flat, published.groupby("rate"), strict=True):
        paper, best = (one[one.rate == rate] for one in (folded, fast))
        handles = [
            *panel.plot(points.sensors, 10**points.log10_pe, zorder=3, **looks[0] | _OPEN),
            *panel.plot(
                paper.sensors, 10**paper.log10_pe_computed, color=looks[2]["color"], linewidth=3.2
            ),
            *panel.plot(
                best.sensors, 10**best.log10_pe_computed, color=looks[0]["color"], linewidth=1
            ),
            *panel.plot(
                limit.sensors,
                10**limit.log10_pe_computed,
                linewidth=1.1,
                **style.REFERENCES["centralized"],
            ),
        ]
        panel.set_title(style.value_label("rate", rate), fontsize=10)
        panel.set(xlabel=style.axis_label("sensors"), ylabel=style.axis_label("error_probability"))
        panel.label_outer()
        _finish(panel)
    labels = [
        "Published, tails dropped",
        "Paper's method, tails counted",
        "Fast method, tails counted",
        "Centralized",
    ]
    style.add_legend(figure, handles, labels)
    figure.suptitle("2 hypotheses, 0 dB", fontsize=11)
    return figure


def _finish(panel: Any) -> None:
    style.use_error_axis(panel)
    style.use_round_ticks(panel.xaxis)
    style.add_grid(panel)
