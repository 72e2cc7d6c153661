"""The one writer and reader of results and their figures: any of them as JSON and one array.

A value comes back to the last digit, and as the same type. Most classes are written field by field,
so the names in `CLASSES`, and the fields of those classes, are part of the format. Give a new field
a default. Records, models and priors are written as what builds them, and never as code.
"""

import dataclasses
import datetime as dt
import json
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from bayes_sr.analysis import comparing, pool_result
from bayes_sr.analysis.deciding import (
    backlog,
    backtest,
    breakdown,
    costs,
    demonstration,
    ensemble,
    forecast,
    gate,
    plan,
    request,
    track,
)
from bayes_sr.analysis.deciding.choosing import Question
from bayes_sr.analysis.fitting import checks, estimates, goodness_of_fit, intervals, result
from bayes_sr.analysis.inputs.choices import Recipe
from bayes_sr.analysis.inputs.pooled_prior import PooledPrior
from bayes_sr.analysis.inputs.priors import likelihood_for
from bayes_sr.analysis.methods import methods_for
from bayes_sr.analysis.pooling import Groups
from bayes_sr.bayes import distributions, tempering
from bayes_sr.bayes.compat import as_tree, groups_of
from bayes_sr.bayes.diagnostics import Diagnostics
from bayes_sr.bayes.evidence import EffortColumn
from bayes_sr.bayes.grouped import Grouped
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.pooling.pooled import Pooled
from bayes_sr.bayes.posterior import Estimate, Posterior
from bayes_sr.bayes.priors import Prior
from bayes_sr.classical import measures
from bayes_sr.classical.intervals import Bootstrap, Bounds
from bayes_sr.classical.mle import MLE
from bayes_sr.findings import Finding, Kind, Verdict
from bayes_sr.models import Likelihood, Model, Theta, get_model
from bayes_sr.models.base import Condition
from bayes_sr.models.effort import Covariate, ProportionalHazards
from bayes_sr.models.likelihood import Seeds
from bayes_sr.models.predictive import Planned
from bayes_sr.reading.values import as_text, zone_named
from bayes_sr.records import (
    BugLists,
    FailureCounts,
    FailureTimes,
    PeriodicCounts,
    PeriodicEvents,
    Record,
)
from bayes_sr.records.base import zone_name
from bayes_sr.records.origin import Note, Origin, from_saved, to_saved
from bayes_sr.records.tracker import Release, Tracker
from bayes_sr.results import Later
from bayes_sr.storage import archive


class Within(NamedTuple):
    """The figures of a result, or of a part of one such as its posterior, by their names."""

    figures: dict[str, Any]


#: The classes that are written field by field, by the name that each has in a file.
CLASSES: dict[str, type] = {
    # Results
    "backtest": backtest.Backtest,
    "checks": checks.Checks,
    "comparison": comparing.Comparison,
    "demonstration": demonstration.Demonstration,
    "fit": result.Fit,
    "forecast": forecast.Forecast,
    "forecast for testers": forecast.TesterForecast,
    "plan": plan.Plan,
    "pool": pool_result.Pool,
    "track": track.Track,
    # Questions
    "chart": measures.Chart,
    "costs": costs.Costs,
    "planned": Planned,
    "question": Question,
    "recipe": Recipe,
    "request": request.Request,
    "settings": estimates.Settings,
    # What was fitted
    "ensemble": ensemble.Ensemble,
    "estimates": estimates.Estimates,
    "goodness": goodness_of_fit.GoodnessOfFit,
    "group": pool_result.Group,
    "grouped": Grouped,
    "groups": Groups,
    "member": ensemble.Member,
    "seeds": Seeds,
    "together": ensemble.Together,
    # Figures
    "within": Within,
    "ahead": forecast.Ahead,
    "bootstrap": Bootstrap,
    "bounds": forecast.Bounds,
    "chance": gate.Chance,
    "condition": Condition,
    "decision": measures.Decision,
    "diagnostics": Diagnostics,
    "entry": comparing.Entry,
    "estimate": Estimate,
    "finding": Finding,
    "interval": Bounds,
    "mle": MLE,
    "mtbf": forecast.MTBF,
    "open bugs": backlog.OpenBugs,
    "outcome": gate.Outcome,
    "part": breakdown.Part,
    "predictions": checks.Predictions,
    "release": costs.Release,
    "row": intervals.Row,
    "schedule": costs.Schedule,
    "step": track.Step,
    "trial": backtest.Trial,
    "verdict": Verdict,
    # A distribution is kept whole, so that it gives the same interval at any level.
    "blend": ensemble.Blend,
    "drawn": tempering.Drawn,
    "in batches": tempering.InBatches,
    "mixture": distributions.Mixture,
    "plus poisson": distributions.PlusPoisson,
    "shifted": distributions.Shifted,
    "tabulation": distributions.Tabulation,
}
_NAMES = {kind: name for name, kind in CLASSES.items()}
#: The key that marks an object in the JSON as something other than a dict.
_IS = "$"


