"""Simulation from a known model: its parameters, its test, and records drawn from it."""

import hashlib
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr import records
from bayes_sr.arguments import at_least, check_seed, positive
from bayes_sr.errors import BayesSRError, DataError, DataWarning, ModelError
from bayes_sr.models import Generative, Model, Parametric, Size, Theta, get_model, overdispersed
from bayes_sr.models.curves import Curve
from bayes_sr.models.gaps import GapModel
from bayes_sr.models.laws import fingerprint as law_fingerprint
from bayes_sr.models.overdispersed import DISPERSION
from bayes_sr.models.parameters import check_simulated
from bayes_sr.models.spectrum.model import USUAL_VECTORS, Spectrum
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.numerics.distributions import draw_counts
from bayes_sr.records import FailureCounts, FailureTimes, PeriodicEvents, Record, base

#: The default length of a test, and the default number of its periods.
END, PERIODS = 100.0, 10
_MOST_PERIODS = 1_000_000


@dataclass(frozen=True)
class Truth:
    """A true model, with its parameters and the design of its test.

    `design` is a record with no failure, which gives the kind of data, the end and any intervals.
    """

    model: Model
    theta: Theta
    design: Record

    @property
    def parameters(self) -> dict[str, float]:
        """Return the true parameters under the names that users see."""
        return {name: float(value) for name, value in self.model.parameters(self.theta).items()}

    @cached_property
    def total(self) -> float:
        """Return ν, or the expected total of an NHPP, rounded to undo the error of its log."""
        return float(f"{self.model.total(self.theta):.12g}")

    @cached_property
    def key(self) -> str:
        """Return the text that seeds its replicates, so that they ignore the rest of a study."""
        values = ", ".join(f"{name}={value:.9g}" for name, value in sorted(self.theta.items()))
        return f"{self.model.name}({values}) {self.design.kind} {ends_of(self.design).tolist()}"

    def draw(self, rng: np.random.Generator) -> Record:
        """Simulate the record of one test."""
        return self.model.as_a(Generative).simulate(rng, self.theta, self.design)

    def draw_total(self, rng: np.random.Generator, found: ArrayLike) -> Array:
        """Return the number of bugs that there really were in tests that found these numbers.

        The total of an NHPP is random, so it is the number found plus a draw of the rest.
        """
        model, found = self.model, np.asarray(found, dtype=float)
        if model.counts_faults:
            return np.full(found.shape, self.total)
        if model.size is Size.TIED:
            left, excess = model.as_a(Curve).unfound(self.design.end, self.theta)
            return found + draw_counts(rng, np.full(found.shape, left), excess)
        left = model.as_a(Curve).left_after(self.theta, self.design.end)
        return found + rng.poisson(left, found.shape)


def stream(seed: int, key: str, *place: int) -> np.random.Generator:
    """Return a random generator that is independent for each seed, key and place."""
    words = np.frombuffer(hashlib.sha256(key.encode()).digest()[:16], "<u4").tolist()
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(*words, *place)))


@quiet()
def fingerprint(model: Model) -> str:
    """Return a text that changes with a model's settings, or the formulas of a user's `Law`."""
    settings = model.size.name, model.shapes, model.fixed, model.settings
    law = law_fingerprint(model.law)
    return f"{model.name} {settings} {getattr(model, 'literal', None)} {law}"


def ends_of(design: Record) -> Array:
    """Return the debugging times, the ends of the intervals, or just the end of the test."""
    if isinstance(design, records.PeriodicRecord):
        return design.debug_times
    return design.times if isinstance(design, FailureCounts) else np.array([design.end])


