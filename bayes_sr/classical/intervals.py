"""Classical intervals: likelihood-ratio (Wilks), normal (Wald) and parametric bootstrap.

Most are for the total number of bugs, and `effects` gives them for a model's shapes. The deviance
of a value is twice the drop of the profile log-likelihood from its supremum.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from bayes_sr.classical.exponential import simulate_summaries, summaries
from bayes_sr.classical.measures import goodness
from bayes_sr.classical.mle import FAR, FLAT, MLE, Profile, confine, estimate, hint, with_best_size
from bayes_sr.errors import ModelError
from bayes_sr.models import Likelihood, Process, Shape, Size, Theta
from bayes_sr.models.curves import Curve
from bayes_sr.models.periodic import follows_schedule
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.numerics.optimize import hessian_at, maximise
from bayes_sr.progress import track
from bayes_sr.records import FailureCounts, FailureTimes, PeriodicRecord

#: The distances from the MLE, in log total, at which the deviance is first evaluated.
_OFFSETS = np.array([0.02, 0.08, 0.25, 0.6, 1.3, 2.5, 5.0, 10.0])


@dataclass(frozen=True)
class Bounds:
    """A two-sided interval and a one-sided upper bound, both at one confidence level."""

    low: float
    high: float
    upper_bound: float

    @classmethod
    def normal(cls, centre: float, error: float, level: float) -> "Bounds":
        """Return the bounds of a normal distribution with this mean and standard error."""
        reach = float(special.ndtri((1 + level) / 2)) * error
        return cls(centre - reach, centre + reach, centre + float(special.ndtri(level)) * error)


NO_BOUNDS = Bounds(math.nan, math.nan, math.nan)


def cuts(level: float) -> tuple[float, float]:
    """Return the deviance at the ends of a two-sided interval, and at a one-sided bound."""
    return float(special.ndtri((1 + level) / 2) ** 2), float(special.ndtri(level) ** 2)


def whole_bounds(deviance_at: Callable[[float], float], totals: Array, level: float) -> Bounds:
    """Return the Wilks bounds on a whole number of bugs, given the deviance of any real total.

    `totals` is a rising grid that starts at the bugs found and includes the MLE. An end that lies
    beyond the grid is infinite.
    """
    from scipy.optimize import brentq

    drops = np.array([deviance_at(total) for total in totals])

    def end(cut: float, side: int) -> float:
        inner = np.flatnonzero(drops <= cut)[-1 if side > 0 else 0]
        if not 0 <= inner + side < totals.size:
            return math.inf if side > 0 else float(totals[0])
        root = brentq(lambda nu: deviance_at(nu) - cut, *totals[[inner, inner + side]], xtol=1e-7)
        return float(math.floor(root + 1e-5) if side > 0 else math.ceil(root - 1e-5))

    both, one = cuts(level)
    return Bounds(end(both, -1), end(both, 1), end(one, 1 if level >= 0.5 else -1))


@quiet()
def deviance(likelihood: Likelihood, mle: MLE, totals: Array) -> Array:
    """Return the deviance of each total."""
    totals = np.asarray(totals, dtype=float)
    if likelihood.found == 0:
        return np.zeros(totals.shape)
    if (data := summaries(likelihood)) is not None:
        return 2 * (data.profile(data.total) - data.profile(totals))
    return 2 * (mle.loglik - Profile(likelihood).at(totals, hint(likelihood, mle.theta))[0])


@quiet()
def wilks(likelihood: Likelihood, mle: MLE, level: float) -> Bounds | None:
    """Return the Wilks bounds on the total, or None if the likelihood has no supremum."""
    if mle.total is None or math.isnan(mle.total):
        return None
    if likelihood.found == 0:
        return Bounds(0.0, math.inf, math.inf)
    both, one = cuts(level)
    if (data := summaries(likelihood)) is not None:
        low, high = data.wilks(both)
        return Bounds(float(low), float(high), float(data.wilks(one)[1 if level >= 0.5 else 0]))
    sides = np.array([-1.0, 1.0, 1.0 if level >= 0.5 else -1.0])
    limits = np.array([both, both, one])
    model = likelihood.model
    is_plain = model.size is Size.POISSON and likelihood.dimension == 1 and not mle.boundary
    find_ends = _ends_by_lambert if is_plain and mle.finite else _ends_by_profile
    ends = find_ends(likelihood, mle, sides, limits)
    if (shape := model.unidentified) and shape.name not in model.fixed:
        drop = 2 * (mle.loglik - estimate(likelihood.holding(shape.name, shape.at_limit)).loglik)
        ends = np.where((sides > 0) & (drop <= limits), np.inf, ends)
    if model.size is Size.COUNT:
        ends = np.where(sides > 0, np.floor(ends + 1e-6), np.ceil(ends - 1e-6))
    return Bounds(*map(float, ends))


def _ends_by_lambert(likelihood: Likelihood, mle: MLE, sides: Array, limits: Array) -> Array:
    """Return what `_ends_by_profile` does, but quickly, for an NHPP with a rate and no shape.

    At each rate, the amplitudes within a limit have a closed form in Lambert's W function. An end
    of the interval is the most extreme of those, and three ever finer scans of the rate find it.
    """
    found, rows = likelihood.found, np.arange(sides.size)
    low, high = likelihood.reach
    steps = np.geomspace(0.02 / math.sqrt(found), 90, 30)
    scan = np.clip(hint(likelihood, mle.theta)[0] + np.hstack([-steps[::-1], 0, steps]), low, high)
    x = np.tile(scan, (sides.size, 1))
    for _ in range(3):
        theta = likelihood.theta(NUMPY, [x])
        log_size, loglik = with_best_size(likelihood, theta)
        spare = (limits[:, None] / 2 + loglik - mle.loglik) / found
        branch = np.where(sides > 0, -1, 0)[:, None]
        factor = -special.lambertw(-np.exp(-1 - np.maximum(spare, 1e-9)), branch).real
        reach = np.where(spare > 0, sides[:, None] * (log_size + np.log(factor)), -np.inf)
        best = reach.argmax(axis=1)
        before, after = (x[rows, np.clip(best + k, 0, x.shape[1] - 1)] for k in (-1, 1))
        x = np.linspace(before, after, 61, axis=1)
    ends = np.exp(sides * reach.max(axis=1))
    return np.where(ends < FAR * found, ends, np.inf)


def _ends_by_profile(likelihood: Likelihood, mle: MLE, sides: Array, limits: Array) -> Array:
    """Return the outermost total at which the deviance reaches each limit.

    `sides` has −1 for an end below the MLE, and 1 for an end above it.
    """
    profile, found = Profile(likelihood), likelihood.found
    counted = likelihood.model.size is Size.COUNT
    shift, least = (found - 1.0, 0.0) if counted else (0.0, -7.0)  # search in log(total − shift)
    most = math.log(FAR * found)
    centre = min(math.log(likelihood.model.total(mle.theta) - shift), most)
    around = centre if centre < most - 5 else math.log(3 * found)
    places = [least, most, centre, around, *(around + _OFFSETS), *(around - _OFFSETS)]
    grid = np.unique(np.clip(places, least, most))
    values, points = profile.at(shift + np.exp(grid), hint(likelihood, mle.theta))
    roots = np.sqrt(np.clip(2 * (mle.loglik - values), 0.0, 1e6))

    ends, targets = np.empty(sides.size), np.sqrt(limits)
    brackets = {}
    for k, side in enumerate(sides):
        within = np.flatnonzero(roots <= targets[k])
        inner = (within[-1] if side > 0 else within[0]) if within.size else grid.size - 1
        if within.size and 0 <= (outer := inner + int(side)) < grid.size:
            brackets[k] = (inner, outer)
        else:
            ends[k] = np.inf if inner else found * counted
    if not brackets:
        return ends

    # Newton's method on the root of the deviance, which is nearly linear, kept inside each bracket.
    which, pairs = list(brackets), np.array(list(brackets.values()))
    s, errors, hints = grid[pairs], roots[pairs] - targets[which, None], points[pairs]
    rows = np.arange(len(which))
    guess = s[:, 0] + errors[:, 0] / (errors[:, 0] - errors[:, 1]) * (s[:, 1] - s[:, 0])
    for _ in range(40):
        share = (guess - s[:, 0]) / (s[:, 1] - s[:, 0] + 1e-300)
        between = hints[:, :1] + share[:, None, None] * (hints[:, 1:] - hints[:, :1])
        totals = shift + np.exp(guess)
        value, point = profile.at(totals, np.hstack([between, hints]), scan=False)
        root = np.sqrt(np.clip(2 * (mle.loglik - value), 0.0, 1e6))
        error = root - targets[which]
        slot = (error > 0).astype(int)
        s[rows, slot], hints[rows, slot] = guess, point
        newton = guess + error * root / (profile.slope(point, totals) * np.exp(guess))
        inside = (newton - s[:, 0]) * (newton - s[:, 1]) <= 0
        settled = (inside & (np.abs(error) < 5e-4)) | (np.abs(s[:, 1] - s[:, 0]) < 1e-8)
        stay = np.abs(error) < 1e-7
        guess = np.where(stay, guess, np.where(inside, newton, s.mean(axis=1)))
        if np.all(settled | stay):
            break
    ends[which] = shift + np.exp(guess)
    return ends


#: The step of the finite differences that give the observed information.
_STEP = 5e-4


@dataclass(frozen=True)
class Wald:
    """A normal approximation to the MLE's distribution.

    Attributes:
        point: its mean, in coordinates of its own.
        covariance: its covariance matrix, in the same coordinates.
        theta_at: the function that turns those coordinates into θ.
    """

    point: Array
    covariance: Array
    theta_at: Callable[[Array], Theta]

    @quiet()
    def jacobian(self, f: Callable[[Theta], Array]) -> Array:
        """Return the derivatives of a function of θ, with a row for each coordinate."""
        return _jacobian(lambda y: f(self.theta_at(y)), self.point)

    @quiet()
    def error(self, f: Callable[[Theta], Array]) -> float:
        """Return the standard error of a function of θ, by the delta method."""
        gradient = self.jacobian(f)
        return float(np.sqrt(gradient @ self.covariance @ gradient))


def _jacobian(f: Callable[[Array], Array], y: Array) -> Array:
    """Return the derivatives of f at y by second-order forward differences.

    Central differences would fail where ν is at its lower limit.
    """
    h, here = 1e-4, f(y)
    moves = np.eye(y.size) * h
    return np.array([(4 * f(y + m) - f(y + 2 * m) - 3 * here) / (2 * h) for m in moves])


def headline(likelihood: Likelihood) -> str:
    """Return which information matrix the model's paper uses, "expected" or "observed"."""
    return "expected" if likelihood.model.size is Size.COUNT else "observed"


