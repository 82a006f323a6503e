"""Where to put a sensor's bin edges, given its distributions or its recorded readings."""

from collections.abc import Sequence

import numpy as np

from tandemjax.checks import Floats
from tandemjax.model.laws import Law

# Candidate edges reach this far into each tail. The discrete depth is less because SciPy takes
# many discrete upper tails as one minus a sum.
_DEEPEST_TAIL = {False: 1e-30, True: 1e-14}


def edges_for_laws(laws: Sequence[Law], bins: int) -> Floats:
    """Cut finely at every law's quantiles, then merge the cells that tell the least apart."""
    edges = np.unique(np.concatenate([_candidates(law, max(bins, 128)) for law in laws]))
    atoms = [law.landmarks(_tails(128, True)) for law in laws if law.discrete]
    if atoms:  # An edge on an atom would leave its side to rounding.
        edges = np.setdiff1d(edges, np.concatenate(atoms))
    masses = np.stack([law.masses(edges) for law in laws])
    occupied = np.flatnonzero(masses.any(axis=0))
    edges, masses = edges[occupied[:-1]], masses[:, occupied]
    while masses.shape[1] > bins:
        keep = np.ones(len(edges), dtype=bool)
        keep[_cheapest_merges(masses, masses.shape[1] - bins)] = False
        edges = edges[keep]
        masses = np.add.reduceat(masses, np.flatnonzero(np.append(True, keep)), axis=1)
    return edges


def _tails(count: int, discrete: bool) -> Floats:
    deep = np.geomspace(_DEEPEST_TAIL[discrete], 1e-6, count)
    return np.concatenate([deep, np.geomspace(1e-6, 0.5, count), np.linspace(0.01, 0.5, count)])


def _candidates(law: Law, count: int) -> Floats:
    points = np.unique(law.landmarks(_tails(count, law.discrete)))
    if not law.discrete:
        return points
    half = np.diff(points).min(initial=1.0) / 2
    return np.concatenate([points - half, points + half])


def _cheapest_merges(masses: Floats, excess: int) -> np.ndarray:
    """Up to `excess` edges, no two adjacent, whose removal loses the least.

    The loss is the relative rise of the Bhattacharyya coefficient, summed over pairs of
    hypotheses. That coefficient governs the error of many readings, and it weighs the tails.
    """
    roots = np.sqrt(masses)
    merged = np.sqrt(masses[:, :-1] + masses[:, 1:])
    weights = 1 / np.maximum(roots @ roots.T, 1e-200)
    np.fill_diagonal(weights, 0)
    alone = (roots * (weights @ roots)).sum(axis=0)
    loss = (merged * (weights @ merged)).sum(axis=0) - alone[:-1] - alone[1:]
    # Where merging loses nothing, as on a uniform stretch, the lightest cells go first.
    loss = np.maximum(loss, 0) + 1e-12 * (merged**2).sum(axis=0)
    blocked = np.zeros(len(loss) + 2, dtype=bool)
    chosen = []
    for edge in np.argsort(loss, kind="stable")[: max(1, excess // 2)]:
        if not blocked[edge + 1]:
            chosen.append(edge)
            blocked[edge : edge + 3] = True
    return np.array(chosen)


def edges_for_samples(values: Floats, weights: Floats, bins: int) -> Floats:
    """Bins of about equal weight, with every edge halfway between two distinct readings.

    A reading that repeats often enough to fill a bin gets one to itself, and the other bins are
    shared among the remaining readings rather than lost to the tie.
    """
    distinct, which = np.unique(values, return_inverse=True)
    lower, upper = distinct[:-1], distinct[1:]
    gaps = np.maximum(lower / 2 + upper / 2, np.nextafter(lower, upper))
    if len(distinct) <= bins:
        return gaps
    weight = np.bincount(which, weights)
    descending = np.sort(weight)[::-1]
    shares = (weight.sum() - np.append(0, np.cumsum(descending[: bins - 1]))) / (
        bins - np.arange(bins)
    )
    reached = np.cumsum(np.minimum(weight, shares.min()))
    targets = reached[-1] * np.arange(1, bins) / bins
    middles = (reached[:-2] + reached[1:-1]) / 2
    return gaps[np.unique(np.searchsorted(middles, targets))]
