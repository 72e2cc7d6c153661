"""Public names."""

from .studies.calibration import CalibrationStudy, calibration_study
from .studies.coverage import CoverageStudy, coverage_study
from .studies.papers.study import PaperStudy, paper_study
from .studies.results import load_study
from .studies.truth import simulate

__all__ = [
    "CalibrationStudy",
    "CoverageStudy",
    "PaperStudy",
    "calibration_study",
    "coverage_study",
    "load_study",
    "paper_study",
    "simulate",
]
