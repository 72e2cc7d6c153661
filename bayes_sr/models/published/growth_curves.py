"""The logistic and Gompertz curves: as NHPPs, and by least squares as Hossain describes."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from bayes_sr.errors import ModelError
from bayes_sr.models.detection import Detection
from bayes_sr.models.laws import truncated
from bayes_sr.numerics.arrays import Array, quiet
from bayes_sr.numerics.optimize import maximise
from bayes_sr.records import FailureCounts, FailureTimes, Record


@dataclass(frozen=True)
class LeastSquares:
    """A regression, which has no likelihood and so no interval.

    Attributes:
        params: k, m, p of k / (1 + m·exp(−p t)), or k, a, b of k·a^(b^t).
        total: k. Both curves start above 0, and k counts that start. It is infinite when a curve
            that never levels off fits as well.
    """

    curve: str
    params: dict[str, float]
    total: float
    sum_of_squares: float


def _log_shape(curve: str, log_m: Array, decay: Array) -> Array:
    return -np.logaddexp(0, log_m - decay) if curve == "logistic" else -np.exp(log_m - decay)


@quiet()
def least_squares(record: Record, curve: str) -> LeastSquares:
    if curve not in ("logistic", "gompertz"):
        raise ModelError(f"Least squares fits 'logistic' or 'gompertz', not {curve!r}.")
    seen = record.detections()
    counts = seen.counts if isinstance(seen, FailureCounts) else np.ones(seen.times.size)
    y, t = np.cumsum(counts).astype(float), seen.times / seen.end
    if isinstance(seen, FailureTimes) and not seen.ends_at_failure:
        y, t = np.append(y, counts.sum()), np.append(t, 1.0)
    if np.unique(t).size < 4 or np.ptp(y) == 0:
        raise ModelError("Least squares needs a count that rises over at least 4 different times.")

    def solve(x: Array) -> tuple[Array, Array]:
        """The best log k at (log m, log p), and the squares that it leaves."""
        log_shape = _log_shape(curve, x[..., :1], np.exp(x[..., 1:]) * t)
        shape = np.exp(log_shape - log_shape[..., -1:])
        scale = (shape @ y) / (shape**2).sum(axis=-1)
        return np.log(scale) - log_shape[..., -1], ((y - scale[..., None] * shape) ** 2).sum(-1)

    def objective(x: Array, _: Array) -> Array:
        return np.nan_to_num(-t.size / 2 * np.log(solve(x)[1] + 1e-18 * (y @ y)), nan=-np.inf)

    top = maximise(objective, np.array([[1.0, 1.0], [3.0, 2.0], [0.0, 2.5]]))
    x = top.x[top.value.argmax()]
    log_k, squares = solve(x)
    m, p = math.exp(min(x[0], 700)), math.exp(x[1]) / seen.end
    total = math.exp(log_k) if log_k < math.log(1e6 * y[-1]) else math.inf
    rest = {"m": m, "p": p} if curve == "logistic" else {"a": math.exp(-m), "b": math.exp(-p)}
    rest = rest if total < math.inf else dict.fromkeys(rest, math.nan)
    return LeastSquares(curve, {"k": total, **rest}, total, float(squares))


@dataclass(frozen=True, kw_only=True)
class GrowthCurve(Detection):
    """`curve` is its name for `least_squares`."""

    curve: str

    def regression(self, record: Record) -> Mapping[str, Any] | None:
        try:
            return asdict(least_squares(record, self.curve))
        except ModelError:  # too few points
            return None


INFLECTION_S = GrowthCurve(
    name="inflection-s",
    aliases=("logistic", "truncated-logistic", "tlogis", "iss", "ohba"),
    formula="m = a(1 − exp(−b t)) / (1 + c exp(−b t))",
    source="Ohba, in Hossain (1989); pysrat",
    law=truncated.TruncatedLogistic(),
    curve="logistic",
)
GOMPERTZ = GrowthCurve(
    name="gompertz",
    aliases=("truncated-extreme-value-max", "txvmax"),
    formula="m = a(exp(−c exp(−b t)) − exp(−c)) / (1 − exp(−c))",
    source="Hossain (1989); pysrat",
    law=truncated.TruncatedGumbelMax(),
    curve="gompertz",
)