@quiet()
def wald(likelihood: Likelihood, mle: MLE, information: str) -> Wald | None:
    """Return the normal approximation from the "expected" or the "observed" information.

    The result is None if the MLE is not finite, or if that matrix is unavailable or singular.
    """
    if not mle.finite or likelihood.found == 0:
        return None
    model = likelihood.model
    build = _count_information if model.size is Size.COUNT else _amplitude_information
    built = build(likelihood, mle, information == "expected")
    if built is None or not np.isfinite(built[1]).all():
        return None
    point, matrix, theta_at = built
    # Coordinates of parameters at a limit carry no information, and are held where they are.
    held = [mle.boundary == (model.rate_name,)] if model.finite else []
    held += [shape.name in mle.boundary for shape in model.free_shapes]
    free = np.flatnonzero(np.logical_not([*held, False]))  # the last is the size
    part = matrix[np.ix_(free, free)]
    scale = np.sqrt(np.abs(np.diag(part)))
    unit = part / np.outer(scale, scale)
    if not np.isfinite(unit).all() or np.linalg.eigvalsh(unit).min() <= 1e-12:
        return None
    covariance = np.zeros_like(matrix)
    covariance[np.ix_(free, free)] = np.linalg.inv(unit) / np.outer(scale, scale)
    return Wald(point, covariance, theta_at)