@dataclass(frozen=True, eq=False)
class Writer:
    """Turns values into the groups of one file.

    Attributes:
        labels: the private labels of a tracker that may be saved, since the result is split by
            them.
        exported: the posterior whose draws go into the file as ArviZ's groups, if any does.
        groups: the groups so far.
    """

    labels: Collection[str] = ()
    exported: Posterior | None = None
    groups: archive.Groups = field(default_factory=dict)

    def put(self, group: str, value: Any) -> None:
        """Add a group that holds the value. A part that occurs twice in it is written once."""
        import xarray as xr

        numbers, starts, written = bytearray(), dict[bytes, int](), dict[int, tuple[int, Any]]()

        def plain(value: Any) -> Any:
            match value:
                case np.generic():
                    return value.item()
                case None | bool() | int() | float() | str() if not isinstance(value, Note):
                    return value
                case list():
                    return list(map(plain, value))
                case np.ndarray() if value.dtype.kind in "OU":
                    return value.tolist()
                case np.ndarray():
                    if (content := value.astype("<f8").tobytes()) not in starts:
                        starts[content] = len(numbers) // 8
                        numbers.extend(content)
                    place = {"start": starts[content], "shape": value.shape}
                    return {_IS: "array", "dtype": value.dtype.name} | place
                case dict() if type(value) is dict and all(
                    type(k) is str and k != _IS for k in value
                ):
                    return {key: plain(item) for key, item in value.items()}
            if id(value) in written:
                return {_IS: "same", "number": written[id(value)][0]}
            name, parts = self._parts(value)
            found = {_IS: name} | {key: plain(part) for key, part in parts.items()}
            written[id(value)] = len(written), value  # holding the value keeps its id in use
            return found

        text = json.dumps(plain(value), separators=(",", ":"))
        packing = {"zlib": True, "complevel": 1}
        column = xr.Variable("number", np.frombuffer(numbers, "<f8"), encoding=packing)
        self.groups[group] = xr.Dataset(
            {"numbers": column} if numbers else {}, attrs={"figures": text}
        )

    def _parts(self, value: Any) -> tuple[str, Mapping[str, Any]]:
        """Return the name of a value's kind, and the arguments from which `unpacked` builds it."""
        import xarray as xr

        if isinstance(value, tempering.Averaged):
            value = value.in_batches()
        if isinstance(value, Grouped):  # the draws of a user's own model are not kept
            value = replace(
                value, sampled=None, known_sum=value.remaining if value.finite else None
            )
        if name := _NAMES.get(type(value)):
            keys = getattr(value, "_fields", None) or [f.name for f in dataclasses.fields(value)]
            return name, {key: getattr(value, key) for key in keys}
        match value:
            case Note():
                return "note", vars(value)
            case tuple():
                return "tuple", {"items": list(value)}
            case Kind():
                return "kind", {"name": value.name}
            case Later():
                return "later", {"value": value()}
            case _ if isinstance(value, Record):
                arrays, about = record_parts(value, self.labels)
                return "record", {"arrays": arrays, "about": _as_text(about)}
            case PooledPrior():
                return "pooled prior", {"text": _as_text(value.to_dict() | {"notes": value.notes})}
            case Prior():
                return "prior", {"text": _as_text(value.to_dict())}
            case Likelihood():
                model, record = _of_model(value.model), value.stats.unmerged or value.record
                return "likelihood", {"model": model, "record": record, "seeds": value.seeds}
            case Posterior():
                own = {f.name: getattr(value, f.name) for f in dataclasses.fields(value)}
                joint, own["sampled"] = (
                    own.pop("joint"),
                    value.groups() if value is self.exported else None,
                )
                return "posterior", own | {"likelihood": joint.likelihood, "prior": joint.prior}
            case Pooled():
                nodes = Theta(
                    {**value.state, "log_rates": value.state["log_rate"], **value.typical}
                )
                groups = Groups.behind(value.hierarchy)
                return "pooled", {
                    "groups": groups,
                    "nodes": nodes,
                    "draws": value.sampled,
                    "seed": value.seed,
                }
            case xr.DataTree():
                self.groups.update(
                    {k: archive.storable(each) for k, each in groups_of(value).items()}
                )
                return "draws", {}
            case xr.Dataset():
                return "dataset", {"parts": value.to_dict(data="array")}
            case Theta():
                return "theta", {"values": dict(value)}
            case Mapping():
                return "dict", {"items": list(map(list, value.items()))}
        raise TypeError(f"A {type(value).__name__} cannot be saved.")


