"""Every earlier format of a saved result, read into today's classes. Nothing here is ever written.

Up to format 7, the root of a file has a header in JSON, and each part has its arrays in a group of
its own. From format 4 the file is sealed, and keeps the figures that the result showed.
"""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bayes_sr.analysis import pooling
from bayes_sr.analysis.comparing import Comparison, Entry
from bayes_sr.analysis.deciding.backtest import Backtest, Trial
from bayes_sr.analysis.deciding.choosing import Question, ensemble_for
from bayes_sr.analysis.deciding.costs import Costs
from bayes_sr.analysis.deciding.demonstration import Demonstration
from bayes_sr.analysis.deciding.ensemble import Ensemble, Member, Together
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.deciding.gate import Chance
from bayes_sr.analysis.deciding.plan import Plan
from bayes_sr.analysis.deciding.request import Request
from bayes_sr.analysis.deciding.track import Step, Track
from bayes_sr.analysis.fitting.checks import Checks, Predictions
from bayes_sr.analysis.fitting.estimates import Estimates, Settings
from bayes_sr.analysis.fitting.intervals import Row
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.analysis.inputs.lengths import planned_effort
from bayes_sr.bayes.diagnostics import Diagnostics
from bayes_sr.bayes.distributions import Tabulation
from bayes_sr.bayes.evidence import EffortColumn
from bayes_sr.bayes.grouped import Grouped
from bayes_sr.bayes.posterior import Estimate, Posterior
from bayes_sr.bayes.priors import Prior
from bayes_sr.bayes.rates import Detected
from bayes_sr.classical.intervals import Bootstrap
from bayes_sr.classical.measures import Chart
from bayes_sr.classical.mle import MLE
from bayes_sr.findings import Finding, Kind
from bayes_sr.models import DEFAULT, Likelihood, Theta
from bayes_sr.models.base import Condition
from bayes_sr.models.likelihood import Seeds
from bayes_sr.models.predictive import Planned
from bayes_sr.numerics.arrays import Array
from bayes_sr.records import Record
from bayes_sr.results import Later, Result, answer_key, with_figures
from bayes_sr.storage import codec
from bayes_sr.storage.archive import ROOT, DamageError, Groups
from bayes_sr.version import __version__

#: Plain data, as a header holds it.
Saved = dict[str, Any]
#: The first format of a result with a seal, and with the figures.
WHOLE_FROM = 4
#: The first format in which the default model has rare bugs.
_RARE_BUGS_FROM = 6
#: The kinds of result that are little but figures, and so held them in every format.
_ALWAYS_WHOLE = ("track", "comparison", "backtest")


def older_result(groups: Groups, version: int) -> tuple[Result, codec.Within]:
    """Return the result in a file of format 7 or earlier, and the figures to show it with."""
    header = json.loads(groups[ROOT].attrs["bayes_sr"])
    kind = header.get("result", "fit").removeprefix("planned ")  # format 2's "planned effort"
    result = getattr(_File(groups, version), kind.replace(" ", "_"))(header)
    shown: Saved = {}
    if version >= WHOLE_FROM:
        shown = older_figures(groups).figures
    elif kind not in _ALWAYS_WHOLE:
        others = "figures, other than its chances now," if "chances" in header else "figures"
        shown["notice"] = (
            f"This result was first saved in format {version}, which did not keep what it showed. "
            f"Its {others} were computed again by bayes_sr {__version__}, and may differ from "
            "those of that day."
        )
    if "chances" in header:  # these two are the only figures that format 3 holds
        shown |= {
            "chances": [Chance(*each) for each in header["chances"]],
            "doubt": header["doubt"],
        }
    if version < _RARE_BUGS_FROM and _mistook_a_silence(result, header):
        shown["notice"] = (
            f"{shown.get('notice') or ''} This result was saved before the default model allowed "
            "for rare bugs, and its test ends in a long silence. So its figures are too hopeful. "
            "Analyse the data again before you rely on them."
        ).strip()
    return result, codec.Within(_without_effort(shown) if "effort" in kind else shown)


class _Calls(NamedTuple):
    """What a method gave, as its keywords and its answer for each call."""

    answers: list[tuple[Saved, Any]]