@quiet()
def total_bounds(likelihood: Likelihood, mle: MLE, level: float) -> dict[str, tuple[float, Bounds]]:
    """Return the total's standard error and Wald bounds from each information, `headline` first."""
    found, model = {}, likelihood.model
    for information in dict.fromkeys([headline(likelihood), "expected", "observed"]):
        if model.finite and (normal := wald(likelihood, mle, information)):
            centre = float(model.total(normal.theta_at(normal.point)))
            if math.isfinite(error := normal.error(model.total)):
                found[information] = error, Bounds.normal(centre, error, level)
    return found


#: A point, the information matrix at that point, and the function that turns its coordinates into
#: θ.
_Information = tuple[Array, Array, Callable[[Array], Theta]]


def _count_information(likelihood: Likelihood, mle: MLE, expected: bool) -> _Information:
    """Return the information about θ and ν, for a model with a whole number of faults.

    The papers' matrices differ only in their two diagonal blocks. van Pul's (3.9) and (3.10) are
    taken at the real MLE. Equation (7) of Das, Dewanji and Chakraborty, and (4) of Das, Dewanji and
    Kundu, are taken at the integer MLE and estimate the θ block from the data.
    """
    model, found = likelihood.model, likelihood.found
    instant = isinstance(likelihood.record, FailureTimes | FailureCounts)
    theta = mle.theta if expected and not instant else mle.theta_continuous
    total, x = math.exp(theta.log_size), likelihood.coordinates(theta)
    hazard = np.exp(x[0])

    def theta_at(y: Array) -> Theta:
        return likelihood.theta(NUMPY, y[:-1].T).but(log_size=np.log(y[-1]))

    def loglik(coordinates: Array) -> Array:
        each = likelihood.theta(NUMPY, coordinates).but(log_size=theta.log_size)
        return likelihood.loglik(NUMPY, each)

    matrix = np.zeros((x.size + 1, x.size + 1))
    matrix[:-1, :-1] = -hessian_at(lambda p: likelihood.evaluate(loglik, p), x, _STEP)
    matrix[0, -1] = matrix[-1, 0] = hazard
    if not expected:
        matrix[-1, -1] = special.zeta(2, total - found + 1) - special.zeta(2, total + 1)
    else:
        matrix[-1, -1] = np.expm1(min(hazard, 300.0)) / total
    if equal := model.equal_faults(likelihood.record):
        by_formula = expected and instant
        of_record = -total * np.expm1(-hazard) if by_formula else hazard * (total - equal[1])
        if expected or not likelihood.seeds:
            matrix[0, 0] = of_record + _seeds_information(likelihood, x[0])
    return np.append(x, total), matrix, theta_at


