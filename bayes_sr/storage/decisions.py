"""Forecasts, plans and the other results that decide, into an archive and out of it."""

from dataclasses import asdict
from typing import Any

from bayes_sr.analysis.comparing.compare import Comparison
from bayes_sr.analysis.comparing.entries import Entry
from bayes_sr.analysis.deciding.backtest import Backtest, Trial
from bayes_sr.analysis.deciding.choosing import ensemble_for
from bayes_sr.analysis.deciding.costs import Costs
from bayes_sr.analysis.deciding.demonstration import Demonstration
from bayes_sr.analysis.deciding.ensemble import Ensemble, Member
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.deciding.forecasting import kind_for
from bayes_sr.analysis.deciding.gate import Chance
from bayes_sr.analysis.deciding.plan import Plan
from bayes_sr.analysis.deciding.planning import plan_of
from bayes_sr.analysis.deciding.request import Request
from bayes_sr.analysis.deciding.together import Together
from bayes_sr.analysis.deciding.track import Step, Track
from bayes_sr.bayes.distributions import Tabulation
from bayes_sr.bayes.evidence import EffortColumn
from bayes_sr.bayes.grouped import Grouped
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.bayes.priors import Prior
from bayes_sr.classical.sequential import Chart
from bayes_sr.models.predictive import Planned
from bayes_sr.results import with_figures
from bayes_sr.storage.archive import (
    Archive,
    Saved,
    findings_from,
    likelihood_from,
    of_findings,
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
