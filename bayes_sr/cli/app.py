"""The commands, in the order that `--help` lists them, and the program that runs them.

The first paragraph of a command's docstring is its help, and `building.with_flags` gives it flags.
"""

import re
import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import typer

import bayes_sr as sr
from bayes_sr import progress
from bayes_sr.analysis.commands import command_line, flags
from bayes_sr.analysis.deciding.request import TARGETS
from bayes_sr.arguments import natural
from bayes_sr.cli.building import GROUPS, Call, positional, with_flags
from bayes_sr.cli.output import complain, guarded_streams, printing_warnings, say, show_progress
from bayes_sr.cli.paths import check_paths
from bayes_sr.errors import BayesSRError
from bayes_sr.reading.datasets import reading_of
from bayes_sr.results import JSON_FORMAT, plain
from bayes_sr.studies.papers import catalogue
from bayes_sr.views import reading
from bayes_sr.views.studies import describe_catalogue

#: The exit status for bad input, and that of `plan --gate` when a target does not hold.
BAD_INPUT, NOT_MET = 2, 3
#: The output flags of most commands.
_USUAL = ("json", "plot", "save")
_SAVED = positional("FILE", "A file from --save or --save-prior.")
_PAPER = positional("[NAME]", "Such as van-pul-5. Leave it out for the list.", default=None)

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


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line. Bad input ends with one message and the exit status 2."""
    token = progress.reporter.set(show_progress)
    with guarded_streams(), progress.tuned():
        try:
            try:
                app(arguments, prog_name="bayes-sr")
            finally:
                progress.reporter.reset(token)
                sys.stdout.flush()  # which can fail too
        except BayesSRError as error:
            complain("Error", str(error))
            sys.exit(BAD_INPUT)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"bayes-sr {sr.__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, help="Print the version."
    ),
) -> None:
    """Declare the flags that go before the name of a command."""


@app.command("app")
@with_flags(None, argument=None)
def page(call: Call, port: int = 0, no_browser: bool = False) -> None:
    """Open a page in the browser, on this computer, to do all this with no commands.

    Args:
        port: The port to listen on, or 0 for any free one.
        no_browser: Only print the page's address.
    """
    if not find_spec("shiny"):
        raise BayesSRError(
            'The page needs Shiny, which is not installed. In the clone, run pip install ".[app]" '
            "or make app."
        )
    from bayes_sr.app.serving import serve

    serve(natural("--port", port, 65535), not no_browser, say)


@app.command()
@with_flags(None, "json")
def read(call: Call, output: Path | None = None) -> None:
    """Show how a file is read: the record, the columns used, and the rows left out.

    Args:
        output: Write the record as plain CSV, which reads back with no flags. - prints it.
    """
    found = reading_of(call.source, **call.reading)
    if str(output) != "-":
        call.output.present(found, (output, partial(sr.write_record, found.record)))
        return
    if call.output.json:
        raise BayesSRError("Only one of --json and --output - can be printed. Leave one out.")
    say(found.record.source or "")
    for warning in found.warnings:
        complain("Warning", warning)
    sr.write_record(found.record, "-")


@app.command()
@with_flags(sr.fit, *_USUAL, "details", "sensitivity")
def fit(call: Call) -> None:
    """Estimate how many bugs remain, and compare Wald, Wilks, the bootstrap and Bayes."""
    record, covariates = call.record(), call.reading.get("covariates")
    if covariates and isinstance(record, sr.FailureCounts):
        covariates = list(record.covariates)  # the reader has turned the text into their names
    result = sr.fit(record, covariates=covariates or None, **call.keywords)
    if call.output.save and call.output.sensitivity and isinstance(result, sr.Fit):
        result.sensitivity_rows()  # so that the file keeps them
    call.output.present(result)


@app.command()
@with_flags(sr.compare, *_USUAL)
def compare(call: Call) -> None:
    """Score every model that suits the data, on fit and on prediction."""
    call.output.present(sr.compare(call.record(), **call.keywords))


@app.command()
@with_flags(sr.forecast, *_USUAL)
def forecast(call: Call) -> None:
    """Predict the failures to come, allowing for unequal bugs and uneven testing."""
    call.output.present(sr.forecast(call.record(), **call.keywords))


@app.command()
@with_flags(sr.plan, *_USUAL, "markdown")
def plan(call: Call, gate: bool = False) -> None:
    """Say whether to ship, when that will probably be, and what costs least.

    Args:
        gate: Exit with 0 if every target holds now, and with 3 if not or in doubt.
    """
    if gate and call.keywords.keys().isdisjoint(TARGETS):
        raise BayesSRError(
            "--gate needs a target: --reliability, --intensity, --mtbf, --remaining, --escapes "
            "or --max-open."
        )
    result = sr.plan(call.record(), **call.keywords)
    call.output.present(result)
    if gate and not result.targets_met:
        raise typer.Exit(NOT_MET)


@app.command()
@with_flags(sr.track, *_USUAL, "markdown")
def track(call: Call) -> None:
    """Show the answer and each target's chance as they stood at each past date."""
    call.output.present(sr.track(call.record(), **call.keywords))


