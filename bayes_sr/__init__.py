"""How many bugs remain in your software, how sure that is, and whether to keep testing."""

from .errors import BayesSRError, BayesSRWarning, DataError, ModelError, PriorError
from .records import FailureCounts, FailureTimes, PeriodicCounts, PeriodicEvents

__all__ = [
    "BayesSRError",
    "BayesSRWarning",
    "DataError",
    "FailureCounts",
    "FailureTimes",
    "ModelError",
    "PeriodicCounts",
    "PeriodicEvents",
    "PriorError",
]
