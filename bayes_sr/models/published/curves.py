"""The published models that have a mean curve m(t), with whatever is special to each.

That may be an estimating equation, a test for a finite MLE, or a rule for a parameter. A model that
is only a lifetime distribution needs no class, and `registry` makes it from `Detection`.

Theorems and equations are numbered as in Hossain, Software Reliability Models (1989).
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import numpy as np

from bayes_sr.arguments import positive
from bayes_sr.errors import ModelError
from bayes_sr.models.base import Condition, Size, Unidentified, exceeds
from bayes_sr.models.curves import Curve
from bayes_sr.models.detection import Detection
from bayes_sr.models.laws import Exponential, Law, Pareto
from bayes_sr.models.parameters import Shape, Stats, Theta, within
from bayes_sr.models.predictive import Predictive
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T, quiet
from bayes_sr.numerics.optimize import first_integer, maximise
from bayes_sr.records import FailureCounts, FailureTimes, Record
from bayes_sr.text import counted

#: The range of b·T in which the estimating equation of Goel-Okumoto is solved.
_HAZARD_RANGE = (1e-3, 1e9)


def _truncated_mean(x: Array) -> Array:
    """Return the mean of an exponential distribution with rate x, truncated at 1."""
    series = 0.5 - x / 12 + x**3 / 720
    return np.where(x < 0.01, series, 1 / x - 1 / np.expm1(x))


@quiet()
def _hazard_root(record: FailureTimes | FailureCounts) -> float | None:
    """Return Goel-Okumoto's MLE of b·T, from Hossain's equations (3.12) and (3.21).

    At the root, the mean failure time equals its expected value. The result is None if the root is
    at or next to a boundary, and the general search then takes over.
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
        return float(weights @ _truncated_mean(math.exp(log_x) * spans) - starts)

    low, high = map(math.log, _HAZARD_RANGE)
    if not (score(low) > 0 and score(high) < -1e-12):
        return None
    return math.exp(brentq(score, low, high, xtol=1e-13))


def _early_enough(theorem: int, factor: float, mean: float, end: float) -> Condition:
    """Return Hossain's test that failures come earlier, on average, than with an infinite total."""
    limit = (f"{factor:g} × the mean failure time", factor * mean)
    return exceeds(f"Hossain's Theorem {theorem}", ("T", end), limit)


class GoelOkumoto(Detection):
    """Goel and Okumoto's exponential curve, with Hossain's Theorems 1 and 2 for a finite MLE."""

    def conditions(self, record: FailureTimes | FailureCounts) -> tuple[Condition, ...]:
        if isinstance(record, FailureTimes):
            return (_early_enough(1, 2, record.times.mean(), record.end),)
        mean = np.average((record.starts + record.times) / 2, weights=record.counts)
        return (_early_enough(2, 2, mean, record.end),)

    def best_log_hazard(self, record: FailureTimes | FailureCounts) -> float | None:
        root = _hazard_root(record)
        return math.log(root) if root else None


class DelayedSCurve(Detection):
    """Yamada, Ohba and Osaki's delayed S curve, with Hossain's Theorems 3 and 4."""

    def conditions(self, record: FailureTimes | FailureCounts) -> tuple[Condition, ...]:
        if isinstance(record, FailureTimes):
            return (_early_enough(3, 1.5, record.times.mean(), record.end),)
        low, high = record.starts, record.times
        mean = np.average((high + low**2 / (low + high)) / 1.5, weights=record.counts)
        return (replace(_early_enough(4, 1.5, mean, record.end), necessary=False),)


@dataclass(frozen=True)
class LeastSquares:
    """A growth curve fitted by least squares, which has no likelihood and so gives no interval.

    Attributes:
        curve: "logistic" or "gompertz".
        params: k, m and p of k / (1 + m·exp(−p t)), or k, a and b of k·a^(b^t).
        total: the level k that the curve rises to. Both curves start above 0, and k includes that
            start. It is infinite when a curve that never levels off fits as well.
        sum_of_squares: the sum of the squared errors of the cumulative count.
    """

    curve: str
    params: dict[str, float]
    total: float
    sum_of_squares: float


