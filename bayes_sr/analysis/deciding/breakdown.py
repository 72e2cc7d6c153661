"""The answer for each group of bugs, by the labels that `by=` names or by the datasets of a pool.

In every draw the groups add up to the whole.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from bayes_sr.analysis.deciding.ensemble import Together
from bayes_sr.arguments import interval_shares
from bayes_sr.bayes.fixing import draw_shares
from bayes_sr.bayes.posterior import PREDICTIVE_DRAWS, Estimate
from bayes_sr.errors import DataError
from bayes_sr.models.predictive import Summed
from bayes_sr.numerics.arrays import Array
from bayes_sr.reading.options import items_of
from bayes_sr.reading.values import labels_in
from bayes_sr.reading.words import is_term, key, meaning
from bayes_sr.records import Record
from bayes_sr.results import as_figures, whole
from bayes_sr.text import listed, quote

NONE = "(none)"
_MOST_GROUPS = 5000


class Sorting(NamedTuple):
    """A column's values, and for each bug the position of its own."""

    names: list[str]
    codes: Array


def columns_for(by: Any, record: Record) -> tuple[str, ...]:
    """Return the columns of labels that `by=` names, as the record spells them."""
    if not (asked := [str(name) for name in items_of(by)]):
        return ()
    if not (record.tracker and (labels := list(record.tracker.labels))):
        raise DataError(
            "by needs a row for each bug, with a column of labels such as its priority or "
            "component, and these data have none. For several series, use `pool`."
        )
    known = {key(name): name for name in labels} | {name: name for name in labels}
    parts = [p for name in asked for p in ([name] if key(name) in known else name.split(","))]
    if unknown := [name for name in parts if key(name) not in known]:
        raise DataError(
            f"by names {quote(unknown[0])}, which is no column of labels. Those are "
            f"{listed(labels)}."
        )
    columns = tuple(dict.fromkeys(known.get(name) or known[key(name)] for name in parts))
    if len(columns) > 2:
        raise DataError("by takes one column or two. Choose the rest with --where.")
    return columns


def severity_column(record: Record) -> str | None:
    """Return the name of the record's column of severities, if it has one."""
    labels = record.tracker.labels if record.tracker else {}
    return next((name for name in labels if meaning(name).role == "severity"), None)


def usual_columns(record: Record) -> list[str]:
    """Return the columns of severity and component, where they tell some bugs from others."""
    labels = record.tracker.labels if record.tracker else {}
    component = next((name for name in labels if is_term(name, "component")), None)
    named = filter(None, [severity_column(record), component])
    return [name for name in named if 1 < np.unique(labels[name]).size <= _MOST_GROUPS]


def sortings(cells: list[Array]) -> list[Sorting]:
    """Return the groups in each column of labels, unless there are too many."""
    found = list(map(_sorting, cells))
    if (count := math.prod(len(each.names) for each in found)) > _MOST_GROUPS:
        raise DataError(
            f"by makes {count:,} groups, and the limit is {_MOST_GROUPS:,}. Give a column with "
            "fewer values, or choose some rows with --where."
        )
    return found


def _sorting(cells: Array) -> Sorting:
    """Return one column's groups. A bug counts once, so a set of labels is a group of its own."""
    names: dict[frozenset[str], str] = {}
    position: dict[str, int] = {}
    places: dict[frozenset[str], int] = {}
    for cell in dict.fromkeys(cells.tolist()):
        own = frozenset(map(key, labels_in(cell))) - {NONE}
        names.setdefault(own, cell if own else NONE)
        position[cell] = places.setdefault(own, len(places))
    return Sorting(list(names.values()), np.array([position[c] for c in cells.tolist()], np.intp))


#: Many groups get fewer draws, so that all together have about this many.
_MOST_DRAWS, _LEAST_EACH = 500_000, 1000
#: Reports from before the start inform the shares: as many as the test has, or else this many.
_BEFORE = 50
#: How sure a change in a share has to be before it is reported.
_SURE = 0.95


class Part(NamedTuple):
    """One group's bugs.

    Attributes:
        labels: its value in each column.
        open: those known and not yet fixed. None if the data do not say.
        expected: the mean of `new_failures`, by which groups are ranked.
        p_worst: the chance that it has the most of those. NaN for bugs that lack a label.
        trend: "rising" or "falling" if its share of the reports surely is, and otherwise None.
    """

    labels: tuple[str, ...]
    found: int
    open: int | None
    new_failures: Estimate
    remaining: Estimate
    expected: float
    p_worst: float
    trend: str | None

    def to_dict(self) -> dict[str, Any]:
        counts = {k: as_figures(getattr(self, k), whole) for k in ("new_failures", "remaining")}
        return self._asdict() | counts


