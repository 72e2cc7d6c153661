"""Which routines serve a model.

The registered models as a table.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from bayes_sr.bayes import grid, particles, sampling, spectrum
from bayes_sr.bayes import nonparametric as integrated
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.nonparametric import Blurred
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.bayes.priors import Prior
from bayes_sr.bayes.single import Single
from bayes_sr.bayes.spectrum import TesterPosterior
from bayes_sr.classical import intervals, nonparametric, recapture
from bayes_sr.classical.intervals import Bounds
from bayes_sr.classical.measures import held_by_rule
from bayes_sr.classical.mle import MLE, estimate
from bayes_sr.models import Likelihood, Model, all_models
from bayes_sr.models.curves import Curve
from bayes_sr.models.periodic import Nonparametric
from bayes_sr.models.published.recapture import Recapture
from bayes_sr.models.spectrum.model import Spectrum
from bayes_sr.numerics.arrays import Array
from bayes_sr.records import FailureTimes

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Methods:
    """What each part of an analysis calls. `quick` takes a seed, and needs no PyMC."""

    estimate: Callable[..., MLE]
    wald: Callable[..., dict[str, tuple[float, Bounds]]]
    wilks: Callable[..., Bounds | None]
    deviance: Callable[..., Array]
    quick: Callable[[Joint, int], Posterior]
    specification: Callable[[Joint], Single]
    posterior: type[Posterior]
    #: What stands in for `quick` in one of many fits that are averaged, if anything does.
    rough: Callable[[Joint, int], Posterior] | None = None
    #: `quick` with a `share` of the particles, for one of many fits that are each shown.
    light: Callable[..., Posterior] | None = None

    def roughly(self, joint: Joint, seed: int) -> Posterior:
        return (self.rough or self.quick)(joint, seed)

    def pymc(self, joint: Joint, *, draws: int, chains: int, seed: int) -> Posterior:
        return sampling.sample(self.specification(joint), draws=draws, chains=chains, seed=seed)


_PARAMETRIC = Methods(
    estimate,
    intervals.total_bounds,
    intervals.wilks,
    intervals.deviance,
    lambda joint, _seed: grid.grid_posterior(joint),
    Single,
    Posterior,
    lambda joint, _seed: grid.grid_posterior(joint, rough=True),
)
_NONPARAMETRIC = Methods(
    nonparametric.estimate,
    nonparametric.wald,
    nonparametric.wilks,
    nonparametric.deviance,
    lambda joint, _seed: integrated.grid_posterior(joint),
    Blurred,
    integrated.CountPosterior,
)


def _no_estimate(likelihood: Likelihood) -> MLE:
    names = likelihood.model.parameter_names
    return MLE(
        finite=False,
        params=dict.fromkeys(names, math.nan),
        loglik=math.nan,
        n_params=len(names),
        explanation=f"{likelihood.model.name} has no MLE: the data alone cannot separate its "
        "bugs' rates from its clock.",
    )


def _by_particles(joint: Joint, seed: int, kind: type[Posterior], share: float = 1) -> Posterior:
    return particles.particle_posterior(joint, seed, kind, lean=True, share=share)


_SPECTRUM = replace(
    _PARAMETRIC,
    estimate=_no_estimate,
    wald=lambda *_: {},
    wilks=lambda *_: None,
    quick=partial(_by_particles, kind=spectrum.SpectrumPosterior),
    specification=partial(Single, kind=spectrum.SpectrumPosterior),
    posterior=spectrum.SpectrumPosterior,
    rough=partial(_by_particles, kind=spectrum.SpectrumPosterior, share=0.2),
    light=partial(_by_particles, kind=spectrum.SpectrumPosterior),
)


_TESTERS = Methods(
    recapture.estimate,
    recapture.wald,
    recapture.wilks,
    recapture.deviance,
    partial(_by_particles, kind=TesterPosterior),
    partial(Single, kind=TesterPosterior),
    TesterPosterior,
)


def methods_for(model: Model) -> Methods:
    if isinstance(model, Recapture):
        return _TESTERS
    if isinstance(model, Spectrum):
        return _SPECTRUM
    return _NONPARAMETRIC if isinstance(model, Nonparametric) else _PARAMETRIC


_refits: WeakKeyDictionary[Posterior, dict[str, Posterior]] = WeakKeyDictionary()


def refitted(posterior: Posterior, likelihood: Likelihood, prior: Prior, seed: int) -> Posterior:
    """The same data with less evidence. Checks and results share it while `posterior` lives."""
    joint, known = Joint.of(likelihood, prior), _refits.setdefault(posterior, {})
    if (key := repr((replace(joint.prior, notes=(), unit=None), seed))) not in known:
        known[key] = methods_for(likelihood.model).quick(joint, seed)
    return known[key]


def point_estimate(likelihood: Likelihood) -> tuple[Likelihood, MLE]:
    """The MLE, and the likelihood that it maximises.

    From failure times a free shape that the data do not identify has no MLE. So its model's rule
    sets it, and it still counts as a parameter.
    """
    model, shape = likelihood.model, likelihood.model.unidentified
    if shape and shape.name not in model.fixed and isinstance(likelihood.record, FailureTimes):
        likelihood = held_by_rule(likelihood, shape, None)
        mle = methods_for(model).estimate(likelihood)
        return likelihood, replace(mle, n_params=mle.n_params + 1)
    return likelihood, methods_for(model).estimate(likelihood)


def _family(model: Model) -> str:
    if model.counts_faults:
        return "fault count"
    if isinstance(model, Curve):
        return "NHPP" if model.finite else "NHPP, no total"
    return "no total"


def list_models() -> "pd.DataFrame":
    """List the models that `model=` can name, with any that you registered.

    Returns:
        A DataFrame of each model's name, family, data, formula, parameters, aliases and source.

    Examples:
        >>> import bayes_sr as sr
        >>> sr.list_models().set_index("name").loc["goel-okumoto", "aliases"]
        ['go', 'exponential', 'exp']
    """
    import pandas as pd

    return pd.DataFrame(
        {
            "name": model.name,
            "family": _family(model),
            "data": list(model.kinds),
            "formula": model.formula,
            "parameters": list(model.parameter_names),
            "aliases": list(model.aliases),
            "source": model.source,
        }
        for model in all_models()
    )
