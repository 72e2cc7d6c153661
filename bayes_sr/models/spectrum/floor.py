"""The floor of the spectrum: one bug for each factor of e in the failure rate.

The floor is a gamma process, whose bugs have rates that are uniform in the logarithm. It has no
time scale, so no silence exhausts it. The floor's bugs that a test of length T leaves are the *rare
bugs*. Their total failure rate is exponential with mean 1/T, which is also all that a test with no
failure shows. On average log(1 + h/T) of them show in a further h.

The floor's busier bugs are among those that the test found. They are no evidence of further bugs
like themselves, so the likelihood sets their share aside. Otherwise the rare end would count twice.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_sr.models.values import Stats, Theta
from bayes_sr.numerics.arrays import Array, Namespace, T

#: A rare bug is counted if it would show within this many lengths of the test. No test can show
#: where the rare bugs end, and their failure rate does not depend on this choice.
REACH = 100.0
#: The floor's busiest bugs fail about this many times in the test.
_BUSIEST = 1000.0
#: The mean number of the floor's bugs that a test leaves, and that it finds.
MEAN_RARE, _MEAN_FOUND = math.log1p(REACH), math.log1p(_BUSIEST)
#: So many bugs are drawn beyond those that are counted, for horizons beyond `REACH`.
_RARER = 24


def floor_statistics(found: int, periodic: bool, rare_in_total: bool) -> dict[str, float]:
    """Return the floor's found bugs, and the rare bugs within ν, for each bug that was found.

    The parameter `floor` multiplies both. In periodic data the repeats measure the rate of each
    bug that was found, so none of those is put down to the floor.
    """
    bugs = max(found, _MEAN_FOUND)
    return {
        "floor_found": 0.0 if periodic else _MEAN_FOUND / bugs,
        "floor_left": MEAN_RARE / bugs if rare_in_total else 0.0,
    }


def share_of_found(stats: Stats[T], theta: Theta[T]) -> T:
    """Return the share of the bugs found that came from the floor."""
    return theta["floor"] * stats["floor_found"]


def found_by(times: Array, end: float) -> Array:
    """Return the floor's bugs that show by each time, over those that show by the test's end."""
    return np.log1p(_BUSIEST * times / end) / _MEAN_FOUND


def split_total(
    xp: Namespace[T], stats: Stats[T], theta: Theta[T], found: T, left: T
) -> tuple[T, T, T]:
    """Return the shares of ν that the test finds, leaves in the bands, and leaves as rare bugs.

    `found` and `left` are the chances that it finds and leaves a bug of the bands.
    """
    left = (1 - share_of_found(stats, theta)) * left
    rare = theta["floor"] * stats["floor_left"] * found
    whole = xp.maximum(found + left + rare, 1e-300)
    return found / whole, left / whole, rare / whole


@dataclass(frozen=True, eq=False)
class RareBugs:
    """The rare bugs beside ν, in each of many draws.

    `further` is further testing in lengths of the test, with a row for each draw.

    Attributes:
        counted: for each draw, how many would show within `REACH` lengths of the test.
    """

    counted: Array
    seed: int

    @cached_property
    def _places(self) -> Array:
        """Return log(1 + the wait) for each bug in order: a Poisson process of rate 1."""
        count, rng = self.counted.astype(int)[:, None], np.random.default_rng([self.seed, 8])
        sums = rng.standard_exponential((count.size, count.max() + _RARER)).cumsum(axis=1)
        # Given their number, the counted bugs are sorted uniforms: each sum over the next one.
        following, inside = np.take_along_axis(sums, count, axis=1), sums[:, :-1]
        counted = np.arange(inside.shape[1]) < count
        return np.where(
            counted, MEAN_RARE * inside / following, MEAN_RARE + sums[:, 1:] - following
        )

    def waits(self, k: int) -> Array:
        """Return the further testing until each of the next k, or of all that were drawn."""
        return np.expm1(self._places[:, :k])

    def shown(self, further: Array) -> Array:
        """Return how many have shown by then."""
        return np.column_stack(
            [
                np.count_nonzero(self._places <= each[:, None], axis=1)
                for each in np.log1p(further).T
            ]
        )

    def left(self, further: Array) -> Array:
        """Return how many are counted as remaining then. The longer test counts rarer ones too."""
        return self.shown(further + REACH * (1 + further)) - self.shown(further)

    def recently_shown(self, further: Array) -> Array:
        """Return how many have shown by then, each weighted by its time over the time tested."""
        since = (np.log1p(each)[:, None] - self._places for each in further.T)
        return np.column_stack([(np.exp(-np.abs(s)) * (s >= 0)).sum(axis=1) for s in since])

    @cached_property
    def levels(self) -> Array:
        """Return each draw's quantile of the total failure rate. Together they cover it evenly."""
        count = self.counted.size
        return (np.random.default_rng([self.seed, 9]).permutation(count) + 0.5) / count
