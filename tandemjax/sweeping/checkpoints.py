"""One checkpoint: a zip file with the results and designs of some finished points."""

import hashlib
import json
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tandemjax.atomic import replacing
from tandemjax.checks import InputError
from tandemjax.io.design_file import from_document
from tandemjax.io.files import NewerFormatError, check_format
from tandemjax.model.design import Design
from tandemjax.model.documents import network_document
from tandemjax.model.network import Tandem
from tandemjax.model.sensor import Sensor, once_per_sensor
from tandemjax.sweeping.grid import Point
from tandemjax.sweeping.results import Result

FORMAT, FORMAT_VERSION = "tandemjax checkpoint", 1
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError)
_DAMAGE_INSIDE = (KeyError, TypeError, ValueError)


class DamagedError(InputError):
    """A checkpoint that cannot be trusted."""


class Entry(NamedTuple):
    point: Point
    result: Result
    fingerprint: dict[str, str]
    path: Path
    position: int


def fingerprint(network: Tandem) -> dict[str, str]:
    """A digest of each part of a network, to tell later which part has changed."""
    parts: dict[str, Sequence[Any]] = {
        "sensors": [_sensor_digest(sensor) for sensor in network.sensors],
        "link sizes": [np.array(network.messages)],
        "priors": [network.priors],
        "costs": [network.costs],
        "channels": network.channels or (),
    }
    return {name: digest(values).hex() for name, values in parts.items()}


@once_per_sensor
def _sensor_digest(sensor: Sensor) -> bytes:
    return digest([sensor.pmf, sensor.edges, json.dumps([sensor.name, sensor.labels]).encode()])


def digest(values: Sequence[np.ndarray | bytes | None]) -> bytes:
    hashed = hashlib.sha256()
    for value in values:
        if isinstance(value, np.ndarray):
            value = str(value.shape).encode() + value.astype("<f8").tobytes()
        hashed.update(b"-" if value is None else value)
    return hashed.digest()[:8]


def write_checkpoint(
    path: Path, finished: Sequence[tuple[Point, Design]], metadata: dict[str, Any]
) -> list[Entry]:
    arrays = bytearray()

    def pack(array: np.ndarray) -> list[Any]:
        kind = "<f8" if array.dtype.kind == "f" else "<u1" if array.max() < 256 else "<u2"
        place = [kind, array.shape, len(arrays)]
        arrays.extend(array.astype(kind).tobytes())
        return place

    entries = [
        Entry(point, Result.of(design), fingerprint(design.network), path, position)
        for position, (point, design) in enumerate(finished)
    ]
    index = metadata | {"format": FORMAT, "format_version": FORMAT_VERSION}
    index["points"] = [
        {"point": one.point, **one.result._asdict(), "fingerprint": one.fingerprint}
        for one in entries
    ]
    designs = [
        {
            "made_with": design._made_with,  # noqa: SLF001
            "risk": design.risk,
            "stop_reason": design.stop_reason,
            "history": pack(design.history),
            **network_document(design.network, pack),
            "tables": [pack(table) for table in design._link_tables()],  # noqa: SLF001
        }
        for _, design in finished
    ]
    with (
        replacing(path) as partial,
        zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr("index.json", json.dumps(index))
        archive.writestr("designs.json", json.dumps(designs))
        archive.writestr("arrays.bin", arrays)
    return entries


def read_entries(path: Path) -> list[Entry]:
    """The points in a checkpoint, once every byte of it has passed its checksum."""
    with _opened(path) as archive:
        index = json.loads(archive.read("index.json"))
        check_format(index, FORMAT, FORMAT_VERSION, path)
        for name in ("designs.json", "arrays.bin"):
            archive.read(name)
        return [
            Entry(
                one["point"],
                Result(*map(one.__getitem__, Result._fields)),
                one["fingerprint"],
                path,
                position,
            )
            for position, one in enumerate(index["points"])
        ]


def read_design(entry: Entry) -> Design:
    with _opened(entry.path) as archive:
        document = json.loads(archive.read("designs.json"))[entry.position]
        arrays = archive.read("arrays.bin")

    def unpack(place: list[Any]) -> np.ndarray:
        kind, shape, offset = place
        return np.frombuffer(arrays, kind, int(np.prod(shape)), offset).reshape(shape)

    return from_document(document, entry.path, unpack)


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except (NewerFormatError, PermissionError):
        raise
    except (*_DAMAGE, *_DAMAGE_INSIDE) as error:
        raise DamagedError(f"the checkpoint {path} is damaged ({error})") from error
