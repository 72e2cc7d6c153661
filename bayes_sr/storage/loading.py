"""`save` and `load`, and the name that each kind of result has in its file.

Studies as netCDF.

A saved study is its Dataset. The attribute `bayes_sr_study_format` is the version, `study` is the
kind, and `settings` is JSON. One group holds what it showed. Every released version must keep
loading.
"""

import json
import os
import warnings
from collections.abc import Callable
from typing import Any

from bayes_sr.analysis.comparing import Comparison
from bayes_sr.analysis.deciding.backtest import Backtest
from bayes_sr.analysis.deciding.demonstration import Demonstration
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.deciding.plan import Plan
from bayes_sr.analysis.deciding.track import Track
from bayes_sr.analysis.fitting.checks import Checks
from bayes_sr.analysis.fitting.effort import Effort, EffortForecast
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.analysis.inputs.pooled_prior import PooledPrior
from bayes_sr.analysis.pooling import CurvePool, RatePool
from bayes_sr.errors import DataError, DataWarning
from bayes_sr.results import Result, with_figures
from bayes_sr.storage import figures, results
from bayes_sr.storage.archive import (
    FORMAT,
    ROOT,
    Archive,
    Groups,
    Saved,
    check_version,
    read,
    refusing,
    write,
)
from bayes_sr.storage.figures import packed, unpacked
from bayes_sr.studies.calibration import CalibrationStudy
from bayes_sr.studies.coverage import CoverageStudy
from bayes_sr.studies.papers import PaperStudy
from bayes_sr.studies.results import Study
from bayes_sr.version import __version__

STUDY_FORMAT = 2
#: The first format with a seal, and with the figures as they were shown.
_STUDY_WHOLE_FROM = 2
VERSION = "bayes_sr_study_format"
_STUDY_KINDS = {each.kind: each for each in (CalibrationStudy, CoverageStudy, PaperStudy)}


def save_study(study: Study, path: str | os.PathLike[str]) -> None:
    root = study.dataset.assign_attrs({VERSION: STUDY_FORMAT})
    write({ROOT: root, figures.GROUP: packed(figures.figures_of(study))}, path)


def study_from(path: str | os.PathLike[str], groups: Groups, is_sealed: bool) -> Study:
    dataset = groups[ROOT]
    version = int(dataset.attrs.pop(VERSION))
    check_version(path, version, is_sealed, _STUDY_WHOLE_FROM, STUDY_FORMAT)
    if (kind := dataset.attrs["study"]) not in _STUDY_KINDS:
        raise DataError(f"{path} holds a kind of study that this bayes_sr lacks. Upgrade it.")
    study = _STUDY_KINDS[kind](dataset)
    if version >= _STUDY_WHOLE_FROM:
        return figures.restored(study, unpacked(groups[figures.GROUP]))
    study.to_dict()  # so that damage shows now
    return study


_KINDS: dict[str, tuple[type, Callable[..., Saved], Callable[[Archive, Saved], Result]]] = {
    "fit": (Fit, results.put_fit, results.fit_from),
    "checks": (Checks, results.put_checks, results.checks_from),
    "forecast": (Forecast, results.put_forecast, results.forecast_from),
    "plan": (Plan, results.put_plan, results.plan_from),
    "track": (Track, results.put_track, results.track_from),
    "comparison": (Comparison, results.put_comparison, results.comparison_from),
    "backtest": (Backtest, results.put_backtest, results.backtest_from),
    "demonstration": (Demonstration, results.put_demonstration, results.demonstration_from),
    "pool of curves": (CurvePool, results.put_curve_pool, results.curve_pool_from),
    "pool of rates": (RatePool, results.put_rate_pool, results.rate_pool_from),
    "effort": (Effort, results.put_effort, results.effort_from),
    "effort forecast": (
        EffortForecast,
        results.put_effort_forecast,
        results.effort_forecast_from,
    ),
}
#: The first format with a seal, and with the figures.
_WHOLE_FROM = 4
#: The first format in which the default model has rare bugs.
_RARE_BUGS_FROM = 6
_TOO_HOPEFUL = (
    "This result was saved before the default model allowed for rare bugs, and its test ends in a "
    "long silence. So its figures are too hopeful. Analyse the data again before you rely on them."
)
#: The kinds that are little but figures, and so held them in every format.
_ALWAYS_WHOLE = ("track", "comparison", "backtest")


def save(result: Result, path: str | os.PathLike[str]) -> None:
    [(name, put)] = [
        (name, put) for name, (kind, put, _) in _KINDS.items() if isinstance(result, kind)
    ]
    archive = Archive({figures.GROUP: packed(figures.figures_of(result))})
    archive.write({"result": name, **put(archive, result)}, path)


def load(path: str | os.PathLike[str]) -> Any:
    """Open a saved result, study or pooled prior.

    It has the figures that it was saved with. A damaged file is refused with a `DataError`.
    A result under a distribution of your own needs its `register_law` to be called first.

    Args:
        path: a file that `save`, or a command's `--save` or `--save-prior`, wrote.

    Returns:
        What was saved, as the same class.

    Examples:
        >>> import bayes_sr as sr
        >>> sr.forecast("ntds", "goel-okumoto").save("forecast.nc")
        >>> sr.load("forecast.nc").remaining.interval(0.9)
        (0.0, 6.0)
    """
    remedy = "For failure data use `read`."
    with refusing(path, "bayes_sr result", remedy):
        with open(os.path.expanduser(path), "rb") as file:
            if file.read(1) == b"{":
                return PooledPrior.load(path)
        groups, is_sealed = read(path)
        is_study = VERSION in groups[ROOT].attrs
        result = (study_from if is_study else _result_from)(path, groups, is_sealed)
    if result.notice:
        warnings.warn(DataWarning(result.notice), stacklevel=2)
    return result


def _result_from(path: str | os.PathLike[str], groups: Groups, is_sealed: bool) -> Result:
    root = groups.pop(ROOT).attrs
    version = int(root["bayes_sr_format"])
    check_version(path, version, is_sealed, _WHOLE_FROM, FORMAT)
    header = json.loads(root["bayes_sr"])
    name = header.get("result", "fit").removeprefix("planned ")  # format 2's "planned effort"
    if name not in _KINDS:
        raise DataError(f"{path} holds a kind of result that this bayes_sr lacks. Upgrade it.")
    result = _KINDS[name][2](Archive(groups, is_sealed), header)
    if version >= _WHOLE_FROM:
        result = figures.restored(result, unpacked(groups[figures.GROUP]))
    elif name not in _ALWAYS_WHOLE:
        others = "figures, other than its chances now," if "chances" in header else "figures"
        result = with_figures(
            result,
            notice=f"This result was first saved in format {version}, which did not keep what it "
            f"showed. Its {others} were computed again by bayes_sr {__version__}, and may differ "
            "from those of that day.",
        )
    if version < _RARE_BUGS_FROM and _mistook_a_silence(result, header):
        result = with_figures(result, notice=f"{result.notice or ''} {_TOO_HOPEFUL}".strip())
    return result


def _mistook_a_silence(result: Result, header: Saved) -> bool:
    """Return whether the default model, with no rare bugs, answered after a long silence."""
    if not (isinstance(result, Forecast | Plan) or "answer" in header):
        return False
    members = getattr(getattr(result, "ensemble", None), "members", ())
    return any(m.posterior.outdated and m.likelihood.stats["spans"] > 1 for m in members)