def _amplitude_information(likelihood: Likelihood, mle: MLE, expected: bool) -> _Information | None:
    """Return the information about θ and the size, for a model with a Poisson amplitude.

    The size is expressed as the log of the failures expected, which is nearly orthogonal to θ. The
    result is None if the expected information is asked for and the model has no formula for it.
    """
    model, record = likelihood.model, likelihood.record
    y = likelihood.coordinates(mle.theta)
    y = y if likelihood.tied else np.append(y, 0.0)

    def theta_at(y: Array) -> Theta:
        theta = likelihood.theta(NUMPY, y)
        return theta.but(log_size=likelihood.tied_size(NUMPY, theta, y[-1]))

    if not expected:

        def loglik(points: Array) -> Array:
            return likelihood.evaluate(lambda c: likelihood.loglik(NUMPY, theta_at(c)), points)

        return y, -hessian_at(loglik, y, _STEP), theta_at
    if not isinstance(model, Curve) or model.bursty:
        return None
    # Hossain's (4.41) to (4.46): Σ ∇μ ∇μᵀ / μ. Failure times are the limit of many intervals.
    fine = np.append(np.geomspace(1e-12, 0.02, 400)[:-1], np.linspace(0.02, 1, 600)) * record.end
    ends = record.times if isinstance(record, FailureCounts) else fine

    def roots(y: Array) -> Array:
        return 2 * np.sqrt(model.increase(theta_at(y), np.append(0.0, ends[:-1]), ends))

    gradients = _jacobian(roots, y)
    matrix = gradients @ gradients.T
    matrix[0, 0] += _seeds_information(likelihood, y[0])
    return y, matrix, theta_at


