"""A network as plain data for JSON, and back. The format is in docs/files.md."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from tandemjax.checks import InputError
from tandemjax.model.laws import Law, Named
from tandemjax.model.network import Tree, layout, network_of, topology_of
from tandemjax.model.sensor import Label, Origin, Sensor, assemble, origin_of
from tandemjax.model.sum_rule import WeightedSum
from tandemjax.model.topology import TOPOLOGIES

# How a document holds an array, and how to get it back.
Pack = Callable[[np.ndarray], Any]
Unpack = Callable[[Any], Any]
# What a sensor's document has for each row of its PMF.
BY_ROW = ("laws", "labels", "label_counts", "lost")


def network_document(network: Tree, pack: Pack) -> dict[str, Any]:
    """Sensors and channels that stand in several places are held once."""
    distinct = [sensor for sensor in dict.fromkeys(network.sensors) if sensor]
    matrices = {id(one): one for one in network.channels or () if one is not None}
    numbers = {key: number for number, key in enumerate(matrices)}
    position = {sensor: index for index, sensor in enumerate(distinct)}
    return {
        "topology": topology_of(network),
        "parents": network.parents,
        "false_alarm": network.false_alarm,
        "states": network.states,
        "priors": pack(network.priors),
        "costs": None if network.costs is None else pack(network.costs),
        "messages": network.messages,
        "chain": [position.get(sensor) for sensor in network.sensors],
        "sensors": [_sensor_document(sensor, pack) for sensor in distinct],
        "links": [numbers.get(id(one)) for one in layout(network).channels],
        "channels": [pack(one) for one in matrices.values()],
    }


def table_document(table: Any) -> Any:
    if not isinstance(table, WeightedSum):
        return table.tolist()
    weights = [own.tolist() for own in table.weights]
    return {"weights": weights, "thresholds": table.thresholds.tolist()}


def from_version_1(document: dict[str, Any]) -> dict[str, Any]:
    """That format had chains alone."""
    parents = range(1, len(document["chain"]))
    return document | {
        "topology": "tandem",
        "parents": parents,
        "false_alarm": None,
        "states": None,
    }


def _sensor_document(sensor: Sensor, pack: Pack) -> dict[str, Any]:
    edges = None if sensor.edges is None else pack(sensor.edges)
    return notes_of(sensor) | {"pmf": pack(sensor.pmf), "edges": edges}


def notes_of(sensor: Sensor) -> dict[str, Any]:
    """All of a sensor's document but its arrays."""
    named = [law.named for law in origin_of(sensor).laws or ()]
    laws = [vars(one) for one in named] if named and all(named) else None
    return vars(origin_of(sensor)) | {"name": sensor.name, "laws": laws}


def network_from(document: Any, unpack: Unpack) -> Tree:
    """Every part is checked as a user's input would be."""

    def array(stored: Any) -> Any:
        return None if stored is None else unpack(stored)

    sensors = {None: None} | dict(enumerate(sensor_from(one, array) for one in document["sensors"]))
    matrices = {None: None} | dict(enumerate(map(array, document["channels"])))
    if document["topology"] not in TOPOLOGIES:
        raise InputError(f"its topology must be one of {', '.join(TOPOLOGIES)}")
    return network_of(
        document["topology"],
        [sensors[index] for index in document["chain"]],
        document["parents"],
        false_alarm=document["false_alarm"],
        states=document["states"],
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
    for key in BY_ROW:
        if given[key] is not None and len(given[key]) != len(pmf):
            raise InputError(f"a sensor's {key} must have one entry for each hypothesis")
    if not all(isinstance(label, Label) for label in given["labels"] or ()):
        raise InputError("a sensor's labels must be text or numbers")
    return assemble(pmf, unpack(stored["edges"]), stored["name"], Origin(**given))


def _named(stored: Any) -> Named:
    keywords = {key: float(value) for key, value in stored["keywords"].items()}
    return Named(str(stored["name"]), tuple(map(float, stored["args"])), keywords)
