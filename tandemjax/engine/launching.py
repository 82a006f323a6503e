"""Runs kernels on one device, on a fixed number of lanes."""

import dataclasses
import functools
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from tandemjax.checks import Integers
from tandemjax.engine import programs
from tandemjax.engine.programs import Kernel
from tandemjax.engine.shapes import power_of_two

_MOST_KEPT_BYTES = 2**22

_Tree = TypeVar("_Tree")


@dataclass(frozen=True)
class Launcher:
    """Every array that it takes or gives has a first axis of lanes, unless all lanes share it."""

    device: Any
    # Whether kernels take the form that suits a GPU.
    gpu: bool
    # Launches are padded to this many lanes, so that they compile once.
    width: int
    cancelled: threading.Event

    def send(self, tree: _Tree, lanes: slice = slice(None)) -> _Tree:
        """Those lanes on the device, and zeros in the spare ones."""
        parts, structure = jax.tree.flatten(tree)
        parts = [part[lanes] for part in parts]
        if len(parts[0]) < self.width:
            parts = list(map(self._padded, parts))
        return self.share(jax.tree.unflatten(structure, parts))

    def _padded(self, part: np.ndarray) -> np.ndarray:
        whole = np.zeros((self.width, *part.shape[1:]), part.dtype)
        whole[: len(part)] = part
        return whole

    def share(self, tree: _Tree) -> _Tree:
        # A CPU reads NumPy's arrays where they are.
        return jax.device_put(tree, self.device) if self.gpu else tree

    def filled(self, make: Callable[..., _Tree], *arguments: Hashable) -> _Tree:
        """Every lane as `make(*arguments)`, each of whose arrays holds a single value.

        A GPU is sent those values alone. On a CPU a small result is kept for the next job.
        """
        tree, size = _made(make, *arguments)
        if self.gpu or size * self.width > _MOST_KEPT_BYTES:
            return _filled(jnp.full if self.gpu else np.full, self.width, tree)
        return _kept(self.device, self.width, make, *arguments)

    def run(self, kernel: Kernel, *arguments: Any) -> Any:
        """The results stay on the device, and may not be ready yet."""
        if self.cancelled.is_set():
            raise CancelledError
        return programs.program(kernel, self.gpu, self.device, arguments)(*arguments)

    def fetch(self, array: Any, lanes: int, columns: int | None = None) -> np.ndarray:
        """A copy of the first lanes, and of the first `columns` along the next axis."""
        if self.gpu and columns is not None:  # Each new size of slice would be compiled.
            array = array[:, : power_of_two(columns)]
        values = np.asarray(array)[:lanes]
        return (values if columns is None else values[:, :columns]).copy()

    def narrowed(self, lanes: Integers, width: int, *trees: Any) -> tuple["Launcher", Any]:
        """A launcher of fewer lanes, and `trees` on those alone. Spare lanes repeat the first."""
        index = np.append(lanes, np.full(width - len(lanes), lanes[0]))
        return dataclasses.replace(self, width=width), _gathered(index, trees)

    def widened(self, whole: _Tree, lanes: Integers, part: _Tree) -> _Tree:
        """`whole` with its `lanes` taken from the tree that `narrowed` made of them."""
        index = np.arange(self.width)
        index[lanes] = self.width + np.arange(len(lanes))
        return _gathered(index, whole, part)


def _filled(full: Callable[..., Any], width: int, tree: _Tree) -> _Tree:
    return jax.tree.map(lambda one: full((width, *one.shape), one.flat[0], one.dtype), tree)


@functools.cache
def _made(make: Callable[..., _Tree], *arguments: Hashable) -> tuple[_Tree, int]:
    tree = make(*arguments)
    return tree, sum(part.nbytes for part in jax.tree.leaves(tree))


@functools.lru_cache(maxsize=16)
def _kept(device: Any, width: int, make: Callable[..., _Tree], *arguments: Hashable) -> _Tree:
    return jax.device_put(_filled(np.full, width, _made(make, *arguments)[0]), device)


@jax.jit
def _gathered(index: Any, *trees: _Tree) -> _Tree:
    """Some lanes of the trees, laid end to end."""
    return jax.tree.map(lambda *parts: jnp.concatenate(parts)[index], *trees)
