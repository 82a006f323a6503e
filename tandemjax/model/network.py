"""A chain of sensors, with its links, priors and costs."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tandemjax import limits
from tandemjax.checks import Faults, Floats, frozen, is_sequence, show
from tandemjax.model.columns import in_label_order
from tandemjax.model.sensor import Label, Sensor, origin_of


class Layout(NamedTuple):
    """What follows from a network's parts, worked out once."""

    distinct: tuple[Sensor, ...]
    # Whether all sensors have one PMF, be they one object or copies.
    alike: bool
    # One for each link, and None for a perfect one.
    channels: tuple[Floats | None, ...]
    # The number of messages that each sensor can receive.
    rows: tuple[int, ...]
    # The most messages sent or received on any link.
    widest: int
    most_bins: int


class Tandem:
    """Sensors in a chain. The last is the fusion centre, so `N` sensors have `N - 1` links.

    Give the size of the links as `rate` (bits) or `messages` (a count): one value, or one for each
    link. `priors` are equal by default, or those of the labels for sensors learned from samples.
    `costs[hypothesis, decision]` replaces the error by the Bayes risk. `channels` makes the links
    noisy: one matrix `[sent, received]`, or one for each link, with None for a perfect link.

    >>> from tandemjax import gaussian
    >>> Tandem([gaussian(0)] * 4, rate=[1, 2, 3]).messages
    (2, 4, 8)
    """

    def __init__(
        self,
        sensors: Iterable[Sensor],
        rate: int | Sequence[int] | None = None,
        messages: int | Sequence[int] | None = None,
        priors: ArrayLike | None = None,
        costs: ArrayLike | None = None,
        channels: ArrayLike | Sequence[ArrayLike | None] | None = None,
    ) -> None:
        faults = Faults()
        chain = tuple(sensors) if is_sequence(sensors) else ()
        hypotheses = _check_sensors(faults, chain, sensors)
        links = max(len(chain) - 1, 0)
        sizes = _link_sizes(faults, links, rate, messages)
        labels = next((one.labels for one in chain if one.labels), None) if hypotheses else None
        priors, costs = in_label_order(priors, labels), in_label_order(costs, labels)
        shares = _priors(faults, priors, hypotheses, chain)
        self._costs = _costs(faults, costs, hypotheses)
        self._channels = _channels(faults, channels, links, sizes)
        faults.raise_if_any()
        assert sizes is not None
        assert shares is not None
        self._sensors, self._messages, self._priors = chain, sizes, shares
        self._layout = _lay_out(chain, sizes, self._channels or (None,) * links)
        check_size(faults, len(chain), self._layout.widest, self._layout.most_bins)
        faults.raise_if_any()

    @property
    def sensors(self) -> tuple[Sensor, ...]:
        """The sensors in order, the fusion centre last."""
        return self._sensors

    @property
    def messages(self) -> tuple[int, ...]:
        """How many messages can be sent on each link."""
        return self._messages

    @property
    def priors(self) -> Floats:
        """The probability of each hypothesis."""
        return self._priors

    @property
    def costs(self) -> Floats | None:
        """The cost of each `[hypothesis, decision]`, or None if every error costs the same."""
        return self._costs

    @property
    def channels(self) -> tuple[Floats | None, ...] | None:
        """Each link's matrix `[sent, received]`, or None if all links are perfect."""
        return self._channels

    @property
    def hypotheses(self) -> int:
        """The number of hypotheses."""
        return len(self.priors)

    @property
    def labels(self) -> tuple[Label, ...] | None:
        """The label of each hypothesis, if a sensor was learned from samples."""
        return next((sensor.labels for sensor in self._layout.distinct if sensor.labels), None)

    def __repr__(self) -> str:
        sizes = self.messages[0] if len(set(self.messages)) == 1 else show(list(self.messages))
        return (
            f"Tandem(sensors={len(self.sensors)}, hypotheses={self.hypotheses}, messages={sizes})"
        )


def layout(network: Tandem) -> Layout:
    """A function and not a member, because a network's members are public for good."""
    return network._layout  # noqa: SLF001


def _lay_out(
    sensors: tuple[Sensor, ...], messages: tuple[int, ...], channels: tuple[Floats | None, ...]
) -> Layout:
    distinct = tuple(dict.fromkeys(sensors))
    alike = all(np.array_equal(sensor.pmf, distinct[0].pmf) for sensor in distinct[1:])
    links = zip(messages, channels, strict=True)
    rows = (1, *[size if channel is None else channel.shape[1] for size, channel in links])
    most_bins = max([sensor.bins for sensor in distinct])
    return Layout(distinct, alike, channels, rows, max(messages + rows), most_bins)


def bit_flip_channel(rate: int, probability: float) -> Floats:
    """The matrix `[sent, received]` of a link that flips each of `rate` bits independently.

    >>> bit_flip_channel(1, 0.25).tolist()
    [[0.75, 0.25], [0.25, 0.75]]
    """
    faults = Faults()
    faults.whole("rate", rate, 1, limits.BITS)
    faults.real("probability", probability, 0, 1)
    faults.raise_if_any()
    words = np.arange(2 ** int(rate))
    flips = np.bitwise_count(words[:, None] ^ words).astype(np.int64)
    return float(probability) ** flips * (1 - float(probability)) ** (int(rate) - flips)


