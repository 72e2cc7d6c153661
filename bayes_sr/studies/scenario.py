"""One cell of a coverage study: simulate, fit by each method, and score against the truth."""

import math
from contextlib import suppress
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayes_sr.analysis.methods import methods_for, point_estimate
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.priors import Prior
from bayes_sr.classical.exponential import Summaries
from bayes_sr.classical.intervals import bootstrap
from bayes_sr.errors import BayesSRError, ModelError
from bayes_sr.models import Likelihood, Model
from bayes_sr.numerics.arrays import Array, quiet
from bayes_sr.records import Record
from bayes_sr.studies.results import Tallies
from bayes_sr.studies.truth import Truth, fingerprint, stream
from bayes_sr.studies.vectorised import Counted, Fits, fit_together, vectorised

METHODS = ("wald", "wilks", "bootstrap", "bayes")

#: The errors that one unlucky dataset can cause. Any other is a bug in the code, and stops the
#: study.
FIT_FAILURES = (BayesSRError, ArithmeticError, np.linalg.LinAlgError)

#: The purposes of random numbers, each of which has its own stream.
_DATA, _RESAMPLES, _TOTALS = range(3)


@dataclass(frozen=True)
class Scenario:
    """The `Job` of one cell: a true model, the model fitted to its data, and the methods."""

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
        """Return the cell with this prior. A prior from a pool is restated for the model."""
        blank = Likelihood.of(self.model, self._as_fitted(self.truth.design))
        return replace(self, prior=prior.suited_to(blank))

    def _as_fitted(self, record: Record) -> Record:
        """Return the record, or only each bug's first failure if the model takes no repeats."""
        return record if record.kind in self.model.kinds else record.detections()

    @cached_property
    def form(self) -> Counted | None:
        """Return the vectorised methods of the fitted model, or None if they do not apply."""
        if "bayes" in self.methods and self.prior != Prior():
            return None
        return vectorised(self.model, self._as_fitted(self.truth.design))

    @cached_property
    def source(self) -> Counted | None:
        """Return the vectorised simulator of the true model, if it gives all that the fit needs."""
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
        """Return the generator for one purpose, at one replicate or chunk."""
        return stream(self.seed, self.truth.key, purpose, place)

    def record_for(self, number: int) -> Record:
        """Simulate the record of one replicate."""
        return self._as_fitted(self.truth.draw(self._stream(_DATA, number)))

    def tally(self, start: int, count: int) -> Tallies:
        """Run `count` replicates from number `start`, and return the tallies of their scores."""
        if self.form:
            found, fits = self._together(self.form, start, count)
        else:
            found, fits = self.one_by_one(start, count)
        totals = self.truth.draw_total(self._stream(_TOTALS, start), found)
        tallies = score(fits, found[found > 0], totals[found > 0], self)
        tallies.add("empty", found == 0)
        return tallies

    def _together(self, form: Counted, start: int, count: int) -> tuple[Array, Fits]:
        """Return what `one_by_one` does, using the vectorised methods."""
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
        """Return the bugs found in each replicate, and the fits of those that found any."""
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
        """Return one replicate's entries of `Fits`, as `fit` computes them, less any that fail."""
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
    """Return the tallies of how each method did, against the quantity that it claims to estimate.

    The posterior, and every method of a fault-count model, estimates the number of bugs that there
    really were, which is `totals`. The classical methods of an NHPP estimate its expected value.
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
