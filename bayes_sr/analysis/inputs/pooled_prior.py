"""What a pooled result says of the next release, as a prior that every model and engine takes."""

import bisect
import math
import os
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, cast

import numpy as np
from scipy import special

from bayes_sr.analysis.inputs import prior_file
from bayes_sr.analysis.inputs.units import SUSPECT_RATIO
from bayes_sr.bayes.evidence import History
from bayes_sr.bayes.pooling.curves import Curves
from bayes_sr.bayes.pooling.pooled import Pooled
from bayes_sr.bayes.priors import Prior
from bayes_sr.bayes.rates import Detected, LogNormalRate
from bayes_sr.bayes.totals import GammaPoisson, TotalPrior
from bayes_sr.errors import ModelError, PriorError
from bayes_sr.models import Likelihood, Model, Shape, Theta, get_model
from bayes_sr.models.gaps import GapModel
from bayes_sr.models.registry import DEFAULT
from bayes_sr.models.spectrum.model import Spectrum
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.records import Record
from bayes_sr.results import Displayable, plain
from bayes_sr.text import number

#: Each carried law is the member of its family with the same central 95% as the draws.
_TAILS = np.array([0.025, 0.975])
_Z = float(special.ndtri(_TAILS[1]))
_DRAWS = 40_000
_OF_A_HISTORY = ("time", "horizon", "factors", "level")
#: The s.d. of the log half-life at a given rate, under the default shapes of `spectrum`.
_CLOCK_SPREAD = 0.5


class Earlier(NamedTuple):
    """One of the pooled groups. `end` is in its own unit."""

    name: str
    faults_found: int
    end: float
    checksum: int


