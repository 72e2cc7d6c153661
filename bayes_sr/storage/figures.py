"""The figures that a saved result keeps, whatever a later release would compute.

`figures_of` asks a result for all that it shows. On opening, the result is built again from its
posterior, and `restored` lays those figures over a copy of it. So a name here is a field, a cached
property or a method, and never a plain property, which cannot be overlaid.

Figures as JSON and one array of numbers, and back, to the last digit and as the same types.

The names here, and the fields of these classes, are part of the format. Give a new field a default.
"""

import copy
import dataclasses
import inspect
import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayes_sr.analysis.deciding.backlog import OpenBugs
from bayes_sr.analysis.deciding.backtest import Backtest
from bayes_sr.analysis.deciding.breakdown import Part
from bayes_sr.analysis.deciding.costs import Release, Schedule
from bayes_sr.analysis.deciding.demonstration import Demonstration
from bayes_sr.analysis.deciding.ensemble import MTBF, Blend, Bounds
from bayes_sr.analysis.deciding.forecast import Ahead, Forecast
from bayes_sr.analysis.deciding.gate import Chance, Outcome
from bayes_sr.analysis.deciding.plan import Plan
from bayes_sr.analysis.fitting.effort import Effort, EffortForecast
from bayes_sr.analysis.fitting.estimates import Estimates
from bayes_sr.analysis.fitting.intervals import Row
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.analysis.pool_result import Bugs, Group, Pool
from bayes_sr.bayes.diagnostics import Diagnostics
from bayes_sr.bayes.distributions import Mixture, PlusPoisson, Shifted, Tabulation
from bayes_sr.bayes.grouped import Grouped
from bayes_sr.bayes.posterior import Estimate, Posterior
from bayes_sr.bayes.tempering import Averaged, Drawn, InBatches
from bayes_sr.classical.measures import Decision
from bayes_sr.classical.mle import MLE
from bayes_sr.errors import BayesSRError
from bayes_sr.findings import Finding, Kind, Verdict
from bayes_sr.models import Theta
from bayes_sr.models.base import Condition
from bayes_sr.records.origin import Note
from bayes_sr.results import Result, with_figures
from bayes_sr.studies.calibration import CalibrationStudy

if TYPE_CHECKING:
    import xarray as xr


class Within(NamedTuple):
    """The figures of a part of a result, such as its posterior, by their names."""

    figures: dict[str, Any]


class Calls(NamedTuple):
    """What a method gave: its keywords and its answer, for each call."""

    answers: list[tuple[dict[str, Any], Any]]


_CLASSES: dict[str, type] = {
    "within": Within,
    "calls": Calls,
    "ahead": Ahead,
    "bounds": Bounds,
    "chance": Chance,
    "condition": Condition,
    "decision": Decision,
    "diagnostics": Diagnostics,
    "estimate": Estimate,
    "finding": Finding,
    "mle": MLE,
    "mtbf": MTBF,
    "open bugs": OpenBugs,
    "outcome": Outcome,
    "part": Part,
    "release": Release,
    "row": Row,
    "schedule": Schedule,
    "verdict": Verdict,
    # A distribution is kept whole, so that it gives the same interval at any level.
    "blend": Blend,
    "drawn": Drawn,
    "in batches": InBatches,
    "mixture": Mixture,
    "plus poisson": PlusPoisson,
    "shifted": Shifted,
    "tabulation": Tabulation,
}
_NAMES = {kind: name for name, kind in _CLASSES.items()}
#: The key that marks an object in the JSON as something other than a dict.
_IS = "$"


def packed(figures: Any) -> "xr.Dataset":
    import xarray as xr

    numbers, starts = bytearray(), dict[bytes, int]()

    def array(values: Any) -> dict[str, Any]:
        if (content := values.astype("<f8").tobytes()) not in starts:
            starts[content] = len(numbers) // 8
            numbers.extend(content)
        return {"start": starts[content], "shape": values.shape, "dtype": values.dtype.name}

    def plain(value: Any) -> Any:
        if isinstance(value, Averaged):
            value = value.in_batches()
        if name := _NAMES.get(type(value)):
            keys = getattr(value, "_fields", None) or [f.name for f in dataclasses.fields(value)]
            return {_IS: name} | {key: plain(getattr(value, key)) for key in keys}
        match value:
            case np.generic():
                return value.item()
            case Note():
                return {_IS: "note", **vars(value)}
            case None | bool() | int() | float() | str():
                return value
            case list():
                return list(map(plain, value))
            case tuple():
                return {_IS: "tuple", "items": list(map(plain, value))}
            case np.ndarray() if value.dtype.kind in "OU":
                return value.tolist()
            case np.ndarray():
                return {_IS: "array", **array(value)}
            case Kind():
                return {_IS: "kind", "name": value.name}
            case xr.Dataset():
                return {_IS: "dataset", "parts": plain(value.to_dict(data="array"))}
            case Theta():
                return {_IS: "theta", "values": plain(dict(value))}
            case Mapping() if _IS not in value and all(isinstance(key, str) for key in value):
                return {key: plain(item) for key, item in value.items()}
            case Mapping():
                return {_IS: "dict", "items": [list(map(plain, pair)) for pair in value.items()]}
        raise TypeError(f"A {type(value).__name__} cannot be saved as a figure.")

    text = json.dumps(plain(figures), separators=(",", ":"))
    column = xr.Variable("number", np.frombuffer(numbers, "<f8"), encoding={"zlib": True})
    return xr.Dataset({"numbers": column} if numbers else {}, attrs={"figures": text})


