"""`tandemjax design`."""

import math
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Option

from tandemjax.checks import Faults, InputError
from tandemjax.cli import flags, settings
from tandemjax.cli.output import table_text
from tandemjax.model.design import Design
from tandemjax.model.masses import link_masses
from tandemjax.model.network import Tree, replaced
from tandemjax.sweeping.ranges import parse_numbers


def command(
    snr_db: flags.SnrDb = None,
    rate: flags.Rate = None,
    sensors: flags.Sensors = None,
    hypotheses: flags.Hypotheses = None,
    bins: flags.Bins = None,
    tails: flags.Tails = None,
    noise: flags.Noise = None,
    dof: flags.Dof = None,
    prior: flags.Prior = None,
    flip: flags.Flip = None,
    costs: Annotated[
        str | None, Option(help='A row for each hypothesis, such as "0,1;5,0".', metavar="ROWS")
    ] = None,
    data: flags.Data = None,
    label: flags.Label = None,
    columns: flags.Columns = None,
    encoding: flags.Encoding = None,
    missing: flags.Missing = None,
    skip_missing: flags.SkipMissing = None,
    method: flags.Method = None,
    seed: flags.Seed = None,
    iterations: flags.Iterations = None,
    eta: flags.Eta = None,
    starts: flags.Starts = None,
    tolerance: flags.Tolerance = None,
    device: flags.Device = None,
    out: Annotated[Path | None, Option(help="Save the design as this JSON file.")] = None,
) -> None:
    """Design one chain, from a noise model or from labelled readings."""
    values = flags.given({key: one for key, one in locals().items() if key not in ("costs", "out")})
    from tandemjax import design

    faults = Faults()
    if out and data and out.resolve() == data.resolve():
        faults.add(f"out would overwrite the readings in {data}")
    with faults.gather():
        checked = settings.sweep_of(values)
        for name in checked.model.grid.dims:
            faults.add(f"{name} must be one value, got {values[name]!r}; `sweep` takes several")
    with faults.gather():
        matrix = costs and [parse_numbers("costs", row) for row in costs.split(";")]
    faults.raise_if_any()

    network = checked.model.build(**checked.model.grid.axes)
    if costs is not None:
        network = _with_costs(network, matrix)
    best = design(network, **vars(checked.options), device=device)
    if out:
        best.save(out)
    _report(best)
    if out:
        print(f"\nWrote {out}")


def _with_costs(network: Tree, costs: Any) -> Tree:
    if not costs:
        raise InputError('costs is empty: give a row for each hypothesis, such as "0,1;5,0"')
    return replaced(network, costs=costs)


def _report(best: Design) -> None:
    import pandas as pd

    network = best.network
    if all(sensor.name for sensor in network.sensors):
        print("Sensors:", ", ".join(str(sensor.name) for sensor in network.sensors))
    print(f"Error probability: {best.error_probability:.6g}")
    if network.costs is not None:
        print(f"Bayes risk: {best.risk:.6g}")
    print(f"Stopped: {best.stop_reason}, at iteration {len(best.history) - 1}")
    names = [str(label) for label in network.labels or range(network.hypotheses)]
    print("\nConfusion matrix, P(decision | hypothesis):")
    confusion = pd.DataFrame(best.confusion, names, names)
    print(table_text(confusion.rename_axis(index="hypothesis", columns="decision"), index=True))

    links = []
    for index, sent in enumerate(link_masses(network, best.tables)[0]):
        sensor, size, shares = (
            network.sensors[index],
            network.messages[index],
            network.priors @ sent,
        )
        used = shares[shares > 0]
        name = index if sensor.name is None else f"{index} {sensor.name}"
        links.append((name, math.log2(size), f"{len(used)} of {size}", abs(used @ np.log2(used))))
    print(f"\nBits used: {sum(link[1] for link in links):g} for each decision")
    if links:
        table = pd.DataFrame(
            links, columns=["from sensor", "bits", "messages used", "entropy (bits)"]
        )
        print(table_text(table, float_format="{:.3g}".format, max_rows=24))