def older_figures(groups: Groups) -> codec.Within:
    """Return the figures of a result in formats 4 to 7, or of a study in format 2."""

    def within(figures: Saved) -> codec.Within:
        calls = {name: each for name, each in figures.items() if isinstance(each, _Calls)}
        kept = {name: each for name, each in figures.items() if name not in calls}
        answers = {
            answer_key(name, keywords): answer
            for name, each in calls.items()
            for keywords, answer in each.answers
        }
        return codec.Within(kept | {"answers": answers} if calls else kept)

    def finding(kind: Kind, evidence: str, tabled: bool) -> Finding:
        return Finding(kind, evidence, tabled)

    older: Saved = {"calls": _Calls, "within": within, "finding": finding}
    return codec.unpacked(groups, "bayes_sr_figures", older)


def _without_effort(shown: Saved) -> Saved:
    """Return the figures of an `Effort`, or of its forecast, as a `Fit` or a `Forecast` has
    them.
    """
    if "new_failures" in shown:
        shown["new_bugs"] = shown["new_failures"]
    if rows := shown.get("total_rows"):
        shown["rows"] = [
            Row(label=row["method"].capitalize(), upper_bound=math.nan, note="", **row)
            for row in rows
        ]
    gone = ("ahead", "mle", "total_rows", "new_failures", "remaining", "each", "so_far")
    return {name: figure for name, figure in shown.items() if name not in gone}


def _mistook_a_silence(result: Result, header: Saved) -> bool:
    """Return whether the default model, with no rare bugs, answered after a long silence."""
    if not (isinstance(result, Forecast | Plan) or "answer" in header):
        return False
    members = getattr(getattr(result, "ensemble", None), "members", ())
    return any(m.posterior.outdated and m.likelihood.stats["spans"] > 1 for m in members)


