"""Builds each command's flags from a public function's signature and the table of options.

Typer reads a command's flags from its signature, so `with_flags` gives the command one. Every flag
that takes a value is declared to Typer as a list of texts. The table's parser then makes the value,
and a flag that is given twice is noticed, where Typer would keep the last in silence.
"""

import inspect
from collections.abc import Callable, Mapping
from inspect import Parameter
from pathlib import Path
from typing import Any, NamedTuple

import typer

import bayes_sr as sr
from bayes_sr.cli.output import Output, say
from bayes_sr.cli.paths import check_paths
from bayes_sr.errors import BayesSRError
from bayes_sr.options import OPTIONS, Option, options_of, parsed
from bayes_sr.reading.datasets import resolve_with_effort
from bayes_sr.reading.options import items_of
from bayes_sr.records import Record
from bayes_sr.text import quote

Command = Callable[..., None]
#: What a message calls the file that each kind of positional argument names.
_SOURCES = {"data": "its own data", "file": "the file that it shows"}


class Call(NamedTuple):
    """What was typed after a command's name, sorted by where it goes.

    Attributes:
        source: The positional argument, such as DATA.
        reading: The keywords of `read` that were given.
        keywords: The keywords of the command's public function that were given.
        output: What to print, and which files to write.
        inputs: Each text that may name a file to read, with what messages call that file.
    """

    source: Any
    reading: dict[str, Any]
    keywords: dict[str, Any]
    output: Output
    inputs: dict[str, str]

    def record(self) -> Record:
        """Read DATA as one record, and say how it was read."""
        record = resolve_with_effort(self.source, self.keywords.get("effort"), **self.reading)
        say(record.source or "")
        return record

    def groups(self) -> dict[str, Record]:
        """Read DATA as one record for each group, and say how each was read."""
        groups = sr.read_groups(self.source, **self.reading)
        for record in groups.values():
            say(record.source or "")
        return groups


def positional(metavar: str, about: str, kind: Any = str, default: Any = ...) -> Parameter:
    """Declare a command's positional argument, which is required unless it has a default."""
    info = typer.Argument(default, metavar=metavar, help=about, show_default=False)
    name = metavar.strip("[]").lower()
    return Parameter(name, Parameter.KEYWORD_ONLY, default=info, annotation=kind)


RECORD = positional("DATA", "A file, - for standard input, or the name of a bundled dataset.")
GROUPS = positional(
    "DATA", "Files or bundled datasets, a workbook's sheets, or one file with --group.", list[str]
)


def with_flags(
    function: Callable[..., Any] | None, *outputs: str, argument: Parameter | None = RECORD
) -> Callable[[Command], Command]:
    """Make a command from a body that takes a `Call`.

    The body's further parameters become flags too, and its docstring describes them and the
    command.

    Args:
        function: The public function whose keywords are the command's flags.
        *outputs: The fields of `Output` that the command offers as flags.
        argument: The positional argument. DATA brings the flags for reading with it.
    """
    source = argument.name if argument else ""
    taken = options_of(function) if function else {}
    reading = _reading_options(taken, argument is GROUPS) if source == "data" else {}
    shown = {name: option for name, option in options_of(Output).items() if name in outputs}

    def build(body: Command) -> Command:
        own = {name: option for name, option in options_of(body).items() if name != "call"}
        keywords = {name: taken[name] for name in taken if name not in (source, *own, *reading)}
        flags = keywords | own | shown | reading

        def command(**typed: Any) -> None:
            given = typed.pop(source, None)
            texts = {name.removeprefix("read_"): each for name, each in typed.items()}
            texts = {name: each for name, each in texts.items() if each not in (None, [])}
            values = {name: _value(name, flags[name], each) for name, each in texts.items()}

            def among(options: Mapping[str, Option]) -> dict[str, Any]:
                return {name: values[name] for name in options if name in values}

            inputs, written = _files_named(flags, texts)
            inputs |= dict.fromkeys(items_of(given), _SOURCES.get(source, "its input"))
            call = Call(given, among(reading), among(keywords), Output(**among(shown)), inputs)
            check_paths(inputs, written)
            body(call, **among(own))

        parameters = [argument] if argument else []
        parameters += [_flag(name, option, name in reading) for name, option in flags.items()]
        vars(command)["__signature__"] = inspect.Signature(parameters)
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        command.__name__ = body.__name__
        command.__doc__ = (inspect.getdoc(body) or "").split("\n\n")[0].replace("\n", " ")
        return command

    return build


def _reading_options(taken: Mapping[str, Option], has_groups: bool) -> dict[str, Option]:
    """Return the keywords of `read`. One that the command's function also has takes its wording."""
    _, *names = options_of(sr.read)
    names = ["group", *names] if has_groups else names
    return {k: taken.get(k, OPTIONS[k])._replace(panel="Reading the data") for k in names}


def _files_named(
    flags: Mapping[str, Option], texts: Mapping[str, list[str]]
) -> tuple[dict[str, str], dict[str, Path]]:
    """Return the files that the given flags may read and would write, as `check_paths` takes."""
    inputs: dict[str, str] = {}
    written = {}
    for name, option in flags.items():
        flag = option.spellings(name)[0]
        if name in texts and option.parse is Path:
            written[flag] = Path(texts[name][0])
        elif name in texts and "FILE" in option.metavar:
            inputs |= dict.fromkeys(texts[name], f"the {flag} file")
    return inputs, written


def _flag(name: str, option: Option, is_for_reading: bool) -> Parameter:
    """Declare an option to Typer. Its value is None unless the flag is given.

    The help gains the function's default, unless the description speaks of one already.
    The name of a flag for reading starts with `read_`, by which the manual lists those only once.
    """
    spellings, panel = option.spellings(name), option.panel
    about = option.about[:1].upper() + option.about[1:] + " Repeatable." * option.repeats
    if option.parse is bool and option.default is None and not is_for_reading:
        # The pair of flags is so wide that it would squeeze the descriptions of its neighbours.
        spellings, panel = (f"{spellings[0]}/--no-{name}",), "Bursts"
    elif option.parse is not bool and option.default is not None and "default" not in about:
        about += f" The default is {','.join(map(str, items_of(option.default)))}."
    metavar, kind = (None, bool | None) if option.parse is bool else (option.metavar, list[str])
    info = typer.Option(
        None, *spellings, help=about, metavar=metavar, rich_help_panel=panel, show_default=False
    )
    name = f"read_{name}" if is_for_reading else name
    return Parameter(name, Parameter.KEYWORD_ONLY, default=info, annotation=kind)


def _value(name: str, option: Option, typed: list[str] | bool) -> Any:
    """Return the value of a flag from the text of each time that it was given."""
    if isinstance(typed, bool):
        return typed
    flag = option.spellings(name)[0]
    first, *others = dict.fromkeys(typed)
    if others and not option.repeats:
        both = f"{quote(first)} and {quote(others[0])}"
        raise BayesSRError(f"{flag} is given twice, as {both}. {option.twice}")
    return parsed(typed if option.repeats else first, option.parse, flag)
