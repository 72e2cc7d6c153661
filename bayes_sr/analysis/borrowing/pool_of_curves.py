"""A pool under `spectrum`: each group is fitted alone, and then weighted by what the others say."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from bayes_sr.analysis.borrowing import pool_checks
from bayes_sr.analysis.borrowing.bugs import Bugs, Group
from bayes_sr.analysis.borrowing.pool_inputs import Groups
from bayes_sr.analysis.borrowing.pool_result import Pool
from bayes_sr.analysis.checks import accuracy, conflict
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.inputs.pooled_prior import PooledPrior
from bayes_sr.bayes.distributions import tabulated
from bayes_sr.bayes.export import as_dataset, with_log_total
from bayes_sr.bayes.history import UNLIKE_LEVEL, UNLIKE_PACE, Lesson
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.pooling.curves import LEVEL_SPREAD, PACE_SPREAD, Curves, Release
from bayes_sr.bayes.posterior import Estimate, Posterior, estimate_from
from bayes_sr.bayes.priors import Prior
from bayes_sr.bayes.reweighting import chances_unlike, with_history
from bayes_sr.bayes.spectrum import smc_posterior
from bayes_sr.errors import DataError, PriorError
from bayes_sr.findings import Finding, Kind
from bayes_sr.models import Likelihood
from bayes_sr.models.registry import DEFAULT
from bayes_sr.numerics.arrays import Array
from bayes_sr.progress import track
from bayes_sr.text import listed

_CHAINS, _DRAWS = 4, 10_000


@dataclass(frozen=True, eq=False, repr=False)
class CurvePool(Pool):
    inputs: Groups
    curves: Curves
    posteriors: Mapping[str, Posterior]
    seed: int

    @classmethod
    def of(cls, groups: Groups, level: float, seed: int) -> "CurvePool":
        prior = groups.prior
        if prior.rate.on_rate and groups.log_units.any():
            raise PriorError("With a prior on the rate, give all the groups in one unit.")
        alone = {
            name: smc_posterior(Joint.of(likelihood, prior), seed)
            for name, likelihood in track(list(groups.likelihoods.items()), "Each group alone")
            if likelihood.found or prior.total.proper
        }
        return cls.assemble(groups, alone, level, seed)

    @classmethod
    def assemble(
        cls, groups: Groups, alone: Mapping[str, Posterior], level: float, seed: int
    ) -> "CurvePool":
        prior, names = groups.prior, list(groups.likelihoods)
        sizes = np.ones(len(names)) if groups.sizes is None else groups.sizes
        releases = {
            name: Release(alone[name], groups.log_units[i], sizes[i])
            for i, name in enumerate(names)
            if name in alone
        }
        if len(releases) < 2:
            raise DataError(
                f"Pooling under {DEFAULT.name} needs failures in two groups. With one, use the "
                "standard model: leave the model out."
            )
        curves, posteriors = Curves(tuple(releases.values()), not prior.total.proper), {}
        for i, (name, likelihood) in enumerate(groups.likelihoods.items()):
            unit = math.exp(groups.log_units[i])
            without = list(releases).index(name) if name in releases else None
            lesson = curves.lesson(likelihood.record.end * unit, without).sized(math.log(sizes[i]))
            lesson = replace(lesson, time=lesson.time / unit, horizon=lesson.horizon / unit)
            posteriors[name] = _taught(releases.get(name), likelihood, prior, lesson, seed)
        each = {
            name: Group(
                posterior.joint.likelihood.found,
                posterior.remaining,
                posterior.joint.likelihood.record,
                None if groups.sizes is None else float(size),
                alone.get(name),
            )
            for (name, posterior), size in zip(posteriors.items(), sizes, strict=True)
        }
        sums = _remaining(posteriors, seed).sum(axis=1)
        none = math.prod(posterior.p_none_remaining for posterior in posteriors.values())
        system = Bugs(sum(group.found for group in each.values()), tabulated(sums, none))
        return cls(MappingProxyType(each), system, level, groups, curves, posteriors, seed)

    @property
    def model(self) -> str:
        return DEFAULT.name

    @property
    def formula(self) -> str:
        return DEFAULT.formula

    @property
    def unit(self) -> str | None:
        return self.inputs.prior.unit

    @property
    def diagnostics(self) -> None:
        return None

    @property
    def shared(self) -> str:
        if not self.curves.levels:
            return "The groups share the pace at which their bugs show."
        if self._sizes:
            return "The groups share their pace, and their bugs for each unit of size."
        return "The groups share their pace and, as far as they are alike, their number of bugs."

    @property
    def prior(self) -> dict[str, str]:
        """Each parameter's prior as resolved, in words."""
        words = "Student's among the groups, with a scale that is gamma with shape {:g} and rate "
        words += "{:g}; or, with a chance of {:.0%}, unlike them"
        named = {"pace": words.format(*PACE_SPREAD, UNLIKE_PACE)}
        if self.curves.levels:
            return named | {"level": words.format(*LEVEL_SPREAD, UNLIKE_LEVEL)}
        return named | {"total": self.inputs.prior.total.describe()}

    @cached_property
    def population(self) -> dict[str, Estimate]:
        return {"half_life": estimate_from(np.exp(self.curves.half_lives()), self.level)}

    @cached_property
    def resemblance(self) -> dict[str, dict[str, float]]:
        """For each group, the chance that it is like the others in its pace, and in its level."""
        return {
            name: {what: 1 - chance for what, chance in chances_unlike(posterior).items()}
            for name, posterior in self.posteriors.items()
        }

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        likelihoods = {name: each.joint.likelihood for name, each in self.posteriors.items()}
        return (*self.inputs.notes, *pool_checks.assumed(likelihoods), *self._of_the_groups())

    def parameters_of(self, group: int) -> dict[str, Estimate]:
        found = list(self.posteriors.values())[group].params(self.level)
        return {name: each for name, each in found.items() if name != DEFAULT.size_name}

    def carried(self) -> PooledPrior:
        records = {name: group.data for name, group in self.groups.items()}
        return PooledPrior.of_curves(self.curves, records, self.inputs.prior, self._sizes)

    def tree(self) -> Any:
        import xarray as xr

        remaining = _remaining(self.posteriors, self.seed)
        totals = remaining + [group.found for group in self.groups.values()]
        shape = _CHAINS, _DRAWS
        draws = as_dataset({"total": totals, "remaining": remaining}, shape, "group")
        draws = draws.merge(as_dataset({"system_remaining": remaining.sum(axis=1)}, shape))
        draws = with_log_total(draws.assign_coords(group=list(self.groups)))
        return xr.DataTree.from_dict({"posterior": draws})

    @property
    def _sizes(self) -> list[float]:
        return [group.size for group in self.groups.values() if group.size is not None]

    def _of_the_groups(self) -> Iterator[Finding]:
        led = []
        for name, posterior in self.posteriors.items():
            record = posterior.joint.likelihood.record
            ensemble = Ensemble.single(record, posterior, self.seed)
            doubts = [*conflict.findings(posterior), *ensemble.rejections]
            doubts += accuracy.findings(posterior, posterior)
            yield from (finding.prefixed(f"In {name}") for finding in doubts)
            if Forecast(record, record.end, 1.0, self.level, 1, ensemble).prior_sets_upper_end:
                led.append(name)
        if led:
            yield Finding(
                Kind.UPPER_END,
                f"The prior sets the upper end of the bugs remaining in {listed(led, 4)}, and so "
                "in all together. Very rare bugs leave no trace in any group.",
            )


def _taught(
    alone: Release | None, likelihood: Likelihood, prior: Prior, lesson: Lesson, seed: int
) -> Posterior:
    if alone:
        return with_history(alone.posterior, lesson)
    return smc_posterior(Joint.of(likelihood, prior.taught(lesson, 0)), seed)


def _remaining(posteriors: Mapping[str, Posterior], seed: int) -> Array:
    """Draws, with the groups on a last axis. They are independent of each other."""
    rng = np.random.default_rng([seed, 3])
    return np.column_stack([p.sample(_CHAINS * _DRAWS, rng).remaining for p in posteriors.values()])
