"""Where a likelihood ratio falls among a sensor's bins, and the masses on each side of it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float, UInt32

from tandemjax.kernels.lanes import Pool, pooled, row


class Lookup(NamedTuple):
    """Pairs of hypotheses, over bins in rising order of their ratio, second over first.

    Positive floats sort as their bit patterns do, so ratios are held and compared as integers.
    Every array has a row for each pair, or for each sensor. `solvers.lookups` builds them.
    """

    # Without a frame, the ratios themselves. With one, an entry for each bucket of ratios.
    entries: Any
    # The lowest and highest pattern, and the log2 of a bucket's width; or empty.
    frames: Any
    # By cut: the first hypothesis's mass from that bin up, and the second's mass below it.
    above: Any
    below: Any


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
    def of(lookup: Lookup) -> "Ratios":
        entries, frames, above, below = lookup
        pools = pooled(entries), frames, pooled(above), pooled(below)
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
        key = lax.bitcast_convert_type(ratio, jnp.uint64)
        if self.frames.size:
            # No bucket holds two bins. Its entry is (bins before it + 1) << shift, less the
            # pattern of its bin, so adding the key carries exactly when the key has reached that
            # bin. One gather does the work of a binary search, and gives the same answer.
            low, high, shift = self.frames[0]
            shift = jnp.broadcast_to(shift, key.shape) & 63  # Spares a branch on huge shifts.
            key = jnp.clip(key, low, high) - low
            entry = self.entries.take((key >> shift).astype(jnp.uint32))
            return ((entry + key) >> shift).astype(jnp.uint32)
        count, size = jnp.zeros(key.shape, jnp.uint32), self.entry_count
        for step in [*(size >> bit for bit in range(1, size.bit_length())), 1]:
            count = jnp.where(self.entries.take(count + (step - 1)) <= key, count + step, count)
        return count
