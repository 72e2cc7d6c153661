"""The posterior density of θ with the total summed out, which every engine integrates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np

from bayes_sr.bayes.evidence import Evidence, Point
from bayes_sr.bayes.priors import Prior
from bayes_sr.bayes.rates import Detected, log_normal
from bayes_sr.bayes.totals import TotalPrior
from bayes_sr.errors import ModelError, PriorError
from bayes_sr.models import Likelihood, Parametric, Shape, Stats, Theta
from bayes_sr.models.parameters import with_prefix
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, Symbol, T, quiet

U = TypeVar("U", Array, Symbol)


@dataclass(frozen=True)
class Joint(Generic[T]):
    """A likelihood under a prior and any other evidence.

    Attributes:
        shapes: the model's free shapes, with the ranges that the prior gives them.
        hyper: the hyperparameters of the prior and the evidence. PyMC swaps them for data.
        parts: the family of the mixture components of the prior on ν, if any evidence depends on ν.
    """

    likelihood: Likelihood[T]
    prior: Prior
    shapes: tuple[Shape, ...]
    hyper: dict[str, T]
    parts: TotalPrior | None = None

    @staticmethod
    def of(likelihood: Likelihood, prior: Prior) -> "Joint":
        """Return the density, with the prior's defaults filled in. Raise if they do not fit."""
        prior = prior.suited_to(likelihood)
        rate = prior.rate_for(model := prior.on(likelihood.model), likelihood.record.kind)
        model = model.under(prior.measures_total(likelihood.found), isinstance(rate, Detected))
        if model != likelihood.model:
            likelihood = Likelihood.of(model, likelihood.record)
        prior = replace(prior, rate=rate)
        shapes, unit = prior.shapes_for(likelihood.model), likelihood.record.unit
        if prior.rate.on_rate and prior.unit and unit and prior.unit != unit:
            raise PriorError(
                f"The prior's rate is for times in {prior.unit}, but the data are in {unit}. "
                "Give the data in the same unit."
            )
        hyper, parts = _total_hyper(prior, likelihood)
        hyper |= prior.rate.hyper()
        for term in prior.evidence:
            hyper |= term.hyper(likelihood.stats)
        for shape in shapes:
            hyper[f"{shape.name}_mean"], hyper[f"{shape.name}_sd"] = shape.normal
        # Saved results keep the ranges that were used, whatever later defaults are.
        resolved = replace(prior, shapes={s.name: (s.low, s.high) for s in shapes})
        return Joint(likelihood, resolved, shapes, hyper, parts)

    @property
    def numbers(self: "Joint") -> dict[str, Array]:
        """Return the statistics, hyperparameters and fixed shapes, by their names in PyMC."""
        parts = {
            "data": self.likelihood.stats.values,
            "prior": self.hyper,
            "fixed": self.likelihood.model.fixed,
        }
        return {
            f"{prefix}_{name}": np.array(value, dtype=float)
            for prefix, part in parts.items()
            for name, value in part.items()
        }

    @property
    def counts_bugs(self) -> bool:
        """Whether a failure, a prior or other evidence gives the number of bugs a scale."""
        return bool(self.likelihood.found or self.prior.total.proper or self.parts)

    def ruled_out(self) -> ModelError:
        """Return the error for an engine to raise if it finds the density to be 0 everywhere."""
        return ModelError(
            f"{self.likelihood.model.name} gives these data no probability anywhere under this "
            "prior. Check that a prior on the rate is in the data's time unit."
        )

    def with_numbers(self, numbers: Mapping[str, U]) -> "Joint[U]":
        """Return the density with its `numbers` swapped, for example for PyTensor variables."""
        model = replace(self.likelihood.model, fixed=with_prefix(numbers, "fixed_"))
        stats = Stats(self.likelihood.record, with_prefix(numbers, "data_"))
        hyper = with_prefix(numbers, "prior_")
        return Joint(Likelihood(model, stats), self.prior, self.shapes, hyper, self.parts)

    def log_joint(self, xp: Namespace[T], theta: Theta[T]) -> T:
        """Return the log-likelihood of all the evidence, with the size summed out unless tied."""
        log_h, seen = self.log_seen(xp, theta)
        return seen if self.likelihood.tied else seen + self.log_size_out(xp, theta, log_h)

    def log_size_out(self, xp: Namespace[T], theta: Theta[T], log_h: T) -> T:
        """Return the log of the size's prior times its part of the likelihood, summed over ν."""
        likelihood, hyper = self.likelihood, self.hyper
        found = likelihood.stats.found
        if likelihood.tied:
            return log_amplitude_prior(xp, hyper, found, theta.log_size)
        if self.parts:
            return xp.logsumexp(self._log_parts(xp, self.parts, theta, log_h))
        if likelihood.model.finite:
            return self.prior.total.log_marginal(xp, hyper, found, log_h)
        return hyper["total_constant"] - found * likelihood.log_exposure(xp, theta)

    def _log_parts(self, xp: Namespace[T], form: TotalPrior, theta: Theta[T], log_h: T) -> T:
        """Return what each component of the prior on ν adds to `log_size_out`, on a last axis."""
        stats, parts = self.likelihood.stats, with_prefix(self.hyper, "part_")
        each = parts["log_weights"] + form.log_marginal(xp, parts, stats.found, xp.column(log_h))
        at = Point(self.hyper, stats, theta, log_h, parts["log_totals"])
        for term in self.prior.evidence:
            if term.weighs_total:
                each = each + term.log_likelihood(xp, at)
        return each

    @quiet()
    def with_drawn_part(self: "Joint", nodes: Theta, seed: int) -> Theta:
        """Give each draw of θ the hyperparameters of one component of the prior on ν, if any."""
        if not self.parts:
            return nodes
        log_h = self.likelihood.model.log_hazard(NUMPY, self.likelihood.stats, nodes)
        each = self._log_parts(NUMPY, self.parts, nodes, log_h)
        rng = np.random.default_rng([seed, 7])
        picks = (each + rng.gumbel(size=each.shape)).argmax(axis=1)
        numbers = with_prefix(self.hyper, "part_total_")
        return nodes.but(**{f"total_{name}": values[picks] for name, values in numbers.items()})

    def log_evidence_terms(self: "Joint", theta: Theta) -> dict[Evidence, Array | float]:
        """Return each source's log-likelihood, for draws that came from `with_drawn_part`."""
        stats, log_totals = self.likelihood.stats, np.asarray(np.nan)
        if self.parts:
            parts = with_prefix(self.hyper, "part_")
            own = parts.keys() & theta.keys()
            nearest = sum(np.abs(theta[name][:, None] - parts[name]) for name in own)
            log_totals = parts["log_totals"][np.argmin(nearest, axis=1), None]
        terms = {}
        for term in self.prior.evidence:
            log_h = self.likelihood.model.log_hazard(NUMPY, stats, theta)
            value = term.log_likelihood(NUMPY, Point(self.hyper, stats, theta, log_h, log_totals))
            terms[term] = np.ravel(value) if term.weighs_total else value
        return terms

    def log_seen(self, xp: Namespace[T], theta: Theta[T], log_h: T | None = None) -> tuple[T, T]:
        """Return log H, and the log-likelihood of all the evidence without `log_size_out`.

        Every engine takes the evidence from here. An engine that moves in log H passes that in.
        """
        likelihood, model = self.likelihood, self.likelihood.model.as_a(Parametric)
        if log_h is None and not model.finite:
            log_h = xp.asarray(np.nan)
        if likelihood.tied:
            log_h = model.log_hazard(xp, likelihood.stats, theta) if log_h is None else log_h
            seen = likelihood.loglik(xp, theta)
        elif log_h is None:
            log_h, seen = model.log_hazard_and_found(xp, likelihood.stats, theta)
        else:
            seen = likelihood.log_found(xp, theta)
        return log_h, self.plus_evidence(xp, seen, theta, log_h)

    def plus_evidence(self, xp: Namespace[T], density: T, theta: Theta[T], log_h: T) -> T:
        """Add to a log density the term of each source of evidence that does not depend on ν."""
        at = Point(self.hyper, self.likelihood.stats, theta, log_h, xp.asarray(np.nan))
        for term in self.prior.evidence:
            if not term.weighs_total:
                density = density + term.log_likelihood(xp, at)
        return density

    def _log_rate_prior(self: "Joint", theta: Theta, log_h: Array) -> Array:
        """Return the log prior density of log H."""
        rate, model = self.prior.rate, self.likelihood.model
        if not rate.on_rate:
            return rate.log_density(NUMPY, self.hyper, log_h)
        z = theta.log_rate + model.log_end(NUMPY, self.likelihood.stats, theta)
        log_slope = model.own_law.log_slope(NUMPY, z, log_h, *model.law_shapes(theta))
        return rate.log_density(NUMPY, self.hyper, theta.log_rate) - log_slope

    def log_row(self: "Joint", lead: Array) -> Array:
        """Return the part of the grid's log density that depends only on the first coordinate."""
        if not self.likelihood.model.finite or self.likelihood.tied:
            return np.zeros(lead.shape)
        blocks = np.array_split(lead, max(lead.size // 16, 1) if "total_rest" in self.hyper else 1)
        return np.concatenate([self.log_size_out(NUMPY, Theta(), block) for block in blocks])

    def log_density(self: "Joint", coordinates: Sequence[Array | float] | Array) -> Array:
        """Return the unnormalised log posterior at the grid's coordinates, less `log_row`."""
        likelihood, finite = self.likelihood, self.likelihood.model.finite
        theta = likelihood.theta(NUMPY, coordinates)
        log_h = np.asarray(coordinates[0] if finite else np.nan)
        density = self.log_seen(NUMPY, theta, log_h)[1]
        if likelihood.tied or not finite:
            density = density + self.log_size_out(NUMPY, theta, log_h)
        if finite:
            density = density + self._log_rate_prior(theta, log_h)
        for shape, z in zip(self.shapes, coordinates[finite:], strict=False):
            inside = (z > shape.reach[0]) & (z < shape.reach[1])
            normal = log_normal(NUMPY, np.asarray(z), *shape.normal)
            density = np.where(inside, density + normal, -np.inf)
        return density


def _total_hyper(prior: Prior, likelihood: Likelihood) -> tuple[dict[str, Any], TotalPrior | None]:
    """Return the hyperparameters of the prior on ν, and its components' family if any is needed."""
    total, found = prior.total, likelihood.found
    weighed = any(term.weighs_total for term in prior.evidence)
    # Such evidence gives 1/ν a scale, so that it needs no failure. Without any, ν is then 0.
    needs_no_failure = not total.proper and (weighed or likelihood.model.adds_rare_bugs)
    whole = total.hyper(max(found, 1) if needs_no_failure else found)
    if not weighed:
        return whole, None
    form, hyper, log_totals, log_weights = total.parts(found)
    hyper |= {"log_totals": log_totals, "log_weights": log_weights}
    return whole | {f"part_{name}": value for name, value in hyper.items()}, form


def log_amplitude_prior(xp: Namespace[T], hyper: Mapping[str, T], found: T, log_size: T) -> T:
    """Return the log density of an NHPP's log amplitude, under a gamma or log-flat prior."""
    kernel = hyper["total_shape"] * log_size - hyper["total_rate"] * xp.exp(log_size)
    return kernel + hyper["total_constant"] - xp.gammaln(found + hyper["total_shape"])
