"""Every interval method for the exponential models, on many datasets at once.

Jelinski-Moranda, periodic debugging and Goel-Okumoto all reduce a dataset to the M, m and B of
`classical.exponential`, and they share one default posterior. The results here are the same as
those of fitting each dataset alone.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from bayes_sr.classical.exponential import Summaries, simulate_summaries
from bayes_sr.classical.intervals import cuts
from bayes_sr.models import Model, Size
from bayes_sr.models.curves import Curve
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.numerics.optimize import first_integer
from bayes_sr.records import FailureTimes, Record
from bayes_sr.studies.truth import ends_of

#: The number of terms of the posterior that are summed one by one, before its tail is integrated.
_SUMMED = 48
_NODES = chebyshev.chebpts1(40)
#: This matrix maps values at the nodes to the Chebyshev series of their integral from −1.
_INTEGRATE = chebyshev.chebint(np.linalg.inv(chebyshev.chebvander(_NODES, 39)), lbnd=-1)
#: The window of integration ends where the log integrand has fallen this far from its peak.
_DROP = 21.0


@quiet()
def total_quantiles(data: Summaries, shares: Array) -> Array:
    """Return the posterior quantiles of ν, with a row for each share and a column for each dataset.

    Under the default prior,

        p(ν | data) ∝ (ν − 1)! / (ν − M)! · (ν − B + 1)^−(m + 1).

    The tail can fall as slowly as ν⁻², so only the first terms are summed. The rest is an integral,
    with Euler and Maclaurin's first correction. In x = 1/(ν − B + 1) the integrand is a log-concave
    polynomial, which a Chebyshev series fits over the window that holds its mass.
    """
    found, power = data.found, data.failures + 1
    offset = found - data.fixed + 1

    def log_mass(rest: Array) -> Array:
        return NUMPY.log_falling(rest, found - 1) - power * np.log(rest + offset)

    def log_integrand(x: Array) -> Array:
        return log_mass(1 / x - offset) - 2 * np.log(x)

    high = 1 / (_SUMMED - 0.5 + offset)
    low, each = 1e-13 * high, np.arange(found.size)
    for _ in range(8):
        x = np.linspace(low, high, 13)
        values = log_integrand(x)
        inside = values > values.max(axis=0) - _DROP
        first = np.maximum(inside.argmax(axis=0) - 1, 0)
        last = 12 - np.maximum(inside[::-1].argmax(axis=0) - 1, 0)
        # A window that has settled stays put, so no dataset depends on the others in its chunk.
        settled = last - first > 10
        if settled.all():
            break
        low, high = np.where(settled, low, x[first, each]), np.where(settled, high, x[last, each])

    middle, half = (high + low) / 2, (high - low) / 2
    head = log_mass(np.arange(_SUMMED + 1.0)[:, None])
    tail = log_integrand(middle + half * _NODES[:, None]) + np.log(half)
    top = np.maximum(head.max(axis=0), tail.max(axis=0))
    head, series = np.exp(head - top), _INTEGRATE @ np.exp(tail - top)
    summed = np.cumsum(head[:-1], axis=0)
    whole = summed[-1] + series.sum(axis=0) + (head[-1] - head[-2]) / 24
    wanted = (np.asarray(shares)[:, None] - 1e-12) * whole

    rest = 1.0 * np.count_nonzero(summed[:, None] < wanted, axis=0)
    row, far = np.nonzero(rest == _SUMMED)
    # From here on, the functions above see only the quantiles that lie in the tail.
    found, power, offset = found[far], power[far], offset[far]
    middle, half, top, series = middle[far], half[far], top[far], series[:, far]
    allowed = whole[far] - wanted[row, far]

    def reached(k: Array) -> Array:
        place = np.clip((1 / (k + 0.5 + offset) - middle) / half, -1, 1)
        slope = np.exp(log_mass(k + 1) - top) - np.exp(log_mass(k) - top)
        return chebyshev.chebval(place, series, tensor=False) + slope / 24 <= allowed

    rest[row, far] = first_integer(reached, rest[row, far])
    return data.found + rest


#: The fits of some replicates, which lie along each array's last axis. "estimate" is the MLE,
#: "error" its standard error, and "median" the posterior median. Each method has three rows: its
#: low end, its high end and its one-sided upper bound. NaN stands for a figure that does not exist.
Fits = dict[str, Array]

_RESAMPLES_AT_ONCE = 50_000


@dataclass(frozen=True)
class Counted:
    """The vectorised methods for a model with exactly ν faults.

    `fixes` has the debugging times as shares of the test, or is None if faults are fixed at once.
    """

    model: Model
    fixes: Array | None

    def reduce(self, records: Iterable[Record]) -> Summaries:
        """Return the sufficient statistics of some records."""
        model = replace(self.model, size=Size.COUNT)
        rows = [
            (r.faults_found, r.n_failures, (model.equal_faults(r) or (0, 0))[1]) for r in records
        ]
        return Summaries(*np.array(rows, dtype=float).reshape(-1, 3).T)

    def draw(self, rng: np.random.Generator, total: float, hazard: float, count: int) -> Summaries:
        """Simulate `count` tests in which each fault has this cumulative hazard, λ·T."""
        return simulate_summaries(rng, round(total), hazard, count, self.fixes)

    def estimate(self, data: Summaries) -> tuple[Array, Array]:
        """Return the MLE of the total, and that of λ·T."""
        return data.total, data.hazard(data.total)

    def wald(self, data: Summaries) -> tuple[Array, Array]:
        """Return the centre of the Wald interval, and the standard error."""
        periodic = self.fixes is not None
        return data.total if periodic else data.root, data.expected_error(periodic=periodic)

    def wilks(self, data: Summaries, cut: float) -> tuple[Array, Array]:
        """Return the least and the greatest total whose deviance is at most `cut`."""
        return data.wilks(cut)


def bisect(holds: Callable[[Array], Array], low: Array, high: Array, steps: int = 40) -> Array:
    """Return, elementwise, the point where `holds` turns from true at `low` to false at `high`."""
    for _ in range(steps):
        middle = (low + high) / 2
        true = holds(middle)
        low, high = np.where(true, middle, low), np.where(true, high, middle)
    return (low + high) / 2


@dataclass(frozen=True)
class Poisson(Counted):
    """The vectorised methods for Goel-Okumoto, whose number of faults is Poisson with mean a.

    With h = b·T and μ = a(1 − e⁻ʰ), the log-likelihood is M·log μ − μ + `_shape`(h).
    """

    def draw(self, rng: np.random.Generator, total: float, hazard: float, count: int) -> Summaries:
        return simulate_summaries(rng, rng.poisson(total, count), hazard, count)

    def _shape(self, data: Summaries, h: Array) -> Array:
        """Return the log-likelihood of when the failures came, given how many there were."""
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
        """Return the extremes of a = μ / (1 − e⁻ʰ) on the contour where the deviance is `cut`."""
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
    """Return the model's vectorised methods for this kind of data, or None if it has none."""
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
    """Fit many datasets by each of the methods. Every dataset must have at least one failure."""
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
