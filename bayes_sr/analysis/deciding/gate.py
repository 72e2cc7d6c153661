"""Whether a gate opens now. One in doubt stays shut."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.targets import Batched, Goal
from bayes_sr.bayes.batches import standard_errors
from bayes_sr.findings import Finding, Kind
from bayes_sr.progress import track

#: A chance within so many Monte Carlo errors of the confidence is too close to call.
_MARGIN = 3.0
#: A first estimate this many errors below or above it is made again, from independent repeats.
_NEAR = -3.0, 5.0
#: Their seeds are the same whatever the user's is, so that no choice of seed can open a gate.
_SEEDS = range(1001, 1005)
REASONS = {
    Kind.REJECTED: "the data contradict the model. Try another, such as the default",
    Kind.CONFLICT: "the data contradict the prior or other evidence. Check that, or leave it out",
    Kind.INACCURATE: "the posterior was not computed accurately. See the warning",
}


class Chance(NamedTuple):
    """That a target holds now, with its Monte Carlo error."""

    value: float
    error: float

    def too_close_to(self, confidence: float) -> bool:
        return abs(self.value - confidence) < _MARGIN * self.error

    def clear_of(self, confidence: float) -> float:
        """The chance that further testing has to reach."""
        return confidence + _MARGIN * self.error * self.too_close_to(confidence)


def chances_now(
    goals_of: Callable[[Ensemble], Sequence[Goal]], ensemble: Ensemble, confidence: float
) -> list[Chance]:
    chances = [_pooled([goal.by_batch(rough=True)]) for goal in goals_of(ensemble)]
    near: dict[int, list[Batched]] = {
        i: []
        for i, (value, error) in enumerate(chances)
        if _NEAR[0] * error < value - confidence < _NEAR[1] * error
    }
    for seed in track(_SEEDS if near else (), "Drawing more"):
        goals = goals_of(ensemble.again(seed))
        for i, runs in near.items():
            runs.append(goals[i].by_batch(rough=False))
            chances[i] = _pooled(runs)
        if all(abs(chances[i].value - confidence) > _NEAR[1] * chances[i].error for i in near):
            break
    return chances


def _pooled(runs: Sequence[Batched]) -> Chance:
    """Draws that all agree still leave the doubt of one in their number."""
    value, held, mass, draws = (np.sum(parts, axis=0) for parts in zip(*runs, strict=True))
    error = max(float(standard_errors(held[:, None], mass)[0]), 1 / draws) if draws else 0.0
    return Chance(float(value / len(runs)), float(error))


def doubt(findings: Iterable[Finding]) -> str | None:
    """Return why the model's chances are not to be believed, if there is a reason."""
    kinds = {finding.kind for finding in findings}
    return next((words for kind, words in REASONS.items() if kind in kinds), None)
