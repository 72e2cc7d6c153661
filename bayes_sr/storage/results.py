"""A fit, and its checks, into an archive and out of it.

Forecasts, plans and the other results that decide, into an archive and out of it.

Pools and efforts, into an archive and out of it.
"""

from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from bayes_sr.analysis.comparing import Comparison, Entry
from bayes_sr.analysis.deciding.backtest import Backtest, Trial
from bayes_sr.analysis.deciding.choosing import ensemble_for
from bayes_sr.analysis.deciding.costs import Costs
from bayes_sr.analysis.deciding.demonstration import Demonstration
from bayes_sr.analysis.deciding.ensemble import Ensemble, Member
from bayes_sr.analysis.deciding.forecast import Forecast, kind_for
from bayes_sr.analysis.deciding.gate import Chance
from bayes_sr.analysis.deciding.plan import Plan, plan_of
from bayes_sr.analysis.deciding.request import Request
from bayes_sr.analysis.deciding.together import Together
from bayes_sr.analysis.deciding.track import Step, Track
from bayes_sr.analysis.fitting.checks import Checks, Predictions
from bayes_sr.analysis.fitting.effort import Effort, EffortForecast, forecast_under
from bayes_sr.analysis.fitting.estimates import Estimates, Settings
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.analysis.inputs.priors import likelihood_for
from bayes_sr.analysis.pooling import CurvePool, Groups, RatePool
from bayes_sr.bayes.compat import as_tree
from bayes_sr.bayes.distributions import Tabulation
from bayes_sr.bayes.evidence import EffortColumn
from bayes_sr.bayes.grouped import Grouped
from bayes_sr.bayes.pooling.pooled import Pooled
from bayes_sr.bayes.posterior import Estimate, Posterior
from bayes_sr.bayes.priors import Prior
from bayes_sr.bayes.rates import Detected
from bayes_sr.classical.intervals import Bootstrap
from bayes_sr.classical.measures import Chart
from bayes_sr.models import DEFAULT, Likelihood, Theta
from bayes_sr.models.likelihood import Seeds
from bayes_sr.models.predictive import Planned
from bayes_sr.results import with_figures
from bayes_sr.storage.archive import (
    Archive,
    Saved,
    check_draws,
    findings_from,
    likelihood_from,
    mle_from,
    of_findings,
    of_mle,
    of_model,
)

_SPAN = ("horizon", "mission", "level", "next_failures")


def put_ensemble(archive: Archive, ensemble: Ensemble) -> Saved:
    members = [
        {"weight": member.weight, "model": of_model(member.likelihood.model)}
        | archive.put_posterior(f"nodes_{i}", member.posterior)
        for i, member in enumerate(ensemble.members)
    ]
    saved = {
        "data": archive.put_record("data", ensemble.record, ensemble.by),
        "members": members,
        "seed": ensemble.seed,
        "left_out": dict(ensemble.left_out),
        "notes": of_findings(ensemble.notes),
        "named": ensemble.named,
        "planned": ensemble.planned and asdict(ensemble.planned),
        "pace_and_use": (ensemble.pace, ensemble.use),
        "by": ensemble.by,
    }
    if not isinstance(ensemble, Together):
        return saved
    for i, (name, group) in enumerate(ensemble.groups.items()):
        members[i] |= {"group": name, "data": archive.put_record(f"data_{i}", group.record)}
    if isinstance(left := ensemble.left, Tabulation):
        archive.put_arrays("left", {"counts": left.counts, "cumulative": left.cumulative})
    return saved | {"aligned": ensemble.grouped.aligned}


def ensemble_from(archive: Archive, saved: Saved) -> Ensemble:
    ensemble = _as_fitted(archive, saved).split(tuple(saved.get("by", ())))
    return ensemble.at(*saved.get("pace_and_use", (1.0, 1.0)))


def _as_fitted(archive: Archive, saved: Saved) -> Ensemble:
    record, members = archive.record("data", saved["data"]), []
    for i, each in enumerate(saved["members"]):
        own = archive.record(f"data_{i}", each["data"]) if "group" in each else record
        posterior = archive.posterior(f"nodes_{i}", each, likelihood_from(each["model"], own))
        members.append(Member(posterior, each["weight"]))
    seed, notes = saved["seed"], findings_from(saved["notes"])
    if "aligned" in saved:
        named = zip(saved["members"], members, strict=True)
        grouped = Grouped({each["group"]: m.posterior for each, m in named}, saved["aligned"])
        left = Tabulation(**archive.arrays("left")) if "left" in archive else None
        return Together.of(grouped, left, seed, *notes)
    planned = Planned.from_dict(saved["planned"]) if saved.get("planned") else None
    if not members:  # up to format 5, a test with no failure had no posterior
        prior = Prior().given(*[EffortColumn(saved["effort"])] * bool(saved["effort"]))
        return ensemble_for(record, None, prior, None, None, seed).under(planned)
    return Ensemble(record, tuple(members), seed, saved["left_out"], notes, saved["named"], planned)


