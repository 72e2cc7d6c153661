"""What went into a report, so that it can be checked and made again."""

import platform
from collections.abc import Iterator
from importlib import metadata

from bayes_sr.analysis.report import Report
from bayes_sr.version import __version__
from bayes_sr.views import forecast, plan
from bayes_sr.views.document import Block, Heading, Table, Text
from bayes_sr.views.reading import ledger

_ROLES = {"releases": "release dates", "lists": "inspection", "planned": "planned effort"}


def trail(report: Report) -> Iterator[Block]:
    ensemble = report.forecast.ensemble
    records = {name: each.record for name, each in ensemble.groups.items()} or {"": report.data}
    inputs = dict.fromkeys(each for record in records.values() for each in record.origin.inputs)
    rows = [
        [_ROLES.get(role, role).replace("_", " ").capitalize(), name, sha256 or "none: not a file"]
        for role, name, sha256 in inputs
    ]
    yield Heading("Inputs")
    if rows:
        yield Table(["Used as", "Name", "SHA-256"], rows, "lll")
    yield from (Text(record.source) for record in records.values() if record.source)
    if not all(record.origin.was_read for record in records.values()):
        yield Text("The data were built in Python, or saved with no account of their file.")
    yield from ledger(records)
    if accepted := report.plan.accepted if report.plan else ():
        yield Heading("Findings that were accepted")
        yield Table(["Code", "Finding"], [[each.code, each.problem] for each in accepted], "ll")
    yield from _evidence(report)
    yield Heading("Versions, seed and command")
    sampled = any(member.posterior.engine == "pymc" for member in ensemble.members)
    libraries = ("NumPy", "SciPy", "matplotlib", *("PyMC", "nutpie") * sampled)
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in libraries)
    yield Text(
        f"Made by bayes-sr {__version__}, with Python {platform.python_version()}, {versions}. "
        f"The seed was {ensemble.seed}."
    )


def _evidence(report: Report) -> Iterator[Block]:
    if not (on_the_forecast := list(forecast.evidence(report.forecast))):
        yield Heading("What the evidence did")
        grouped = report.forecast.ensemble.groups
        yield Text("Each group borrows from the others." if grouped else "Only the data were used.")
    yield from on_the_forecast
    yield from list(plan.evidence(report.plan))[1:] if report.plan else ()
