"""Where the fast method begins: guesses at what each message should mean.

A guess holds `beliefs[link, message, :]`: the log odds of two hypotheses, or the centred log
likelihoods of any number. Any beliefs at all lead to a valid design. Start 0 is the likeliest to be
best. The next few are of other kinds, so that their agreement means something; the rest are random.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from tandemjax.kernels.arithmetic import between, larger, smaller
from tandemjax.kernels.lanes import take
from tandemjax.methods.draws import bell

Beliefs = Float[Array, "link message belief"]


class Guide(NamedTuple):
    """What the starts and moves know of a network. `guides` works it out."""

    # How many messages each link delivers, and the number of links.
    rows: Any
    links: Any
    # The standard deviation of one reading's log likelihood ratio.
    stride: Any
    # [link, 1]: the log odds of runs that end in doubt, on average; or None.
    centre: Any
    # [link, 1]: the standard deviation of those log odds. Or [true hypothesis, hypothesis]: the
    # centred log likelihoods to expect of one reading.
    spread: Any
    # For the kernel for trees; otherwise None.
    tree: "TreeGuide | None" = None


class TreeGuide(NamedTuple):
    # The hypothesis of each state.
    states: Any
    # By link: the readings behind it, and the links on the longest way from a leaf to it.
    readings: Any
    heights: Any
    is_chain: Any


class Chance(NamedTuple):
    """The random numbers of one start or move."""

    # Uniform values, for choices.
    dice: Float[Array, " 16"]
    # Bell-shaped values in the shape of the beliefs.
    noise: Beliefs


def bridge(guide: Guide, number: Int[Array, ""], chance: Chance, *, coded: bool) -> Beliefs:
    """Log odds spread over the values at which a message's precision matters.

    Errors come from runs whose log odds end near zero, and those runs form a Brownian bridge. The
    levels of start 0 are a Lloyd-Max quantiser's for it, but never so far apart that one reading
    could not cross from one to the next. The best designs of long chains work in cycles instead:
    the outer two messages hold what is settled, and the inner ones sweep or breathe between them.
    With `coded`, the links are noisy, and the starts differ in which word has which level.
    """
    code, length, phase, depth, form, squeeze, sweep, breathe = chance.dice[:8]
    zigzag, sharpness, scale, shift, shake, wildness, go_wild, _ = chance.dice[8:]
    capacity, size, _ = chance.noise.shape
    noise = chance.noise[:, :, 0]
    link, links = np.arange(capacity, dtype=float)[:, None], guide.links.astype(float)
    count = larger(guide.rows.astype(float), 2.0)[:, None]
    place = _words(size, count, number, code) if coded else np.arange(size, dtype=float)[None]
    share = smaller((2 * place + 1) / count - 1, 1 - 1 / count)
    is_outer = (jnp.abs(share) > 1 - 1.5 / count) & (count > 2)

    def levels(spread: Array) -> Array:
        widest = guide.stride * count
        spread *= widest / jnp.sqrt(spread**2 + widest**2 + 1e-300)
        plain = spread * share * (2.17 + 1.2 * share**4 + 0.9 * share**16)  # sqrt(3) ndtri.
        step = jnp.abs(plain) / count  # A wide cell's mass lies towards its far side.
        return plain * (1 + 0.3 * step / (1 + 0.15 * step))

    def vary(in_the_opening: Any, at_random: Array) -> Array:
        return jnp.where(number > 2, at_random, in_the_opening)

    plain = levels(guide.spread)
    settled = levels(jnp.where(link < links / 2, guide.spread, guide.spread.max()))
    top = jnp.abs(settled[:, :1])

    # Start 1 sweeps once, and start 2 takes a second breath.
    period = vary(links / jnp.where(number == 2, 1.8, 1), 2 * links * (1 + links / 5) ** -length)
    turns = link / period + vary(0, phase)
    saw, depth = 2 * (turns % 1) - 1, vary(0.35 * smaller(links / count / 4, 1.0), depth)
    wave = depth * top * jnp.where(vary(0, form) < 0.5, saw, 2 * jnp.abs(saw) - 1)
    swept = plain * (1 - vary(0, 0.7 * depth * squeeze)) + wave * vary(1, bell(sweep).clip(-1))
    breathing = jnp.where(turns < 1, plain, settled * (1 - saw) * (1 + 2 / count) / 1.4)
    inner = jnp.where(vary(number == 2, breathe < 0.25), breathing, swept)
    varied = jnp.where(is_outer, settled * (1 + depth), inner)
    # Bounded likelihood ratios favour levels that step to and fro.
    varied += guide.stride * (link % 2 - 0.5) * vary(0.5, bell(zigzag) * sharpness**2)
    varied *= jnp.exp(vary(0, 0.4 * bell(scale)))
    varied += top * vary(0, 0.15 * bell(shift) + shake**3 * noise / 2)
    # Sensors with few bins, and channels with no order, can need levels that follow no pattern.
    wild = guide.stride * jnp.exp(bell(wildness) - 0.5) * noise
    varied = jnp.where((number > 3) & (go_wild < 0.25), wild, varied)
    return (guide.centre + jnp.where(number == 0, plain, varied))[:, :, None]


def _words(size: int, count: Array, number: Array, die: Array) -> Array:
    """The place of each word among the levels, as a weighted sum of its bits.

    Weights that halve give the plain binary code, and equal ones a code that repeats one bit.
    """
    ratio = jnp.select([number == 0, number == 1, number == 2], [2.0, 1.0, 1.4], 1 + die)
    powers = np.arange(size.bit_length() - 1)
    bits = (np.arange(size)[:, None] >> powers & 1).astype(float)
    weights = [ratio**power for power in powers.tolist()]
    place = sum(weight * bit[None] for weight, bit in zip(weights, bits.T, strict=True))
    whole = sum(jnp.where(2**power < count, weight, 0) for power, weight in enumerate(weights))
    return place / whole * (count - 1)


def blends_and_ladders(guide: Guide, number: Int[Array, ""], chance: Chance) -> Beliefs:
    """Log likelihoods of four kinds, since each kind wins on some networks.

    A message stands for a blend of neighbouring hypotheses, for a blend at random, or for anything.
    Or the messages are a ladder of odds between two groups of hypotheses, such as the odd and the
    even ones: with few bits it pays to leave the rest to the next reading.
    """
    kind, _, _, memory, _, grouping, keep, _, begin, end, by_link = chance.dice[:11]
    noise = chance.noise
    capacity, size, hypotheses = noise.shape
    link, links = np.arange(capacity, dtype=float)[:, None, None], guide.links.astype(float)
    count, each = larger(guide.rows.astype(float), 2.0)[:, None, None], np.arange(hypotheses)
    _, offset, width, _, gain, _, _, lift = jnp.where(number > 0, bell(chance.dice[:8]), 0)
    # Under 0.2, blends of neighbours; then at random; from 0.35, anything; from 0.5, a ladder.
    kind = jnp.select([number == 0, number < 3], [0.0, 1.0], kind)

    step = (smaller(np.arange(size, dtype=float)[None, :, None], count - 1) + 0.5) / count - 0.5
    position = between(0.5 + 0.15 * offset + (1 + 0.25 * width) * step, 0.0, 1.0)
    blends = larger(1 - jnp.abs(position * (hypotheses - 1) - each[None, None] * 1.0), 0.0)
    mixed = jnp.exp(2 * noise[:1])
    blends = jnp.where((kind > 0.2) & (kind < 0.35), mixed / mixed.sum(2, keepdims=True), blends)
    anything = guide.spread.std() * jnp.where(by_link < 0.5, noise[1:2], noise)
    evidence = blends @ guide.spread
    evidence = jnp.where((kind >= 0.35) & (kind < 0.5), anything, evidence)
    memory = jnp.where(number == 0, 0.8, 0.2 + 0.79 * memory)
    gathered = (1 - jnp.exp((link + 1) * jnp.log(memory))) / (1 - memory)
    beliefs = evidence * gathered * jnp.exp(0.5 * gain)

    grouping = jnp.select([number == 1, number == 2], [0.0, 0.5], grouping)
    groups = [each % 2 == 1, (each > 0) & (each < hypotheses - 1)]
    side = jnp.select([grouping < 1 / 3, grouping < 2 / 3], groups, noise[-1, 0] > 0)
    # This share of the messages, at the two ends, is left as it was.
    kept = 0.7 * jnp.select([number == 1, number == 2], [0.0, 0.5], keep) * jnp.sign(count - 2)
    height = 1.5 * guide.stride * jnp.sqrt(count * smaller(link + 1, 3 * count)) / (1 - kept)
    ladder = jnp.where(side, 0.5, -0.5)[None, None] * step * height * jnp.exp(0.4 * lift)
    stretch = (link >= links * (begin - 0.7)) & (link < links * (1.2 - end**2))
    beliefs = jnp.where((kind >= 0.5) & stretch & (jnp.abs(step) < (1 - kept) / 2), ladder, beliefs)
    return beliefs - beliefs.mean(axis=2, keepdims=True)


def of_tree(guide: Guide, number: Int[Array, ""], chance: Chance, *, coded: bool) -> Beliefs:
    """A chain's start for the hypotheses, with each link placed by what lies behind it.

    Links of one height also lean one way together, since a fusion rule that is held fixed traps
    its children at one count of votes. Hidden states are told apart at random.
    """
    assert guide.tree is not None
    states, readings, heights, is_chain = guide.tree
    noise, (capacity, _, width) = chance.noise, chance.noise.shape
    is_even, lean, scale, hidden, by_link = chance.dice[11:]
    if guide.centre is None:
        own = Chance(chance.dice, noise[:, :, : len(guide.spread)])
        beliefs = take(blends_and_ladders(guide, number, own), jnp.clip(readings, 1, capacity) - 1)
    else:
        is_even = ~is_chain & ((number < 4) | (is_even < 0.7))
        own = Chance(chance.dice, noise[:, :, :1])
        odds = bridge(guide, jnp.where(is_even & (not coded), 0, number), own, coded=coded)
        # Starts 1 and 2 lean each way, level by level in turn; start 3 is narrower.
        turns = jnp.where(heights % 2 == 0, 0.3, -0.3) * jnp.where(number == 1, 1.0, -1.0)
        leans = jnp.where(number < 3, turns, lean**2 * take(noise[:, 0, -1], heights))
        scale = jnp.where(number < 3, 1.0, jnp.exp(0.4 * bell(scale)))
        leaning = (odds - guide.centre[:, None]) * scale
        leaning += (guide.centre + guide.spread * leans[:, None])[:, None]
        odds = jnp.where(is_even & (number > 0), leaning, odds)
        beliefs = jnp.concatenate([-odds / 2, odds / 2], axis=2)
    if width == beliefs.shape[2]:
        return beliefs
    apart = guide.stride * jnp.where(number > 0, 2 * hidden, 0)
    beliefs = jnp.moveaxis(take(jnp.moveaxis(beliefs, 2, 0), states), 0, 2)
    return beliefs + apart * jnp.where(by_link < 0.5, noise[:1], noise)
