"""Which of the fast method's kernels a network is solved by, and how that kernel sees it."""

from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from tandemjax.checks import Floats, Integers
from tandemjax.engine.launching import Launcher
from tandemjax.engine.shapes import Shape
from tandemjax.kernels.descent import Iteration
from tandemjax.methods import chain_view, tree_view
from tandemjax.methods.search import Form
from tandemjax.methods.starts import Guide
from tandemjax.model.network import Tree
from tandemjax.model.scores import Scores
from tandemjax.model.stack import Stack


class View(Protocol):
    """A module with these functions. `coarse` is for the search's first stage, on merged bins."""

    def by_shape(self, stack: Stack) -> Iterator[tuple[Shape, Integers]]: ...

    def by_lookup(self, shape: Shape, /) -> bool:
        """Whether tables are held as thresholds."""

    def form_of(self, shape: Shape) -> Form: ...

    def network_of(self, stack: Stack, shape: Shape, *, coarse: bool, gpu: bool) -> Any:
        """The kernel's arguments, as the host holds them."""

    def send(self, network: Any, shape: Shape, launcher: Launcher, /) -> Any:
        """Those of the launcher's rows, on the device and ready for use."""

    def guide_of(self, stack: Stack, shape: Shape) -> Guide: ...

    def iteration_like(self, shape: Shape, *, coarse: bool, gpu: bool) -> Iteration:
        """The shapes and types of what the kernel gives for one network."""

    def rows_of_tables(self, stack: Stack, shape: Shape, *, gpu: bool) -> int:
        """How much of the first axis of the kernel's tables holds those of the links."""

    def solved(
        self, stack: Stack, shape: Shape, received: Floats, tables: Integers, launcher: Launcher, /
    ) -> tuple[Scores, Integers, Integers | None, Floats | None]:
        """From the kernel's results: the scores of `Solved`, and its last three fields."""

    def beliefs_of(self, network: Tree, tables: Sequence[Integers], shape: Shape) -> Floats:
        """What the messages of given tables mean."""

    def iteration_seconds(self, stack: Stack, shape: Shape, *, coarse: bool = False) -> Floats:
        """On one core, good to a factor of two or so."""

    def lane_bytes(self, shape: Shape, history: int) -> tuple[int, int]:
        """Upper estimates for one lane: on a device, and on the host."""


def view_of(shape: Shape) -> View:
    return chain_view if shape.extent is None else tree_view


def by_shape(stack: Stack) -> Iterator[tuple[Shape, Integers]]:
    """Chains without hidden states have kernels of their own, which are several times faster."""
    is_plain = stack.is_plain_chain
    for view, members in (
        (chain_view, np.flatnonzero(is_plain)),
        (tree_view, np.flatnonzero(~is_plain)),
    ):
        for shape, some in view.by_shape(stack.select(members)) if len(members) else ():
            yield shape, members[some]
