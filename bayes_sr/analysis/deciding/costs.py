"""The release time, and the fix times before it, with the least expected cost.

Das, Dewanji and Kundu leave the choice of the fix times open. If repeats of a known bug cost
nothing, one round of fixes at the release is best.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.targets import REACH
from bayes_sr.findings import Finding, Kind
from bayes_sr.numerics.arrays import Array

#: Fix times are chosen among this many equal steps up to the latest release worth a look.
STEPS = 240
MOST_ROUNDS = 60

#: A cost within this share of the least counts as nearly the least.
NEARLY = 0.02

#: The share of the simulated futures from which a cost is first found.
_SHARE = 0.25
#: The cost is flat near its least, so there it is the smoothed mean of so many sets of futures.
_REPEATS = 4


@dataclass(frozen=True)
class Costs:
    """The prices that a plan by cost uses, in any one currency.

    Attributes:
        test: the cost of one time unit of testing.
        fix: the cost of a bug found in testing.
        field: the cost of a bug that shows within `life` after the release, its fix included.
        round: the cost of one round of debugging, whatever it fixes.
        repeat: the cost of each further failure in testing of a bug that waits for its fix.
    """

    test: float
    fix: float
    field: float
    life: float
    round: float
    repeat: float


@dataclass(frozen=True)
class Release:
    """The best further testing if bugs are fixed at once.

    Attributes:
        near_least: the range of further testing whose expected cost is within `NEARLY` of it.
        times, curve: the expected cost at a few times around it.
    """

    further_testing: float
    expected_cost: float
    cost_now: float
    bugs_in_test: float
    bugs_in_field: float
    at_limit: bool
    near_least: tuple[float, float]
    times: Array
    curve: Array


@dataclass(frozen=True)
class Schedule:
    """Fix times counted from the end of the test so far. The last one is the release."""

    fix_times: tuple[float, ...]
    expected_cost: float
    evenly_spaced_cost: float
    repeats: float


def _cost(ensemble: Ensemble, costs: Costs, ahead: Array, share: float = _SHARE) -> Array:
    """Return three rows: the expected cost of a release at each time, and its bugs in test
    and use.
    """
    future = ensemble.future(share)
    in_test = future.mean(future.expected(ahead))
    in_field = future.mean(future.expected_in_use(ahead, costs.life)) - in_test
    total = costs.test * ahead + costs.fix * in_test + costs.field * in_field
    return np.array([total, in_test, in_field])


def _within(times: Array, totals: Array, share: float) -> tuple[float, float]:
    """Return the first and the last time at which the cost is within a share of its least."""
    most = totals.min() * (1 + share)
    first, last = np.flatnonzero(totals <= most)[[0, -1]]
    before, after = [first, max(first - 1, 0)], [last, min(last + 1, times.size - 1)]
    low, high = (float(np.interp(most, totals[pair], times[pair])) for pair in (before, after))
    return low, high


def _smoothed(knots: Array, bugs: Array, times: Array) -> Array:
    """Return a curve of bugs at `times`, from a cubic in log time, in which it bends little."""
    fitted, wanted = (np.log(each + knots[-1] / 4) for each in (knots, times))
    return np.polynomial.Polynomial.fit(fitted, bugs, 3)(wanted)


def best_release(ensemble: Ensemble, costs: Costs) -> Release:
    """Return the further testing with the least expected cost, if bugs are fixed at once."""
    limit = REACH * ensemble.record.end / ensemble.pace
    # Testing that alone costs more than releasing now cannot be best.
    latest = max(min(_cost(ensemble, costs, np.zeros(1))[0, 0] / costs.test, limit), 1e-9 * limit)
    times = np.append(0.0, np.geomspace(latest / 1e4, latest, 61))
    low, high = _within(times, _cost(ensemble, costs, times)[0], 3 * NEARLY)
    knots = np.linspace(low, max(high, times[1]), 9)
    repeats = (replace(ensemble, seed=ensemble.seed + 2**32 * i) for i in range(1, _REPEATS))
    at = np.union1d(0.0, knots)
    means = np.mean([_cost(each, costs, at, 1.0) for each in chain([ensemble], repeats)], axis=0)
    times = np.linspace(knots[0], knots[-1], 400)
    in_test, in_field = (_smoothed(knots, row[-knots.size :], times) for row in means[1:])
    totals = costs.test * times + costs.fix * in_test + costs.field * in_field
    best, now = int(np.argmin(totals)), float(means[0, 0])
    further, least, fixed, escaped = (
        float(row[best]) for row in (times, totals, in_test, in_field)
    )
    if least >= now or not further:
        further, least, fixed, escaped = 0.0, now, 0.0, float(means[2, 0])
    near = _within(times, totals, NEARLY)
    return Release(further, least, now, fixed, escaped, further > 0.999 * limit, near, at, means[0])


def cost_at(ensemble: Ensemble, costs: Costs, release: Release, ahead: Array) -> Array:
    """Return the expected cost at each time, from few draws but in line with the release's own."""
    rough = _cost(ensemble, costs, release.times)[0]
    return _cost(ensemble, costs, ahead)[0] + np.interp(ahead, release.times, release.curve - rough)


