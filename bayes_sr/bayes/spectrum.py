"""The posteriors that particles usually give: that of `spectrum`, and that of several testers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from bayes_sr.bayes import particles, posterior
from bayes_sr.bayes.distributions import Counts, PlusPoisson
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.posterior import Estimate, Posterior, check_mission, estimate_from, rate_from
from bayes_sr.bayes.tempering import Drawn
from bayes_sr.errors import BayesSRError
from bayes_sr.models import Likelihood, Theta
from bayes_sr.models.published.recapture import Recapture
from bayes_sr.models.spectrum.curve import MEAN_RARE
from bayes_sr.models.spectrum.hidden import Future, WithRareBugs
from bayes_sr.models.spectrum.model import Spectrum
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.records.testers import MOST_TESTERS
from bayes_sr.results import remembered


@dataclass(frozen=True, eq=False, repr=False)
class SpectrumPosterior(Posterior):
    """The posterior of `spectrum`. Its bugs remaining include any rare bugs beside ν."""

    draw_count = posterior.PREDICTIVE_DRAWS

    @cached_property
    def remaining(self) -> Counts:
        return self._with_rare_bugs(super().remaining)

    def remaining_with(self, weights: Array) -> Counts:
        return self._with_rare_bugs(super().remaining_with(weights))

    def _with_rare_bugs(self, missed: Counts) -> Counts:
        return PlusPoisson(missed, MEAN_RARE) if self.model.adds_rare_bugs else missed

    def complete(self, picks: Array, rng: np.random.Generator) -> Theta:
        theta = super().complete(picks, rng)
        if not self.model.adds_rare_bugs:
            return theta
        rare = rng.poisson(MEAN_RARE, picks.size).astype(float)
        return theta.but(rare=rare, remaining=theta.remaining + rare)

    def up_to_date(self, seed: int) -> Posterior:
        if not self.outdated:
            return self
        fixed = {name: value for name, value in self.model.fixed.items() if name != "floor"}
        # A user's own PyMC priors are not known, so their draws stay and gain the rare bugs.
        fixed |= {"floor": 1e-9} if self.users_prior else {}
        model, record = replace(self.model, fixed=fixed).fixing({}), self.joint.likelihood.record
        joint = Joint.of(Likelihood.of(model, record), self.joint.prior)
        if self.users_prior:
            return replace(self, joint=joint, outdated=False)
        return particles.particle_posterior(joint, seed, SpectrumPosterior, lean=True)

    @cached_property
    @quiet()
    def log_hazard(self) -> Array:
        """Return log H to half a percent, so that draws can share a distribution of the rest."""
        return np.round(self.model.log_hazard(NUMPY, self.joint.likelihood.stats, self.nodes), 2)

    @cached_property
    def _hidden(self) -> Future:
        return self.model.as_a(Spectrum).predictive(self.joint.likelihood.stats, self.draws, 0)

    @cached_property
    def _log_sum(self) -> Callable[[Array], Array]:
        """Return `log_size_out` at the draws, as a function of their log hazards."""
        if self._drawn_hyper:
            return partial(self.log_size_out, self.draws)
        return partial(particles.summed_out(self.joint), self.draws)

    @quiet()
    def p_no_failure(self, mission: float) -> float:
        """Return the chance of no failure. Totals and groups are summed out, and clocks drawn."""
        check_mission(mission)
        hidden, stats = self._hidden, self.joint.likelihood.stats
        no_rare_failure: Array | float = 1.0
        if isinstance(hidden, WithRareBugs):
            no_rare_failure = hidden.p_no_rare_failure(mission)
            hidden = hidden.others
        if not self.joint.counts_bugs:
            return float(np.mean(no_rare_failure))
        log_h = self.model.log_hazard(NUMPY, stats, self.draws)
        chance = hidden.chance_in_use(mission)

        def all_spared(each: Array) -> Array:
            longer = np.log(np.exp(log_h) - np.log(np.maximum(each, 1e-300)))
            return np.nan_to_num(np.exp(self._log_sum(longer) - self._log_sum(log_h)))

        # The first hidden bug starts a group, and each other one does so by chance.
        spared, none = 1 - chance / hidden.mean_group, all_spared(0 * chance)
        some = (1 - chance) / np.maximum(spared, 1e-300) * (all_spared(spared) - none)
        return float(np.clip(np.mean((none + some) * no_rare_failure), 0.0, 1.0))

    @remembered
    def reliability(self, mission: float, level: float = 0.95) -> Estimate:
        value = self.p_no_failure(mission)
        risks = self._hidden.risk(np.zeros(1), mission)
        return estimate_from(np.exp(-risks), level)._replace(value=value)

    @remembered
    def intensity(self, level: float = 0.95) -> Estimate:
        return rate_from(self._hidden.risk(np.zeros(1), None), level)


@dataclass(frozen=True, eq=False, repr=False)
class TesterPosterior(Posterior):
    """The posterior of a model of several testers, in which further use means further testers."""

    draw_count = posterior.PREDICTIVE_DRAWS

    @cached_property
    def _known(self) -> dict[float, Array]:
        return {}

    def _chances(self, testers: float) -> Array:
        """Return each draw's chance that so many more testers find a given hidden bug."""
        if not (testers == round(testers) and 1 <= testers <= MOST_TESTERS):
            raise BayesSRError(f"Look ahead by 1 to {MOST_TESTERS} whole testers, not {testers:g}.")
        if testers not in self._known:
            model, stats = self.model.as_a(Recapture), self.joint.likelihood.stats
            rng = np.random.default_rng(1)
            self._known[testers] = model.chance_of_more(rng, stats, self.draws, round(testers))
        return self._known[testers]

    def new_bugs(self, testers: float, seed: int) -> Counts:
        """Return the distribution of the bugs that so many more testers would add."""
        hidden = np.minimum(self.draws.remaining, 1e18).astype(np.int64)
        new = np.random.default_rng(seed).binomial(hidden, self._chances(testers))
        return Drawn(new.astype(float), np.ones(new.size), self.draws["batch"])

    def p_no_failure(self, mission: float) -> float:
        """Return the probability that so many more testers add nothing."""
        return self.reliability(mission).value

    @remembered
    def reliability(self, mission: float, level: float = 0.95) -> Estimate:
        each = (1 - self._chances(mission)) ** self.draws.remaining
        return estimate_from(each, level)._replace(value=float(each.mean()))

    @remembered
    def intensity(self, level: float = 0.95) -> Estimate:
        """Return the number of bugs that one more tester is expected to add."""
        return estimate_from(self._chances(1) * self.draws.remaining, level)
