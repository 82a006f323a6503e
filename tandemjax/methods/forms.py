"""A stack as each of the fast method's kernels sees it."""

import functools
from collections.abc import Iterator, Sequence

import jax
import numpy as np

from tandemjax.checks import Floats, Integers
from tandemjax.engine import shapes
from tandemjax.engine.shapes import Shape, fitted
from tandemjax.kernels import dense, envelope, thresholds
from tandemjax.kernels.descent import Iteration
from tandemjax.kernels.lookup import Lookup
from tandemjax.methods import guides, lookups, starts
from tandemjax.methods.guides import COARSE_BINS
from tandemjax.methods.search import Form
from tandemjax.methods.starts import Guide
from tandemjax.model import loss
from tandemjax.model.masses import link_masses
from tandemjax.model.network import Tree
from tandemjax.model.stack import Stack, stacked

# Thresholds looked up by bucket or by binary search; and plain tables, sought on coarse bins first
# or not.
_FORMS = ("buckets", "search", "coarse", "dense")
_THRESHOLDS = Form(thresholds.iterate, functools.partial(starts.bridge, coded=False), ordered=True)
_ENVELOPE = Form(envelope.iterate, functools.partial(starts.bridge, coded=True), ordered=False)
_DENSE = Form(dense.iterate, starts.blends_and_ladders, ordered=False)


def by_shape(stack: Stack) -> Iterator[tuple[Shape, Integers]]:
    def all_have(fact: np.ndarray) -> np.ndarray:
        return np.asarray(shapes.on_chains(stack, fact).all(axis=1))

    bins = shapes.power_of_two(np.maximum(shapes.most_bins(stack), COARSE_BINS))
    form = np.full(len(stack), _FORMS.index("dense"))
    is_binary = loss.stakes(stack.costs)[1] & (stack.hypotheses == 2)
    if is_binary.any():
        has_buckets = all_have(lookups.ordering(stack.sensors, True).has_buckets)
        form[is_binary] = np.where(has_buckets, 0, 1)[is_binary]
    for size in np.unique(bins[~is_binary & (bins > COARSE_BINS)]).tolist():
        suits = all_have(guides.coarse(stack.sensors, size)[1]) & ~is_binary & (bins == size)
        form[suits] = _FORMS.index("coarse")
    # A look-up costs the same whatever the bins. The dense kernel takes a decision for a message.
    fewest = np.where(form == 0, lookups.FEWEST_BINS, COARSE_BINS)
    return shapes.by_shape(stack, _FORMS, form, bins=fewest, messages=stack.hypotheses, alike=True)


def by_lookup(shape: Shape) -> bool:
    return shape.form in _FORMS[:2]


def form_of(shape: Shape) -> Form:
    return _DENSE if not by_lookup(shape) else _ENVELOPE if shape.noisy else _THRESHOLDS


def unit_of_risk(stack: Stack) -> Floats:
    """Kernels see regrets in this unit, and none of the risk that no table affects."""
    worst = loss.regrets(stack.costs).max(axis=(1, 2))
    return np.where(worst > 0, worst, 1)


