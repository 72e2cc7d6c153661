"""What was observed. A record is validated when it is built and never changes afterwards."""

from .base import Record
from .growth import FailureCounts, FailureTimes
from .periodic import PeriodicCounts, PeriodicEvents

__all__ = ["FailureCounts", "FailureTimes", "PeriodicCounts", "PeriodicEvents", "Record"]
