"""Which routines serve a model: those over θ, or those of the model that has none left."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..bayes import builder, grid, sampling
from ..bayes import nonparametric as integrated
from ..bayes.posterior import Posterior
from ..classical import mle, nonparametric, wald, wilks
from ..classical.wilks import Bounds
from ..models import Model, Size
from ..numerics.arrays import Array


@dataclass(frozen=True)
class Methods:
    """`predicts` says whether the model has a law beyond the test, and so can be simulated."""

    estimate: Callable[..., mle.MLE]
    wald: Callable[..., dict[str, tuple[float, Bounds]]]
    wilks: Callable[..., Bounds | None]
    deviance: Callable[..., Array]
    grid: Callable[..., Posterior]
    pymc: Callable[..., Posterior]
    build: Callable[..., Any]
    from_draws: Callable[..., Posterior]
    posterior: type[Posterior]
    predicts: bool


_PARAMETRIC = Methods(
    mle.estimate,
    wald.total_bounds,
    wilks.wilks,
    wilks.deviance,
    grid.grid_posterior,
    sampling.pymc_posterior,
    builder.build,
    sampling.from_draws,
    Posterior,
    predicts=True,
)
_NONPARAMETRIC = Methods(
    nonparametric.estimate,
    nonparametric.wald,
    nonparametric.wilks,
    nonparametric.deviance,
    integrated.grid_posterior,
    integrated.pymc_posterior,
    integrated.build,
    integrated.from_draws,
    integrated.CountPosterior,
    predicts=False,
)


def methods_for(model: Model) -> Methods:
    return _NONPARAMETRIC if model.size is Size.INTEGRATED else _PARAMETRIC
