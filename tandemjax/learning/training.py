"""Labelled readings from a file, and the sensors learned from them."""

import itertools
import unicodedata
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tandemjax.checks import Faults, Floats, InputError
from tandemjax.io.readings import Readings, read_readings
from tandemjax.model.sensor import Label, Sensor

# A rank correlation within a class counts as strong from here, if it is also beyond chance.
_STRONG = 0.5
_STANDARD_ERRORS = 4


@dataclass(frozen=True)
class Training:
    names: list[str]
    # [sample, sensor]
    values: Floats
    labels: pd.Series

    def sensors(self, bins: int | None) -> list[Sensor]:
        return [
            Sensor.from_samples(column, self.labels, bins, name=name)
            for name, column in zip(self.names, self.values.T, strict=True)
        ]

    def warn_if_dependent(self) -> None:
        strongest: dict[tuple[int, int], tuple[float, Label]] = {}
        for label, rows in pd.DataFrame(self.values).groupby(self.labels.to_numpy()):
            ranks = rows.corr(method="spearman").abs().to_numpy()
            bar = max(_STRONG, _STANDARD_ERRORS / np.sqrt(len(rows)))
            for pair in itertools.combinations(range(len(self.names)), 2):
                if ranks[pair] > max(bar, strongest.get(pair, (0,))[0]):
                    strongest[pair] = (ranks[pair], label)
        told = [
            f"{self.names[i]} and {self.names[j]} ({value:.2f} in class {label})"
            for (i, j), (value, label) in sorted(strongest.items(), key=lambda item: -item[1][0])
        ]
        if told:
            warnings.warn(
                "columns are strongly dependent within a class, by rank correlation: "
                f"{'; '.join(told[:5])}. The method assumes sensors that are independent given "
                "the hypothesis, so the computed error may be too low: trust the error on "
                "held-out data",
                stacklevel=2,
            )


def read_training(path: Path, label: str, columns: Sequence[str] | None) -> Training:
    """The given columns in that order; by default every numeric column but the label."""
    table = read_readings(path, [label, *(columns or ())])
    faults = Faults()
    if columns is None:
        own = table.position(label)
        columns = [name for name in table.numeric_names() if table.position(name) != own]
        if not columns:
            raise InputError(f"{path} has no column of numbers besides the label")
    with faults.gather():
        labels = _labels(table, label)
    with faults.gather():
        values = table.numbers(columns)
    faults.raise_if_any()
    positions = [table.position(name) for name in (label, *columns)]
    if len(set(positions)) < len(positions):
        raise InputError(f"the label and the columns must all differ, got {label} and {columns}")
    return Training([table.names[position] for position in positions[1:]], values, labels)


def _labels(table: Readings, name: str) -> pd.Series:
    """Whole numbers become numbers, so that 10 sorts after 9. All else stays as it was typed."""
    cells, faults = table.text(name).str.normalize("NFC"), Faults()
    table.report(faults, cells, cells == "", "a label")
    spellings: dict[object, str] = {}
    for spelling in cells.unique():
        other = spellings.setdefault(label_key(spelling), spelling)
        if other != spelling:
            faults.add(
                f"{table.path}, column {cells.name!r}: the labels {other!r} and {spelling!r} look "
                "like one label spelt in two ways; make them the same, or clearly different"
            )
    faults.raise_if_any()
    return cells.astype(np.int64) if cells.str.fullmatch("0|-?[1-9][0-9]{0,17}").all() else cells


def label_key(label: Label) -> object:
    """What two spellings of one label have in common."""
    text = unicodedata.normalize("NFKC", str(label)).strip().casefold()
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return text
    return number if abs(number) < 1e15 else text
