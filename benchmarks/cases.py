"""The reference cases, as networks with the errors to compare with. The tests sample them too."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

import tandemjax as tj

REFERENCE = Path(__file__).parent / "reference"


def gaussian_cases(name: str) -> list[tuple[tj.Tandem, dict[str, Any]]]:
    rows = pd.read_csv(REFERENCE / f"{name}.csv").to_dict("records")
    return [(like_sensors(**{"hypotheses": 2, "sensors": 20} | row), row) for row in rows]


def like_sensors(hypotheses: int, snr_db: float, rate: int, sensors: int, **_: Any) -> tj.Tandem:
    return tj.Tandem([tj.gaussian(snr_db, hypotheses)] * sensors, rate=rate)


def chain_cases(name: str) -> list[tuple[tj.Tandem, dict[str, Any]]]:
    rows = map(json.loads, (REFERENCE / f"{name}.jsonl").read_text().splitlines())
    return [
        (tj.Tandem(map(tj.Sensor, row["pmfs"]), None, row["messages"], row["priors"]), row)
        for row in rows
    ]


def hard_cases() -> list[tuple[tj.Tandem, dict[str, Any]]]:
    def network(row: dict[str, Any]) -> tj.Tandem:
        sensors = [
            tj.Sensor(one["pmf"]) if "pmf" in one else tj.gaussian(**one) for one in row["sensors"]
        ]
        flips = tj.bit_flip_channel(row["rate"], row["flip"]) if row["flip"] else None
        chain = [sensors[index] for index in row["chain"]]
        return tj.Tandem(chain, row["rate"], priors=row["priors"], channels=flips)

    rows = map(json.loads, (REFERENCE / "hard_chains.jsonl").read_text().splitlines())
    return [(network(row), row) for row in rows]


def limited_cases() -> list[tuple[tj.Tandem, dict[str, Any]]]:
    def network(snr_db: float, rate: int, sensors: int, false_alarm: float, **_: Any) -> tj.Tandem:
        return tj.Tandem([tj.gaussian(snr_db)] * sensors, rate, false_alarm=false_alarm)

    rows = pd.read_csv(REFERENCE / "false_alarm.csv").to_dict("records")
    return [(network(**row), row) for row in rows]


def tree_cases() -> list[tuple[tj.Tree, dict[str, Any]]]:
    def network(row: dict[str, Any]) -> tj.Tree:
        sensors = [pmf and tj.Sensor(pmf) for pmf in row["pmfs"]]
        return tj.Tree(sensors, row["parents"], None, row["messages"], row["priors"])

    rows = map(json.loads, (REFERENCE / "small_trees.jsonl").read_text().splitlines())
    return [(network(row), row) for row in rows]


def parallel_cases() -> list[tuple[tj.Parallel, dict[str, Any]]]:
    def network(snr_db: float, rate: int, sensors: int, prior: float, **_: Any) -> tj.Parallel:
        return tj.Parallel([tj.gaussian(snr_db)] * sensors, rate, priors=[prior, 1 - prior])

    rows = pd.read_csv(REFERENCE / "parallel.csv").to_dict("records")
    return [(network(**row), row) for row in rows]
