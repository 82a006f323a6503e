"""The Bayes risk, split into the part that the tables can change and the part that they cannot."""

import numpy as np

from tandemjax.checks import Floats
from tandemjax.model.network import Tandem, layout
from tandemjax.model.sensor import origin_of

# One choice beats another only by this relative margin, so that rounding does not decide ties.
TIE_MARGIN = 1e-12


def cost_matrix(network: Tandem) -> Floats:
    return 1 - np.eye(network.hypotheses) if network.costs is None else network.costs


def regrets(network: Tandem) -> Floats:
    """What each `[hypothesis, decision]` costs beyond the best decision for that hypothesis."""
    costs = cost_matrix(network)
    return costs - costs.min(axis=1, keepdims=True)


def stakes(network: Tandem) -> Floats | None:
    """Each hypothesis's regret when it is missed, if all its wrong decisions cost the same.

    The risk is then an error probability with reweighted priors, which the look-up kernels need.
    """
    if network.costs is None:
        return np.ones(network.hypotheses)
    regret = regrets(network)
    worst = regret.max(axis=1)
    return worst if np.array_equal(regret, worst[:, None] * (1 - np.eye(len(worst)))) else None


def lost_mass(network: Tandem) -> Floats:
    """The probability, by hypothesis, that some reading falls in a dropped tail."""
    if not any(origin_of(sensor).lost for sensor in layout(network).distinct):
        return np.zeros(network.hypotheses)
    lost = np.array(
        [origin_of(sensor).lost for sensor in network.sensors if origin_of(sensor).lost]
    )
    return -np.expm1(np.log1p(-np.minimum(lost, 1 - 1e-16)).sum(axis=0))


def fixed_risk(network: Tandem) -> float:
    """The risk that no table affects. A dropped reading counts as the dearest decision."""
    lost = lost_mass(network)
    if network.costs is None:
        return float(network.priors @ lost)
    costs = network.costs
    return float(network.priors @ ((1 - lost) * costs.min(axis=1) + lost * costs.max(axis=1)))
