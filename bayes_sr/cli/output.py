"""Results go to stdout; progress, warnings and errors to stderr."""

import json
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any
from warnings import catch_warnings, simplefilter

from bayes_sr import outputs
from bayes_sr.errors import BayesSRError, BayesSRWarning
from bayes_sr.findings import to_warn_of
from bayes_sr.results import Result
from bayes_sr.text import printable
from bayes_sr.views.document import Document
from bayes_sr.views.plots import style

_quarters_shown: dict[str, int] = {}


def say(line: str, end: str = "\n", start: str = "") -> None:
    print(start + printable(line), end=end, file=sys.stderr, flush=True)


def complain(kind: str, message: str) -> None:
    for line in f"{kind}: {message}".split("\n"):
        say(line)


def show_progress(what: str, done: int, total: int) -> None:
    """A bar on a terminal; at most four lines in a log."""
    if total == 0:
        say(f"{what} ...")
    elif sys.stderr.isatty():
        bar = ("#" * (20 * done // total)).ljust(20, "-")
        say(f"{what}: [{bar}] {done}/{total}", "\n" if done == total else "", start="\r")
    elif _quarters_shown.get(what) != (quarter := 4 * done // total):
        _quarters_shown[what] = quarter
        say(f"{what}: {done}/{total}")


def emit(
    as_json: bool,
    data: Callable[[], Any],
    document: Callable[[], Document],
    warnings: Iterable[object] = (),
    markdown: bool = False,
) -> None:
    """Print a result as strict JSON or as text, and then its warnings."""
    if as_json:
        print(json.dumps(data(), indent=2, allow_nan=False))
    elif markdown:
        print(document().markdown())
    elif sys.stdout.isatty():
        from rich.console import Console

        console = Console()
        console.width = min(console.width, 110)
        document().print(console, warnings=False)
    else:
        print(document().text(warnings=False))
    sys.stdout.flush()
    for warning in warnings:
        complain("Warning", str(warning))


def _plot(result: Any, path: Path) -> None:
    """What drawing warns of, such as a missing font, is not among the result's own warnings."""
    with catch_warnings(record=True) as caught:
        simplefilter("always", BayesSRWarning)
        style.save(result.plot(), path)
    for each in caught:
        complain("Warning", str(each.message))


def present(
    result: Any,
    as_json: bool,
    plot: Path | None = None,
    files: Iterable[tuple[Path | None, Callable[[Path], object]]] = (),
    *,
    save: Path | None = None,
    markdown: bool = False,
    **options: bool,
) -> None:
    """Write the plot and the other files that have a path, and then print the result.

    A closed pipe then costs no file, and a file that fails costs neither the others nor the answer.
    """
    failures = []
    usual = (
        (save, lambda path: result.save(path)),
        (plot, lambda path: _plot(result, path)),
    )
    for path, write in (*files, *usual):
        try:
            if path is not None:
                write(path)
        except BayesSRError as error:
            failures.append(str(error))
    if isinstance(result, Result):
        warnings = [each.evidence for each in to_warn_of(result.findings)]
        warnings += [result.notice] if result.notice else []
    else:
        warnings = getattr(result, "warnings", [])
    emit(
        as_json,
        lambda: outputs.figures(result, **options),
        lambda: outputs.describe(result, **options),
        warnings,
        markdown,
    )
    if failures:
        raise BayesSRError("\n".join(failures))
