"""One iteration of the fast method for any network, with tables held entry by entry."""

import functools
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Int, Integer

from tandemjax.kernels import chain
from tandemjax.kernels.lanes import pooled, put, repeat, row, total

# How far a hypothesis's belief may fall below the likeliest one's, as a logarithm.
FLOOR = -600.0
# Multiplications unrolled in one step of the search over messages.
_UNROLLED = 32


class Chain(NamedTuple):
    # [sensor, hypothesis, bin]: one for each sensor, or one for all.
    pmfs: Any
    # [sensor, sent, received], or None for perfect links.
    channels: Any
    priors: Any
    # [hypothesis, decision], padded to the number of messages.
    regrets: Any
    # How many messages each sensor sends. The fusion centre sends one of the hypotheses.
    sizes: Any
    length: Any


def best_table(
    masses: Float[Array, "hypothesis message"],
    pmf: Float[Array, "hypothesis bin"],
    costs: Float[Array, "hypothesis message"],
    size: Int[Array, ""],
    *,
    margin: float,
    gpu: bool,
) -> Integer[Array, "message bin"]:
    """For every input, the one of the first `size` messages that costs least; ties go low.

    This is the `argmin` of `einsum("jv,jx,jn->vxn", masses, pmf, costs)`, in a form that compiles
    to one vector loop and stores no score. Scores sort as their bit patterns do, so with the
    message written into its lowest bits, one running minimum of integers carries both.
    """
    hypotheses, messages = costs.shape
    order = jnp.arange(messages)[None]
    costs = jnp.where(order < size, costs, costs[:, :1]) * (1 + margin * order.astype(float))
    block = min(messages, 1 << (max(_UNROLLED // hypotheses, 1).bit_length() - 1))
    blocks = costs.T.reshape(-1, block, hypotheses)

    def try_block(index: Array, least: Array) -> Array:
        joint = [mass[:, None] * bins[None] for mass, bins in zip(masses, pmf, strict=True)]
        for offset, cost in enumerate(row(blocks, index)):
            score = functools.reduce(jnp.add, map(jnp.multiply, joint, cost))
            pattern = lax.bitcast_convert_type(score, jnp.int64)
            least = jnp.minimum(least, pattern & -messages | (index * block + offset))
        return least

    # Even for one block, the loop keeps XLA from recomputing the table inside each of its uses.
    start = jnp.full((messages, pmf.shape[1]), jnp.iinfo(jnp.int64).max)
    least = repeat(try_block, start, (size + block - 1) // block, len(blocks), gpu=gpu)
    return (least & messages - 1).astype(jnp.uint32)


def blank_tables(beliefs: Array, network: Chain) -> Array:
    capacity, size, _ = beliefs.shape
    return jnp.zeros((capacity, size, network.pmfs.shape[-1]), np.min_scalar_type(size - 1))


def iterate(
    beliefs: Float[Array, "sensor message hypothesis"], network: Chain, *, margin: float, gpu: bool
) -> tuple[
    Float[Array, "sensor message hypothesis"],
    Float[Array, ""],
    Integer[Array, "sensor message bin"],
]:
    """Design the chain backwards from log posteriors, then forwards.

    Returns the new log posteriors, the risk and the tables.
    """
    capacity, size, hypotheses = beliefs.shape
    last = network.length - 1
    guessed = jnp.swapaxes(jnp.exp(beliefs - beliefs.max(axis=2, keepdims=True)), 1, 2)

    def step_back(sensor: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        stack, costs = carry
        if network.channels is not None:
            costs = chain.forward(costs, row(network.channels, sensor).T[None])
        costs = jnp.where(sensor >= last, network.regrets, costs)
        pmf, masses = row(network.pmfs, sensor), row(guessed, jnp.maximum(sensor - 1, 0))
        table = best_table(masses, pmf, costs, row(network.sizes, sensor), margin=margin, gpu=gpu)
        places = table[None] + jnp.arange(hypotheses, dtype=table.dtype)[:, None, None] * size
        earlier = total(pooled(costs).take(places) * pmf[:, None], axis=2)
        return put(stack, sensor, costs), earlier

    start = jnp.zeros((capacity, hypotheses, size)), network.regrets
    stack = repeat(step_back, start, network.length, capacity, gpu=gpu, reverse=True)[0]

    def step_forward(sensor: Array, carry: Any) -> Any:
        all_masses, tables, risk, masses = carry
        pmf, costs = row(network.pmfs, sensor), row(stack, sensor)
        table = best_table(masses, pmf, costs, row(network.sizes, sensor), margin=margin, gpu=gpu)
        masses = chain.sent(masses, table, pmf, gpu=gpu)
        risk = jnp.where(sensor == last, sum(total(masses * costs, axis=1)), risk)
        if network.channels is not None:
            masses = chain.forward(masses, row(network.channels, sensor)[None])
        return put(all_masses, sensor, masses), put(tables, sensor, table), risk, masses

    masses, tables, risk, _ = repeat(
        step_forward,
        (
            jnp.zeros_like(stack),
            blank_tables(beliefs, network),
            jnp.zeros(()),
            jnp.zeros((hypotheses, size)).at[:, 0].set(network.priors),
        ),
        network.length,
        capacity,
        gpu=gpu,
    )
    return _beliefs(masses, stack), risk, tables


def _beliefs(masses: Array, costs: Array) -> Array:
    """Log posteriors `[sensor, message, hypothesis]`, with unused messages revived.

    An unused message may believe anything without changing the risk. Given a belief near that of
    the message that carries the most risk, it is offered a share of that message's inputs.
    """
    _, hypotheses, size = masses.shape
    top = masses.max(axis=1, keepdims=True)
    beliefs = jnp.maximum(jnp.log(masses / jnp.where(top > 0, top, 1)), FLOOR)
    dearest = (masses * costs).sum(axis=1).argmax(axis=1)
    near = jnp.take_along_axis(beliefs, dearest[:, None, None], axis=2)
    turns = jnp.arange(1.0, hypotheses * size + 1).reshape(1, hypotheses, size) ** 2
    beliefs = jnp.where(
        top > 0, beliefs, near * (0.6 + 0.6 * jnp.sin(turns)) + 0.2 * jnp.cos(turns)
    )
    return jnp.swapaxes(beliefs - beliefs.mean(axis=1, keepdims=True), 1, 2)