def put_forecast(archive: Archive, forecast: Forecast) -> Saved:
    span = {name: getattr(forecast, name) for name in _SPAN}
    return (
        span | {"mission_asked": forecast.mission_asked} | put_ensemble(archive, forecast.ensemble)
    )


def forecast_from(archive: Archive, saved: Saved) -> Forecast:
    ensemble, span = ensemble_from(archive, saved), {name: saved[name] for name in _SPAN}
    asked = saved.get("mission_asked", span["mission"] != 1)
    return kind_for(ensemble)(ensemble.record, **span, ensemble=ensemble, mission_asked=asked)


def put_plan(archive: Archive, plan: Plan) -> Saved:
    return {"request": asdict(plan.request)} | put_ensemble(archive, plan.ensemble)


def _request_from(asked: Saved) -> Request:
    typed: Saved = {"costs": asked["costs"] and Costs(**asked["costs"])}
    typed["accept"] = tuple(asked.get("accept", ()))
    return Request(**asked | typed)


def plan_from(archive: Archive, saved: Saved) -> Plan:
    plan = plan_of(_request_from(saved["request"]), ensemble_from(archive, saved))
    if "chances" not in saved:  # these two are the only figures that format 3 holds
        return plan
    return with_figures(plan, chances=[Chance(*c) for c in saved["chances"]], doubt=saved["doubt"])


def put_track(archive: Archive, track: Track) -> Saved:
    return {name: getattr(track, name) for name in ("model", "every", "level", "use")} | {
        "data": archive.put_record("data", track.data),
        "request": asdict(track.request),
        "steps": list(map(vars, track.steps)),
        "findings": of_findings(track.findings),
    }


def track_from(archive: Archive, saved: Saved) -> Track:
    def step(each: Saved) -> Step:
        estimates: Saved = {key: Estimate(*each[key]) for key in ("remaining", "new_failures")}
        return Step(**each | estimates)

    return Track(
        archive.record("data", saved["data"]),
        saved["model"],
        saved["every"],
        saved["level"],
        _request_from(saved["request"]),
        saved["use"],
        tuple(map(step, saved["steps"])),
        findings_from(saved["findings"]),
    )


def put_comparison(archive: Archive, comparison: Comparison) -> Saved:
    return {
        "data": archive.put_record("data", comparison.data),
        "level": comparison.level,
        "failed": comparison.failed,
        "findings": of_findings(comparison.findings),
        "entries": list(map(vars, comparison.entries)),
        "rough": comparison.rough,
        "zeros_moved": comparison.zeros_moved,
    }


def comparison_from(archive: Archive, saved: Saved) -> Comparison:
    return Comparison(
        archive.record("data", saved["data"]),
        saved["level"],
        saved["failed"],
        findings_from(saved["findings"]),
        tuple(Entry(**each | {"notes": tuple(each["notes"])}) for each in saved["entries"]),
        tuple(saved["rough"]),
        saved["zeros_moved"],
    )


def put_backtest(_archive: Archive, backtest: Backtest) -> Saved:
    return {
        "model": backtest.model,
        "levels": backtest.levels,
        "trials": list(map(vars, backtest.trials)),
        "skipped": backtest.skipped,
        "conflicts": of_findings(backtest.conflicts),
    }


def backtest_from(_archive: Archive, saved: Saved) -> Backtest:
    def trial(each: Saved) -> Trial:
        intervals: Any = {float(level): tuple(ends) for level, ends in each["intervals"].items()}
        return Trial(**each | {"intervals": intervals})

    return Backtest(
        saved["model"],
        tuple(saved["levels"]),
        tuple(map(trial, saved["trials"])),
        tuple(map(tuple, saved["skipped"])),
        findings_from(saved["conflicts"]),
    )


def put_demonstration(archive: Archive, result: Demonstration) -> Saved:
    data = archive.put_record("data", result.data)
    return {"data": data, "intensity": result.intensity, "chart": vars(result.chart)}


