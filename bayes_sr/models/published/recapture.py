"""Capture-recapture models of several testers' lists of bugs: M0, Mt, Mh and Mth.

The log odds that a tester finds a bug are the sum of the log rate, the tester's skill and the bug's
ease. Ease is normal, as in Coull and Agresti's form of Mh and Mth, and is integrated out. The
likelihood then needs only how many bugs each tester found, and how many testers found each bug.
"""

import math
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy import special

from bayes_sr.models.base import Parametric, Size
from bayes_sr.models.parameters import Shape, Stats, Theta, statistics_of
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T, quiet
from bayes_sr.records import BugLists, FailureCounts

BUG_SPREAD = Shape("bug_spread", 0.02, 3.2, "from-zero", allows_zero=True)
TESTER_SPREAD = Shape("tester_spread", 0.1, 2.0, allows_zero=True)
#: The standard normal scores at which a bug's ease is integrated. They reach further up than down,
#: because when few bugs are found, those few come from far up the tail.
_SCORES = np.arange(-4.4, 6.5, 0.2)
_LOG_WEIGHTS = special.log_softmax(-(_SCORES**2) / 2)
#: With more testers than this, those who found about as many bugs are condensed into classes.
MOST_APART = 20


@dataclass(frozen=True, kw_only=True)
class Recapture(Parametric):
    """A capture-recapture model. `rate` is the odds that a typical tester finds a typical bug.

    If testers differ, `theta["skill"]` has a standard normal value for each, which `tester_spread`
    scales. A class of similar testers has one value, the standardised mean of theirs.
    """

    kinds: tuple[str, ...] = (BugLists.kind,)
    size: Size = Size.COUNT
    size_name: str = "nu"
    rate_name: str = "rate"
    finite = True

    @property
    def bugs_differ(self) -> bool:
        """Return whether some bugs may be easier to find than others."""
        return BUG_SPREAD in self.shapes and self.fixed.get(BUG_SPREAD.name) != 0

    @property
    def testers_differ(self) -> bool:
        """Return whether some testers may be more skilled than others."""
        return TESTER_SPREAD in self.shapes and self.fixed.get(TESTER_SPREAD.name) != 0

    @property
    def gives_the_answer(self) -> bool:
        return self.bugs_differ and self.testers_differ

    def vectors(self, stats: Stats) -> dict[str, tuple[str, int]]:
        return {"skill": ("tester", stats["finds"].size)} if self.testers_differ else {}

    def statistics(self, record: BugLists) -> Stats:
        """Reduce the lists to each tester's finds, and the `bugs` with each number of `finders`."""
        # PyTensor needs one entry, even if no bug was found.
        finders, bugs = np.unique(np.append(record.hits, 1), return_counts=True)
        return statistics_of(
            record,
            (),
            constant=-math.lgamma(record.faults_found + 1),
            finders=finders.astype(float),
            bugs=bugs - (finders == 1.0),
            **_by_class(record, np.arange(len(record.testers))),
        )

    def condensed(self, stats: Stats) -> Stats:
        """Return statistics in which many testers are classed by how many bugs they found."""
        record = cast(BugLists, stats.record)
        if len(record.testers) <= MOST_APART:
            return stats
        # A count's square root has a standard deviation of ½, which is then a class's width.
        roots = np.sqrt(record.found.sum(axis=0))
        width = max(0.5, float(np.ptp(roots)) / MOST_APART)
        classes = np.unique(np.round(roots / width), return_inverse=True)[1]
        return replace(stats, values=stats.values | _by_class(record, classes))

    def stretches(self, stats: Stats) -> FailureCounts:
        return cast(FailureCounts, stats.record.detections())

    def scores(self) -> tuple[Array, Array]:
        """Return the nodes at which a bug's ease is integrated, and their log weights."""
        return (_SCORES, _LOG_WEIGHTS) if self.bugs_differ else (np.zeros(1), np.zeros(1))

    def _ease(self, xp: Namespace[T], theta: Theta[T]) -> T:
        """Return what a bug's ease adds to the log odds, at each node on a last axis."""
        spread = theta[BUG_SPREAD.name] if self.bugs_differ else 0 * theta.log_rate
        return xp.column(spread) * self.scores()[0]

    def _log_odds(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        """Return the log odds that a tester of each class finds a typical bug."""
        if not self.testers_differ:
            return xp.column(theta.log_rate) + 0 * stats["finds"]
        skill = theta["skill"] / xp.sqrt(stats["members"])
        return xp.column(theta.log_rate) + xp.column(theta[TESTER_SPREAD.name]) * skill

    def _odds(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        """Return the odds of a find, with ease and class of tester as the last two axes."""
        odds = xp.exp(self._log_odds(xp, stats, theta))[..., None, :]
        return xp.column(xp.exp(self._ease(xp, theta))) * odds

    def _hazards(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        """Return −log of the chance that all the testers miss a bug, for each ease."""
        if self.testers_differ:
            return xp.dot(xp.log1p(self._odds(xp, stats, theta)), stats["members"])
        log_odds = xp.column(theta.log_rate) + self._ease(xp, theta)
        return xp.exp(stats.log_end) * xp.softplus(log_odds)

    def _log_hazard_of(self, xp: Namespace[T], hazards: T) -> T:
        """Return log(−log S), where S is the chance that all miss a bug, averaged over its ease."""
        log_weights = self.scores()[1]
        found = xp.logsumexp(log_weights + xp.log_chance(xp.log(hazards + 1e-300)))
        return xp.log_hazard(xp.minimum(found, -1e-300), xp.logsumexp(log_weights - hazards))

    def log_hazard(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        return self._log_hazard_of(xp, self._hazards(xp, stats, theta))

    def log_slope(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> tuple[T, T]:
        """Return `log_hazard`, and the log of its derivative with respect to the log rate."""
        odds = self._odds(xp, stats, theta)
        hazards, rises = (xp.dot(v, stats["members"]) for v in (xp.log1p(odds), odds / (1 + odds)))
        log_h, hidden = self._log_hazard_of(xp, hazards), self.scores()[1] - hazards
        log_rise = xp.logsumexp(hidden + xp.log(rises + 1e-300)) - xp.logsumexp(hidden)
        return log_h, log_rise - log_h

    def log_hazard_and_found(
        self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]
    ) -> tuple[T, T]:
        hazards = self._hazards(xp, stats, theta)
        terms = (self.scores()[1] - hazards)[..., None, :]
        by_finders = xp.logsumexp(
            terms + xp.column(stats["finders"]) * self._ease(xp, theta)[..., None, :]
        )
        found = stats.found * theta.log_size + xp.dot(by_finders, stats["bugs"]) + stats.constant
        found = found + xp.dot(self._log_odds(xp, stats, theta), stats["finds"])
        if self.testers_differ:
            found = found + _log_within_classes(xp, stats, theta[TESTER_SPREAD.name])
        return self._log_hazard_of(xp, hazards), found

    def log_found(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        return self.log_hazard_and_found(xp, stats, theta)[1]

    @quiet()
    def _first_finds(self, stats: Stats, theta: Theta) -> Array:
        """Return the chance that each tester is the first in the list to find a given bug."""
        odds, hidden, chances = self._odds(NUMPY, stats, theta), np.exp(self.scores()[1]), []
        for each in stats["classes"].astype(int):
            hidden = hidden / (1 + odds[..., each])
            chances.append((hidden * odds[..., each]).sum(axis=-1))
        return np.nan_to_num(np.stack(chances, axis=-1)) + 1e-300

    def shares_found(
        self, rng: np.random.Generator, stats: Stats, theta: Theta, ends: Array
    ) -> Array:
        chances = self._first_finds(stats, theta)
        return chances / chances.sum(axis=-1, keepdims=True)

    def replicate(self, rng: np.random.Generator, stats: Stats, theta: Theta, ends: Array) -> Array:
        totals = np.minimum(np.round(np.exp(theta.log_size)), 1e18).astype(np.int64)
        found = rng.binomial(totals, -np.expm1(-np.exp(self.log_hazard(NUMPY, stats, theta))))
        return rng.multinomial(found, self.shares_found(rng, stats, theta, ends))

    @quiet()
    def chance_of_more(
        self, rng: np.random.Generator, stats: Stats, theta: Theta, testers: int
    ) -> Array:
        """Return, for each draw, the chance that this many new testers find a given hidden bug."""
        count, ease = theta.log_rate.size, self._ease(NUMPY, theta)
        spread = theta[TESTER_SPREAD.name] if self.testers_differ else 0.0
        hidden = special.softmax(self.scores()[1] - self._hazards(NUMPY, stats, theta), axis=-1)
        skills = (theta.log_rate + spread * rng.standard_normal(count) for _ in range(testers))
        hazards = sum(NUMPY.softplus(each[:, None] + ease) for each in skills)
        return np.clip((hidden * -np.expm1(-hazards)).sum(axis=-1), 0.0, 1.0)

    def in_words(self) -> str:
        """Return a phrase that says which differences the model allows for."""
        bugs = "unequal bugs" if self.bugs_differ else ""
        testers = "unequal testers" if self.testers_differ else ""
        allowed = " and ".join(filter(None, (bugs, testers)))
        return f"allows for {allowed}" if allowed else "takes bugs and testers as all alike"


def _by_class(record: BugLists, classes: Array) -> dict[str, Array]:
    """Return the statistics of the classes that testers are put in.

    Each class has its number of `members` and their total `finds`. `information` is the Fisher
    information about one member's log odds, and `scatter` is the sum of squares of the members'
    finds about their mean.
    """
    own, hits, members = record.found.sum(axis=0), record.hits, np.bincount(classes)
    finds = np.bincount(classes, own)
    # The chance that a bug which one tester found is on a given other's list too.
    shared = hits @ (hits - 1) / max(record.n_failures * (own.size - 1), 1)
    return {
        "classes": classes.astype(float),
        "members": members.astype(float),
        "finds": finds,
        "information": finds / members * (1 - shared),
        "scatter": np.bincount(classes, (own - (finds / members)[classes]) ** 2),
    }


def _log_within_classes(xp: Namespace[T], stats: Stats[T], spread: T) -> T:
    """Return the log-likelihood term for differences in skill within classes, by Laplace's method.

    The term is 0 for classes of one tester, and the likelihood is then exact.
    """
    variance, own = xp.column(spread**2), stats["information"]
    usual = xp.dot(own, stats["members"]) / xp.exp(stats.log_end)
    # The information is taken at the mode, which the population pulls towards the usual skill.
    precision = 1 + variance * usual * (1 + variance * own) / (1 + variance * usual)
    terms = variance * stats["scatter"] / precision - (stats["members"] - 1) * xp.log(precision)
    return terms.sum(axis=-1) / 2
