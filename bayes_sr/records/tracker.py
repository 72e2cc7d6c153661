"""What a tracker says of each report beside its time: whether it is fixed, and its labels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: What stands for a fix time where there is none. NaN is for a report that may be either.
OPEN, UNDATED = np.inf, -np.inf


@dataclass(frozen=True, eq=False)
class Release:
    """The version that a record is of, and the earlier ones in the same export.

    Attributes:
        column: the label that lists each report's versions.
        starts: when each earlier version began, on the record's clock.
        dated: whether those are release dates, and not first reports.
        others: the reports of earlier versions that are not of this one too.
    """

    name: str
    column: str
    starts: Mapping[str, float]
    dated: bool
    others: "Tracker"


@dataclass(frozen=True, eq=False)
class Tracker:
    """One entry for each bug, on its record's clock.

    Attributes:
        reported: when. It is negative for a bug from before the start, which is no failure.
        fixed: when it was closed, or `OPEN`, `UNDATED` or NaN. None if the data do not say.
        dated: whether the data give the times of fixes, and not just a status.
        labels: by its column, the text of each one's severity, components and so on.
    """

    reported: NDArray[np.float64]
    fixed: NDArray[np.float64] | None = None
    dated: bool = False
    labels: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    release: Release | None = None

    @property
    def is_open(self) -> NDArray[np.bool_]:
        return np.zeros(self.reported.size, bool) if self.fixed is None else self.fixed == OPEN

    @property
    def n_open(self) -> int | None:
        return None if self.fixed is None else int(self.is_open.sum())

    @property
    def n_unclear(self) -> int:
        """The further bugs that may be open."""
        return 0 if self.fixed is None else int(np.isnan(self.fixed).sum())

    def take(self, which: NDArray[Any]) -> "Tracker":
        labels = {name: cells[which] for name, cells in self.labels.items()}
        fixed = None if self.fixed is None else self.fixed[which]
        return replace(self, reported=self.reported[which], fixed=fixed, labels=labels)

    def until(self, time: float) -> "Tracker":
        """As it stood at an earlier time. A fix with no date may not have come by then."""
        then = self.take(self.reported <= time)
        if (fixed := then.fixed) is not None:
            later = np.where(fixed > time + 1e-12 * abs(time), OPEN, fixed)
            then = replace(then, fixed=np.where(fixed == UNDATED, np.nan, later))
        if release := self.release:
            then = replace(then, release=replace(release, others=release.others.until(time)))
        return then

    def moved(self, factor: float, shift: float) -> "Tracker":
        """On another clock, and without the earlier versions."""
        fixed = None if self.fixed is None else self.fixed * factor + shift
        return replace(self, reported=self.reported * factor + shift, fixed=fixed, release=None)

    @property
    def with_earlier_versions(self) -> "Tracker":
        return joined([self, self.release.others]) if self.release else self


def joined(trackers: Sequence[Tracker]) -> Tracker:
    """Several on one clock, with the labels that all of them have."""
    names = [name for name in trackers[0].labels if all(name in t.labels for t in trackers)]
    fixes = [each.fixed for each in trackers if each.fixed is not None]
    return Tracker(
        np.concatenate([each.reported for each in trackers]),
        np.concatenate(fixes) if len(fixes) == len(trackers) else None,
        all(each.dated for each in trackers),
        {name: np.concatenate([each.labels[name] for each in trackers]) for name in names},
    )
