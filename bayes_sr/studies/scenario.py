"""One cell of a coverage study: simulate, fit by each method, and score against the truth.

Running summaries of many replicates, which merge and do not grow with their number.
"""

import math
from contextlib import suppress
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayes_sr.analysis.methods import methods_for, point_estimate
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.priors import Prior
from bayes_sr.classical.exponential import Summaries
from bayes_sr.classical.intervals import bootstrap
from bayes_sr.errors import BayesSRError, ModelError
from bayes_sr.models import Likelihood, Model
from bayes_sr.numerics.arrays import Array, quiet
from bayes_sr.records import Record
from bayes_sr.studies.truth import Truth, fingerprint, stream
from bayes_sr.studies.vectorised import Counted, Fits, fit_together, vectorised

#: A quantile keeps this many significant digits of its distance from the quantity's centre.
DIGITS = 3

_COUNTS = "/counts"
_CENTRE, _MISSING, _INFINITE, _FINITE = range(4)


class Simulated(NamedTuple):
    """A simulated figure and its Monte Carlo standard error."""

    value: float
    mcse: float


UNKNOWN = Simulated(math.nan, math.nan)


@quiet()
def _rounded(values: Array) -> Array:
    step = 10.0 ** np.maximum(np.floor(np.log10(np.abs(values))) + 1 - DIGITS, -12)
    return np.where(np.isfinite(values), np.round(values / step) * step, values)


class Tallies:
    """Named quantities. Each has its counts and four power sums, and perhaps a table of values.

    NaN marks a replicate that has no such value. Means and spreads are over the finite values,
    and quantiles count the infinite ones too.
    """

    def __init__(self, arrays: dict[str, Array] | None = None) -> None:
        self.arrays = arrays or {}

    def __contains__(self, name: str) -> bool:
        return name in self.arrays

    @quiet()
    def add(self, name: str, values: Array, centre: float = 0.0, *, ranked: bool = False) -> None:
        """Record one quantity. A `centre` near its values keeps the digits of its spread."""
        apart = np.asarray(values, dtype=float) - centre
        finite = apart[np.isfinite(apart)]
        square = finite * finite
        counts = [np.isnan(apart).sum(), np.isinf(apart).sum(), finite.size]
        powers = [each.sum() for each in (finite, square, square * finite, square * square)]
        self.arrays[name] = np.array([centre, *counts, *powers])
        if ranked:
            table = np.unique(_rounded(apart[~np.isnan(apart)]), return_counts=True)
            self.arrays[name + _COUNTS] = np.array(table, dtype=float)

    def merge(self, other: "Tallies") -> None:
        for name, theirs in other.arrays.items():
            ours = self.arrays.get(name)
            if ours is None:
                self.arrays[name] = theirs
            elif name.endswith(_COUNTS):
                values, counts = np.hstack([ours, theirs])
                distinct, which = np.unique(values, return_inverse=True)
                self.arrays[name] = np.array([distinct, np.bincount(which, counts, distinct.size)])
            else:
                self.arrays[name] = np.append(ours[_CENTRE], ours[1:] + theirs[1:])

    def finite(self, name: str) -> int:
        return int(self.arrays[name][_FINITE])

    def infinite(self, name: str) -> int:
        return int(self.arrays[name][_INFINITE])

    def missing(self, name: str) -> int:
        return int(self.arrays[name][_MISSING])

    def sum(self, name: str) -> float:
        centre, _, _, count, first = self.arrays[name][:5]
        return float(first + centre * count)

    def share(self, name: str) -> Simulated:
        """Of a yes-or-no quantity."""
        return share_of(self.sum(name), self.finite(name))

    @quiet()
    def _moments(self, name: str) -> tuple[float, float, float]:
        """The mean, the sample variance and the fourth central moment."""
        centre, _, _, count, *sums = self.arrays[name]
        m1, m2, m3, m4 = np.array(sums) / count
        variance = np.maximum(m2 - m1**2, 0.0) * count / (count - 1)
        return float(centre + m1), float(variance), m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4

    def mean(self, name: str) -> Simulated:
        mean, variance, _ = self._moments(name)
        return Simulated(mean, math.sqrt(variance / max(self.finite(name), 1)))

    @quiet()
    def variance(self, name: str) -> Simulated:
        _, variance, fourth = self._moments(name)
        count = np.float64(self.finite(name))
        spread = np.maximum(fourth - np.square(variance) * (count - 3) / (count - 1), 0.0) / count
        return Simulated(variance, float(np.sqrt(spread)))

    def sd(self, name: str) -> Simulated:
        variance, error = self.variance(name)
        sd = math.sqrt(variance)
        return Simulated(sd, error / (2 * sd) if sd else 0.0)

    def table(self, name: str) -> tuple[Array, Array]:
        """The distinct values of a ranked quantity, and how often each came."""
        values, counts = self.arrays[name + _COUNTS]
        return values + self.arrays[name][_CENTRE], counts

    def median(self, name: str) -> Simulated:
        """Its error comes from the order statistics that bracket it with 95% confidence."""
        values, counts = self.table(name)
        if not values.size:
            return UNKNOWN
        z = float(special.ndtri(0.975))
        reach = z / (2 * math.sqrt(counts.sum()))
        shares = [max(0.5 - reach, 0.0), 0.5, min(0.5 + reach, 1.0)]
        low, middle, high = map(float, quantiles(values, counts, shares))
        return Simulated(middle, (high - low) / (2 * z))