@dataclass(frozen=True)
class _File:
    """An older file. Each public method builds the kind of result that it is named after."""

    groups: Groups
    version: int

    def forecast(self, saved: Saved) -> Forecast:
        ensemble = self._ensemble(saved)
        mission = saved["mission"] if saved.get("mission_asked", saved["mission"] != 1) else None
        pace = ensemble.pace if ensemble.pace != ensemble.use and not ensemble.planned else None
        asked = saved["horizon"], mission, saved["level"], saved["next_failures"]
        return Forecast.of(ensemble, Question(*asked, pace, ensemble.use))

    def plan(self, saved: Saved) -> Plan:
        ensemble = self._ensemble(saved)
        question = Question(pace=None if ensemble.pace == 1 else ensemble.pace, use=ensemble.use)
        return Plan(ensemble, question, _request(saved["request"]))

    def track(self, saved: Saved) -> Track:
        def step(each: Saved) -> Step:
            estimates: Saved = {key: Estimate(*each[key]) for key in ("remaining", "new_failures")}
            return Step(**each | estimates)

        asked = saved["model"], saved["every"], saved["level"], _request(saved["request"])
        steps = tuple(map(step, saved["steps"]))
        return Track(self._record(saved), *asked, saved["use"], steps, _findings(saved["findings"]))

    def comparison(self, saved: Saved) -> Comparison:
        entries = tuple(
            Entry(**each | {"notes": tuple(each["notes"])}) for each in saved["entries"]
        )
        about = self._record(saved), saved["level"], saved["failed"], _findings(saved["findings"])
        return Comparison(*about, entries, tuple(saved["rough"]), saved["zeros_moved"])

    def backtest(self, saved: Saved) -> Backtest:
        def trial(each: Saved) -> Trial:
            intervals: Any = {
                float(level): tuple(ends) for level, ends in each["intervals"].items()
            }
            return Trial(**each | {"intervals": intervals})

        trials, skipped = tuple(map(trial, saved["trials"])), tuple(map(tuple, saved["skipped"]))
        conflicts = _findings(saved["conflicts"])
        return Backtest(saved["model"], tuple(saved["levels"]), trials, skipped, conflicts)

    def demonstration(self, saved: Saved) -> Demonstration:
        return Demonstration(self._record(saved), saved["intensity"], Chart(**saved["chart"]))

    def fit(self, saved: Saved) -> Fit:
        record, asked, held = self._record(saved), saved["settings"], saved["held"]
        asked |= {"planned": _planned(asked.get("planned"))}
        settings = Settings(**{"mission_asked": asked["mission"] != 1} | asked)
        options = {k: v for k, v in settings.fixed.items() if k not in held["posterior"]}
        model = {"name": saved["model"], "settings": options, "bursts": settings.overdispersion}
        posterior = self._posterior("nodes", saved, model | {"held": held["posterior"]}, record)
        default, seed = None, settings.seed
        if own := saved.get("answer"):
            spectrum = {"name": DEFAULT.name, "settings": {}, "bursts": False, "held": own["held"]}
            answer = self._posterior("answer", own, spectrum, record)
            default = Later.of(Ensemble.single(record, answer, seed))
            settings = replace(settings, unused=answer.joint.prior.for_the_default_model)
        elif "other_answer" in saved:
            default = Later.of(self._ensemble(saved["other_answer"]))
        elif settings.standard_model:
            # Format 1 has no answer, and holds a default prior on the rate as if it had been
            # stated.
            prior = posterior.joint.prior
            prior = replace(prior, rate=Detected()) if prior.rate == Detected() else prior
            default = Later(partial(ensemble_for, record, None, prior, seed=seed))
        seeds = Seeds(*saved["mle_seeds"]) if saved.get("mle_seeds") else None
        likelihood = codec.likelihood_from(model | {"held": held["mle"]}, record, seeds)
        estimates = Estimates.of(likelihood, _mle(saved["mle"]), settings)
        if resamples := self._arrays("bootstrap"):
            estimates = with_figures(estimates, bootstrap=Bootstrap(**resamples))
        return Fit(record, estimates, Later.of(posterior), default)

    def checks(self, saved: Saved) -> Checks:
        fit, made = self.fit(saved), self._arrays("predictions")
        answer = fit.ensemble if "answer" in saved else None
        return Checks(
            fit.goodness, Predictions(**made) if made else None, answer, saved.get("predictor")
        )

    def effort(self, saved: Saved) -> Fit:
        """Return what was an `Effort` as a fit with covariates."""
        ensemble, bursts = self._with_covariates(saved), saved["mle_bursts"]
        likelihood = codec.likelihood_from(saved["model"] | {"bursts": bursts}, ensemble.record)
        settings = Settings(
            saved["level"], 1.0, saved["seed"], 0, {}, bursts, False, ensemble.planned
        )
        estimates = Estimates.of(likelihood, _mle(saved["mle"]), settings)
        return Fit(ensemble.record, estimates, Later.of(ensemble.leading))

    def effort_forecast(self, saved: Saved) -> Forecast:
        return Forecast(self._with_covariates(saved), Question(level=saved["level"]))

    def pool_of_curves(self, saved: Saved) -> Result:
        groups = self._groups(saved)
        alone = {
            name: self._posterior(f"nodes_{i}", saved["alone"][name], saved["model"], each.record)
            for i, (name, each) in enumerate(groups.likelihoods.items())
            if name in saved["alone"]
        }
        return pooling.pool_of_curves(groups, alone, saved["level"], saved["seed"])

    def pool_of_rates(self, saved: Saved) -> Result:
        nodes = Theta(self._arrays("nodes"))
        if self.version < WHOLE_FROM:
            check_draws(nodes)
        pooled = codec.pooled_from(self._groups(saved), nodes, self._draws(), saved["seed"])
        return pooling.pool_of_rates(pooled, saved["level"])

    def _arrays(self, key: str) -> Saved:
        variables = getattr(self.groups.get(f"bayes_sr_{key}"), "data_vars", {})
        return {str(name): variable.values for name, variable in variables.items()}

    def _record(self, saved: Saved, key: str = "data") -> Record:
        return codec.record_from(self._arrays(key), saved["data"])

    def _draws(self) -> Any:
        groups = dict(self.groups)
        if "log_likelihood" in groups and "new_bugs" not in groups["log_likelihood"]:
            # Format 1 has each observation given the earlier ones, which is of no use to LOO.
            groups["log_likelihood_in_order"] = groups.pop("log_likelihood")
        return codec.draws_in(groups)

    def _posterior(self, key: str, saved: Saved, model: Saved, record: Record) -> Posterior:
        about, nodes = saved["posterior"], self._arrays(key)
        if self.version < WHOLE_FROM:
            check_weights(nodes["weight"])
            check_draws(nodes, particles=about["engine"] == "smc")
        likelihood, weights = codec.likelihood_from(model, record), nodes.pop("weight")
        # Up to format 5, spectrum had no floor. Its draws are those of the case with a floor of 0.
        if outdated := saved.get("outdated", model["name"] == DEFAULT.name):
            likelihood, nodes["floor"] = likelihood.holding("floor", 0.0), 0 * weights
        return codec.posterior_from(
            likelihood,
            Prior.from_dict(saved["prior"]),
            Theta(nodes),
            weights=weights,
            sampled=self._draws() if key == "nodes" else None,
            outdated=outdated,
            unknown=("prior",) if saved.get("users_prior") else (),
            **about | {"diagnostics": about["diagnostics"] and Diagnostics(**about["diagnostics"])},
        )

    def _ensemble(self, saved: Saved) -> Ensemble:
        record, members = self._record(saved), []
        for i, each in enumerate(saved["members"]):
            own = self._record(each, f"data_{i}") if "group" in each else record
            members.append(
                Member(self._posterior(f"nodes_{i}", each, each["model"], own), each["weight"])
            )
        seed, notes = saved["seed"], _findings(saved.get("notes", ()))
        if "aligned" in saved:
            named = {
                each["group"]: m.posterior
                for each, m in zip(saved["members"], members, strict=True)
            }
            left = Tabulation(**table) if (table := self._arrays("left")) else None
            fitted: Ensemble = Together.of(
                Grouped(named, saved["aligned"], None, left), seed, *notes
            )
        elif members:
            fitted = Ensemble(
                record, tuple(members), seed, saved["left_out"], notes, saved["named"]
            )
        else:  # up to format 5, a test with no failure had no posterior
            prior = Prior().given(*[EffortColumn(saved["effort"])] * bool(saved["effort"]))
            fitted = ensemble_for(record, None, prior, seed=seed)
        (pace, use), planned = saved.get("pace_and_use", (1.0, 1.0)), _planned(saved.get("planned"))
        return fitted.but(planned=planned, pace=pace, use=use, by=tuple(saved.get("by", ())))

    def _with_covariates(self, saved: Saved) -> Ensemble:
        saved["model"].setdefault("covariates", saved.get("covariates"))  # where format 2 has them
        posterior = self._posterior("nodes", saved, saved["model"], record := self._record(saved))
        planned = planned_effort(saved.get("plan"), record, posterior.model.effort_columns)
        return Ensemble.single(record, posterior, saved["seed"]).but(planned=planned)

    def _groups(self, saved: Saved) -> pooling.Groups:
        likelihoods: dict[str, Likelihood] = {
            name: codec.likelihood_from(saved["model"], self._record({"data": about}, f"data_{i}"))
            for i, (name, about) in enumerate(saved["data"].items())
        }
        prior, sizes = Prior.from_dict(saved["prior"]), saved["sizes"] and np.array(saved["sizes"])
        log_units = np.array(saved["log_units"])
        return pooling.Groups(likelihoods, prior, log_units, sizes, _findings(saved["notes"]))


