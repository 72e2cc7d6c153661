"""The hierarchical model of several groups, with every group's total summed out.

    log rateᵢ ~ Normal(log typical rate, rate_spread), or with some chance a far wider normal
    totalᵢ    ~ negative binomial with mean density × sizeᵢ, if there are sizes

The shapes are common to all groups. The typical rate has the prior that `fit` would give it on a
test of typical length.

Several records' statistics as one set of arrays, so that one formula serves them all.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.parameters import LawRate, Numbers
from bayes_sr.bayes.priors import Prior
from bayes_sr.bayes.totals import GammaPoisson, TotalPrior
from bayes_sr.findings import Finding
from bayes_sr.models import Likelihood, Stats, Theta
from bayes_sr.models.detection import Detection
from bayes_sr.models.parameters import statistics_of, with_prefix
from bayes_sr.numerics.arrays import Array, Namespace, T
from bayes_sr.records import FailureTimes


def batches(stats: Sequence[Stats]) -> tuple[tuple[int, ...], ...]:
    """The positions of the records, split by the form of their statistics: times or counts."""
    forms: dict[tuple[str, ...], list[int]] = {}
    for position, each in enumerate(stats):
        forms.setdefault(tuple(sorted(each.values)), []).append(position)
    return tuple(tuple(positions) for positions in forms.values())


def stack(stats: Sequence[Stats]) -> dict[str, Array]:
    """One batch's statistics with a first axis for the records.

    Short rows are padded with an observation of weight 0 near the end of that record's test, where
    every law and its gradient are finite.
    """
    stacked = {}
    for name, example in stats[0].values.items():
        if np.ndim(example) == 0:
            stacked[name] = np.array([each[name] for each in stats], dtype=float)
            continue
        rows = np.empty((len(stats), max(1, *(each[name].size for each in stats))))
        for row, each in zip(rows, stats, strict=True):
            row[:] = _padding(name, float(each.log_end))
            row[: each[name].size] = each[name]
        stacked[name] = rows
    return stacked


def _padding(name: str, log_end: float) -> float:
    if name.startswith("log_"):
        return log_end
    return {"low": log_end - 1, "high": log_end, "hits": 1.0}.get(name, 0.0)


#: The shape and rate of the gamma priors on the two spreads. With shape 2 they vanish at 0, so
#: the groups are never taken to be identical.
RATE_SPREAD, TOTAL_SPREAD = (2.0, 8.0), (2.0, 3.0)


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """The groups' likelihoods under a population.

    Formulas take their `numbers` as an argument, so that PyMC can hold them as data. Rates are in
    the common unit, and the last axis runs over the groups.

    Attributes:
        typical: the priors, on a test whose length is the groups' geometric mean.
        log_units: the log length of each group's time unit, in the common unit.
        sizes: what the totals scale with, or None if each has its own prior.
        notes: what had to be assumed to pool them.
    """

    names: tuple[str, ...]
    likelihoods: tuple[Likelihood, ...]
    typical: Joint
    log_units: Array
    sizes: Array | None
    notes: tuple[Finding, ...] = ()

    @classmethod
    def of(
        cls,
        likelihoods: Mapping[str, Likelihood],
        prior: Prior,
        unit: str | None,
        log_units: Array,
        sizes: Array | None,
    ) -> "Hierarchy":
        each = tuple(likelihoods.values())
        length = math.exp(np.mean([one.stats.log_end for one in each] + log_units))
        record = FailureTimes([length], unit=unit)
        typical = Joint.of(Likelihood(each[0].model, statistics_of(record)), prior)
        return cls(tuple(likelihoods), each, typical, log_units, sizes)

    @property
    def model(self) -> Detection:
        return self.typical.likelihood.model.as_a(Detection)

    @property
    def total_prior(self) -> TotalPrior:
        """The form of each total's prior. With sizes, its numbers come from the population."""
        return self.typical.prior.total if self.sizes is None else GammaPoisson(1.0, 1.0)

    @cached_property
    def found(self) -> Array:
        return np.array([each.found for each in self.likelihoods], dtype=float)

    @cached_property
    def batches(self) -> tuple[tuple[int, ...], ...]:
        return batches([each.stats for each in self.likelihoods])

    @cached_property
    def numbers(self) -> dict[str, Array]:
        log_ends = np.array([each.stats.log_end for each in self.likelihoods])
        numbers = self.typical.numbers | {
            "groups_found": self.found,
            "groups_log_end": log_ends + self.log_units,
            "groups_log_unit": self.log_units,
        }
        for i, batch in enumerate(self.batches):
            values = stack([self.likelihoods[g].stats for g in batch])
            numbers |= {f"batch{i}_{name}": value for name, value in values.items()}
        if self.sizes is not None:
            return numbers | {"groups_log_size": np.log(self.sizes)}
        hypers = [self.total_prior.hyper(each.found) for each in self.likelihoods]
        return numbers | {f"own_{k}": np.array([h[k] for h in hypers], float) for k in hypers[0]}

    def typical_theta(
        self, xp: Namespace[T], numbers: Numbers[T], lead: T, shapes: list[T]
    ) -> tuple[Theta[T], T]:
        """The typical θ at the rate's and shapes' coordinates, and the first one's log prior."""
        rate = LawRate.of(self.typical)
        theta = self.typical.with_numbers(numbers).likelihood.shape_values(xp, shapes)
        given = rate.given(xp, numbers, theta)
        log_rate, log_jacobian = rate.place(xp, given, lead)
        return theta.but(log_rate=log_rate), rate.log_density(xp, given, log_rate) + log_jacobian

    def parts(self, theta: Mapping[str, T]) -> tuple[Theta[T], dict[str, T]]:
        """The θ of a typical group, and the population's state: the rest of the pool's θ."""
        own = ("log_size", "log_rate", *(shape.name for shape in self.model.shapes))
        state = {
            key: theta[key]
            for key in ("rate_spread", "total_spread", "log_density")
            if key in theta
        }
        if "log_rates" in theta:
            state["log_rate"] = theta["log_rates"]
        return Theta({key: theta[key] for key in own if key in theta}), state

    def log_hazard(
        self, xp: Namespace[T], numbers: Numbers[T], typical: Theta[T], log_rate: T
    ) -> T:
        """log(−log S) for each group."""
        stats = Stats(self.typical.likelihood.record, with_prefix(numbers, "groups_"))
        return self.model.log_hazard(xp, stats, typical.columns(xp).but(log_rate=log_rate))

    def log_found(
        self, xp: Namespace[T], numbers: Numbers[T], typical: Theta[T], log_rate: T
    ) -> list[T]:
        """log g for the groups of each batch."""
        own, shared, terms = log_rate + numbers["groups_log_unit"], typical.columns(xp), []
        for i, batch in enumerate(self.batches):
            stats = Stats(self.likelihoods[batch[0]].record, with_prefix(numbers, f"batch{i}_"))
            rates = own if len(self.batches) == 1 else own[..., np.array(batch)]
            terms.append(self.model.log_found(xp, stats, shared.but(log_rate=rates)))
        return terms

    def total_hyper(self, xp: Namespace[T], numbers: Numbers[T], state: Numbers[T]) -> dict[str, T]:
        """The numbers of each total's prior, for its `log_marginal`."""
        if self.sizes is None:
            return with_prefix(numbers, "own_")
        # Without a cap on the shape, rounding makes false peaks that can trap a chain.
        shape = xp.column(1 / (state["total_spread"] ** 2 + 1e-8))
        log_rate = xp.log(shape) - xp.column(state["log_density"]) - numbers["groups_log_size"]
        rising = xp.gammaln(numbers["groups_found"] + shape) - xp.gammaln(shape)
        return {
            "total_shape": shape,
            "total_rate": xp.exp(log_rate),
            "total_constant": shape * log_rate + rising,
        }

    def log_likelihood(
        self, xp: Namespace[T], numbers: Numbers[T], typical: Theta[T], state: Numbers[T]
    ) -> T:
        """The likelihood of all groups, with their totals summed out."""
        log_h = self.log_hazard(xp, numbers, typical, state["log_rate"])
        hyper = self.total_hyper(xp, numbers, state)
        out = self.total_prior.log_marginal(xp, hyper, numbers["groups_found"], log_h)
        found = self.log_found(xp, numbers, typical, state["log_rate"])
        return out.sum(axis=-1) + sum(terms.sum(axis=-1) for terms in found)

    def rest(
        self, xp: Namespace[T], numbers: Numbers[T], state: Numbers[T], log_h: T
    ) -> tuple[T, T]:
        """The mean of each group's remaining bugs, and their variance over it, less 1."""
        hyper, escape = self.total_hyper(xp, numbers, state), xp.exp(-xp.exp(log_h))
        if "total_mean" in hyper:
            return hyper["total_mean"] * escape, 0 * escape
        odds = escape / (hyper["total_rate"] + xp.exp(xp.log_chance(log_h)))
        return (numbers["groups_found"] + hyper["total_shape"]) * odds, odds