def _log_shape(curve: str, log_m: Array, decay: Array) -> Array:
    """Return the log of a growth curve over its final level, where `decay` is p·t."""
    return -np.logaddexp(0, log_m - decay) if curve == "logistic" else -np.exp(log_m - decay)


@quiet()
def least_squares(record: Record, curve: str) -> LeastSquares:
    """Fit the logistic or Gompertz curve to the cumulative count of bugs, as Hossain describes."""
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
        """Return the best log k at x = (log m, log p), and the sum of squares there."""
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
    """An NHPP whose curve is also fitted by `least_squares`, which knows it by the name `curve`."""

    curve: str

    def regression(self, record: Record) -> Mapping[str, Any] | None:
        try:
            return asdict(least_squares(record, self.curve))
        except ModelError:  # too few points
            return None


@dataclass(frozen=True, kw_only=True)
class Logarithmic(Curve):
    """Musa and Okumoto's logarithmic curve, m(t) = a·log(1 + b·t), in which failures never end."""

    own_shapes: tuple[Shape, ...] = (
        Shape("b", 0.05, 1000.0, reach=(-30.0, 60.0), relative_to="1 / T"),
    )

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


@dataclass(frozen=True, kw_only=True)
class PowerLaw(Curve):
    """Duane's curve, m(t) = a·tᵇ, in which failures never end."""

    own_shapes: tuple[Shape, ...] = (Shape("b", 0.2, 3.0),)

    def log_mean(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        return theta.log_size + theta["b"] * log_t

    def log_slope(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        return theta.log_size + xp.log(theta["b"]) + (theta["b"] - 1) * log_t

    def log_time_of(self, theta: Theta, log_count: Array) -> Array:
        return (log_count - theta.log_size) / theta["b"]


#: The pace of testing in the intervals that Schneidewind's model sets aside, over the later pace.
PACE = Shape("pace", 0.02, 50.0, reach=(-25.0, 12.0))
#: Schneidewind's rule keeps at least this many intervals, since any two would fit exactly.
_FEWEST_INTERVALS = 3


def _mean_square_error(record: FailureCounts, s: int) -> float:
    """Return the mean square error of the cumulative failures from interval s on, about their fit.

    The error is infinite if those intervals have no finite fit.
    """
    counts = record.counts[s - 1 :]
    kept = FailureCounts(record.times[s - 1 :] - record.starts[s - 1], counts)
    if not (counts.any() and (hazard := _hazard_root(kept))):
        return math.inf
    curve = np.expm1(-hazard * kept.times / kept.end) / math.expm1(-hazard)
    return float(np.mean((counts.sum() * curve - counts.cumsum()) ** 2))


def _first_interval(record: FailureCounts) -> int:
    """Return Schneidewind's choice of s, at which the mean square error first stops falling."""
    best, least = 1, math.inf
    for s in range(1, record.times.size - _FEWEST_INTERVALS + 2):
        if (error := _mean_square_error(record, s)) < least:
            best, least = s, error
        elif least < math.inf:
            break
    return best


@dataclass(frozen=True, kw_only=True)
class Schneidewind(Detection):
    """Schneidewind's model: Goel and Okumoto's curve, fitted to the counts from interval s on.

    The intervals before s count as one, in which testing went at a pace of its own. That pace
    absorbs whatever was found there, so the MLE is Schneidewind's, and the total still includes
    those failures. `theta["start"]` is the time at which interval s began.

    Attributes:
        given: the values of s and of the pace that the user fixed.
        s: the first interval that is kept, counting from 1.
    """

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
        """Return the model with s chosen for this record, by the user or by the rule."""
        if "s" in self.given and self.fixed["start"]:
            return self  # the record may be one whose early intervals have been merged
        s = int(self.given.get("s") or _first_interval(record))
        if s > max(record.times.size - 1, 1):
            raise ModelError(
                f"s = {s} leaves under two of the {counted(record.times.size, 'interval')}. "
                "Lower it."
            )
        fixed = {"start": float(record.starts[s - 1])}
        if s == 1 or PACE.name in self.given:
            fixed[PACE.name] = self.given.get(PACE.name, 1.0)
        return replace(self, fixed=fixed, s=s)

    def statistics(self, record: FailureCounts) -> Stats:
        """Reduce the counts, after merging the intervals before s into one."""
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
        """Return a note on the interval that the rule chose, unless the user chose it."""
        if "s" in self.given:
            return ()
        return (
            f"Schneidewind's rule starts at interval {self.s}. The {counted(early, 'failure')} "
            "before it count towards the total, but not the curve. The intervals do not allow for "
            "that choice; --fixed s=1 keeps all the data.",
        )

    def derived(self, parameters: Mapping[str, float]) -> dict[str, float]:
        """Return s and Schneidewind's α, the failure rate when interval s begins. His β is b."""
        left = np.exp(-parameters["b"] * parameters[PACE.name] * self.fixed["start"])
        return {"alpha": parameters["a"] * parameters["b"] * left, "s": self.s}

    def _log_clock(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        """Return the log of the testing done by time t, with the early part at its own pace."""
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
        """Return the future. Given a count of memoryless bugs, the early pace has no effect."""
        if self.size is Size.COUNT:
            steady = JelinskiMoranda(self.name, self.formula, self.source)
            return steady.predictive(stats, theta, seed)
        return super().predictive(stats, theta, seed)


@dataclass(frozen=True, kw_only=True)
class JelinskiMoranda(Detection):
    """Jelinski and Moranda's model of ν faults that all fail at one rate φ."""

    law: Law = field(default_factory=Exponential)
    size: Size = Size.COUNT
    size_name: str = "nu"
    rate_name: str = "phi"
    family = "goel-okumoto"


@dataclass(frozen=True, kw_only=True)
class Shooman(JelinskiMoranda):
    """Shooman's form of Jelinski-Moranda, which reports faults per instruction of the program."""

    instructions: float = 1.0
    settable = ("instructions",)

    def fixing(self, values: Mapping[str, object] | None) -> Self:
        rest = dict(values or {})
        size = within("instructions", rest.pop("instructions", self.instructions))
        return replace(super().fixing(rest), instructions=size)

    def derived(self, parameters: Mapping[str, float]) -> dict[str, float]:
        size = self.instructions
        return {"fault_density": parameters["nu"] / size, "k": parameters["phi"] * size}


@dataclass(frozen=True, kw_only=True)
class Littlewood(Detection):
    """Littlewood's model of ν faults whose rates have a gamma distribution."""

    law: Law = field(default_factory=Pareto)
    size: Size = Size.COUNT
    size_name: str = "nu"
    family = "pareto"


#: In Hossain's rule for c, the mean squared deviation is "almost invariant" once it is within this
#: share of its limit at c = 1.
_TOLERANCE = 1e-5
#: The values of c for which a fit shows its answer, each with its number of nines.
_NINES = {"0": 0, "0.9": 1, "0.999": 3, "1 − 1e-6": 6, "1 − 1e-9": 9}
_EXAMPLES = {f"c = {text}": nines * math.log(10) for text, nines in _NINES.items()}


class HossainsC(Unidentified):
    """The shape c of Hossain's modified models.

    From failure times its MLE is 1, where the total is infinite, so he sets it by a rule.
    """

    name = "c"
    at_limit = 100.0
    #: The negative starts find a second kind of peak, where a is tiny and c supplies the failures.
    size_starts = (0.0, -1.0, -3.0, -8.0)
    no_estimate = (
        "The likelihood rises, or is flat, all the way to c = 1, where the total is infinite. "
        "The data do not identify c; fix it to get an estimate."
    )
    examples = _EXAMPLES

    def rule_in(self, given: object) -> float | None:
        """Return the tolerance in "rule" or "rule:1e-5", or None for any other value."""
        word, _, number = str(given).partition(":")
        if word != "rule":
            return None
        try:
            tolerance = float(number or _TOLERANCE)
        except ValueError:
            raise ModelError(f"Write c=rule or c=rule:1e-5, not c={given}.") from None
        return positive("The rule's tolerance", tolerance)

    def by_rule(
        self, record: Record, fitted: Callable[[float], Array | None], tolerance: float | None
    ) -> float:
        """Return −log(1 − c) for the least c at which the mean squared deviation has settled.

        The candidates are those of Hossain's first table, c = 1 − 1/k³. If there is no finite fit,
        the rule has nothing to measure and c is 0.
        """
        if not isinstance(record, FailureTimes):
            raise ModelError(
                "Hossain's rule for c compares failure times, and this fit is of counts. "
                "Fix c at a number, or leave it free for the three-parameter fit."
            )

        def deviation(gap: float) -> float:
            times = fitted(gap)
            return math.nan if times is None else float(((record.times - times) ** 2).sum())

        limit = deviation(40.0)

        def settled(k: Array) -> Array:
            change = abs(deviation(3 * math.log(k)) - limit)
            return np.asarray(not change > (tolerance or _TOLERANCE) * limit)

        return 3 * math.log(min(float(first_integer(settled, 1.0, limit=1e5)), 1e5))

    def caution(self, given: object, held: float | None, averaged: bool) -> str:
        text = "The data barely identify c, and the total grows with −log(1 − c). "
        if held is not None:
            how = "by Hossain's rule" if given is None or self.rule_in(given) else "as given"
            text += f"The MLE and its intervals take c = {held:.12g}, {how}. "
        if averaged:
            text += "The posterior averages over the prior of c. "
        return text + "See the sensitivity table before quoting a total."


@dataclass(frozen=True, kw_only=True)
class Modified(Detection):
    """Hossain's modified curve (chapter 4), m(t) = log[(eᵃ − c) / (eˣ − c)].

    Here x = a·S(t) is the number of bugs that the base model has left. As printed the formula
    overflows, and c lies within 10⁻⁹ of 1. So the code uses eˣ − c = eˣ(1 − c·e⁻ˣ), and
    `theta["c"]` is −log(1 − c), which is about what c adds to the total.
    """

    size: Size = Size.TIED
    own_shapes: tuple[Shape, ...] = (
        Shape("c", 0.2, 1 - 1e-9, "near-one", reach=(-20.0, 5.0), allows_zero=True),
    )
    unidentified: Unidentified = field(default_factory=HossainsC)

    def _log_damping(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        """Return log(1 − c·e⁻ˣ) at time t."""
        x = xp.exp(theta.log_size) * xp.exp(-xp.exp(self.log_cumhaz(xp, theta, log_t)))
        return xp.log(xp.exp(-theta["c"] - x) - xp.expm1(-x))

    def _lift(self, xp: Namespace[T], theta: Theta[T], log_base: T, log_t: T) -> T:
        """Return the log increase of m over an interval ending at t, from the base model's."""
        return xp.log_softplus(xp.log_expm1(log_base) - self._log_damping(xp, theta, log_t))

    def log_mean(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        return self._lift(xp, theta, super().log_mean(xp, theta, log_t), log_t)

    def log_increase(self, xp: Namespace[T], theta: Theta[T], low: T, high: T, first: T) -> T:
        return self._lift(xp, theta, super().log_increase(xp, theta, low, high, first), high)

    def log_slope(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        return super().log_slope(xp, theta, log_t) - self._log_damping(xp, theta, log_t)

    @quiet()
    def log_time_of(self, theta: Theta, log_count: Array) -> Array:
        count, a = np.exp(log_count), np.exp(theta.log_size)
        shift = np.log(-np.expm1(-theta["c"])) - a + NUMPY.log_expm1(log_count)
        return super().log_time_of(theta, np.log(np.maximum(count - NUMPY.softplus(shift), 0.0)))

    @quiet()
    def total(self, theta: Theta) -> Array:
        return NUMPY.softplus(NUMPY.log_expm1(theta.log_size) + theta["c"])

    def log_size_for(self, total: Array, theta: Theta) -> Array:
        return NUMPY.log_softplus(NUMPY.log_expm1(np.log(total)) - theta["c"])

    @quiet()
    def left_after(self, theta: Theta, times: Array | float) -> Array:
        return self.total(theta.but(log_size=theta.log_size - self.hazards(theta, times)))
