"""A pool of groups as one PyMC model, `Pooling`, and the posterior of its draws, `Pooled`."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_sr.bayes import export
from bayes_sr.bayes.compat import groups_of, shape_of, tree_of
from bayes_sr.bayes.diagnostics import Diagnostics, diagnose
from bayes_sr.bayes.distributions import Counts, Mixture, tabulated
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.parameters import Numbers, Parameter, log_priors
from bayes_sr.bayes.pooling.hierarchy import Hierarchy, parameters_of, sketch
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.bayes.priors import Prior
from bayes_sr.bayes.single import Sampled, Single, Specification
from bayes_sr.bayes.totals import GammaPoisson
from bayes_sr.models import Model, Size, Theta
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T, quiet
from bayes_sr.numerics.distributions import draw_counts
from bayes_sr.records import FailureCounts
from bayes_sr.records.summaries import coarse_counts

if TYPE_CHECKING:
    import xarray as xr

#: About this many sums of the groups' remaining bugs stand behind the system's interval.
_SUMS = 80_000


def named_values(
    xp: Namespace[T], hierarchy: Hierarchy, typical: Theta[T], state: Numbers[T], log_h: T
) -> dict[str, T]:
    """Return the pool's parameters under the names, and on the scales, that users see."""
    rate = hierarchy.model.rate_name
    named = {f"typical_{rate}": xp.exp(typical.log_rate), "rate_spread": state["rate_spread"]}
    named |= {shape.name: typical[shape.name] for shape in hierarchy.typical.shapes}
    if hierarchy.sizes is not None:
        named |= {"density": xp.exp(state["log_density"]), "total_spread": state["total_spread"]}
    return named | {rate: xp.exp(state["log_rate"]), "detected": xp.exp(xp.log_chance(log_h))}


@dataclass(frozen=True, eq=False, repr=False)
class Pooled:
    """Draws of the population and the rates, given which each total's distribution is known.

    Attributes:
        means: for each draw and group, the mean of the remaining bugs.
        excess: their variance over that mean, less 1.
        sampled: the ArviZ groups `posterior` and `sample_stats`.
    """

    hierarchy: Hierarchy
    typical: Theta
    state: dict[str, Array]
    means: Array
    excess: Array
    sampled: "xr.DataTree"
    diagnostics: Diagnostics
    seed: int

    @classmethod
    @quiet()
    def from_draws(
        cls, hierarchy: Hierarchy, theta: Theta, tree: "xr.DataTree", seed: int
    ) -> "Pooled":
        """Return the posterior from the sampler's draws, adding a draw of every total."""
        numbers = hierarchy.numbers
        typical, state = hierarchy.parts(theta)
        log_h = hierarchy.log_hazard(NUMPY, numbers, typical, state["log_rate"])
        means, excess = hierarchy.rest(NUMPY, numbers, state, log_h)
        remaining = draw_counts(np.random.default_rng([seed, 2]), means, excess)

        named = named_values(NUMPY, hierarchy, typical, state, log_h)
        named |= {"total": remaining + hierarchy.found, "system_remaining": remaining.sum(axis=1)}
        checked = [name for name in named if name != "detected"]
        named["remaining"] = remaining
        named = dict(sorted(named.items(), key=lambda item: item[1].ndim))
        draws = export.as_dataset(named, shape_of(tree), "group")
        given = tree["posterior"].to_dataset()
        own = [k for k in given if k not in named and not str(k).endswith(("_coordinate", "__"))]
        draws = draws.assign_coords(group=list(hierarchy.names), chain=given.chain, draw=given.draw)
        groups = {"posterior": draws.merge(given[own]) if own else draws}
        if "sample_stats" in tree.children:
            groups["sample_stats"] = tree["sample_stats"].to_dataset()
        kept = tree_of(groups)
        return cls(hierarchy, typical, state, means, excess, kept, diagnose(kept, checked), seed)

    def draws(self, name: str) -> Array:
        """Return a posterior variable, with the chains joined."""
        return np.concatenate(self.sampled["posterior"].to_dataset()[name].values)

    def remaining(self, group: int, weights: Array | None = None) -> Counts:
        """Return the distribution of one group's remaining bugs, under any weights on the draws."""
        weights = np.ones(len(self.means)) if weights is None else weights
        means, excess = self.means[:, group], self.excess[:, group]
        return Mixture.of(means, excess, weights / weights.sum(), most=300)

    @cached_property
    @quiet()
    def system(self) -> Counts:
        """Return the distribution of the bugs left in all groups. Each draw's P(0) is exact."""
        rng, repeats = np.random.default_rng([self.seed, 3]), 1 + _SUMS // len(self.means)
        sums = [draw_counts(rng, self.means, self.excess).sum(axis=1) for _ in range(repeats)]
        excess = np.maximum(self.excess, 1e-300)
        none = float(np.exp(-(self.means * (np.log1p(excess) / excess)).sum(axis=1)).mean())
        return tabulated(np.concatenate(sums), none)

    @quiet()
    def theta(self, group: int, picks: Array) -> Theta:
        """Return some draws of one group's θ, in its own time unit."""
        theta = self.typical.broadcast(len(self.means)).take(picks)
        log_rate = self.state["log_rate"][picks, group] + self.hierarchy.log_units[group]
        return theta.but(log_rate=log_rate, log_size=np.log(self.draws("total")[picks, group]))

    def posterior(self, group: int) -> Posterior:
        """Return one group's posterior, in which the population gives each draw its prior on ν."""
        hierarchy, count = self.hierarchy, len(self.means)
        hyper = hierarchy.total_hyper(NUMPY, hierarchy.numbers, self.state)
        own = {k: np.broadcast_to(v, self.means.shape)[:, group] for k, v in hyper.items()}
        nodes = self.theta(group, np.arange(count)).but(log_size=np.zeros(count), **own)
        # Every draw has its own hyperparameters, so this gives only their family.
        form = GammaPoisson(1.0, 1.0) if "total_shape" in own else hierarchy.total_prior
        joint = Joint.of(hierarchy.likelihoods[group], Prior(form))
        return Posterior(joint, "pymc", nodes, np.full(count, 1 / count), unknown=("prior",))

    def replicate(self, picks: Array) -> list[tuple[FailureCounts, Array]]:
        """Return each group's new bugs in at most 20 intervals, and those of repeated tests."""
        rng, pairs = np.random.default_rng([self.seed, 4]), []
        counted = replace(self.hierarchy.model, size=Size.COUNT)  # θ has the actual total
        for group, likelihood in enumerate(self.hierarchy.likelihoods):
            bins, theta = coarse_counts(likelihood.record), self.theta(group, picks)
            pairs.append((bins, counted.replicate(rng, likelihood.stats, theta, bins.times)))
        return pairs

    def _observed(self) -> "xr.Dataset":
        """Return the new bugs in all the groups' stretches, each with its group and its end."""
        import xarray as xr

        bins = [coarse_counts(each.record) for each in self.hierarchy.likelihoods]
        names = np.repeat(self.hierarchy.names, [each.times.size for each in bins])
        ends, counts = np.hstack([b.times for b in bins]), np.hstack([b.counts for b in bins])
        labels = {"group": ("interval", names), "end": ("interval", ends)}
        return xr.Dataset({"new_bugs": ("interval", counts)}, labels)

    @quiet()
    def groups(self) -> "xr.DataTree":
        """Return the draws, with their data, predictions, terms of LOO and log prior."""
        groups, hierarchy, shape = groups_of(self.sampled), self.hierarchy, shape_of(self.sampled)
        rng, prior = np.random.default_rng([self.seed, 4]), hierarchy.total_prior
        hyper = hierarchy.total_hyper(NUMPY, hierarchy.numbers, self.state)
        amplitudes = np.asarray(prior.with_hyper(hyper, 0).draw_amplitude(rng, self.draws("total")))
        parts = []
        for group, likelihood in enumerate(hierarchy.likelihoods):
            theta = self.theta(group, np.arange(len(self.means))).but(
                amplitude=amplitudes[:, group]
            )
            parts.append((replace(hierarchy.typical, likelihood=likelihood), theta))
        added = export.data_groups(parts, shape, self._observed(), rng)
        top = [each for each in parameters_of(hierarchy) if each.dim is None]
        priors = log_priors(top, hierarchy.numbers, Theta(self.state).but(**self.typical))
        if hierarchy.sizes is None:
            each = prior.log_pmf(NUMPY, hyper, hierarchy.found, self.draws("remaining"))
            priors["total"] = each.sum(axis=1)
        added["log_prior"] = export.log_prior_group(priors, shape)
        draws = groups["posterior"] = export.by_engine(
            export.with_log_total(groups["posterior"]), "pymc"
        )
        return tree_of(groups | export.labelled_as(draws, added))