def unpacked(
    groups: archive.Groups, group: str, older: Mapping[str, Callable[..., Any]] = {}
) -> Any:
    """Return the value that `Writer.put` wrote. `older` builds the kinds of an earlier format."""
    import xarray as xr

    numbers = groups[group]["numbers"].values if "numbers" in groups[group] else np.zeros(0)
    built: list[Any] = []
    makers: dict[str, Any] = CLASSES | {
        "tuple": lambda items: tuple(items),
        "note": Note,
        "kind": lambda name: Kind[name],
        "later": Later.of,
        "record": lambda arrays, about: record_from(arrays, json.loads(about)),
        "pooled prior": lambda text: PooledPrior.from_dict(json.loads(text)),
        "prior": lambda text: Prior.from_dict(json.loads(text)),
        "likelihood": likelihood_from,
        "posterior": posterior_from,
        "pooled": pooled_from,
        "draws": lambda: draws_in(groups),
        "dataset": lambda parts: xr.Dataset.from_dict(parts),
        "theta": lambda values: Theta(values),
        "dict": lambda items: dict(items),
        **older,
    }

    def build(saved: dict[str, Any]) -> Any:
        match saved.pop(_IS, None):
            case None:
                return saved
            case "array":
                start, shape = saved["start"], saved["shape"]
                return (
                    numbers[start : start + int(np.prod(shape))]
                    .reshape(shape)
                    .astype(saved["dtype"])
                )
            case "same":
                return built[saved["number"]]
            case kind:
                built.append(makers[kind](**saved))
                return built[-1]

    return json.loads(groups[group].attrs["figures"], object_hook=build)


def _as_text(value: Any) -> str:
    return json.dumps(value, default=lambda array: array.tolist())


def draws_in(groups: archive.Groups) -> Any:
    """Return ArviZ's groups in a file as a DataTree, or None if it has none."""
    import xarray as xr

    own = {k: each for k, each in groups.items() if not k.startswith(("bayes_sr", archive.ROOT))}
    return xr.DataTree.from_dict(own) if own else None


def _of_model(model: Model) -> dict[str, Any]:
    covariates = model.covariates if isinstance(model, ProportionalHazards) else None
    return {
        "name": model.name,
        "settings": dict(model.settings),
        "held": dict(model.fixed),
        "bursts": model.bursty,
        "covariates": covariates if covariates is None else list(map(vars, covariates)),
        "effort": list(model.effort_columns),
    }


def likelihood_from(
    model: dict[str, Any], record: Record, seeds: Seeds | None = None
) -> Likelihood:
    """Return a saved model, bound to its record.

    A curve that was fitted to periodic data saw only when each bug was first found.
    """
    chosen = get_model(model["name"])
    if (covariates := model.get("covariates")) is not None:
        columns = tuple(Covariate(**each) for each in covariates)
        chosen = ProportionalHazards.over(chosen, columns, model["bursts"])
    else:
        record = record if record.kind in chosen.kinds else record.detections()
        chosen = likelihood_for(record, chosen, model["settings"], model["bursts"]).model
        for column in model.get("effort", ()):
            chosen = EffortColumn(column).on(chosen)
    return replace(Likelihood.of(replace(chosen, fixed=model["held"]), record), seeds=seeds)


def posterior_from(likelihood: Likelihood, prior: Prior, nodes: Theta, **rest: Any) -> Posterior:
    """Return a saved posterior. Particles may have been fitted to a condensed form of the
    record.
    """
    vectors = likelihood.model.vectors(likelihood.stats)
    if any(nodes[name].shape[-1] < length for name, (_, length) in vectors.items()):
        likelihood = likelihood.condensed()
    return methods_for(likelihood.model).posterior(Joint.of(likelihood, prior), nodes=nodes, **rest)


def pooled_from(groups: Groups, nodes: Theta, draws: Any, seed: int) -> Pooled:
    """Return the saved draws of a pool under one of the papers' models."""
    return Pooled.from_draws(groups.hierarchy(), nodes, as_tree(draws), seed)


