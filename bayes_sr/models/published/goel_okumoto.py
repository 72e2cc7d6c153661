"""Goel and Okumoto's curve, with Hossain's estimating equations and Theorems 1 and 2."""

import math

import numpy as np

from bayes_sr.models.detection import Detection
from bayes_sr.models.existence import Condition, exceeds
from bayes_sr.models.laws import Exponential
from bayes_sr.numerics.arrays import Array, quiet
from bayes_sr.records import FailureCounts, FailureTimes

_RANGE = (1e-3, 1e9)


def _centre(x: Array) -> Array:
    """The mean of an exponential with rate x, cut off at 1."""
    series = 0.5 - x / 12 + x**3 / 720
    return np.where(x < 0.01, series, 1 / x - 1 / np.expm1(x))


@quiet()
def hazard_root(record: FailureTimes | FailureCounts) -> float | None:
    """The b·T at which the failures' mean time is the one expected: his (3.12) and (3.21).

    None where the root is at or next to a boundary, which is left to the general search.
    """
    from scipy.optimize import brentq

    if isinstance(record, FailureTimes):
        starts, widths, shares = float(record.times.mean() / record.end), np.zeros(0), np.zeros(0)
    else:
        seen = record.counts > 0
        shares = record.counts[seen] / record.n_failures
        starts = float(shares @ record.starts[seen] / record.end)
        widths = (record.times - record.starts)[seen] / record.end
    spans, weights = np.append(widths, 1.0), np.append(-shares * widths, 1.0)

    def score(log_x: float) -> float:
        return float(weights @ _centre(math.exp(log_x) * spans) - starts)

    low, high = map(math.log, _RANGE)
    if not (score(low) > 0 and score(high) < -1e-12):
        return None
    return math.exp(brentq(score, low, high, xtol=1e-13))


def early_enough(theorem: int, factor: float, mean: float, end: float) -> Condition:
    """Hossain's tests: failures must come earlier, on average, than with an infinite total."""
    limit = (f"{factor:g} × the mean failure time", factor * mean)
    return exceeds(f"Hossain's Theorem {theorem}", ("T", end), limit)


class GoelOkumoto(Detection):
    def conditions(self, record: FailureTimes | FailureCounts) -> tuple[Condition, ...]:
        if isinstance(record, FailureTimes):
            return (early_enough(1, 2, record.times.mean(), record.end),)
        mean = np.average((record.starts + record.times) / 2, weights=record.counts)
        return (early_enough(2, 2, mean, record.end),)

    def best_log_hazard(self, record: FailureTimes | FailureCounts) -> float | None:
        root = hazard_root(record)
        return math.log(root) if root else None


GOEL_OKUMOTO = GoelOkumoto(
    name="goel-okumoto",
    aliases=("go", "exponential", "exp"),
    formula="m = a(1 − exp(−b t))",
    source="Goel and Okumoto (1979)",
    law=Exponential(),
)
