"""Where the fast method begins: guesses at what each message should mean.

A guess holds `beliefs[link, message, :]`: the log odds for the threshold kernel, or the centred
log posterior for the dense one. Any beliefs at all lead to a valid design.
"""

import functools
import itertools
import math

import numpy as np
from scipy.special import ndtri

from tandemjax.checks import Floats
from tandemjax.model.network import Tandem, layout
from tandemjax.model.sensor import Sensor, once_per_sensor

_TILTS = np.linspace(0.02, 0.98, 25)
_LOG_TINY = -700.0


def _log(values: Floats) -> Floats:
    return np.log(np.maximum(values, np.exp(_LOG_TINY)))


def bridge(network: Tandem, weights: Floats, size: int) -> Floats:
    """Log odds spread over the values at which a message's precision matters.

    Errors come from runs whose log odds end near zero. Along the chain those runs form a Brownian
    bridge, with the variance that the readings have under the Chernoff tilt. The levels are those
    of a Lloyd-Max quantiser for that bridge, but never so far apart that one reading could not
    cross from one to the next: a long chain with few messages would then learn nothing.
    """
    prior = math.log(max(weights[1], 1e-300)) - math.log(max(weights[0], 1e-300))
    if layout(network).alike:  # Every rate of a sweep has the same bridge.
        centre, spread, stride = _like_bridge(network.sensors[0], len(network.sensors), prior)
    else:
        centre, spread, stride = _bridge(
            np.array(list(map(_tilted_moments, network.sensors))), prior
        )
    widest = stride * np.array(network.messages)[:, None] / 2
    spread = spread * widest / np.maximum(np.hypot(spread, widest), 1e-300)
    levels = _levels(network.messages, size)
    return (centre + _in_cycles(spread * levels, stride * levels, layout(network).widest))[
        :, :, None
    ]


def _in_cycles(whole: Floats, one_reading: Floats, messages: int) -> Floats:
    """Cut a chain that is long for its messages into shorter bridges.

    The best designs of such chains work in cycles: the inner messages gather evidence, hand it to
    the two outer ones, and begin again. The length of a cycle was found by trial.
    """
    sensors = len(whole) + 1
    cycles = round(sensors / (10 * math.sqrt(messages)))
    if cycles < 2 or messages < 3:
        return whole
    phase = (np.arange(1, sensors) * cycles / sensors % 1)[:, None]
    inner = 1.6 * one_reading * np.sqrt(phase * (1 - phase) * sensors / cycles + 0.5)
    outer = np.maximum(whole[:, -1:], inner[:, -1:])
    return np.where(np.abs(whole) >= whole[:, -1:] * (1 - 1e-9), np.sign(whole) * outer, inner)


@once_per_sensor
def _like_bridge(sensor: Sensor, length: int, prior: float) -> tuple[Floats, Floats, float]:
    return _bridge(np.repeat(_tilted_moments(sensor)[None], length, axis=0), prior)


def _bridge(moments: Floats, prior: float) -> tuple[Floats, Floats, float]:
    """The mean and the standard deviation at each link, as columns, and that of one reading."""
    best = np.argmin(moments[:, 0].sum(axis=0) + _TILTS * prior)
    mean, variance = np.cumsum(moments[:, 1:, best], axis=0).T
    share = variance / max(variance[-1], 1e-300)
    centre = prior + mean - share * (prior + mean[-1])
    stride = math.sqrt(variance[-1] / len(variance))
    return centre[:-1, None], np.sqrt(variance * (1 - share))[:-1, None], stride


@functools.lru_cache(maxsize=64)
def _levels(messages: tuple[int, ...], size: int) -> Floats:
    """For a unit normal density. Optimal levels crowd as its cube root: a normal of variance 3."""
    counts = np.array(messages)[:, None]
    return np.sqrt(3) * ndtri((np.minimum(np.arange(size), counts - 1) + 0.5) / counts)


@once_per_sensor
def _tilted_moments(sensor: Sensor) -> Floats:
    """For each tilt: the log normaliser, and the mean and variance of the log likelihood ratio."""
    null, alternative = _log(sensor.pmf)
    ratio = alternative - null
    tilted = np.exp(null + _TILTS[:, None] * ratio)
    mass, first, second = (tilted @ np.stack([ratio**0, ratio, ratio**2], axis=1)).T
    return np.stack(
        [np.log(mass), first / mass, np.maximum(second / mass - (first / mass) ** 2, 0)]
    )