def check_size(faults: Faults, sensors: int, messages: int, bins: int) -> None:
    entries = sensors * messages * max(bins, messages)
    if entries > limits.TABLE_ENTRIES:
        faults.add(
            f"{sensors:,} sensors with {messages:,} messages and {bins:,} bins need {entries:,} "
            f"table entries; the limit is {limits.TABLE_ENTRIES:,}"
        )


def _check_sensors(faults: Faults, chain: tuple[Any, ...], given: Any) -> int | None:
    """The number of hypotheses, if the sensors agree on one."""
    if not chain or not all(isinstance(sensor, Sensor) for sensor in chain):
        faults.add(f"sensors must be a list of at least one Sensor, got {show(given)}")
        return None
    faults.whole("the number of sensors", len(chain), 1, limits.SENSORS)
    distinct = dict.fromkeys(chain)
    counts = {sensor.hypotheses: sensor for sensor in reversed(distinct)}
    if len(counts) > 1:
        told = [f"sensors[{chain.index(one)}] has {count}" for count, one in sorted(counts.items())]
        faults.add(f"sensors must agree on the number of hypotheses, but {' and '.join(told)}")
        return None
    labels = list(dict.fromkeys(sensor.labels for sensor in distinct if sensor.labels))
    if len(labels) > 1:
        faults.add(f"sensors must have the same labels, got {labels[0]} and {labels[1]}")
    return int(chain[0].hypotheses)


def _link_sizes(faults: Faults, links: int, rate: Any, messages: Any) -> tuple[int, ...] | None:
    if rate is None and messages is None and not links:
        return ()
    if (rate is None) == (messages is None):
        got = "neither" if rate is None else f"rate={show(rate)} and messages={show(messages)}"
        faults.add(f"give the size of the links as either rate or messages, got {got}")
        return None
    name, value = ("rate", rate) if messages is None else ("messages", messages)
    low, high = (1, limits.BITS) if messages is None else (2, limits.MESSAGES)
    if is_sequence(value):
        sizes = [faults.whole(f"{name}[{link}]", one, low, high) for link, one in enumerate(value)]
        if len(sizes) != links:
            faults.add(f"{name} must have one value for each of {links} links, got {len(sizes)}")
            return None
    else:
        sizes = [faults.whole(name, value, low, high)] * links
    if None in sizes:
        return None
    return tuple(2**size if messages is None else size for size in sizes if size)


def _priors(
    faults: Faults, priors: Any, hypotheses: int | None, chain: tuple[Sensor, ...]
) -> Floats | None:
    if priors is not None:
        checked = faults.probabilities("priors", priors, ["hypothesis"])
        if checked is not None and hypotheses not in (None, len(checked)):
            faults.add(
                f"priors must have {hypotheses} values, one a hypothesis, got {len(checked)}"
            )
        return None if checked is None else frozen(checked)
    if hypotheses is None:
        return None
    seen = [own for one in dict.fromkeys(chain) if (own := origin_of(one).label_counts)]
    counts = np.sum(seen, axis=0) if seen else np.ones(hypotheses)
    return frozen(counts / counts.sum())


def _costs(faults: Faults, costs: Any, hypotheses: int | None) -> Floats | None:
    checked = None if costs is None else faults.array("costs", costs, ["hypothesis", "decision"])
    if checked is None:
        return None
    faults.non_negative("costs", checked)
    if hypotheses is not None and checked.shape != (hypotheses, hypotheses):
        faults.add(f"costs must have the shape {(hypotheses, hypotheses)}, got {checked.shape}")
    return frozen(checked)


def _channels(
    faults: Faults, channels: Any, links: int, sizes: tuple[int, ...] | None
) -> tuple[Floats | None, ...] | None:
    if channels is None:
        return None

    # A matrix that stands for several links is checked and held once. It is kept beside its copy,
    # so that no other can take its id.
    seen: dict[int, tuple[Any, Floats | None]] = {}

    def check(name: str, matrix: Any) -> Floats | None:
        if id(matrix) not in seen:
            checked = faults.probabilities(name, matrix, ["sent", "received"])
            if checked is not None:
                columns = frozen(checked).shape[1]
                faults.whole(f"the number of columns in {name}", columns, 1, limits.MESSAGES)
            seen[id(matrix)] = matrix, checked
        return seen[id(matrix)][1]

    if _is_one_matrix(channels):
        matrices = [check("channels", channels)] * links
    else:
        matrices = [
            None if matrix is None else check(f"channels[{link}]", matrix)
            for link, matrix in enumerate(channels)
        ]
        if len(matrices) != links:
            faults.add(f"channels must be one matrix or {links}, one a link, got {len(matrices)}")
    for link, (matrix, size) in enumerate(zip(matrices, sizes or (), strict=False)):
        if matrix is not None and len(matrix) != size:
            faults.add(
                f"channels: link {link} sends {size} messages, so its matrix must have "
                f"{size} rows, got {len(matrix)}"
            )
            break
    return tuple(matrices) if any(matrix is not None for matrix in matrices) else None


def _is_one_matrix(channels: Any) -> bool:
    if not is_sequence(channels) or getattr(channels, "ndim", None) == 2:
        return True
    first = next(iter(channels), None)
    if first is None:
        return False
    return not (is_sequence(first) and is_sequence(next(iter(first), None)))
