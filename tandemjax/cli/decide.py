"""`tandemjax decide`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
from typer import Argument

from tandemjax.checks import Faults, Floats, InputError
from tandemjax.cli import flags, settings
from tandemjax.cli.output import tell
from tandemjax.io.design_file import load_design
from tandemjax.model.network import Tandem
from tandemjax.model.sensor import origin_of

if TYPE_CHECKING:
    import pandas as pd

    from tandemjax.io.readings import Readings


def command(
    design: flags.DesignFile,
    readings: Annotated[Path, Argument(help="A CSV file with a column for each sensor.")],
    columns: flags.Columns = None,
    label: flags.Label = None,
) -> None:
    """Print a decision for each row of readings, as CSV.

    The columns are found by the names seen in training. For a design without names they are
    --columns, or else all of the file's numeric columns. If the file has the label column, the
    error rate is reported on standard error.
    """
    import pandas as pd

    from tandemjax.io.csv_output import to_csv
    from tandemjax.io.readings import read_readings

    detector = load_design(design)
    network = detector.network
    trained = [sensor.name for sensor in network.sensors if sensor.name]
    named = len(set(trained)) == len(network.sensors)
    names = settings.column_names(columns) or (trained if named else [])
    table = read_readings(readings, [*names, *filter(None, [label])], len(network.sensors))
    if label is None:
        seen = (origin_of(sensor).label_column for sensor in network.sensors)
        label = next((name for name in seen if name and table.has(name)), None)
    truth = table.text(label) if label else None
    names = names or [one for one in table.numeric_names() if truth is None or one != truth.name]

    choices = np.array(network.labels or range(network.hypotheses), dtype=object)
    decisions = pd.Series(
        choices[detector.decide(_values(table, names, network))], table.cells.index
    )
    sys.stdout.flush()
    sys.stdout.buffer.write(to_csv(decisions.to_frame("decision")).encode())
    sys.stdout.flush()
    if truth is not None:
        _report_errors(decisions, truth, choices)


def _values(table: "Readings", names: list[str], network: Tandem) -> Floats:
    if len(names) != len(network.sensors):
        raise InputError(
            f"the design has {len(network.sensors)} sensors, but there are {len(names)} columns of "
            f"readings ({', '.join(names)}): name one for each sensor with --columns"
        )
    values, faults = table.numbers(names), Faults()
    for name, column, sensor in zip(names, values.T, network.sensors, strict=True):
        if sensor.edges is None:
            bad = ~np.isin(column, np.arange(sensor.bins))
            table.report(faults, table.text(name), bad, f"a bin index from 0 to {sensor.bins - 1}")
    faults.raise_if_any()
    return values


def _report_errors(decisions: "pd.Series", truth: "pd.Series", choices: np.ndarray) -> None:
    from tandemjax.learning.training import label_key

    keys = truth[truth != ""].map(label_key)
    if keys.empty:
        return
    if len(keys) < len(truth):
        rows = truth.index[truth == ""]
        tell(f"warning: no label in {len(rows)} of the rows, the first being row {rows[0]}")
    wrong = int((decisions[keys.index].map(label_key).astype(object) != keys.astype(object)).sum())
    tell(f"Error rate: {wrong / len(keys):.4f} ({wrong} of {len(keys)} labelled rows)")
    unseen = truth[keys.index][~keys.isin([label_key(one) for one in choices])]
    if len(unseen):
        tell(
            f"warning: {len(unseen)} rows have a label that the design does not know, such as "
            f"{unseen.iloc[0]!r} in row {unseen.index[0]}; they count as errors"
        )
