"""From flags and sweep-file keys to a checked sweep, with its sensors learned from data or not."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tandemjax.checks import Faults, InputError, show
from tandemjax.model.network import Tandem
from tandemjax.sweeping import models

if TYPE_CHECKING:
    from tandemjax.sweeping.runner import Sweep

DATA_KEYS = ("data", "label", "columns")
_DATA_AXES = ("rate", "bins", "prior", "flip")


def sweep_of(values: dict[str, Any], is_local: bool = True) -> "Sweep":
    from tandemjax.sweeping.runner import checked_sweep

    values = dict(values)
    data, label, columns = (values.pop(key, None) for key in DATA_KEYS)
    faults = Faults()
    build = None
    if data is not None:
        axes = {name: values.pop(name) for name in models.AXES if name in values}
        for name in axes.keys() - set(_DATA_AXES):
            faults.add(f"{name} does not apply to sensors that are learned from data")
        if "rate" not in axes:
            faults.add("rate is missing: give the bits on each link")
        values |= models.built_in_axes(faults, axes)
        with faults.gather():
            build = _learned_chain(data, label, columns)
        faults.raise_if_any()
    elif label is not None or columns is not None:
        faults.add("label and columns go with data, which is missing")
    with faults.gather():
        checked = checked_sweep(build, values, is_local)
    faults.raise_if_any()
    return checked


def column_names(columns: Any) -> list[str] | None:
    if columns is None:
        return None
    names = columns.split(",") if isinstance(columns, str) else columns
    if not (
        isinstance(names, list)
        and names
        and all(isinstance(one, str) and one.strip() for one in names)
    ):
        raise InputError(f"columns must be a list of names such as A,B,C, got {show(columns)}")
    return names


def _learned_chain(data: Path, label: Any, columns: Any) -> models.Build:
    from tandemjax.learning.training import read_training

    if not isinstance(label, str) or not label.strip():
        raise InputError(f"label must name the column of true hypotheses, got {show(label)}")
    training = read_training(data, label, column_names(columns))
    sensors = functools.cache(training.sensors)
    training.warn_if_dependent()

    def build(bins: int | None = None, **links: Any) -> Tandem:
        return models.chain(sensors(bins), **links)

    return build
