"""Primitives whose plain form would be slow, or would vary with the batch, under `vmap`."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import custom_vmap
from jaxtyping import Int, Shaped, UInt32

# The name of the mapped axis. A lane is one setting, or one start of one setting.
LANE = "lane"

_Carry = TypeVar("_Carry")


class Pool(NamedTuple):
    """One lane's array, as a stretch of the flat array that holds every lane's.

    A gather with a batch dimension builds two-part indices, which XLA's CPU back end does not
    vectorise. One flat array and an offset for each lane is several times faster.
    """

    values: Array
    start: Array

    def take(self, index: UInt32[Array, "*shape"]) -> Shaped[Array, "*shape"]:
        """The values at flat indices that are known to be in bounds."""
        where = self.values.at[self.start + index]
        return where.get(mode="promise_in_bounds", wrap_negative_indices=False)

    def skip(self, count: Array | int) -> "Pool":
        return Pool(self.values, self.start + jnp.asarray(count, jnp.uint32))


def pooled(values: Array) -> Pool:
    """Call it outside loops: inside one, XLA undoes the flattening at every look-up."""
    start = lax.axis_index(LANE).astype(jnp.uint32) * values.size
    return Pool(lax.all_gather(values, LANE).ravel(), start)


def total(terms: Array, axis: int = 0) -> Array:
    """The sum over an axis whose length is a power of two, in one fixed order.

    A reduction may be reordered to suit the batch size or the device. This sum cannot.
    """
    while (size := terms.shape[axis]) > 1:
        terms = lax.slice_in_dim(terms, 0, size // 2, axis=axis) + lax.slice_in_dim(
            terms, size // 2, size, axis=axis
        )
    return terms.squeeze(axis)


def repeat(
    body: Callable[[Array, _Carry], _Carry],
    carry: _Carry,
    count: Int[Array, ""],
    limit: int,
    *,
    gpu: bool,
    reverse: bool = False,
) -> _Carry:
    """Run `body` on the indices below `count`, and perhaps on more, up to `limit`.

    All lanes take the same steps, which spares a masked copy of the carry at each one. A CPU stops
    at the largest count. A GPU goes to `limit`: a traced count would make it wait for the host.
    """
    steps = limit if gpu else lax.pmax(count, LANE)
    if reverse:
        return lax.fori_loop(0, steps, lambda step, state: body(steps - 1 - step, state), carry)
    return lax.fori_loop(0, steps, body, carry)


def row(stack: Array, index: Array | int) -> Array:
    """`stack[index]`, at an index that all lanes share. A stack of one entry stands for all."""
    if len(stack) == 1 or isinstance(index, int):
        return stack[0 if len(stack) == 1 else index]
    return _row(stack, index)


def put(stack: Array, index: Array, value: Array) -> Array:
    """`stack` with `value` at an index that all lanes share."""
    return _put(stack, index, value.astype(stack.dtype))


# By its own rules `vmap` turns these two slices into a gather and a scatter, each with several
# operations that build and check indices. In a loop of small steps those are a third of the time.


@custom_vmap
def _row(stack: Array, index: Array) -> Array:
    return lax.dynamic_index_in_dim(stack, index, keepdims=False, allow_negative_indices=False)


@_row.def_vmap
def _row_of_lanes(_: int, mapped: Sequence[bool], stack: Array, index: Array) -> tuple[Array, bool]:
    assert not mapped[1]
    return lax.dynamic_index_in_dim(stack, index, 1, False, allow_negative_indices=False), True


@custom_vmap
def _put(stack: Array, index: Array, value: Array) -> Array:
    return lax.dynamic_update_index_in_dim(stack, value, index, 0, allow_negative_indices=False)


@_put.def_vmap
def _put_in_lanes(
    lanes: int, mapped: Sequence[bool], stack: Array, index: Array, value: Array
) -> tuple[Array, bool]:
    assert not mapped[1]
    stack = stack if mapped[0] else lax.broadcast(stack, (lanes,))
    value = value if mapped[2] else lax.broadcast(value, (lanes,))
    updated = lax.dynamic_update_index_in_dim(stack, value, index, 1, allow_negative_indices=False)
    return updated, True
