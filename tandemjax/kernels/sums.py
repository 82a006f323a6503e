"""A fusion centre that adds a whole-number weight for each message, between two hypotheses.

The running sum is then the message of a chain: its masses go forwards, and the cost of each value
goes backwards. Both are held flat, `[state and sum]`. The sums never reach the end of a state's
stretch, so a shift that runs into the next one meets only values that have no mass.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float, Int

from tandemjax.kernels.arithmetic import between, larger, log, smaller, total, totals
from tandemjax.kernels.blocks import product
from tandemjax.kernels.lanes import put, repeat, row

# Shifts that one loop adds up. No link is padded to fewer messages.
_AT_ONCE = 4
# A log ratio counts up to this, and so many of its standard deviations, from its mean.
_CERTAIN, _DEVIATIONS = 20.0, 12.0


class Plan(NamedTuple):
    # [link, message]. They are zero on links that lead elsewhere.
    weights: Any
    # [link, state and sum]: the cost of each sum, once that link's weight is in it.
    later: Any


def begin(states: int, sums: int) -> Float[Array, " flat"]:
    return jnp.where(np.arange(states * sums) % sums == 0, 1.0, 0.0)


def plan(
    masses: Float[Array, "link state message"],
    is_heard: Bool[Array, " link"],
    network: Any,
    pmf: Float[Array, "block state bin"],
    *,
    gpu: bool,
) -> Plan:
    """The rule for the messages that the centre expects, and what each sum costs under it."""
    capacity, states, size = masses.shape
    count, links = network.extent.sums, network.length - 1
    weights = _weights(masses, is_heard, network, count)
    masses = jnp.where(is_heard[:, None, None], masses, np.eye(1, size)[None])

    def add_link(link: Array, sums: Array) -> Array:
        return added(sums, row(masses, link), row(weights, link), row(network.rows, link), gpu=gpu)

    sums = repeat(add_link, begin(states, count), links, capacity, gpu=gpu)
    costs = _decided(sums, network, pmf, gpu=gpu)

    def step_back(link: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        later, costs = carry
        padded, own = jnp.pad(costs, (0, count)), (row(masses, link), row(weights, link))
        return put(later, link, costs), _mixed(padded, *own, row(network.rows, link), gpu=gpu)

    start = jnp.zeros((capacity, len(costs))), costs
    return Plan(weights, repeat(step_back, start, links, capacity, gpu=gpu, reverse=True)[0])


def _weights(masses: Array, is_heard: Array, network: Any, count: int) -> Array:
    """Log ratios, in steps such that the largest of all links sum to less than `count`."""
    event, null = (
        total(masses * stake[None, :, None], 1) + 1e-300 for stake in network.regrets.T[:2]
    )
    is_used = is_heard[:, None] & (np.arange(masses.shape[2])[None] < network.rows[:, None])
    ratios, overlap = (
        log(event) - log(null),
        jnp.sqrt(event) * jnp.sqrt(null) * is_used.astype(float),
    )
    overlap /= total(overlap, 1)[:, None] + 1e-300
    ratios -= total(overlap * ratios, 1)[:, None]
    reach = _CERTAIN + _DEVIATIONS * jnp.sqrt(total(overlap * ratios**2, 1))[:, None]
    ratios = jnp.where(is_used, between(ratios, -reach, reach), ratios[:, :1].clip(-reach, reach))
    ratios = (ratios - ratios.min(axis=1, keepdims=True)) * is_heard[:, None].astype(float)
    step = larger(total(ratios.max(axis=1)), 1e-9) / (count - 1 - is_heard.sum()).astype(float)
    return (ratios / step + 0.501).astype(int)


def added(
    sums: Float[Array, " flat"],
    masses: Float[Array, "state message"],
    weights: Int[Array, " message"],
    size: Int[Array, ""],
    *,
    gpu: bool,
) -> Float[Array, " flat"]:
    """The masses of the sum, with one more link's weight in it."""
    count = len(sums) // len(masses)
    return _mixed(jnp.pad(sums, (count, 0)), masses, count - weights, size, gpu=gpu)


def _mixed(padded: Array, masses: Array, shifts: Array, size: Array, *, gpu: bool) -> Array:
    """The sum over messages of its mass times the stretch of `padded` that begins at its shift."""
    states = len(masses)
    count = len(padded) // (states + 1)
    groups = masses.T.reshape(-1, _AT_ONCE, states), shifts.reshape(-1, _AT_ONCE)

    def add_group(group: Array, so_far: Array) -> Array:
        for mass, shift in zip(*(row(part, group) for part in groups), strict=True):
            so_far += mass[:, None] * _stretch(padded, shift, states, count)
        return so_far

    steps = (size + _AT_ONCE - 1) // _AT_ONCE
    return repeat(add_group, jnp.zeros((states, count)), steps, len(groups[0]), gpu=gpu).ravel()


def _stretch(padded: Array, shift: Array, states: int, count: int) -> Array:
    flat = lax.dynamic_slice_in_dim(padded, shift.astype(jnp.uint32), states * count)
    return flat.reshape(states, count)


def costs_of(
    sums: Float[Array, " flat"], rule: Plan, link: Int[Array, ""], states: int, *, gpu: bool
) -> Float[Array, "state message"]:
    """Of each message on a link, given the masses of the sum of the earlier ones."""
    count, weights = len(sums) // states, row(rule.weights, link).reshape(-1, _AT_ONCE)
    later, sums = jnp.pad(row(rule.later, link), (0, count)), sums.reshape(states, count)

    def add_group(group: Array, costs: Array) -> Array:
        terms = [sums * _stretch(later, shift, states, count) for shift in row(weights, group)]
        return put(costs, group, jnp.stack(totals(terms, 1, gpu=gpu)))

    costs = lax.fori_loop(0, len(weights), add_group, jnp.zeros((*weights.shape, states)))
    return costs.reshape(-1, states).T


def _over_bins(
    add: Any, start: Array, sums: Array, network: Any, pmf: Array, *, gpu: bool
) -> Array:
    """`add(so_far, the bin's masses, each sum's loss by either decision)` for each bin."""
    states = pmf.shape[1]
    bins, sums = pmf.swapaxes(1, 2).reshape(-1, states), sums.reshape(states, -1)

    def add_bin(index: Array, so_far: Array) -> Array:
        own = row(bins, index)
        return add(so_far, own, *product(own[:, None] * network.regrets[:, :2], sums))

    return repeat(add_bin, start, row(network.bins, network.length - 1), len(bins), gpu=gpu)


def _decided(sums: Array, network: Any, pmf: Array, *, gpu: bool) -> Array:
    """The cost of each final sum, under the best decisions."""

    def add(costs: Array, masses: Array, first: Array, second: Array) -> Array:
        stakes = masses[:, None] * network.regrets
        return costs + jnp.where((second < first * (1 - 1e-9))[None], stakes[:, 1:2], stakes[:, :1])

    start = jnp.zeros((pmf.shape[1], network.extent.sums))
    return _over_bins(add, start, sums, network, pmf, gpu=gpu).ravel()


def risk(
    sums: Float[Array, " flat"], network: Any, pmf: Float[Array, "block state bin"], *, gpu: bool
) -> Float[Array, ""]:
    def add(losses: Array, _: Array, first: Array, second: Array) -> Array:
        return losses + smaller(first, second)

    return total(_over_bins(add, jnp.zeros(network.extent.sums), sums, network, pmf, gpu=gpu))
