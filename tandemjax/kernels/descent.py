"""The loop around one iteration of the fast method: momentum, acceptance and stopping."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from tandemjax.kernels.arithmetic import larger
from tandemjax.model.loss import TIE_MARGIN

# The tolerance grows with the exponent of the risk, once that exceeds this.
_EXPONENT = 4.0
# How much of one iteration's gain is still expected of the next, if it gains less itself.
_MEMORY = 0.3


class Iteration(NamedTuple):
    """The design that one iteration made. A belief is a message's log likelihoods, on one link."""

    beliefs: Any
    risk: Any
    tables: Any
    # [hypothesis, message]: the probabilities of what the fusion centre receives.
    received: Any


class Descent(NamedTuple):
    """Where one start stands."""

    beliefs: Any
    previous: Any
    risk: Any
    # The fall in the log of the risk that is expected of the next iteration.
    pace: Any
    # Iterations in a row that gained more than the tolerance. Momentum grows with it.
    streak: Any
    steps: Any
    stopped: Any


def begin(beliefs: Float[Array, "link message _"]) -> Descent:
    zero, endless = jnp.zeros((), int), jnp.full((), jnp.inf, float)
    return Descent(beliefs, beliefs, endless, endless, zero, zero, jnp.zeros((), bool))


def guess(descent: Descent) -> Float[Array, "link message _"]:
    """The beliefs to design from.

    From a design's own beliefs an iteration cannot do worse, but it drifts slowly, so the guess is
    pushed further along the last move.
    """
    streak = descent.streak.astype(float)
    return descent.beliefs + streak / (streak + 1) * (descent.beliefs - descent.previous)


def advance(
    descent: Descent,
    beliefs: Float[Array, "link message _"],
    risk: Float[Array, ""],
    tolerance: Float[Array, ""],
) -> Descent:
    """Take the design that `guess` led to, if it is better.

    A push that gains too little drops the momentum, and a plain iteration that does so stops.
    """
    better = risk < descent.risk * (1 - TIE_MARGIN)
    gain = jnp.where(better, jnp.log(descent.risk / risk), 0)
    stalled = ~(gain > tolerance * larger(-jnp.log(risk) / _EXPONENT, 1.0))
    first = descent.steps == 0  # The move from a start to its design is not a trend.
    return Descent(
        beliefs=jnp.where(better, beliefs, descent.beliefs),
        previous=jnp.where(better, descent.beliefs, descent.previous),
        risk=jnp.where(better, risk, descent.risk),
        pace=jnp.where(descent.steps < 2, gain, larger(gain, _MEMORY * descent.pace)),
        streak=jnp.where(stalled | first, 0, descent.streak + 1),
        steps=descent.steps + 1,
        stopped=stalled & (descent.streak == 0),
    )
