"""Independent answers, written for reading and not for speed, and random networks to try."""

import itertools

import numpy as np

import tandemjax as tj
from tandemjax.methods.options import checked_options
from tandemjax.methods.solving import Work
from tandemjax.model.stack import Stack

MARGIN = 1e-12


def random_network(seed, hypotheses=2, sensors=4, most_messages=4, costs=False, noisy=False):
    """Unlike sensors, priors and link sizes, so that a slip of an index shows."""
    rng = np.random.default_rng(seed)
    pmfs = [rng.dirichlet(np.ones(rng.integers(2, 6)), hypotheses) for _ in range(sensors)]
    messages = rng.integers(2, most_messages + 1, sensors - 1).tolist()
    channels = [0.8 * np.eye(size) + 0.2 * rng.dirichlet(np.ones(size), size) for size in messages]
    return tj.Tandem(
        map(tj.Sensor, pmfs),
        messages=messages,
        priors=rng.dirichlet(np.full(hypotheses, 8)),
        costs=rng.uniform(1, 3, (hypotheses,) * 2) * (1 - 0.9 * np.eye(hypotheses))
        if costs
        else None,
        channels=channels if noisy else None,
    )


def channels_of(network):
    given = network.channels or [None] * len(network.messages)
    return [
        np.eye(n) if one is None else one for n, one in zip(network.messages, given, strict=True)
    ]


def costs_of(network):
    return 1 - np.eye(network.hypotheses) if network.costs is None else network.costs


def table_shapes(network):
    rows = [1, *(channel.shape[1] for channel in channels_of(network))]
    return [(count, sensor.bins) for count, sensor in zip(rows, network.sensors, strict=True)][:-1]


def random_tables(network, seed):
    rng = np.random.default_rng(seed)
    shapes = zip(network.messages, table_shapes(network), strict=True)
    return [rng.integers(size, size=shape) for size, shape in shapes]


def enumerated_confusion(network, tables):
    """Follows every combination of readings, and of channel outputs, through all `N` tables."""
    channels = channels_of(network)
    outputs = [range(one.shape[1]) if network.channels else [None] for one in channels]
    confusion = np.zeros((network.hypotheses,) * 2)
    for readings in itertools.product(*(range(sensor.bins) for sensor in network.sensors)):
        for arrivals in itertools.product(*outputs):
            chance, message = np.ones(network.hypotheses), 0
            for index, reading in enumerate(readings):
                chance = chance * network.sensors[index].pmf[:, reading]
                message = tables[index][message, reading]
                if index < len(arrivals) and arrivals[index] is not None:
                    chance, message = (
                        chance * channels[index][message, arrivals[index]],
                        arrivals[index],
                    )
            confusion[:, message] += chance
    return confusion


def enumerated_risk(network, tables):
    return network.priors @ (enumerated_confusion(network, tables) * costs_of(network)).sum(axis=1)


def plain_risk(network, tables):
    """The risk of `N - 1` tables under the best fusion rule, by the matrix chain."""
    masses = network.priors[:, None]
    for sensor, table, channel in zip(network.sensors, tables, channels_of(network), strict=False):
        sends = table[:, :, None] == np.arange(len(channel))
        masses = np.einsum("jv,jx,vxn->jn", masses, sensor.pmf, sends) @ channel
    risks = np.einsum("ju,jx,jd->uxd", masses, network.sensors[-1].pmf, costs_of(network))
    return risks.min(axis=2).sum()


def plain_paper_method(network, start, iterations=3, eta=1e-6):
    """Algorithms 1 and 2, with the whole network evaluated afresh for every candidate."""
    tables = [table.copy() for table in start]
    history = [plain_risk(network, tables)]
    for _ in range(iterations):
        for table, size in zip(tables, network.messages, strict=True):
            while True:
                before = plain_risk(network, tables)
                for entry in np.ndindex(table.shape):
                    current, risks = table[entry], np.empty(size)
                    for message in range(size):
                        table[entry] = message
                        risks[message] = plain_risk(network, tables)
                    better = risks.min() < risks[current] * (1 - MARGIN)
                    table[entry] = (
                        np.argmax(risks <= risks.min() * (1 + MARGIN)) if better else current
                    )
                if before - plain_risk(network, tables) <= eta:
                    break
        history.append(plain_risk(network, tables))
    return tables, history


def global_optimum(network):
    """The least risk over every possible set of tables."""
    choices = [
        [
            np.reshape(entries, shape)
            for entries in itertools.product(range(size), repeat=np.prod(shape))
        ]
        for size, shape in zip(network.messages, table_shapes(network), strict=True)
    ]
    return min(plain_risk(network, tables) for tables in itertools.product(*choices))


def assert_same_design(one, other):
    assert one.risk == other.risk
    assert one.stop_reason == other.stop_reason
    np.testing.assert_array_equal(one.history, other.history)
    for table, twin in zip(one.tables, other.tables, strict=True):
        np.testing.assert_array_equal(table, twin)


def work_of(networks, method="fast", **options):
    return Work.of(None, Stack.of(networks), None, checked_options(method, 0, **options))
