"""The weighted models behind a forecast or a plan."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from ...bayes.counts import Counts
from ...bayes.grid import grid_posterior
from ...bayes.posterior import Posterior
from ...bayes.priors import Prior
from ...bayes.target import Target
from ...errors import (
    BayesSRWarning,
    ConvergenceWarning,
    DataWarning,
    ModelError,
    ModelFitWarning,
    PriorError,
    PriorWarning,
)
from ...models import Likelihood, all_models
from ...models.overdispersed import Overdispersed
from ...numerics.arrays import Array
from ...progress import track
from ...records import FailureCounts, PeriodicCounts, PeriodicEvents, Record
from ..borrowing.carried import PooledPrior
from ..fitting import trend, unequal
from ..methods import methods_for
from ..prior_input import as_prior
from ..setup import likelihood_for, natural
from .futures import Future, future_of

#: The curves that the default average fits, with bursts, to when each bug was first seen. They
#: are the usual shapes: concave, S-shaped, either, ever slower with no end, and no growth needed.
CURVES = ("goel-okumoto", "delayed-s", "weibull", "musa-okumoto", "duane")
#: For periodic data, the models of each bug's repeats, where they take that kind of record.
REPEATS = (
    "periodic-exponential",
    "periodic-weibull",
    "periodic-unequal-gamma",
    "periodic-unequal-log-normal",
)

_DRAWS = 20_000
#: A member below this weight is listed, but not simulated.
_NEGLIGIBLE = 1e-5


@dataclass(frozen=True, eq=False)
class Member:
    posterior: Posterior
    weight: float

    @property
    def likelihood(self) -> Likelihood:
        return self.posterior.target.likelihood

    @property
    def name(self) -> str:
        return self.likelihood.model.name

    @property
    def finite(self) -> bool:
        return self.likelihood.model.finite

    @property
    def bursty(self) -> bool:
        return isinstance(self.likelihood.model, Overdispersed)

    def future(self, draws: int, seed: int) -> Future:
        theta = self.posterior.sample(draws, np.random.default_rng(seed))
        return future_of(self.posterior.model, self.likelihood.stats, theta, seed)


@dataclass(frozen=True, repr=False)
class Blend(Counts):
    parts: tuple[Counts, ...]
    weights: tuple[float, ...]

    def _cdf(self, k: Array) -> Array:
        return sum(w * part.cdf(k) for part, w in zip(self.parts, self.weights, strict=True))


@dataclass(frozen=True, eq=False)
class Average:
    """Posteriors with weights that sum to 1. `left_out` gives the reason for each missing one."""

    record: Record
    members: tuple[Member, ...]
    seed: int
    left_out: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[BayesSRWarning, ...] = ()
    named: bool = False

    @classmethod
    def single(cls, record: Record, posterior: Posterior, seed: int) -> "Average":
        return cls(record, (Member(posterior, 1.0),), seed, named=True)

    @property
    def name(self) -> str:
        return self.members[0].name if self.named else "average"

    @cached_property
    def stalled(self) -> bool:
        """Whether the data show no reliability growth."""
        return any(trend.warnings(self.record))

    @cached_property
    def futures(self) -> list[tuple[float, Future]]:
        used = [member for member in self.members if member.weight >= _NEGLIGIBLE]
        total = sum(member.weight for member in used)
        return [
            (m.weight / total, m.future(max(round(_DRAWS * m.weight), 200), self.seed * 64 + i))
            for i, m in enumerate(used)
        ]

    def _thinned(self, share: float) -> list[tuple[float, Future]]:
        if share not in self._by_share:
            fewer = [(w, f.first(max(round(f.size * share), 100))) for w, f in self.futures]
            self._by_share[share] = fewer
        return self._by_share[share]

    @cached_property
    def _by_share(self) -> dict[float, list[tuple[float, Future]]]:
        return {}

    def draws(self, f: Callable[[Future], Array], share: float = 1.0) -> tuple[Array, Array]:
        """Every member's draws of a quantity, and their weights. `share` uses fewer draws."""
        parts = [(w, f(future)) for w, future in self._thinned(share)]
        weights = [np.full(len(values), w / len(values)) for w, values in parts]
        return np.concatenate([values for _, values in parts]), np.concatenate(weights)

    def quantiles(
        self, f: Callable[[Future], Array], shares: Sequence[float], share: float = 1.0
    ) -> Array:
        return weighted_quantiles(*self.draws(f, share), shares)

    def mean(self, f: Callable[[Future], Array], share: float = 1.0) -> Array:
        """The weighted mean of something that each member has already averaged over its draws."""
        return sum(w * f(future) for w, future in self._thinned(share))

    def p_no_failure(self, mission: float) -> float:
        return min(sum(m.weight * m.posterior.p_no_failure(mission) for m in self.members), 1.0)

    @property
    def endless_weight(self) -> float:
        """The weight on models with no finite total."""
        return min(float(sum(m.weight for m in self.members if not m.finite)), 1.0)

    @cached_property
    def finite(self) -> "Average | None":
        """The average given that the total is finite."""
        kept = [member for member in self.members if member.finite]
        if len(kept) == len(self.members):
            return self
        if not (total := sum(member.weight for member in kept)):
            return None
        return replace(self, members=tuple(replace(m, weight=m.weight / total) for m in kept))

    def remaining(self, of: Callable[[Posterior], Counts] = lambda p: p.remaining) -> Counts | None:
        """The bugs remaining, given that their number is finite."""
        if self.finite is None:
            return None
        used = [member for member in self.finite.members if member.weight >= _NEGLIGIBLE]
        weights = np.array([member.weight for member in used])
        return Blend(tuple(of(m.posterior) for m in used), tuple(weights / weights.sum()))

    def to_dict(self) -> dict[str, Any]:
        members = [
            {
                "model": m.name,
                "overdispersion": m.bursty,
                "weight": m.weight,
                "finite_total": m.finite,
                "prior": m.posterior.target.prior.describe(m.likelihood.model),
            }
            for m in self.members
        ]
        return {
            "model": self.name,
            "members": members,
            "left_out": dict(self.left_out),
            "weight_no_finite_total": self.endless_weight,
        }

    def cautions(self) -> list[BayesSRWarning]:
        """Every reason to doubt what is predicted, each once."""
        return list({str(warning): warning for warning in self._cautions()}.values())

    def _cautions(self) -> Iterator[BayesSRWarning]:
        record = self.record
        yield from map(DataWarning, record.notes)
        yield from self.notes
        for member in (m for m in self.members if m.weight > 0.01):
            yield from map(DataWarning, member.likelihood.stats.notes)
            yield from map(PriorWarning, member.posterior.target.prior.notes)
            if (error := member.posterior.error or 0.0) * member.weight > 0.02:
                yield ConvergenceWarning(
                    f"The grid's error for {member.name} may be as large as {error:.0%}. "
                    "A firmer prior would help."
                )
        yield from trend.warnings(record)
        if record.faults_found < trend.FEW:
            yield PriorWarning(
                f"With {record.faults_found or 'no'} bug{'s' * (record.faults_found != 1)} found, "
                "the data say little about whether the rate is falling. The priors decide much "
                "of anything that looks far ahead."
            )
        if isinstance(record, PeriodicEvents) and unequal.detected(record):
            yield ModelFitWarning(
                "The bugs do not fail equally often. On such logs with a known answer, every model "
                "here forecast too few new bugs, so read these figures as lower bounds."
            )
        if self.named and not self.members[0].bursty:
            yield ModelFitWarning(
                f"This rests on {self.name} alone, with no allowance for bursts. On real data such "
                "intervals miss far more often than they should. Leave the model out for an "
                "average that holds up better."
            )
        elif not self.named and isinstance(record, PeriodicCounts) and record.debug_times.size < 2:
            yield ModelFitWarning(
                "The counts of one period cannot show whether the bugs differ in rate, so this "
                "takes them as equal, which tends to understate what remains. Give each failure's "
                "time and bug if you have them."
            )
        elif not (self.notes or any(member.bursty for member in self.members)):
            yield ModelFitWarning(
                "Without bursts, these intervals miss far more often on real data than they should."
            )


