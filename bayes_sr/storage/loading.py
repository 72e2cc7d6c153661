"""`save` and `load`, and the figures that a saved result keeps whatever a later release computes.

A file has the result as plain data in one group, and the figures that it showed in another. Any
further groups are ArviZ's, so ArviZ opens the file too. A study's file has its Dataset at the root
in place of the first group. Every released format must keep loading: see `migrations.py`.
"""

import json
import os
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from bayes_sr.analysis.deciding.backtest import Backtest
from bayes_sr.analysis.deciding.demonstration import Demonstration
from bayes_sr.analysis.deciding.forecast import Forecast
from bayes_sr.analysis.deciding.plan import Plan
from bayes_sr.analysis.fitting.checks import Checks
from bayes_sr.analysis.fitting.estimates import Estimates
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.analysis.inputs.pooled_prior import PooledPrior
from bayes_sr.analysis.pool_result import Bugs, Group, Pool
from bayes_sr.bayes.grouped import Grouped
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.errors import BayesSRError, DataError, DataWarning
from bayes_sr.results import Result, afresh, with_figures
from bayes_sr.storage import archive, migrations
from bayes_sr.storage.archive import ROOT
from bayes_sr.storage.codec import Within, Writer, unpacked
from bayes_sr.studies.calibration import CalibrationStudy
from bayes_sr.studies.coverage import CoverageStudy
from bayes_sr.studies.papers import PaperStudy
from bayes_sr.studies.results import Study
from bayes_sr.version import __version__

FORMAT, STUDY_FORMAT = 8, 3
_RESULT, _FIGURES = "bayes_sr_result", "bayes_sr_figures"
_STUDIES = {each.kind: each for each in (CalibrationStudy, CoverageStudy, PaperStudy)}

#: The attributes that each class keeps, beside the `remembered` answers of its methods. Each is a
#: field or a cached property. One that is itself of a class here keeps its own figures.
FIGURES: dict[type, str] = {
    Result: "findings verdict notice",
    Fit: "answer posterior estimates rows prior effect_rows subset_rows",
    Forecast: "posterior new_failures new_bugs time_to_next intensity mtbf reliability remaining "
    "bounds bugs_left outlook draws open_bugs groups",
    Plan: "targets_met doubt gate_opens further_testing mtbf mtbf_at_release fix_times chances "
    "outcomes release schedules open_bugs groups doubts accepted",
    Pool: "groups system posterior rows diagnostics",
    Demonstration: "reached further_testing actual_risks",
    Backtest: "coverage score",
    Checks: "figures",
    CalibrationStudy: "calibrated",
    Estimates: "mle bootstrap",
    Posterior: "remaining",
    Grouped: "posteriors remaining",
    Bugs: "remaining",
    Group: "alone",
}
_KINDS = tuple(FIGURES)


def save(result: Result, path: str | os.PathLike[str]) -> None:
    """Write any result or study to one file."""
    import xarray as xr

    live = afresh(result)
    writer = Writer(_split_by(live), live.posterior if isinstance(live, Fit) else None)
    writer.put(_FIGURES, _figures_of(result))
    if isinstance(live, Study):
        root = live.dataset.assign_attrs(bayes_sr_study_format=STUDY_FORMAT)
    else:
        writer.put(_RESULT, live)
        header = json.dumps({"version": __version__, "result": type(live).__name__})
        root = xr.Dataset(attrs={"bayes_sr_format": FORMAT, "bayes_sr": header})
    archive.write({ROOT: root} | writer.groups, path)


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
    with archive.refusing(path):
        with open(os.path.expanduser(path), "rb") as file:
            if file.read(1) == b"{":
                return PooledPrior.load(path)
        groups, is_sealed = archive.read(path)
        is_study = "bayes_sr_study_format" in groups[ROOT].attrs
        result = _restored(*(_study if is_study else _result)(path, groups, is_sealed))
    if result.notice:
        warnings.warn(DataWarning(result.notice), stacklevel=2)
    return result


def _result(
    path: str | os.PathLike[str], groups: archive.Groups, sealed: bool
) -> tuple[Result, Within]:
    version = int(groups[ROOT].attrs["bayes_sr_format"])
    archive.check_version(path, version, sealed, migrations.WHOLE_FROM, FORMAT)
    if version < FORMAT:
        return migrations.older_result(groups, version)
    return unpacked(groups, _RESULT), unpacked(groups, _FIGURES)


def _study(
    path: str | os.PathLike[str], groups: archive.Groups, sealed: bool
) -> tuple[Result, Within]:
    dataset = groups[ROOT]
    version = int(dataset.attrs.pop("bayes_sr_study_format"))
    archive.check_version(path, version, sealed, 2, STUDY_FORMAT)
    if (kind := dataset.attrs["study"]) not in _STUDIES:
        raise DataError(f"{path} holds a kind of study that this bayes_sr lacks. Upgrade it.")
    study = _STUDIES[kind](dataset)
    if version == 1:  # it has no seal and no figures, so any damage shows as they are computed
        return study, Within({"answers": {"to_dict": study.to_dict()}})
    return study, migrations.older_figures(groups) if version == 2 else unpacked(groups, _FIGURES)


def _split_by(result: Result) -> tuple[str, ...]:
    """Return the columns of labels that a result is split by, which its file must keep."""
    if isinstance(result, Fit | Checks):
        return tuple(result.goodness.estimates.settings.by)
    return result.ensemble.by if isinstance(result, Forecast | Plan) else ()


def _figures_of(value: Any) -> Any:
    """Return all that a result shows. What it refuses, such as a total that it lacks, is
    left out.
    """
    if not isinstance(value, _KINDS):
        named = isinstance(value, Mapping) and any(isinstance(v, _KINDS) for v in value.values())
        return Within({name: _figures_of(each) for name, each in value.items()}) if named else value
    if isinstance(value, Result):
        value.to_dict(), value.blocks()
    if isinstance(value, Fit):
        _ask_of_a_fit(value)
    found = {}
    for kind, names in FIGURES.items():
        for name in names.split() if isinstance(value, kind) else ():
            with suppress(BayesSRError):
                found[name] = _figures_of(getattr(value, name))
    return Within(found | {"answers": dict(vars(value).get("answers", {}))})


def _ask_of_a_fit(fit: Fit) -> None:
    """Call the methods that give a fit's usual figures, so that it remembers their answers."""
    level, mission = fit.level, fit.settings.mission
    fit.blocks(details=True), fit.posterior.params(level)
    # The table of other priors takes longer than the fit, so it is kept only if it was asked for.
    if "table" in vars(fit.answers_priors):
        fit.sensitivity_rows(), fit.to_dict(sensitivity=True)
        fit.blocks(sensitivity=True), fit.blocks(details=True, sensitivity=True)
    with suppress(BayesSRError):
        fit.reliability(), fit.reliability(mission)
        fit.posterior.reliability(mission, level), fit.posterior.intensity(level)
    for information in (None, "expected", "observed"):
        with suppress(BayesSRError):
            fit.estimates.covariance(information)


def _restored(live: Any, saved: Within) -> Any:
    """Return a copy that gives the saved figures. `live` and its parts stay as they are."""
    if not isinstance(live, _KINDS):
        return {name: _restored(each, saved.figures[name]) for name, each in live.items()}
    figures = {
        name: _restored(getattr(live, name), figure) if isinstance(figure, Within) else figure
        for name, figure in saved.figures.items()
    }
    return with_figures(live, **figures)
