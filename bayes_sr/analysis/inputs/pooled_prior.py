"""What a pool says of the next release, as a prior that every model and engine takes.

Such a prior is saved as a JSON file, and every released format of that file must keep loading.
"""

import bisect
import hashlib
import json
import math
import os
import re
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, cast

import numpy as np
from scipy import special

from bayes_sr.bayes.evidence import History
from bayes_sr.bayes.pooling.curves import Curves
from bayes_sr.bayes.pooling.pooled import Pooled
from bayes_sr.bayes.priors import Prior
from bayes_sr.bayes.rates import Detected, LogNormalRate
from bayes_sr.bayes.totals import GammaPoisson, TotalPrior
from bayes_sr.errors import DataError, ModelError, PriorError
from bayes_sr.files import write_whole
from bayes_sr.findings import Finding, Kind
from bayes_sr.models import Likelihood, Model, Shape, Theta, get_model
from bayes_sr.models.gaps import GapModel
from bayes_sr.models.registry import DEFAULT
from bayes_sr.models.spectrum.model import Spectrum
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.reading.sources import is_file
from bayes_sr.records import Record
from bayes_sr.records.base import seconds_in
from bayes_sr.results import Displayable, plain
from bayes_sr.text import listed, number

FORMAT = 3
#: The first format with a checksum.
_CHECKED_FROM = 3
_MOST_BYTES = 10_000_000
#: Keys from its start, middle and end, so that a damaged prior is not taken for failure data.
_MARKS = rb'"bayes_sr":\s*"prior"|"half_life":\s*\{\s*"median"|"lessons":\s*\[\s*\{\s*"time"'


class _UnusableError(DataError, PriorError):
    """A file that cannot be trusted, and so a prior that cannot be used."""


def holds_one(item: Any) -> bool:
    """Return whether one item of `history=` is a saved prior. Failure data may be JSON too."""
    if not is_file(item):
        return False
    with suppress(OSError), open(os.path.expanduser(item), "rb") as file:
        return bool(re.search(_MARKS, file.read(_MOST_BYTES)))
    return False


def with_checksum(prior: Mapping[str, Any]) -> dict[str, Any]:
    """Return a prior with the checksum of its values, which a change of layout leaves alone."""
    rest = {key: value for key, value in prior.items() if key != "checksum"}
    text = json.dumps(json.loads(json.dumps(rest), parse_int=float), sort_keys=True)
    return rest | {"checksum": hashlib.sha256(text.encode()).hexdigest()}


