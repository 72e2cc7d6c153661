"""What a command prints and writes.

Results go to standard output, and progress, warnings and errors go to standard error. Trouble with
either stream must never turn a verdict into a traceback or another exit status.
"""

import json
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO, cast

import bayes_sr as sr
from bayes_sr import outputs
from bayes_sr.errors import BayesSRError
from bayes_sr.files import is_closed_pipe
from bayes_sr.findings import to_warn_of
from bayes_sr.records.writing import write_table
from bayes_sr.results import Result
from bayes_sr.text import printable
from bayes_sr.views.document import Document
from bayes_sr.views.plots import style

#: For each piece of work, how many quarters of it were done when it was last logged.
_quarters_shown: dict[str, int] = {}
#: The place before a `::` that starts a line, which GitHub Actions would run as a command.
_WORKFLOW_COMMAND = re.compile(r"((?:^|[\r\n])[^\S\r\n]*)(?=::)")


def say(line: str, end: str = "\n", start: str = "") -> None:
    """Print a line to standard error, with its control characters made harmless."""
    print(start + printable(line), end=end, file=sys.stderr, flush=True)


def complain(kind: str, message: str) -> None:
    """Print a message to standard error after its kind, such as "Warning"."""
    for line in f"{kind}: {message}".split("\n"):
        say(line)


@contextmanager
def printing_warnings() -> Iterator[None]:
    """Print the warnings of a step that no result keeps, such as a plot's missing font."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", sr.BayesSRWarning)
        yield
    for each in caught:
        complain("Warning", str(each.message))


def show_progress(what: str, done: int, total: int) -> None:
    """Show progress as a bar on a terminal, or as a line for each quarter of the work in a log."""
    if total == 0:
        say(f"{what} ...")
    elif sys.stderr.isatty():
        bar = ("#" * (20 * done // total)).ljust(20, "-")
        say(f"{what}: [{bar}] {done}/{total}", "\n" if done == total else "", start="\r")
    elif _quarters_shown.get(what) != (quarter := 4 * done // total):
        _quarters_shown[what] = quarter
        say(f"{what}: {done}/{total}")


@dataclass(frozen=True)
class Output:
    """The flags that say how to print a result, and which files to write.

    Args:
        details: Add the parameters, priors, reliability and checks.
        sensitivity: Add the answers under other priors.
        json: Print JSON instead of text.
        markdown: Print Markdown, as for the summary of a CI job.
        plot: Write the plot, as .png, .svg or .pdf.
        save: Save the result as netCDF, for `show` to open.
        csv: Write a study's figures as CSV.
        save_prior: Save a prior for the next release as JSON. Use it as --history FILE, and give
            that release's size as --prior size=N.
    """

    details: bool = False
    sensitivity: bool = False
    json: bool = False
    markdown: bool = False
    plot: Path | None = None
    save: Path | None = None
    csv: Path | None = None
    save_prior: Path | None = None

    def __post_init__(self) -> None:
        if self.json and self.markdown:
            raise BayesSRError("Only one of --json and --markdown can be printed. Leave one out.")

    def present(self, result: Any, *more: tuple[Path | None, Callable[[Path], object]]) -> None:
        """Write the files that were asked for, and then print the result and its warnings.

        In that order a closed pipe costs no file. A file that fails costs neither the others nor
        the answer, and is reported last.

        Args:
            result: What the library returned.
            *more: Further files, each as its path (or None) and the function that writes it.
        """
        failures = []
        for path, write in (
            *more,
            (self.csv, lambda path: write_table(result.to_frame(), path)),
            (self.save_prior, lambda path: result.next_prior().save(path)),
            (self.save, lambda path: result.save(path)),
            (self.plot, printing_warnings()(lambda path: style.save(result.plot(), path))),
        ):
            try:
                if path is not None:
                    write(path)
            except BayesSRError as error:
                failures.append(str(error))
        parts = {"details": self.details, "sensitivity": self.sensitivity}
        parts = parts if isinstance(result, sr.Fit) else {}
        self.print(
            lambda: outputs.figures(result, **parts), lambda: outputs.describe(result, **parts)
        )
        for warning in _warnings_of(result):
            complain("Warning", str(warning))
        if failures:
            raise BayesSRError("\n".join(failures))

    def print(self, figures: Callable[[], Any], document: Callable[[], Document]) -> None:
        """Print the figures as strict JSON, or else the document. Only that one is computed."""
        if self.json:
            print(json.dumps(figures(), indent=2, allow_nan=False))
        elif self.markdown:
            print(document().markdown())
        elif sys.stdout.isatty():
            from rich.console import Console

            console = Console()
            console.width = min(console.width, 110)
            document().print(console, warnings=False)
        else:
            print(document().text(warnings=False))
        sys.stdout.flush()


def _warnings_of(result: Any) -> list[Any]:
    """Return the warnings that the printed result does not already state."""
    if not isinstance(result, Result):
        return getattr(result, "warnings", [])
    problems = [each.text for each in to_warn_of(result.findings)]
    return [*problems, result.notice] if result.notice else problems


class _GuardedStream:
    """A text stream that drops everything after a failed write, and never starts a line with `::`.

    If the stream is `needed`, any failure but a closed pipe is an error.
    """

    def __init__(self, stream: TextIO, needed: bool) -> None:
        self._stream, self._needed = stream, needed
        self._line = ""  # the first character of the current line, after any indent

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def __iter__(self) -> Iterator[str]:  # pandas takes only what has this for a file
        return iter(self._stream)

    def write(self, text: str) -> int:
        """Write the text, with a backslash before any `::` that would start a line."""
        started = "." if self._line else ""  # stands in for what the line already holds
        safe = _WORKFLOW_COMMAND.sub(r"\1\\", started + text).removeprefix(started)
        self._line = re.split("[\r\n]", self._line + safe)[-1].lstrip()[:1]
        self._try(lambda: self._stream.write(safe))
        return len(text)

    def writelines(self, lines: Iterable[str]) -> None:
        self.write("".join(lines))

    def flush(self) -> None:
        self._try(self._stream.flush)

    def _try(self, act: Callable[[], object]) -> None:
        try:
            act()
        except OSError as error:
            # Python flushes once more as it exits, and would fail again.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            if self._needed and not is_closed_pipe(error):
                message = f"Cannot print the result: {error.strerror}. Send it somewhere else."
                raise BayesSRError(message) from error


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Replace standard output and error with guarded streams, which write UTF-8 to a file."""
    with ExitStack() as stack:
        for stream, redirect in ((sys.stdout, redirect_stdout), (sys.stderr, redirect_stderr)):
            opened = stream or stack.enter_context(open(os.devnull, "w"))  # None if it was closed
            if hasattr(opened, "reconfigure"):
                # Windows would write a file or a pipe in its code page, which lacks ν and ∞.
                opened.reconfigure(encoding=None if opened.isatty() else "utf-8", errors="replace")
            guarded = _GuardedStream(opened, needed=redirect is redirect_stdout)
            stack.enter_context(redirect(cast(TextIO, guarded)))
        yield
