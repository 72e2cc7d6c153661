"""The list of commands, and how their errors end."""

import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from bayes_sr.cli import decisions, fit, pooling, studies
from bayes_sr.cli.output import Command, complain, guarded, guarded_streams, show_progress
from bayes_sr.errors import BayesSRError
from bayes_sr.progress import reporter, tuned
from bayes_sr.version import __version__

app = typer.Typer(
    name="bayes-sr",
    help="How many bugs remain, how sure that is, and whether to keep testing. "
    "Try: bayes-sr fit flight-control",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
study = typer.Typer(
    help="Simulation studies: coverage, the papers' tables and calibration.", no_args_is_help=True
)
app.add_typer(study, name="study")
for command in (
    *(fit.app, fit.read, fit.fit),
    *(decisions.compare, decisions.forecast, decisions.plan, decisions.track),
    *(decisions.backtest, decisions.report, decisions.demonstrate),
    *(pooling.pool, studies.simulate, fit.show, fit.models, fit.datasets),
):
    app.command(cls=Command)(guarded(command))
for command in (studies.coverage, studies.paper, studies.calibration):
    study.command(cls=Command)(guarded(command))


def _version(asked: bool) -> None:
    if asked:
        print(f"bayes-sr {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line. Bad input ends with one message and status 2."""
    token = reporter.set(show_progress)
    try:
        with guarded_streams():
            _run(arguments)
    finally:
        reporter.reset(token)


def _run(arguments: Sequence[str] | None) -> None:
    try:
        with tuned():
            try:
                app(arguments, prog_name="bayes-sr")
            finally:
                sys.stdout.flush()
    except BayesSRError as error:
        complain("Error", str(error))
        sys.exit(2)
