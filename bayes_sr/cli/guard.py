"""Before any work: no flag is lost, and every output can be written and is no other file."""

import functools
import os
import stat
import sys
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from typer.core import TyperCommand

from bayes_sr.errors import BayesSRError
from bayes_sr.files import check_writable
from bayes_sr.text import quote
from bayes_sr.views.plots import style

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
    "plan": "the --plan file",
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
