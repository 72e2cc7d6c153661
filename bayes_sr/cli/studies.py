"""`simulate`, and the `study` commands."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from bayes_sr.cli import options
from bayes_sr.cli.output import complain, emit, present
from bayes_sr.errors import BayesSRWarning
from bayes_sr.records.writing import write_record, write_table
from bayes_sr.results import JSON_FORMAT
from bayes_sr.studies import truth
from bayes_sr.studies.calibration import calibration_study
from bayes_sr.studies.coverage import coverage_study
from bayes_sr.studies.papers import catalogue, paper_study
from bayes_sr.studies.results import Study
from bayes_sr.views.studies import describe_catalogue

Model = Annotated[
    str, typer.Option("--model", "-m", metavar="NAME", help="A name from `bayes-sr models`.")
]
Parameters = Annotated[
    list[str] | None,
    typer.Option(
        "--parameters",
        "--param",
        metavar="NAME=VALUE",
        help="The true model's parameters, such as c=1.5. Repeatable.",
    ),
]
End = Annotated[
    float | None, typer.Option(metavar="TIME", help="The test's length; 100 beside --nu.")
]
Periods = Annotated[
    int | None,
    typer.Option(metavar="K", help="Equal debugging periods (10), or intervals to count in."),
]
Replicates = Annotated[
    int | None, typer.Option(metavar="N", help="Simulated tests a cell. Default: by the model.")
]
_RUNNING = "Where it runs"
Workers = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="Local processes. Default: all cores.", rich_help_panel=_RUNNING
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.", rich_help_panel=_RUNNING),
]
Checkpoint = Annotated[
    Path | None,
    typer.Option(
        metavar="FOLDER",
        help="Keep finished chunks here, and resume from them.",
        rich_help_panel=_RUNNING,
    ),
]
Save = Annotated[Path | None, typer.Option(metavar="FILE", help="Save the study as netCDF.")]
Csv = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the figures as CSV.")]


def simulate(
    model: Model = "jelinski-moranda",
    nu: Annotated[
        float | None, typer.Option(metavar="N", help="The total number of bugs; an NHPP's mean.")
    ] = None,
    undetected: Annotated[
        float | None, typer.Option(metavar="SHARE", help="The share of them missed, such as 0.2.")
    ] = None,
    parameters: Parameters = None,
    end: End = None,
    periods: Periods = None,
    debug_times: Annotated[
        str | None, typer.Option(metavar="10,20", help="The ends of unequal periods.")
    ] = None,
    counts: Annotated[
        bool, typer.Option("--counts", help="Write each period's counts, not failure times.")
    ] = False,
    seed: options.Seed = 0,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="The CSV file. Default: stdout."),
    ] = None,
) -> None:
    """Write failure data from a known model. Try: simulate --nu 50 --undetected 0.2"""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BayesSRWarning)
        record = truth.simulate(
            model,
            nu=nu,
            undetected=undetected,
            parameters=options.assignments("--parameters", parameters),
            end=end,
            periods=periods,
            debug_times=None if debug_times is None else _times(debug_times),
            counts=counts,
            seed=seed,
        )
    write_record(record, "-" if output is None else str(output))
    complain("Note", f"{record.source} Failures: {record.n_failures:,}.")
    for warning in caught:
        complain("Warning", str(warning.message))


def _times(text: str) -> list[float]:
    return options.numbers("--debug-times", text)


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",")]


def _present(
    study: Study, json: bool, plot: Path | None, csv: Path | None, save: Path | None = None
) -> None:
    table = (csv, lambda path: write_table(study.to_frame(), path))
    present(study, json, plot, [table], save=save)


def _run(function: Callable[..., Study], flags: dict[str, Any], **parsed: Any) -> None:
    """Each flag is the study's keyword of that name, or else says how to present the result."""
    keywords = flags | parsed
    shown = {name: keywords.pop(name) for name in ("json", "plot", "csv", "save")}
    _present(function(**keywords), **shown)


def coverage(
    model: Annotated[
        str, typer.Option("--model", "-m", metavar="NAMES", help="The model to fit, or several.")
    ] = "jelinski-moranda",
    nu: Annotated[str, typer.Option(metavar="LIST", help="True totals.")] = "10,20,50,100",
    undetected: Annotated[
        str, typer.Option(metavar="LIST", help="Shares of the bugs that the test misses.")
    ] = "0.2,0.4",
    periods: Annotated[
        str | None,
        typer.Option(
            metavar="LIST", help="Numbers of debugging periods (10), or of intervals to count in."
        ),
    ] = None,
    debug_times: Annotated[
        list[str] | None,
        typer.Option(metavar="10,20", help="A schedule of unequal periods. Repeatable."),
    ] = None,
    end: End = None,
    true_model: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The model that makes the data. Default: the one fitted."
        ),
    ] = None,
    parameters: Parameters = None,
    replicates: Replicates = None,
    methods: Annotated[
        str | None, typer.Option(metavar="LIST", help="Any of wald,wilks,bootstrap,bayes.")
    ] = None,
    bootstrap: Annotated[
        int | None,
        typer.Option(metavar="N", help="Resamples; 0 for none. Default: 199 where that is quick."),
    ] = None,
    level: options.Level = 0.95,
    prior: options.Prior = None,
    fixed: options.Fixed = None,
    overdispersion: options.Overdispersion = False,
    seed: options.Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    json: options.Json = False,
    plot: options.Plot = None,
    save: Save = None,
    csv: Csv = None,
) -> None:
    """Measure how often each interval holds the true total, at your size of problem."""
    _run(
        coverage_study,
        locals(),
        model=_words(model),
        nu=options.numbers("--nu", nu),
        undetected=options.numbers("--undetected", undetected),
        periods=None if periods is None else options.numbers("--periods", periods),
        debug_times=[_times(text) for text in debug_times] if debug_times else None,
        parameters=options.assignments("--parameters", parameters),
        methods=None if methods is None else _words(methods),
        fixed=options.assignments("--fixed", fixed),
    )


def paper(
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="Such as van-pul-5. Leave it out for the list."),
    ] = None,
    replicates: Replicates = None,
    seed: options.Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    json: options.Json = False,
    plot: options.Plot = None,
    save: Save = None,
    csv: Csv = None,
) -> None:
    """Recompute a paper's simulation table, beside its printed figures."""
    if name is None:
        rows = [dict(zip(("name", "title", "replicates"), r, strict=True)) for r in catalogue()]
        emit(json, lambda: {"format": JSON_FORMAT, "studies": rows}, describe_catalogue)
    else:
        _run(paper_study, locals())


def calibration(
    model: Model = "jelinski-moranda",
    engine: options.Engine = "auto",
    prior: options.Prior = None,
    periods: Periods = None,
    fixed: options.Fixed = None,
    overdispersion: options.Overdispersion = False,
    replicates: Replicates = None,
    seed: options.Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    json: options.Json = False,
    plot: options.Plot = None,
    save: Save = None,
    csv: Csv = None,
) -> None:
    """Check an engine's posterior by simulation-based calibration."""
    _run(
        calibration_study,
        locals(),
        prior=prior or None,
        fixed=options.assignments("--fixed", fixed),
    )
