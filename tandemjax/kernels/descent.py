"""The loop around one iteration of the fast method: momentum, acceptance and stopping."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float, Int

from tandemjax.kernels.lanes import LANE, put

# Iterations in one launch, at most. Between launches the host retires the finished lanes.
STEPS = 8


class Descent(NamedTuple):
    """Where one start stands. A belief is a message's log posterior, for each link."""

    beliefs: Any
    previous: Any
    risk: Any
    # Iterations in a row that gained more than the tolerance. Momentum grows with it.
    streak: Any
    stopped: Any


class Outcome(NamedTuple):
    state: Descent
    # The tables that have `state.risk`, if this launch lowered it.
    tables: Any
    # The risk after each iteration, and NaN for those not taken.
    risks: Any


def descend(
    state: Descent,
    budget: Int[Array, ""],
    tolerance: Float[Array, ""],
    network: Any,
    *,
    iterate: Callable[..., tuple[Array, Array, Array]],
    blank_tables: Callable[..., Array],
    margin: float,
    gpu: bool,
) -> Outcome:
    """Take up to `budget` iterations, keeping each only if it lowers the risk.

    `iterate(beliefs, network)` designs every table from a guess at the beliefs, and returns the
    beliefs, the risk and the tables of that design. From a design's own beliefs it cannot do worse,
    but it drifts slowly, so the guess is pushed further along the last move. A push that gains too
    little drops the momentum, and a plain iteration that gains too little stops the lane.
    """

    def is_live(step: Array, state: Descent) -> Array:
        return (step < budget) & ~state.stopped

    def advance(step: Array, outcome: Outcome) -> Outcome:
        state, live = outcome.state, is_live(step, outcome.state)
        streak = state.streak.astype(jnp.float64)
        guess = state.beliefs + streak / (streak + 1) * (state.beliefs - state.previous)
        beliefs, risk, tables = iterate(guess, network, margin=margin, gpu=gpu)
        better = live & (risk < state.risk * (1 - margin))
        stalled = ~(risk < state.risk * (1 - jnp.maximum(tolerance, margin)))
        first = jnp.isinf(state.risk)  # The move from a guess to its design is not a trend.
        state = Descent(
            beliefs=jnp.where(better, beliefs, state.beliefs),
            previous=jnp.where(better, state.beliefs, state.previous),
            risk=jnp.where(better, risk, state.risk),
            streak=jnp.where(live, jnp.where(stalled | first, 0, state.streak + 1), state.streak),
            stopped=state.stopped | (live & stalled & (state.streak == 0)),
        )
        risks = put(outcome.risks, step, jnp.where(live, state.risk, jnp.nan))
        return Outcome(state, jnp.where(better, tables, outcome.tables), risks)

    start = Outcome(state, blank_tables(state.beliefs, network), jnp.full(STEPS, jnp.nan))
    if gpu:
        return jax.lax.fori_loop(0, STEPS, advance, start)
    return jax.lax.while_loop(
        lambda loop: jax.lax.pmax(is_live(loop[0], loop[1].state).astype(jnp.int32), LANE) > 0,
        lambda loop: (loop[0] + 1, advance(*loop)),
        (jnp.zeros((), int), start),
    )[1]
