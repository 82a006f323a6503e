"""Sensors from samples, with hidden states that explain why their readings move together."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import scipy

from tandemjax import limits
from tandemjax.checks import Faults, Floats, Integers, is_number, show
from tandemjax.learning.samples import Samples
from tandemjax.model.network import Tree, replaced
from tandemjax.model.sample_binning import bin_samples
from tandemjax.model.sensor import Origin, Sensor, assemble

AUTO = "auto"
# A state has few samples to fill its bins, and the solver is quickest with up to this many.
_BINS = 32
# Added to each variance of normal scores, so that no state collapses on a repeated reading.
_LEAST_VARIANCE = 0.01
# More samples than this hardly move a mixture.
_MOST_FITTED = 20_000
# The share of a sample that goes to each neighbouring bin, and the samples spread over all bins.
_BLUR, _SPREAD = 0.25, 0.5


class Fit(NamedTuple):
    sensors: list[Sensor]
    # The hypothesis of each state, and the state's probability given that.
    states: Integers
    shares: Floats

    def placed_in(self, plain: Tree) -> Tree:
        """`plain` with these sensors. It has no states, so its priors are those of the classes."""
        has_states = len(self.states) > plain.hypotheses
        return replaced(
            plain,
            sensors=self.sensors,
            priors=plain.priors[self.states] * self.shares,
            states=self.states.tolist() if has_states else None,
        )


def checked_count(faults: Faults, states: Any, classes: int = 2) -> Any:
    """The number of states for each class, or `AUTO`."""
    most = limits.STATES // classes
    if isinstance(states, str) and states == AUTO:
        return AUTO
    if is_number(states) and 1 <= states <= most and states == int(states):
        return int(states)
    faults.add(
        f"states must be {AUTO!r} or the number for each class, from 1 to {most} since all classes "
        f"together may have {limits.STATES}; got {show(states)}"
    )
    return None


def fit(samples: Samples, count: int, bins: int | None, seed: int) -> Fit:
    """`count` states for each class, or as many as it has distinct samples."""
    members = [samples.values[samples.hypothesis == one] for one in range(len(samples.classes))]
    weights = [_memberships(values, count, seed) for values in members]
    states = np.repeat(np.arange(len(weights)), [own.shape[1] for own in weights])
    sizes = samples.counts if count == 1 else np.concatenate([own.sum(0) for own in weights])
    origin = Origin(
        labels=tuple(samples.classes[one] for one in states),
        label_counts=tuple(sizes.tolist()),
        label_column=samples.label_column,
    )
    sensors = []
    for column, name in enumerate(samples.names):
        pmf, edges = bin_samples(samples.values[:, column], samples.hypothesis, bins)
        if count > 1:
            if bins is None and len(edges) >= (most := max(_BINS, 2 * len(members))):
                pmf, edges = bin_samples(samples.values[:, column], samples.hypothesis, most)
            found = [np.searchsorted(edges, own[:, column], side="right") for own in members]
            pmf = np.vstack(list(map(_histograms, found, weights, pmf)))
        sensors.append(assemble(pmf, edges, name, origin))
    return Fit(sensors, states, sizes / samples.counts[states])


def _memberships(values: Floats, count: int, seed: int) -> Floats:
    """`[sample, state]`, by a diagonal Gaussian mixture of one class's normal scores."""
    if count == 1:
        return np.ones((len(values), 1))
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.mixture import GaussianMixture

    scores = scipy.special.ndtri(scipy.stats.rankdata(values, axis=0) / (len(values) + 1))
    fitted = scores[np.random.default_rng(seed).permutation(len(scores))[:_MOST_FITTED]]
    count = min(count, len(np.unique(fitted, axis=0)))
    if count == 1:
        return np.ones((len(values), 1))
    mixture = GaussianMixture(
        count,
        covariance_type="diag",
        reg_covar=_LEAST_VARIANCE,
        random_state=np.random.RandomState(np.random.MT19937(seed)),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # An unfinished mixture serves too.
        return mixture.fit(fitted).predict_proba(scores)


def _histograms(bins: Integers, weights: Floats, whole: Floats) -> Floats:
    """`[state, bin]` for one class, whose own PMF is `whole`."""
    counts = np.array([np.bincount(bins, own, len(whole)) for own in weights.T])
    counts = scipy.ndimage.convolve1d(counts, [_BLUR, 1 - 2 * _BLUR, _BLUR]) + _SPREAD * whole
    return counts / counts.sum(axis=1, keepdims=True)
