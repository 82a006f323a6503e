"""The words on a figure: the names of axes and of their values."""

import textwrap
from typing import Any

import numpy as np

# Users' names stay text: without this, a pair of dollar signs would start mathematics.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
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


def wrapped(text: str, inches: float, points: float) -> str:
    """`text` in lines that fit a width, in a font of that size."""
    return textwrap.fill(text, max(int(inches * 125 / points), 12))
