"""Pools and efforts, into an archive and out of it."""

from dataclasses import replace

import numpy as np

from bayes_sr.analysis.borrowing.effort_forecast import EffortForecast, forecast_under
from bayes_sr.analysis.borrowing.effort_result import Effort
from bayes_sr.analysis.borrowing.pool_inputs import Groups
from bayes_sr.analysis.borrowing.pool_of_curves import CurvePool
from bayes_sr.analysis.borrowing.pool_of_rates import RatePool
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.bayes.compat import as_tree
from bayes_sr.bayes.pooling.pooled import Pooled
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.bayes.priors import Prior
from bayes_sr.models import Likelihood, Theta
from bayes_sr.storage import unchecked
from bayes_sr.storage.archive import (
    Archive,
    Saved,
    findings_from,
    likelihood_from,
    mle_from,
    of_findings,
    of_mle,
    of_model,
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
        unchecked.check_draws(theta)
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
