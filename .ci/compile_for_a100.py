"""Compiles every kernel for an A100 without one, as the planner would launch it, and checks it.

This proves that the kernels compile, stay in float64 on the device and fit the planner's memory
estimate. It says nothing of their speed or their results. Run it with `make gpu-check`.
"""

import contextlib
import re
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from typing import Any

import jax
import numpy as np
from jax.experimental import topologies

import tandemjax as tj
from tandemjax.solvers import fast, launching, lockstep, paper, planner
from tandemjax.solvers.hardware import Hardware
from tandemjax.solvers.options import checked_options

MEMORY = 85_100_068_864
A100 = f"""gpu_device_info {{
  threads_per_block_limit: 1024 threads_per_warp: 32 threads_per_core_limit: 2048
  shared_memory_per_block: 49152 shared_memory_per_block_optin: 166912
  shared_memory_per_core: 167936 core_count: 108 fpus_per_core: 64 clock_rate_ghz: 1.41
  block_dim_limit_x: 2147483647 block_dim_limit_y: 65535 block_dim_limit_z: 65535
  memory_bandwidth: 2039040000000 l2_cache_size: 41943040 device_memory_size: {MEMORY}
  registers_per_core_limit: 65536 registers_per_block_limit: 65536
  cuda_compute_capability {{ major: 8 }}
}} platform_name: "CUDA" """
FORBIDDEN = {
    "arithmetic below float64": r"\b(f32|f16|bf16)\[",
    "a host callback": r"callback|\b(infeed|outfeed|send|recv)\(",
    "a scatter, whose atomic adds have no fixed order": r" scatter\(",
}
# The planner's estimate must cover the real size, and be no more than this many times it.
SLACK = 3


def sweeps() -> dict[str, list[tj.Tandem]]:
    """The headline sweep, and variations of it that reach the other kernels."""
    snrs, rates = np.linspace(-10, 10, 101), (1, 2, 3, 4)

    def like(hypotheses: int) -> list[tj.Tandem]:
        return [tj.Tandem([tj.gaussian(snr, hypotheses)] * 20, r) for snr in snrs for r in rates]

    tied = [tj.Sensor(np.tile(tj.gaussian(snr, bins=64).pmf / 2, 2)) for snr in snrs[:20]]
    unordered = tj.Sensor(np.random.default_rng(0).dirichlet(np.ones(128), 3))
    flips, costs = tj.bit_flip_channel(4, 0.03), [[0, 1, 4], [1, 0, 1], [4, 1, 0]]
    return {
        "headline": like(2),
        "3 hypotheses": like(3),
        "unlike, tied bins": [tj.Tandem(tied, 4)] * 404,
        "unordered bins": [tj.Tandem([unordered] * 20, 4)] * 404,
        "costs and flips": [tj.Tandem([unordered] * 20, 4, costs=costs, channels=flips)] * 404,
    }


def launches(networks: list[tj.Tandem], method: str) -> Iterator[tuple[Any, Any, int]]:
    """Each kernel, the arguments of its first launch, and the planner's estimate of the bytes."""
    options, solver = checked_options(method, 0), {"fast": fast, "paper": paper}[method]
    for batch in planner.plan(networks, options, Hardware((None,), True, 0.375 * MEMORY, None)):
        task = solver.solve(networks[batch.members[0]], None, options, batch.shape, batch.width)
        for kernel, lanes in first_launches(task).items():
            yield kernel, lanes, batch.width * planner.lane_bytes(batch.shape)


def first_launches(task: lockstep.Task[Any]) -> dict[launching.Kernel, Any]:
    """Answers a method's requests with zeros, until it asks for a kernel a second time."""
    seen, stop = {}, threading.Event()

    def record(kernel: launching.Kernel, lanes: Any) -> Any:
        if seen.setdefault(kernel, lanes) is not lanes:
            stop.set()
        shapes = jax.eval_shape(launching.mapped(kernel), *lanes)
        return jax.tree.map(lambda one: np.zeros(one.shape, one.dtype), shapes)

    with contextlib.suppress(CancelledError):
        list(lockstep.run_together([task], stop, record))
    return seen


def main() -> None:
    topology = topologies.get_topology_desc("a100", "cuda", target_config=A100, topology="1x1x1")
    place = jax.sharding.SingleDeviceSharding(topology.devices[0])
    faults = []
    for name, networks in sweeps().items():
        for method in ("fast", "paper"):
            sizes = []
            for kernel, lanes, estimate in launches(networks, method):
                shapes = jax.tree.map(
                    lambda one: jax.ShapeDtypeStruct(one.shape, one.dtype, sharding=place), lanes
                )
                compiled = launching.mapped(kernel).lower(*shapes).compile()
                memory, text = compiled.memory_analysis(), compiled.as_text()
                size = memory.argument_size_in_bytes + memory.output_size_in_bytes
                size += memory.temp_size_in_bytes
                sizes.append(size / estimate)
                what = f"{name}, {method}: {kernel.function.__name__} x {kernel.width}"
                print(f"{what:58} {size / 1e6:7.1f} MB of {estimate / 1e6:7.1f} MB", flush=True)
                faults += [
                    f"{what} has {why}" for why, sign in FORBIDDEN.items() if re.search(sign, text)
                ]
                if len(re.findall(r" while\(", text)) != text.count('"known_trip_count"'):
                    faults.append(f"{what} has a loop that would wait for the host at each step")
            if not 1 / SLACK <= max(sizes) <= 1:
                faults.append(f"{name}, {method} takes {max(sizes):.2f} of the planner's estimate")
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    with jax.enable_x64(True):
        main()
