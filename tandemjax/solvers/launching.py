"""Runs a one-network kernel on many lanes: mapping it, compiling it and launching it."""

import functools
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
from jax.experimental.xla_metadata import set_xla_metadata

from tandemjax.kernels.lanes import LANE
from tandemjax.solvers.program_cache import cached

_CPU_OPTIONS: dict[str, Any] = {
    # Measured on the kernels here: wider vectors and the older loop emitter both run faster.
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_use_fusion_emitters": False,
    # Library calls gain nothing on arrays this small, and cannot be part of a single function.
    "xla_cpu_experimental_ynn_fusion_type": "",
}
_GPU_OPTIONS = {"xla_gpu_exclude_nondeterministic_ops": True}


@dataclass(frozen=True)
class Kernel:
    """A function of one lane, with the static arguments that make it one compiled program."""

    function: Callable[..., Any]
    statics: tuple[tuple[str, Any], ...]
    gpu: bool
    # How many lanes a launch holds. Launches are padded to it, so that it compiles once.
    width: int


def mapped(kernel: Kernel, *, as_one: bool = True) -> Any:
    """The jitted kernel over a leading axis of lanes."""
    return _mapped(kernel.function, kernel.statics, kernel.gpu, as_one)


@functools.cache
def _mapped(
    function: Callable[..., Any], statics: tuple[tuple[str, Any], ...], gpu: bool, as_one: bool
) -> Any:
    lanes = jax.vmap(functools.partial(function, **dict(statics)), axis_name=LANE)
    if gpu:
        return jax.jit(lanes, compiler_options=_GPU_OPTIONS)
    return jax.jit(
        _as_one_function(lanes) if as_one else lanes, compiler_options=_known_cpu_options()
    )


def _as_one_function(function: Callable[..., Any]) -> Callable[..., Any]:
    """Have XLA's CPU back end compile all of `function`, loops included, to one native function.

    Otherwise it interprets a loop as a list of small programs, and hands some to other threads,
    which costs these kernels up to four times their work. XLA sets this mark on tiny loops by
    itself. It is not a documented interface, so `launch` can do without it.
    """

    @functools.wraps(function)
    def marked(*arguments: Any) -> Any:
        (first, *others), structure = jax.tree.flatten(jax.jit(function)(*arguments))
        first = set_xla_metadata(first, xla_cpu_small_call="true", inlineable="false")
        return jax.tree.unflatten(structure, [first, *others])

    return marked


@functools.cache
def _known_cpu_options() -> dict[str, Any]:
    """The tuning options that this XLA accepts. It adds and drops them between versions."""
    with jax.default_device(jax.devices("cpu")[0]):
        lowered = jax.jit(lambda: ()).lower()

    def accepts(options: dict[str, Any]) -> bool:
        try:
            lowered.compile(options)
        except (jax.errors.JaxRuntimeError, ValueError):
            return False
        return True

    if accepts(_CPU_OPTIONS):
        return _CPU_OPTIONS
    return {name: value for name, value in _CPU_OPTIONS.items() if accepts({name: value})}


_compiling: dict[Any, threading.Lock] = {}
_compiled: dict[Any, Any] = {}


def launch(kernel: Kernel, lanes: Any, waiting: Callable[[], AbstractContextManager[Any]]) -> Any:
    """Run the kernel on the default device, on arrays with one row for each lane.

    The time spent waiting for XLA, to compile or to compute, is spent inside `waiting()`.
    """
    device = jax.config.jax_default_device  # type: ignore[attr-defined]
    shapes = [part.shape for part in jax.tree.leaves(lanes)]
    key = (kernel.function, kernel.statics, device, *shapes)
    if key not in _compiled:
        # Without the lock, threads that meet a new shape together would each compile it.
        with waiting(), _compiling.setdefault(key, threading.Lock()):
            if key not in _compiled:
                compile_anew = functools.partial(_compile, kernel, lanes)
                _compiled[key] = cached(_describe(kernel, lanes), device, compile_anew)
    results = _compiled[key](*lanes)
    with waiting():
        jax.tree.leaves(results)[0].block_until_ready()
    return jax.tree.map(np.asarray, results)


def _compile(kernel: Kernel, lanes: Any) -> Any:
    try:
        return mapped(kernel).lower(*lanes).compile()
    except jax.errors.JaxRuntimeError as error:
        if kernel.gpu or is_out_of_memory(error):
            raise
        return mapped(kernel, as_one=False).lower(*lanes).compile()


def _describe(kernel: Kernel, lanes: Any) -> str:
    """The same in every process for the same program."""
    values = [kernel.function, *(value for _, value in kernel.statics)]
    names = [f"{one.__module__}.{one.__name__}" if callable(one) else one for one in values]
    return f"{names} {jax.tree.map(lambda part: f'{part.dtype}{part.shape}', lanes)}"


def is_out_of_memory(error: Exception) -> bool:
    said = str(error).lower()
    return isinstance(error, MemoryError) or "resource_exhausted" in said or "out of memory" in said