def design_for(
    model: Model,
    periods: int | None = None,
    debug_times: Sequence[float] | None = None,
    end: float | None = None,
    counts: bool = False,
) -> Record:
    """Return an empty record of the kind that the model gives under this schedule."""
    periodic, ends = PeriodicEvents.kind in model.kinds, None
    if FailureTimes.kind in model.kinds and periods is None and debug_times is None:
        periodic = False  # a model of both kinds fixes each bug at once, unless given periods
    length = END if end is None else positive("end", end)
    if debug_times is not None:
        if periods is not None:
            raise BayesSRError("Give the number of periods or the debugging times, not both.")
        ends = base.ordered(debug_times, "debug_times", strict=True)
        if end is not None and length < ends[-1]:
            raise DataError(f"The test ends at {end:g}, before its last period. Drop the end.")
        ends = ends if end is None else np.union1d(ends, [length])
    elif periods is not None or periodic or counts or model.kinds == (FailureCounts.kind,):
        count = at_least("periods", PERIODS if periods is None else periods, 1, _MOST_PERIODS)
        ends = np.arange(1, count + 1) / count * length
        ends = np.append([float(f"{each:.12g}") for each in ends[:-1]], length)
    if ends is None:
        return FailureTimes([], length)
    zeros = np.zeros(ends.size, int)
    if periodic and counts:
        return records.PeriodicCounts(ends, zeros, zeros)
    if periodic:
        return PeriodicEvents([], [], ends)
    if FailureCounts.kind not in model.kinds:
        raise ModelError(
            f"{model.name} gives failure times only, since its hazard restarts at each failure. "
            "Leave out the periods, or use another model."
        )
    return FailureCounts(ends, zeros)


def true_model(name: str | Model, parameters: Mapping[str, object] | None) -> Model:
    """Return the model to simulate from. A `dispersion` among the parameters makes it bursty."""
    if parameters is not None and not isinstance(parameters, Mapping):
        raise ModelError(f"parameters maps names to values, as in {{'c': 2}}, not {parameters!r}.")
    model = get_model(name)
    if not isinstance(model, Parametric):
        raise ModelError(
            f"{model.name} fits any distribution, so it has none to simulate from. Simulate "
            "periodic-exponential, periodic-weibull, periodic-gamma or periodic-log-normal, and "
            "fit this model to that. In a coverage study, name one of them as the true model."
        )
    model = without_floor(model, parameters)
    return overdispersed(model) if DISPERSION.name in (parameters or {}) else model


def without_floor(model: Model, parameters: Mapping[str, object] | None) -> Model:
    """Return the model as it is simulated, which for `spectrum` is without its floor."""
    if not isinstance(model, Spectrum):
        return model
    if (parameters or {}).get("floor"):
        raise ModelError(
            "The floor of spectrum depends on the number of bugs that a test has found, so it "
            "cannot be drawn beforehand. Leave floor out."
        )
    return model.fixing({"floor": 0})


@quiet()
def by_share(
    model: Model, total: Any, undetected: Any, shapes: Mapping[str, object] | None, design: Record
) -> Truth:
    """Return the truth that has this total, and whose test is expected to miss this share of it.

    A shape that is not among `shapes` takes the centre of its default prior.
    """
    if not model.finite:
        raise ModelError(
            f"{model.name} has no finite total, so it has no nu and no share undetected. It can "
            f"be simulated from its own parameters: {', '.join(model.parameter_names)}."
        )
    total = at_least("nu", total, 1) if model.counts_faults else positive("nu", total)
    check_simulated(total)
    if not isinstance(undetected, float | np.floating) or not 0 < undetected < 1:
        raise BayesSRError(
            f"undetected is a share between 0 and 1, such as 0.2 for 20%, not {undetected!r}."
        )
    values: dict[str, object] = {}
    for shape in model.free_shapes:
        centre = float(shape.map.show(shape.map.value(NUMPY, shape.normal[0])))
        values[shape.name] = float(f"{centre / (design.end if shape.relative_to else 1):.2g}")
    if extra := set(shapes or {}) - set(values) - set(model.fixed):
        raise ModelError(
            f"With nu and undetected given, the parameters of {model.name} left to set are: "
            f"{', '.join(values) or 'none'}. Drop {', '.join(sorted(map(str, extra)))}."
        )
    theta = model.theta(values | {**(shapes or {}), model.size_name: total, model.rate_name: 1})
    theta = theta.but(log_size=float(model.log_size_for(total, theta)))
    log_h = np.log(-np.log(undetected))
    if isinstance(model, Spectrum):
        stats = model.statistics(FailureTimes([], design.end))
        log_rate = model.log_rate_for(stats, USUAL_VECTORS.but(**theta), log_h)
        return Truth(model, theta.but(log_rate=float(log_rate)), design)
    z = model.own_law.quantile(NUMPY, log_h, *model.law_shapes(theta))
    theta = theta.but(log_rate=float(z) - math.log(design.end))
    if model.size is Size.TIED or not isinstance(model, Curve):
        theta = theta.but(log_rate=_solve_rate(model, theta, design.end, total, float(undetected)))
    if not abs(theta.log_rate) < 600:
        raise _out_of_reach(model, float(undetected))
    return Truth(model, theta, design)


