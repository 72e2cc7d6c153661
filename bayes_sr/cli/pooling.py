"""`pool` and `effort`."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from bayes_sr.analysis.fitting.effort import effort as run_effort
from bayes_sr.analysis.pooling import pool as run_pool
from bayes_sr.cli import options
from bayes_sr.cli.data_options import reads_data, reads_groups
from bayes_sr.cli.output import present
from bayes_sr.errors import BayesSRError
from bayes_sr.records import Record


@reads_groups
def pool(
    groups: dict[str, Record],
    model: options.Model = None,
    sizes: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="Pool the totals too, in proportion to sizes such as lines of code: 900,1400 in "
            "the groups' order, NAME=900,OTHER=1400, a file of names and sizes, or equal.",
        ),
    ] = None,
    prior: options.Prior = None,
    level: options.Level = 0.95,
    fixed: options.Fixed = None,
    draws: options.Draws = 2000,
    chains: options.Chains = 4,
    seed: options.Seed = 0,
    json: options.Json = False,
    plot: options.Plot = None,
    save: options.Save = None,
    save_prior: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Save a prior for the next release as JSON. Use it as --prior FILE, and give "
            "that release's size as --prior size=N.",
        ),
    ] = None,
) -> None:
    """Let several releases or modules borrow strength from each other."""
    result = run_pool(
        groups,
        model,
        sizes=_sizes(sizes),
        prior=prior,
        level=level,
        fixed=options.assignments("--fixed", fixed),
        seed=seed,
        draws=draws,
        chains=chains,
    )
    present(
        result, json, plot, [(save_prior, lambda path: result.next_prior().save(path))], save=save
    )


def _sizes(text: str | None) -> Any:
    if text is None or text == "equal" or os.path.exists(os.path.expanduser(text)):
        return text
    if "=" in text:
        return options.assignments("--sizes", [text])
    return options.numbers("--sizes", text) if "," in text else text


@reads_data
def effort(
    data: Record,
    model: options.Model = None,
    plan: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=LIST",
            help="Forecast under this effort, such as hours=40,40,20 or testers=3. Repeat it for "
            "each covariate, or give a file with a column for each.",
        ),
    ] = None,
    intervals: Annotated[
        int | None, typer.Option(metavar="N", help="The length of a plan of single values.")
    ] = None,
    engine: Annotated[
        str | None,
        typer.Option(
            metavar="auto|grid|pymc", help="Default: the grid, or particles for many parameters."
        ),
    ] = None,
    prior: options.Prior = None,
    level: options.Level = 0.95,
    fixed: options.Fixed = None,
    overdispersion: Annotated[
        bool | None,
        typer.Option(
            "--overdispersion/--no-overdispersion",
            help="Let the counts come in bursts. Default: the posterior does, if they scatter.",
            show_default=False,
            rich_help_panel="Bursts",
        ),
    ] = None,
    draws: options.Draws = 2000,
    chains: options.Chains = 4,
    seed: options.Seed = 0,
    json: options.Json = False,
    plot: options.Plot = None,
    save: options.Save = None,
) -> None:
    """Allow for how hard each interval was tested, and forecast under a plan of effort."""
    planned = _plan(plan or [])
    result = run_effort(
        data,
        model,
        engine=engine,
        overdispersion=overdispersion,
        prior=prior,
        level=level,
        fixed=options.assignments("--fixed", fixed),
        seed=seed,
        draws=draws,
        chains=chains,
    )
    if plan or intervals is not None:
        result = replace(result, ahead=result.forecast(planned, intervals=intervals))
    present(result, json, plot, save=save)


def _plan(texts: list[str]) -> Any:
    if len(texts) == 1 and ("=" not in texts[0] or os.path.exists(texts[0])):
        return texts[0]
    values = {}
    for text in texts:
        name, _, numbers = (part.strip() for part in text.rpartition("="))
        if not name or "=" in name or name in values:
            raise BayesSRError(
                f"--plan takes one file, or NAME=LIST once for each covariate, not {text!r}."
            )
        values[name] = options.numbers("--plan", numbers)
    return values
