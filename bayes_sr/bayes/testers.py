"""The posterior of a model of several testers, in which further use is further testers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_sr.bayes.batches import Drawn
from bayes_sr.bayes.distributions import Counts
from bayes_sr.bayes.posterior import PREDICTIVE_DRAWS, Estimate, Posterior, estimate_from
from bayes_sr.errors import BayesSRError
from bayes_sr.models import Theta
from bayes_sr.models.published.recapture import Recapture
from bayes_sr.numerics.arrays import Array
from bayes_sr.records.testers import MOST_TESTERS


@dataclass(frozen=True, eq=False, repr=False)
class TesterPosterior(Posterior):
    @cached_property
    def draws(self) -> Theta:
        return self.sample(PREDICTIVE_DRAWS, np.random.default_rng(0))

    @cached_property
    def _known(self) -> dict[float, Array]:
        return {}

    def _chances(self, testers: float) -> Array:
        if not (testers == round(testers) and 1 <= testers <= MOST_TESTERS):
            raise BayesSRError(f"Look ahead by 1 to {MOST_TESTERS} whole testers, not {testers:g}.")
        if testers not in self._known:
            model, stats = self.model.as_a(Recapture), self.joint.likelihood.stats
            rng = np.random.default_rng(1)
            self._known[testers] = model.chance_of_more(rng, stats, self.draws, round(testers))
        return self._known[testers]

    def new_bugs(self, testers: float, seed: int) -> Counts:
        """What so many more testers would add."""
        hidden = np.minimum(self.draws.remaining, 1e18).astype(np.int64)
        new = np.random.default_rng(seed).binomial(hidden, self._chances(testers))
        return Drawn(new.astype(float), np.ones(new.size), self.draws["batch"])

    def p_no_failure(self, mission: float) -> float:
        """The chance that so many more testers add nothing."""
        return self.reliability(mission).value

    def reliability(self, mission: float, level: float = 0.95) -> Estimate:
        each = (1 - self._chances(mission)) ** self.draws.remaining
        return estimate_from(each, level)._replace(value=float(each.mean()))

    def intensity(self, level: float = 0.95) -> Estimate:
        """The bugs that one more tester is expected to add."""
        return estimate_from(self._chances(1) * self.draws.remaining, level)