def read(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the contents of a saved prior, once its checksum and format are checked."""
    remedy = "Give a file written by `bayes-sr pool --save-prior`."
    try:
        with open(os.path.expanduser(path), "rb") as file:
            saved = json.loads(file.read(_MOST_BYTES))
    except OSError as error:
        raise PriorError(f"Cannot read the prior {path}: {error.strerror}. {remedy}") from None
    except (ValueError, RecursionError):
        saved = None
    if not (isinstance(saved, dict) and saved.get("bayes_sr") == "prior"):
        raise _UnusableError(f"{path} is not a saved prior, or is damaged. {remedy}")
    version = saved.get("format")
    checked = "checksum" in saved or version in range(_CHECKED_FROM, FORMAT + 1)
    if checked and saved != with_checksum(saved):
        raise _UnusableError(
            f"{path} is damaged, or was edited: it does not match its checksum. Restore it from a "
            "copy, or save it again with `bayes-sr pool --save-prior`."
        )
    if version not in range(1, FORMAT + 1):
        raise _UnusableError(
            f"{path} has format {version!r}, and this version reads up to {FORMAT}. "
            "Upgrade bayes-sr."
        )
    return saved


#: Tests whose lengths differ by more than this factor may be in different units.
SUSPECT_RATIO = 20.0


def common_unit(
    records: Mapping[str, Record], wanted: str | None = None
) -> tuple[str | None, Array, list[Finding]]:
    """Return the unit that records are pooled in, and how each record's unit relates to it.

    The second part is the log of the length of each record's unit in the common one. The third has
    what had to be assumed.
    """
    by_unit: dict[str | None, list[str]] = {}
    for name, record in records.items():
        by_unit.setdefault(record.unit, []).append(name)
    known = [unit for unit in by_unit if unit is not None]
    unit = max(known, key=lambda each: len(by_unit[each]), default=None)
    unit = wanted if seconds_in(wanted) and seconds_in(unit) else unit
    common = seconds_in(unit)
    factors = {u: own / common for u in by_unit if common and (own := seconds_in(u))}
    log_units = np.log([factors.get(record.unit, 1.0) for record in records.values()])

    texts = []
    if len(by_unit) > 1 or log_units.any():
        parts = [f"{each or 'not stated'} for {listed(by_unit[each], 3)}" for each in by_unit]
        texts.append(f"The time units differ: {'; '.join(parts)}.")
        if log_units.any():
            texts.append(f"Clock times were converted to {unit}, with 24 hours of test in a day.")
        if len(factors) < len(by_unit):
            texts.append(
                "Units that cannot be converted were pooled as if they were the same. Unless they "
                "are, distrust every pooled interval, and give all groups in one unit."
            )
    ends = [record.end for record in records.values()]
    if not known and max(ends) > SUSPECT_RATIO * min(ends):
        texts.append(
            f"The tests ran for {number(min(ends))} to {number(max(ends))}, and no time unit is "
            "stated. If the units differ, distrust every pooled interval. If not, state the one "
            "with --unit."
        )
    return unit, log_units, [Finding(Kind.ASSUMED, " ".join(texts))] if texts else []


#: Each carried distribution is the member of its family with the same central 95% as the draws.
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
        >>> sr.pool({"v1": v1, "v2": v2}).next_prior().save("history.json")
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
        """Return the prior for one more group, from the draws of a pool under a paper's model."""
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
        """Return the prior for one more group under `spectrum`, given the `prior` of the pool."""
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
        """Return the prior for a release of this size, in the measure of the pooled sizes."""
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

    def suited_to(self, likelihood: Likelihood) -> Prior:
        """Return the ordinary prior that this one amounts to for a model and a record."""
        model, stated, total = likelihood.model, self.stated, self._total
        if self.histories and isinstance(model, Spectrum):
            prior = self.as_a_term(likelihood.record)
            history = prior.term(History)
            return prior.given(replace(history, level=None)) if history and total.proper else prior
        notes = [*stated.notes, *self._about(likelihood.record)]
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
        """Return the stated prior with a term for the history, as `spectrum` takes it."""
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
        """Return whether the rate and shapes mean in this model what they meant in the pool."""
        try:
            law = get_model(self.model).law
        except ModelError:  # a user's law that this program has not registered
            return False
        if law is None or type(law) is not type(model.law) or isinstance(model, GapModel):
            return False
        return all(model.fixed.get(s.name) == self.fixed.get(s.name) for s in law.shapes)

    @quiet()
    def _rate_for(self, model: Model, shapes: tuple[Shape, ...]) -> LogNormalRate:
        """Return the prior on the rate that gives the half-life, widened for the model's shapes."""
        rng = np.random.default_rng(0)
        theta = {s.name: s.map.value(NUMPY, rng.normal(*s.normal, 1000)) for s in shapes}
        places = np.ravel(_median(model, model.law_shapes(Theta(model.fixed, **theta))))
        spread = math.hypot(_log_normal(places).second, self.half_life.second)
        median = math.exp(np.nanmedian(places)) / self.half_life.first
        return replace(self.half_life, first=median, second=spread)

    def _rate_in_spectrum(self) -> LogNormalRate:
        """Return the prior on the typical bug's rate, widened for the uneven clock."""
        spread = math.hypot(_CLOCK_SPREAD, self.half_life.second)
        return replace(self.half_life, first=math.log(2) / self.half_life.first, second=spread)

    def _about(self, record: Record) -> Iterator[str]:
        """Yield the warnings about applying this prior to a record."""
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
                f"{number(min(ends))} to {number(max(ends))}. If the time units differ, the prior "
                "on the rate is wrong."
            )
        own = (record.faults_found, record.end, _checksum(record))
        if record.faults_found and (same := [g.name for g in self.groups if g[1:] == own]):
            yield (
                f"These data are those of the pooled group {same[0]!r}. The prior counts them "
                "twice: read that group's interval from the pooled result instead."
            )

    def to_dict(self) -> dict[str, Any]:
        """Return what `save` writes."""
        laws = Prior(self.total, self.rate, self.shapes, self.unit).to_dict()
        saved = plain(
            {
                "format": FORMAT,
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
        return with_checksum(saved)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the prior to `path` as JSON. That path then serves as a `history`."""
        write_whole(path, (json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n").encode())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "PooledPrior":
        """Open the prior that `save`, or `bayes-sr pool --save-prior`, wrote to `path`."""
        saved = read(path)
        with suppress(KeyError, TypeError, ValueError, AttributeError, OverflowError):
            if (loaded := cls.from_dict(saved)).is_usable():
                return loaded
        raise PriorError(
            f"The prior in {path} is incomplete or has unusable numbers. Save it again with "
            "`bayes-sr pool --save-prior`."
        )

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "PooledPrior":
        """Return the prior that `to_dict` gave, in this release or an earlier one."""
        base = Prior.from_dict({"notes": [], **saved})
        half, each = saved["half_life"], saved["per_size"]
        return cls(
            total=base.total,
            rate=base.rate,
            shapes={name: (float(a), float(b)) for name, (a, b) in base.shapes.items()},
            unit=None if base.unit is None else str(base.unit),
            notes=base.notes,
            model=str(saved["model"]),
            fixed={name: float(value) for name, value in saved["fixed"].items()},
            half_life=replace(
                cast(LogNormalRate, base.rate), first=half["median"], second=half["log_sd"]
            ),
            per_size=each and GammaPoisson(each["shape"], each["rate"]),
            size=saved["size"] and float(saved["size"]),
            groups=tuple(
                Earlier(str(g["name"]), int(g["faults_found"]), float(g["end"]), int(g["checksum"]))
                for g in saved["groups"]
            ),
            histories=tuple(map(History.from_dict, saved.get("lessons", ()))),
            sizes=tuple(map(float, saved.get("sizes", ()))),
        )

    def is_usable(self) -> bool:
        """Return whether all its parts are there, and every hyperparameter is above 0."""
        parts = [p for p in (self.rate, self.half_life, self.per_size, self.total) if p]
        values = [x for part in parts if part != GammaPoisson() for x in vars(part).values()]
        positive = all(0 < x < math.inf for x in (*values, *self.sizes) if not isinstance(x, bool))
        whole = isinstance(self.rate, LogNormalRate) and self.groups and len(self.histories) != 1
        return bool(positive and whole)

    def __repr__(self) -> str:
        return f"<PooledPrior from {len(self.groups)} groups under {self.model}>"


def _earlier(records: Mapping[str, Record]) -> tuple[Earlier, ...]:
    return tuple(Earlier(k, v.faults_found, v.end, _checksum(v)) for k, v in records.items())


def _heavy_tailed(logs: Array) -> LogNormalRate:
    """Return a log-normal fit to draws, with heavy tails for a release that is unlike the rest."""
    return replace(_log_normal(logs), unlike=True)


def _checksum(record: Record) -> int:
    found = record.detections()
    return zlib.crc32(np.append(found.times, getattr(found, "counts", [])).astype("<f8").tobytes())


def _median(model: Model, shapes: list[Array]) -> Array:
    """Return the log of the median time to find a bug, when the model's rate is 1."""
    return model.own_law.quantile(NUMPY, np.array(math.log(math.log(2))), *shapes)


def _log_normal(logs: Array) -> LogNormalRate:
    """Return the log-normal distribution with the same central 95% as draws of a logarithm."""
    low, high = np.nanquantile(logs, _TAILS)
    return LogNormalRate(math.exp((low + high) / 2), float(high - low) / (2 * _Z))


def _gamma(means: Array) -> GammaPoisson:
    """Return the prior on a total whose gamma-distributed mean has the central 95% of the draws."""
    from scipy.optimize import brentq

    low, high = np.quantile(means, _TAILS)
    wanted = np.clip(np.log(high) - np.log(low), 1e-3, 150.0)

    def surplus(log_shape: float) -> float:
        ends = np.log(special.gammaincinv(math.exp(log_shape), _TAILS))
        return float(ends[1] - ends[0] - wanted)

    shape = math.exp(brentq(surplus, -4.0, 20.0))
    return GammaPoisson(shape, float(special.gammaincinv(shape, _TAILS[1]) / high))
