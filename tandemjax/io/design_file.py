"""Reads the file that `Design.save` writes. The format is in docs/files.md."""

import math
import os
from pathlib import Path
from typing import Any, get_args

from tandemjax.checks import Faults, InputError
from tandemjax.io.files import check_format, read_json
from tandemjax.model.design import FORMAT, FORMAT_VERSION, Design, StopReason
from tandemjax.model.documents import Unpack, network_from
from tandemjax.model.evaluation import SMALLEST_RISK, checked_table, finished
from tandemjax.model.masses import performance


def load_design(path: str | os.PathLike[str]) -> Design:
    """Read a design that `Design.save` wrote, with this release or an earlier one."""
    document = read_json(Path(path))
    check_format(document, FORMAT, FORMAT_VERSION, Path(path))
    return from_document(document, Path(path))


def from_document(document: Any, path: Path, unpack: Unpack = lambda stored: stored) -> Design:
    """Every part is checked as a user's input would be, and the tables are evaluated again."""
    try:
        return _design(document, unpack)
    except KeyError as error:
        raise InputError(f"{path} is damaged: it has no entry {error}") from error
    except (ValueError, TypeError, IndexError, AttributeError, OverflowError) as error:
        raise InputError(f"{path} is damaged: {error}") from error


def _design(document: Any, unpack: Unpack) -> Design:
    network = network_from(document, unpack)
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
    return finished(network, found, risk, reason, history, document["made_with"])
