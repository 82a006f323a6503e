"""Writes CSV in which no user's text can become a spreadsheet formula."""

import csv
import functools
import io
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def to_csv(table: pd.DataFrame) -> str:
    """Floats keep every digit. Text that would be a formula gets a leading apostrophe."""
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(map(_inert, table.columns))
    writer.writerows(zip(*(_cells(column) for _, column in table.items()), strict=True))
    return text.getvalue()


def _cells(column: pd.Series) -> Iterable[Any]:
    """Each distinct value is formatted once, which pandas' own writer does not do."""
    if column.dtype.kind not in "biuf":
        # `factorize` would take True for 1, and end a text at its first null character.
        once = functools.lru_cache(maxsize=None, typed=True)(_inert)
        return map(once, column.to_numpy(object, na_value=""))
    which, values = column.factorize()
    cells: list[str] = np.array([*map(str, values.tolist()), ""], object)[which].tolist()
    return cells  # A gap has the index -1.


def _inert(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    # The writer quotes a cell for a line feed, but not for a lone carriage return.
    text = cell.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else text
