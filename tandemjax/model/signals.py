"""Sensors that read one of several evenly spaced levels in additive noise."""

import math

import numpy as np
import scipy

from tandemjax import limits
from tandemjax.checks import Faults
from tandemjax.model.laws import Law, Named, masses_from_tails
from tandemjax.model.sensor import Origin, Sensor, assemble

TAILS = ("fold", "drop")
NOISES = ("gaussian", "laplace", "student-t")


def amplitude(snr_db: float) -> float:
    return float(10 ** (snr_db / 20))


def gaussian(
    snr_db: float, hypotheses: int = 2, bins: int = 128, span: float = 4.0, tails: str = "fold"
) -> Sensor:
    """The paper's sensor: means evenly spaced over `[-a, a]` in unit Gaussian noise.

    The SNR is `a**2`. The reading is cut into `bins` equal bins over `[-a - span, a + span]`.
    With `tails="fold"` the mass outside goes to the end bins. With `tails="drop"` it counts as
    error, as in the published figures.

    >>> gaussian(snr_db=-10, hypotheses=3)
    Sensor(hypotheses=3, bins=128)
    """
    faults = Faults()
    faults.real("snr_db", snr_db, -limits.SNR_DB, limits.SNR_DB)
    faults.whole("hypotheses", hypotheses, 2, limits.HYPOTHESES)
    faults.whole("bins", bins, 2, limits.BINS)
    faults.real("span", span, 0)
    faults.choice("tails", tails, TAILS)
    faults.raise_if_any()

    a, bins = amplitude(float(snr_db)), int(bins)
    levels = np.linspace(-1, 1, int(hypotheses))
    grid = (2 * np.arange(bins + 1) - bins) / bins
    # Edge minus mean, grouped so that `span` is not rounded away beside a huge amplitude.
    distance = a * (grid - levels[:, None]) + float(span) * grid
    if tails == "fold":
        distance[:, 0], distance[:, -1] = -np.inf, np.inf
    below, above = scipy.special.ndtr(distance), scipy.special.ndtr(-distance)
    reach = a + float(span)
    origin = Origin(
        laws=tuple(Law(Named("norm", (a * level,), {})) for level in levels.tolist()),
        lost=tuple((below[:, 0] + above[:, -1]).tolist()) if tails == "drop" else None,
        bounds=(-reach, reach) if tails == "drop" else None,
        positive=True,
    )
    return assemble(masses_from_tails(below, above), reach * grid[1:-1], None, origin)


def in_other_noise(noise: str, snr_db: float, hypotheses: int, bins: int, dof: float) -> Sensor:
    """The same levels in Laplace or Student t noise, scaled to unit variance."""
    from scipy import stats

    means = amplitude(snr_db) * np.linspace(-1, 1, hypotheses)
    if noise == "laplace":
        laws = [stats.laplace(mean, math.sqrt(1 / 2)) for mean in means]
    else:
        laws = [stats.t(dof, mean, math.sqrt((dof - 2) / dof)) for mean in means]
    return Sensor.from_distributions(laws, bins)
