"""Goel and Okumoto's curve, with Hossain's estimating equations and Theorems 1 and 2.

Yamada, Ohba and Osaki's delayed S curve, with Hossain's Theorems 3 and 4.

The logistic and Gompertz curves: as NHPPs, and by least squares as Hossain describes.

The NHPPs that are a lifetime law and nothing more.

Schneidewind's model: Goel and Okumoto's curve, fitted to the counts from interval s on.

The intervals before s count as one, in which testing went at a pace of its own. That pace takes
up whatever was found there, so the MLE is his, and the total still includes those failures.

Models in which failures never end: Musa and Okumoto's, Duane's and Moranda's.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import numpy as np

from bayes_sr.errors import ModelError
from bayes_sr.models import laws
from bayes_sr.models.base import Condition, Size, exceeds
from bayes_sr.models.curves import Curve
from bayes_sr.models.detection import Detection
from bayes_sr.models.gaps import GapModel
from bayes_sr.models.laws import Exponential, Law
from bayes_sr.models.parameters import Shape, Stats, Theta, statistics_of, within
from bayes_sr.models.predictive import Predictive
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T, quiet
from bayes_sr.numerics.distributions import compress
from bayes_sr.numerics.optimize import maximise
from bayes_sr.records import FailureCounts, FailureTimes, Record
from bayes_sr.text import counted

_RANGE = (1e-3, 1e9)


def _centre(x: Array) -> Array:
    """The mean of an exponential with rate x, cut off at 1."""
    series = 0.5 - x / 12 + x**3 / 720
    return np.where(x < 0.01, series, 1 / x - 1 / np.expm1(x))


@quiet()
def hazard_root(record: FailureTimes | FailureCounts) -> float | None:
    """The b·T at which the failures' mean time is the one expected: his (3.12) and (3.21).

    None where the root is at or next to a boundary, which is left to the general search.
    """
    from scipy.optimize import brentq

    if isinstance(record, FailureTimes):
        starts, widths, shares = float(record.times.mean() / record.end), np.zeros(0), np.zeros(0)
    else:
        seen = record.counts > 0
        shares = record.counts[seen] / record.n_failures
        starts = float(shares @ record.starts[seen] / record.end)
        widths = (record.times - record.starts)[seen] / record.end
    spans, weights = np.append(widths, 1.0), np.append(-shares * widths, 1.0)

    def score(log_x: float) -> float:
        return float(weights @ _centre(math.exp(log_x) * spans) - starts)

    low, high = map(math.log, _RANGE)
    if not (score(low) > 0 and score(high) < -1e-12):
        return None
    return math.exp(brentq(score, low, high, xtol=1e-13))


def early_enough(theorem: int, factor: float, mean: float, end: float) -> Condition:
    """Hossain's tests: failures must come earlier, on average, than with an infinite total."""
    limit = (f"{factor:g} × the mean failure time", factor * mean)
    return exceeds(f"Hossain's Theorem {theorem}", ("T", end), limit)


class GoelOkumoto(Detection):
    def conditions(self, record: FailureTimes | FailureCounts) -> tuple[Condition, ...]:
        if isinstance(record, FailureTimes):
            return (early_enough(1, 2, record.times.mean(), record.end),)
        mean = np.average((record.starts + record.times) / 2, weights=record.counts)
        return (early_enough(2, 2, mean, record.end),)

    def best_log_hazard(self, record: FailureTimes | FailureCounts) -> float | None:
        root = hazard_root(record)
        return math.log(root) if root else None


GOEL_OKUMOTO = GoelOkumoto(
    name="goel-okumoto",
    aliases=("go", "exponential", "exp"),
    formula="m = a(1 − exp(−b t))",
    source="Goel and Okumoto (1979)",
    law=Exponential(),
)


class DelayedSCurve(Detection):
    def conditions(self, record: FailureTimes | FailureCounts) -> tuple[Condition, ...]:
        if isinstance(record, FailureTimes):
            return (early_enough(3, 1.5, record.times.mean(), record.end),)
        low, high = record.starts, record.times
        mean = np.average((high + low**2 / (low + high)) / 1.5, weights=record.counts)
        return (replace(early_enough(4, 1.5, mean, record.end), necessary=False),)


DELAYED_S = DelayedSCurve(
    name="delayed-s",
    aliases=("dss", "yamada"),
    formula="m = a(1 − (1 + b t) exp(−b t))",
    source="Yamada, Ohba and Osaki (1983)",
    law=laws.DelayedS(),
)


@dataclass(frozen=True)
class LeastSquares:
    """A regression, which has no likelihood and so no interval.

    Attributes:
        params: k, m, p of k / (1 + m·exp(−p t)), or k, a, b of k·a^(b^t).
        total: k. Both curves start above 0, and k counts that start. It is infinite when a curve
            that never levels off fits as well.
    """

    curve: str
    params: dict[str, float]
    total: float
    sum_of_squares: float