def varied_bridges(plain: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Copies of the bridge that are stretched, shifted, shaken and set drifting."""
    centre, spread = plain.mean(axis=1, keepdims=True), plain.std(axis=1, keepdims=True)
    stretch = np.exp(0.5 * rng.normal(size=(count, 1, 1, 1)))
    shift = 0.4 * rng.normal(size=(count, 1, 1, 1))
    shake = rng.uniform(size=(count, 1, 1, 1)) * rng.normal(size=(count, *plain.shape))
    turns = np.arange(len(plain))[:, None, None] / rng.uniform(10, 60, (count, 1, 1, 1))
    drift = rng.uniform(size=(count, 1, 1, 1)) ** 2 * (2 * (turns % 1) - 1)
    return centre + stretch * (plain - centre) + spread * (shift + shake + drift)


def varied_posteriors(network: Tandem, size: int, count: int, rng: np.random.Generator) -> Floats:
    """Guesses of three kinds in turn, since each kind wins on some networks.

    In the first two a message stands for readings that look like a blend of the hypotheses: blends
    of neighbours, evenly spaced, or blends at random. In the third it believes anything, which
    finds messages that stand for several hypotheses that the next reading can tell apart.
    """
    hypotheses, links = network.hypotheses, len(network.messages)
    counts = np.array(layout(network).rows[1:])
    prior = _log(network.priors)
    guesses = np.empty((count, links, size, hypotheses))
    for index, guess in enumerate(guesses):
        kind = index % 3
        if kind == 0:
            blends = _neighbour_blends(hypotheses, size, counts, rng if index else None)
        else:
            blends = np.tile(rng.dirichlet(np.full(hypotheses, 0.5), size), (links, 1, 1))
        evidence = _mean_evidence(network, blends)
        if kind == 2:
            evidence = evidence.std(axis=(1, 2), keepdims=True) * rng.normal(size=guess.shape[1:])
        memory, gain = (rng.uniform(0.2, 1), np.exp(0.5 * rng.normal())) if index else (0.8, 1)
        for link in range(1, links):
            evidence[link] += memory * evidence[link - 1]
        guess[:] = prior + gain * evidence
    return guesses - guesses.mean(axis=3, keepdims=True)


def _neighbour_blends(
    hypotheses: int, size: int, counts: np.ndarray, rng: np.random.Generator | None
) -> Floats:
    """`[link, message, hypothesis]`: even steps from the first hypothesis to the last."""
    offset, stretch = (0.0, 1.0) if rng is None else (0.15 * rng.normal(), rng.uniform(0.6, 1.4))
    steps = (np.minimum(np.arange(size), counts[:, None] - 1) + 0.5) / counts[:, None]
    position = np.clip(0.5 + offset + stretch * (steps - 0.5), 0, 1) * (hypotheses - 1)
    return np.maximum(1 - np.abs(position[:, :, None] - np.arange(hypotheses)), 0)


def _mean_evidence(network: Tandem, blends: Floats) -> Floats:
    """The centred log likelihoods to expect at each sensor, under each geometric blend."""
    evidence = np.empty_like(blends)
    links = zip(network.sensors, layout(network).rows[1:], strict=False)
    for (sensor, _), run in itertools.groupby(enumerate(links), key=lambda item: item[1]):
        where = [link for link, _ in run]
        logs = _log(sensor.pmf)
        tilted = blends[where[0]] @ logs
        tilted = np.exp(tilted - tilted.max(axis=1, keepdims=True))
        capped = np.maximum(logs - logs.max(axis=0), -60)
        evidence[where] = tilted / tilted.sum(axis=1, keepdims=True) @ capped.T
    return evidence - evidence.mean(axis=2, keepdims=True)


def nudged(beliefs: Floats, step: float, count: int, rng: np.random.Generator) -> Floats:
    """Log odds moved by about one bin: the whole chain at once, and each message by itself."""
    together = rng.permutation(np.linspace(-1, 1, count))[:, None, None, None]
    apart = rng.normal(size=(count, 1, *beliefs.shape[1:])) + rng.normal(
        size=(count, *beliefs.shape)
    )
    return beliefs + step * (together + 0.5 * apart)


def kicked(elite: Floats, counts: np.ndarray, count: int, rng: np.random.Generator) -> Floats:
    """Guesses near the best designs so far, which come best first in `elite`.

    Each changes a run of links: it shakes their beliefs, moves one message elsewhere, spreads one
    link's beliefs over the run, or takes the run from another design.
    """
    _, links, size, width = elite.shape
    guesses = elite[(len(elite) * rng.uniform(size=count) ** 3).astype(int)]
    for guess in guesses:
        centre, reach = rng.integers(links), rng.integers(links + 1)
        run = slice(max(centre - reach, 0), centre + reach + 1)
        spread = np.median(np.abs(guess[centre, : counts[centre]])) + 0.05
        kind = rng.integers(5)
        if kind == 0:
            guess[run] += rng.uniform(0.1, 0.8) * spread * rng.normal(size=guess[run].shape)
        elif kind == 1:
            guess[run] += rng.uniform(0.1, 0.8) * spread * rng.normal(size=(size, width))
        elif kind == 2:
            moved, one, other = rng.integers(counts[centre], size=3)
            between = (guess[run, one] + guess[run, other]) / 2
            guess[run, moved] = between + rng.uniform(0, 1.5) * spread * rng.normal(size=width)
        elif kind == 3:
            guess[run] = guess[centre]
        else:
            guess[run] = elite[rng.integers(len(elite)), run] * rng.uniform(0.7, 1.4)
    return guesses
