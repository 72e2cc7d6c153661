"""Laws of the time at which one fault first fails."""

from .base import Law
from .mixtures import LogNormalRates, TwoRates
from .positive import (
    DelayedS,
    Exponential,
    Frechet,
    Gamma,
    LogLogistic,
    LogNormal,
    Pareto,
    Weibull,
)
from .truncated import TruncatedGumbelMax, TruncatedGumbelMin, TruncatedLogistic, TruncatedNormal

__all__ = [
    "DelayedS",
    "Exponential",
    "Frechet",
    "Gamma",
    "Law",
    "LogLogistic",
    "LogNormal",
    "LogNormalRates",
    "Pareto",
    "TruncatedGumbelMax",
    "TruncatedGumbelMin",
    "TruncatedLogistic",
    "TruncatedNormal",
    "TwoRates",
    "Weibull",
]
