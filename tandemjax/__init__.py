"""Design tandem sensor networks for distributed detection, and sweep their parameters in JAX."""

from tandemjax import baselines
from tandemjax._version import __version__
from tandemjax.figures.grid import plot_grid
from tandemjax.figures.one_design import plot_history, plot_regions
from tandemjax.io.design_file import load_design
from tandemjax.model.design import Design
from tandemjax.model.evaluation import evaluate
from tandemjax.model.network import Tandem, bit_flip_channel
from tandemjax.model.sensor import Sensor
from tandemjax.model.signals import gaussian
from tandemjax.solvers.api import design, design_many
from tandemjax.sweeping.api import open_sweep, sweep, sweep_design

__all__ = [
    "Design",
    "Sensor",
    "Tandem",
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