def quantiles(values: Array, counts: Array, shares: Array | list[float]) -> Array:
    return np.quantile(values, shares, weights=counts, method="inverted_cdf")


def share_of(hits: float, count: float) -> Simulated:
    """The error adds one hit and one miss, so that a share of 0 or 1 does not look exact."""
    if not count:
        return UNKNOWN
    shrunk = (hits + 1) / (count + 2)
    return Simulated(hits / count, math.sqrt(shrunk * (1 - shrunk) / count))


METHODS = ("wald", "wilks", "bootstrap", "bayes")

#: What one unlucky dataset can cause. Anything else is a fault in the code, and stops the study.
FIT_FAILURES = (BayesSRError, ArithmeticError, np.linalg.LinAlgError)

_DATA, _RESAMPLES, _TOTALS = range(3)


@dataclass(frozen=True)
class Scenario:
    """A true model, the model that is fitted to its data, and how."""

    truth: Truth
    model: Model
    methods: tuple[str, ...]
    seed: int
    level: float = 0.95
    prior: Prior = field(default_factory=Prior)
    resamples: int = 0

    def __post_init__(self) -> None:
        if self._as_fitted(self.truth.design).kind not in self.model.kinds:
            raise ModelError(
                f"{self.model.name} needs {' or '.join(self.model.kinds).replace('-', ' ')}, and "
                f"{self.truth.model.name} gives {self.truth.design.kind_in_words} under "
                "this schedule. Choose another true model, or leave out the periods."
            )

    def under(self, prior: Prior) -> "Scenario":
        """The cell with this prior, which if carried from a pool is restated for the model."""
        blank = Likelihood.of(self.model, self._as_fitted(self.truth.design))
        return replace(self, prior=prior.suited_to(blank))

    def _as_fitted(self, record: Record) -> Record:
        """A model that knows nothing of repeats gets each bug's first failure."""
        return record if record.kind in self.model.kinds else record.detections()

    @cached_property
    def form(self) -> Counted | None:
        """The vectorised fit, where one applies."""
        if "bayes" in self.methods and self.prior != Prior():
            return None
        return vectorised(self.model, self._as_fitted(self.truth.design))

    @cached_property
    def source(self) -> Counted | None:
        """The vectorised simulator, where the fit needs no more than it gives."""
        design = self.truth.design
        usable = self.form is not None and design.kind in self.model.kinds
        return vectorised(self.truth.model, design) if usable else None

    @property
    def chunk(self) -> int:
        return 1000 if self.source else 250 if self.form else 25

    @property
    def key(self) -> str:
        models = fingerprint(self.truth.model), fingerprint(self.model)
        how = self.methods, self.seed, self.level, self.prior, self.resamples
        return f"coverage {self.truth.key} {models} {how}"

    def _stream(self, purpose: int, place: int) -> np.random.Generator:
        return stream(self.seed, self.truth.key, purpose, place)

    def record_for(self, number: int) -> Record:
        return self._as_fitted(self.truth.draw(self._stream(_DATA, number)))

    def tally(self, start: int, count: int) -> Tallies:
        found, fits = (
            self._together(self.form, start, count) if self.form else self.one_by_one(start, count)
        )
        totals = self.truth.draw_total(self._stream(_TOTALS, start), found)
        tallies = score(fits, found[found > 0], totals[found > 0], self)
        tallies.add("empty", found == 0)
        return tallies

    def _together(self, form: Counted, start: int, count: int) -> tuple[Array, Fits]:
        if self.source is None:
            data = form.reduce(map(self.record_for, range(start, start + count)))
        else:
            hazard = math.exp(self.truth.theta.log_rate) * self.truth.design.end
            data = self.source.draw(self._stream(_DATA, start), self.truth.total, hazard, count)
        kept, rng = data.found > 0, self._stream(_RESAMPLES, start)
        seen = Summaries(data.found[kept], data.failures[kept], data.fixed[kept])
        fits = fit_together(form, seen, self.methods, self.level, self.resamples, rng)
        return data.found, fits

    def one_by_one(self, start: int, count: int) -> tuple[Array, Fits]:
        found = np.zeros(count)
        fits: Fits = {name: np.full(count, np.nan) for name in ("estimate", "error", "median")}
        fits |= {method: np.full((3, count), np.nan) for method in self.methods}
        for i in range(count):
            record = self.record_for(start + i)
            found[i] = record.faults_found
            if found[i]:
                seed = int(self._stream(_RESAMPLES, start + i).integers(2**62))
                for name, value in self.fit_alone(record, seed).items():
                    fits[name][..., i] = value
        return found, {name: values[..., found > 0] for name, values in fits.items()}

    @quiet()
    def fit_alone(self, record: Record, seed: int) -> dict[str, Any]:
        """One replicate's entries of `Fits`, as `fit` computes them. A failure leaves one out."""
        routines, level = methods_for(self.model), self.level
        likelihood = Likelihood.of(self.model, record)
        fit: dict[str, Any] = {}
        with suppress(*FIT_FAILURES):
            held, mle = point_estimate(likelihood)
            fit["estimate"] = mle.total
            if "wald" in self.methods:
                for error, normal in list(routines.wald(held, mle, level).values())[:1]:
                    fit["error"], fit["wald"] = error, astuple(normal)
            if "wilks" in self.methods and (bounds := routines.wilks(held, mle, level)):
                fit["wilks"] = astuple(bounds)
            if "bootstrap" in self.methods and likelihood.predicts:
                resampled = bootstrap(held, mle, self.resamples, record.end, seed)
                if resampled and (bounds := resampled.bounds(level)):
                    fit["bootstrap"] = astuple(bounds)
        if "bayes" in self.methods:
            with suppress(*FIT_FAILURES):
                posterior = routines.quick(Joint.of(likelihood, self.prior), seed)
                shares = [(1 - level) / 2, (1 + level) / 2, level, 0.5]
                *fit["bayes"], fit["median"] = posterior.total.quantile(shares)
        return fit


