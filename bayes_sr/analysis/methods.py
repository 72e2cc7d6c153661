"""The registered models, and the classical and Bayesian routines that serve each of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from weakref import WeakKeyDictionary

from bayes_sr.analysis import covariates
from bayes_sr.bayes import grid, particles, sampling
from bayes_sr.bayes import nonparametric as integrated
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.bayes.priors import Prior
from bayes_sr.bayes.single import Single
from bayes_sr.bayes.spectrum import SpectrumPosterior, TesterPosterior
from bayes_sr.classical import intervals, nonparametric, recapture
from bayes_sr.classical.intervals import Bounds
from bayes_sr.classical.measures import held_by_rule
from bayes_sr.classical.mle import MLE, estimate
from bayes_sr.models import Likelihood, Model, all_models
from bayes_sr.models.curves import Curve
from bayes_sr.models.effort import ProportionalHazards
from bayes_sr.models.periodic import Nonparametric
from bayes_sr.models.published.recapture import Recapture
from bayes_sr.models.spectrum.model import Spectrum
from bayes_sr.numerics.arrays import Array
from bayes_sr.records import FailureTimes
from bayes_sr.results import Frame, frame


def _on_the_grid(joint: Joint, *_: object) -> Posterior:
    return grid.grid_posterior(joint)


@dataclass(frozen=True)
class Methods:
    """The routines that each part of an analysis calls for one family of models.

    Attributes:
        estimate: gives the maximum likelihood estimate.
        wald: gives the total's standard error and Wald interval, by each kind of information.
        wilks: gives the total's likelihood-ratio interval.
        deviance: gives twice the drop of the profile log-likelihood at each total.
        quick: gives the posterior without PyMC, from a joint density and a seed. A third argument
            asks for only a share of the usual particles, where there are any.
        posterior: the class of that posterior.
        specification: describes the model to PyMC.
        rough: stands in for `quick` in one of many fits that are averaged, if anything does.
    """

    estimate: Callable[..., MLE] = estimate
    wald: Callable[..., dict[str, tuple[float, Bounds]]] = intervals.total_bounds
    wilks: Callable[..., Bounds | None] = intervals.wilks
    deviance: Callable[..., Array] = intervals.deviance
    quick: Callable[..., Posterior] = _on_the_grid
    posterior: type[Posterior] = Posterior
    specification: type[Single] = Single
    rough: Callable[[Joint, int], Posterior] | None = None

    def roughly(self, joint: Joint, seed: int) -> Posterior:
        """Return a posterior that is quicker and less accurate than the usual one."""
        return (self.rough or self.quick)(joint, seed)

    def for_pymc(self, joint: Joint) -> Single:
        """Return the model as PyMC builds it, and as its draws are read back."""
        return self.specification(joint, kind=self.posterior)

    def pymc(self, joint: Joint, *, draws: int, chains: int, seed: int) -> Posterior:
        """Return the posterior by NUTS."""
        return sampling.sample(self.for_pymc(joint), draws=draws, chains=chains, seed=seed)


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


def _by_particles(kind: type[Posterior], joint: Joint, seed: int, share: float = 1) -> Posterior:
    return particles.particle_posterior(joint, seed, kind, lean=True, share=share)


_FAMILIES: dict[type[Model], Methods] = {
    Spectrum: Methods(
        estimate=_no_estimate,
        wald=lambda *_: {},
        wilks=lambda *_: None,
        quick=partial(_by_particles, SpectrumPosterior),
        posterior=SpectrumPosterior,
        rough=partial(_by_particles, SpectrumPosterior, share=0.2),
    ),
    Recapture: Methods(
        recapture.estimate,
        recapture.wald,
        recapture.wilks,
        recapture.deviance,
        quick=partial(_by_particles, TesterPosterior),
        posterior=TesterPosterior,
    ),
    Nonparametric: Methods(
        nonparametric.estimate,
        nonparametric.wald,
        nonparametric.wilks,
        nonparametric.deviance,
        quick=lambda joint, *_: integrated.grid_posterior(joint),
        posterior=integrated.CountPosterior,
        specification=integrated.Blurred,
    ),
    ProportionalHazards: Methods(quick=covariates.posterior, posterior=covariates.EffectPosterior),
    Model: Methods(rough=lambda joint, _seed: grid.grid_posterior(joint, rough=True)),
}


def methods_for(model: Model) -> Methods:
    """Return the routines that serve a model."""
    return next(methods for family, methods in _FAMILIES.items() if isinstance(model, family))


_refits: WeakKeyDictionary[Posterior, dict[str, Posterior]] = WeakKeyDictionary()


def refitted(posterior: Posterior, likelihood: Likelihood, prior: Prior, seed: int) -> Posterior:
    """Return the posterior of the same data under less evidence.

    Checks and results share each such fit for as long as `posterior` is in use.
    """
    joint, known = Joint.of(likelihood, prior), _refits.setdefault(posterior, {})
    if (key := repr((replace(joint.prior, notes=(), unit=None), seed))) not in known:
        known[key] = methods_for(likelihood.model).quick(joint, seed)
    return known[key]


def point_estimate(likelihood: Likelihood) -> tuple[Likelihood, MLE]:
    """Return the likelihood that the MLE maximises, and that MLE.

    From failure times, a free shape that the data do not identify has no MLE. So its model's rule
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


def list_models() -> Frame:
    """List the models that `model=` can name, with any that you registered.

    Returns:
        A DataFrame of each model's name, family, data, formula, parameters, aliases and source.

    Examples:
        >>> import bayes_sr as sr
        >>> sr.list_models().set_index("name").loc["goel-okumoto", "aliases"]
        ['go', 'exponential', 'exp']
    """
    return frame(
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
