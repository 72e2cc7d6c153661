"""What a tracker says of each bug beside its time: whether it is fixed, and its labels."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: The fix time of an open bug, and of one that was closed at an unknown time. A bug that may be
#: either has NaN.
OPEN, UNDATED = np.inf, -np.inf


@dataclass(frozen=True, eq=False)
class Release:
    """The version that a record is about, and the reports of other versions in the same export.

    Attributes:
        name: the version under test.
        column: the name of the label that lists each report's versions.
        starts: when each earlier version began, on the record's clock.
        dated: whether those starts are release dates, and not the dates of first reports.
        others: the reports of earlier versions that are not of this version too.
        unsure: the further reports that count against this version while they are open. They name
            no clear version, or they name an old one and came during this test.
    """

    name: str
    column: str
    starts: Mapping[str, float]
    dated: bool
    others: "Tracker"
    unsure: "Tracker"

    @property
    def n_open(self) -> int:
        """The number of open bugs of other versions, or of none, that count against this one."""
        during = self.others.may_be_open & (self.others.reported >= 0)
        return int(during.sum() + self.unsure.may_be_open.sum())

    def each(self, change: Callable[["Tracker"], "Tracker"]) -> "Release":
        """Return a copy with `change` applied to both sets of reports."""
        return replace(self, others=change(self.others), unsure=change(self.unsure))


@dataclass(frozen=True, eq=False)
class Tracker:
    """The fix time and labels of each bug, on its record's clock.

    Attributes:
        reported: when each bug was reported. A negative time is before the start of testing, and
            such a bug is not one of the record's failures.
        fixed: when each was closed, or `OPEN`, `UNDATED` or NaN. It is None if the data do not say.
        dated: whether the data give the times of fixes, and not just a status.
        labels: each bug's severity, components and so on, as text, by the name of the column.
        release: the reports of other versions, if the record is about one version.
        private: the labels that no saved file holds, unless a result is split by them.
    """

    reported: NDArray[np.float64]
    fixed: NDArray[np.float64] | None = None
    dated: bool = False
    labels: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    release: Release | None = None
    private: frozenset[str] = frozenset()

    @property
    def is_open(self) -> NDArray[np.bool_]:
        """Which bugs are known to be open."""
        return np.zeros(self.reported.size, bool) if self.fixed is None else self.fixed == OPEN

    @property
    def n_open(self) -> int | None:
        """The number of bugs known to be open, or None if the data say nothing of fixes."""
        return None if self.fixed is None else int(self.is_open.sum())

    @property
    def n_unclear(self) -> int:
        """The number of further bugs that count as open, as their state or version is unclear."""
        return int((self.may_be_open & ~self.is_open).sum()) + self.n_elsewhere

    @property
    def n_elsewhere(self) -> int:
        """The number of the unclear bugs that name another version, or none."""
        return self.release.n_open if self.release else 0

    @property
    def may_be_open(self) -> NDArray[np.bool_]:
        """Which bugs are open or have an unclear state."""
        return self.is_open if self.fixed is None else ~(self.fixed < OPEN)

    def understatement(self, end: float) -> float:
        """Return the factor by which the failures grow if every report of no clear version is one.

        The factor is the largest over the whole test and its last half, quarter and eighth. In each
        of those, the version's own failures are increased by that share of one failure, since a
        quiet spell does not prove a rate of 0.
        """
        unsure = self.release.unsure.reported if self.release else np.empty(0)
        shares = 0.5 ** np.arange(4)
        theirs, own = ((t[:, None] >= end * (1 - shares)).sum(0) for t in (unsure, self.reported))
        return 1 + float(np.max(theirs / (own + shares)))

    def hiding(self, private: frozenset[str]) -> "Tracker":
        """Return a copy in which those labels are the private ones."""
        release = self.release and self.release.each(lambda each: each.hiding(private))
        return replace(self, release=release, private=private)

    def to_save(self, named: Collection[str] = ()) -> "Tracker":
        """Return a copy without the private labels, other than those that are `named`."""
        labels = {k: v for k, v in self.labels.items() if k in named or k not in self.private}
        release = self.release and self.release.each(lambda each: each.to_save(named))
        return replace(self, labels=labels, release=release, private=self.private & set(named))

    def take(self, which: NDArray[Any]) -> "Tracker":
        """Return the tracker of some of the bugs."""
        labels = {name: cells[which] for name, cells in self.labels.items()}
        fixed = None if self.fixed is None else self.fixed[which]
        return replace(self, reported=self.reported[which], fixed=fixed, labels=labels)

    def until(self, time: float) -> "Tracker":
        """Return the tracker as it stood at an earlier time.

        A fix with no date may not have come by then, so its bug becomes unclear.
        """
        then = self.take(self.reported <= time)
        if (fixed := then.fixed) is not None:
            later = np.where(fixed > time + 1e-12 * abs(time), OPEN, fixed)
            then = replace(then, fixed=np.where(fixed == UNDATED, np.nan, later))
        if release := self.release:
            then = replace(then, release=release.each(lambda each: each.until(time)))
        return then

    def moved(self, factor: float, shift: float) -> "Tracker":
        """Return the reports and fixes on another clock, whose time is `time * factor + shift`.

        The labels are dropped, and open bugs of other versions become unclear bugs of this one.
        """
        more = np.zeros(self.n_elsewhere)
        unclear = np.full(self.n_elsewhere, np.nan)
        fixed = None if self.fixed is None else np.append(self.fixed, unclear) * factor + shift
        return Tracker(np.append(self.reported, more) * factor + shift, fixed, self.dated)

    @property
    def with_earlier_versions(self) -> "Tracker":
        """The tracker of these bugs together with all the reports in `release`."""
        release = self.release
        return joined([self, release.others, release.unsure]) if release else self


def joined(trackers: Sequence[Tracker]) -> Tracker:
    """Join several trackers that share a clock, keeping the labels that all of them have."""
    names = [name for name in trackers[0].labels if all(name in t.labels for t in trackers)]
    fixes = [each.fixed for each in trackers if each.fixed is not None]
    return Tracker(
        np.concatenate([each.reported for each in trackers]),
        np.concatenate(fixes) if len(fixes) == len(trackers) else None,
        all(each.dated for each in trackers),
        {name: np.concatenate([each.labels[name] for each in trackers]) for name in names},
        private=frozenset().union(*(each.private for each in trackers)),
    )
