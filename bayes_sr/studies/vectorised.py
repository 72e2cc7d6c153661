"""Every method for the exponential models, on many datasets at once.

Jelinski-Moranda, periodic debugging and Goel-Okumoto all reduce a dataset to M, m and B, and
share one posterior. The results are those of fitting each dataset alone.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from bayes_sr.classical.exponential import Summaries, simulate_summaries
from bayes_sr.classical.wilks import cuts
from bayes_sr.models import Model, Size
from bayes_sr.models.curves import Curve
from bayes_sr.numerics.arrays import Array, quiet
from bayes_sr.records import FailureTimes, Record
from bayes_sr.studies.closed_form import total_quantiles
from bayes_sr.studies.truth import ends_of

#: Per replicate: "estimate", "error" and "median", and for each method its low end, high end and
#: one-sided upper bound in three rows. NaN stands for a figure that does not exist.
Fits = dict[str, Array]

_RESAMPLES_AT_ONCE = 50_000


@dataclass(frozen=True)
class Counted:
    """Exactly ν faults. `fixes` are the debugging times as shares of the test, if it has any."""

    model: Model
    fixes: Array | None

    def reduce(self, records: Iterable[Record]) -> Summaries:
        model = replace(self.model, size=Size.COUNT)
        rows = [
            (r.faults_found, r.n_failures, (model.equal_faults(r) or (0, 0))[1]) for r in records
        ]
        return Summaries(*np.array(rows, dtype=float).reshape(-1, 3).T)

    def draw(self, rng: np.random.Generator, total: float, hazard: float, count: int) -> Summaries:
        return simulate_summaries(rng, round(total), hazard, count, self.fixes)

    def estimate(self, data: Summaries) -> tuple[Array, Array]:
        """The MLE of the total and of λT."""
        return data.total, data.hazard(data.total)

    def wald(self, data: Summaries) -> tuple[Array, Array]:
        """The interval's centre, and the standard error."""
        periodic = self.fixes is not None
        return data.total if periodic else data.root, data.expected_error(periodic=periodic)

    def wilks(self, data: Summaries, cut: float) -> tuple[Array, Array]:
        return data.wilks(cut)


def bisect(holds: Callable[[Array], Array], low: Array, high: Array, steps: int = 40) -> Array:
    """Elementwise, where `holds` turns from true at `low` to false at `high`."""
    for _ in range(steps):
        middle = (low + high) / 2
        true = holds(middle)
        low, high = np.where(true, middle, low), np.where(true, high, middle)
    return (low + high) / 2


@dataclass(frozen=True)
class Poisson(Counted):
    """Goel-Okumoto. With h = bT and μ = a(1 − e⁻ʰ), log L is M·log μ − μ + `_shape`(h)."""

    def draw(self, rng: np.random.Generator, total: float, hazard: float, count: int) -> Summaries:
        return simulate_summaries(rng, rng.poisson(total, count), hazard, count)

    def _shape(self, data: Summaries, h: Array) -> Array:
        return -data.found * np.log(special.exprel(-h)) - h * (data.found - data.fixed)

    def estimate(self, data: Summaries) -> tuple[Array, Array]:
        mean = 1 - data.fixed / data.found
        h = bisect(lambda h: 1 / h - 1 / np.expm1(h) > mean, 0 * mean, 1 / mean)
        h = np.where(mean < 0.5, h, 0.0)
        return np.where(data.found > 0, data.found / np.abs(np.expm1(-h)), 0.0), h

    def wald(self, data: Summaries) -> tuple[Array, Array]:
        total, h = self.estimate(data)
        curvature = 1 / h**2 - 1 / (2 * np.sinh(h / 2)) ** 2
        return total, total * np.sqrt((1 + np.expm1(h) ** -2.0 / curvature) / data.found)

    def wilks(self, data: Summaries, cut: float) -> tuple[Array, Array]:
        """The extremes of a = μ / (1 − e⁻ʰ) on the likelihood's contour."""
        best, each = self.estimate(data)[1], np.arange(data.found.size)
        floor = self._shape(data, best) - cut / 2

        def extreme(side: int, outside: Array) -> Array:
            low, high = best, bisect(lambda h: self._shape(data, h) >= floor, best, outside, 30)
            for _ in range(6):
                h = np.linspace(low, high, 9)
                slack = np.maximum((self._shape(data, h) - floor) / data.found, 1e-14)
                y = side * np.sqrt(2 * slack)  # log(μ / M), by Newton's method
                for _ in range(5):
                    y -= (np.expm1(y) - y - slack) / np.expm1(y)
                totals = data.found * np.exp(y) / np.abs(np.expm1(-h))
                at = (side * totals).argmax(axis=0)
                low, high = h[np.maximum(at - 1, 0), each], h[np.minimum(at + 1, 8), each]
            return totals[at, each]

        far = (4 + cut) * data.found / (data.found - data.fixed)
        return extreme(-1, far), np.where(floor <= 0, np.inf, extreme(1, 0 * best))


def vectorised(model: Model, design: Record) -> Counted | None:
    """The model's vectorised form for this kind of data, if it has one."""
    if not isinstance(model, Curve) or model.size is Size.TIED:
        return None
    if replace(model, size=Size.COUNT).equal_faults(design) is None:
        return None
    fixes = None if isinstance(design, FailureTimes) else ends_of(design) / design.end
    return (Counted if model.counts_faults else Poisson)(model, fixes)


@quiet()
def fit_together(
    form: Counted,
    data: Summaries,
    methods: tuple[str, ...],
    level: float,
    resamples: int,
    rng: np.random.Generator,
) -> Fits:
    """Fit datasets that each have a failure."""
    total, hazard = form.estimate(data)
    fits: Fits = {"estimate": total}
    shares = np.array([(1 - level) / 2, (1 + level) / 2, level])
    if "wald" in methods:
        centre, error = form.wald(data)
        fits["error"] = np.where(np.isfinite(total) & np.isfinite(error), error, np.nan)
        fits["wald"] = centre + special.ndtri(shares)[:, None] * fits["error"]
    if "wilks" in methods:
        both, one = cuts(level)
        fits["wilks"] = np.array([*form.wilks(data, both), form.wilks(data, one)[1]])
    if "bootstrap" in methods:
        fits["bootstrap"] = np.full((3, total.size), np.nan)
        finite, step = np.flatnonzero(np.isfinite(total)), max(_RESAMPLES_AT_ONCE // resamples, 1)
        for at in range(0, finite.size, step):
            block = finite[at : at + step]
            drawn = [form.draw(rng, total[i], hazard[i], resamples) for i in block]
            again = Summaries(*np.stack([(d.found, d.failures, d.fixed) for d in drawn], axis=1))
            totals = form.estimate(again)[0]
            fits["bootstrap"][:, block] = np.quantile(totals, shares, 1, method="inverted_cdf")
    if "bayes" in methods:
        points = total_quantiles(data, np.append(shares, 0.5))
        fits["bayes"], fits["median"] = points[:3], points[3]
    return fits
