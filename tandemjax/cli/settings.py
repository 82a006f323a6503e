"""From flags and sweep-file keys to a checked sweep, with its sensors learned from data or not."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tandemjax.checks import Faults, InputError, show
from tandemjax.cli import flags
from tandemjax.io.options import checked_options
from tandemjax.model.network import Tandem
from tandemjax.sweeping import models

if TYPE_CHECKING:
    from tandemjax.sweeping.runner import Sweep

_DATA_KEYS = ("label", "columns", "encoding", "missing", "skip_missing")
_DATA_AXES = ("rate", "bins", "prior", "flip")


def sweep_of(values: dict[str, Any], is_local: bool = True) -> "Sweep":
    from tandemjax.sweeping.runner import checked_sweep

    values = dict(values)
    data = values.pop("data", None)
    reading = flags.given({key: values.pop(key, None) for key in _DATA_KEYS})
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
            build = _learned_chain(data, **reading)
        faults.raise_if_any()
    elif reading:
        faults.add(f"{' and '.join(reading)} can only go with data, which is not given")
    with faults.gather():
        checked = checked_sweep(build, values, is_local)
    faults.raise_if_any()
    return checked


def column_names(columns: Any) -> list[str] | None:
    if columns is None:
        return None
    given = columns.split(",") if isinstance(columns, str) else columns
    if not (isinstance(given, list) and given and all(map(_is_a_column, given))):
        raise InputError(
            f"columns must be a list of names or numbers such as A,B,C, got {show(columns)}"
        )
    return [str(one) for one in given]


def _is_a_column(name: Any) -> bool:
    return type(name) is int or (isinstance(name, str) and bool(name.strip()))


def _learned_chain(
    data: Path, label: Any = None, columns: Any = None, **reading: Any
) -> models.Build:
    from tandemjax.learning.training import read_training

    if not _is_a_column(label):
        raise InputError(f"label must name the column of true hypotheses, got {show(label)}")
    training = read_training(data, str(label), column_names(columns), checked_options(**reading))
    sensors = functools.cache(training.sensors)
    training.warn_if_dependent()

    def build(bins: int | None = None, **links: Any) -> Tandem:
        return models.chain(sensors(bins), **links)

    return build
