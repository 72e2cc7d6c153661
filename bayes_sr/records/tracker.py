"""What a tracker says of each report beside its time: whether it is fixed, and its labels."""

from collections.abc import Callable, Collection, Mapping, Sequence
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
        unsure: the further reports that count against this version while they are open. They
            name no clear version, or they name an old one and came during this test.
    """

    name: str
    column: str
    starts: Mapping[str, float]
    dated: bool
    others: "Tracker"
    unsure: "Tracker"

    @property
    def n_open(self) -> int:
        """The open bugs of other versions, or of none, that count against this one."""
        during = self.others.may_be_open & (self.others.reported >= 0)
        return int(during.sum() + self.unsure.may_be_open.sum())

    def each(self, change: Callable[["Tracker"], "Tracker"]) -> "Release":
        return replace(self, others=change(self.others), unsure=change(self.unsure))


@dataclass(frozen=True, eq=False)
class Tracker:
    """One entry for each bug, on its record's clock.

    Attributes:
        reported: when. It is negative for a bug from before the start, which is no failure.
        fixed: when it was closed, or `OPEN`, `UNDATED` or NaN. None if the data do not say.
        dated: whether the data give the times of fixes, and not just a status.
        labels: by its column, the text of each one's severity, components and so on.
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
        return np.zeros(self.reported.size, bool) if self.fixed is None else self.fixed == OPEN

    @property
    def n_open(self) -> int | None:
        return None if self.fixed is None else int(self.is_open.sum())

    @property
    def n_unclear(self) -> int:
        """The further bugs that count as open: their state is unclear, or their version is."""
        return int((self.may_be_open & ~self.is_open).sum()) + self.n_elsewhere

    @property
    def n_elsewhere(self) -> int:
        """Those of the unclear bugs that name another version, or none."""
        return self.release.n_open if self.release else 0

    @property
    def may_be_open(self) -> NDArray[np.bool_]:
        return self.is_open if self.fixed is None else ~(self.fixed < OPEN)

    def understatement(self, end: float) -> float:
        """Return the factor by which failures grow if every report of no clear version is one.

        It is the largest over the whole test and its last half, quarter and eighth. The version's
        own failures there have one more added for each whole test, since a quiet spell is no proof
        of a rate of 0.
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
            then = replace(then, release=release.each(lambda each: each.until(time)))
        return then

    def moved(self, factor: float, shift: float) -> "Tracker":
        """Return the fixes on another clock, where open bugs of other versions are unclear ones."""
        more = np.zeros(self.n_elsewhere)
        fixed = (
            None if self.fixed is None else np.append(self.fixed, more + np.nan) * factor + shift
        )
        return Tracker(np.append(self.reported, more) * factor + shift, fixed, self.dated)

    @property
    def with_earlier_versions(self) -> "Tracker":
        release = self.release
        return joined([self, release.others, release.unsure]) if release else self


def joined(trackers: Sequence[Tracker]) -> Tracker:
    """Several on one clock, with the labels that all of them have."""
    names = [name for name in trackers[0].labels if all(name in t.labels for t in trackers)]
    fixes = [each.fixed for each in trackers if each.fixed is not None]
    return Tracker(
        np.concatenate([each.reported for each in trackers]),
        np.concatenate(fixes) if len(fixes) == len(trackers) else None,
        all(each.dated for each in trackers),
        {name: np.concatenate([each.labels[name] for each in trackers]) for name in names},
        private=frozenset().union(*(each.private for each in trackers)),
    )
