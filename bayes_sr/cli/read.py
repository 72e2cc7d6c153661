"""`read`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from bayes_sr.cli import options
from bayes_sr.cli.data_options import reads_file
from bayes_sr.cli.output import complain, present, say
from bayes_sr.errors import BayesSRError
from bayes_sr.reading.building import Reading
from bayes_sr.records.writing import write_record


@reads_file
def read(
    data: Reading,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write the record as plain CSV, which reads back with no flags. - prints it.",
        ),
    ] = None,
    json: options.Json = False,
) -> None:
    """Show how a file is read: the record, the columns used, and the rows left out."""
    if str(output) != "-":
        present(data, json, files=[(output, partial(write_record, data.record))])
        return
    if json:
        raise BayesSRError("Only one of --json and --output - can be printed. Leave one out.")
    say(data.record.source or "")
    for warning in data.warnings:
        complain("Warning", warning)
    write_record(data.record, "-")
