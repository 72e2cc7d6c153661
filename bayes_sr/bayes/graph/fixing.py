"""The time to a fix as variables of the current PyMC model."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm

from bayes_sr.bayes.fixing import CUMULATIVE, DECAY, LOG_SCALE
from bayes_sr.bayes.graph.observing import scalar
from bayes_sr.bayes.graph.tensors import TENSORS
from bayes_sr.errors import ModelError
from bayes_sr.models.fixing import NAME, FixLaw, Waits

_PRIORS = {
    "cumulative": lambda name: pm.Gamma(name, *CUMULATIVE),
    "scale": lambda name: pm.LogNormal(name, *LOG_SCALE),
    "decay": lambda name: pm.Normal(name, *DECAY),
}


def declare_fix_time(name: str, waits: Waits, stated: Mapping[str, Any], prefix: str) -> Any:
    """The observed variable is each bug's age at its fix, or its age now if it is still open."""
    if unknown := stated.keys() - _PRIORS.keys():
        raise ModelError(
            f"{NAME} has no parameter {min(unknown)!r}. It takes {', '.join(_PRIORS)}."
        )
    parameters = [
        prior(prefix + key) if stated.get(key) is None else _stated(prefix + key, stated[key])
        for key, prior in _PRIORS.items()
    ]
    # A fix at the last moment has to be told from none.
    limit = np.where(waits.fixed, np.nextafter(waits.limit, np.inf), waits.limit)
    pm.modelcontext(None).add_coord(f"{prefix}bug", length=limit.size)
    return pm.CustomDist(
        name,
        *parameters,
        waits.entry,
        limit,
        logp=_logp,
        dist=_draw,
        observed=waits.age,
        dims=f"{prefix}bug",
    )


def _stated(name: str, value: Any) -> Any:
    """Only the decay can be 0 or less."""
    plain = name.endswith("decay") and isinstance(value, int | float) and math.isfinite(value)
    return np.float64(value) if plain else scalar(name, value)


def _logp(age: Any, cumulative: Any, scale: Any, decay: Any, entry: Any, limit: Any) -> Any:
    return FixLaw(TENSORS, cumulative, scale, decay).log_likelihood(entry, age, age < limit)


def _draw(cumulative: Any, scale: Any, decay: Any, entry: Any, limit: Any, size: Any) -> Any:
    law = FixLaw(TENSORS, cumulative, scale, decay)
    hazard = law.cumulative_hazard(entry) + pm.Exponential.dist(1.0, size=size)
    return TENSORS.minimum(law.age_at(hazard), limit)
