"""What all figures share: panels, colours, labels and the error axis."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tandemjax.atomic import replacing
from tandemjax.checks import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "pdf", "svg")
# Users' names stay text: without this, a pair of dollar signs would start mathematics.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
REFERENCES: dict[str, dict[str, Any]] = {
    "centralized": {"label": "Centralized", "color": "black", "linestyle": "--"},
    "swaszek": {"label": "Swaszek, 1 bit", "color": "#D55E00", "linestyle": ":"},
    "cover": {"label": "Cover, 1 bit", "color": "0.45", "linestyle": "-."},
}
_MARKERS = "os^DvPX*"
_AXIS_LABELS = {
    "snr_db": "SNR per sensor (dB)",
    "rate": "Rate (bits per link)",
    "sensors": "Number of sensors",
    "hypotheses": "Number of hypotheses",
    "bins": "Number of bins",
    "tails": "Tails",
    "noise": "Noise",
    "dof": "Degrees of freedom",
    "prior": "Prior of the first hypothesis",
    "flip": "Bit-flip probability",
    "error_probability": "Error probability",
    "risk": "Bayes risk",
    "centralized": "Centralized error probability",
}
_VALUE_LABELS = {
    "snr_db": "{} dB",
    "rate": "{} bits",
    "sensors": "{} sensors",
    "hypotheses": "{} hypotheses",
    "bins": "{} bins",
    "noise": "{} noise",
}
_LEGEND_CHARACTERS = 30


def axis_label(name: str, attributes: dict[str, Any] | None = None) -> str:
    """An axis's name for a reader. `long_name` and `units` attributes take precedence."""
    given = attributes or {}
    if name in _AXIS_LABELS and "long_name" not in given:
        return _AXIS_LABELS[name]
    label = str(given.get("long_name", name))
    return f"{label} ({given['units']})" if "units" in given else label


def value_text(value: Any) -> str:
    if isinstance(value, str | bool | np.bool_):
        return str(value)
    return f"{value:.10g}".replace("-", "\u2212")


def value_label(name: str, value: Any) -> str:
    if name not in _VALUE_LABELS:
        return f"{name} = {value_text(value)}"
    label = _VALUE_LABELS[name].format(value_text(value))
    return label.removesuffix("s") if value == 1 else label


def wrapped(text: str, inches: float, points: float = 10) -> str:
    """`text` in lines that fit a width."""
    return textwrap.fill(text, max(int(inches * 125 / points), 10))


def series_styles(count: int) -> list[dict[str, Any]]:
    """Colours of rising lightness, so that they survive greyscale, each with its own marker."""
    from matplotlib import colormaps

    shades = colormaps["viridis"](np.linspace(0, 0.82, count) if count > 1 else [0.25])
    return [
        {"color": tuple(shade), "marker": _MARKERS[index % len(_MARKERS)]}
        for index, shade in enumerate(shades)
    ]


def panel_size(rows: int, columns: int) -> tuple[float, float]:
    return (
        (4.8, 3.6) if rows * columns == 1 else (3.3, 2.6) if max(rows, columns) < 4 else (2.7, 2.1)
    )


def new_figure(rows: int = 1, columns: int = 1, *, sharex: bool = True) -> tuple["Figure", Any]:
    """A figure and its panels `[row, column]`, which share their axes."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    width, height = panel_size(rows, columns)
    figure = Figure((columns * width + 0.7, rows * height + 0.8), dpi=150, layout="constrained")
    FigureCanvasAgg(figure)
    panels = figure.subplots(rows, columns, sharex=sharex, sharey=sharex, squeeze=False)
    for panel in panels.flat:
        panel.tick_params(labelsize=9, which="both")
    return figure, panels


def add_legend(figure: "Figure", handles: Sequence[Any], labels: Sequence[str]) -> None:
    """One legend beside all panels. The figure widens to make room for it."""
    texts = [textwrap.fill(label, _LEGEND_CHARACTERS) for label in labels]
    lines = sum(text.count("\n") + 1 for text in texts)
    columns = 1 + int(lines * 0.21 // (figure.get_figheight() - 0.6))
    legend = figure.legend(
        handles,
        [" "] * len(texts),
        loc="outside right center",
        frameon=False,
        fontsize=9,
        ncols=columns,
    )
    for entry, text in zip(legend.get_texts(), texts, strict=True):
        entry.set(text=text, **PLAIN)
    figure.set_figwidth(figure.get_figwidth() + legend.get_window_extent().width / figure.dpi)


def add_note(figure: "Figure", text: str) -> None:
    figure.supxlabel(text, fontsize=8, color="0.3")


def use_error_axis(panel: "Axes") -> None:
    """A log scale, with plain numbers when the range is too short for powers of ten."""
    from matplotlib import ticker

    if np.isfinite(panel.dataLim.minposy) and panel.dataLim.y1 > 0:
        low, high = panel.dataLim.minposy, panel.dataLim.y1
    else:
        low, high = 1e-3, 1
    margin = max(np.log(high) - np.log(low), 0.1) * 0.05
    ceiling = 1 if high < 1 else np.inf
    panel.set_ylim(max(low * np.exp(-margin), 1e-307), min(high * np.exp(margin), ceiling))
    panel.set_yscale("log")
    if high < 30 * low:
        steps = ticker.MaxNLocator(6, steps=[1, 2, 5, 10])
        panel.yaxis.set_major_locator(
            steps if high < 5 * low else ticker.LogLocator(subs=(1, 2, 5))
        )
        panel.yaxis.set_major_formatter("{x:.4g}")
    panel.yaxis.set_minor_formatter(ticker.NullFormatter())
    if high > 1e6 * low:  # Round exponents, and no minor ticks, which would run together.
        exponents = ticker.MaxNLocator(7, integer=True, steps=[1, 2, 5, 10])
        ticks = np.array(exponents.tick_values(*np.log10(panel.get_ylim())))
        panel.yaxis.set_major_locator(ticker.FixedLocator((10.0 ** ticks[ticks > -308]).tolist()))
        panel.yaxis.set_minor_locator(ticker.NullLocator())


def use_round_ticks(axis: Any, whole: bool = True) -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator("auto", integer=whole, steps=[1, 2, 5, 10], min_n_ticks=1))


def add_grid(panel: "Axes") -> None:
    panel.grid(color="0.9", linewidth=0.6)
    panel.set_axisbelow(True)


def check_figure_path(path: Path) -> str:
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"a figure's name must end in .png, .pdf or .svg, got {path.name!r}")
    return kind


def save_figure(figure: "Figure", path: Path) -> None:
    kind = check_figure_path(path)
    with replacing(path) as partial:
        figure.savefig(partial, format=kind)