@quiet()
def score(fits: Fits, found: Array, totals: Array, cell: Scenario) -> Tallies:
    """Hold each method to what it claims to estimate.

    Bayes, and every method of a fault-count model, is for the bugs that there really were. The
    classical methods of an NHPP are for their expected number.
    """
    tallies, nominal = Tallies(), cell.truth.total
    classical = totals if cell.model.counts_faults else np.full(totals.shape, nominal)
    tallies.add("found", found)
    estimates = {}
    if cell.model.has_mle:
        tallies.add("at_found", fits["estimate"] < found + 0.5)
        estimates["mle"] = fits["estimate"], classical
    if "bayes" in cell.methods:
        estimates["bayes"] = fits["median"], totals
    for name, (values, target) in estimates.items():
        tallies.add(f"{name}.estimate", values, nominal, ranked=True)
        tallies.add(f"{name}.error", values - target)
    if "wald" in cell.methods:
        tallies.add("standard_error", fits["error"], ranked=True)
    for method in cell.methods:
        (low, high, bound), target = fits[method], totals if method == "bayes" else classical
        exists, covers = ~np.isnan(low + high), (low <= target) & (target <= high)
        tallies.add(f"{method}.coverage", covers)
        tallies.add(f"{method}.too_low", exists & (high < target))
        tallies.add(f"{method}.too_high", exists & (low > target))
        tallies.add(f"{method}.no_interval", ~exists)
        tallies.add(f"{method}.unbounded", np.isinf(high))
        tallies.add(f"{method}.bound_coverage", target <= bound)
        among_finite = np.where(exists & np.isfinite(fits["estimate"]), covers, np.nan)
        tallies.add(f"{method}.coverage_if_finite", among_finite)
        tallies.add(f"{method}.width", np.where(np.isinf(high), np.inf, high - low), ranked=True)
    return tallies