@dataclass(frozen=True, eq=False)
class Pooling(Specification[Pooled]):
    """The specification of a hierarchy, as one PyMC model for all its groups."""

    hierarchy: Hierarchy

    @property
    def model(self) -> Model:
        return self.hierarchy.model

    @cached_property
    def numbers(self) -> dict[str, Array]:
        return self.hierarchy.numbers | sketch(self.hierarchy)

    @property
    def structure(self) -> tuple[Any, ...]:
        batches = self.hierarchy.batches  # with one, the number of groups does not matter
        return "pool", Single(self.hierarchy.typical).structure, len(batches) > 1 and batches

    @cached_property
    def parameters(self) -> list[Parameter]:
        return parameters_of(self.hierarchy)

    @cached_property
    def observed(self) -> Array:
        records = (each.record for each in self.hierarchy.likelihoods)
        return np.concatenate([coarse_counts(record).counts for record in records])

    @property
    def coords(self) -> dict[str, list[Any]]:
        return {"group": list(self.hierarchy.names)}

    def log_likelihood(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> T:
        return self.hierarchy.log_likelihood(xp, numbers, *self.hierarchy.parts(theta))

    def derived(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> dict[str, T]:
        hierarchy, (typical, state) = self.hierarchy, self.hierarchy.parts(theta)
        log_h = hierarchy.log_hazard(xp, numbers, typical, state["log_rate"])
        mean = hierarchy.rest(xp, numbers, state, log_h)[0]
        return named_values(xp, hierarchy, typical, state, log_h) | {"expected_remaining": mean}

    @quiet()
    def simulate(self, rng: np.random.Generator, numbers: Numbers, theta: Theta) -> Array:
        hierarchy, (typical, state) = self.hierarchy, self.hierarchy.parts(theta)
        hyper = hierarchy.total_hyper(NUMPY, numbers, state)
        totals = hierarchy.total_prior.with_hyper(hyper, 0).draw(rng, len(hierarchy.names))
        tests = []
        for group, likelihood in enumerate(hierarchy.likelihoods):
            own = typical.but(log_rate=state["log_rate"][group] + hierarchy.log_units[group])
            del own["log_size"]
            if totals is not None:
                own["log_size"] = np.log(totals[group])
            tests.append(export.draw_new_bugs(rng, likelihood, own.broadcast(1), 1)[0])
        return np.concatenate(tests)

    def posterior(self, sampled: Sampled, seed: int) -> Pooled:
        return Pooled.from_draws(self.hierarchy, sampled.theta, sampled.tree, seed)
