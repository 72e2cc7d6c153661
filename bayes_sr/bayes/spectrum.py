"""The posterior of `spectrum`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from bayes_sr.bayes import particles
from bayes_sr.bayes.posterior import PREDICTIVE_DRAWS, Estimate, Posterior, estimate_from
from bayes_sr.errors import BayesSRError
from bayes_sr.models import Theta
from bayes_sr.models.spectrum.hidden import SpectrumPredictive
from bayes_sr.models.spectrum.model import Spectrum
from bayes_sr.numerics.arrays import NUMPY, Array, quiet


@dataclass(frozen=True, eq=False, repr=False)
class SpectrumPosterior(Posterior):
    @cached_property
    @quiet()
    def log_hazard(self) -> Array:
        """To within half a percent, which lets draws share their law of the remaining bugs."""
        return np.round(self.model.log_hazard(NUMPY, self.joint.likelihood.stats, self.nodes), 2)

    @cached_property
    def draws(self) -> Theta:
        return self.sample(PREDICTIVE_DRAWS, np.random.default_rng(0))

    @cached_property
    def _hidden(self) -> SpectrumPredictive:
        return self.model.as_a(Spectrum).predictive(self.joint.likelihood.stats, self.draws, 0)

    @cached_property
    def _log_sum(self) -> Callable[[Array], Array]:
        if self._drawn_hyper:
            return partial(self.log_size_out, self.draws)
        return partial(particles.summed_out(self.joint), self.draws)

    @quiet()
    def p_no_failure(self, mission: float) -> float:
        """The total and its division into groups are summed out. The clock's path is drawn."""
        if not mission >= 0:
            raise BayesSRError(f"A mission lasts 0 or more time units, not {mission!r}.")
        hidden, stats = self._hidden, self.joint.likelihood.stats
        log_h = self.model.log_hazard(NUMPY, stats, self.draws)
        chance = hidden.chance_in_use(mission)

        def all_spared(each: Array) -> Array:
            longer = np.log(np.exp(log_h) - np.log(np.maximum(each, 1e-300)))
            return np.nan_to_num(np.exp(self._log_sum(longer) - self._log_sum(log_h)))

        # The first hidden bug starts a group, and each other one does so by chance.
        spared, none = 1 - chance / hidden.mean_group, all_spared(0 * chance)
        some = (1 - chance) / np.maximum(spared, 1e-300) * (all_spared(spared) - none)
        return float(np.clip(np.mean(none + some), 0.0, 1.0))

    def reliability(self, mission: float, level: float = 0.95) -> Estimate:
        value = self.p_no_failure(mission)
        risks = self._hidden.risk(np.zeros(1), mission)
        return estimate_from(np.exp(-risks), level)._replace(value=value)

    def intensity(self, level: float = 0.95) -> Estimate:
        return estimate_from(self._hidden.risk(np.zeros(1), None), level)
