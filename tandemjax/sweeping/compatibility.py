"""Whether a run may join the sweep that a folder already holds."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tandemjax.checks import Faults, InputError, show
from tandemjax.sweeping.checkpoints import Entry, fingerprint
from tandemjax.sweeping.grid import Axes, Grid, Value, checked_grid, values_of
from tandemjax.sweeping.models import Model, defaults_of, describe


def merged_grid(
    folder: Path, stored: dict[str, Any], old: Grid, wanted: dict[str, Any], model: Model
) -> Grid:
    """The grid that holds the folder's points and the run's; or a refusal that names why not.

    A dimension may gain values, or be asked for in part. A fixed value may widen into a dimension
    that includes it. Replacing it with another is a different model.
    """
    before = {"model": stored["model"], "start": stored.get("start"), **stored["options"]}
    now = {"model": wanted["model"], "start": wanted["start"], **wanted["options"]}
    names = ["method"] if before.get("method") != now["method"] else list(now)
    differences = [
        (name, before.get(name), now[name]) for name in names if before.get(name) != now[name]
    ]
    defaults = defaults_of(model.kind)
    axes: Axes = {}
    for name in (model.grid.axes | old.axes) if stored["model"] == model.kind else ():
        was, new = (grid.axes.get(name, defaults.get(name)) for grid in (old, model.grid))
        if was is None or new is None or not _may_join(was, new):
            differences.append((name, was, new))
        else:
            axes[name] = _union(was, new)
    if differences:
        told = [
            f"{name} is {_told(was)} there and {_told(new)} here" for name, was, new in differences
        ]
        raise _refusal(folder, "; ".join(told))
    faults = Faults()
    grid = checked_grid(faults, axes)
    faults.raise_if_any()
    return grid


def _may_join(was: Value | list[Value], new: Value | list[Value]) -> bool:
    if isinstance(was, list):
        return isinstance(was[0], str) == isinstance(values_of(new)[0], str)
    return was in values_of(new)


def _union(was: Value | list[Value], new: Value | list[Value]) -> Value | list[Value]:
    if set(values_of(was)) <= set(values_of(new)):
        return new if isinstance(new, list) else was
    if set(values_of(new)) <= set(values_of(was)):
        return was
    return sorted({*values_of(was), *values_of(new)})


def check_networks(folder: Path, entries: Sequence[Entry], model: Model) -> None:
    """A build function can change under the same name, so compare what it returns."""
    for entry in entries:
        where = describe(entry.point)
        try:
            now = fingerprint(model.network(entry.point))
        except Exception as error:
            raise _refusal(
                folder, f"the model fails at its stored point {where}: {error!r}"
            ) from error
        if changed := [
            part for part, digest in now.items() if entry.fingerprint.get(part) != digest
        ]:
            raise _refusal(folder, f"the network at {where} differs in its {' and '.join(changed)}")


def _told(value: Any) -> str:
    return "not set" if value is None else show(value)


def _refusal(folder: Path, difference: str) -> InputError:
    return InputError(
        f"{folder} holds a different sweep: {difference}. "
        "Nothing was changed; choose another folder"
    )
