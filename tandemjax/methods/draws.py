"""Random numbers that depend on a seed and a counter alone, whatever the batch or the device.

They come from the SplitMix64 finaliser. `jax.random` would take longer than a small trial does, and
its streams change with JAX's global settings.
"""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array

from tandemjax.kernels.arithmetic import number

_GOLDEN, _FIRST, _SECOND = np.array(
    [0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB], np.uint64
)


def key_for(key: Array, counter: Array | int) -> Array:
    """A new key, or an array of them."""
    mixed = (key + jnp.asarray(counter).astype(jnp.uint64)) * _GOLDEN
    mixed = (mixed ^ mixed >> 30) * _FIRST
    mixed = (mixed ^ mixed >> 27) * _SECOND
    return mixed ^ mixed >> 31


def uniform(key: Array, *shape: int) -> Array:
    """In `[0, 1)`. A longer first axis only adds values."""
    keys = key_for(key, jnp.arange(math.prod(shape)).reshape(shape))
    return number(keys >> 12 | np.uint64(1023 << 52)) - 1


def bell(uniforms: Array) -> Array:
    """Roughly standard normal values, within 2.5 of zero."""
    centred = uniforms - 0.5
    return centred * (2 + 6 * jnp.abs(centred))
