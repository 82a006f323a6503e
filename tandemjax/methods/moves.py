"""Guesses near the best designs so far.

A descent cannot move the link at which a design changes its scheme, nor carry a message past
another. The moves that pay most are those that do: they rearrange links, or relocate a message.
"""

import functools

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Int

from tandemjax.kernels.arithmetic import larger, smaller, total
from tandemjax.kernels.lanes import row, take
from tandemjax.methods.draws import bell
from tandemjax.methods.starts import Beliefs, Chance, Guide

# How often each is tried, in proportion to what it gained for its cost on chains of many kinds.
WEIGHTS = {
    # A new start in place of the whole design, or of a run of its links.
    "restart": 1.0,
    "graft": 0.6,
    # Drop links in one place and double them in another, or do so evenly on both sides of a link.
    "shift": 3.0,
    "stretch": 1.7,
    # Fill a run with one link, or with a cycle of them.
    "flatten": 1.2,
    "repeat": 1.2,
    # Take a run from another good design, slipped by up to three links.
    "splice": 1.5,
    # On a run: put one message beside another, or exchange two, which only noisy links notice.
    "relocate": 1.8,
    "swap": 2.0,
    # Exchange the roles of the first and last hypotheses, or make messages blind to the exchange.
    "mirror": 1.2,
    "fold": 1.0,
    # Pull the inner messages towards an outer one.
    "lean": 0.6,
    "scale": 0.7,
    # Add noise, mostly the same all along a run; or move the whole chain by about a bin.
    "shake": 1.0,
    "nudge": 0.8,
}


def moved(
    elite: Float[Array, "design link message belief"],
    count: Int[Array, ""],
    start: Beliefs,
    guide: Guide,
    chance: Chance,
    *,
    coded: bool,
) -> Beliefs:
    """One random move on the first `count` designs, which stand best first."""
    kind, where, extent, to_an_end, *_, donor, base = chance.dice[:11]
    _, capacity, size, width = elite.shape
    weights = WEIGHTS if coded else WEIGHTS | {"swap": 0}
    ends = np.cumsum(list(weights.values())) / sum(weights.values())
    bounds = dict(zip(weights, zip(np.append(0, ends), ends, strict=False), strict=True))
    is_ = {name: (low <= kind) & (kind < high) for name, (low, high) in bounds.items()}

    link, links = jnp.arange(capacity), guide.links
    centre, reach = _below(links, where), _below(links + 1, extent**2)
    run = ((link >= centre - reach) | (to_an_end < 0.15)) & (
        (link <= centre + reach) | (to_an_end > 0.75)
    )
    run |= is_["nudge"] | is_["restart"]
    source = _sources(is_, link, links, centre, run, chance.dice[4:9])
    parent = jnp.where(is_["splice"] & run, _below(count, donor), _below(count, base**2.5))
    beliefs = take(elite.reshape(-1, size, width), parent * capacity + source)

    changes = _changes(beliefs, row(beliefs, centre), row(guide.rows, centre), guide, chance)
    changes |= {"graft": start, "restart": start}
    changed = functools.reduce(
        lambda rest, name: jnp.where(is_[name], changes[name], rest),
        [name for name in changes if weights[name]],
        beliefs,
    )
    return jnp.where(run[:, None, None], changed, beliefs)


def _below(limit: Array, share: Array) -> Array:
    return (limit.astype(float) * share).astype(int)


