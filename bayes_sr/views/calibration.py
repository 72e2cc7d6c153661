"""A simulation-based calibration: whether each quantity's ranks are uniform."""

from bayes_sr.studies.calibration import CalibrationStudy
from bayes_sr.views import numbers
from bayes_sr.views.coverage import percent
from bayes_sr.views.document import Document, Heading, Table, Text, cautions


def describe_calibration(study: CalibrationStudy) -> Document:
    settings, fitted = study.settings, int(study["fitted"])
    answer = "The ranks are consistent with a correct posterior."
    if not study.calibrated:
        answer = "The ranks are not uniform." if fitted else "No replicate could be ranked."
    rows = [
        [
            row.quantity,
            percent(row.within_50),
            percent(row.within_90),
            numbers.number(row.p_value, 2),
        ]
        for row in study.to_frame().itertuples()
    ]
    return Document(
        [
            Heading(f"Calibration of {settings['model']} by the {settings['engine']} engine"),
            Text(answer, "answer"),
            Text(
                f"{numbers.counted(fitted, 'replicate')} of {settings['kind'].replace('-', ' ')} "
                f"ranked, {int(study['no_failure'])} with no failure, {int(study['failed'])} "
                f"failed; seed {settings['seed']}."
            ),
            Table(
                ["Quantity", "In the central 50%", "In the central 90%", "p of uniformity"], rows
            ),
            Heading("Prior"),
            Table(["", ""], list(settings["prior"].items()), "ll"),
            *cautions(study.findings),
        ]
    )