@dataclass(frozen=True, kw_only=True, repr=False)
class PooledPrior(Displayable, Prior):
    """What `Pool.next_prior` gives: a prior for a release like those that were pooled.

    Pass it, or its file, as `history=`.

    Attributes:
        model: the model that was pooled. Another takes the rate through `half_life`.
        fixed: the shapes that the pool held.
        groups: each pooled group's `name`, `faults_found` and `end`.
        total: the prior on the total number of bugs.
        rate: the prior on the detection rate.
        unit: the unit of time that the rate is in, where it is known.
        notes: what a fit with this prior repeats as warnings.
        half_life: the time that it takes to find half of the bugs.
        per_size: the total of a release of size 1, if totals were pooled by size.
        size: the size of the next release, if it was given.
        histories: from a pool under `spectrum`, what it says of tests of each length.
        sizes: the groups' sizes in such a pool, if they were given.

    Examples:
        >>> import bayes_sr as sr
        >>> v1, v2 = sr.FailureCounts([1, 2, 3], [9, 4, 1]), sr.FailureCounts([1, 2, 3], [7, 3, 2])
        >>> sr.pool({"v1": v1, "v2": v2}, "spectrum").next_prior().save("history.json")
        >>> sr.PooledPrior.load("history.json")
        <PooledPrior from 2 groups under spectrum>
    """

    model: str
    fixed: Mapping[str, float]
    half_life: LogNormalRate
    per_size: GammaPoisson | None
    size: float | None
    groups: tuple[Earlier, ...]
    histories: tuple[History, ...] = ()
    sizes: tuple[float, ...] = ()
    #: Priors that were given beside this one, and replace its parts.
    stated: Prior = field(default_factory=Prior)

    @classmethod
    @quiet()
    def of_pool(cls, pooled: Pooled) -> "PooledPrior":
        hierarchy, rng = pooled.hierarchy, np.random.default_rng([pooled.seed, 5])
        model, prior, count = hierarchy.model, hierarchy.typical.prior, len(pooled.means)
        picks = np.resize(np.arange(count), count * (1 + _DRAWS // count))
        typical = pooled.typical.broadcast(count).take(picks)
        log_rate = rng.normal(typical.log_rate, pooled.state["rate_spread"][picks])
        total, per_size = prior.total, None
        if hierarchy.sizes is not None:
            scatter = pooled.state["total_spread"][picks] ** 2
            density = np.exp(pooled.state["log_density"][picks]) * rng.gamma(1 / scatter, scatter)
            total = _gamma(density * rng.choice(hierarchy.sizes, picks.size))
            per_size = _gamma(density) if np.any(hierarchy.sizes != 1) else None
        ranges = {s.name: np.quantile(typical[s.name], _TAILS) for s in model.free_shapes}
        records = (each.record for each in hierarchy.likelihoods)
        return cls(
            total=total,
            rate=_heavy_tailed(log_rate),
            shapes={name: (float(low), float(high)) for name, (low, high) in ranges.items()},
            unit=prior.unit,
            model=model.name,
            fixed=dict(model.fixed),
            half_life=_heavy_tailed(_median(model, model.law_shapes(typical)) - log_rate),
            per_size=per_size,
            size=None,
            groups=_earlier(dict(zip(hierarchy.names, records, strict=True))),
        )

    @classmethod
    def of_curves(
        cls, curves: Curves, records: Mapping[str, Record], prior: Prior, sizes: Sequence[float]
    ) -> "PooledPrior":
        """`prior` is the one that the pool was given, in its common unit."""
        half_life = _heavy_tailed(curves.half_lives())
        return cls(
            total=prior.total,
            rate=replace(half_life, first=math.log(2) / half_life.first),
            unit=prior.unit,
            model=DEFAULT.name,
            fixed={},
            half_life=half_life,
            per_size=None,
            size=None,
            groups=_earlier(records),
            histories=tuple(curves.histories()),
            sizes=tuple(sizes),
        )

    def sized(self, size: float) -> "PooledPrior":
        """The prior for a release of this size, in the measure that the pooled sizes were in."""
        if self.per_size is None and not self.sizes:
            raise PriorError(
                "The groups were pooled without their sizes, so the next one's size says nothing. "
                "Leave it out, or pool again with --sizes."
            )
        if isinstance(size, bool) or not isinstance(size, int | float | np.number):
            raise PriorError(f"The size must be a number, not {size!r}.")
        each = self.per_size.shape / self.per_size.rate if self.per_size else 1 / min(self.sizes)
        if not (size > 0 and each * size < 1e12):
            raise PriorError(f"The size must be above 0 and like the pooled ones, not {size:g}.")
        total = (
            replace(self.per_size, rate=self.per_size.rate / size) if self.per_size else self.total
        )
        return replace(self, total=total, size=float(size))

    def overlaps(self, other: Prior) -> bool:
        """Whether that is a pooled prior too, of some of the same releases."""
        theirs = other.groups if isinstance(other, PooledPrior) else ()
        return bool({group[1:] for group in self.groups} & {group[1:] for group in theirs})

    def suited_to(self, likelihood: Likelihood) -> Prior:
        model, stated, total = likelihood.model, self.stated, self._total
        if self.histories and isinstance(model, Spectrum):
            prior = self.as_a_term(likelihood.record)
            history = prior.term(History)
            return prior.given(replace(history, level=None)) if history and total.proper else prior
        notes = [*self._about(likelihood.record)]
        same = self._same_law(model)
        free = {shape.name for shape in model.free_shapes}
        shapes = {k: v for k, v in self.shapes.items() if same and k in free} | {**stated.shapes}
        rate = self.rate if vars(stated.rate) == vars(Detected()) else stated.rate
        if rate == self.rate and model.finite and not same:
            if isinstance(model, Spectrum):
                rate = self._rate_in_spectrum()
            elif model.law is None or isinstance(model, GapModel):
                raise PriorError(
                    f"The prior comes from {self.model}, and {model.name} has no rate that means "
                    f"the same. Use {self.model}, or state a prior on the total instead."
                )
            else:
                rate = self._rate_for(model, Prior(shapes=shapes).shapes_for(model))
            notes.append(
                f"The prior comes from {self.model}. For a model with another curve, only the "
                f"{'' if self.histories else 'total and the '}time to find half of the bugs "
                f"{'was' if self.histories else 'were'} carried over."
            )
        return Prior(total, rate, shapes, self.unit, tuple(notes), self.evidence)

    @property
    def _total(self) -> TotalPrior:
        return self.total if self.stated.total == GammaPoisson() else self.stated.total

    def as_a_term(self, record: Record) -> Prior:
        """For `spectrum`: what was stated beside it, and the history for a test of this length."""
        if self.unit and record.unit and self.unit != record.unit:
            raise PriorError(
                f"The prior is for times in {self.unit}, but the data are in {record.unit}. "
                "Give the data in the same unit."
            )
        prior = replace(self.stated, total=self._total, evidence=self.evidence)
        prior, times = prior.noting(*self._about(record)), [each.time for each in self.histories]
        if not times[0] / 2 < record.end < times[-1] * 2:
            return prior.noting(
                "History was set aside: the earlier tests are far from this one's length."
            )
        at = min(max(bisect.bisect(times, record.end), 1), len(times) - 1)
        time = min(max(record.end, times[0]), times[-1])
        history = self.histories[at - 1].towards(self.histories[at], time)
        if history.horizon < 0.7 * np.median([group.end for group in self.groups]):
            prior = prior.noting(
                "This test is so young that history guides it only until "
                f"{number(history.horizon, 3)}. Beyond that, and for all the bugs that remain, "
                "the figures can be far too low."
            )
        logs = np.log([self.size] if self.size else self.sizes or [1.0])
        return prior.given(history.sized(float(logs.mean()), float(logs.std())))

    def _same_law(self, model: Model) -> bool:
        """Whether the rate and shapes mean in this model what they meant in the pooled one."""
        try:
            law = get_model(self.model).law
        except ModelError:  # a user's law that this program has not registered
            return False
        if law is None or type(law) is not type(model.law) or isinstance(model, GapModel):
            return False
        return all(model.fixed.get(s.name) == self.fixed.get(s.name) for s in law.shapes)

    @quiet()
    def _rate_for(self, model: Model, shapes: tuple[Shape, ...]) -> LogNormalRate:
        """The rate that gives the half-life, widened by what the model's shapes leave open."""
        rng = np.random.default_rng(0)
        theta = {s.name: s.map.value(NUMPY, rng.normal(*s.normal, 1000)) for s in shapes}
        places = np.ravel(_median(model, model.law_shapes(Theta(model.fixed, **theta))))
        spread = math.hypot(_log_normal(places).second, self.half_life.second)
        median = math.exp(np.nanmedian(places)) / self.half_life.first
        return replace(self.half_life, first=median, second=spread)

    def _rate_in_spectrum(self) -> LogNormalRate:
        """The typical bug's rate gives the half-life, to within what the clock leaves open."""
        spread = math.hypot(_CLOCK_SPREAD, self.half_life.second)
        return replace(self.half_life, first=math.log(2) / self.half_life.first, second=spread)

    def _about(self, record: Record) -> Iterator[str]:
        ends = [group.end for group in self.groups]
        yield from self.notes
        if (self.per_size or self.sizes) and self.size is None and self._total == self.total:
            yield (
                "The size of this release was not given, so it was taken to be like any of the "
                "earlier ones. Add size=N to the prior."
            )
        if (self.unit is None) != (record.unit is None):
            known, other = ("prior is", "data") if self.unit else ("data are", "prior")
            yield (
                f"The {known} in {self.unit or record.unit}, but the unit of the {other} is not "
                "known. It was taken to be the same. State it with --unit."
            )
        if not (self.unit and record.unit) and not (
            min(ends) / SUSPECT_RATIO <= record.end <= max(ends) * SUSPECT_RATIO
        ):
            yield (
                f"This test ran for {number(record.end)}, and the pooled ones for "
                f"{number(min(ends))} to "
                f"{number(max(ends))}. If the time units differ, the prior on the rate is wrong."
            )
        own = (record.faults_found, record.end, _checksum(record))
        if record.faults_found and (same := [g.name for g in self.groups if g[1:] == own]):
            yield (
                f"These data are those of the pooled group {same[0]!r}. The prior counts them "
                "twice: read that group's interval from the pooled result instead."
            )

    def to_dict(self) -> dict[str, Any]:
        """What `save` writes."""
        laws = Prior(self.total, self.rate, self.shapes, self.unit).to_dict()
        saved = plain(
            {
                "format": prior_file.FORMAT,
                "bayes_sr": "prior",
                "model": self.model,
                "fixed": self.fixed,
                **{key: laws[key] for key in ("total", "rate", "shapes", "unit")},
                "half_life": {"median": self.half_life.first, "log_sd": self.half_life.second},
                "per_size": self.per_size and vars(self.per_size),
                "size": self.size,
                "groups": [group._asdict() for group in self.groups],
                "sizes": self.sizes,
                "lessons": [
                    {k: getattr(each, k) for k in _OF_A_HISTORY} for each in self.histories
                ],
            }
        )
        return prior_file.with_checksum(saved)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the prior to `path` as JSON. That path then serves as a prior, or a history."""
        prior_file.write(self.to_dict(), path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "PooledPrior":
        """The prior that `save`, or `bayes-sr pool --save-prior`, wrote to `path`."""
        saved = prior_file.read(path)
        try:
            base = Prior.from_dict(saved | {"notes": []})
            half, each = saved["half_life"], saved["per_size"]
            loaded = cls(
                total=base.total,
                rate=base.rate,
                shapes={name: (float(a), float(b)) for name, (a, b) in base.shapes.items()},
                unit=None if base.unit is None else str(base.unit),
                model=str(saved["model"]),
                fixed={name: float(value) for name, value in saved["fixed"].items()},
                half_life=replace(
                    cast(LogNormalRate, base.rate), first=half["median"], second=half["log_sd"]
                ),
                per_size=each and GammaPoisson(each["shape"], each["rate"]),
                size=saved["size"] and float(saved["size"]),
                groups=tuple(
                    Earlier(
                        str(g["name"]), int(g["faults_found"]), float(g["end"]), int(g["checksum"])
                    )
                    for g in saved["groups"]
                ),
                histories=tuple(map(History.from_dict, saved.get("lessons", ()))),
                sizes=tuple(map(float, saved.get("sizes", ()))),
            )
            laws = [loaded.rate, loaded.half_life, loaded.per_size, loaded.total]
            numbers = [
                x for law in laws if law and law != GammaPoisson() for x in vars(law).values()
            ]
            usable = isinstance(loaded.rate, LogNormalRate) and bool(loaded.groups)
            usable &= len(loaded.histories) != 1
            numbers = [x for x in (*numbers, *loaded.sizes) if not isinstance(x, bool)]
            usable &= all(0 < x < math.inf for x in numbers)
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
            usable = False
        if not usable:
            raise PriorError(
                f"The prior in {path} is incomplete or has unusable numbers. Save it again with "
                "`bayes-sr pool --save-prior`."
            )
        return loaded

    def __repr__(self) -> str:
        return f"<PooledPrior from {len(self.groups)} groups under {self.model}>"


def _earlier(records: Mapping[str, Record]) -> tuple[Earlier, ...]:
    return tuple(Earlier(k, v.faults_found, v.end, _checksum(v)) for k, v in records.items())


def _heavy_tailed(logs: Array) -> LogNormalRate:
    """From draws for a release that is like the others."""
    return replace(_log_normal(logs), unlike=True)


def _checksum(record: Record) -> int:
    found = record.detections()
    return zlib.crc32(np.append(found.times, getattr(found, "counts", [])).astype("<f8").tobytes())


def _median(model: Model, shapes: list[Array]) -> Array:
    """The log median of the model's law at rate 1."""
    return model.own_law.quantile(NUMPY, np.array(math.log(math.log(2))), *shapes)


def _log_normal(logs: Array) -> LogNormalRate:
    low, high = np.nanquantile(logs, _TAILS)
    return LogNormalRate(math.exp((low + high) / 2), float(high - low) / (2 * _Z))


def _gamma(means: Array) -> GammaPoisson:
    from scipy.optimize import brentq

    low, high = np.quantile(means, _TAILS)
    wanted = np.clip(np.log(high) - np.log(low), 1e-3, 150.0)

    def surplus(log_shape: float) -> float:
        ends = np.log(special.gammaincinv(math.exp(log_shape), _TAILS))
        return float(ends[1] - ends[0] - wanted)

    shape = math.exp(brentq(surplus, -4.0, 20.0))
    return GammaPoisson(shape, float(special.gammaincinv(shape, _TAILS[1]) / high))
