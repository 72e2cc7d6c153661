"""`fit` and `show`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bayes_sr.analysis.fitting.fit import fit as run_fit
from bayes_sr.analysis.fitting.result import Fit
from bayes_sr.cli import options
from bayes_sr.cli.data_options import reads_data
from bayes_sr.cli.output import present
from bayes_sr.errors import BayesSRError
from bayes_sr.records import Record
from bayes_sr.storage.loading import load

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
) -> None:
    """Print a saved result again."""
    result = load(file)
    more = {"details": details, "sensitivity": sensitivity} if isinstance(result, Fit) else {}
    if (details or sensitivity) and not more:
        raise BayesSRError(f"{file} is not a fit, so leave out --details and --sensitivity.")
    if plot and not hasattr(result, "plot"):
        raise BayesSRError(f"The result in {file} has no plot. Leave out --plot.")
    present(result, json, plot, (), save=None, markdown=markdown, **more)
