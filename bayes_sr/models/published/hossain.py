"""Hossain's modified models (Software Reliability Models, 1989, chapter 4)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayes_sr.arguments import positive
from bayes_sr.errors import ModelError
from bayes_sr.models.base import Size, Unidentified
from bayes_sr.models.detection import Detection
from bayes_sr.models.laws import DelayedS, Exponential
from bayes_sr.models.parameters import Shape, Theta
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T, quiet
from bayes_sr.numerics.optimize import first_integer
from bayes_sr.records import FailureTimes, Record

#: The rule's "almost invariant": the mean squared deviation is this close to its limit at c = 1.
_TOLERANCE = 1e-5
_NINES = {"0": 0, "0.9": 1, "0.999": 3, "1 − 1e-6": 6, "1 − 1e-9": 9}
_EXAMPLES = {f"c = {text}": nines * math.log(10) for text, nines in _NINES.items()}


@dataclass(frozen=True, kw_only=True)
class Modified(Detection):
    """m(t) = log[(eᵃ − c) / (eˣ − c)], where x = a·S(t) is what the base model has left.

    As printed this overflows, and c sits within 10⁻⁹ of 1. So the formulas use eˣ − c =
    eˣ(1 − c·e⁻ˣ), and `theta["c"]` is −log(1 − c), which is about what c adds to the total.
    """

    size: Size = Size.TIED
    own_shapes: tuple[Shape, ...] = (
        Shape("c", 0.2, 1 - 1e-9, "near-one", reach=(-20.0, 5.0), allows_zero=True),
    )

    @property
    def unidentified(self) -> Unidentified:
        return _C()

    def _log_damping(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        """log(1 − c·e⁻ˣ)."""
        x = xp.exp(theta.log_size) * xp.exp(-xp.exp(self.log_cumhaz(xp, theta, log_t)))
        return xp.log(xp.exp(-theta["c"] - x) - xp.expm1(-x))

    def _lift(self, xp: Namespace[T], theta: Theta[T], log_base: T, log_t: T) -> T:
        """The increase of m over an interval that ends at t, from that of the base model."""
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


class _C(Unidentified):
    """Hossain's c. From failure times its MLE is 1, where the total is infinite."""

    name = "c"
    at_limit = 100.0
    #: There is a second kind of peak, where a is tiny and c supplies the failures.
    size_starts = (0.0, -1.0, -3.0, -8.0)
    no_estimate = (
        "The likelihood rises, or is flat, all the way to c = 1, where the total is infinite. "
        "The data do not identify c; fix it to get an estimate."
    )
    examples = _EXAMPLES

    def rule_in(self, given: object) -> float | None:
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
        """The least c beyond which the mean squared deviation hardly changes.

        The candidates are those of his first table, c = 1 − 1/k³. With no finite fit the rule has
        nothing to measure, and c is 0.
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


MODIFIED_GOEL_OKUMOTO = Modified(
    name="modified-goel-okumoto",
    formula="m = log[(exp(a) − c) / (exp(a exp(−b t)) − c)]",
    source="Hossain (1989)",
    law=Exponential(),
)
MODIFIED_DELAYED_S = Modified(
    name="modified-delayed-s",
    formula="m = log[(exp(a) − c) / (exp(a(1 + b t) exp(−b t)) − c)]",
    source="Hossain (1989)",
    law=DelayedS(),
)
