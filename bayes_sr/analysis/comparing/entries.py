"""One model's row in a comparison: its fit, its scores and its weight."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from scipy import special

from bayes_sr.analysis.checks.accuracy import MOST_ERROR
from bayes_sr.analysis.comparing import scores
from bayes_sr.analysis.inputs.binding import likelihood_for
from bayes_sr.analysis.inputs.priors import with_own_shapes
from bayes_sr.analysis.methods import methods_for, point_estimate
from bayes_sr.arguments import interval_shares
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.bayes.priors import Prior
from bayes_sr.classical.goodness import goodness
from bayes_sr.errors import BayesSRError
from bayes_sr.models import Likelihood, Model
from bayes_sr.records import FailureCounts, Record

#: Above this Pareto k, PSIS-LOO is not reliable (Vehtari, Gelman and Gabry, 2017).
SHAKY = 0.7


def label_of(model: str, bursts: bool) -> str:
    return f"{model} + bursts" if bursts else model


@dataclass(frozen=True)
class Entry:
    """One model's figures. NaN marks what it cannot give, and `notes` say why.

    `likelihood_of` names the data behind `loglik`, `aic`, `bic`, `loo` and both weights, which
    compare only among entries that share it.
    """

    model: str
    overdispersion: bool
    likelihood_of: str
    parameters: int
    loglik: float = math.nan
    aic: float = math.nan
    bic: float = math.nan
    ks: float = math.nan
    holdout_mse: float = math.nan
    lfo: float = math.nan
    loo: float = math.nan
    loo_se: float = math.nan
    pareto_k_max: float = math.nan
    weight: float = math.nan
    aic_weight: float = math.nan
    finite_total: bool = True
    mle_finite: bool = True
    remaining_median: float = math.nan
    remaining_low: float = math.nan
    remaining_high: float = math.nan
    notes: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        return label_of(self.model, self.overdispersion)


def _data_behind(likelihood: Likelihood, record: Record) -> str:
    used = likelihood.record
    if not likelihood.predicts:
        return "the order of the gaps"
    if not likelihood.model.has_mle:
        return "its own summary of the data"
    if used is record or used == record:
        return f"the {record.kind_in_words}"
    if likelihood.model.drops_data:
        return "the later counts"
    return f"the new bugs in {used.detections().times.size} intervals"


def entry_for(
    record: Record, model: Model, bursts: bool, prior: Prior, level: float
) -> tuple[Entry, Posterior]:
    likelihood = likelihood_for(record.detections() if bursts else record, model, None, bursts)
    methods = methods_for(likelihood.model)
    posterior = methods.quick(Joint.of(likelihood, with_own_shapes(prior, likelihood)), 0)
    at_mle, mle = point_estimate(likelihood)
    figures: dict[str, Any] = {"finite_total": model.finite, "mle_finite": mle.finite}
    notes = [*likelihood.stats.notes, *filter(None, [mle.explanation])]

    def attempt(what: str, score: Callable[[], Any]) -> Any:
        try:
            return score()
        except BayesSRError as error:
            notes.append(f"No {what}: {error}")
            return math.nan

    if model.finite:
        ends = posterior.remaining.quantile(interval_shares(level)).tolist()
        figures |= zip(("remaining_median", "remaining_low", "remaining_high"), ends, strict=True)
    if likelihood.predicts:
        used = likelihood.record
        size = used.times.size if isinstance(used, FailureCounts) else used.n_failures
        bic = mle.n_params * math.log(max(size, 1)) - 2 * mle.loglik
        figures |= {"loglik": mle.loglik, "aic": mle.aic, "bic": bic}
        if mle.theta and (test := goodness(at_mle, mle.theta)):
            figures["ks"] = test.ks
        if likelihood.model.has_mle:
            figures["holdout_mse"] = attempt(
                "hold-out", lambda: scores.holdout_error(likelihood, record)
            )
        figures["lfo"] = attempt("LFO", lambda: scores.leave_future_out(posterior.joint, record))
        figures |= scores.psis_loo(posterior)
    if is_rough(posterior):
        notes.append(f"The grid's error may be as large as {posterior.error:.0%}.")
    data = _data_behind(likelihood, record)
    return Entry(model.name, bursts, data, mle.n_params, notes=tuple(notes), **figures), posterior


def is_rough(posterior: Posterior) -> bool:
    return not (posterior.error or 0.0) < MOST_ERROR


def weighted(group: Sequence[tuple[Entry, Posterior]]) -> list[Entry]:
    """Models with one posterior share one weight, which goes to the one that the rest name."""
    models = [posterior.joint.likelihood.model for _, posterior in group]
    holders: dict[tuple[str, bool], int] = {}
    distinct: dict[tuple[str, Any], int] = {}
    for i in sorted(range(len(group)), key=lambda i: models[i].family != models[i].name):
        family = models[i].family
        holders.setdefault((family, group[i][0].overdispersion), i)
        distinct.setdefault((family, models[i].size), i)
    evidence = {i: group[i][1].log_evidence for i in holders.values()}
    weights = _normalised({i: value for i, value in evidence.items() if value is not None})
    by_aic = _normalised({i: -group[i][0].aic / 2 for i in distinct.values()})
    entries = []
    for i, (entry, _) in enumerate(group):
        holder = holders[models[i].family, entry.overdispersion]
        notes = entry.notes
        if holder != i:
            notes = (f"Same posterior as {models[holder].name}, which has their weight.", *notes)
        weight, aic_weight = weights.get(i, math.nan), by_aic.get(i, math.nan)
        rank = -weights.get(holder, 0.0), holder, holder != i
        entries.append((rank, i, replace(entry, notes=notes, weight=weight, aic_weight=aic_weight)))
    return [entry for *_, entry in sorted(entries)]


def _normalised(logs: dict[int, float]) -> dict[int, float]:
    usable = {i: value for i, value in logs.items() if math.isfinite(value)}
    shares = special.softmax(list(usable.values())).tolist() if usable else []
    return dict(zip(usable, shares, strict=True))
