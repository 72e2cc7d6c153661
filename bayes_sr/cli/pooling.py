"""`pool`."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from bayes_sr.analysis.pooling import pool as run_pool
from bayes_sr.cli import options
from bayes_sr.cli.data_options import reads_groups
from bayes_sr.cli.output import present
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
