"""Every model that suits the data, side by side, with scores of fit and of prediction."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from bayes_sr.analysis import data_checks, prior_checks
from bayes_sr.analysis.deciding.backlog import open_figures
from bayes_sr.analysis.deciding.choosing import CURVES
from bayes_sr.analysis.fitting.checks import LEAST_CHANCE, refit
from bayes_sr.analysis.inputs import priors
from bayes_sr.analysis.inputs.choices import Choices
from bayes_sr.analysis.methods import methods_for, point_estimate
from bayes_sr.analysis.prior_checks import MOST_ERROR
from bayes_sr.arguments import check_level, interval_shares
from bayes_sr.bayes.export import left_out_terms
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.bayes.priors import Prior
from bayes_sr.classical.measures import goodness
from bayes_sr.errors import BayesSRError, ModelError
from bayes_sr.findings import Finding, Kind, noted
from bayes_sr.models import Generative, Likelihood, Model, all_models, get_model
from bayes_sr.models.gaps import GapModel
from bayes_sr.numerics.arrays import quiet
from bayes_sr.numerics.distributions import leave_one_out
from bayes_sr.progress import track
from bayes_sr.reading.datasets import resolve_timed
from bayes_sr.records import FailureCounts, FailureTimes, Record
from bayes_sr.results import Frame, Plotted, describe_data, frame, issued, whole

#: Leave-future-out refits at these shares of the test, and predicts up to the next.
ORIGINS = (0.6, 0.7, 0.8, 0.9)
#: The hold-out error fits to this share of the test.
TRAINING = 0.8

_DRAWS = 4000


def pasts(record: Record, shares: tuple[float, ...]) -> list[Record]:
    """Return what was known at each share of the test, where that is new and holds a failure."""
    seen = record.detections()
    first = 0.0 if isinstance(seen, FailureTimes) else seen.times[0]
    cuts = [record.until(share * record.end) for share in shares if share * record.end >= first]
    return list({past.end: past for past in cuts if past.faults_found}.values())


def _as_fitted(likelihood: Likelihood, past: Record) -> Record:
    """Return the past as the model sees it. A curve sees only when each bug was first found."""
    return past if past.kind in likelihood.model.kinds else past.detections()


def leave_future_out(joint: Joint, record: Record) -> float:
    """Return the summed log chance of the new bugs in each later block, given all before it."""
    known = pasts(record, ORIGINS)
    scores = []
    for past, later in zip(known, [*known[1:], record], strict=False):
        predictive = refit(joint, _as_fitted(joint.likelihood, past)).predictive(_DRAWS, 0)
        chance = predictive.p_new(later.faults_found - past.faults_found, later.end - past.end)
        scores.append(math.log(chance) if chance > LEAST_CHANCE else -math.inf)
    return sum(scores) if scores else math.nan


def holdout_error(likelihood: Likelihood, record: Record) -> float:
    """Return the mean squared error of the MLE's cumulative bugs, over the end of the test."""
    if not (known := pasts(record, (TRAINING,))):
        return math.nan
    past, seen = known[0], record.detections()
    if isinstance(seen, FailureTimes):
        seen = seen.binned(np.linspace(past.end, record.end, 21))
    later = seen.times > past.end
    earlier = Likelihood.of(likelihood.model, _as_fitted(likelihood, past))
    fitted, mle = point_estimate(earlier.condensed())
    if not (mle.theta and math.isfinite(mle.loglik)):
        raise ModelError("It has no MLE on the earlier data.")
    # Copies of the one point serve the models whose mean has to be simulated.
    theta = mle.theta.map(lambda value: np.full(500, value))
    expected = (
        fitted.model.as_a(Generative)
        .predictive(fitted.stats, theta, 0)
        .expected(seen.times[later] - past.end)
    )
    actual = np.cumsum(seen.counts)[later] - past.faults_found
    return float(np.mean((expected.mean(axis=0) - actual) ** 2))