def _seeds_information(likelihood: Likelihood, log_h: Array) -> Array | float:
    """Return the information that any seeded faults add about the log hazard."""
    return likelihood.seeds.information(log_h) if likelihood.seeds else 0.0


#: Above this log hazard the test finds every bug at once, and only rounding error ends a profile.
_CERTAIN = 20.0


@dataclass(frozen=True)
class Effect:
    """A shape's estimate, standard error and Wilks interval, and the p-value of its being 0."""

    estimate: float = math.nan
    se: float = math.nan
    low: float = math.nan
    high: float = math.nan
    p_value: float = math.nan


def _best_loglik(likelihood: Likelihood, x: Array) -> Array:
    """Return the log-likelihood at the coordinates x, maximised over the size."""
    low, high = (wall.copy() for wall in likelihood.reach)
    low[0], high[0] = -80.0, 40.0
    return likelihood.evaluate(
        lambda c: with_best_size(likelihood, likelihood.theta(NUMPY, c))[1], confine(x, low, high)
    )


def _profile_at(likelihood: Likelihood, at: int, held: Array, starts: Array) -> tuple[Array, Array]:
    """Return the best log-likelihood with coordinate `at` held at each value, and where it is.

    Each start is also tried with a middling rate, since it may lie where the rate has no effect.
    """

    def loglik(x: Array, rows: Array) -> Array:
        fixed = np.broadcast_to(held[rows % held.size, None, None], (*x.shape[:2], 1))
        return _best_loglik(likelihood, np.concatenate([x[..., :at], fixed, x[..., at:]], axis=-1))

    others = np.delete(starts, at, axis=1)
    middling = np.hstack([np.zeros((held.size, 1)), others[:, 1:]])
    top = maximise(loglik, np.vstack([others, middling]), tolerance=1e-8, limit=60)
    best = top.value.reshape(2, -1).argmax(axis=0) * held.size + np.arange(held.size)
    return top.value[best], np.insert(top.x[best], at, held, axis=1)


def _crossing(likelihood: Likelihood, at: int, x: Array, step: float, floor: float) -> float:
    """Return the value of coordinate `at` where the profile log-likelihood falls to `floor`.

    The search starts from `x` and goes in the direction of `step`. The result is infinite if the
    profile never falls that far.
    """
    from scipy.optimize import brentq

    low, high = likelihood.reach[0][at] + 1, likelihood.reach[1][at] - 1
    inside = x

    def above(value: float) -> float:
        nonlocal inside
        best, where = _profile_at(likelihood, at, np.array([value]), inside[None])
        if best[0] > floor:
            inside = where[0]  # each search then starts near its answer
        return float(max(best[0] - floor, -1e3))

    near = float(np.clip(x[at], low, high))
    while (far := float(np.clip(near + step, low, high))) != near:
        if above(far) <= 0:
            end = near if above(near) <= 0 else float(brentq(above, near, far, xtol=1e-6))
            return end if inside[0] < _CERTAIN else math.copysign(math.inf, step)
        near, step = far, 2 * step
    return math.copysign(math.inf, step)


