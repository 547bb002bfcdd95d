"""Fitting the coefficients of `lm.history` to a tuning text."""

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from nightgram.core.arrays import Floats

MOST_TOKENS = 100_000
ITERATIONS = 40
STIFFNESS = 30.0  # the L2 penalty for leaving the starting point, in nats for each squared unit
LN_10 = np.float32(np.log(10))


def shifted_weights(weights: Floats, features: Floats, coefficients: Floats) -> Floats:
    """Returns each component's weight at each token, after the history's features have shifted it.

    `weights` has the shape (components, tokens), and `features` (components, coefficients, tokens).
    """
    shifts = np.einsum("cft,cf->ct", features, coefficients.astype(np.float32))
    shifted = weights * np.exp(LN_10 * (shifts - shifts.max(axis=0)).clip(-20))
    return shifted / shifted.sum(axis=0)


def fit_history(probabilities: Floats, weights: Floats, features: Floats, start: Floats) -> Floats:
    """The coefficients that make the tokens likeliest. Little text leaves them near `start`."""
    step = 1 + probabilities.shape[1] // MOST_TOKENS
    probabilities, weights, features = (
        each[..., ::step].copy() for each in (probabilities, weights, features)
    )

    def cost(flat: Floats) -> tuple[float, Floats]:
        coefficients = flat.reshape(start.shape)
        prior = shifted_weights(weights, features, coefficients)
        joint = prior * probabilities
        mixed = joint.sum(axis=0) + np.float32(1e-30)
        slope = LN_10 * np.einsum("cft,ct->cf", features, prior - joint / mixed)
        away = coefficients - start
        value = STIFFNESS / 2 * (away**2).sum() - np.log(mixed).sum(dtype=np.float64)
        return value, (slope + STIFFNESS * away).ravel()

    with threadpool_limits(1):
        result = minimize(cost, start.ravel(), jac=True, method="L-BFGS-B", options={"maxiter": ITERATIONS})
    return result.x.reshape(start.shape).round(4)
