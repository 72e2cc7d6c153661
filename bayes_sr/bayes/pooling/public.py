"""Histories for a team that has none. `benchmarks/public_history.py` fits their numbers.

Each speaks of the pace alone, since the number of bugs in other people's software says nothing.
"""

import math
from dataclasses import dataclass

import numpy as np

from bayes_sr.bayes.evidence.heavy_tails import log_student
from bayes_sr.bayes.evidence.history import PACES, History
from bayes_sr.bayes.pooling.curves import usual_pace
from bayes_sr.numerics.arrays import NUMPY

#: The ages in days at which a history that goes by age has a centre.
AGES = (30.0, 90.0, 180.0, 360.0)


@dataclass(frozen=True)
class Public:
    """A factor on the default prior, which is Student's in the pace.

    Attributes:
        reach: the horizon of that pace, in lengths of the test.
        centres: one for each of `AGES`; or one for all, which needs no time unit.
    """

    name: str
    reach: float
    scale: float
    centres: tuple[float, ...]

    @property
    def by_age(self) -> bool:
        return len(self.centres) > 1

    def history(self, end: float, days: float) -> History:
        """For a test that has run until `end`, which is so many days."""
        centre = np.interp(math.log(days), np.log(AGES[: len(self.centres)]), self.centres)
        factors = np.exp(log_student(NUMPY, PACES - centre, self.scale))
        factors /= factors @ usual_pace(self.reach)
        return History(end, self.reach * end, tuple(factors.tolist()), None, self.name)


PUBLIC = {
    each.name: each
    for each in (
        Public("public-tests", reach=4.0, scale=0.45, centres=(1.17,)),
        Public("public-releases", reach=6.0, scale=1.28, centres=(2.77, -1.02, -2.24, -3.05)),
    )
}