@quiet()
def effects(
    likelihood: Likelihood, mle: MLE, shapes: Sequence[Shape], level: float
) -> list[Effect]:
    """Return each shape's estimate, interval and likelihood-ratio test, from its profile.

    These can be estimated even when the total cannot.
    """
    if not mle.theta or not math.isfinite(mle.loglik) or not mle.converged:
        return [Effect() for _ in shapes]
    x = np.nan_to_num(likelihood.coordinates(mle.theta_continuous), posinf=30.0, neginf=-30.0)
    if ran_off := bool(x[0] > _CERTAIN):  # the search went so far that the way back is lost
        start = np.zeros((1, x.size))
        [x] = maximise(lambda p, _: _best_loglik(likelihood, p), start, tolerance=1e-5).x
    top = float(_best_loglik(likelihood, x[None])[0])
    hessian = hessian_at(lambda p: _best_loglik(likelihood, p), x, 1e-3)
    bends, axes = np.linalg.eigh(-np.nan_to_num(hessian, posinf=0.0, neginf=0.0))
    variances = axes[:, bends > 10 * FLAT] ** 2 @ (1 / bends[bends > 10 * FLAT])

    found = []
    for shape in shapes:
        at = 1 + likelihood.model.free_shapes.index(shape)
        step, floor = np.clip(2.2 * math.sqrt(variances[at]), 1e-3, 0.5), top - cuts(level)[0] / 2
        ends = [_crossing(likelihood, at, x, way * step, floor) for way in (-1, 1)]
        low, high = shape.map.value(NUMPY, np.array(ends))
        beside = shape.map.value(NUMPY, x[at] + np.array([-1e-6, 1e-6]))
        se = math.sqrt(variances[at]) * float(beside[1] - beside[0]) / 2e-6
        without = _profile_at(likelihood, at, np.zeros(1), x[None])[0][0]
        p_value = float(special.chdtrc(1, max(2 * (top - without), 0.0)))
        estimate = float(shape.map.value(NUMPY, x[at]))
        if (ran_off or shape.name in mle.boundary) and math.isinf(high - low):
            estimate, se = float(low + high), math.nan  # its one infinite end, or undefined
        found.append(Effect(estimate, se, float(low), float(high), p_value))
    return found


#: Where the resamples have a closed form, only this many are refitted to test the goodness of fit.
_FOR_CHECKS = 200


@dataclass(frozen=True)
class Bootstrap:
    """The results of a parametric bootstrap, which simulates the test from its fit and fits again.

    Each resample repeats the test for the same length of time. NaN marks a fit that failed.

    Attributes:
        totals: each resample's MLE of the total, which may be infinite.
        risks: its −log reliability for the mission.
        intensities: its failure rate at the end of the test.
        ks: its Kolmogorov-Smirnov distance. This and `pearson` may come from fewer resamples.
        pearson: its Pearson χ².
    """

    totals: Array = field(repr=False)
    risks: Array = field(repr=False)
    intensities: Array = field(repr=False)
    ks: Array = field(repr=False)
    pearson: Array = field(repr=False)

    @property
    def resamples(self) -> int:
        return int(self.totals.size)

    @property
    def infinite_share(self) -> float:
        return float(np.isinf(self.totals).mean())

    @property
    def failed_share(self) -> float:
        return float(np.isnan(self.risks).mean())

    def to_dict(self) -> dict[str, float]:
        shares = {"infinite_share": self.infinite_share, "failed_share": self.failed_share}
        return {"resamples": self.resamples, **shares}

    def bounds(self, level: float, *, finite_only: bool = False) -> Bounds | None:
        """Return percentile bounds on the total, in which infinite estimates count as the largest.

        With `finite_only` they are dropped instead. The result is None if no estimate is left.
        """
        kept = self.totals[np.isfinite(self.totals) if finite_only else ~np.isnan(self.totals)]
        if kept.size == 0:
            return None
        shares = [(1 - level) / 2, (1 + level) / 2, level]
        return Bounds(*map(float, np.quantile(kept, shares, method="inverted_cdf")))

    def errors(self, *, finite_only: bool = False) -> tuple[float, float]:
        """Return the standard errors of the reliability and of the failure rate.

        Both have a finite limit where the total is infinite, so those resamples can be kept.
        """
        usable = ~np.isnan(self.risks) & ~(finite_only & np.isinf(self.totals))
        if usable.sum() < 2:
            return math.nan, math.nan
        with quiet():
            spread = np.std([np.exp(-self.risks[usable]), self.intensities[usable]], axis=1, ddof=1)
        return float(spread[0]), float(spread[1])


