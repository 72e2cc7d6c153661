"""What every kind of record has in common."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

    from .growth import FailureCounts, FailureTimes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Record:
    """Failure data.

    Attributes:
        name: a label for output, such as the file's name.
        unit: the unit of time, in the plural ("hours"), where it is known.
        source: where the data come from, or how their file was read.
        notes: what had to be assumed to build the record. A fit repeats each as a warning.
    """

    kind: ClassVar[str]

    name: str | None = None
    unit: str | None = None
    source: str | None = None
    notes: tuple[str, ...] = ()

    if TYPE_CHECKING:

        @property
        def end(self) -> float:
            """When observation stopped."""

    @property
    def n_failures(self) -> int:
        """The failures seen, with repeats of one bug counted each time."""
        raise NotImplementedError

    @property
    def faults_found(self) -> int:
        """The distinct bugs seen."""
        return self.n_failures

    def detections(self) -> "FailureTimes | FailureCounts":
        """When each distinct bug was first seen."""
        raise NotImplementedError

    def until(self, time: float) -> "Record":
        """What was known at `time`. Counts are cut at the last interval that had ended."""
        raise NotImplementedError

    def to_frame(self) -> "pd.DataFrame":
        """The record in its plain columns."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def _columns(self) -> dict[str, Any]:
        raise NotImplementedError

    def _labels(self) -> dict[str, Any]:
        return {"name": self.name, "unit": self.unit}

    def _set(self, **values: Any) -> None:
        for key, value in values.items():
            object.__setattr__(self, key, value)

    def __eq__(self, other: object) -> bool:
        """Records are equal when they hold the same observations, whatever their labels."""
        if type(other) is not type(self):
            return NotImplemented
        labels = {f.name for f in fields(Record)}
        return all(
            _same(getattr(self, f.name), getattr(other, f.name))
            for f in fields(self)
            if f.name not in labels
        )

    def __hash__(self) -> int:
        return hash((self.kind, self.n_failures, self.end))

    def __repr__(self) -> str:
        label = f" {self.name!r}" if self.name else ""
        return (
            f"<{type(self).__name__}{label}: {self.n_failures} failures from "
            f"{self.faults_found} bugs, ending at {self.end:.10g}>"
        )


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, dict):
        return a.keys() == b.keys() and all(np.array_equal(a[key], b[key]) for key in a)
    return bool(np.array_equal(a, b))


def resolution_of(times: NDArray[np.float64], end: float) -> float:
    """The step of the clock, taken as the least distance between two different readings."""
    steps = np.diff(np.unique(np.concatenate([[0.0, end], times])))
    return float(steps[steps > 1e-13 * end].min())
