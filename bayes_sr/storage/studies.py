"""Studies as netCDF.

A saved study is its Dataset. The attribute `bayes_sr_study_format` is the version, `study` is the
kind, and `settings` is JSON. Every released version must keep loading.
"""

import json
import os

from bayes_sr.errors import DataError
from bayes_sr.files import atomic_path
from bayes_sr.studies.calibration import CalibrationStudy
from bayes_sr.studies.coverage import CoverageStudy
from bayes_sr.studies.papers.study import PaperStudy
from bayes_sr.studies.results import Study

FORMAT = 1
_VERSION = "bayes_sr_study_format"
_KINDS = {each.kind: each for each in (CalibrationStudy, CoverageStudy, PaperStudy)}


def save(study: Study, path: str | os.PathLike[str]) -> None:
    with atomic_path(path) as draft:
        study.dataset.assign_attrs({_VERSION: FORMAT}).to_netcdf(draft, engine="h5netcdf")


def load_study(path: str | os.PathLike[str]) -> Study:
    """Open a saved study.

    Args:
        path: a file that a study's `save`, or `bayes-sr study ... --save`, wrote.

    Returns:
        The `CoverageStudy`, `CalibrationStudy` or `PaperStudy`.

    Examples:
        >>> import bayes_sr as sr
        >>> sr.coverage_study(nu=20, undetected=0.2, replicates=100).save("study.nc")
        >>> sr.load_study("study.nc")
        <CoverageStudy of jelinski-moranda: 100 replicates>
    """
    import xarray as xr

    if not os.path.isfile(os.path.expanduser(path)):
        raise DataError(f"There is no file {os.fspath(path)!r}. Check the path.")
    try:
        dataset = xr.load_dataset(os.path.expanduser(path), engine="h5netcdf")
        version = int(dataset.attrs.pop(_VERSION))
        if version <= FORMAT:
            kind = dataset.attrs["study"]
            json.loads(dataset.attrs["settings"])  # so that damage shows now
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise DataError(
            f"{path} is not a saved study, or is damaged ({type(error).__name__}). Pass a file "
            "written by `study ... --save`. Any other result opens with `bayes-sr show` or `load`."
        ) from error
    if version > FORMAT:
        raise DataError(
            f"{path} has format {version}, and this bayes_sr reads up to {FORMAT}. Upgrade it."
        )
    if kind not in _KINDS:
        raise DataError(f"{path} holds a kind of study that this bayes_sr lacks. Upgrade it.")
    return _KINDS[kind](dataset)
