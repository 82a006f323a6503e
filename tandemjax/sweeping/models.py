"""What a sweep's points mean: the built-in chain of like sensors, or a user's build function."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tandemjax import limits
from tandemjax.checks import Faults, Floats, InputError, show
from tandemjax.methods import options
from tandemjax.model import signals
from tandemjax.model.links import bit_flip_channel
from tandemjax.model.network import Tandem, Tree, check_size
from tandemjax.model.sensor import Sensor
from tandemjax.sweeping.grid import Axes, Grid, Point, checked_axis, checked_grid, values_of
from tandemjax.sweeping.ranges import parse_numbers

Build = Callable[..., Tree]

BUILT_IN, BUILD_FUNCTION = "built-in", "build function"
REQUIRED = ("snr_db", "rate", "sensors")
# What an axis of the built-in model is when it is left out. Priors are then equal.
DEFAULTS: Point = {
    "hypotheses": 2,
    "bins": 128,
    "tails": "fold",
    "noise": "gaussian",
    "dof": 3.0,
    "flip": 0.0,
}
_CHECKS: dict[str, Callable[[Faults, str, Any], Any]] = {
    "snr_db": lambda faults, *given: faults.real(*given, -limits.SNR_DB, limits.SNR_DB),
    "rate": lambda faults, *given: faults.whole(*given, 1, limits.BITS),
    "sensors": lambda faults, *given: faults.whole(*given, 1, limits.SENSORS),
    "hypotheses": lambda faults, *given: faults.whole(*given, 2, limits.HYPOTHESES),
    "bins": lambda faults, *given: faults.whole(*given, 2, limits.BINS),
    "tails": lambda faults, *given: faults.choice(*given, signals.TAILS),
    "noise": lambda faults, *given: faults.choice(*given, signals.NOISES),
    "dof": lambda faults, *given: faults.real(*given, 2, strict=True),
    "prior": lambda faults, *given: faults.real(*given, 0, 1, strict=True),
    "flip": lambda faults, *given: faults.real(*given, 0, 1),
}
AXES = tuple(_CHECKS)
_FAULTS_AN_AXIS = 3


@dataclass(frozen=True)
class Model:
    kind: str
    build: Build
    grid: Grid

    def network(self, point: Point) -> Tree:
        try:
            network = self.build(**point)
        except InputError as error:
            raise InputError(*(f"at {describe(point)}: {one}" for one in error.faults)) from error
        except Exception as error:
            error.add_note(f"This happened in the build function, at {describe(point)}.")
            raise
        if not isinstance(network, Tree):
            raise InputError(
                f"build must return a Tandem, a Tree or a Parallel, got {show(network)} at "
                f"{describe(point)}"
            )
        return network


def defaults_of(kind: str) -> Point:
    """The values of the axes that a sweep of this kind of model may leave out."""
    return DEFAULTS if kind == BUILT_IN else {}


def describe(point: Point) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in point.items()) or "the only point"


def checked_model(build: Any, given: dict[str, Any]) -> Model:
    faults = Faults()
    if build is None:
        axes = built_in_axes(faults, given)
        _check_together(faults, given, axes)
        axes.setdefault("hypotheses", DEFAULTS["hypotheses"])
        model = Model(BUILT_IN, like_sensors, checked_grid(faults, axes))
    else:
        axes = {}
        for name, axis in given.items():
            with faults.gather():
                axes[name] = checked_axis(name, axis)
        _check_signature(faults, build, given)
        model = Model(BUILD_FUNCTION, build, checked_grid(faults, axes))
    faults.raise_if_any()
    return model


def built_in_axes(faults: Faults, given: dict[str, Any]) -> Axes:
    """The axes that pass their checks. Text is read as the command line reads it."""
    axes: Axes = {}
    for name, axis in given.items():
        if name not in _CHECKS:
            faults.unknown("axis", name, (*AXES, *options.NAMES))
            continue
        with faults.gather():
            values = checked_axis(name, _from_text(name, axis) if isinstance(axis, str) else axis)
            own = Faults()
            checked = []
            for value in values_of(values):
                checked.append(_CHECKS[name](own, name, value))
                if len(own.found) == _FAULTS_AN_AXIS:
                    break
            own.raise_if_any()
            axes[name] = checked if isinstance(values, list) else checked[0]
    return axes


def _from_text(name: str, text: str) -> Any:
    if not text.strip():
        return []
    if name not in ("tails", "noise"):
        return parse_numbers(name, text)
    words = [word.strip().lower().replace("_", "-") for word in text.split(",")]
    return words if len(words) > 1 else words[0]


def _check_together(faults: Faults, given: dict[str, Any], axes: Axes) -> None:
    for name in REQUIRED:
        if name not in given:
            faults.add(f"{name} is missing: give it a value, a list or a range")
    every: dict[str, list[Any]] = {name: values_of(one) for name, one in (DEFAULTS | axes).items()}
    if "drop" in every["tails"] and every["noise"] != ["gaussian"]:
        faults.add("tails='drop' is for Gaussian noise alone; other noise always folds its tails")
    if "dof" in axes and "student-t" not in every["noise"]:
        faults.add("dof is for noise='student-t' alone")
    if "sensors" in axes and "rate" in axes:
        check_size(faults, max(every["sensors"]), 2 ** max(every["rate"]), max(every["bins"]))


def _check_signature(faults: Faults, build: Any, given: dict[str, Any]) -> None:
    if not callable(build):
        faults.add(f"build must be a function that returns a Tandem, got {show(build)}")
        return
    try:
        inspect.signature(build).bind(**given)
    except TypeError as error:
        faults.add(f"build cannot be called with the axes {', '.join(given) or '(none)'}: {error}")
    except ValueError:  # It has no signature to inspect.
        pass


def like_sensors(
    sensors: int, rate: int, prior: float | None = None, flip: float = 0, **reading: Any
) -> Tandem:
    """One network of the built-in model. `blocks` makes many at once."""
    own: dict[str, Any] = DEFAULTS | reading
    snr_db, hypotheses, bins = own["snr_db"], own["hypotheses"], own["bins"]
    if own["noise"] == "gaussian":
        sensor = signals.gaussian(snr_db, hypotheses, bins, tails=own["tails"])
    else:
        sensor = signals.in_other_noise(own["noise"], snr_db, hypotheses, bins, own["dof"])
    return chain([sensor] * sensors, rate, prior, flip)


def chain(sensors: list[Sensor], rate: int, prior: float | None = None, flip: float = 0) -> Tandem:
    """`prior` is that of the first hypothesis; the others share the rest equally."""
    priors = None if prior is None else priors_of(np.array([prior]), sensors[0].hypotheses)[0]
    channels = bit_flip_channel(rate, flip) if flip else None
    return Tandem(sensors, rate=rate, priors=priors, channels=channels)


def priors_of(first: Floats, hypotheses: int) -> Floats:
    return np.where(np.arange(hypotheses), (1 - first[:, None]) / (hypotheses - 1), first[:, None])