def unpacked(group: "xr.Dataset") -> Any:
    import xarray as xr

    numbers = group["numbers"].values if "numbers" in group else np.zeros(0)

    def array(start: int, shape: list[int], dtype: str) -> Any:
        return numbers[start : start + int(np.prod(shape))].reshape(shape).astype(dtype)

    makers: dict[str, Any] = _CLASSES | {
        "tuple": lambda items: tuple(items),
        "array": array,
        "note": Note,
        "finding": lambda kind, evidence=None, **rest: Finding(
            kind, **{"problem": evidence} | rest
        ),
        "kind": lambda name: Kind[name],
        "dataset": lambda parts: xr.Dataset.from_dict(parts),
        "theta": lambda values: Theta(values),
        "dict": lambda items: dict(items),
    }
    return json.loads(
        group.attrs["figures"],
        object_hook=lambda saved: makers[saved.pop(_IS)](**saved) if _IS in saved else saved,
    )


#: The group of a file that holds them.
GROUP = "bayes_sr_figures"

#: The attributes of each kind. One that is itself of a kind here keeps its own figures.
_ATTRIBUTES: dict[type, str] = {
    Result: "findings verdict notice",
    Fit: "answer posterior estimates rows prior",
    Forecast: "posterior new_failures new_bugs time_to_next intensity mtbf reliability remaining "
    "bounds bugs_left outlook draws open_bugs groups",
    Plan: "targets_met doubt gate_opens further_testing mtbf mtbf_at_release fix_times chances "
    "outcomes release schedules open_bugs groups doubts accepted",
    Pool: "groups system posterior rows diagnostics prior",
    Effort: "ahead posterior mle total_rows effect_rows subset_rows prior",
    EffortForecast: "posterior new_failures remaining each so_far",
    Demonstration: "reached further_testing actual_risks",
    Backtest: "coverage score",
    CalibrationStudy: "calibrated",
    Estimates: "mle",
    Posterior: "remaining",
    Grouped: "posteriors remaining",
    Bugs: "remaining",
    Group: "alone",
}
_KINDS = tuple(_ATTRIBUTES)


def _calls(result: Result) -> Iterator[tuple[str, dict[str, Any]]]:
    """The methods that give what a result shows, each by its path and with its keywords."""
    yield "to_dict", {}
    yield "blocks", {}
    if isinstance(result, Fit | Effort):
        yield "posterior.params", {"level": result.level}
    if isinstance(result, Fit):
        mission = {"mission": result.settings.mission}
        yield "blocks", {"details": True}
        if _has_sensitivity(result):
            yield "sensitivity_rows", {}
            yield "to_dict", {"sensitivity": True}
            yield "blocks", {"sensitivity": True}
            yield "blocks", {"details": True, "sensitivity": True}
        yield "reliability", {}
        yield "reliability", mission
        yield "posterior.reliability", mission | {"level": result.level}
        yield "posterior.intensity", {"level": result.level}
        for information in (None, "expected", "observed"):
            yield "estimates.covariance", {"information": information}


def _has_sensitivity(fit: Fit) -> bool:
    """Whether that table was asked for, or saved before. It takes longer than the fit itself."""
    return "table" in vars(fit.answers_priors) or "sensitivity_rows" in vars(fit)


def figures_of(value: Any) -> Any:
    """What a result refuses to give, such as a total where there is none, is left out."""
    if not isinstance(value, _KINDS):
        named = isinstance(value, Mapping) and any(isinstance(v, _KINDS) for v in value.values())
        return Within({name: figures_of(each) for name, each in value.items()}) if named else value
    found = Within({})
    for kind, names in _ATTRIBUTES.items():
        for name in names.split() if isinstance(value, kind) else ():
            with suppress(BayesSRError):
                found.figures[name] = figures_of(getattr(value, name))
    for path, keywords in _calls(value) if isinstance(value, Result) else ():
        part, _, name = path.rpartition(".")
        place = found.figures[part] if part else found
        with suppress(BayesSRError):
            answer = attrgetter(path)(value)(**keywords)
            place.figures.setdefault(name, Calls([])).answers.append((keywords, answer))
    return found


def restored(live: Any, saved: Within) -> Any:
    """A copy that gives the saved figures. `live` and its parts stay as they are."""
    if not isinstance(live, _KINDS):
        return type(live)(
            {name: restored(each, saved.figures[name]) for name, each in live.items()}
        )
    figures = dict(saved.figures)
    for name, figure in figures.items():
        if isinstance(figure, Within):
            figures[name] = restored(getattr(live, name), figure)
        elif isinstance(figure, Calls):
            figures[name] = _Recalled(getattr(live, name), figure)
    return with_figures(live, **figures)


@dataclass(frozen=True, repr=False)
class _Recalled:
    """A method that gives the saved answer where it has one, and computes any other."""

    __wrapped__: Callable[..., Any]
    calls: Calls

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        asked = self._in_full(*arguments, **keywords)
        for saved, answer in self.calls.answers:
            if self._in_full(**saved) == asked:
                return copy.deepcopy(answer)
        return self.__wrapped__(*arguments, **keywords)

    def _in_full(self, *arguments: Any, **keywords: Any) -> dict[str, Any]:
        bound = inspect.signature(self.__wrapped__).bind(*arguments, **keywords)
        bound.apply_defaults()
        return bound.arguments
