"""Reads sensor readings as people save them. What is unclear is reported, not guessed."""

import io
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tandemjax.checks import Faults, Floats, InputError, show
from tandemjax.io.files import read_text

_SEPARATORS = ("\t", ";", ",")
_NUMBER = r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"
_THOUSANDS = r"[+-]?[1-9][0-9]{0,2},[0-9]{3}"
_GROUPED = r"[+-]?[0-9]{1,3}(?:[\s.,'][0-9]{3})+(?:[.,][0-9]+)?"
# The header is looked for in this many lines that are not blank.
_TOP_LINES = 100
_FAULTS_A_COLUMN = 3


@dataclass(frozen=True)
class Readings:
    """The text cells under a file's header. The index holds row numbers as an editor counts."""

    path: Path
    names: list[str]
    cells: pd.DataFrame
    separator: str

    def has(self, name: str) -> bool:
        return _key(name) in map(_key, self.names)

    def position(self, name: str) -> int:
        """Case and stray spaces do not matter, unless only they tell two columns apart."""
        found = [index for index, own in enumerate(self.names) if _key(own) == _key(name)]
        if len(found) > 1:
            found = [index for index in found if self.names[index] == name.strip()] or found
        faults = Faults()
        if not found:
            faults.unknown(f"column of {self.path}", name, filter(None, self.names))
        elif len(found) > 1:
            faults.add(f"{self.path} has {len(found)} columns named {name!r}")
        faults.raise_if_any()
        return found[0]

    def text(self, name: str) -> pd.Series:
        position = self.position(name)
        return self.cells[position].rename(self.names[position])

    def numeric_names(self) -> list[str]:
        """The named columns that hold a number, or what was meant as one.

        A column with gaps or thousands separators counts, so that it is reported and not skipped.
        """
        columns = ((name, self.cells[index]) for index, name in enumerate(self.names) if name)
        return [
            name
            for name, cells in columns
            if _is_number(cells).any() or cells.str.fullmatch(_GROUPED).any()
        ]

    def numbers(self, names: Sequence[str]) -> Floats:
        """`[row, column]`. Raises with the row and column of each cell that is not a number."""
        faults, columns = Faults(), []
        for name in names:
            with faults.gather():
                columns.append(self.text(name).str.replace("\u2212", "-"))
                self.report(faults, columns[-1], ~_is_number(columns[-1]), "a number")
        faults.raise_if_any()
        self._check_decimal_marks(columns)
        values = [np.array(one.str.replace(",", ".").tolist(), np.float64) for one in columns]
        for column, numbers in zip(columns, values, strict=True):
            self.report(faults, column, ~np.isfinite(numbers), "a finite number")
        faults.raise_if_any()
        return np.column_stack(values)

    def report(self, faults: Faults, column: pd.Series, bad: ArrayLike, wanted: str) -> None:
        wrong = column[bad]
        for row, cell in wrong.head(_FAULTS_A_COLUMN).items():
            what = f"{show(cell)} is not {wanted}" if cell else "the value is missing"
            faults.add(f"{self.path}, row {row}, column {column.name!r}: {what}")
        if len(wrong) > _FAULTS_A_COLUMN:
            more = len(wrong) - _FAULTS_A_COLUMN
            faults.add(f"{self.path}, column {column.name!r}: {more} more rows like these")

    def _check_decimal_marks(self, columns: list[pd.Series]) -> None:
        cells = pd.concat(columns, keys=[one.name for one in columns])
        commas, points = (cells[cells.str.contains(mark, regex=False)] for mark in ",.")
        if commas.empty:
            return
        name, row = commas.index[0]
        where = f"{self.path}, row {row}, column {name!r}: {commas.iloc[0]!r}"
        if not points.empty:
            raise InputError(
                f"{where} has a comma, but {points.iloc[0]!r} in row {points.index[0][1]} has a "
                "point; use one decimal mark throughout, and no thousands separators"
            )
        if self.separator != ";" and commas.str.fullmatch(_THOUSANDS).all():
            raise InputError(
                f"{where} is ambiguous: its comma could be a decimal mark or a thousands "
                "separator; save the file with decimal points and no thousands separators"
            )


