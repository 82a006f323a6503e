"""A sweep's folder: what it is a sweep of, and which of its points are done."""

import json
import uuid
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import filelock

from tandemjax.atomic import PARTIAL_SUFFIX, write_bytes, write_text
from tandemjax.checks import Faults, InputError
from tandemjax.io.files import check_format, read_json
from tandemjax.model.design import Design
from tandemjax.sweeping import checkpoints, compatibility, results
from tandemjax.sweeping.checkpoints import DamagedError, Entry
from tandemjax.sweeping.grid import Grid, Point, checked_axis, checked_grid
from tandemjax.sweeping.models import BUILT_IN, Model, defaults_of
from tandemjax.sweeping.results import Result

MANIFEST, CHECKPOINTS, LOCK = "sweep.json", "checkpoints", ".lock"


@dataclass
class Store:
    folder: Path
    metadata: dict[str, Any]
    # Every point that has been asked for in this folder.
    grid: Grid
    entries: list[Entry]

    def entries_on(self, grid: Grid) -> dict[int, Entry]:
        """The finished points of a grid, by their index in it."""
        defaults = defaults_of(self.metadata["model"])
        whole = Grid(
            grid.axes | {name: one for name, one in defaults.items() if name not in grid.axes}
        )
        found = ((whole.index(defaults | entry.point), entry) for entry in self.entries)
        return {index: entry for index, entry in found if index is not None}

    def results_on(self, grid: Grid) -> dict[int, Result]:
        return {index: entry.result for index, entry in self.entries_on(grid).items()}

    def outcome(self) -> results.Outcome:
        return results.Outcome(self.grid, self.results_on(self.grid), self.metadata)

    def add(self, finished: Sequence[tuple[Point, Design]]) -> None:
        path = self.folder / CHECKPOINTS / f"{len(self.entries):07}-{uuid.uuid4().hex[:8]}.zip"
        made = self.metadata | (finished[-1][1]._made_with or {})  # noqa: SLF001
        self.entries += checkpoints.write_checkpoint(path, finished, made)
        if made != self.metadata:
            self.metadata = made
            self.write_manifest()

    def write_manifest(self) -> None:
        manifest = self.metadata | {"axes": self.grid.axes}
        write_text(self.folder / MANIFEST, json.dumps(manifest, indent=1) + "\n")


def read_store(folder: Path) -> tuple[Store, list[Path]]:
    """The folder as it stands, and its damaged checkpoints, each named in a warning."""
    path = folder / MANIFEST
    if not path.is_file():
        cause = f"it has no {MANIFEST}" if folder.exists() else "it does not exist"
        raise InputError(f"{folder} is not a sweep's folder: {cause}")
    metadata = read_json(path)
    check_format(metadata, results.FORMAT, results.FORMAT_VERSION, path)
    faults, kinds = Faults(), {"axes": dict, "options": dict, "model": str}
    with faults.gather(f"{path} is damaged: "):
        if wrong := [key for key, kind in kinds.items() if not isinstance(metadata.get(key), kind)]:
            raise InputError(f"it has no valid {wrong[0]}")
        axes = {name: checked_axis(name, axis) for name, axis in metadata.pop("axes").items()}
        store = Store(folder, metadata, checked_grid(faults, axes), [])
    faults.raise_if_any()
    damaged = []
    for checkpoint in sorted((folder / CHECKPOINTS).glob("[!.]*.zip")):
        try:
            store.entries += checkpoints.read_entries(checkpoint)
        except DamagedError as error:
            damaged.append(checkpoint)
            warnings.warn(f"{error}: a run of the sweep recomputes its points", stacklevel=3)
    return store, damaged


@contextmanager
def writing(folder: Path, model: Model, metadata: dict[str, Any]) -> Iterator[Store]:
    """Hold the folder for one run. Nothing in it changes unless the run agrees with it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(
            f"out must be a folder, but {folder} cannot be one: {error.strerror}"
        ) from error
    lock = filelock.FileLock(folder / LOCK)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout as error:
        raise InputError(
            f"another process is running a sweep in {folder}: wait for it, or choose another folder"
        ) from error
    try:
        manifest = folder / MANIFEST
        before = manifest.read_bytes() if manifest.is_file() else None
        store = _join(folder, model, metadata)
        stored = len(store.entries)
        try:
            yield store
        except OSError:
            raise
        except Exception:
            if len(store.entries) == stored:  # A run that failed at once leaves no claim here.
                with suppress(OSError):
                    manifest.unlink() if before is None else write_bytes(manifest, before)
            raise
    finally:
        lock.release()


def _join(folder: Path, model: Model, metadata: dict[str, Any]) -> Store:
    if (folder / MANIFEST).exists():
        store, damaged = read_store(folder)
        store.grid = compatibility.merged_grid(folder, store.metadata, store.grid, metadata, model)
        if model.kind != BUILT_IN:
            compatibility.check_networks(folder, store.entries, model)
        for checkpoint in damaged:
            checkpoint.replace(checkpoint.with_suffix(".damaged"))
        for leftover in (
            *folder.glob(f".*{PARTIAL_SUFFIX}"),
            *folder.glob(f"{CHECKPOINTS}/.*{PARTIAL_SUFFIX}"),
        ):
            leftover.unlink()
    else:
        names = (results.TABLE, results.NETCDF, results.FIGURE, f"{CHECKPOINTS}/*.zip")
        if taken := [path.relative_to(folder) for name in names for path in folder.glob(name)]:
            raise InputError(
                f"{folder} holds {taken[0]} but no {MANIFEST}, so this sweep cannot tell whether "
                "it may replace it: choose another folder"
            )
        store = Store(folder, metadata, model.grid, [])
    store.write_manifest()
    return store