def _sources(
    is_: dict[str, Array], link: Array, links: Array, centre: Array, run: Array, dice: Array
) -> Array:
    """The link of the parent that each link copies."""
    where, extent, begin, end, slip = dice
    other, count = _below(links, where), 1 + _below(jnp.minimum(links // 4, 8), extent**2)
    shifted = jnp.where(
        (link >= jnp.minimum(centre, other)) & (link <= jnp.maximum(centre, other)),
        jnp.where(
            centre < other, jnp.minimum(link + count, other), jnp.maximum(link - count, other)
        ),
        link,
    )
    place, here, there, end = (one.astype(float) for one in (link, centre, other, links))
    tent = smaller((place + 0.5) / (here + 0.5), (end - place) / (end - here))
    period = 1 + _below(links - centre, extent**2)
    in_cycle = (link >= _below(centre + 1, begin)) & (link < links - _below(links, end / 4))
    phase = place - here + jnp.where(slip < 0.5, there, 0)
    cycled = phase - jnp.floor((phase + 0.5) / period.astype(float)) * period.astype(float)
    source = jnp.where(is_["shift"], shifted, link)
    source = jnp.where(
        is_["stretch"], (place + tent * (there - here) * extent / 2 + 0.5).astype(int), source
    )
    source = jnp.where(is_["flatten"] & run, centre, source)
    source = jnp.where(is_["repeat"] & in_cycle, centre + cycled.astype(int), source)
    source = jnp.where(is_["splice"] & run, link + (7 * extent).astype(int) - 3, source)
    return jnp.clip(source, 0, links - 1)


def _changes(
    beliefs: Beliefs, pivot: Array, count: Array, guide: Guide, chance: Chance
) -> dict[str, Array]:
    """What each move would make of every link. `pivot` is one link, with `count` messages."""
    choice, by_mirror, all_of_them = chance.dice[4:7]
    strength, side, first, second, nearby = chance.dice[11:]
    noise = chance.noise
    capacity, size, width = beliefs.shape
    message = np.arange(size)[None, :, None]
    used = message < count
    spread = total(jnp.where(used[0], jnp.abs(pivot), 0)).mean() / count.astype(float) + 0.05
    direction = bell(side) if width == 1 else noise[1:2, :1]
    jolt = (0.1 + 0.7 * strength) * spread

    one, other = _below(count, first), _below(count, second)
    third = jnp.where(nearby < 0.7, other + jnp.where(nearby < 0.35, 1, -1), _below(count, choice))
    third = jnp.clip(third, 0, count - 1)

    def of(index: Array) -> Array:
        return row(jnp.moveaxis(beliefs, 1, 0), index)[:, None]

    beside = (of(other) + of(third)) / 2 + strength**2 * spread * direction
    changes = {
        "relocate": jnp.where(message == one, beside, beliefs),
        "swap": jnp.where(message == one, of(other), jnp.where(message == other, of(one), beliefs)),
        "scale": beliefs * jnp.exp(0.3 * bell(strength)),
        "shake": beliefs
        + jolt * jnp.select([choice < 0.5, choice < 0.7], [noise[:1], direction], noise),
        "nudge": beliefs + 0.12 * guide.stride * (direction + (noise[:1] + noise) / 2),
    }
    if width == 1:
        top, bottom = (
            lax.reduce(jnp.where(used, beliefs, blank), blank, pick, [1])[:, None]
            for blank, pick in ((-np.inf, larger), (np.inf, smaller))
        )
        leaning = beliefs + 0.8 * strength * (jnp.where(direction > 0, top, bottom) - beliefs)
        to_and_fro = (np.arange(capacity) % 2 - 0.5)[:, None, None]
        return changes | {
            "mirror": -beliefs,
            "fold": beliefs + jolt * direction * to_and_fro,
            "lean": jnp.where((bottom < beliefs) & (beliefs < top), leaning, beliefs),
        }
    picked = (message == one) | (message == third)
    twins = jnp.where(by_mirror < 0.6, beliefs[:, :, ::-1], jnp.roll(beliefs, 2, axis=2))
    blind = larger(beliefs, twins) + 0.1 * jolt * noise[:1]
    return changes | {
        "mirror": beliefs[:, :, ::-1],
        "fold": jnp.where(picked | (all_of_them < 0.4), blind, beliefs),
        "lean": jnp.where(picked, beliefs + 2 * jolt * noise[:1], beliefs),
    }


def in_order(beliefs: Beliefs, rows: Int[Array, " link"]) -> Beliefs:
    """Each link's log odds in rising order, with its padding last.

    It counts the smaller values, since a kernel with `jnp.sort` cannot be one native function.
    """
    size = beliefs.shape[1]
    index = np.arange(size)[:, None]
    odds = jnp.where(index < rows[None], beliefs[:, :, 0].T, 1e6) + 1e-9 * index

    def place(message: Array, placed: Array) -> Array:
        own = row(odds, message)[None]
        return jnp.where((odds < own).sum(axis=0)[None] == index, own, placed)

    return lax.fori_loop(0, size, place, odds).T[:, :, None]
