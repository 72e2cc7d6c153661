"""`compare`, `forecast`, `plan`, `track`, `backtest` and `report`.

`demonstrate`.
"""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from bayes_sr.analysis.commands import command_line
from bayes_sr.analysis.comparing import compare as run_compare
from bayes_sr.analysis.deciding.backtest import backtest as run_backtest
from bayes_sr.analysis.deciding.demonstration import demonstrate as run_demonstration
from bayes_sr.analysis.deciding.forecast import forecast as run_forecast
from bayes_sr.analysis.deciding.plan import plan as run_plan
from bayes_sr.analysis.deciding.request import TARGETS
from bayes_sr.analysis.deciding.track import track as run_track
from bayes_sr.analysis.report import assemble
from bayes_sr.analysis.report import report as run_report
from bayes_sr.cli import options
from bayes_sr.cli.data_options import reads_data, reads_groups, typed_data_arguments
from bayes_sr.cli.output import check, present, say
from bayes_sr.errors import BayesSRError
from bayes_sr.records import Record

#: The exit status of `plan --gate` when a target does not hold.
NOT_MET = 3


@reads_data
def compare(
    data: Record,
    models: Annotated[
        list[str] | None,
        typer.Option(
            "--models",
            "--model",
            "-m",
            metavar="LIST",
            help="The models, with commas between. Default: all that suit the data.",
        ),
    ] = None,
    prior: options.Prior = None,
    level: options.Level = 0.95,
    overdispersion: Annotated[
        bool | None,
        typer.Option(
            "--overdispersion/--no-overdispersion",
            help="Add forms with bursts. Default: only when no models are named.",
            show_default=False,
            rich_help_panel="Bursts",
        ),
    ] = None,
    json: options.Json = False,
    plot: options.Plot = None,
    save: options.Save = None,
) -> None:
    """Score every model that suits the data, on fit and on prediction."""
    keywords = options.keywords(locals())
    keywords["models"] = [name.strip() for text in models or () for name in text.split(",")]
    present(run_compare(data, **keywords), json, plot, save=save)


@reads_data
@options.taking(options.EVIDENCE)
def forecast(
    data: Record,
    model: options.ForecastModel = None,
    horizon: options.Horizon = None,
    by: options.By = None,
    level: options.Level = 0.95,
    mission: options.Mission = None,
    use: options.Use = None,
    pace: options.Pace = None,
    next_failures: Annotated[
        int, typer.Option(metavar="K", help="Give the time to each of the next K failures.")
    ] = 3,
    overdispersion: options.Bursts = None,
    seed: options.Seed = 0,
    json: options.Json = False,
    plot: options.Plot = None,
    save: options.Save = None,
    **shared: Any,
) -> None:
    """Predict the failures to come, allowing for unequal bugs and uneven testing."""
    present(run_forecast(data, **options.keywords(locals())), json, plot, save=save)


@reads_data
@options.taking(options.WISHES | options.EVIDENCE)
def plan(
    data: Record,
    model: options.ForecastModel = None,
    by: options.By = None,
    mission: options.Mission = None,
    overdispersion: options.Bursts = None,
    seed: options.Seed = 0,
    json: options.Json = False,
    plot: options.Plot = None,
    save: options.Save = None,
    gate: options.Gate = False,
    markdown: options.Markdown = False,
    **shared: Any,
) -> None:
    """Say whether to ship, when that will probably be, and what costs least."""
    keywords = options.keywords(locals())
    if gate and all(shared[name] is None for name in TARGETS):
        raise BayesSRError(
            "--gate needs a target: --reliability, --intensity, --mtbf, --remaining, --escapes "
            "or --max-open."
        )
    result = run_plan(data, **keywords)
    present(result, json, plot, save=save, markdown=markdown)
    if gate and not result.targets_met:
        raise typer.Exit(NOT_MET)


@reads_data
@options.taking(options.TARGETS | options.EVIDENCE)
def track(
    data: Record,
    model: options.ForecastModel = None,
    every: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The time between steps. Default: for about a dozen."),
    ] = None,
    level: options.Level = 0.95,
    mission: options.Mission = None,
    overdispersion: options.Bursts = None,
    seed: options.Seed = 0,
    json: options.Json = False,
    plot: options.Plot = None,
    save: options.Save = None,
    markdown: options.Markdown = False,
    **shared: Any,
) -> None:
    """Show the answer and each target's chance as they stood at each past date."""
    present(run_track(data, **options.keywords(locals())), json, plot, save=save, markdown=markdown)


@reads_groups
def backtest(
    groups: dict[str, Record],
    model: options.ForecastModel = None,
    cuts: Annotated[
        str, typer.Option(metavar="LIST", help="Where to cut, as shares of the test's length.")
    ] = "0.5,0.75",
    levels: Annotated[
        str, typer.Option(metavar="LIST", help="The probabilities of the intervals.")
    ] = "0.5,0.8,0.9",
    prior: options.Prior = None,
    overdispersion: options.Bursts = None,
    seed: options.Seed = 0,
    json: options.Json = False,
    save: options.Save = None,
) -> None:
    """Forecast the rest of each series from its start, and see how the intervals held."""
    result = run_backtest(
        groups,
        model,
        cuts=options.numbers("--cuts", cuts),
        levels=options.numbers("--levels", levels),
        prior=prior,
        overdispersion=overdispersion,
        seed=seed,
    )
    present(result, json, save=save)


@reads_data
@options.taking(options.WISHES | options.EVIDENCE)
def report(
    data: Record,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="The page to write. Default: NAME-report.html."
        ),
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The page's heading.")] = None,
    model: options.ForecastModel = None,
    horizon: options.Horizon = None,
    by: options.By = None,
    level: options.Level = 0.95,
    mission: options.Mission = None,
    overdispersion: options.Bursts = None,
    seed: options.Seed = 0,
    json: options.Json = False,
    **shared: Any,
) -> None:
    """Write one HTML file: a summary in plain words, the details, and an audit trail."""
    keywords, typed = options.keywords(locals()), typed_data_arguments()
    stem = re.sub(r"[^\w.-]+", "-", data.name or "")[:80].strip("-.")
    path = output or Path(f"{stem or 'bayes-sr'}-report.html")
    if output is None:
        check({"data": typed, "output": path} | keywords)
    result = assemble(data, keywords, command_line(run_report, typed, keywords))
    present(result, json, files=[(path, result.save)])
    say(f"Wrote {path}")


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
