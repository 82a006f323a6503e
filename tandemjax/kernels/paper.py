"""One pass of the paper's Algorithm 2 over the table of one sensor."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float, Int, Integer

from tandemjax.kernels import chain
from tandemjax.kernels.lanes import put, repeat, row, total
from tandemjax.kernels.lookup import Lookup, Ratios


class Pass(NamedTuple):
    table: Any
    gain: Any
    transition: Any
    # The masses that the next sensor receives.
    masses: Any


def improve_table(
    table: Integer[Array, "message bin"],
    masses: Float[Array, "hypothesis message"],
    pmf: Float[Array, "hypothesis bin"],
    reach: Float[Array, "hypothesis message message"],
    channel: Float[Array, "message message"] | None,
    sizes: Int[Array, "2"],
    centre: tuple[Any, ...],
    *,
    fusion_risk: Callable[..., Array],
    margin: float,
    gpu: bool,
) -> Pass:
    """Visit the inputs in order, and give each the message that leaves the least risk.

    `sizes` counts the incoming and the outgoing messages in use; the rest are masked.
    `fusion_risk(masses, *centre)` is one of the functions in `fusion`.

    The fusion centre's masses are kept as those of the inputs already visited plus those of the
    inputs still to come. Taking an input's share out of a running total would be simpler, but
    that subtraction leaves noise near 1e-16 in risks that may be near 1e-50.
    """
    size, hypotheses = len(table), len(pmf)
    if channel is not None:
        reach = channel[None] @ reach
    centre = tuple(Ratios.of(part) if isinstance(part, Lookup) else part for part in centre)
    routes = jnp.moveaxis(reach, 1, 0)  # [message sent, hypothesis, message at the centre]
    messages = jnp.arange(size, dtype=table.dtype)
    allowed = messages < sizes[1].astype(table.dtype)

    def risk_by_message(others: Array, weight: Array, route: Array) -> Array:
        arriving = [others[j] + weight[j] * route[j] for j in range(hypotheses)]
        return fusion_risk(arriving, *centre)

    def visit(
        carry: tuple[Array, Array], entry: tuple[Array, Array, Array]
    ) -> tuple[tuple[Array, Array], Array]:
        (visited, gain), (current, weight, pending) = carry, entry
        every = jax.vmap(risk_by_message, (None, None, 0))(visited + pending, weight, routes)
        # Fused into the sum, the look-ups would not be vectorised, and take twice as long.
        every = every if gpu else lax.optimization_barrier(every)
        risks = jnp.where(allowed, total(every, axis=1), jnp.inf)
        best, now = risks.min(), jnp.where(messages == current, risks, jnp.inf).min()
        lowest = jnp.where(risks <= best * (1 + margin), messages, size - 1).min()
        moves = best < now * (1 - margin)
        choice = jnp.where(moves, lowest, current)
        visited += weight[:, None] * routes[choice]
        return (visited, gain + jnp.where(moves, now - best, 0)), choice

    def add_input(later: Array, entry: tuple[Array, Array]) -> tuple[Array, Array]:
        current, weight = entry
        return later + weight[:, None] * routes[current], later

    sent = masses[:, :, None] * chain.transition(table, pmf, gpu=gpu)
    later_rows = _sum_of_later(jnp.moveaxis(sent @ reach, 1, 0))

    def visit_row(message: Array, carry: tuple[Array, Any]) -> tuple[Array, Any]:
        inputs = row(table, message), pmf.T * row(masses.T, message)[None]
        _, pending = lax.scan(add_input, row(later_rows, message), inputs, reverse=True)
        state, choices = lax.scan(visit, carry[1], (*inputs, pending))
        return put(carry[0], message, choices), state

    start = (table, (jnp.zeros_like(masses), jnp.zeros(())))
    improved, (_, gain) = repeat(visit_row, start, sizes[0], size, gpu=gpu)
    step = chain.transition(improved, pmf, gpu=gpu)
    step = step if channel is None else step @ channel[None]
    return Pass(improved, gain, step, chain.forward(masses, step))


def _sum_of_later(terms: Array) -> Array:
    """For each index of the first axis, the sum of the terms after it."""

    def add(later: Array, term: Array) -> tuple[Array, Array]:
        return later + term, later

    return lax.scan(add, jnp.zeros_like(terms[0]), terms, reverse=True)[1]
