"""The floor of the spectrum: one bug for each factor of e in the failure rate.

The floor is a gamma process, whose bugs have rates that are uniform in the logarithm. It has no
time scale, so no silence exhausts it. The floor's bugs that a test of length T leaves are the *rare
bugs*. Their total failure rate is exponential with mean 1/T, which is also all that a test with no
failure shows. On average log(1 + h/T) of them show in a further h.

The floor's busier bugs are among those that the test found. They are no evidence of further bugs
like themselves, so the likelihood sets their share aside. Otherwise the rare end would count twice.
"""

import math
from typing import Literal

import numpy as np

from bayes_sr.models.values import Stats, Theta
from bayes_sr.numerics.arrays import Array, Namespace, T

#: A rare bug is counted if it would show within this many lengths of the test. No test can show
#: where the rare bugs end, and their failure rate does not depend on this choice. With a longer
#: reach, the interval for the bugs remaining would rule out 0 on the strength of the prior alone.
REACH = 10.0
#: The floor's busiest bugs fail about this many times in the test.
_BUSIEST = 1000.0
#: The mean number of the floor's bugs that a test leaves, and that it finds.
MEAN_RARE, _MEAN_FOUND = math.log1p(REACH), math.log1p(_BUSIEST)

#: In fits to a few failures, one at the end of the test adds about this share to the rate of the
#: rare bugs. An earlier one adds less, in proportion to its time. Plans allow for that.
SUSPICION = 0.75
#: Where the rare bugs are counted: as a Poisson number beside ν, as a share of ν, or not at all.
RareBugs = Literal["beside", "within", "none"]


def floor_statistics(found: int, periodic: bool, rare_bugs: RareBugs) -> dict[str, float]:
    """Return the floor's found bugs, and the rare bugs within ν, for each bug that was found.

    The parameter `floor` multiplies both. In periodic data the repeats measure the rate of each
    bug that was found, so none of those is put down to the floor.
    """
    return {
        "floor_found": 0.0 if periodic else _MEAN_FOUND / max(found, _MEAN_FOUND),
        "floor_left": MEAN_RARE / max(found, 1) if rare_bugs == "within" else 0.0,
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