def share_in_worst(ensemble: Ensemble, ahead: float) -> float:
    """Return the share of the expected bugs that comes from the worst 1% of the draws."""
    future = ensemble.future(_SHARE)
    values, weights = future.expected(np.array([ahead]))[:, 0], future.weights
    order = np.argsort(-values)
    worst = order[np.cumsum(weights[order]) <= 0.01]
    return float(values[worst] @ weights[worst] / max(values @ weights, 1e-300))


def best_schedules(
    ensemble: Ensemble, costs: Costs, release: Release, rounds: int | None
) -> list[Schedule]:
    """The best schedule with no round, one, two and so on, or with `rounds` alone.

    Which bugs have shown by a time does not depend on the fixes, so the cost is a sum over
    periods, and dynamic programming finds its exact minimum on the grid. Rounds and repeats only
    add to the cost of a later release, so the grid can stop where `release` does.
    """
    none = Schedule((), release.cost_now, release.cost_now, 0.0)
    if release.further_testing == 0:
        return [none]
    times = np.linspace(0, release.further_testing, STEPS + 1)
    base = cost_at(ensemble, costs, release, times)
    repeats = ensemble.future(0.1).expected_repeats(times)
    period = np.where(times > times[:, None], costs.round + costs.repeat * repeats, np.inf)
    so_far, before, found = np.where(times == 0, 0.0, np.inf), [], [none]
    for count in range(1, (rounds or MOST_ROUNDS) + 1):
        options = so_far[:, None] + period
        before.append(options.argmin(axis=0))
        so_far = options.min(axis=0)
        path = [int(np.argmin(so_far + base))]
        for choices in reversed(before):
            path.insert(0, int(choices[path[0]]))
        even = np.round(np.linspace(0, path[-1], count + 1)).astype(int)
        best, plain = (base[p[-1]] + period[p[:-1], p[1:]].sum() for p in (path, even))
        again = float(repeats[path[:-1], path[1:]].sum())
        found.append(Schedule(tuple(times[path[1:]].tolist()), float(best), float(plain), again))
    return found[-1:] if rounds else found


def findings(ensemble: Ensemble, release: Release, life: float) -> Iterator[Finding]:
    """Yield the warnings about a plan by cost. `life` is the use after it, at the test's pace."""
    if release.at_limit:
        yield Finding(
            Kind.PRIOR,
            f"The cost is still falling at {REACH:g} times the test so far, where the search "
            "stops. Check that test_cost is for one time unit of these data.",
        )
    if share_in_worst(ensemble, release.further_testing + life / ensemble.pace) > 0.5:
        yield Finding(
            Kind.PRIOR,
            "Most of the expected cost comes from the worst 1% of possible futures, so it is "
            "unstable. Plan by a target instead, or give a prior or a shorter life.",
        )
