"""Design tandem sensor networks for distributed detection, and sweep their parameters in JAX."""

import importlib as _importlib
import typing as _typing

from tandemjax import baselines
from tandemjax._version import __version__
from tandemjax.figures.grid import plot_grid
from tandemjax.figures.one_design import plot_history, plot_regions
from tandemjax.io.design_file import load_design
from tandemjax.model.design import Design
from tandemjax.model.evaluation import evaluate
from tandemjax.model.links import bit_flip_channel
from tandemjax.model.network import Parallel, Tandem, Tree
from tandemjax.model.sensor import Sensor
from tandemjax.model.signals import gaussian
from tandemjax.sweeping.reading import open_sweep, sweep_design

if _typing.TYPE_CHECKING:
    from tandemjax.methods.api import design, design_many
    from tandemjax.sweeping.api import sweep
else:
    # Many of these load JAX or scikit-learn, which reading, plotting and running a stored design
    # can do without.
    _ON_DEMAND = {
        "TandemClassifier": "learning.classifier",
        "allocate_bits": "methods.arranging",
        "best_order": "methods.arranging",
        "centralized": "model.centralized",
        "design": "methods.api",
        "design_many": "methods.api",
        "energy_detector": "model.energy",
        "learn": "learning.api",
        "plot_network": "figures.network",
        "plot_roc": "figures.roc",
        "roc": "methods.roc",
        "sweep": "sweeping.api",
    }

    def __getattr__(name: str) -> object:
        if name not in _ON_DEMAND:
            raise AttributeError(f"module 'tandemjax' has no attribute {name!r}")
        return getattr(_importlib.import_module(f"tandemjax.{_ON_DEMAND[name]}"), name)

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "Design",
    "Parallel",
    "Sensor",
    "Tandem",
    "Tree",
    "__version__",
    "baselines",
    "bit_flip_channel",
    "design",
    "design_many",
    "evaluate",
    "gaussian",
    "load_design",
    "open_sweep",
    "plot_grid",
    "plot_history",
    "plot_regions",
    "sweep",
    "sweep_design",
]
