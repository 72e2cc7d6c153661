"""A pool under one of the papers' models, in which the groups share a population of rates."""

from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any

from bayes_sr.analysis.borrowing import pool_checks
from bayes_sr.analysis.borrowing.bugs import Bugs, Group
from bayes_sr.analysis.borrowing.pool_result import Pool
from bayes_sr.analysis.inputs.pooled_prior import PooledPrior
from bayes_sr.bayes.diagnostics import Diagnostics
from bayes_sr.bayes.grid import grid_posterior
from bayes_sr.bayes.grouped import Grouped
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.pooling.hierarchy import RATE_SPREAD, TOTAL_SPREAD
from bayes_sr.bayes.pooling.pooled import Pooled
from bayes_sr.bayes.posterior import Estimate, estimate_from
from bayes_sr.findings import Finding
from bayes_sr.progress import track


@dataclass(frozen=True, eq=False, repr=False)
class RatePool(Pool):
    __doc__ = Pool.__doc__  # for `help` on a result

    pooled: Pooled

    @classmethod
    def assemble(cls, pooled: Pooled, level: float) -> "RatePool":
        """For `pool` and `recover`: add each group's own posterior to the pooled one."""
        hierarchy, groups = pooled.hierarchy, {}
        for g, name in enumerate(track(hierarchy.names, "Each group alone")):
            likelihood, prior = hierarchy.likelihoods[g], hierarchy.typical.prior
            alone = None
            # A prior on the rate is in the common unit, so it does not suit a converted group.
            suited = not prior.rate.on_rate or likelihood.record.unit in (None, prior.unit)
            if suited and (likelihood.found or prior.total.proper):
                alone = grid_posterior(Joint.of(likelihood, prior))
            size = None if hierarchy.sizes is None else float(hierarchy.sizes[g])
            remaining = pooled.remaining(g)
            groups[name] = Group(likelihood.found, remaining, likelihood.record, size, alone)
        system = Bugs(int(hierarchy.found.sum()), pooled.system)
        grouped = Grouped({name: pooled.posterior(g) for g, name in enumerate(groups)}, True)
        return cls(MappingProxyType(groups), system, level, grouped, pooled.seed, pooled)

    @property
    def model(self) -> str:
        return self.pooled.hierarchy.model.name

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return self.pooled.diagnostics

    @cached_property
    def prior(self) -> dict[str, str]:
        """Each parameter's prior as resolved, in words."""
        hierarchy = self.pooled.hierarchy
        words, rate = hierarchy.typical.prior.describe(hierarchy.model), hierarchy.model.rate_name
        gamma = "gamma with shape {:g} and rate {:g}".format
        named = {
            f"typical_{rate}": words.pop(rate).replace("this test", "a test of typical length"),
            "rate_spread": gamma(*RATE_SPREAD),
        }
        if hierarchy.sizes is None:
            return named | words
        del words["total"]
        pooled = {"density": "proportional to 1/density", "total_spread": gamma(*TOTAL_SPREAD)}
        return named | words | pooled

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        return (
            *self.pooled.hierarchy.notes,
            *pool_checks.findings(self.pooled, self.groups, self.resemblance, self.level),
        )

    @property
    def unit(self) -> str | None:
        return self.pooled.hierarchy.typical.prior.unit

    @cached_property
    def population(self) -> dict[str, Estimate]:
        names = [name for name in self.prior if name != "total"]
        return {name: estimate_from(self.pooled.draws(name), self.level) for name in names}

    @cached_property
    def resemblance(self) -> dict[str, dict[str, float]]:
        return pool_checks.resemblance(self.pooled, self.groups)

    @property
    def formula(self) -> str:
        return self.pooled.hierarchy.model.formula

    @property
    def shared(self) -> str:
        if self.pooled.hierarchy.sizes is None:
            return "The detection rates are pooled; --sizes pools the totals too."
        return "The detection rates and the totals are pooled."

    def parameters_of(self, group: int) -> dict[str, Estimate]:
        rate = self.pooled.hierarchy.model.rate_name
        return {rate: estimate_from(self.pooled.draws(rate)[:, group], self.level)}

    def carried(self) -> PooledPrior:
        return PooledPrior.of_pool(self.pooled)

    def tree(self) -> Any:
        return self.pooled.groups()
