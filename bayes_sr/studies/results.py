"""The results of a study: running tallies of its replicates, and the Dataset made from them."""

import json
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
from scipy import special

from bayes_sr.findings import Finding
from bayes_sr.numerics.arrays import Array, quiet
from bayes_sr.results import Frame, Result, outputs, plain
from bayes_sr.version import __version__

if TYPE_CHECKING:
    import xarray as xr


#: A value that is kept for quantiles has this many significant digits of its distance from the
#: centre.
_DIGITS = 3

#: This suffix names the array that holds a quantity's table of values.
_COUNTS = "/counts"
#: The positions of the first entries in a quantity's own array. The four power sums follow them.
_CENTRE, _MISSING, _INFINITE, _FINITE = range(4)


class Simulated(NamedTuple):
    """A simulated figure and its Monte Carlo standard error."""

    value: float
    mcse: float


UNKNOWN = Simulated(math.nan, math.nan)


@quiet()
def _rounded(values: Array) -> Array:
    """Return the values rounded to `_DIGITS` significant digits."""
    step = 10.0 ** np.maximum(np.floor(np.log10(np.abs(values))) + 1 - _DIGITS, -12)
    return np.where(np.isfinite(values), np.round(values / step) * step, values)


class Tallies:
    """Summaries of named quantities, which can be merged and do not grow with the replicates.

    Each quantity has its counts of missing, infinite and finite values, and the sums of the first
    four powers of the finite ones. A ranked quantity also has a table of its rounded values. NaN
    marks a replicate that has no value. Means and spreads are over the finite values, and quantiles
    count the infinite ones too.
    """

    def __init__(self, arrays: dict[str, Array] | None = None) -> None:
        self.arrays = arrays or {}

    def __contains__(self, name: str) -> bool:
        return name in self.arrays

    @quiet()
    def add(self, name: str, values: Array, centre: float = 0.0, *, ranked: bool = False) -> None:
        """Record one quantity's values. With `ranked`, keep a table of them for quantiles.

        Powers are taken about `centre`, so a centre near the values keeps their spread accurate.
        """
        apart = np.asarray(values, dtype=float) - centre
        finite = apart[np.isfinite(apart)]
        square = finite * finite
        counts = [np.isnan(apart).sum(), np.isinf(apart).sum(), finite.size]
        powers = [each.sum() for each in (finite, square, square * finite, square * square)]
        self.arrays[name] = np.array([centre, *counts, *powers])
        if ranked:
            table = np.unique(_rounded(apart[~np.isnan(apart)]), return_counts=True)
            self.arrays[name + _COUNTS] = np.array(table, dtype=float)

    def merge(self, other: "Tallies") -> None:
        """Add the replicates of another tally to this one."""
        for name, theirs in other.arrays.items():
            ours = self.arrays.get(name)
            if ours is None:
                self.arrays[name] = theirs
            elif name.endswith(_COUNTS):
                values, counts = np.hstack([ours, theirs])
                distinct, which = np.unique(values, return_inverse=True)
                self.arrays[name] = np.array([distinct, np.bincount(which, counts, distinct.size)])
            else:
                self.arrays[name] = np.append(ours[_CENTRE], ours[1:] + theirs[1:])

    def finite(self, name: str) -> int:
        """Return the number of replicates with a finite value."""
        return int(self.arrays[name][_FINITE])

    def infinite(self, name: str) -> int:
        """Return the number of replicates with an infinite value."""
        return int(self.arrays[name][_INFINITE])

    def missing(self, name: str) -> int:
        """Return the number of replicates with no value."""
        return int(self.arrays[name][_MISSING])

    def sum(self, name: str) -> float:
        """Return the sum of the finite values."""
        centre, _, _, count, first = self.arrays[name][:5]
        return float(first + centre * count)

    def share(self, name: str) -> Simulated:
        """Return the share of replicates in which a yes-or-no quantity is true."""
        return share_of(self.sum(name), self.finite(name))

    @quiet()
    def _moments(self, name: str) -> tuple[float, float, float]:
        """Return the mean, the sample variance and the fourth central moment."""
        centre, _, _, count, *sums = self.arrays[name]
        m1, m2, m3, m4 = np.array(sums) / count
        variance = np.maximum(m2 - m1**2, 0.0) * count / (count - 1)
        return float(centre + m1), float(variance), m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4

    def mean(self, name: str) -> Simulated:
        """Return the mean of the finite values."""
        mean, variance, _ = self._moments(name)
        return Simulated(mean, math.sqrt(variance / max(self.finite(name), 1)))

    @quiet()
    def variance(self, name: str) -> Simulated:
        """Return the sample variance of the finite values."""
        _, variance, fourth = self._moments(name)
        count = np.float64(self.finite(name))
        spread = np.maximum(fourth - np.square(variance) * (count - 3) / (count - 1), 0.0) / count
        return Simulated(variance, float(np.sqrt(spread)))

    def sd(self, name: str) -> Simulated:
        """Return the sample standard deviation of the finite values."""
        variance, error = self.variance(name)
        sd = math.sqrt(variance)
        return Simulated(sd, error / (2 * sd) if sd else 0.0)

    def table(self, name: str) -> tuple[Array, Array]:
        """Return the distinct values of a ranked quantity, and how often each occurred."""
        values, counts = self.arrays[name + _COUNTS]
        return values + self.arrays[name][_CENTRE], counts

    def median(self, name: str) -> Simulated:
        """Return the median, with an error from the order statistics of its 95% interval."""
        values, counts = self.table(name)
        if not values.size:
            return UNKNOWN
        z = float(special.ndtri(0.975))
        reach = z / (2 * math.sqrt(counts.sum()))
        shares = [max(0.5 - reach, 0.0), 0.5, min(0.5 + reach, 1.0)]
        low, middle, high = map(float, quantiles(values, counts, shares))
        return Simulated(middle, (high - low) / (2 * z))


