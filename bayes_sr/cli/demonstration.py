"""`demonstrate`."""

from typing import Annotated

import typer

from bayes_sr.analysis.deciding.demonstration import demonstrate as run_demonstration
from bayes_sr.cli import options
from bayes_sr.cli.data_options import reads_data
from bayes_sr.cli.output import present
from bayes_sr.records import Record


@reads_data
def demonstrate(
    data: Record,
    mtbf: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The objective, as a mean time between failures."),
    ] = None,
    intensity: Annotated[
        float | None, typer.Option(metavar="RATE", help="Or as the failures in one time unit.")
    ] = None,
    consumer_risk: Annotated[
        float, typer.Option(metavar="P", help="The chance of accepting a build that is too poor.")
    ] = 0.1,
    supplier_risk: Annotated[
        float,
        typer.Option(metavar="P", help="The chance of rejecting one that meets the objective."),
    ] = 0.1,
    discrimination: Annotated[
        float,
        typer.Option(
            metavar="RATIO", help="A build is too poor at this many times the objective's rate."
        ),
    ] = 2.0,
    json: options.Json = False,
    markdown: options.Markdown = False,
    plot: options.Plot = None,
    save: options.Save = None,
) -> None:
    """Accept, reject or go on testing one unchanged build, by Musa's demonstration chart."""
    result = run_demonstration(
        data,
        mtbf=mtbf,
        intensity=intensity,
        consumer_risk=consumer_risk,
        supplier_risk=supplier_risk,
        discrimination=discrimination,
    )
    present(result, json, plot, save=save, markdown=markdown)
