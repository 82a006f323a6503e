"""Data to draw, and what the tests of figures look for."""

import numpy as np
import xarray as xr


def made_up(**axes):
    values = np.random.default_rng(0).uniform(1e-4, 0.4, [len(axis) for axis in axes.values()])
    return xr.Dataset({"error_probability": (list(axes), values)}, coords=axes)


def legend_of(figure):
    (legend,) = figure.legends
    return [text.get_text() for text in legend.get_texts()]


def assert_nothing_is_clipped(figure):
    figure.canvas.draw()
    drawn = figure.get_tightbbox()
    assert min(drawn.x0, drawn.y0) >= 0
    assert drawn.x1 <= figure.get_figwidth()
    assert drawn.y1 <= figure.get_figheight()
    for legend in figure.legends:
        assert not any(
            legend.get_window_extent().overlaps(one.get_tightbbox()) for one in figure.axes
        )
    notes = [text for text in figure.texts if text.get_text()]
    for legend in figure.legends:
        assert not any(
            legend.get_window_extent().overlaps(one.get_window_extent()) for one in notes
        )
