"""A chain of sensors as a scikit-learn classifier."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from tandemjax.checks import InputError, show
from tandemjax.learning.api import learn
from tandemjax.methods.api import design
from tandemjax.model.network import Channels, Sizes


class TandemClassifier(ClassifierMixin, BaseEstimator):
    """Each feature is a sensor, which passes `rate` bits to the next. The last one decides.

    `fit` calls `learn` and then `design`, and the arguments are those of `learn`. `priors` and
    `costs` follow `classes_`, and with `false_alarm` the second class is the event. A design
    allows for noisy `channels`, but `predict` delivers every message as it was sent.

    Attributes:
        design_: The `Design`, to save or export.
        classes_: The sorted labels.
        n_features_in_: The number of sensors.
        feature_names_in_: Their names, if the features had any.

    >>> readings = [[0.1, 5], [0.4, 7], [0.3, 6], [2.2, 6], [1.9, 9], [2.4, 8]]
    >>> model = TandemClassifier(rate=1).fit(readings, ["idle"] * 3 + ["busy"] * 3)
    >>> model.predict([[2.1, 8]]).tolist()
    ['busy']
    """

    def __init__(
        self,
        rate: Sizes = 3,
        states: int | str = "auto",
        *,
        bins: int | None = None,
        priors: ArrayLike | None = None,
        costs: ArrayLike | None = None,
        channels: Channels = None,
        false_alarm: float | None = None,
        seed: int = 0,
    ) -> None:
        self.rate = rate
        self.states = states
        self.bins = bins
        self.priors = priors
        self.costs = costs
        self.channels = channels
        self.false_alarm = false_alarm
        self.seed = seed

    def fit(self, X: Any, y: Any) -> Self:
        """Learn and design the chain from `X[sample, sensor]`, with its rows in order of time."""
        column = getattr(y, "name", None)
        values, labels = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(labels)
        classes = np.unique(labels)
        if len(classes) < 2:
            raise InputError(f"y must have at least two classes, got one class: {show(classes[0])}")
        readings = pd.DataFrame(values, columns=getattr(self, "feature_names_in_", None))
        arguments = {name: getattr(self, name) for name in _ARGUMENTS}
        network = learn(readings, pd.Series(labels, name=column), **arguments)
        self.design_, self.classes_ = design(network, seed=self.seed), classes
        return self

    def predict(self, X: Any) -> np.ndarray:
        """The label that the last sensor decides on, for each row."""
        check_is_fitted(self, "design_")
        values = validate_data(self, X, dtype=np.float64, reset=False)
        return self.classes_[self.design_.decide(values)]


# A subclass may have more.
_ARGUMENTS = tuple(TandemClassifier().get_params())