def read_readings(path: Path, wanted: Sequence[str], width: int = 1) -> Readings:
    """Find the header by the `wanted` column names, or by having `width` columns if none are.

    With no names wanted, a file of numbers alone is taken to have no header.
    """
    text = read_text(path)
    lines = text.split("\n")
    top = [index for index, line in enumerate(lines[: 100 * _TOP_LINES]) if line.strip()]
    if not top:
        raise InputError(f"{path} is empty")
    separator, first = _find_header(lines, top[:_TOP_LINES], wanted, width)
    try:
        cells = _parse(lines[first:], separator)
    except pd.errors.ParserError as error:
        raise InputError(
            f"{path} cannot be read as CSV; is a quote left open? ({error})"
        ) from error
    cells.index += first + 1
    names = cells.iloc[0, : _widths(cells.iloc[:1])[0]].tolist()
    if not wanted and _is_number(pd.Series(names, dtype=str)).all():
        names = [f"column {number + 1}" for number in range(len(names))]
    else:
        cells = cells.iloc[1:]
    cells = cells[_widths(cells) > 0]
    if cells.empty:
        raise InputError(f"{path} has no rows of readings under its header")
    open_ended = lines[first].rstrip(" ").endswith(separator)
    return Readings(path, names, _under(names, cells, open_ended, path), separator)


def _find_header(
    lines: list[str], top: list[int], wanted: Sequence[str], width: int
) -> tuple[str, int]:
    """The separator and the line that fit best.

    Of lines that name the columns equally well, as a title may, the header is the last. Without
    names it is the first that is wide enough and is followed by numbers.
    """
    keys = set(map(_key, wanted))
    best, choice = (-1, 0, 0), (",", top[0])
    for separator in _SEPARATORS:
        rows = [_cells_of(lines[index], separator) for index in top]
        for place, row in enumerate(rows):
            below = next((later for later in rows[place + 1 :] if later), row)
            numbers = sum(re.fullmatch(_NUMBER, cell) is not None for cell in below)
            named = len(keys.intersection(map(_key, row)))
            fits = len(row) >= width and numbers >= width and len(below) <= len(row) + 1
            even = len(below) == len(row)
            score = (named, fits * (1 + even), len(row)) if named else (0, fits, -place)
            if row and score > best:
                best, choice = score, (separator, top[place])
            if fits and (not keys or named == len(keys)):
                break
    return choice


def _cells_of(line: str, separator: str) -> list[str]:
    if '"' not in line:  # Spares a parser's start-up on most of the lines that are searched.
        return [cell.strip() for cell in line.split(separator) if cell.strip()]
    try:
        return [cell for cell in _parse([line], separator).iloc[0] if cell]
    except pd.errors.ParserError:
        return []


def _parse(lines: list[str], separator: str) -> pd.DataFrame:
    cells = pd.read_csv(
        io.StringIO("\n".join(lines)),
        sep=separator,
        header=None,
        names=range(max(line.count(separator) for line in lines) + 1),
        dtype=str,
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=True,
    )
    return cells.fillna("").apply(lambda column: column.str.strip())


def _under(names: list[str], cells: pd.DataFrame, open_ended: bool, path: Path) -> pd.DataFrame:
    """The cells that belong to the names. R writes row names in a column that it does not name."""
    widths, first = _widths(cells), cells[0]
    if np.median(widths) > len(names) and first.is_unique:
        counts = first.str.fullmatch("[0-9]+").all()
        if counts or not (open_ended or _is_number(first).any()):
            cells, widths = (
                cells.iloc[:, 1:].set_axis(range(cells.shape[1] - 1), axis=1),
                widths - 1,
            )
    if (widths > len(names)).any():
        row = int(np.argmax(widths > len(names)))
        raise InputError(
            f"{path}, row {cells.index[row]}: it has {widths[row]} fields, but the header names "
            f"{len(names)}; is a column unnamed, or is there a decimal comma between commas?"
        )
    return cells


def _widths(cells: pd.DataFrame) -> np.ndarray:
    """How far each row is filled."""
    return ((cells != "").to_numpy() * np.arange(1, cells.shape[1] + 1)).max(axis=1, initial=0)


def _is_number(cells: pd.Series) -> pd.Series:
    return cells.str.replace("\u2212", "-").str.fullmatch(_NUMBER).astype(bool)


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).split()).casefold()