def weighted_quantiles(values: Array, weights: Array, shares: Sequence[float]) -> Array:
    return np.quantile(values, shares, axis=0, weights=weights, method="inverted_cdf")


def interval_shares(level: float) -> list[float]:
    """The median, and then the ends of the equal-tailed interval."""
    return [0.5, (1 - level) / 2, (1 + level) / 2]


def average_for(
    record: Record,
    model: str | None,
    prior: object,
    fixed: Mapping[str, object] | None,
    overdispersion: bool | None,
    seed: int | None,
) -> Average:
    """One named model, or with None or "average" the default average."""
    seed, given = natural("seed", seed or 0), as_prior(prior)
    if model not in (None, "average"):
        likelihood = likelihood_for(record, model, fixed, bool(overdispersion))
        if not methods_for(likelihood.model).predicts:
            future_of(likelihood.model, likelihood.stats, {}, seed)  # refuses, with the reason
        return Average.single(record, grid_posterior(Target.of(likelihood, given)), seed)
    if fixed:
        raise ModelError("Fixed shapes belong to one model. Name the model, or leave them out.")
    return _default(record, given, overdispersion is not False, seed)


def with_own_shapes(prior: Prior, likelihood: Likelihood) -> Prior:
    """The prior without its ranges for shapes that this model lacks."""
    if isinstance(prior, PooledPrior):  # it suits its own shapes to each model
        return replace(prior, stated=with_own_shapes(prior.stated, likelihood))
    own = {shape.name for shape in likelihood.model.free_shapes}
    return replace(prior, shapes={k: v for k, v in prior.shapes.items() if k in own})