def quantiles(values: Array, counts: Array, shares: Array | list[float]) -> Array:
    """Return the quantiles of a table of values and their counts, without interpolation."""
    return np.quantile(values, shares, weights=counts, method="inverted_cdf")


def share_of(hits: float, count: float) -> Simulated:
    """Return the share `hits / count`, with its Monte Carlo standard error.

    The error adds one hit and one miss, so that a share of 0 or 1 does not look exact.
    """
    if not count:
        return UNKNOWN
    shrunk = (hits + 1) / (count + 2)
    return Simulated(hits / count, math.sqrt(shrunk * (1 - shrunk) / count))


@dataclass(frozen=True, eq=False, repr=False)
class Study(Result, ABC):
    """The result of a study, which can show, plot and save itself.

    `dataset` holds every figure, and `study["name"]` is short for `study.dataset["name"]`.
    """

    dataset: "xr.Dataset"

    kind: ClassVar[str]

    @classmethod
    def of(cls, dataset: "xr.Dataset", settings: dict[str, Any]) -> Self:
        """Return the study with these figures, and with its settings stored in their attributes."""
        text = json.dumps(plain({"version": __version__, **settings}))
        return cls(dataset.assign_attrs(study=cls.kind, settings=text))

    def __getitem__(self, name: str) -> "xr.DataArray":
        return self.dataset[name]

    @property
    def settings(self) -> dict[str, Any]:
        """Return the settings that the study ran with, including the defaults."""
        return dict(json.loads(self.dataset.attrs["settings"]))

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """Return the study's warnings."""
        return ()

    @abstractmethod
    def figures(self) -> dict[str, Any]:
        """Return the entries of `to_dict` that belong to this kind of study."""

    def _json(self) -> dict[str, Any]:
        """Return the settings, warnings and figures as plain data, as `--json` prints them."""
        return {"study": self.kind, **self.settings, **self.figures()}

    @abstractmethod
    def to_frame(self) -> Frame:
        """Return the figures as one flat table, which is what `--csv` writes."""

    def plot(self, what: str | None = None) -> Any:
        """Draw the study, and return the matplotlib figure. `what` picks among its plots."""
        return outputs().plot(self, what)

    def __repr__(self) -> str:
        settings = self.settings
        what = settings.get("name") or settings["model"]
        return f"<{type(self).__name__} of {what}: {settings['replicates']} replicates>"