@app.command()
@with_flags(sr.backtest, "json", "save", argument=GROUPS)
def backtest(call: Call) -> None:
    """Forecast the rest of each series from its start, and see how the intervals held."""
    call.output.present(sr.backtest(call.groups(), **call.keywords))


@app.command()
@with_flags(sr.report, "json")
def report(call: Call, output: Path | None = None) -> None:
    """Write one HTML file: a summary in plain words, the details, and an audit trail.

    Args:
        output: The page to write. The default is the data's name, followed by -report.html.
    """
    record = call.record()
    stem = re.sub(r"[^\w.-]+", "-", record.name or "")[:80].strip("-.")
    path = output or Path(f"{stem or 'bayes-sr'}-report.html")
    check_paths(call.inputs, {"--output": path})
    typed = command_line(sr.report, [call.source, *flags(call.reading)], call.keywords)
    result = replace(sr.report(record, **call.keywords), command=typed)
    call.output.present(result, (path, result.save))
    say(f"Wrote {path}")


@app.command()
@with_flags(sr.demonstrate, *_USUAL, "markdown")
def demonstrate(call: Call) -> None:
    """Accept, reject or go on testing one unchanged build, by Musa's demonstration chart."""
    call.output.present(sr.demonstrate(call.record(), **call.keywords))


@app.command()
@with_flags(sr.pool, *_USUAL, "save_prior", argument=GROUPS)
def pool(call: Call) -> None:
    """Let several releases or modules borrow strength from each other."""
    call.output.present(sr.pool(call.groups(), **call.keywords))


@app.command()
@with_flags(sr.simulate, argument=None)
def simulate(call: Call, output: Path | None = None) -> None:
    """Write failure data from a known model. Try: simulate --nu 50 --undetected 0.2

    Args:
        output: The CSV file to write. The default is standard output.
    """
    with printing_warnings():
        record = sr.simulate(**call.keywords)
        sr.write_record(record, str(output or "-"))
        complain("Note", f"{record.source} Failures: {record.n_failures:,}.")


@app.command()
@with_flags(None, "details", "sensitivity", "json", "markdown", "plot", "csv", argument=_SAVED)
def show(call: Call) -> None:
    """Print a saved result or study again."""
    file, output = call.source, call.output
    result = sr.load(file)
    if (output.details or output.sensitivity) and not isinstance(result, sr.Fit):
        raise BayesSRError(f"{file} is not a fit, so leave out --details and --sensitivity.")
    if output.plot and not hasattr(result, "plot"):
        raise BayesSRError(f"The result in {file} has no plot. Leave out --plot.")
    if output.csv and not hasattr(result, "to_frame"):
        raise BayesSRError(f"{file} is not a study, so leave out --csv.")
    output.present(result)


@app.command()
@with_flags(None, "json", argument=None)
def models(call: Call) -> None:
    """List the models, and the data that each takes."""
    table = sr.list_models()
    call.output.print(lambda: plain(table.to_dict("records")), lambda: reading.models(table))


@app.command()
@with_flags(None, "json", argument=None)
def datasets(call: Call) -> None:
    """List the bundled datasets, with their units and sources."""
    table = sr.list_datasets()
    call.output.print(lambda: plain(table.to_dict("records")), lambda: reading.datasets(table))


@study.command()
@with_flags(sr.coverage_study, *_USUAL, "csv", argument=None)
def coverage(call: Call) -> None:
    """Measure how often each interval holds the true total, at your size of problem."""
    call.output.present(sr.coverage_study(**call.keywords))


@study.command()
@with_flags(sr.paper_study, *_USUAL, "csv", argument=_PAPER)
def paper(call: Call) -> None:
    """Recompute a paper's simulation table, beside its printed figures."""
    if call.source is None:
        rows = [dict(zip(("name", "title", "replicates"), r, strict=True)) for r in catalogue()]
        call.output.print(lambda: {"format": JSON_FORMAT, "studies": rows}, describe_catalogue)
    else:
        call.output.present(sr.paper_study(call.source, **call.keywords))


@study.command()
@with_flags(sr.calibration_study, *_USUAL, "csv", argument=None)
def calibration(call: Call) -> None:
    """Check an engine's posterior by simulation-based calibration."""
    call.output.present(sr.calibration_study(**call.keywords))
