"""Makes a sensor of every distribution in SciPy, and holds it against that distribution's samples.

Usage: python benchmarks/catalogue.py [PATTERN], where a regular expression selects cases by name.
"""

import re
import sys
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import scipy
from scipy import stats
from scipy.stats._distr_params import distcont, distdiscrete  # The examples of SciPy's own tests.

import tandemjax as tj

SAMPLES = 20_000
# SciPy draws from some distributions by solving an equation for each sample.
SAMPLING_SECONDS = 0.3


def classic(name: str, shapes: tuple) -> list:
    family = getattr(stats, name)
    return [family(*shapes), family(*shapes, loc=0.5 if hasattr(family, "pdf") else 1)]


def converted(name: str, shapes: tuple) -> list:
    family = getattr(stats, name)
    names = family.shapes.replace(",", " ").split() if family.shapes else []
    law = stats.make_distribution(family)(**dict(zip(names, shapes, strict=True)))
    return [law, law + 0.5 if hasattr(family, "pdf") else stats.poisson(3)]


NEW_STYLE = {
    "Normal": lambda x: stats.Normal(mu=x),
    "Uniform": lambda x: stats.Uniform(a=0, b=x),
    "Logistic": lambda x: stats.Logistic() + x,
    "Binomial": lambda x: stats.Binomial(n=10, p=x / 3),
    "Binomial-one": lambda x: stats.Binomial(n=1, p=x / 3),
    "Binomial-huge": lambda x: stats.Binomial(n=10**9, p=0.3 + x / 1e5),
    "Mixture": lambda x: stats.Mixture([stats.Normal(mu=-9 * x), stats.Normal(mu=x)]),
    "truncate": lambda x: stats.truncate(stats.Normal(mu=x), -1, 3),
    "truncate-below": lambda x: stats.truncate(stats.Normal(mu=x), lb=0),
    "abs": lambda x: stats.abs(stats.Normal(mu=x)),
    "exp": lambda x: stats.exp(stats.Normal(mu=x)),
    "log": lambda x: stats.log(stats.Uniform(a=0, b=x)),
    "order_statistic": lambda x: stats.order_statistic(stats.Normal(mu=x), r=2, n=5),
    "square": lambda x: stats.Normal(mu=x) ** 2,
    "reciprocal": lambda x: 1 / stats.Uniform(a=0, b=x),
    "negative": lambda x: -x * stats.exp(stats.Normal()),
}
OTHERS = {
    "histogram": lambda x: stats.rv_histogram(([1, 0, 3], [0, x, 3, 4]), density=False),
    "values": lambda x: stats.rv_discrete(values=([0.1, 0.25, 7], [x / 4, 0.5 - x / 4, 0.5])),
    "poisson-huge": lambda x: stats.poisson(1e9 + 3e4 * x),
    "zipf-heavy": lambda x: stats.zipf(1 + x / 2),
    "yulesimon-heavy": lambda x: stats.yulesimon(x / 2),
    "logser-long": lambda x: stats.logser(1 - x / 1000),
    "betanbinom-heavy": lambda x: stats.betanbinom(5, x, 1),
    "hypergeom-large": lambda x: stats.hypergeom(10_000, 1000 * x, 500),
    "gamma-steep": lambda x: stats.gamma(x / 100),
    "beta-steep": lambda x: stats.beta(x / 50, 0.02),
    "t-heavy": lambda x: stats.t(x / 10),
    "ncx2-far": lambda x: stats.ncx2(2, 1000 * x),
    "levy_stable-symmetric": lambda x: stats.levy_stable(1.5, 0, loc=x),
    "vonmises-centred": lambda x: stats.vonmises(x),
    "atom-beside-density": lambda x: stats.norm() if x == 1 else stats.bernoulli(0.5),
}


def cases() -> Iterator[tuple[str, Callable[[], list]]]:
    for style in (classic, converted):
        for name, shapes in [*distcont, *distdiscrete]:
            yield f"{style.__name__} {name}{shapes}", partial(style, name, shapes)
    for style, makers in (("new", NEW_STYLE), ("other", OTHERS)):
        for name, make in makers.items():
            yield f"{style} {name}", lambda make=make: [make(1), make(2)]


def draw(law: object) -> np.ndarray:
    rng, drawn, began = np.random.default_rng(0), [], time.process_time()
    while sum(map(len, drawn)) < SAMPLES and time.process_time() - began < SAMPLING_SECONDS:
        count = 25 * 2 ** len(drawn)
        if hasattr(law, "rvs"):
            drawn.append(law.rvs(size=count, random_state=rng))
        else:
            drawn.append(law.sample(count, rng=rng))
    return np.concatenate(drawn)


def matches_samples(sensor: tj.Sensor, laws: list) -> bool:
    """By the Dvoretzky-Kiefer-Wolfowitz bound, which chance breaks once in a million times."""
    for law, pmf in zip(laws, sensor.pmf, strict=True):
        bins = np.searchsorted(sensor.edges, draw(law), side="right")
        seen = np.bincount(bins, minlength=sensor.bins) / len(bins)
        if np.abs(np.cumsum(seen - pmf)).max() > np.sqrt(np.log(2e6) / (2 * len(bins))):
            return False
    return True


def survives_a_file(sensor: tj.Sensor) -> bool:
    design = tj.evaluate(tj.Tandem([sensor]), [])
    with tempfile.TemporaryDirectory() as folder:
        design.save(Path(folder, "design.json"))
        loaded = tj.load_design(Path(folder, "design.json"))
    runs = [one.simulate(4000) for one in (design, loaded)]
    return all(abs(run.error_rate - design.risk) < 1.5 * np.ptp(run.interval) for run in runs)


def examine(make: Callable[[], list]) -> tuple[str, float, str]:
    """The verdict, the seconds that the sensor took, and any remark."""
    try:
        laws = make()
    except (AttributeError, NotImplementedError, ValueError):
        return "not in this SciPy", 0, ""
    began = time.process_time()
    try:
        with warnings.catch_warnings(action="error"):
            sensor = tj.Sensor.from_distributions(laws)
    except ValueError as error:
        verdict = "refused" if "distributions[" in str(error) else "WRONG"
        return verdict, time.process_time() - began, str(error)
    seconds = time.process_time() - began
    with warnings.catch_warnings(action="ignore"):
        if not matches_samples(sensor, laws):
            return "WRONG", seconds, "it differs from its samples"
    if not survives_a_file(sensor):
        return "WRONG", seconds, "its simulation differs from its computed error"
    return "right", seconds, ""


def main(pattern: str = "") -> None:
    verdicts: Counter[str] = Counter()
    for name, make in cases():
        if re.search(pattern, name):
            verdict, seconds, remark = examine(make)
            verdicts[verdict] += 1
            if remark or seconds > 1:
                print(f"{name}: {verdict} in {seconds:.1f} s. {remark}", flush=True)
    print(f"SciPy {scipy.__version__}: {dict(verdicts)}")
    sys.exit(verdicts["WRONG"] > 0)


if __name__ == "__main__":
    main(*sys.argv[1:])