def network_of(
    stack: Stack, shape: Shape, *, coarse: bool, gpu: bool
) -> thresholds.BinaryChain | dense.Chain:
    sensors, channels = stack.positions(shape.distinct), shapes.channels(stack, shape)
    sizes = fitted(stack.sent, shape.capacity).astype(np.int64)
    sizes[np.arange(len(stack)), stack.lengths - 1] = stack.hypotheses
    if by_lookup(shape):
        bank = lookups.build(stack.sensors, True, shape.bins, shape.form == "buckets")
        own = Lookup._make([part[sensors, 0] for part in bank])
        return thresholds.BinaryChain(own, channels, _weights(stack), sizes, stack.lengths)
    pmfs = (guides.coarse(stack.sensors, shape.bins)[0] if coarse else stack.sensors.pmfs)[sensors]
    blocks, bins = _blocks(shape, coarse=coarse, gpu=gpu)
    pmfs = fitted(pmfs, blocks * bins).reshape(*pmfs.shape[:3], blocks, bins).swapaxes(2, 3)
    used = np.ones(len(stack), int) if coarse or gpu else -(-shapes.most_bins(stack) // bins)
    return dense.Chain(
        pmfs, used, channels, fitted(_regrets(stack), shape.messages), sizes, stack.lengths
    )


def _blocks(shape: Shape, *, coarse: bool, gpu: bool) -> tuple[int, int]:
    """A CPU has one program for coarse and fine bins. A GPU takes all of either in one block."""
    if gpu:
        return 1, COARSE_BINS if coarse else shape.bins
    return shape.bins // COARSE_BINS, COARSE_BINS


def _regrets(stack: Stack) -> Floats:
    return stack.priors[:, :, None] * loss.regrets(stack.costs) / unit_of_risk(stack)[:, None, None]


def _weights(stack: Stack) -> Floats:
    return _regrets(stack).max(axis=2)


def guide_of(stack: Stack, shape: Shape) -> Guide:
    if by_lookup(shape):
        return guides.bridge(stack, shape, _weights(stack))
    return guides.evidence(stack, shape)


def iteration_like(shape: Shape, *, coarse: bool, gpu: bool) -> Iteration:
    """The shapes and types of what the kernel gives for one network."""
    capacity, size = shape.capacity, shape.messages
    if by_lookup(shape):
        tables, most = (
            (capacity, size + shape.noisy, size),
            max(shape.bins, (size - 1) * shape.noisy),
        )
    else:
        blocks, bins = _blocks(shape, coarse=coarse, gpu=gpu)
        tables, most = (capacity * blocks, size, bins), size - 1
    return Iteration(
        jax.ShapeDtypeStruct((capacity, size, 1 if by_lookup(shape) else shape.hypotheses), float),
        None,
        jax.ShapeDtypeStruct(tables, np.min_scalar_type(most)),
        jax.ShapeDtypeStruct((shape.hypotheses, size), float),
    )


def rows_of_tables(shape: Shape, links: int, *, gpu: bool) -> int:
    """How much of the first axis of a kernel's tables holds those of `links` links."""
    return links * (1 if by_lookup(shape) else _blocks(shape, coarse=False, gpu=gpu)[0])


def held_tables(stack: Stack, shape: Shape, tables: Integers) -> tuple[Integers, Integers | None]:
    """The kernel's tables of the links, as the `tables` and `ranks` of `Solved`."""
    links = int(stack.lengths.max()) - 1
    if not by_lookup(shape):
        count, _, size, bins = tables.shape
        in_blocks = tables.reshape(count, links, shape.bins // bins, size, bins)
        return in_blocks.swapaxes(2, 3).reshape(count, links, size, shape.bins), None
    ranks = lookups.ordering(stack.sensors, True).ranks[
        stack.positions(1 if shape.alike else links)
    ]
    return tables, fitted(ranks, shape.bins).astype(np.min_scalar_type(shape.bins - 1))


def beliefs_of(network: Tree, tables: Sequence[Integers], shape: Shape) -> Floats:
    """What the messages of given tables mean."""
    masses = fitted(
        stacked(link_masses(network, tables)[1]).swapaxes(0, 1), shape.capacity, shape.messages
    )
    logs = np.moveaxis(np.log(np.maximum(masses, 1e-300)), 0, 2)
    return np.diff(logs, axis=2) if by_lookup(shape) else logs - logs.mean(axis=2, keepdims=True)


def lane_bytes(shape: Shape, history: int) -> tuple[int, int]:
    """Upper estimates for one lane: on a device, and on the host."""
    like = iteration_like(shape, coarse=False, gpu=True)
    beliefs, tables = 8 * like.beliefs.size, like.tables.size * like.tables.dtype.itemsize
    size, hypotheses = shape.messages, shape.hypotheses
    if by_lookup(shape):
        sensor = 8 * shape.bins * (2 + (lookups.BUCKETS_PER_BIN if shape.form == "buckets" else 1))
        step = 64 * size**2
    else:
        sensor, step = 8 * hypotheses * shape.bins, 16 * hypotheses * size * (2 * shape.bins + size)
    network = shape.distinct * (sensor + 8 * size**2 * shape.noisy) + 32 * shape.capacity
    return 2 * network + 38 * beliefs + 6 * tables + 32 * history + step, 3 * network + 2 * tables