@dataclass(frozen=True, eq=False)
class Breakdown:
    """The bugs of each group. `new` and `left` are equally weighted draws, with a column each."""

    labels: list[tuple[str, ...]]
    found: Array
    open: Sequence[int | None]
    new: Array
    left: Array
    trends: list[str | None]

    @classmethod
    def by_labels(
        cls, record: Record, columns: tuple[str, ...], new: Array, left: Array, seed: int
    ) -> "Breakdown":
        """Split draws of the whole's new and remaining bugs by the shares of each label."""
        assert record.tracker
        bugs = record.tracker.take(np.argsort(record.tracker.reported, kind="stable"))
        before = int(np.searchsorted(bugs.reported, 0.0))
        recent = np.arange(bugs.reported.size) >= before - max(bugs.reported.size - before, _BEFORE)
        bugs, recent = bugs.take(recent | bugs.is_open), recent[recent | bugs.is_open]
        names, codes = zip(*sortings([bugs.labels[name] for name in columns]), strict=True)
        labels = list(itertools.product(*(each or [NONE] for each in names)))
        sizes, rng = [max(len(each), 1) for each in names], np.random.default_rng([seed, 24])
        count = min(max(_MOST_DRAWS // len(labels), _LEAST_EACH), PREDICTIVE_DRAWS, new.size)
        shares = draw_shares(np.transpose(codes)[recent], sizes, count, rng)
        first = _split(new[:count], shares.ahead, rng)
        later = _split(np.maximum(left - new, 0.0)[:count], shares.ahead, rng)
        group, rises = np.ravel_multi_index(codes, sizes), (shares.last > shares.first).mean(axis=0)
        found, still = (
            np.bincount(group[own], minlength=len(labels))
            for own in (bugs.reported >= 0, bugs.is_open)
        )
        falls = (shares.last < shares.first).mean(axis=0)
        trends = [
            "rising" if up > _SURE else "falling" if down > _SURE else None
            for up, down in zip(rises, falls, strict=True)
        ]
        opened = [None] * len(labels) if bugs.fixed is None else still.tolist()
        return cls(labels, found, opened, first, first + later, trends)

    @classmethod
    def by_dataset(cls, system: Together, horizon: float) -> "Breakdown":
        """Return the bugs of each dataset in a sum, up to the `horizon`."""
        parts, records = (
            cast(Summed, system.future()).parts,
            [g.record for g in system.groups.values()],
        )
        return cls(
            [(name,) for name in system.groups],
            np.array([each.faults_found for each in records]),
            [each.tracker.n_open if each.tracker else None for each in records],
            np.transpose([part.new_by(horizon) for part in parts]).astype(float),
            np.transpose([part.remaining for part in parts]),
            [None] * len(records),
        )

    @property
    def names(self) -> list[str]:
        names = [" / ".join(each) for each in self.labels]
        if len(set(names)) == len(names):
            return names
        return [" / ".join(map(repr, each)) for each in self.labels]

    def parts(self, level: float) -> dict[str, Part]:
        """Return each group's figures by its name, the group with most bugs due first."""
        new, left = (
            np.quantile(draws, interval_shares(level), axis=0, method="inverted_cdf").T.tolist()
            for draws in (self.new, self.left)
        )
        expected, worst, names = self._expected(), self._chances_of_worst(), self.names
        return {
            names[i]: Part(
                self.labels[i],
                int(self.found[i]),
                self.open[i],
                Estimate(*new[i]),
                Estimate(*left[i]),
                float(expected[i]),
                float(worst[i]),
                self.trends[i],
            )
            for i in np.lexsort((-self.found, -expected))
        }

    def _expected(self) -> Array:
        """Return each group's mean new bugs. The worst 1% of futures are scaled down to the rest,
        since the mean may not exist otherwise.
        """
        totals = self.new.sum(axis=1, keepdims=True)
        most = max(float(np.quantile(totals, 0.99, method="inverted_cdf")), 1.0)
        return (self.new * (most / np.maximum(totals, most))).mean(axis=0)

    def _chances_of_worst(self) -> Array:
        """Return each group's chance of having the most new bugs, given that any has one."""
        named = np.array([NONE not in each for each in self.labels])
        new = np.where(named, np.nan_to_num(self.new), 0.0)
        if not (new := new[new.any(axis=1)]).size:
            return np.full(named.size, np.nan)
        leads = new == new.max(axis=1, keepdims=True)
        return np.where(named, (leads / leads.sum(axis=1, keepdims=True)).mean(axis=0), np.nan)


def _split(totals: Array, shares: Array, rng: np.random.Generator) -> Array:
    """Split each total at random by the shares. An infinite total is so in every group."""
    counts = rng.multinomial(np.minimum(totals, 2.0**62).astype(np.int64), shares)
    return np.where(np.isinf(totals)[:, None], np.inf, counts)