def check_shapes_used(prior: Prior, posteriors: Sequence[Posterior]) -> Iterator[PriorWarning]:
    for name in (prior.stated if isinstance(prior, PooledPrior) else prior).shapes:
        takers = [p.model.name for p in posteriors if name in p.target.prior.shapes]
        if not takers:
            raise PriorError(
                f"None of these models has a free shape {name!r}. Name the model that the prior is "
                "for. A prior on the rate starts with rate=."
            )
        yield PriorWarning(
            f"The prior on the shape {name} was applied to {', '.join(dict.fromkeys(takers))}, "
            "whatever that shape means in each."
        )


def _fit_all(
    record: Record, names: Sequence[str], prior: Prior, bursts: bool
) -> tuple[list[Posterior], dict[str, ModelError | PriorError]]:
    fitted, refused = [], {}
    for name in track(names, "Fitting the models"):
        try:
            likelihood = likelihood_for(record, name, overdispersion=bursts)
            fitted.append(grid_posterior(Target.of(likelihood, with_own_shapes(prior, likelihood))))
        except (ModelError, PriorError) as error:
            refused[name] = error
    return fitted, refused


def _default(record: Record, prior: Prior, bursts: bool, seed: int) -> Average:
    """Models of the same data share their weight by evidence. Different data get equal shares."""
    suited, seen = {model.name for model in all_models(record)}, record.detections()
    notes: list[BayesSRWarning] = []
    by_bug, refused = _fit_all(record, [n for n in REPEATS if n in suited], prior, False)
    curves: list[Posterior] = []
    if not (by_bug and isinstance(seen, FailureCounts) and seen.times.size < 2):
        curves, lost = _fit_all(seen, CURVES, prior, bursts)
        if bursts and not curves:
            curves, lost = _fit_all(seen, CURVES, prior, False)
            notes.append(
                PriorWarning(
                    "The models with bursts cannot take this prior on the total, so it was applied "
                    "exactly to their forms without bursts, whose intervals tend to be too narrow. "
                    'A wider range, such as "90% sure it is between 5 and 40", or '
                    "negative-binomial:MEAN,SD, keeps the bursts."
                )
            )
        refused |= lost
    groups = [group for group in (by_bug, curves) if group]
    if not groups:
        raise next(iter(refused.values()))
    notes += check_shapes_used(prior, by_bug + curves)
    if ruled_out := [name for name, error in refused.items() if isinstance(error, PriorError)]:
        notes.append(
            PriorWarning(
                f"The average leaves out {' and '.join(ruled_out)}, which cannot take this prior. "
                + "So it assumes a finite number of bugs."
                * all(posterior.model.finite for posterior in by_bug + curves)
            )
        )
    members = tuple(
        Member(posterior, float(weight) / len(groups))
        for group in groups
        for posterior, weight in zip(group, _weights(group), strict=True)
    )
    return Average(record, members, seed, {k: str(v) for k, v in refused.items()}, tuple(notes))


def _weights(group: Sequence[Posterior]) -> Array:
    return special.softmax([posterior.log_evidence for posterior in group])
