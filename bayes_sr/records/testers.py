"""The record of what several testers found, when each examined the same software independently."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayes_sr.errors import DataError
from bayes_sr.records import base
from bayes_sr.records.base import BaseRecord
from bayes_sr.records.timed import FailureCounts

MOST_TESTERS = 200


@dataclass(frozen=True, eq=False, repr=False, init=False)
class BugLists(BaseRecord):
    """A record of what each of several testers found on their own. `read` gives one too.

    Args:
        lists: maps each of 2 to 200 testers to the names or numbers of their bugs, which may be
            none.
        **labels: any of `name`, `source` and `notes`.

    Attributes:
        testers: their names.
        labels: the bugs' names.
        found: a row for each bug and a column for each tester.
        kind: "bug-lists".
        name: a label for output.
        source: where the data come from, or how their file was read.
        notes: what had to be assumed. A fit repeats each as a warning.

    Examples:
        >>> import bayes_sr as sr
        >>> sr.BugLists({"Ann": [1, 2, 5], "Bo": [2, 3], "Cy": []})
        <BugLists: 4 bugs found by 3 testers>
    """

    kind = "bug-lists"
    timed = False

    testers: tuple[str, ...]
    labels: tuple[str, ...]
    found: NDArray[np.bool_]

    def __init__(self, lists: Mapping[Any, Iterable[Any]], **labels: Any) -> None:
        labels["unit"] = "testers"
        super().__init__(**labels)
        if not isinstance(lists, Mapping) or not all(map(_is_list, lists.values())):
            raise DataError(
                "Give each tester's name a list of bugs, as in {'Ann': [1, 2], 'Bo': [2]}."
            )
        if not 2 <= len(lists) <= MOST_TESTERS:
            raise DataError(
                f"The overlap of 2 to {MOST_TESTERS} testers tells what they missed, and there are "
                f"{len(lists):,}. Give each one's list. One who found none has a row and no bug."
            )
        rows: dict[str, int] = {}
        own = [[rows.setdefault(str(bug), len(rows)) for bug in bugs] for bugs in lists.values()]
        found = np.zeros((len(rows), len(own)), dtype=bool)
        for column, bugs in enumerate(own):
            found[bugs, column] = True
        testers = tuple(map(str, lists))
        vars(self).update(testers=testers, labels=tuple(rows), found=base.frozen(found))

    @property
    def end(self) -> float:
        """The number of testers, which plays the part that time does in other records."""
        return float(len(self.testers))

    @property
    def usual_horizon(self) -> float:
        """The number of further testers that a forecast looks at by default."""
        return 1.0

    @property
    def n_failures(self) -> int:
        """The number of finds, with a bug counted once for each tester who found it."""
        return int(self.found.sum())

    @property
    def faults_found(self) -> int:
        return len(self.labels)

    @cached_property
    def hits(self) -> NDArray[np.intp]:
        """The number of testers who found each bug."""
        return np.asarray(self.found.sum(axis=1))

    @property
    def lists(self) -> dict[str, list[str]]:
        """Each tester's bugs, with their names as text."""
        names = np.array(self.labels, dtype=object)
        return {k: list(names[own]) for k, own in zip(self.testers, self.found.T, strict=True)}

    def detections(self) -> FailureCounts:
        """Return the number of new bugs that each tester adds to those of the testers before."""
        count = len(self.testers)
        new = np.bincount(self.found.argmax(axis=1), minlength=count)
        return FailureCounts(np.arange(1, count + 1), new, **self.labels_to_keep)

    def until(self, time: float) -> "BugLists":
        """Return the lists of the first `time` testers."""
        return BugLists(dict(list(self.lists.items())[: int(time)]), name=self.name)

    def columns(self) -> dict[str, Any]:
        pairs = [(tester, bug) for tester, bugs in self.lists.items() for bug in bugs or [""]]
        testers, bugs = np.array(pairs, dtype=object).T
        return {"tester": testers, "bug": bugs}

    def __repr__(self) -> str:
        return f"<BugLists: {self.faults_found} bugs found by {len(self.testers)} testers>"


def _is_list(bugs: object) -> bool:
    return isinstance(bugs, Iterable) and not isinstance(bugs, str)
