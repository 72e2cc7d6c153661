"""A pool under `spectrum`: each group is fitted alone, and then weighted by what the others say."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType

import numpy as np

from bayes_sr.analysis.borrowing import pool_checks
from bayes_sr.analysis.borrowing.bugs import Bugs, Group
from bayes_sr.analysis.borrowing.pool_inputs import Groups
from bayes_sr.analysis.borrowing.pool_result import Pool
from bayes_sr.analysis.checks import accuracy, conflict
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.inputs.pooled_prior import PooledPrior
from bayes_sr.analysis.methods import methods_for
from bayes_sr.bayes.evidence.history import UNLIKE_LEVEL, UNLIKE_PACE
from bayes_sr.bayes.grouped import Grouped
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.pooling.curves import LEVEL_SPREAD, PACE_SPREAD, Curves, Release
from bayes_sr.bayes.posterior import Estimate, Posterior, estimate_from
from bayes_sr.bayes.reweighting import reweighted
from bayes_sr.errors import DataError, PriorError
from bayes_sr.findings import Finding, Kind
from bayes_sr.models.registry import DEFAULT
from bayes_sr.progress import track
from bayes_sr.text import listed


@dataclass(frozen=True, eq=False, repr=False)
class CurvePool(Pool):
    __doc__ = Pool.__doc__  # for `help` on a result

    inputs: Groups
    curves: Curves

    @classmethod
    def of(cls, groups: Groups, level: float, seed: int) -> "CurvePool":
        prior = groups.prior
        if prior.rate.on_rate and groups.log_units.any():
            raise PriorError("With a prior on the rate, give all the groups in one unit.")
        alone = {
            name: methods_for(DEFAULT).quick(Joint.of(likelihood, prior), seed)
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
                "textbook model: leave the model out."
            )
        curves, posteriors = Curves(tuple(releases.values()), not prior.total.proper), {}
        for i, (name, likelihood) in enumerate(groups.likelihoods.items()):
            unit = math.exp(groups.log_units[i])
            without = list(releases).index(name) if name in releases else None
            history = curves.history(likelihood.record.end * unit, without)
            history = replace(history, time=history.time / unit, horizon=history.horizon / unit)
            known = prior.given(history.sized(math.log(sizes[i])))
            if name in alone:
                posteriors[name] = reweighted(alone[name], known, seed)
            else:
                posteriors[name] = methods_for(DEFAULT).quick(Joint.of(likelihood, known), seed)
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
        grouped = Grouped(posteriors, aligned=False)
        system = Bugs(sum(group.found for group in each.values()), grouped.remaining)
        return cls(MappingProxyType(each), system, level, grouped, seed, groups, curves)

    @property
    def model(self) -> str:
        return DEFAULT.name

    @property
    def formula(self) -> str:
        return DEFAULT.formula

    @property
    def unit(self) -> str | None:
        return self.inputs.prior.unit

    @cached_property
    def diagnostics(self) -> None:
        return None

    @property
    def shared(self) -> str:
        if not self.curves.levels:
            return "The groups share the pace at which their bugs show."
        if self._sizes:
            return "The groups share their pace, and their bugs for each unit of size."
        return "The groups share their pace and, as far as they are alike, their number of bugs."

    @cached_property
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
            name: {what: 1 - chance for what, chance in conflict.history_unlike(posterior).items()}
            for name, posterior in self.posterior.items()
        }

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        likelihoods = {name: each.joint.likelihood for name, each in self.posterior.items()}
        return (*self.inputs.notes, *pool_checks.assumed(likelihoods), *self._of_the_groups())

    def parameters_of(self, group: int) -> dict[str, Estimate]:
        found = list(self.posterior.values())[group].params(self.level)
        return {name: each for name, each in found.items() if name != DEFAULT.size_name}

    def carried(self) -> PooledPrior:
        records = {name: group.data for name, group in self.groups.items()}
        return PooledPrior.of_curves(self.curves, records, self.inputs.prior, self._sizes)

    @property
    def _sizes(self) -> list[float]:
        return [group.size for group in self.groups.values() if group.size is not None]

    def _of_the_groups(self) -> Iterator[Finding]:
        led = []
        for name, posterior in self.posterior.items():
            record = posterior.joint.likelihood.record
            ensemble = Ensemble.single(record, posterior, self.seed)
            doubts = [*conflict.conflict_findings(posterior), *ensemble.rejections]
            doubts += accuracy.accuracy_findings(posterior, posterior)
            yield from (finding.prefixed(f"In {name}") for finding in doubts)
            if Forecast(record, record.end, 1.0, self.level, 1, ensemble).prior_sets_upper_end:
                led.append(name)
        if led:
            yield Finding(
                Kind.UPPER_END,
                f"The prior sets the upper end of the bugs remaining in {listed(led, 4)}, and so "
                "in all together. Very rare bugs leave no trace in any group.",
            )