def _log_shape(curve: str, log_m: Array, decay: Array) -> Array:
    return -np.logaddexp(0, log_m - decay) if curve == "logistic" else -np.exp(log_m - decay)


@quiet()
def least_squares(record: Record, curve: str) -> LeastSquares:
    if curve not in ("logistic", "gompertz"):
        raise ModelError(f"Least squares fits 'logistic' or 'gompertz', not {curve!r}.")
    seen = record.detections()
    counts = seen.counts if isinstance(seen, FailureCounts) else np.ones(seen.times.size)
    y, t = np.cumsum(counts).astype(float), seen.times / seen.end
    if isinstance(seen, FailureTimes) and not seen.ends_at_failure:
        y, t = np.append(y, counts.sum()), np.append(t, 1.0)
    if np.unique(t).size < 4 or np.ptp(y) == 0:
        raise ModelError("Least squares needs a count that rises over at least 4 different times.")

    def solve(x: Array) -> tuple[Array, Array]:
        """The best log k at (log m, log p), and the squares that it leaves."""
        log_shape = _log_shape(curve, x[..., :1], np.exp(x[..., 1:]) * t)
        shape = np.exp(log_shape - log_shape[..., -1:])
        scale = (shape @ y) / (shape**2).sum(axis=-1)
        return np.log(scale) - log_shape[..., -1], ((y - scale[..., None] * shape) ** 2).sum(-1)

    def objective(x: Array, _: Array) -> Array:
        return np.nan_to_num(-t.size / 2 * np.log(solve(x)[1] + 1e-18 * (y @ y)), nan=-np.inf)

    top = maximise(objective, np.array([[1.0, 1.0], [3.0, 2.0], [0.0, 2.5]]))
    x = top.x[top.value.argmax()]
    log_k, squares = solve(x)
    m, p = math.exp(min(x[0], 700)), math.exp(x[1]) / seen.end
    total = math.exp(log_k) if log_k < math.log(1e6 * y[-1]) else math.inf
    rest = {"m": m, "p": p} if curve == "logistic" else {"a": math.exp(-m), "b": math.exp(-p)}
    rest = rest if total < math.inf else dict.fromkeys(rest, math.nan)
    return LeastSquares(curve, {"k": total, **rest}, total, float(squares))


@dataclass(frozen=True, kw_only=True)
class GrowthCurve(Detection):
    """`curve` is its name for `least_squares`."""

    curve: str

    def regression(self, record: Record) -> Mapping[str, Any] | None:
        try:
            return asdict(least_squares(record, self.curve))
        except ModelError:  # too few points
            return None


INFLECTION_S = GrowthCurve(
    name="inflection-s",
    aliases=("logistic", "truncated-logistic", "tlogis", "iss", "ohba"),
    formula="m = a(1 − exp(−b t)) / (1 + c exp(−b t))",
    source="Ohba, in Hossain (1989); pysrat",
    law=laws.TruncatedLogistic(),
    curve="logistic",
)
GOMPERTZ = GrowthCurve(
    name="gompertz",
    aliases=("truncated-extreme-value-max", "txvmax"),
    formula="m = a(exp(−c exp(−b t)) − exp(−c)) / (1 − exp(−c))",
    source="Hossain (1989); pysrat",
    law=laws.TruncatedGumbelMax(),
    curve="gompertz",
)