def demonstration_from(archive: Archive, saved: Saved) -> Demonstration:
    record = archive.record("data", saved["data"])
    return Demonstration(record, saved["intensity"], Chart(**saved["chart"]))


def put_fit(archive: Archive, fit: Fit) -> Saved:
    archive.put_draws(fit.posterior.groups())
    return _put_parts(archive, fit)


def _put_parts(archive: Archive, fit: Fit) -> Saved:
    if fit.estimates.bootstrap is not None:
        archive.put_arrays("bootstrap", vars(fit.estimates.bootstrap))
    header = {
        "model": fit.model,
        "data": archive.put_record("data", fit.data, fit.settings.by),
        "settings": asdict(fit.settings),
        "mle": of_mle(fit.mle),
        "mle_seeds": fit.estimates.likelihood.seeds,
        "held": {"mle": fit.estimates.model.fixed, "posterior": fit.posterior.model.fixed},
        **archive.put_posterior("nodes", fit.posterior),
    }
    if fit.default and fit.answer and fit.answer.ensemble.by_default_model:
        answer = fit.answer.ensemble.members[0].posterior
        header["answer"] = {"held": answer.model.fixed, **archive.put_posterior("answer", answer)}
    elif fit.default and fit.answer:  # as a report's fit can have
        header["other_answer"] = put_ensemble(archive, fit.answer.ensemble)
    return header


def fit_from(archive: Archive, header: Saved) -> Fit:
    record, planned = archive.record("data", header["data"]), header["settings"].get("planned")
    older = {"mission_asked": header["settings"]["mission"] != 1}
    settings = Settings(
        **older | header["settings"] | {"planned": planned and Planned.from_dict(planned)}
    )
    options = {k: v for k, v in settings.fixed.items() if k not in header["held"]["posterior"]}
    bound = likelihood_for(record, header["model"], options, settings.overdispersion)
    for_mle, for_posterior = (
        Likelihood(replace(bound.model, fixed=header["held"][key]), bound.stats)
        for key in ("mle", "posterior")
    )
    posterior, default = archive.posterior("nodes", header, for_posterior, archive.draws()), None
    if "answer" in header:
        likelihood = Likelihood.of(replace(DEFAULT, fixed=header["answer"]["held"]), record)
        answer = archive.posterior("answer", header["answer"], likelihood)
        default = partial(Ensemble.single, record, answer, settings.seed)
        settings = replace(settings, unused=answer.joint.prior.for_the_default_model)
    elif "other_answer" in header:
        default = partial(ensemble_from, archive, header["other_answer"])
    elif settings.standard_model:
        # Format 1 has no answer, and holds a default prior on the rate as if it had been stated.
        prior = posterior.joint.prior
        prior = replace(prior, rate=Detected()) if prior.rate == Detected() else prior
        default = partial(ensemble_for, record, None, prior, None, None, settings.seed)
    if seeds := header.get("mle_seeds"):  # older files have an MLE of the record alone
        for_mle = replace(for_mle, seeds=Seeds(*seeds))
    estimates = Estimates.of(for_mle, mle_from(header["mle"]), settings)
    if "bootstrap" in archive:
        estimates = with_figures(estimates, bootstrap=Bootstrap(**archive.arrays("bootstrap")))
    return Fit(record, posterior, estimates, default)


def put_checks(archive: Archive, checks: Checks) -> Saved:
    if checks.predictions:
        archive.put_arrays("predictions", vars(checks.predictions))
    parts, answer = checks.goodness, checks.answer
    fit = Fit(parts.data, parts.posterior, parts.estimates, (lambda: answer) if answer else None)
    return _put_parts(archive, fit) | {"predictor": checks.predictor}


def checks_from(archive: Archive, header: Saved) -> Checks:
    made = Predictions(**archive.arrays("predictions")) if "predictions" in archive else None
    fit = fit_from(archive, header)
    return Checks(
        fit.goodness, made, fit.ensemble if "answer" in header else None, header.get("predictor")
    )


def _put_groups(archive: Archive, groups: Groups) -> Saved:
    each = groups.likelihoods
    return {
        "model": of_model(next(iter(each.values())).model),
        "data": {
            name: archive.put_record(f"data_{i}", each[name].record) for i, name in enumerate(each)
        },
        "prior": groups.prior.to_dict(),
        "log_units": groups.log_units,
        "sizes": groups.sizes,
        "notes": of_findings(groups.notes),
    }


