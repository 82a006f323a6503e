"""One face for the distributions behind a sensor, whichever SciPy interface they use."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tandemjax.checks import Floats, InputError, show


@dataclass(frozen=True)
class Named:
    """A `scipy.stats` distribution as plain data: cheap to make, and safe to store."""

    name: str
    args: tuple[float, ...]
    keywords: dict[str, float]


class Law:
    """The distribution of a reading under one hypothesis."""

    def __init__(self, source: Any) -> None:
        self._source = source

    @cached_property
    def _scipy(self) -> Any:
        from scipy import stats  # Slow to import, and a Gaussian sweep never needs it.

        source = self._source
        kinds = (stats.rv_continuous, stats.rv_discrete)
        try:
            if isinstance(source, Named):
                family = getattr(stats, source.name, None)
                if isinstance(family, kinds):
                    return family(*source.args, **source.keywords)
            elif isinstance(source, kinds):
                return source()
            elif hasattr(source, "support") and hasattr(source, "cdf"):
                return source
        except TypeError:
            pass
        raise InputError(
            "must be a SciPy distribution with its parameters set, such as "
            f"scipy.stats.laplace(loc=1), got {show(source)}"
        )

    def _call(self, classic: str, modern: str, values: Any) -> Floats:
        method = getattr(self._scipy, classic if hasattr(self._scipy, "rvs") else modern)
        with np.errstate(all="ignore"):
            return np.asarray(method(values), dtype=np.float64)

    def check(self) -> None:
        middle = self._call("ppf", "icdf", 0.5)
        if middle.ndim or not np.isfinite(middle):
            raise InputError("must be one distribution with valid parameters: it has no median")

    @property
    def discrete(self) -> bool:
        if hasattr(self._scipy, "rvs"):
            return not hasattr(self._scipy, "pdf")
        return bool(self._scipy.pmf(self._scipy.median()) > 0)

    @property
    def named(self) -> Named | None:
        """The distribution as plain data, if `scipy.stats` knows it by name."""
        if isinstance(self._source, Named):
            return self._source
        from scipy import stats

        family = getattr(self._scipy, "dist", None)
        name = str(getattr(family, "name", ""))
        if family is None or type(getattr(stats, name, None)) is not type(family):
            return None
        keywords = {key: float(value) for key, value in self._scipy.kwds.items()}
        return Named(name, tuple(map(float, self._scipy.args)), keywords)

    def landmarks(self, tails: Floats) -> Floats:
        """The finite ends of the support, and the quantiles at both tail probabilities."""
        ends = np.asarray(self._scipy.support(), dtype=np.float64)
        lower, upper = self._call("ppf", "icdf", tails), self._call("isf", "iccdf", tails)
        points = np.concatenate([ends, lower, upper])
        return points[np.isfinite(points)]

    def masses(self, edges: Floats) -> Floats:
        """The mass of every bin between inner `edges`, the two tails included."""
        below = np.concatenate([[0], self._call("cdf", "cdf", edges), [1]])
        above = np.concatenate([[1], self._call("sf", "ccdf", edges), [0]])
        return masses_from_tails(below, above)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        if hasattr(self._scipy, "rvs"):
            return np.asarray(self._scipy.rvs(size=count, random_state=rng), dtype=np.float64)
        return np.asarray(self._scipy.sample(count, rng=rng), dtype=np.float64)


def masses_from_tails(below: Floats, above: Floats) -> Floats:
    """Bin masses from the two tails at each edge. The nearer tail keeps the digits."""
    from_below = below[..., 1:] - below[..., :-1]
    from_above = above[..., :-1] - above[..., 1:]
    return np.maximum(np.where(above[..., :-1] < below[..., 1:], from_above, from_below), 0)