def _closed_form(likelihood: Likelihood) -> bool:
    """Return whether the sufficient statistics M, m and B of a resample can be drawn directly."""
    model, record = likelihood.model, likelihood.record
    return isinstance(model, Curve) and bool(likelihood.equal_faults) and follows_schedule(record)


def default_resamples(likelihood: Likelihood) -> int:
    """Return a number of resamples that takes a few seconds at most."""
    failures = likelihood.record.n_failures
    if _closed_form(likelihood):
        return 10_000 if failures <= 500 else (1000 if failures <= 10_000 else 0)
    longest = max(np.size(value) for value in likelihood.stats.values.values())
    return 0 if max(failures, longest) > 5000 else (200 if likelihood.dimension < 3 else 100)


@quiet()
def bootstrap(
    likelihood: Likelihood, mle: MLE, resamples: int, mission: float, seed: int
) -> Bootstrap | None:
    """Run the parametric bootstrap. Return None if there are no resamples or no finite fit."""
    if resamples == 0 or not mle.finite or likelihood.found == 0:
        return None
    rng, record = np.random.default_rng([seed, 1]), likelihood.record
    closed = _closed_form(likelihood)
    one_by_one = range(min(resamples, _FOR_CHECKS) if closed else resamples)
    rows = np.array([_refit(likelihood, mle, mission, rng) for _ in track(one_by_one, "Bootstrap")])
    if not closed or mle.total is None:
        return Bootstrap(*rows.T)
    fixes = record.debug_times / record.end if isinstance(record, PeriodicRecord) else None
    hazard = math.exp(mle.theta.log_rate) * record.end
    again = simulate_summaries(rng, int(mle.total), hazard, resamples, fixes)
    rates = np.where(again.found > 0, again.intensity(again.total), 0.0) / record.end
    return Bootstrap(again.total, rates * mission, rates, *rows.T[3:])


def _refit(
    likelihood: Likelihood, mle: MLE, mission: float, rng: np.random.Generator
) -> tuple[float, ...]:
    """Simulate and fit one resample, and return its value of each field of `Bootstrap`."""
    model = likelihood.model.as_a(Process)
    try:
        again = Likelihood.of(model, model.simulate(rng, mle.theta, likelihood.record))
    except ModelError:
        return (math.nan,) * 5
    if likelihood.seeds:
        log_h = model.log_hazard(NUMPY, again.stats, mle.theta)
        again = replace(again, seeds=likelihood.seeds.again(rng, log_h))
    fit = estimate(again)
    total = math.nan if fit.total is None else fit.total
    if again.found == 0:
        return total, 0.0, 0.0, math.nan, math.nan
    if not (fit.converged and math.isfinite(fit.loglik)):
        return (math.nan,) * 5
    check = goodness(again, fit.theta)
    return (
        total,
        float(model.risk(again.stats, fit.theta, mission)),
        float(model.intensity(again.stats, fit.theta)),
        check.ks if check else math.nan,
        check.pearson if check and check.pearson is not None else math.nan,
    )
