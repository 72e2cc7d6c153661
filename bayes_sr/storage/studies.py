"""Studies as netCDF.

A saved study is its Dataset. The attribute `bayes_sr_study_format` is the version, `study` is the
kind, and `settings` is JSON. One group holds what it showed. Every released version must keep
loading.
"""

import os

from bayes_sr.errors import DataError
from bayes_sr.storage import figures, netcdf
from bayes_sr.storage.values import packed, unpacked
from bayes_sr.studies.calibration import CalibrationStudy
from bayes_sr.studies.coverage import CoverageStudy
from bayes_sr.studies.papers.study import PaperStudy
from bayes_sr.studies.results import Study

STUDY_FORMAT = 2
#: The first format with a seal, and with the figures as they were shown.
_STUDY_WHOLE_FROM = 2
VERSION = "bayes_sr_study_format"
_STUDY_KINDS = {each.kind: each for each in (CalibrationStudy, CoverageStudy, PaperStudy)}


def save_study(study: Study, path: str | os.PathLike[str]) -> None:
    root = study.dataset.assign_attrs({VERSION: STUDY_FORMAT})
    netcdf.write({netcdf.ROOT: root, figures.GROUP: packed(figures.figures_of(study))}, path)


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
    remedy = "Any other result opens with `bayes-sr show` or `load`."
    with netcdf.refusing(path, "study", remedy):
        return study_from(path, *netcdf.read(path))


def study_from(path: str | os.PathLike[str], groups: netcdf.Groups, is_sealed: bool) -> Study:
    dataset = groups[netcdf.ROOT]
    version = int(dataset.attrs.pop(VERSION))
    netcdf.check_version(path, version, is_sealed, _STUDY_WHOLE_FROM, STUDY_FORMAT)
    if (kind := dataset.attrs["study"]) not in _STUDY_KINDS:
        raise DataError(f"{path} holds a kind of study that this bayes_sr lacks. Upgrade it.")
    study = _STUDY_KINDS[kind](dataset)
    if version >= _STUDY_WHOLE_FROM:
        return figures.restored(study, unpacked(groups[figures.GROUP]))
    study.to_dict()  # so that damage shows now
    return study
