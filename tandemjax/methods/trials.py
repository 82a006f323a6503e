"""Designs that a search makes on its way, of which the user sees a few."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from tandemjax.checks import Faults
from tandemjax.methods import options as method_options
from tandemjax.methods.api import design_many
from tandemjax.model.design import Design
from tandemjax.model.evaluation import warn_of_underflow, warn_of_unused_limits
from tandemjax.model.network import Tree


def check_options(faults: Faults, options: dict[str, Any], *also: str) -> None:
    """`options` are for `design_many`, and may have the names in `also` too."""
    known = ("method", "seed", *method_options.NAMES, *also, "device", "batch_size", "memory_gb")
    for name in [name for name in options if name not in known]:
        faults.unknown("option", name, known)
    with faults.gather():
        own = {name: options.get(name) for name in method_options.NAMES}
        method_options.checked_options(options["method"], options["seed"], **own)


def try_designs(networks: Sequence[Tree], options: dict[str, Any]) -> list[Design]:
    """`design_many` without its warnings about results. One `start` serves all the networks."""
    if options.get("start") is not None:
        options = options | {"start": [options["start"]] * len(networks)}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"(underflow )?in [\d,]+ of the results")
        return design_many(networks, **options)


def warn_of(designs: Sequence[Design], limits: Sequence[float | None]) -> None:
    """Those warnings, for the designs that are kept."""
    warn_of_underflow(one.stop_reason == "underflow" for one in designs)
    if all(limits):
        rates = np.array([(one.false_alarm_probability, one.miss_probability) for one in designs])
        warn_of_unused_limits(rates[:, 0], np.array(limits), rates[:, 1])
