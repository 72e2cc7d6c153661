"""Results go to stdout; progress, warnings and errors to stderr.

Standard output and error that cannot turn a verdict into a traceback.

Before any work: no flag is lost, and every output can be written and is no other file.
"""

import functools
import json
import os
import re
import stat
import sys
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import IO, Any, TextIO, cast
from warnings import catch_warnings, simplefilter

from typer.core import TyperCommand

from bayes_sr import outputs
from bayes_sr.errors import BayesSRError, BayesSRWarning
from bayes_sr.files import check_writable, is_closed_pipe
from bayes_sr.findings import to_warn_of
from bayes_sr.results import Result
from bayes_sr.text import printable, quote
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
        warnings = [each.problem for each in to_warn_of(result.findings)]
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


_WORKFLOW_COMMAND = re.compile(r"((?:^|[\r\n])[^\S\r\n]*)(?=::)")


class _Stream:
    """After a failed write the rest is dropped. If it is `needed`, only a closed pipe may fail."""

    def __init__(self, stream: TextIO, needed: bool) -> None:
        self._stream, self._needed = stream, needed
        self._line = ""  # the start of the line so far, without its indent

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def __iter__(self) -> Iterator[str]:  # pandas takes only what has this for a file
        return iter(self._stream)

    def write(self, text: str) -> int:
        """GitHub Actions runs a line that starts with ::, so such a line gets a backslash."""
        safe = _WORKFLOW_COMMAND.sub(r"\1\\", "." * bool(self._line) + text)[bool(self._line) :]
        self._line = re.split("[\r\n]", self._line + safe)[-1].lstrip()[:1]
        self._try(lambda: self._stream.write(safe))
        return len(text)

    def writelines(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.write(line)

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
                raise BayesSRError(
                    f"Cannot print the result: {error.strerror}. Send it somewhere else."
                ) from error


@contextmanager
def guarded_streams() -> Iterator[None]:
    with ExitStack() as stack:
        for stream, redirect in ((sys.stdout, redirect_stdout), (sys.stderr, redirect_stderr)):
            opened = stream or stack.enter_context(open(os.devnull, "w"))  # None if it was closed
            if hasattr(opened, "reconfigure"):
                # Windows would write a file or a pipe in its code page, which lacks ν and ∞.
                opened.reconfigure(encoding=None if opened.isatty() else "utf-8", errors="replace")
            guarded = _Stream(opened, needed=redirect is redirect_stdout)
            stack.enter_context(redirect(cast(TextIO, guarded)))
        yield


#: The parameters that can name a file to read. Every other `Path` names something to write.
_INPUTS = {
    "data": "its own data",
    "groups": "its own data",
    "file": "the file that it shows",
    "read_debug_times": "the --debug-times file",
    "read_releases": "the --releases file",
    "prior": "the --prior file",
    "history": "a --history file",
    "lists": "the --lists file",
    "planned": "the --planned file",
    "sizes": "the --sizes file",
}
_FOLDERS = {"checkpoint"}


class Command(TyperCommand):
    """Refuses a flag with two values, of which the parser would keep the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        takes = {
            flag: option
            for option in self.params
            if option.param_type_name == "option" and not getattr(option, "is_flag", False)
            for flag in option.opts
        }
        seen: dict[str | None, str] = {}
        words = iter(args[: args.index("--")] if "--" in args else args)
        for word in words:
            flag, equals, value = word.partition("=")
            if not word.startswith("--") and word[2:]:  # as in -mweibull
                flag, equals, value = word[:2], "=", word[2:]
            if option := takes.get(flag):
                value = value if equals else next(words, "")
                if seen.setdefault(option.name, value) != value and not option.multiple:
                    raise BayesSRError(
                        f"{flag} is given twice, as {quote(seen[option.name])} and {quote(value)}. "
                        "Keep one."
                    )
        return super().parse_args(ctx, args)


def guarded(command: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(command)
    def run(**values: Any) -> Any:
        check(values)
        return command(**values)

    return run


def check(values: Mapping[str, Any]) -> None:
    """`values` are a command's arguments, by the name of the parameter."""
    if values.get("json") and values.get("markdown"):
        raise BayesSRError("Only one of --json and --markdown can be printed. Leave one out.")
    taken = dict(_inputs(values))
    if (printed := _of_stream(sys.stdout)) and printed in taken:
        raise BayesSRError(f"The result would be printed into {taken[printed]}. Send it elsewhere.")
    for name, path in values.items():
        if not isinstance(path, Path) or name in _INPUTS:
            continue
        flag, identity = f"--{name.replace('_', '-')}", _of_path(path)
        if identity in taken:
            raise BayesSRError(
                f"{flag} would overwrite {taken[identity]}, {path}. Give another path."
            )
        if identity and identity == printed and not path.is_relative_to("/dev"):
            raise BayesSRError(f"The result is printed to {path} too. Give {flag} another path.")
        if identity:
            taken[identity] = f"what {flag} writes"
        if name == "plot":
            style.check_image_path(path)
        if name not in _FOLDERS and str(path) != "-":
            check_writable(path)


def _inputs(values: Mapping[str, Any]) -> Iterator[tuple[Hashable, str]]:
    for name, what in _INPUTS.items():
        given = values.get(name) or []
        for each in given if isinstance(given, list | tuple) else [given]:
            if each == "-" and (piped := _of_stream(sys.stdin)):
                yield piped, what
            elif os.path.isfile(os.path.expanduser(each)):
                yield _of_path(each), what


def _of_path(path: str | Path) -> Hashable:
    """Equal for two names of one file, however it is linked. None for a device or a pipe."""
    real = os.path.realpath(os.path.expanduser(path))
    try:
        return _of_file(os.stat(os.path.expanduser(path)))
    except (OSError, ValueError):
        return real.casefold() if sys.platform in ("darwin", "win32") else real


def _of_stream(stream: IO[str] | None) -> Hashable:
    with suppress(OSError, ValueError):  # it is closed, or is no file
        return stream and _of_file(os.fstat(stream.fileno()))
    return None


def _of_file(found: os.stat_result) -> Hashable:
    is_stored = stat.S_ISREG(found.st_mode) or stat.S_ISDIR(found.st_mode)
    return (found.st_dev, found.st_ino) if is_stored else None
