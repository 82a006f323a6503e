"""One iteration of the fast method for two hypotheses, with tables held as thresholds.

Messages are kept in rising order of their odds (second hypothesis over first). A sensor multiplies
the incoming odds by its bin's likelihood ratio, and sends the number of thresholds that the product
exceeds. For each incoming message and threshold that is one cut through the sorted bins, so a
sensor costs `messages**2` look-ups, however many bins it has.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Integer

from tandemjax.kernels.lanes import put, repeat, row, total
from tandemjax.kernels.lookup import Lookup, Ratios

_MOST_ODDS = 1e300


class BinaryChain(NamedTuple):
    # One for each sensor, or one for all.
    lookups: Lookup
    # Prior times the cost of a miss.
    weights: Any
    # How many messages each sensor sends. The fusion centre is a sensor that sends two.
    sizes: Any
    length: Any


def blank_tables(beliefs: Array, network: BinaryChain) -> Array:
    capacity, size, _ = beliefs.shape
    return jnp.zeros((capacity, size, size), np.min_scalar_type(network.lookups.above.shape[1]))


def iterate(
    beliefs: Float[Array, "sensor message 1"], network: BinaryChain, *, margin: float, gpu: bool
) -> tuple[
    Float[Array, "sensor message 1"], Float[Array, ""], Integer[Array, "sensor message message"]
]:
    """Design the chain backwards from log odds, then forwards.

    Returns the new log odds, the risk, and `cuts[sensor, incoming message, threshold]`.
    """
    del margin  # A tie leaves the choice of cut without effect on the risk.
    capacity, size, _ = beliefs.shape
    index, last = jnp.arange(size), network.length - 1
    first = jnp.where(index == 0, 1.0, 0.0)
    deciding = jnp.where(index == 0, 1.0, jnp.inf)
    guessed = _bounded(jnp.exp(lax.cummax(beliefs[:, :, 0], axis=1)))
    ratios = Ratios.of(network.lookups)

    def step_back(sensor: Array, carry: Any) -> Any:
        stack, *later = carry
        thresholds, rises, falls = (
            jnp.where(sensor >= last, centre, part)
            for centre, part in zip((deciding, first, first), later, strict=True)
        )
        link = jnp.maximum(sensor - 1, 0)
        in_use = index + 1 < row(network.sizes, link)
        earlier = _costs_before(ratios.select(sensor), row(guessed, link), thresholds, rises, falls)
        masked = (
            jnp.where(in_use, part, unused)
            for part, unused in zip(earlier, (jnp.inf, 0, 0), strict=True)
        )
        return put(stack, sensor, thresholds), *masked

    start = (jnp.ones((capacity, size)), deciding, first, first)
    stack = repeat(step_back, start, network.length, capacity, gpu=gpu, reverse=True)[0]

    def step_forward(sensor: Array, carry: Any) -> Any:
        all_odds, all_cuts, risk, odds, null, alternative = carry
        lookup, thresholds = ratios.select(sensor), row(stack, sensor)
        cuts = lookup.cut(thresholds[None, :] / odds[:, None])
        above = total(null[:, None] * lookup.above.take(cuts))
        below = total(alternative[:, None] * lookup.below.take(cuts))
        null = jnp.maximum(
            _shifted(above, total(null) * lookup.above.take(jnp.uint32(0))) - above, 0
        )
        alternative = jnp.maximum(below - _shifted(below, 0.0), 0)
        odds = _ratio_between(alternative, null, _shifted(thresholds, 0.0), thresholds)
        risk = jnp.where(sensor == last, above[0] + below[0], risk)
        stacks = put(all_odds, sensor, odds), put(all_cuts, sensor, cuts)
        return *stacks, risk, odds, null, alternative

    null, alternative = network.weights
    odds, cuts, risk, *_ = repeat(
        step_forward,
        (
            jnp.ones((capacity, size)),
            blank_tables(beliefs, network),
            jnp.zeros(()),
            jnp.full(size, _bounded(alternative / null)),
            null * first,
            alternative * first,
        ),
        network.length,
        capacity,
        gpu=gpu,
    )
    return jnp.log(odds)[:, :, None], risk, cuts


def _costs_before(
    lookup: Ratios, odds: Array, thresholds: Array, rises: Array, falls: Array
) -> tuple[Array, Array, Array]:
    """Carry the costs back through one sensor, and find its predecessor's thresholds.

    From one message to the next, the chance of a final false alarm goes up by `rises` and that of
    a miss goes down by `falls`. The higher message is the better one where the odds exceed their
    ratio.
    """
    cuts = lookup.cut(thresholds[:, None] / odds[None, :])
    false_alarm = total(rises[:, None] * lookup.above.take(cuts))
    miss = total(falls[:, None] * lookup.below.take(cuts))
    rises = jnp.maximum(_following(false_alarm) - false_alarm, 0)
    falls = jnp.maximum(miss - _following(miss), 0)
    return _ratio_between(rises, falls, odds, _following(odds)), rises, falls


def _ratio_between(top: Array, bottom: Array, low: Array, high: Array) -> Array:
    """`top / bottom`, which in exact arithmetic lies between `low` and `high`.

    An unused message gives 0 / 0. Placing it between its neighbours brings it back into use.
    """
    middle = jnp.where(
        low == 0, high, jnp.where(jnp.isinf(high), low, jnp.sqrt(low) * jnp.sqrt(high))
    )
    return _bounded(jnp.where(top + bottom > 0, jnp.clip(top / bottom, low, high), middle))


def _bounded(odds: Array) -> Array:
    return jnp.clip(odds, 1 / _MOST_ODDS, _MOST_ODDS)


def _shifted(values: Array, head: Array | float) -> Array:
    return jnp.concatenate([jnp.full(1, head, values.dtype), values[:-1]])


def _following(values: Array) -> Array:
    return jnp.concatenate([values[1:], values[-1:]])
