"""Runs a one-network kernel on many lanes: mapping, compiling, padding and shrinking."""

import functools
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from tandemjax.kernels.lanes import LANE

# Measured on the kernels here: wider vectors, and the older loop emitter, which compiles sooner.
_CPU_OPTIONS = {"xla_cpu_prefer_vector_width": 512, "xla_cpu_use_fusion_emitters": False}
_GPU_OPTIONS = {"xla_gpu_exclude_nondeterministic_ops": True}


@dataclass(frozen=True)
class Kernel:
    """A function of one lane, with the static arguments that make it one compiled program."""

    function: Callable[..., Any]
    statics: tuple[tuple[str, Any], ...]
    gpu: bool
    # How many lanes a launch holds. Launches are padded to it, so that it compiles once.
    width: int


def mapped(kernel: Kernel) -> Any:
    """The jitted kernel over a leading axis of lanes."""
    return _mapped(kernel.function, kernel.statics, kernel.gpu)


@functools.cache
def _mapped(function: Callable[..., Any], statics: tuple[tuple[str, Any], ...], gpu: bool) -> Any:
    lanes = jax.vmap(functools.partial(function, **dict(statics)), axis_name=LANE)
    return jax.jit(lanes, compiler_options=_GPU_OPTIONS if gpu else _known_cpu_options())


@functools.cache
def _known_cpu_options() -> dict[str, Any]:
    """The tuning options that this XLA accepts. It adds and drops them between versions."""
    with jax.default_device(jax.devices("cpu")[0]):
        lowered = jax.jit(lambda: ()).lower()
    known = {}
    for name, value in _CPU_OPTIONS.items():
        try:
            lowered.compile({name: value})
        except (jax.errors.JaxRuntimeError, ValueError):
            continue
        known[name] = value
    return known


_compiling: dict[Any, threading.Lock] = {}
_compiled: set[Any] = set()


def launch(kernel: Kernel, lanes: Any) -> Any:
    """Run the kernel on arrays with one row for each lane, and bring the results to the host."""
    key = (kernel.function, kernel.statics, *(part.shape for part in jax.tree.leaves(lanes)))
    if key in _compiled:
        results = mapped(kernel)(*lanes)
    else:  # Without the lock, threads that meet a new shape together would each compile it.
        with _compiling.setdefault(key, threading.Lock()):
            results = mapped(kernel)(*lanes)
        _compiled.add(key)
    return jax.tree.map(np.asarray, results)


def is_out_of_memory(error: Exception) -> bool:
    said = str(error).lower()
    return isinstance(error, MemoryError) or "resource_exhausted" in said or "out of memory" in said
