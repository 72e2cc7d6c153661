"""The figures that a saved result keeps, whatever a later release would compute.

`figures_of` asks a result for all that it shows. On opening, the result is built again from its
posterior, and `restored` lays those figures over a copy of it. So a name here is a field, a cached
property or a method, and never a plain property, which cannot be overlaid.
"""

import copy
import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from bayes_sr.analysis.borrowing.bugs import Bugs, Group
from bayes_sr.analysis.borrowing.effort_forecast import EffortForecast
from bayes_sr.analysis.borrowing.effort_result import Effort
from bayes_sr.analysis.borrowing.pool_result import Pool
from bayes_sr.analysis.deciding.backtest import Backtest
from bayes_sr.analysis.deciding.demonstration import Demonstration
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.deciding.plan import Plan
from bayes_sr.analysis.fitting.estimates import Estimates
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.bayes.grouped import Grouped
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.errors import BayesSRError
from bayes_sr.results import Result, with_figures
from bayes_sr.storage.values import Calls, Within
from bayes_sr.studies.calibration import CalibrationStudy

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
