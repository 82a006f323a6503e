"""Where a likelihood ratio falls among a sensor's bins, and the masses on each side of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float, UInt32

from tandemjax.kernels.arithmetic import between, number, pattern
from tandemjax.kernels.lanes import Pool, row


class Lookup(NamedTuple):
    """Pairs of hypotheses, over bins in rising order of their ratio, second over first.

    Ratios are held and compared as their bit patterns. Every array has a row for each pair, or for
    each sensor. `methods.lookups` builds them.
    """

    # Without a frame, the ratios themselves. With one, an entry for each bucket of ratios.
    entries: Any
    # The lowest and highest pattern, and the power of two that spreads them over the buckets; or
    # empty.
    frames: Any
    # By cut: the first hypothesis's mass from that bin up, and the second's mass below it.
    above: Any
    below: Any


def shift_of(buckets: int) -> int:
    """A key's bits from here up are its bucket. A shift that is not constant costs a branch."""
    return 64 - buckets.bit_length()


@dataclass(frozen=True)
class Ratios:
    """A `Lookup` made ready for gathering, at its first row."""

    entries: Pool
    frames: Array
    above: Pool
    below: Pool
    entry_count: int
    cut_count: int

    @staticmethod
    def of(lookup: Lookup, pool: Callable[[Array], Pool]) -> "Ratios":
        entries, frames, above, below = lookup
        pools = pool(entries), frames, pool(above), pool(below)
        return Ratios(*pools, entries.shape[1], above.shape[1])

    def select(self, index: Array | int) -> "Ratios":
        """Another row. A single row stands for all."""
        if len(self.frames) == 1:
            return self
        return Ratios(
            self.entries.skip(index * self.entry_count),
            row(self.frames, index)[None],
            self.above.skip(index * self.cut_count),
            self.below.skip(index * self.cut_count),
            self.entry_count,
            self.cut_count,
        )

    def cut(self, ratio: Float[Array, "*shape"]) -> UInt32[Array, "*shape"]:
        """The number of bins whose likelihood ratio is at most `ratio`."""
        size = self.entry_count
        if self.frames.size:
            # No bucket holds two bins. Its entry is (bins before it + 1) << shift, less the
            # key of its bin, so adding the key carries exactly when the key has reached that
            # bin. One gather does the work of a binary search, and gives the same answer.
            (low, high, scale), shift = self.frames[0], shift_of(size)
            key = (pattern(between(ratio, number(low), number(high))) - low) * scale
            return (
                (self.entries.take((key >> shift).astype(jnp.uint32) & size - 1) + key) >> shift
            ).astype(jnp.uint32)
        key, count = pattern(jnp.abs(ratio)), jnp.zeros(ratio.shape, jnp.uint32)
        for step in [*(size >> bit for bit in range(1, size.bit_length())), 1]:
            count = jnp.where(self.entries.take(count + (step - 1)) <= key, count + step, count)
        return count