def _groups_from(archive: Archive, saved: Saved) -> Groups:
    likelihoods = {
        name: likelihood_from(saved["model"], archive.record(f"data_{i}", about))
        for i, (name, about) in enumerate(saved["data"].items())
    }
    return Groups(
        likelihoods,
        Prior.from_dict(saved["prior"]),
        np.array(saved["log_units"]),
        saved["sizes"] and np.array(saved["sizes"]),
        findings_from(saved["notes"]),
    )


def put_curve_pool(archive: Archive, pool: CurvePool) -> Saved:
    alone = {
        name: archive.put_posterior(f"nodes_{i}", group.alone)
        for i, (name, group) in enumerate(pool.groups.items())
        if group.alone
    }
    return {"level": pool.level, "seed": pool.seed, "alone": alone} | _put_groups(
        archive, pool.inputs
    )


def curve_pool_from(archive: Archive, saved: Saved) -> CurvePool:
    groups = _groups_from(archive, saved)
    alone = {
        name: archive.posterior(f"nodes_{i}", saved["alone"][name], likelihood)
        for i, (name, likelihood) in enumerate(groups.likelihoods.items())
        if name in saved["alone"]
    }
    return CurvePool.assemble(groups, alone, saved["level"], saved["seed"])


def put_rate_pool(archive: Archive, pool: RatePool) -> Saved:
    pooled, hierarchy = pool.pooled, pool.pooled.hierarchy
    likelihoods = dict(zip(hierarchy.names, hierarchy.likelihoods, strict=True))
    groups = Groups(
        likelihoods, hierarchy.typical.prior, hierarchy.log_units, hierarchy.sizes, hierarchy.notes
    )
    archive.put_draws(pooled.sampled)
    archive.put_arrays(
        "nodes", {**pooled.state, "log_rates": pooled.state["log_rate"], **pooled.typical}
    )
    return {"level": pool.level, "seed": pooled.seed} | _put_groups(archive, groups)


def rate_pool_from(archive: Archive, saved: Saved) -> RatePool:
    hierarchy, theta = _groups_from(archive, saved).hierarchy(), Theta(archive.arrays("nodes"))
    if not archive.sealed:
        check_draws(theta)
    pooled = Pooled.from_draws(hierarchy, theta, as_tree(archive.draws()), saved["seed"])
    return RatePool.assemble(pooled, saved["level"])


def _put_hazards(archive: Archive, posterior: Posterior, ahead: EffortForecast | None) -> Saved:
    likelihood = posterior.joint.likelihood
    archive.put_draws(posterior.sampled)
    return {
        "data": archive.put_record("data", likelihood.record),
        "model": of_model(likelihood.model),
        "plan": ahead and {"time": ahead.ends, **ahead.plan},
    } | archive.put_posterior("nodes", posterior)


def _hazards_on(archive: Archive, saved: Saved, **changes: bool) -> Likelihood:
    """Format 2 has the covariates beside the model."""
    model = {"covariates": saved.get("covariates")} | saved["model"] | changes
    return likelihood_from(model, archive.record("data", saved["data"]))


def _hazards_from(archive: Archive, saved: Saved) -> Posterior:
    return archive.posterior("nodes", saved, _hazards_on(archive, saved), archive.draws())


def put_effort(archive: Archive, effort: Effort) -> Saved:
    own = {"level": effort.level, "seed": effort.seed, "mle": of_mle(effort.mle)}
    own["mle_bursts"] = effort.hazards.bursty
    return own | _put_hazards(archive, effort.posterior, effort.ahead)


def effort_from(archive: Archive, saved: Saved) -> Effort:
    classical = _hazards_on(archive, saved, bursts=saved["mle_bursts"]), mle_from(saved["mle"])
    effort = Effort.assemble(
        _hazards_from(archive, saved), saved["level"], saved["seed"], classical
    )
    if not saved.get("plan"):
        return effort
    return replace(effort, ahead=forecast_under(effort.ensemble, saved["plan"], None, effort.level))


def put_effort_forecast(archive: Archive, ahead: EffortForecast) -> Saved:
    own = {"level": ahead.level, "seed": ahead.ensemble.seed}
    return own | _put_hazards(archive, ahead.posterior, ahead)


def effort_forecast_from(archive: Archive, saved: Saved) -> EffortForecast:
    posterior = _hazards_from(archive, saved)
    ensemble = Ensemble.single(posterior.joint.likelihood.record, posterior, saved["seed"])
    return forecast_under(ensemble, saved["plan"], None, saved["level"])
