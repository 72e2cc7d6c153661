"""Algorithm 1 of Das, Dewanji and Kundu (2019), as a reference for the direct search."""

import math

import numpy as np

from ..models import Likelihood
from ..numerics.arrays import NUMPY, quiet
from .profile import FAR, Profile


@quiet()
def algorithm_1(likelihood: Likelihood, tolerance: float = 1e-4) -> float:
    """The real fixed point of ν ← M / F(T), with the law refitted at each ν from ν = M.

    The paper takes its integer part. The update leaves out the ½ by which the best real ν lies
    below M / F(T), and the refits amplify that, so the result can be a few above the true maximum
    that `mle.estimate` finds. It is infinite if the iteration has not settled in 5,000 rounds.
    """
    profile, total = Profile(likelihood), float(likelihood.found)
    x = np.array([[0.0, *(shape.normal[0] for shape in likelihood.model.free_shapes)]])
    for _ in range(5000):
        x = profile.at(np.array([total]), x, scan=False)[1]
        before, total = total, likelihood.found / math.exp(NUMPY.log_chance(x[0, 0]))
        if abs(total - before) < tolerance:
            return total
        if total > FAR * likelihood.found:
            break
    return math.inf
