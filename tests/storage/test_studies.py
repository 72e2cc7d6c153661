"""Files that an earlier release wrote. Never regenerate them: add one for each new format."""

from pathlib import Path

import pytest

import bayes_sr as sr


@pytest.mark.parametrize(
    ("name", "kind", "shown"),
    [
        ("coverage-format-1", sr.CoverageStudy, "* 61.0 ± 4.9"),
        ("coverage-format-2", sr.CoverageStudy, "jelinski-moranda"),
        ("coverage-format-3", sr.CoverageStudy, "jelinski-moranda"),
        ("paper-format-1", sr.PaperStudy, "* 9800 (9027)"),
        ("calibration-format-1", sr.CalibrationStudy, "consistent with a correct posterior"),
    ],
)
def test_saved_studies_keep_opening(name, kind, shown):
    study = sr.load(Path(__file__).parent / "saved" / f"{name}.nc")
    assert isinstance(study, kind)
    assert shown in str(study)
    assert study.to_dict()["format"] == 1
    assert len(study.to_frame()) >= 3
