"""A design and its network as a JSON document, and back. The format is in docs/files.md."""

import dataclasses
import json
import math
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, get_args

import numpy as np

from tandemjax._version import versions
from tandemjax.io.files import check_format, read_json, write_text
from tandemjax.model.checks import Faults, InputError, Integers
from tandemjax.model.design import Design, StopReason
from tandemjax.model.evaluation import SMALLEST_RISK, checked_table, finished
from tandemjax.model.laws import Law, Named
from tandemjax.model.masses import performance
from tandemjax.model.network import Tandem
from tandemjax.model.sensor import Label, Origin, Sensor, assemble

FORMAT, FORMAT_VERSION = "tandemjax design", 1

# How a document holds an array, and how to get it back: nested lists, unless told otherwise.
Pack = Callable[[np.ndarray], Any]
Unpack = Callable[[Any], Any]


def save_design(design: Design, path: Path) -> None:
    document = {"format": FORMAT, "format_version": FORMAT_VERSION, **versions()}
    document |= {
        "error_probability": design.error_probability,
        **to_document(design, design.tables),
    }
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def load_design(path: str | os.PathLike[str]) -> Design:
    """Read a design that `Design.save` wrote, with this release or an earlier one."""
    document = read_json(Path(path))
    check_format(document, FORMAT, FORMAT_VERSION, Path(path))
    return from_document(document, Path(path))


def to_document(
    design: Design, tables: Sequence[Integers], pack: Pack = np.ndarray.tolist
) -> dict[str, Any]:
    """`tables` may leave out the fusion rule, which is then derived again on loading."""
    network = design.network
    matrices = {id(one): one for one in network.channels or () if one is not None}
    numbers = {key: number for number, key in enumerate(matrices)}
    position = {sensor: index for index, sensor in enumerate(network._distinct)}
    return {
        "made_with": design._made_with,
        "risk": design.risk,
        "stop_reason": design.stop_reason,
        "history": pack(design.history),
        "priors": pack(network.priors),
        "costs": None if network.costs is None else pack(network.costs),
        "messages": network.messages,
        "chain": [position[sensor] for sensor in network.sensors],
        "sensors": [_sensor_document(sensor, pack) for sensor in network._distinct],
        "links": [numbers.get(id(one)) for one in network._link_channels],
        "channels": [pack(one) for one in matrices.values()],
        "tables": [pack(table) for table in tables],
    }


def _sensor_document(sensor: Sensor, pack: Pack) -> dict[str, Any]:
    named = [law.named for law in sensor._origin.laws or ()]
    return vars(sensor._origin) | {
        "name": sensor.name,
        "laws": [vars(one) for one in named] if named and all(named) else None,
        "pmf": pack(sensor.pmf),
        "edges": None if sensor.edges is None else pack(sensor.edges),
    }


def from_document(document: Any, path: Path, unpack: Unpack = lambda stored: stored) -> Design:
    """Every part is checked as a user's input would be, and the tables are evaluated again."""
    try:
        return _design(document, lambda stored: None if stored is None else unpack(stored))
    except KeyError as error:
        raise InputError(f"{path} is damaged: it has no entry {error}") from error
    except (ValueError, TypeError, IndexError, AttributeError, OverflowError) as error:
        raise InputError(f"{path} is damaged: {error}") from error


def _design(document: Any, unpack: Unpack) -> Design:
    sensors = dict(enumerate(_sensor(one, unpack) for one in document["sensors"]))
    matrices = {None: None} | dict(enumerate(map(unpack, document["channels"])))
    network = Tandem(
        [sensors[index] for index in document["chain"]],
        messages=document["messages"],
        priors=unpack(document["priors"]),
        costs=unpack(document["costs"]),
        channels=[matrices[index] for index in document["links"]],
    )
    faults = Faults()
    sizes = (*network.messages, network.hypotheses)
    if len(document["tables"]) not in (len(sizes) - 1, len(sizes)):
        raise InputError(f"it must have {len(sizes)} tables, got {len(document['tables'])}")
    tables = [
        checked_table(faults, network, index, unpack(table), size, "tables")
        for index, (table, size) in enumerate(zip(document["tables"], sizes, strict=False))
    ]
    history = faults.array("history", unpack(document["history"]), ["iteration"])
    reason: Any = faults.choice("stop_reason", document["stop_reason"], get_args(StopReason))
    faults.raise_if_any()
    assert history is not None
    found, risk = performance(network, tables), float(document["risk"])
    if not math.isclose(risk, found.risk, rel_tol=1e-9, abs_tol=SMALLEST_RISK):  # It was edited.
        return finished(network, found, found.risk, "evaluated", ())
    design = finished(network, found, risk, reason, history)
    return dataclasses.replace(design, _made_with=document["made_with"])


def _sensor(stored: Any, unpack: Unpack) -> Sensor:
    given = {field.name: stored[field.name] for field in dataclasses.fields(Origin)}
    given = {key: tuple(one) if isinstance(one, list) else one for key, one in given.items()}
    if given["laws"] is not None:
        given["laws"] = tuple(Law(_named(one)) for one in given["laws"])
    pmf = np.array(unpack(stored["pmf"]), dtype=np.float64)
    for key in ("laws", "labels", "label_counts", "lost"):
        if given[key] is not None and len(given[key]) != len(pmf):
            raise InputError(f"a sensor's {key} must have one entry for each hypothesis")
    if not all(isinstance(label, Label) for label in given["labels"] or ()):
        raise InputError("a sensor's labels must be text or numbers")
    return assemble(pmf, unpack(stored["edges"]), stored["name"], Origin(**given))


def _named(stored: Any) -> Named:
    keywords = {key: float(value) for key, value in stored["keywords"].items()}
    return Named(str(stored["name"]), tuple(map(float, stored["args"])), keywords)