def _findings(saved: Iterable[tuple[str, str]]) -> tuple[Finding, ...]:
    return tuple(Finding(Kind[kind], problem) for kind, problem in saved)


def _planned(saved: Saved | None) -> Planned | None:
    if not saved:
        return None
    return Planned(np.array(saved["ends"]), {k: np.array(v) for k, v in saved["amounts"].items()})


def _request(asked: Saved) -> Request:
    typed: Saved = {"costs": asked["costs"] and Costs(**asked["costs"])}
    typed["accept"] = tuple(asked.get("accept", ()))
    return Request(**asked | typed)


def _mle(saved: Saved) -> MLE:
    parts: Saved = {key: Theta(saved[key]) for key in ("theta", "theta_continuous")}
    parts["conditions"] = tuple(Condition(**each) for each in saved["conditions"])
    parts["boundary"] = tuple(saved["boundary"])
    return MLE(**saved | parts)


def check_weights(weights: Array) -> None:
    """Refuse weights that cannot be those of a posterior, in a file with no checksum."""
    if not (weights.min() >= 0 and abs(weights.sum() - 1) < 1e-9):
        raise DamageError("its weights do not sum to 1")


def check_draws(nodes: Mapping[str, Array], *, particles: bool = False) -> None:
    """Refuse draws in which a continuous quantity is zero twice in a row, which is damage.

    A rate is such a quantity. So is all that varies among particles, where the nodes of a grid, or
    the draws of a user's model, need not be.
    """
    for name, values in nodes.items():
        if name in ("log_rate", "log_rates") or (particles and name != "weight" and values.any()):
            zero = ~values.reshape(len(values), -1).any(axis=1)
            if (zero[1:] & zero[:-1]).any():
                raise DamageError("a block of its draws is zeros")