def _out_of_reach(model: Model, undetected: float) -> ModelError:
    """Return the error for a share undetected that no rate gives."""
    return ModelError(
        f"No usable rate leaves {undetected:g} of the bugs undetected in {model.name} with these "
        "shapes. Choose other shapes or another share."
    )


def _solve_rate(model: Model, theta: Theta, end: float, total: float, undetected: float) -> float:
    """Return the log rate that leaves this share undetected, where `Law.quantile` cannot give it.

    If the hazard restarts at each failure, the share has no formula. It is then averaged over one
    fixed sample of at least 60,000 gaps.
    """
    from scipy.optimize import brentq

    if isinstance(model, GapModel):
        seen = np.arange(float(total))
        loads = np.random.default_rng(0).exponential(size=(math.ceil(60_000 / total), seen.size))
        loads /= total - seen

    def excess(log_rate: float) -> float:
        at = theta.but(log_rate=log_rate)
        if isinstance(model, GapModel):
            times = np.cumsum(model.wait_for(at, seen, loads), axis=1)
            return float(np.mean(times > end)) - undetected
        return float(model.as_a(Curve).left_after(at, end)) / total - undetected

    for reach in (3, 10, 30, 90):
        low, high = float(theta.log_rate) - reach, float(theta.log_rate) + reach
        if excess(low) > 0 > excess(high):
            return float(brentq(excess, low, high, xtol=1e-4 if model.counts_faults else 1e-12))
    raise _out_of_reach(model, undetected)


def simulate(
    model: str = "jelinski-moranda",
    *,
    nu: float | None = None,
    undetected: float | None = None,
    parameters: Mapping[str, object] | None = None,
    end: float | None = None,
    periods: int | None = None,
    debug_times: Sequence[float] | None = None,
    counts: bool = False,
    seed: int | None = 0,
) -> Record:
    """Draw failure data from a known model.

    Give `nu` and `undetected`, or else every parameter and the length of the test.

    Args:
        model: a name from `list_models`.
        nu: the total number of bugs. For an NHPP, the mean of that Poisson number.
        undetected: the share of them that the test is expected to miss.
        parameters: values by name. Beside `nu` only shapes, and one that is left out takes the
            centre of its default prior. A `dispersion` makes an NHPP's failures come in bursts.
        end: the length of the test. Beside `nu` it only sets the unit, and is 100 by default.
        periods: the number of equal debugging periods, 10 by default. For a model that fixes each
            bug at once, the number of intervals to count failures in. "spectrum" fixes each bug at
            once unless it is given periods.
        debug_times: the ends of unequal periods or intervals.
        counts: give counts for each period, and not the time of each failure.
        seed: the same seed gives the same record.

    Returns:
        A record, which `fit` and `write_record` take. Its `source` states the parameters used.

    Examples:
        >>> import bayes_sr as sr
        >>> test = sr.simulate("jelinski-moranda", nu=50, undetected=0.2, seed=1)
        >>> test.kind, test.end, test.faults_found <= 50
        ('failure-times', 100.0, True)
    """
    chosen = true_model(model, parameters)
    design = design_for(chosen, periods, debug_times, end, counts)
    names = ", ".join(chosen.parameter_names)
    if nu is not None and undetected is not None:
        truth = by_share(chosen, nu, undetected, parameters, design)
    elif nu is not None or undetected is not None or not parameters:
        share = "nu and undetected, such as --nu 50 --undetected 0.2, or " if chosen.finite else ""
        raise ModelError(f"To simulate {chosen.name}, give {share}the parameters {names}.")
    else:
        truth = Truth(chosen, chosen.theta(parameters), design)
        if end is None and debug_times is None:
            raise ModelError("These parameters have a time unit, so give the test's end as well.")
    seed = check_seed(seed)
    record = truth.draw(np.random.default_rng(seed))
    if record.n_failures == 0:
        text = "The simulated test found no failure. Fitting it will need a prior on the total."
        warnings.warn(DataWarning(text), stacklevel=2)
    values = ", ".join(f"{name} = {value:.10g}" for name, value in truth.parameters.items())
    source = f"Simulated from {chosen.name} with {values}, and seed {seed}."
    return record.labelled(name=f"simulated {chosen.name}", source=source)