@quiet()
def psis_loo(posterior: Posterior) -> dict[str, float]:
    """Return PSIS-LOO, leaving out one stretch of time. It is empty if the model has no
    such terms.
    """
    terms = left_out_terms(
        posterior.joint, posterior.distinct_sample(2000, np.random.default_rng(0))
    )
    if terms is None or terms.shape[1] < 3 or not np.isfinite(terms).all():
        return {}
    elpd, pareto_k = leave_one_out(terms.T)
    return {
        "loo": float(elpd.sum()),
        "loo_se": float(np.sqrt(elpd.size * elpd.var())),
        "pareto_k_max": float(pareto_k.max()),
    }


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
    """Return, in words, the data that a likelihood is the density of."""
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
    """Fit and score one model, and return its row of the table and its posterior."""
    likelihood = priors.likelihood_for(
        record.detections() if bursts else record, model, None, bursts
    )
    methods = methods_for(likelihood.model)
    posterior = methods.quick(Joint.of(likelihood, priors.with_own_shapes(prior, likelihood)), 0)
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
            figures["holdout_mse"] = attempt("hold-out", lambda: holdout_error(likelihood, record))
        figures["lfo"] = attempt("LFO", lambda: leave_future_out(posterior.joint, record))
        figures |= psis_loo(posterior)
    if is_rough(posterior):
        notes.append(f"The grid's error may be as large as {posterior.error:.0%}.")
    data = _data_behind(likelihood, record)
    return Entry(model.name, bursts, data, mle.n_params, notes=tuple(notes), **figures), posterior


def is_rough(posterior: Posterior) -> bool:
    """Return whether a posterior's numerical error is worth a warning."""
    return not (posterior.error or 0.0) < MOST_ERROR


def weighted(group: Sequence[tuple[Entry, Posterior]]) -> list[Entry]:
    """Return the entries with their weights, the weightiest first.

    Models with the same posterior share one weight, which goes to the model that the others are
    forms of.
    """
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
    """Return weights that sum to 1, from those of the log weights that are finite."""
    usable = {i: value for i, value in logs.items() if math.isfinite(value)}
    shares = special.softmax(list(usable.values())).tolist() if usable else []
    return dict(zip(usable, shares, strict=True))


_MOST_GAPS = 2000


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Plotted):
    """What `compare` gives: models by weight, in groups with a likelihood of the same data.

    `plot` draws each model's interval for the bugs remaining.

    Attributes:
        data: the record that they were fitted to.
        level: the probability of the intervals for the bugs remaining.
        failed: the reason for each model that could not be fitted.
        rough: the labels of the models whose quadrature may be inaccurate.
        zeros_moved: whether any model had to take a time or gap of 0 as half a tick.

    Examples:
        >>> import bayes_sr as sr
        >>> result = sr.compare("ntds", ["delayed-s", "goel-okumoto"])
        >>> result.table()["weight"].idxmax(), result.failed
        ('goel-okumoto', {})
    """

    data: Record
    level: float
    failed: dict[str, str]
    findings: tuple[Finding, ...]
    entries: tuple[Entry, ...]
    rough: tuple[str, ...]
    zeros_moved: bool

    def table(self) -> Frame:
        """One row for each model that was fitted.

        `weight` is its posterior probability. That, `aic`, `bic`, `loo` and `ks` compare only among
        rows with one `likelihood_of`. The scores of prediction, `lfo` (higher is better) and
        `holdout_mse`, compare across all.
        """
        rows = [vars(entry) | {"notes": " ".join(entry.notes)} for entry in self.entries]
        return frame(rows, [entry.label for entry in self.entries], "label")

    def _json(self) -> dict[str, Any]:
        def figures(entry: Entry) -> dict[str, Any]:
            row = dict(vars(entry))
            median, *ends = (whole(row.pop(f"remaining_{k}")) for k in ("median", "low", "high"))
            return row | {"remaining": {"median": median, "interval": ends}}

        return {
            "level": self.level,
            "data": describe_data(self.data),
            "open_bugs": open_figures(self.data),
            "models": [figures(entry) for entry in self.entries],
            "failed": [{"model": name, "reason": why} for name, why in self.failed.items()],
        }

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.entries)} models; {len(self.failed)} more failed>"


