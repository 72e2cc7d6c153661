"""What a fit was asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bayes_sr.models.predictive import Planned


@dataclass(frozen=True)
class Settings:
    """The arguments of `fit` that the posterior does not already hold.

    `unused` names the evidence that the default model took, and the textbook one could not.
    """

    level: float
    mission: float
    seed: int
    bootstrap: int | None
    fixed: Mapping[str, Any]
    overdispersion: bool
    standard_model: bool
    planned: Planned | None = None
    mission_asked: bool = False
    unused: Sequence[str] = ()
    by: Sequence[str] = ()