class Logarithmic(Curve):
    """m(t) = a·log(1 + b·t) (Musa and Okumoto)."""

    def statistics(self, record: Any) -> Stats:
        stats = super().statistics(record)
        return Stats(record, {**stats.values, "unit_b": 1 / record.end}, stats.notes)

    def derived(self, parameters: Mapping[str, float]) -> dict[str, float]:
        return {"lambda0": parameters["a"] * parameters["b"], "theta": 1 / parameters["a"]}

    def log_mean(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        return theta.log_size + xp.log_softplus(xp.log(theta["b"]) + log_t)

    def log_slope(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        log_b = xp.log(theta["b"])
        return theta.log_size + log_b - xp.softplus(log_b + log_t)

    def log_time_of(self, theta: Theta, log_count: Array) -> Array:
        return NUMPY.log_expm1(log_count - theta.log_size) - np.log(theta["b"])


class PowerLaw(Curve):
    """m(t) = a·tᵇ (Duane)."""

    def log_mean(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        return theta.log_size + theta["b"] * log_t

    def log_slope(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        return theta.log_size + xp.log(theta["b"]) + (theta["b"] - 1) * log_t

    def log_time_of(self, theta: Theta, log_count: Array) -> Array:
        return (log_count - theta.log_size) / theta["b"]


@dataclass(frozen=True, kw_only=True)
class Geometric(GapModel):
    """Moranda's model: each fix multiplies the failure rate by 1 − c."""

    own_shapes: tuple[Shape, ...] = (Shape("c", 0.0005, 0.5, "near-one", reach=(-30.0, 5.0)),)

    def statistics(self, record: FailureTimes) -> Stats:
        waits = self.waits(record)
        log_ranks, weights = compress(np.log1p(np.arange(waits.size)), mass=waits)
        return statistics_of(record, seen=np.expm1(log_ranks), waits=weights)

    def derived(self, parameters: Mapping[str, float]) -> dict[str, float]:
        return {"k": 1 - parameters["c"]}

    def log_found(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        return stats.found * (theta.log_size - theta["c"] * (stats.found - 1) / 2)

    def log_unit_hazard(self, xp: Namespace[T], theta: Theta[T], seen: T, wait: T) -> T:
        return -theta["c"] * seen + 0 * wait

    def unit_integral(self, xp: Namespace[T], theta: Theta[T], seen: T, wait: T) -> T:
        return xp.exp(-theta["c"] * seen) * wait

    def wait_for(self, theta: Theta, seen: Array, integral: Array) -> Array:
        return integral * np.exp(theta["c"] * seen)


MUSA_OKUMOTO = Logarithmic(
    name="musa-okumoto",
    aliases=("logarithmic",),
    formula="m = a·log(1 + b t)",
    source="Musa and Okumoto (1984)",
    own_shapes=(Shape("b", 0.05, 1000.0, reach=(-30.0, 60.0), relative_to="1 / T"),),
)
DUANE = PowerLaw(
    name="duane",
    aliases=("power-law", "crow-amsaa"),
    formula="m = a·t^b",
    source="Duane (1964)",
    own_shapes=(Shape("b", 0.2, 3.0),),
)
GEOMETRIC = Geometric(
    name="geometric",
    aliases=("moranda", "gm"),
    formula="hazard d·(1 − c)^found",
    source="Moranda; SFRAT",
    size_name="d",
)


class _TendsToDuane(Detection):
    limit = DUANE


def nhpp(
    name: str, law: Law, curve: str, source: str, *aliases: str, kind: type[Detection] = Detection
) -> Detection:
    return kind(name=name, law=law, formula=f"m = {curve}", source=source, aliases=aliases)


YAMADA_OSAKI = nhpp(
    "yamada-osaki",
    laws.TwoRates(),
    "a(1 − d exp(−b t) − (1 − d) exp(−c b t))",
    "Yamada and Osaki (1985)",
    "two-type",
)
PARETO = nhpp("pareto", laws.Pareto(), "a(1 − (1 + b t)^−c)", "pysrat", "pareto2")
#: The rest of pysrat's laws.
OF_PYSRAT = (
    nhpp(
        "weibull",
        laws.Weibull(),
        "a(1 − exp(−(b t)^c))",
        "SFRAT; pysrat",
        "log-extreme-value-min",
        "lxvmin",
    ),
    nhpp("gamma", laws.Gamma(), "a·P(c, b t), the incomplete gamma function", "pysrat"),
    PARETO,
    nhpp(
        "log-normal",
        laws.LogNormal(),
        "a·Φ(log(b t) / c)",
        "pysrat",
        "lnorm",
        kind=_TendsToDuane,
    ),
    nhpp("log-logistic", laws.LogLogistic(), "a / (1 + (b t)^−c)", "pysrat", "llogis"),
    nhpp(
        "truncated-normal",
        laws.TruncatedNormal(),
        "a(1 − Φ(c − b t) / Φ(c))",
        "pysrat",
        "tnorm",
    ),
    nhpp(
        "truncated-extreme-value-min",
        laws.TruncatedGumbelMin(),
        "a(1 − exp(−(exp(b t) − 1) / c))",
        "pysrat",
        "txvmin",
    ),
    nhpp(
        "log-extreme-value-max",
        laws.Frechet(),
        "a·exp(−(b t)^−c)",
        "pysrat",
        "frechet",
        "lxvmax",
        kind=_TendsToDuane,
    ),
)


PACE = Shape("pace", 0.02, 50.0, reach=(-25.0, 12.0))
#: The rule keeps at least so many intervals. Any two would fit exactly.
_FEWEST = 3


def mean_square_error(record: FailureCounts, s: int) -> float:
    """Of the cumulative failures from interval s on, around their fit. Infinite with no fit."""
    counts = record.counts[s - 1 :]
    kept = FailureCounts(record.times[s - 1 :] - record.starts[s - 1], counts)
    if not (counts.any() and (hazard := hazard_root(kept))):
        return math.inf
    curve = np.expm1(-hazard * kept.times / kept.end) / math.expm1(-hazard)
    return float(np.mean((counts.sum() * curve - counts.cumsum()) ** 2))


def by_rule(record: FailureCounts) -> int:
    """The s at which the mean square error first stops falling."""
    best, least = 1, math.inf
    for s in range(1, record.times.size - _FEWEST + 2):
        if (error := mean_square_error(record, s)) < least:
            best, least = s, error
        elif least < math.inf:
            break
    return best


@dataclass(frozen=True, kw_only=True)
class Schneidewind(Detection):
    """θ's "start" is when interval s began. `given` holds what the user fixed, s and the pace."""

    law: Law = field(default_factory=Exponential)
    kinds: tuple[str, ...] = (FailureCounts.kind,)
    own_shapes: tuple[Shape, ...] = (PACE,)
    fixed: Mapping[str, float] = field(default_factory=lambda: {"start": 0.0, "pace": 1.0})
    given: Mapping[str, float] = field(default_factory=dict)
    s: int = 1
    drops_data = True
    settable = ("s", PACE.name)

    @property
    def settings(self) -> Mapping[str, object]:
        return self.given

    def fixing(self, values: Mapping[str, object] | None) -> Self:
        super().fixing({name: value for name, value in (values or {}).items() if name != "s"})
        given = {name: within(name, value) for name, value in (values or {}).items()}
        if given.get("s", 1) % 1:
            raise ModelError(f"s is the first interval to keep, such as 4, not {given['s']:g}.")
        return replace(self, given={**self.given, **given})

    def on(self, record: Any) -> Self:
        if "s" in self.given and self.fixed["start"]:
            return self  # the record may be one whose early intervals have been merged
        s = int(self.given.get("s") or by_rule(record))
        if s > max(record.times.size - 1, 1):
            raise ModelError(
                f"s = {s} leaves under two of the {counted(record.times.size, 'interval')}. Lower "
                "it."
            )
        fixed = {"start": float(record.starts[s - 1])}
        if s == 1 or PACE.name in self.given:
            fixed[PACE.name] = self.given.get(PACE.name, 1.0)
        return replace(self, fixed=fixed, s=s)

    def statistics(self, record: FailureCounts) -> Stats:
        kept = record.times >= self.fixed["start"]
        if not self.fixed["start"]:
            return super().statistics(record)
        if kept.sum() < 2:
            raise ModelError(f"Interval {self.s} had not begun by then.")
        counts = np.diff(record.counts.cumsum()[kept], prepend=0)
        merged = FailureCounts(record.times[kept], counts, **record.labels_to_keep)
        return replace(
            super().statistics(merged), notes=self._notes(int(counts[0])), unmerged=record
        )

    def _notes(self, early: int) -> tuple[str, ...]:
        if "s" in self.given:
            return ()
        return (
            f"Schneidewind's rule starts at interval {self.s}. The {counted(early, 'failure')} "
            "before it count towards the total, but not the curve. The intervals do not allow for "
            "that choice; --fixed s=1 keeps all the data.",
        )

    def derived(self, parameters: Mapping[str, float]) -> dict[str, float]:
        """His α is the failure rate when interval s begins, and his β is b."""
        left = np.exp(-parameters["b"] * parameters[PACE.name] * self.fixed["start"])
        return {"alpha": parameters["a"] * parameters["b"] * left, "s": self.s}

    def _log_clock(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        time, start = xp.exp(log_t), theta["start"]
        return xp.log(theta[PACE.name] * xp.minimum(time, start) + xp.maximum(time - start, 0.0))

    def log_end(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        return self._log_clock(xp, theta, stats.log_end)

    def log_cumhaz(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        return theta.log_rate + self._log_clock(xp, theta, log_t)

    def log_pdf(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        speed = xp.where(xp.exp(log_t) < theta["start"], xp.log(theta[PACE.name]), 0.0)
        return speed + super().log_pdf(xp, theta, self._log_clock(xp, theta, log_t))

    @quiet()
    def log_time_of(self, theta: Theta, log_count: Array) -> Array:
        clock, pace = np.exp(super().log_time_of(theta, log_count)), theta[PACE.name]
        early = np.minimum(clock, pace * theta["start"])
        return np.log(early / pace + clock - early)

    def predictive(self, stats: Stats, theta: Theta, seed: int) -> Predictive:
        """Hidden bugs have no memory, so to a count of them the early pace makes no difference."""
        if self.size is Size.COUNT:
            return replace(GOEL_OKUMOTO, size=Size.COUNT).predictive(stats, theta, seed)
        return super().predictive(stats, theta, seed)


SCHNEIDEWIND = Schneidewind(
    name="schneidewind",
    formula="rate alpha·exp(−b t), with t from the start of interval s",
    source="Schneidewind (1993)",
)
