"""Maps a one-network kernel over lanes, and compiles it."""

import functools
import re
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental.xla_metadata import set_xla_metadata

from tandemjax.engine.program_cache import cached
from tandemjax.kernels.lanes import LANE, put, row

_CPU_OPTIONS: dict[str, Any] = {
    # Measured on the kernels here: wider vectors and the older loop emitter both run faster.
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_use_fusion_emitters": False,
    # Library calls gain nothing on arrays this small, and cannot be part of a single function.
    "xla_cpu_experimental_ynn_fusion_type": "",
}
_GPU_OPTIONS = {
    "xla_gpu_exclude_nondeterministic_ops": True,
    # No kernel has a softmax, and looking for one in the dense kernel takes longer than minutes.
    "xla_disable_hlo_passes": "triton-softmax-rewriter",
}


class Kernel(NamedTuple):
    """A function of one lane, with the static arguments that make it one compiled program."""

    function: Callable[..., Any]
    statics: tuple[tuple[str, Any], ...] = ()
    # How many arguments, at the end, are the same for all lanes.
    shared: int = 0
    # Whether a CPU takes the lanes in turn, so that each loops only as long as it must. Its program
    # has a last argument, the number of lanes in use, and gives zeros for the others.
    in_turn: bool = False
    # Whether the first result may overwrite the first argument.
    in_place: bool = False


@functools.cache
def mapped(kernel: Kernel, gpu: bool, *, as_one: bool = True) -> Any:
    """The jitted kernel over a leading axis of lanes. It gives a tuple that its results lead."""
    function = functools.partial(kernel.function, **dict(kernel.statics))
    in_turn = kernel.in_turn and not gpu

    def over_lanes(*arguments: Any) -> Any:
        count = len(arguments) - kernel.shared - in_turn

        def one_lane(own: tuple[Any, ...]) -> Any:
            return function(*own, *arguments[count : count + kernel.shared])

        if in_turn:
            return (_first_lanes(one_lane, arguments[:count], arguments[-1]),)
        return (jax.vmap(one_lane, axis_name=LANE)(arguments[:count]),)

    return jax.jit(
        _as_one_function(over_lanes, kernel.in_place) if as_one and not gpu else over_lanes,
        donate_argnums=(0,) * kernel.in_place,
        compiler_options=_GPU_OPTIONS if gpu else _known_cpu_options(),
    )


def _first_lanes(function: Callable[[Any], Any], lanes: Any, count: jax.Array) -> Any:
    """`lax.map`, as far as `count`."""
    width, once = len(jax.tree.leaves(lanes)[0]), jax.jit(function, inline=True)  # Traced once.

    def lane(index: Any) -> Any:
        return jax.tree.map(lambda part: row(part, index), lanes)

    def step(index: jax.Array, results: Any) -> Any:
        return jax.tree.map(lambda all_, one: put(all_, index, one), results, once(lane(index)))

    like = jax.eval_shape(once, lane(0))
    zeros = jax.tree.map(lambda one: jnp.zeros((width, *one.shape), one.dtype), like)
    return jax.lax.fori_loop(np.int32(0), count, step, zeros)


def _as_one_function(function: Callable[..., Any], donated: int) -> Callable[..., Any]:
    """Have XLA's CPU back end compile all of `function`, loops included, to one native function.

    Otherwise it interprets a loop as a list of small programs, and hands some to other threads,
    which costs these kernels up to four times their work. XLA sets this mark on tiny loops by
    itself. It is not a documented interface, so `program` can do without it.
    """

    @jax.jit
    def reading_all(*arguments: Any) -> Any:
        # XLA aborts the process if it finds no use for an argument here, so a result reads all.
        parts = [part for part in jax.tree.leaves(arguments[donated:]) if part.size]
        return *function(*arguments), sum(part[(0,) * part.ndim].astype(float) for part in parts)

    @functools.wraps(function)
    def marked(*arguments: Any) -> Any:
        results, read = reading_all(*arguments)
        return results, set_xla_metadata(read, xla_cpu_small_call="true", inlineable="false")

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


def program(kernel: Kernel, gpu: bool, device: Any, arguments: tuple[Any, ...]) -> Any:
    """The kernel, compiled for `device` and the shapes of `arguments`."""
    leaves, structure = jax.tree.flatten(arguments)
    key = (kernel, gpu, device, structure, *[part.shape for part in leaves])
    if key not in _compiled:
        # Without the lock, threads that meet a new shape together would each compile it.
        with _compiling.setdefault(key, threading.Lock()):
            if key not in _compiled:
                compile_anew = functools.partial(_compile, kernel, gpu, device, arguments)
                _compiled[key] = cached(_describe(kernel, arguments), device, compile_anew)
    return _compiled[key]


def _compile(kernel: Kernel, gpu: bool, device: Any, arguments: tuple[Any, ...]) -> Any:
    place = jax.sharding.SingleDeviceSharding(device)
    shapes = jax.tree.map(
        lambda part: jax.ShapeDtypeStruct(part.shape, part.dtype, sharding=place), arguments
    )
    try:
        return mapped(kernel, gpu).lower(*shapes).compile()
    except jax.errors.JaxRuntimeError as error:
        if gpu or is_out_of_memory(error):
            raise
        return mapped(kernel, gpu, as_one=False).lower(*shapes).compile()


def _describe(kernel: Kernel, arguments: tuple[Any, ...]) -> str:
    """The same in every process for the same program."""
    shapes = jax.tree.map(lambda part: f"{part.dtype}{part.shape}", arguments)
    return re.sub(" at 0x[0-9a-fA-F]+", "", f"{kernel} {shapes}")


def is_out_of_memory(error: Exception) -> bool:
    said = str(error).lower()
    return isinstance(error, MemoryError) or "resource_exhausted" in said or "out of memory" in said
