"""The posterior that every engine returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.arguments import interval_shares
from bayes_sr.bayes import export
from bayes_sr.bayes.compat import for_arviz, groups_of, tree_of
from bayes_sr.bayes.diagnostics import Diagnostics
from bayes_sr.bayes.distributions import Counts, Mixture, Shifted
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.tempering import BATCHES, Averaged, batches_of, by_family, systematic_sample
from bayes_sr.bayes.totals import TotalPrior
from bayes_sr.errors import BayesSRError, ModelError
from bayes_sr.models import Generative, Model, Process, Size, Theta
from bayes_sr.models.curves import Curve
from bayes_sr.models.predictive import Predictive
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.numerics.distributions import draw_counts
from bayes_sr.results import remembered

if TYPE_CHECKING:
    import xarray as xr

#: The chains and draws that ArviZ gets from weighted points. There is one chain, because resampled
#: points that were cut into several would always pass R-hat.
EXPORTED = (1, 4000)
#: The number of draws behind a forecast or a plan.
PREDICTIVE_DRAWS = 20_000


class Estimate(NamedTuple):
    """A posterior value with its equal-tailed interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """The posterior of one model: what a fit or a forecast holds, and what `recover` gives.

    It holds weighted values of the parameters θ, which are quadrature nodes or draws. Given each,
    the total's distribution is known exactly. An estimate is a tuple of `value`, `low` and `high`.

    Attributes:
        engine: "grid", "smc" or "pymc".
        weights: the weights of the values of θ, which sum to 1.
        error: the grid's estimate of its relative error, which is usually far too high. For "smc",
            the Monte Carlo standard error of a chance.
        diagnostics: R-hat, ESS, MCSE and divergences, where there are independent chains.

    Examples:
        >>> import bayes_sr as sr
        >>> posterior = sr.fit("ntds-production", "jelinski-moranda").posterior
        >>> posterior.remaining.interval(0.8), round(posterior.p_at_most(10), 2)
        ((4.0, 71.0), 0.39)
    """

    #: The number of `draws` behind the intervals of continuous quantities.
    draw_count: ClassVar[int] = 40_000

    joint: Joint
    engine: str
    nodes: Theta
    weights: Array
    error: float | None = None
    log_evidence: float | None = None
    diagnostics: Diagnostics | None = None
    #: The ArviZ groups that sampling gave, if any, to which `to_arviz` adds the rest.
    sampled: "xr.DataTree | None" = None
    #: What a user's PyMC model did not reveal, and so has no groups: "prior", "data" or both.
    unknown: tuple[str, ...] = ()
    #: Whether it was saved under an earlier form of its model, which new questions must not use.
    outdated: bool = False

    def up_to_date(self, seed: int) -> "Posterior":
        """Return the posterior for a new question: itself, or a new fit if it is `outdated`."""
        return self

    @property
    def model(self) -> Model:
        """Return the model that `sample` gives θ for. A finite NHPP has its actual total."""
        model = self.joint.likelihood.model
        return replace(model, size=Size.COUNT) if self._counted else model

    @property
    def ess(self) -> float:
        """Return the particles' effective sample size, or infinity for another engine."""
        return 0.25 / self.error**2 if self.engine == "smc" and self.error else np.inf

    @property
    def users_prior(self) -> bool:
        """Whether a user's PyMC model set the priors, for which `joint.prior` only stands in."""
        return self.engine == "pymc" and "prior" in self.unknown

    @property
    def total_is_informed(self) -> bool:
        """Whether more than the default prior speaks of bugs too rare to have shown."""
        likelihood = self.joint.likelihood
        compared = not likelihood.record.timed  # testers' lists measure what all of them missed
        return compared or self.users_prior or self.joint.prior.measures_total(likelihood.found)

    @property
    def _counted(self) -> bool:
        """Whether the actual total ν is summed out exactly."""
        likelihood = self.joint.likelihood
        return likelihood.model.finite and not likelihood.tied

    @property
    def _drawn_hyper(self) -> bool:
        """Whether the hyperparameters of the prior on the total differ from node to node."""
        return any(name.startswith("total_") for name in self.nodes)

    def total_prior(self, theta: Theta) -> TotalPrior:
        """Return the prior on the total at some of the nodes."""
        prior = self.joint.parts or self.joint.prior.total
        return prior.with_hyper(theta, self.joint.likelihood.found) if self._drawn_hyper else prior

    def log_size_out(self, theta: Theta, log_h: Array) -> Array:
        """Return `Joint.log_size_out` at some of the nodes, as if these were their log hazards."""
        if not self._drawn_hyper:
            return self.joint.log_row(log_h)
        found = self.joint.likelihood.stats.found
        return self.total_prior(theta).log_marginal(NUMPY, theta, found, log_h)

    @cached_property
    @quiet()
    def log_hazard(self) -> Array:
        """Return log(−log S) at each node, where S is the chance of missing a given bug."""
        return self.model.log_hazard(NUMPY, self.joint.likelihood.stats, self.nodes)

    @cached_property
    def remaining(self) -> Counts:
        """The distribution of the bugs not found, with `median`, `interval`, `cdf` and `pmf`."""
        if self.engine == "grid":
            return self.remaining_with(self.weights)
        return Averaged(self._law_of_remaining(), self.weights, self._batches)

    def remaining_with(self, weights: Array) -> Counts:
        """Return the distribution of the bugs not found, if the nodes had these weights."""
        return self._law_of_remaining()(weights)

    @quiet()
    def _law_of_remaining(self) -> Callable[[Array], Counts]:
        """Return `remaining_with` as a function that does not hold `self`, which makes a cycle."""
        likelihood, found = self.joint.likelihood, self.joint.likelihood.found
        if not likelihood.model.finite:
            raise ModelError(
                f"{likelihood.model.name} expects failures to go on for ever, so the bugs "
                "remaining are undefined. Use its reliability, or a model with a finite total."
            )
        if likelihood.tied:
            unfound = likelihood.model.as_a(Curve).unfound(likelihood.record.end, self.nodes)
            return partial(Mixture.of, *unfound)
        if self._drawn_hyper:
            return partial(self.total_prior(self.nodes).remaining, found, self.log_hazard)
        return partial(_by_distinct_hazard, self.joint.prior.total, found, self.log_hazard)

    @property
    def _batches(self) -> Array:
        return batches_of(self.weights.size, particles=self.engine == "smc")

    @property
    def total(self) -> Counts:
        """The distribution of the bugs found and not found."""
        return Shifted(self.remaining, self.joint.likelihood.found)

    @property
    def p_none_remaining(self) -> float:
        """The probability that every bug has been found."""
        return float(self.remaining.cdf(0))

    def p_at_most(self, k: ArrayLike) -> Any:
        """Return the probability that at most `k` bugs remain, for one number or several."""
        chance = self.remaining.cdf(k)
        return chance if np.ndim(k) else float(chance)

    @quiet()
    def p_no_failure(self, mission: float) -> float:
        """Return the predictive chance of no failure in a `mission`, summing over the total."""
        check_mission(mission)
        likelihood, nodes = self.joint.likelihood, self.nodes
        model, stats, found = self.model.as_a(Process), likelihood.stats, likelihood.found
        if likelihood.tied:
            log_chance = -model.risk(stats, nodes, mission)
        elif self._counted:
            each = model.risk(stats, nodes.but(log_size=np.log(found + 1.0)), mission)
            now, longer = self.log_hazard, np.log(np.exp(self.log_hazard) + each)
            log_chance = self.log_size_out(nodes, longer) - self.log_size_out(nodes, now)
        else:
            exposure = np.exp(likelihood.log_exposure(NUMPY, nodes))
            log_chance = -found * np.log1p(model.risk(stats, nodes, mission) / exposure)
        return min(float(np.nan_to_num(np.exp(log_chance)) @ self.weights), 1.0)

    @quiet()
    @remembered
    def reliability(self, mission: float, level: float = 0.95) -> Estimate:
        """Return the chance of no failure in a `mission`, with its interval at `level`."""
        model, stats = self.model.as_a(Process), self.joint.likelihood.stats
        spread = estimate_from(np.exp(-model.risk(stats, self.draws, mission)), level)
        return spread._replace(value=self.p_no_failure(mission))

    @quiet()
    @remembered
    def intensity(self, level: float = 0.95) -> Estimate:
        """Return the mean failure rate once the bugs found are fixed, with its `level` interval."""
        model, stats = self.model.as_a(Process), self.joint.likelihood.stats
        return rate_from(model.intensity(stats, self.draws), level)

    @remembered
    def params(self, level: float = 0.95) -> dict[str, Estimate]:
        """Return each parameter's median, and its interval at `level`."""
        found = {name: estimate_from(v, level) for name, v in self.named(self.draws).items()}
        if (model := self.joint.likelihood.model).counts_faults and not model.adds_rare_bugs:
            found[model.size_name] = Estimate(self.total.median, *self.total.interval(level))
        return found

    @cached_property
    def draws(self) -> Theta:
        """Return a large sample of θ, which a fixed seed makes repeatable."""
        return self.sample(self.draw_count, np.random.default_rng(0))

    def sample(self, n: int, rng: np.random.Generator) -> Theta:
        """Return `n` draws of θ for `model`, by the generator `rng`, as arrays by name.

        The draws have a "batch", and "remaining" and "amplitude" if those exist.
        """
        return self.in_batches(self.picks(n, rng), rng)

    def picks(self, n: int, rng: np.random.Generator) -> Array:
        """Return n indices of nodes in a random order, each about as often as its weight asks."""
        return rng.permutation(systematic_sample(self.weights, n, rng.random()))

    def in_batches(self, picks: Array, rng: np.random.Generator) -> Theta:
        """Return the `complete` draws at those nodes, with the batch for Monte Carlo errors."""
        batches = np.arange(picks.size) % BATCHES if self.engine == "grid" else self._batches[picks]
        return self.complete(picks, rng).but(batch=batches)

    def distinct_sample(self, n: int, rng: np.random.Generator) -> Theta:
        """Return a `sample` for ArviZ, whose PSIS fails on the ties in a one-dimensional grid.

        Particles come family by family, so that the ESS of the draws shows how alike they are.
        """
        likelihood = self.joint.likelihood
        if self.engine == "smc":
            return self.in_batches(by_family(self.picks(n, rng), self.weights.size), rng)
        if self.engine != "grid" or likelihood.dimension != 1:
            return self.sample(n, rng)
        [nodes] = likelihood.coordinates(self.nodes)
        order = np.argsort(nodes)
        middles = np.cumsum(self.weights[order]) - self.weights[order] / 2
        between = np.interp((np.arange(n) + rng.random(n)) / n, middles, nodes[order])
        theta = likelihood.theta(NUMPY, [between]).broadcast(n)
        return replace(self, nodes=theta, weights=np.full(n, 1 / n)).sample(n, rng)

    def predictive(self, draws: int, seed: int) -> Predictive:
        """Return a simulation of what follows the test, with so many draws."""
        theta = self.sample(draws, np.random.default_rng(seed))
        return self.model.as_a(Generative).predictive(self.joint.likelihood.stats, theta, seed)

    @quiet()
    def complete(self, picks: Array, rng: np.random.Generator) -> Theta:
        """Return the chosen nodes, each with a draw of what was summed out."""
        likelihood, theta = self.joint.likelihood, self.nodes.take(picks)
        prior = self.total_prior(theta)
        if self._counted:
            log_h = np.round(self.log_hazard[picks], 9)
            theta = theta.but(remaining=prior.draw_rest(rng, likelihood.found, log_h))
            theta = theta.but(log_size=np.log(likelihood.found + theta.remaining))
            theta = self._with_amplitude(theta, rng)
        elif not likelihood.tied:
            log_gamma = np.log(rng.gamma(likelihood.found, size=picks.size))
            theta = theta.but(log_size=log_gamma - likelihood.log_exposure(NUMPY, theta))
        elif likelihood.model.finite:
            unfound = self.model.as_a(Curve).unfound(likelihood.record.end, theta)
            theta = theta.but(remaining=draw_counts(rng, *unfound))
        return theta

    def _with_amplitude(self, theta: Theta, rng: np.random.Generator) -> Theta:
        """Add a draw of the total's Poisson mean, if its prior has one."""
        totals = self.joint.likelihood.found + theta.missed
        amplitude = self.total_prior(theta).draw_amplitude(rng, totals)
        return theta if amplitude is None else theta.but(amplitude=amplitude)

    def named(self, theta: Theta) -> dict[str, Array]:
        """Return draws from `sample` under the names that users see, without fixed shapes."""
        model = self.joint.likelihood.model
        named = {k: v for k, v in model.parameters(theta).items() if k not in model.fixed}
        if self._counted and model.size is Size.POISSON:
            if theta.amplitude is None:
                del named[model.size_name]
            else:
                named[model.size_name] = theta.amplitude
        return named

    def to_arviz(self, *, log_scale: bool = False) -> Any:
        """Return the draws and their companion groups, as the type that the installed ArviZ takes.

        They suit `az.loo`, `az.compare` and `az.psense`. Only NUTS has several chains: the other
        engines give one, resampled, with `engine` and `error` in its attributes. With `log_scale`,
        `log10_total` replaces the totals, whose long tails defeat ArviZ's summaries and plots.
        """
        return for_arviz(export.on_log_scale(self.groups()) if log_scale else self.groups())

    @quiet()
    def groups(self) -> "xr.DataTree":
        """Return what `to_arviz` does, as a DataTree whichever ArviZ is installed."""
        groups, joint, rng = groups_of(self.sampled), self.joint, np.random.default_rng(0)
        if "observed_data" in groups and "engine" in groups["posterior"].attrs:  # as it was saved
            return tree_of(groups)
        groups.pop("log_likelihood", None)  # older files have terms that differ between models
        if self.engine == "pymc" and "posterior" in groups:
            theta = self._with_sizes(groups["posterior"], rng)
        else:
            theta = self.distinct_sample(math.prod(EXPORTED), rng)
            groups["posterior"] = self.as_dataset(theta, EXPORTED)
        draws = groups["posterior"] = self.labelled(groups["posterior"])
        shape, with_data = (draws.sizes["chain"], draws.sizes["draw"]), "data" not in self.unknown
        added = {}
        if with_data:
            added = export.data_groups([(joint, theta)], shape, export.observed_counts(joint), rng)
        if "prior" not in self.unknown:
            groups |= export.prior_groups(joint, rng, with_data)
            added["log_prior"] = export.log_prior_group(export.log_prior_terms(joint, theta), shape)
        return tree_of(groups | export.labelled_as(draws, added))

    def labelled(self, draws: "xr.Dataset") -> "xr.Dataset":
        """Return the draws with `log10_total`, and with attributes that name the engine."""
        return export.by_engine(export.with_log_total(draws), self.engine, self.error)

    @quiet()
    def as_dataset(self, theta: Theta, shape: tuple[int, ...]) -> "xr.Dataset":
        """Return the parameters, and for a finite model `total`, `remaining` and `detected`."""
        likelihood, named = self.joint.likelihood, self.named(theta)
        if likelihood.model.finite:
            named |= {"total": theta.remaining + likelihood.found, "remaining": theta.remaining}
            named["detected"] = np.exp(likelihood.log_exposure(NUMPY, theta))
        return export.as_dataset(named, shape)

    def _with_sizes(self, draws: "xr.Dataset", rng: np.random.Generator) -> Theta:
        """Return the nodes of a sampled posterior, with the sizes that were drawn for them."""
        model, theta = self.joint.likelihood.model, self.nodes
        if not self._counted:
            return theta.but(log_size=np.log(draws[model.size_name].values.ravel()))
        totals = draws["total"].values.ravel()
        theta = theta.but(log_size=np.log(totals), remaining=totals - self.joint.likelihood.found)
        if model.adds_rare_bugs:
            sizes = draws[model.size_name].values.ravel()
            theta = theta.but(log_size=np.log(sizes), rare=totals - sizes)
        if model.size is Size.POISSON and model.size_name in draws:
            return theta.but(amplitude=draws[model.size_name].values.ravel())
        return self._with_amplitude(theta, rng)

    def __repr__(self) -> str:
        what = f"<Posterior of {self.model.name} by {self.engine}"
        if not self.model.finite:
            return f"{what}: no finite total>"
        low, high = self.total.interval()
        return f"{what}: total {self.total.median:,.0f}, 95% interval {low:,.0f} to {high:,.0f}>"


def check_mission(mission: float) -> None:
    if not mission >= 0:
        raise BayesSRError(f"A mission lasts 0 or more time units, not {mission!r}.")


def _by_distinct_hazard(prior: TotalPrior, found: int, log_h: Array, weights: Array) -> Counts:
    """Return the distribution of the bugs remaining, merging nodes that have the same hazard."""
    distinct, row = np.unique(np.round(log_h[weights > 0], 9), return_inverse=True)
    return prior.remaining(found, distinct, np.bincount(row, weights[weights > 0]))


def estimate_from(values: Array, level: float) -> Estimate:
    """Return the median and the equal-tailed interval of some draws."""
    shares = interval_shares(level)
    return Estimate(*map(float, np.nanquantile(values, shares, method="inverted_cdf")))


def rate_from(rates: Array, level: float) -> Estimate:
    """Return a failure rate's mean, which the risk of a short mission follows, and interval."""
    return estimate_from(rates, level)._replace(value=float(np.nanmean(rates)))
