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

#: The age in days at which `centre` holds, and the ages that `slope` was fitted between.
_AGE, AGES = 180.0, (30.0, 360.0)


@dataclass(frozen=True)
class Public:
    """A factor on the default prior, which is Student's in the pace.

    Attributes:
        reach: the horizon of that pace, in lengths of the test.
        slope: how the centre moves with the log of the age. With 0, no time unit is needed.
    """

    name: str
    reach: float
    centre: float
    scale: float
    slope: float = 0.0

    def history(self, end: float, days: float) -> History:
        """For a test that has run until `end`, which is so many days."""
        centre = self.centre + self.slope * math.log(np.clip(days, *AGES) / _AGE)
        factors = np.exp(log_student(NUMPY, PACES - centre, self.scale))
        factors /= factors @ usual_pace(self.reach)
        return History(end, self.reach * end, tuple(factors.tolist()), None, self.name)


PUBLIC = {
    each.name: each
    for each in (
        Public("public-tests", reach=4.0, centre=1.21, scale=0.47),
        Public("public-releases", reach=6.0, centre=-1.93, scale=1.11, slope=-1.98),
    )
}