def _cautions(
    record: Record, entries: Sequence[Entry], fits: Sequence[tuple[Entry, Posterior]]
) -> Iterator[Finding]:
    yield from noted(Kind.ASSUMED, record.notes)
    notes = (note for _, p in fits for note in p.joint.prior.notes)
    yield from noted(Kind.PRIOR, dict.fromkeys(notes))
    fitted = {(entry.model, entry.overdispersion): posterior for entry, posterior in fits}
    best = next((entry for entry in entries if entry.finite_total), entries[0])
    yield from prior_checks.conflict_findings(fitted[best.model, best.overdispersion])
    yield from data_checks.trend_findings(record)
    medians = [e.remaining_median for e in entries if e.finite_total and e.weight > 0.02]
    if medians and max(medians) > 2 * min(medians) + 2:
        yield Finding(
            Kind.WEAK_MODEL,
            f"Models that the data support put the bugs remaining from {min(medians):,.0f} "
            f"to {max(medians):,.0f}, at their medians. Do not quote the best one alone: "
            "`forecast` allows for more than any of them.",
        )


def compare(
    data: Any,
    models: str | Sequence[str] | None = None,
    *,
    prior: object = None,
    history: object = None,
    level: float = 0.95,
    overdispersion: bool | None = None,
) -> Comparison:
    """Fit every model that suits the data, and score each on fit and on prediction.

    Args:
        data: a record, a bundled dataset's name, or anything that `read` takes.
        models: the names to compare. By default, all with an MLE that take this kind of data.
        prior: for every model, such as "90% sure it is between 5 and 40" of the total. A model that
            cannot take it is listed as failed.
        history: earlier releases, or a pool or the prior that one saved. It sets the prior on the
            rate, and on the total if that was pooled.
        level: the probability of the intervals for the bugs remaining.
        overdispersion: whether to add forms with bursts: of the named NHPPs or, with no names, of
            the curves that the model "average" weighs. By default only the latter are added.

    Returns:
        A `Comparison`, whose `table` has each model's scores and bugs remaining.

    References:
        Vehtari, Gelman and Gabry (2017), for PSIS-LOO.

    Examples:
        >>> import bayes_sr as sr
        >>> table = sr.compare("ntds", ["goel-okumoto", "delayed-s"]).table()
        >>> table["aic"].round(1).to_dict()
        {'goel-okumoto': 261.3, 'delayed-s': 273.3}
    """
    record, given = resolve_timed(data), {"model": "average", "prior": prior, "history": history}
    known = Choices.among(given).recipe(record).prior_for(record)
    return issued(comparison(record, models, known, level, overdispersion))


def comparison(
    record: Record,
    models: str | Sequence[str] | None,
    prior: Prior,
    level: float,
    overdispersion: bool | None,
) -> Comparison:
    """Do the work of `compare`, from a record and a checked prior, with no warning issued."""
    level = check_level(level)
    names = [models] if isinstance(models, str) else list(models or ())
    listed = {(model := get_model(name)).name: model for name in names}
    usual = [model for model in all_models(record) if model.has_mle]
    cases = [(model, False) for model in listed.values() or usual]
    seen = record.detections()
    if (overdispersion or (overdispersion is None and not listed)) and seen.times.size > 1:
        curves = listed.values() or map(get_model, CURVES)
        cases += [(model, True) for model in curves if not model.bursty]
    groups: dict[str, list[tuple[Entry, Posterior]]] = {}
    failed = {}
    for model, bursts in track(cases, "Comparing models"):
        if not listed and isinstance(model, GapModel) and record.n_failures > _MOST_GAPS:
            failed[model.name] = (
                f"Not tried: models of each gap are slow beyond {_MOST_GAPS:,} failures. "
                "Name them to have them compared."
            )
            continue
        try:
            entry, posterior = entry_for(record, model, bursts, prior, level)
            groups.setdefault(entry.likelihood_of, []).append((entry, posterior))
        except (BayesSRError, ArithmeticError, np.linalg.LinAlgError) as error:
            failed[label_of(model.name, bursts)] = str(error)
    if not groups:
        raise BayesSRError(f"No model could be fitted. {next(iter(failed.values()))}")
    entries = tuple(entry for group in groups.values() for entry in weighted(group))
    fits = [each for group in groups.values() for each in group]
    doubts = (
        *_cautions(record, entries, fits),
        *priors.check_shapes_used(prior, [p for _, p in fits]),
    )
    rough = {entry.label for entry, posterior in fits if is_rough(posterior)}
    in_order = tuple(entry.label for entry in entries if entry.label in rough)
    zeros_moved = any(p.joint.likelihood.stats.notes and not p.model.drops_data for _, p in fits)
    return Comparison(record, level, failed, doubts, entries, in_order, zeros_moved)
