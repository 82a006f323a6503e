"""Which networks share a batch, and how many lanes each launch holds."""

from collections.abc import Sequence
from dataclasses import dataclass

from tandemjax.model.network import Tandem, layout
from tandemjax.solvers.effort import core_seconds, default_starts
from tandemjax.solvers.hardware import Hardware
from tandemjax.solvers.lookups import power_of_two
from tandemjax.solvers.options import Options
from tandemjax.solvers.shapes import Shape, shape_of

_MOST_GPU_LANES = 4096


@dataclass(frozen=True)
class Batch:
    """Networks of one shape. They pass through `width` lanes, each leaving as it finishes."""

    shape: Shape
    members: tuple[int, ...]
    width: int
    core_seconds: float


def plan(networks: Sequence[Tandem], options: Options, hardware: Hardware) -> list[Batch]:
    """One batch for each shape, the longest first."""
    groups: dict[Shape, list[int]] = {}
    for index, network in enumerate(networks):
        groups.setdefault(shape_of(network, options.method, hardware.gpu), []).append(index)
    batches = []
    for shape, members in groups.items():
        # Like chains go together, since a launch lasts as long as its longest lane.
        members.sort(
            key=lambda i: (len(networks[i].sensors), layout(networks[i]).widest), reverse=True
        )
        typical = networks[members[len(members) // 2]]
        starts = (options.starts or default_starts(typical, shape)) if shape.method == "fast" else 1
        width = _width(shape, len(members) * starts, hardware)
        seconds = core_seconds(typical, shape, options.iterations, options.starts)
        batches.append(Batch(shape, tuple(members), width, seconds * len(members)))
    return sorted(batches, key=lambda batch: -batch.core_seconds)


def _width(shape: Shape, lanes: int, hardware: Hardware) -> int:
    if hardware.batch_size:
        return min(hardware.batch_size, power_of_two(lanes))
    each = -(-lanes // len(hardware.workers))
    if hardware.gpu:
        wanted = min(power_of_two(each), _MOST_GPU_LANES)
    else:
        wanted = _cpu_width(shape)
        if shape.method == "paper" and 2 * each <= wanted:
            wanted = 1  # Its spare lanes would cost seconds, which is more than compiling does.
    fitting = max(int(hardware.memory_bytes // lane_bytes(shape)), 1)
    return min(wanted, 1 << (fitting.bit_length() - 1))


def _cpu_width(shape: Shape) -> int:
    """Lanes enough to hide the overhead of a launch, and few enough that little waits on one."""
    if shape.method == "paper":
        fitting = 1024 // (shape.messages**2 * (1 if shape.by_lookup else shape.bins // 8))
        return min(max(fitting, 1), 8)
    fitting = (
        2048 // shape.messages**2 if shape.by_lookup else 4096 // (shape.messages * shape.bins)
    )
    return min(max(fitting, 1), 32)


def lane_bytes(shape: Shape) -> int:
    """An upper estimate of one lane's arguments, results and scratch space on the device."""
    hypotheses, messages, bins = shape.hypotheses, shape.messages, shape.bins
    matrix, sensor = 8 * hypotheses * messages**2, 8 * hypotheses * messages * bins
    if shape.method == "paper":
        scores = 8 * messages**2 * (8 if shape.by_lookup else bins * hypotheses)
        scores *= 2 if shape.form == "costs" else 1
        return (3 * shape.capacity + 8) * matrix + 4 * sensor + scores + shape.lookup_bytes
    bank = 1 if shape.alike else shape.capacity
    if shape.by_lookup:
        cuts = (4 if bins < 256 else 8) * messages**2
        return shape.capacity * (cuts + 80 * messages) + bank * shape.lookup_bytes
    per_sensor = 3 * messages * bins + 64 * messages * hypotheses + 16 * messages**2 * shape.noisy
    return shape.capacity * per_sensor + 4 * sensor + 2 * matrix + 8 * bank * hypotheses * bins
