"""One iteration of the fast method for any network, with tables held entry by entry."""

import functools
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int, Integer

from tandemjax.kernels import chain
from tandemjax.kernels.arithmetic import larger, log, number, pattern, smaller, total, totals
from tandemjax.kernels.descent import MARGIN, Iteration
from tandemjax.kernels.lanes import choose, put, repeat, row, take

# How far a hypothesis's belief may fall below the likeliest one's, as a logarithm.
FLOOR = -600.0
# Multiplications unrolled in one step of the search over messages.
_UNROLLED = 32
# Up to this many messages, masked sums beat a scatter.
_MOST_MASKED = 16


class Chain(NamedTuple):
    # [sensor, block, hypothesis, bin]: one for each sensor, or one for all. The bins stand in
    # blocks, and only the first `blocks` are read, so that one program serves any number of bins.
    pmfs: Any
    blocks: Any
    # [sensor, sent, received], likewise; or None for perfect links.
    channels: Any
    # [hypothesis, decision]: the prior times the regret, padded to the number of messages.
    regrets: Any
    # How many messages each sensor sends. The fusion centre sends one of the decisions.
    sizes: Any
    length: Any


def best_table(
    masses: Float[Array, "hypothesis message"],
    pmf: Float[Array, "hypothesis bin"],
    costs: Float[Array, "hypothesis message"],
    size: Int[Array, ""],
    *,
    gpu: bool,
) -> Integer[Array, "message bin"]:
    """For every input, the one of the first `size` messages that costs least; ties go low.

    This is the `argmin` of `einsum("jv,jx,jn->vxn", masses, pmf, costs)`, in a form that compiles
    to one vector loop and stores no score. With the message written into the lowest bits of its
    score, one running minimum carries both.
    """
    hypotheses, messages = costs.shape
    order = np.arange(messages)[None]
    costs = jnp.where(order < size, costs, costs[:, :1]) * (1 + MARGIN * order)
    group = min(messages, 1 << (max(_UNROLLED // hypotheses, 1).bit_length() - 1))
    groups = costs.T.reshape(-1, group, hypotheses)

    def try_group(index: Array, least: Array) -> Array:
        joint = [mass[:, None] * bins[None] for mass, bins in zip(masses, pmf, strict=True)]
        for offset, cost in enumerate(row(groups, index)):
            # A score of zero with a message in it would be subnormal, and be flushed to zero.
            score = sum(map(jnp.multiply, joint, cost), jnp.asarray(1e-305))
            message = (index * group + offset).astype(jnp.uint64)
            least = smaller(number(pattern(score) & np.uint64(2**64 - messages) | message), least)
        return least

    # Even for one group, the loop keeps XLA from recomputing the table inside each of its uses.
    start = jnp.full((messages, pmf.shape[1]), np.inf)
    least = repeat(try_group, start, (size + group - 1) // group, len(groups), gpu=gpu)
    return pattern(least) & messages - 1


def sent(
    masses: Float[Array, "hypothesis message"],
    table: Integer[Array, "message bin"],
    pmf: Float[Array, "hypothesis bin"],
    *,
    gpu: bool,
) -> Float[Array, "hypothesis message"]:
    """`chain.forward(masses, chain.transition(table, pmf))`."""
    hypotheses, size = masses.shape
    if gpu:
        return chain.forward(masses, chain.transition(table, pmf, gpu=True))
    if size > _MOST_MASKED:
        terms = masses.T[:, None] * pmf.T[None]
        return jnp.zeros((size, hypotheses)).at[table].add(terms, mode="promise_in_bounds").T

    def add_message(message: Array, sums: Array) -> Array:
        sends = [entries == message.astype(table.dtype) for entries in table]
        shares = [
            functools.reduce(jnp.add, [jnp.where(*one, 0) for one in zip(sends, mass, strict=True)])
            for mass in masses
        ]
        terms = list(map(jnp.multiply, shares, pmf))
        return put(sums, message, jnp.stack(totals(terms, 0, gpu=False)))

    return repeat(add_message, jnp.zeros((size, hypotheses)), jnp.asarray(size), size, gpu=True).T


def iterate(
    beliefs: Float[Array, "sensor message hypothesis"], network: Chain, *, gpu: bool
) -> Iteration:
    """Design the chain backwards from log likelihoods, then forwards.

    The tables are `[sensor and block, incoming message, bin]`.
    """
    capacity, size, hypotheses = beliefs.shape
    last, blocks = network.length - 1, network.pmfs.shape[1]
    pmfs, zeros = network.pmfs.reshape(-1, *network.pmfs.shape[2:]), jnp.zeros((hypotheses, size))

    top = functools.reduce(larger, jnp.moveaxis(beliefs, 2, 0))[:, :, None]
    guessed = jnp.swapaxes(jnp.exp(larger(beliefs - top, FLOOR)), 1, 2)

    def design(sensor: Array, block: Array, masses: Array, costs: Array) -> tuple[Array, Array]:
        pmf = row(pmfs, block if len(network.pmfs) == 1 else sensor * blocks + block)
        return best_table(masses, pmf, costs, row(network.sizes, sensor), gpu=gpu), pmf

    def step_back(sensor: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        stack, costs = carry
        if network.channels is not None:
            costs = chain.forward(costs, row(network.channels, sensor).T[None])
        costs = jnp.where(sensor >= last, network.regrets, costs)
        masses = row(guessed, jnp.maximum(sensor - 1, 0))

        def add_block(block: Array, earlier: Array) -> Array:
            table, pmf = design(sensor, block, masses, costs)
            terms = [take(cost, table) * bins[None] for cost, bins in zip(costs, pmf, strict=True)]
            return earlier + jnp.stack(totals(terms, 1, gpu=gpu))

        return put(stack, sensor, costs), repeat(add_block, zeros, network.blocks, blocks, gpu=gpu)

    start = jnp.zeros((capacity, hypotheses, size)), network.regrets
    stack = repeat(step_back, start, network.length, capacity, gpu=gpu, reverse=True)[0]

    def step_forward(sensor: Array, carry: Any) -> Any:
        beliefs, tables, ends, incoming = carry
        costs = row(stack, sensor)

        def add_block(block: Array, so_far: tuple[Array, Array]) -> tuple[Array, Array]:
            table, pmf = design(sensor, block, incoming, costs)
            masses = so_far[1] + sent(incoming, table, pmf, gpu=gpu)
            return put(so_far[0], sensor * blocks + block, table), masses

        tables, masses = repeat(add_block, (tables, zeros), network.blocks, blocks, gpu=gpu)
        shares = functools.reduce(jnp.add, masses * costs)
        ends = choose(sensor == last, (total(shares), incoming), ends)
        if network.channels is not None:
            masses = chain.forward(masses, row(network.channels, sensor)[None])
        return put(beliefs, sensor, _beliefs(masses, shares)), tables, ends, masses

    first = zeros + (np.arange(size)[None] == 0).astype(float)
    blank = jnp.zeros((capacity * blocks, size, pmfs.shape[-1]), np.min_scalar_type(size - 1))
    begun = jnp.zeros_like(beliefs), blank, (jnp.zeros(()), first), first
    beliefs, tables, ends, _ = repeat(step_forward, begun, network.length, capacity, gpu=gpu)
    return Iteration(beliefs, ends[0], tables, ends[1])


def _beliefs(masses: Array, shares: Array) -> Array:
    """Centred log likelihoods `[message, hypothesis]`, with unused messages revived.

    An unused message may believe anything without changing the risk. Given a belief near that of
    the message with the largest share of the risk, it is offered some of that message's inputs.
    """
    hypotheses, size = masses.shape
    top = functools.reduce(larger, masses)[None]
    beliefs = log(larger(masses / top, np.exp(FLOOR)))
    near = row(beliefs.T, (shares * (1 - 1e-9 * np.arange(size))).argmax())[:, None]
    turns = np.arange(1.0, hypotheses * size + 1).reshape(hypotheses, size) ** 2
    beliefs = jnp.where(top > 0, beliefs, near * (0.6 + 0.6 * np.sin(turns)) + 0.2 * np.cos(turns))
    return (beliefs - functools.reduce(jnp.add, beliefs)[None] / hypotheses).T
