"""Records of what a test observed. A record is validated when it is built, and never changes."""

from typing import TypeAlias

from bayes_sr.records.testers import BugLists
from bayes_sr.records.timed import FailureCounts, FailureTimes, PeriodicCounts, PeriodicEvents

PeriodicRecord: TypeAlias = PeriodicCounts | PeriodicEvents
Record: TypeAlias = FailureTimes | FailureCounts | PeriodicRecord | BugLists

__all__ = [
    "BugLists",
    "FailureCounts",
    "FailureTimes",
    "PeriodicCounts",
    "PeriodicEvents",
    "PeriodicRecord",
    "Record",
]
