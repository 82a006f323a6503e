"""A network as plain data for JSON, and back. The format is in docs/files.md."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from tandemjax.checks import InputError
from tandemjax.model.laws import Law, Named
from tandemjax.model.network import Tandem, layout
from tandemjax.model.sensor import Label, Origin, Sensor, assemble, origin_of

# How a document holds an array, and how to get it back.
Pack = Callable[[np.ndarray], Any]
Unpack = Callable[[Any], Any]


def network_document(network: Tandem, pack: Pack) -> dict[str, Any]:
    """Sensors and channels that stand in several places are held once."""
    laid = layout(network)
    matrices = {id(one): one for one in network.channels or () if one is not None}
    numbers = {key: number for number, key in enumerate(matrices)}
    position = {sensor: index for index, sensor in enumerate(laid.distinct)}
    return {
        "priors": pack(network.priors),
        "costs": None if network.costs is None else pack(network.costs),
        "messages": network.messages,
        "chain": [position[sensor] for sensor in network.sensors],
        "sensors": [_sensor_document(sensor, pack) for sensor in laid.distinct],
        "links": [numbers.get(id(one)) for one in laid.channels],
        "channels": [pack(one) for one in matrices.values()],
    }


def _sensor_document(sensor: Sensor, pack: Pack) -> dict[str, Any]:
    edges = None if sensor.edges is None else pack(sensor.edges)
    return notes_of(sensor) | {"pmf": pack(sensor.pmf), "edges": edges}


def notes_of(sensor: Sensor) -> dict[str, Any]:
    """All of a sensor's document but its arrays."""
    named = [law.named for law in origin_of(sensor).laws or ()]
    laws = [vars(one) for one in named] if named and all(named) else None
    return vars(origin_of(sensor)) | {"name": sensor.name, "laws": laws}


def network_from(document: Any, unpack: Unpack) -> Tandem:
    """Every part is checked as a user's input would be."""

    def array(stored: Any) -> Any:
        return None if stored is None else unpack(stored)

    sensors = dict(enumerate(sensor_from(one, array) for one in document["sensors"]))
    matrices = {None: None} | dict(enumerate(map(array, document["channels"])))
    return Tandem(
        [sensors[index] for index in document["chain"]],
        messages=document["messages"],
        priors=array(document["priors"]),
        costs=array(document["costs"]),
        channels=[matrices[index] for index in document["links"]],
    )


def sensor_from(stored: Any, unpack: Unpack) -> Sensor:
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
