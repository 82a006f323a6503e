"""Which columns are sensors, when the user names none."""

import re
import warnings

import numpy as np

from tandemjax.checks import Floats
from tandemjax.io.cells import name_key, numbers
from tandemjax.io.readings import Readings

_GROUPED = r"[+-]?[0-9]{1,3}(?:[\s.,'][0-9]{3})+(?:[.,][0-9]+)?"
_IDENTIFIER = re.compile(r"(.*[ _.-])?id|unnamed: ?[0-9]+|index|idx|row|rowid|#|level_0|\.\.\.1")
_COUNTER = re.compile(r"(.*[ _.-])?(n|no|nr|num|number|seq|sample|record|obs|step|frame)\.?")
_TIME = re.compile(
    r"(.*[ _.-])?(date|time|datetime|timestamp|stamp|ts|epoch|unix|when|day|datum|zeit|fecha"
    r"|millis|micros|elapsed)([ _.(\[/-].*)?"
)
# From about 1980 to 2060: days in a spreadsheet, in MATLAB and in astronomy; YYYYMMDD, with the
# time of day or without; and Unix time, from seconds to nanoseconds.
_DATE_RANGES = [
    (29_000, 59_000),
    (723_000, 753_000),
    (2_444_000, 2_474_000),
    *((1980e4 * scale, 2060e4 * scale) for scale in (1, 1e2, 1e4, 1e6)),
    *((3e8 * scale, 2.9e9 * scale) for scale in (1, 1e3, 1e6, 1e9)),
]
# With fewer rows, readings can look like a counter by chance.
_ROWS_FOR_A_PATTERN = 8


def sensor_columns(table: Readings, label: int | None, count: int | None = None) -> list[int]:
    """The columns of numbers, less the label and those that count rows or tell the time.

    A column with gaps or thousands separators counts, so that it is reported and not skipped.
    If there are just the `count` columns needed, one that only its values give away is kept.
    """
    numeric, stray, is_sure = [], {}, False
    for position in range(len(table.names)):
        cells = table.text(position)
        values = numbers(cells)
        if position == label or (
            np.isnan(values).all() and not cells.str.fullmatch(_GROUPED).any()
        ):
            continue
        numeric.append(position)
        values = values[np.isfinite(values) & ~table.gaps.in_readings(cells, values)]
        is_unnamed = table.header is not None and not table.header[position]
        with np.errstate(all="ignore"):
            by_name = "no name" if is_unnamed else _kind_by_name(name_key(cells.name), values)
            if kind := by_name or _kind_by_values(values):
                stray[position] = f"{cells.name!r} ({kind})"
        is_sure |= bool(by_name)
    is_kept = len(numeric) == count and not is_sure
    if stray:
        done = "read as sensors, as the design needs them" if is_kept else "left out as no sensors"
        warnings.warn(
            f"{table.path}: {done}: {', '.join(stray.values())}; --columns chooses the sensors",
            stacklevel=2,
        )
    return [position for position in numeric if is_kept or position not in stray]


def _kind_by_name(name: str, values: Floats) -> str | None:
    """A name needs values that suit it: Id is also a current, NO a gas and time a delay."""
    if len(values) == 0:
        return None
    is_whole, steps = (values % 1 == 0).all(), np.diff(values)
    if is_whole and _IDENTIFIER.fullmatch(name):
        return "a row counter or an identifier"
    if is_whole and _COUNTER.fullmatch(name) and len(steps) > 1:
        return "a row counter" if (steps == 1).all() or _runs_one_way(steps, 7) else None
    if _TIME.fullmatch(name) and (_are_dates(values) or _runs_one_way(steps, 3)):
        return "dates or times"
    return None


def _kind_by_values(values: Floats) -> str | None:
    if len(values) < _ROWS_FOR_A_PATTERN:
        return None
    steps = np.diff(values)
    step = np.median(steps)
    if _are_dates(values) and _runs_one_way(steps, 4):
        return "dates or times"
    # Rows may have been dropped, or several runs joined.
    if step != 0 and np.isclose(steps, step, rtol=0.02, atol=0).mean() >= 0.9:
        return "a row counter"
    if (values % 1 == 0).all() and len(np.unique(values)) == len(values):
        # Rows may also have been shuffled, and some held out.
        room = 1 if len(values) < 30 else 2
        return "a row counter" if np.ptp(values) < room * len(values) else None
    return None


def _are_dates(values: Floats) -> bool:
    return any(low <= values.min() and values.max() <= high for low, high in _DATE_RANGES)


def _runs_one_way(steps: Floats, fewest: int) -> bool:
    """Nearly always, as a file may be sorted by its label first."""
    signs = np.sign(steps[steps != 0])
    return len(signs) >= fewest and bool(abs(signs.mean()) >= 0.9)
