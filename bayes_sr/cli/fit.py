"""`fit` and `show`.

`read`.

`models` and `datasets`.

`app`.
"""

from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import typer

from bayes_sr.analysis.fitting.fit import fit as run_fit
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.analysis.methods import list_models
from bayes_sr.cli import options
from bayes_sr.cli.data_options import reads_data, reads_file
from bayes_sr.cli.output import complain, emit, present, say
from bayes_sr.errors import BayesSRError
from bayes_sr.reading.building import Reading
from bayes_sr.reading.datasets import list_datasets
from bayes_sr.records import Record
from bayes_sr.records.writing import write_record, write_table
from bayes_sr.results import plain
from bayes_sr.storage.loading import load
from bayes_sr.views import reading

Details = Annotated[
    bool, typer.Option("--details", help="Add the parameters, priors, reliability and checks.")
]
Sensitivity = Annotated[
    bool,
    typer.Option("--sensitivity", help="Add the answers under other priors."),
]


@reads_data
@options.taking(options.EVIDENCE)
def fit(
    data: Record,
    model: Annotated[
        str | None,
        typer.Option(
            "--model",
            "-m",
            metavar="NAME",
            help="Fit only this one of `bayes-sr models`. Default: answer by spectrum, and compare "
            "the methods on the textbook model for the data.",
        ),
    ] = None,
    by: options.By = None,
    engine: options.Engine = "auto",
    level: options.Level = 0.95,
    mission: options.Mission = None,
    overdispersion: options.Overdispersion = False,
    bootstrap: Annotated[
        int | None,
        typer.Option(metavar="N", help="Resamples; 0 for none. Default: a few seconds' worth."),
    ] = None,
    details: Details = False,
    sensitivity: Sensitivity = False,
    draws: options.Draws = 2000,
    chains: options.Chains = 4,
    seed: options.Seed = 0,
    json: options.Json = False,
    plot: options.Plot = None,
    save: options.Save = None,
    **shared: Any,
) -> None:
    """Estimate how many bugs remain, and compare Wald, Wilks, the bootstrap and Bayes."""
    result = run_fit(data, **options.keywords(locals()))
    more = {"details": details, "sensitivity": sensitivity} if isinstance(result, Fit) else {}
    if save and sensitivity and isinstance(result, Fit):
        result.sensitivity_rows()  # so that the file keeps them
    present(result, json, plot, (), save=save, markdown=False, **more)


def show(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A file from --save or --save-prior.")
    ],
    details: Details = False,
    sensitivity: Sensitivity = False,
    json: options.Json = False,
    markdown: options.Markdown = False,
    plot: options.Plot = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a study's figures as CSV.")
    ] = None,
) -> None:
    """Print a saved result or study again."""
    result = load(file)
    more = {"details": details, "sensitivity": sensitivity} if isinstance(result, Fit) else {}
    if (details or sensitivity) and not more:
        raise BayesSRError(f"{file} is not a fit, so leave out --details and --sensitivity.")
    if plot and not hasattr(result, "plot"):
        raise BayesSRError(f"The result in {file} has no plot. Leave out --plot.")
    if csv and not hasattr(result, "to_frame"):
        raise BayesSRError(f"{file} is not a study, so leave out --csv.")
    table = csv, lambda path: write_table(result.to_frame(), path)
    present(result, json, plot, [table], save=None, markdown=markdown, **more)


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


def models(json: options.Json = False) -> None:
    """List the models, and the data that each takes."""
    table = list_models()
    emit(json, lambda: plain(table.to_dict("records")), lambda: reading.models(table))


def datasets(json: options.Json = False) -> None:
    """List the bundled datasets, with their units and sources."""
    table = list_datasets()
    emit(json, lambda: plain(table.to_dict("records")), lambda: reading.datasets(table))


def app(
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, metavar="N", help="The port. Default: a free one."),
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the page's address.")
    ] = False,
) -> None:
    """Open a page in the browser, on this computer, to do all this with no commands."""
    if not find_spec("shiny"):
        raise BayesSRError(
            'The page needs Shiny, which is not installed. In the clone, run pip install ".[app]" '
            "or make app."
        )
    from bayes_sr.app.serving import serve

    serve(port or 0, not no_browser, say)
