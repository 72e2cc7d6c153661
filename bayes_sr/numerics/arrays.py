"""The array namespace that every formula is written against.

NumPy fills it here and PyTensor in `bayes.tensors`, so that the MLE, the grid and PyMC evaluate
the same lines. Both branches of a `where` are always computed and differentiated, which is why
the helpers clamp the argument of the branch that is not taken.
"""

import math
from typing import Any

import numpy as np
from scipy import special

#: A float, a NumPy array or a PyTensor variable.
Array = Any

LOG_SQRT_2PI = 0.5 * math.log(2 * math.pi)


class Namespace:
    """Elementwise functions on NumPy arrays. A subclass swaps the primitives."""

    exp: Any = staticmethod(np.exp)
    log: Any = staticmethod(np.log)
    log1p: Any = staticmethod(np.log1p)
    expm1: Any = staticmethod(np.expm1)
    sqrt: Any = staticmethod(np.sqrt)
    sinh: Any = staticmethod(np.sinh)
    floor: Any = staticmethod(np.floor)
    abs: Any = staticmethod(np.abs)
    where: Any = staticmethod(np.where)
    minimum: Any = staticmethod(np.minimum)
    maximum: Any = staticmethod(np.maximum)
    logaddexp: Any = staticmethod(np.logaddexp)
    asarray: Any = staticmethod(np.asarray)
    gammaln: Any = staticmethod(special.gammaln)
    erfcx: Any = staticmethod(special.erfcx)
    log_ndtr: Any = staticmethod(special.log_ndtr)

    def column(self, x: Array) -> Array:
        """`x` with a last axis of length 1, to broadcast against a column of data."""
        return self.asarray(x)[..., None]

    def dot(self, terms: Array, weights: Array) -> Array:
        """The weighted sum over the last axis."""
        return terms @ weights if weights.ndim == 1 else (terms * weights).sum(axis=-1)

    def logsumexp(self, x: Array) -> Array:
        """log Σ exp(x) over the last axis."""
        top = np.max(x, axis=-1, keepdims=True)
        top = np.where(np.isfinite(top), top, 0.0)
        return np.log(np.exp(x - top).sum(axis=-1)) + top[..., 0]

    def gamma_cumhaz(self, shape: Array, x: Array) -> Array:
        """−log Q(shape, x). SciPy's Q is slow, so it is used only where 1 − P loses digits."""
        lower = special.gammainc(shape, x)
        hazard, far = np.array(-np.log1p(-np.minimum(lower, 0.995))), lower > 0.99
        if far.any():
            shape, x = np.broadcast_arrays(shape, x)
            hazard[far] = -np.log(special.gammaincc(shape[far], x[far]))
        return hazard

    def softplus(self, x: Array) -> Array:
        """log(1 + eˣ)."""
        return np.maximum(x, 0.0) + np.log1p(np.exp(-np.abs(x)))

    def log_softplus(self, x: Array) -> Array:
        return self.where(x < -36, x, self.log(self.softplus(self.maximum(x, -37.0))))

    def log1mexp(self, x: Array) -> Array:
        """log(1 − eˣ) for x < 0."""
        near = self.log(-self.expm1(self.maximum(x, -2.0)))
        return self.where(x > -1, near, self.log1p(-self.exp(self.minimum(x, -0.5))))

    def log_chance(self, log_hazard: Array) -> Array:
        """log F from log H, where F = 1 − exp(−H)."""
        hazard = self.exp(self.minimum(self.maximum(log_hazard, -37.0), 7.0))
        return self.where(log_hazard < -36, log_hazard, self.log1mexp(-hazard))

    def log_expm1(self, log_x: Array) -> Array:
        """log(eˣ − 1) from log x."""
        return self.exp(log_x) + self.log_chance(log_x)

    def log_hazard(self, log_cdf: Array, log_sf: Array | None = None) -> Array:
        """log H from log F. Give log S too where F can round to 1."""
        small = self.maximum(log_cdf, -37.0)
        if log_sf is None:
            log_sf = self.log1mexp(small)
        else:
            log_sf = self.where(log_cdf < -1, self.log1mexp(self.minimum(small, -0.5)), log_sf)
        return self.where(log_cdf < -36, log_cdf, self.log(-log_sf))

    def log_falling(self, rest: Array, count: Array) -> Array:
        """log of (rest + count)! / rest!, without the cancellation of two large log-gammas."""
        low = self.maximum(rest, 99.0) + 1
        high = low + count
        stirling = (
            (low - 0.5) * self.log1p(count / low)
            + count * (self.log(high) - 1)
            + (1 / high - 1 / low) / 12
            - (high**-3 - low**-3) / 360
        )
        small = self.minimum(rest, 101.0) + 1
        return self.where(rest > 100, stirling, self.gammaln(small + count) - self.gammaln(small))


NUMPY = Namespace()


def quiet() -> np.errstate:
    """Let overflow and log(0) run to infinity; for use as a decorator or a context."""
    return np.errstate(all="ignore")