#: The arrays that build each kind of record.
_ARRAYS = {
    BugLists.kind: (),
    FailureTimes.kind: ("times",),
    FailureCounts.kind: ("times", "counts"),
    PeriodicCounts.kind: ("debug_times", "failures", "distinct"),
    PeriodicEvents.kind: ("times", "bugs", "debug_times", "fix_times"),
}


def record_parts(record: Record, by: Collection[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return a record's arrays, and the rest of it as JSON data, which escapes users' text.

    Of a tracker's private labels, only those that the result is split `by` are among them.
    """
    about = {key: getattr(record, key) for key in ("kind", "end", "name", "unit", "source")}
    about |= {"origin": vars(record.origin), "notes": list(map(to_saved, record.notes))}
    if record.start:
        about |= {"start": record.start.isoformat(), "zone": zone_name(record.start)}
    arrays = {k: v for k, v in vars(record).items() if k in _ARRAYS[record.kind]}
    if isinstance(record, BugLists):
        about["lists"] = record.lists
    if isinstance(record, PeriodicEvents):
        about["labels"] = record.labels
    if isinstance(record, FailureCounts):
        about["covariates"] = list(record.covariates)
        arrays |= {f"covariate_{i}": v for i, v in enumerate(record.covariates.values())}
    if record.tracker:
        about["tracker"] = _put_tracker(record.tracker.to_save(by), "tracker", arrays)
    return arrays, about


def _put_tracker(tracker: Tracker, prefix: str, arrays: dict[str, Any]) -> dict[str, Any]:
    arrays[f"{prefix}_reported"] = tracker.reported
    if tracker.fixed is not None:
        arrays[f"{prefix}_fixed"] = tracker.fixed
    labels = {}
    for i, (column, cells) in enumerate(tracker.labels.items()):
        names, arrays[f"{prefix}_label_{i}"] = np.unique(cells, return_inverse=True)
        labels[column] = names.tolist()
    about: dict[str, Any] = {"dated": tracker.dated, "labels": labels, "release": None}
    if release := tracker.release:
        about["release"] = vars(release) | {
            name: _put_tracker(getattr(release, name), name, arrays)
            for name in ("others", "unsure")
        }
    return about


def _tracker_from(about: dict[str, Any], prefix: str, arrays: dict[str, Any]) -> Tracker:
    labels = {
        column: as_text(names)[arrays[f"{prefix}_label_{i}"]]
        for i, (column, names) in enumerate(about["labels"].items())
    }
    if release := about["release"]:
        others = _tracker_from(release["others"], "others", arrays)
        unsure = others.take(np.arange(0))  # up to format 6, such reports were not kept
        if "unsure" in release:
            unsure = _tracker_from(release["unsure"], "unsure", arrays)
        release = Release(**release | {"others": others, "unsure": unsure})
    times = arrays[f"{prefix}_reported"], arrays.get(f"{prefix}_fixed")
    return Tracker(*times, about["dated"], labels, release)


def record_from(arrays: dict[str, Any], about: dict[str, Any]) -> Record:
    """Return the record that `record_parts` took apart."""
    labels = {key: about[key] for key in ("name", "unit", "source")}
    labels["notes"] = tuple(map(from_saved, about["notes"]))
    if "start" in about:
        start = dt.datetime.fromisoformat(about["start"])
        labels["start"] = start.astimezone(zone_named(about["zone"])) if about["zone"] else start
    if "origin" in about:
        labels["origin"] = Origin.from_dict(about["origin"])
    if "tracker" in about:
        labels["tracker"] = _tracker_from(about["tracker"], "tracker", arrays)
    columns = [arrays[name] for name in _ARRAYS[about["kind"]]]
    if about["kind"] == BugLists.kind:
        return BugLists(about["lists"], **labels)
    if about["kind"] == FailureTimes.kind:
        return FailureTimes(columns[0], about["end"], **labels)
    if about["kind"] == FailureCounts.kind:
        covariates = {name: arrays[f"covariate_{i}"] for i, name in enumerate(about["covariates"])}
        return FailureCounts(columns[0], columns[1], covariates, **labels)
    if about["kind"] == PeriodicCounts.kind:
        return PeriodicCounts(*columns, **labels)
    times, bugs, schedule, fixes = columns
    names = np.array(about["labels"], dtype=object)[bugs]
    return PeriodicEvents(times, names, schedule, fix_times=fixes[bugs], **labels)
