"""The posterior of a pool, from its draws.

A hierarchy as one PyMC model for all its groups.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_sr.bayes.compat import groups_of
from bayes_sr.bayes.diagnostics import Diagnostics, diagnose
from bayes_sr.bayes.distributions import Counts, Mixture, tabulated
from bayes_sr.bayes.export import (
    adding_up_to,
    as_dataset,
    by_engine,
    by_interval,
    draw_new_bugs,
    labelled_as,
    left_out_terms,
    log_likelihood,
    log_likelihood_group,
    log_prior_group,
    with_log_total,
)
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.parameters import Numbers, Parameter, log_priors
from bayes_sr.bayes.pooling.hierarchy import Hierarchy
from bayes_sr.bayes.pooling.parameters import parameters_of, sketch
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.bayes.priors import Prior
from bayes_sr.bayes.single import Sampled, Single, Specification
from bayes_sr.bayes.totals import GammaPoisson
from bayes_sr.models import Model, Size, Theta
from bayes_sr.models.detection import Detection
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
    rate = hierarchy.model.rate_name
    named = {f"typical_{rate}": xp.exp(typical.log_rate), "rate_spread": state["rate_spread"]}
    named |= {shape.name: typical[shape.name] for shape in hierarchy.typical.shapes}
    if hierarchy.sizes is not None:
        named |= {"density": xp.exp(state["log_density"]), "total_spread": state["total_spread"]}
    return named | {rate: xp.exp(state["log_rate"]), "detected": xp.exp(xp.log_chance(log_h))}


def _joined(by_chain: Array) -> Array:
    return by_chain.reshape(-1, *by_chain.shape[2:])


@dataclass(frozen=True, eq=False, repr=False)
class Pooled:
    """Draws of the population and the rates, given each of which every total's law is known.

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
        import xarray as xr

        given, numbers = tree["posterior"].to_dataset(), hierarchy.numbers
        shape = given.sizes["chain"], given.sizes["draw"]
        typical, state = hierarchy.parts(theta)
        log_h = hierarchy.log_hazard(NUMPY, numbers, typical, state["log_rate"])
        means, excess = hierarchy.rest(NUMPY, numbers, state, log_h)
        remaining = draw_counts(np.random.default_rng([seed, 2]), means, excess)

        named = named_values(NUMPY, hierarchy, typical, state, log_h)
        named |= {"total": remaining + hierarchy.found, "system_remaining": remaining.sum(axis=1)}
        checked = [name for name in named if name != "detected"]
        named["remaining"] = remaining
        posterior = as_dataset({k: v for k, v in named.items() if v.ndim == 1}, shape).merge(
            as_dataset({k: v for k, v in named.items() if v.ndim == 2}, shape, "group")
        )
        posterior = posterior.assign_coords(
            group=list(hierarchy.names), chain=given["chain"], draw=given["draw"]
        )
        added = [
            k
            for k in given.data_vars
            if k not in named and not str(k).endswith(("_coordinate", "__"))
        ]
        groups = {"posterior": posterior.merge(given[added]) if added else posterior}
        if "sample_stats" in tree.children:
            groups["sample_stats"] = tree["sample_stats"].to_dataset()
        kept = xr.DataTree.from_dict(groups)
        return cls(hierarchy, typical, state, means, excess, kept, diagnose(kept, checked), seed)

    def draws(self, name: str) -> Array:
        """A posterior variable, with the chains joined."""
        return _joined(self.sampled["posterior"].to_dataset()[name].values)

    def remaining(self, group: int, weights: Array | None = None) -> Counts:
        weights = np.ones(len(self.means)) if weights is None else weights
        means, excess = self.means[:, group], self.excess[:, group]
        return Mixture.of(means, excess, weights / weights.sum(), most=300)

    @cached_property
    @quiet()
    def system(self) -> Counts:
        """The bugs remaining in all groups. The chance of none is exact for each draw."""
        rng, repeats = np.random.default_rng([self.seed, 3]), 1 + _SUMS // len(self.means)
        sums = np.concatenate(
            [draw_counts(rng, self.means, self.excess).sum(axis=1) for _ in range(repeats)]
        )
        excess = np.maximum(self.excess, 1e-300)
        none = float(np.exp(-(self.means * (np.log1p(excess) / excess)).sum(axis=1)).mean())
        return tabulated(sums, none)

    @property
    def counted(self) -> Detection:
        """The model that `theta` is for: an NHPP is taken with its actual total."""
        return replace(self.hierarchy.model, size=Size.COUNT)

    @quiet()
    def theta(self, group: int, picks: Array) -> Theta:
        """Some draws of one group's θ, in its own time unit."""
        count = len(self.means)
        theta = self.typical.broadcast(count).take(picks)
        theta = theta.but(
            log_rate=self.state["log_rate"][picks, group] + self.hierarchy.log_units[group]
        )
        return theta.but(log_size=np.log(self.draws("total")[picks, group]))

    def posterior(self, group: int) -> Posterior:
        """One group's, in which each draw has the prior on the total that the population gives."""
        hierarchy, count = self.hierarchy, len(self.means)
        hyper = hierarchy.total_hyper(NUMPY, hierarchy.numbers, self.state)
        own = {k: np.broadcast_to(v, self.means.shape)[:, group] for k, v in hyper.items()}
        nodes = self.theta(group, np.arange(count)).but(log_size=np.zeros(count), **own)
        # Every draw has its own numbers, so this gives only their form.
        form = GammaPoisson(1.0, 1.0) if "total_shape" in own else hierarchy.total_prior
        joint = Joint.of(hierarchy.likelihoods[group], Prior(form))
        return Posterior(joint, "pymc", nodes, np.full(count, 1 / count), unknown=("prior",))

    def replicate(self, picks: Array) -> list[tuple[FailureCounts, Array]]:
        """For each group: its new bugs in at most 20 intervals, and those of repeated tests."""
        rng, pairs = np.random.default_rng([self.seed, 4]), []
        for group, likelihood in enumerate(self.hierarchy.likelihoods):
            bins, theta = coarse_counts(likelihood.record), self.theta(group, picks)
            pairs.append((bins, self.counted.replicate(rng, likelihood.stats, theta, bins.times)))
        return pairs

    def _amplitudes(self, rng: np.random.Generator) -> Array:
        """For each draw and group, the Poisson mean of the total."""
        hierarchy = self.hierarchy
        hyper = hierarchy.total_hyper(NUMPY, hierarchy.numbers, self.state)
        prior = hierarchy.total_prior.with_hyper(hyper, 0)
        return np.asarray(prior.draw_amplitude(rng, self.draws("total")))

    @quiet()
    def groups(self) -> "xr.DataTree":
        """The draws, with their data, predictions, terms of LOO and log prior."""
        import xarray as xr

        groups, hierarchy = groups_of(self.sampled), self.hierarchy
        draws, rng = groups["posterior"], np.random.default_rng([self.seed, 4])
        shape, count = (draws.sizes["chain"], draws.sizes["draw"]), len(self.means)
        bins = [coarse_counts(each.record) for each in hierarchy.likelihoods]
        where = {
            "group": ("interval", np.repeat(hierarchy.names, [b.times.size for b in bins])),
            "end": ("interval", np.concatenate([b.times for b in bins])),
        }
        counts = np.concatenate([b.counts for b in bins])
        observed = xr.Dataset({"new_bugs": ("interval", counts)}, where)
        repeats, terms, whole = [], [], np.zeros(count)
        for group, means in enumerate(self._amplitudes(rng).T):
            theta, likelihood = self.theta(group, np.arange(count)), hierarchy.likelihoods[group]
            again = theta.but(log_size=np.log(draw_counts(rng, means, 0.0)))
            repeats.append(draw_new_bugs(rng, likelihood, again, count))
            joint = replace(hierarchy.typical, likelihood=likelihood)
            terms.append(left_out_terms(joint, theta.but(amplitude=means)))
            whole += log_likelihood(joint, theta)
        added = {
            "observed_data": observed,
            "posterior_predictive": by_interval(np.hstack(repeats), shape, observed),
        }
        if len(found := [each for each in terms if each is not None]) == len(terms):
            both = adding_up_to(whole, np.hstack(found))
            added["log_likelihood"] = log_likelihood_group(joint, both, shape, observed)
        top = [each for each in parameters_of(hierarchy) if each.dim is None]
        priors = log_priors(
            top,
            hierarchy.numbers,
            self.typical.but(**self.state | {"log_rate": self.typical.log_rate}),
        )
        if hierarchy.sizes is None:
            hyper = hierarchy.total_hyper(NUMPY, hierarchy.numbers, self.state)
            each = hierarchy.total_prior.log_pmf(
                NUMPY, hyper, hierarchy.found, self.draws("remaining")
            )
            priors["total"] = each.sum(axis=1)
        added["log_prior"] = log_prior_group(priors, shape)
        groups["posterior"] = by_engine(with_log_total(draws), "pymc")
        return xr.DataTree.from_dict(groups | labelled_as(draws, added))


@dataclass(frozen=True, eq=False)
class Pooling(Specification[Pooled]):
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
        return np.concatenate(
            [coarse_counts(each.record).counts for each in self.hierarchy.likelihoods]
        )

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
            tests.append(draw_new_bugs(rng, likelihood, own.broadcast(1), 1)[0])
        return np.concatenate(tests)

    def posterior(self, sampled: Sampled, seed: int) -> Pooled:
        return Pooled.from_draws(self.hierarchy, sampled.theta, sampled.tree, seed)
