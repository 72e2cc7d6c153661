"""The DATA argument and the reading flags, declared once for every command."""

import functools
import inspect
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from typing import Annotated, Any

import typer

from bayes_sr.cli.output import say
from bayes_sr.reading.datasets import reading_of, resolve, resolve_with_effort
from bayes_sr.reading.groups import read_groups
from bayes_sr.records import Record

Command = Callable[..., Any]

_ONE_SOURCE = "A file, - for standard input, or the name of a bundled dataset."
_PANEL = "Reading the data"
_typed: ContextVar[tuple[str, ...]] = ContextVar("typed", default=())

# The keyword of `read`: its flag, the type, what stands for the value in help, and the help.
_FLAGS: dict[str, tuple[str, Any, str | None, str]] = {
    "end": (
        "--end",
        str,
        "TIME",
        "When observation stopped: a time or a date. Default: the last thing in the file.",
    ),
    "start": (
        "--start",
        str,
        "TIME",
        "When testing began: a date, or a reading of the file's clock.",
    ),
    "unit": (
        "--unit",
        str,
        "UNIT",
        "The unit of time, such as hours. Dates, and times in a known unit, are converted to it.",
    ),
    "debug_times": (
        "--debug-times",
        str,
        "LIST",
        "When bugs were fixed: times or dates, such as 10,20,30, or a file that lists them.",
    ),
    "keep_open": (
        "--keep-open",
        bool,
        None,
        "Keep a bug open until the first fix after its last failure.",
    ),
    "sheet": ("--sheet", str, "SHEET", "The sheet of a workbook, by name or counted from 1."),
    "columns": (
        "--column",
        list[str],
        "ROLE=NAME",
        "The column that holds a role, such as time=FT, gap=2, count=Bugs or bug=Signature. "
        "Repeatable.",
    ),
    "times": ("--times", str, "cumulative|gaps", "What the column of times holds."),
    "counts": ("--counts", str, "each|cumulative", "What the column of counts holds."),
    "covariates": (
        "--covariates",
        str,
        "LIST",
        "The columns to keep as covariates of counts. Default: every other numeric one.",
    ),
    "where": (
        "--where",
        list[str],
        "FILTER",
        "Count only some rows, such as Priority=High,Critical or 'severity<=2'. Repeatable.",
    ),
    "keep": (
        "--keep",
        list[str],
        "COLUMN",
        "A further column to hold in saved files, beside severity and component. Repeatable.",
    ),
    "release": (
        "--release",
        str,
        "VERSION",
        "Count only the reports that affect this version, such as 2.7.0.",
    ),
    "releases": (
        "--releases",
        str,
        "FILE",
        "A table of version,date, which gives each release its start.",
    ),
    "timezone": (
        "--timezone",
        str,
        "ZONE",
        "The zone of dates that name none, such as Europe/Berlin or +02:00.",
    ),
    "date_order": ("--date-order", str, "dmy|mdy|ymd", "How to read a date such as 01/02/03."),
    "decimal": ("--decimal", str, ".|,", "The decimal mark, for numbers such as 1,234."),
    "delimiter": ("--delimiter", str, "CHAR", "What separates columns: a character, tab or space."),
    "encoding": ("--encoding", str, "NAME", "The encoding of a text file, such as cp1251."),
}
_GROUP = {
    "group": (
        "--group",
        list[str],
        "COLUMN",
        "The column that says which group a row is in. Repeat it if several do so together.",
    )
}


def reads_data(command: Command) -> Command:
    """Fill a command's parameter `data: Record` from the DATA argument and the reading flags."""
    return _reading(command, "data", str, _ONE_SOURCE, _FLAGS, resolve, lambda record: [record])


def reads_file(command: Command) -> Command:
    """Like `reads_data`, for a command that takes the whole `Reading` and describes it itself."""
    return _reading(command, "data", str, _ONE_SOURCE, _FLAGS, reading_of, lambda _: [])


def reads_groups(command: Command) -> Command:
    """Fill a command's parameter `groups: dict[str, Record]` from one or more DATA arguments."""
    about = "Files or bundled datasets, a workbook's sheets, or one file with --group."
    return _reading(command, "groups", list[str], about, _GROUP | _FLAGS, read_groups, dict.values)


def typed_data_arguments() -> list[str]:
    """The running command's DATA and reading flags, as words to give `text.command`."""
    return list(_typed.get())


def _reading(
    command: Command,
    target: str,
    argument: Any,
    about: str,
    flags: dict[str, tuple[str, Any, str | None, str]],
    load: Callable[..., Any],
    records: Callable[[Any], Iterable[Record]],
) -> Command:
    @functools.wraps(command)
    def run(**values: Any) -> Any:
        options = {key: values.pop(f"read_{key}") for key in flags}
        options = {key: value for key, value in options.items() if value not in (None, False, [])}
        source = values[target]
        words = [source] if isinstance(source, str) else list(source)
        effort = values.get("effort")
        values[target] = (
            resolve_with_effort(source, effort, **options) if effort else load(source, **options)
        )
        for record in records(values[target]):
            say(record.source or "")
        for key, value in options.items():
            for item in value if isinstance(value, list) else [value]:
                words += [flags[key][0]] if item is True else [flags[key][0], item]
        token = _typed.set(tuple(words))
        try:
            return command(**values)
        finally:
            _typed.reset(token)

    signature = inspect.signature(command, eval_str=True)
    keyword = inspect.Parameter.KEYWORD_ONLY
    data = Annotated[argument, typer.Argument(metavar="DATA", help=about, show_default=False)]
    parameters = [
        own.replace(kind=keyword, annotation=data if name == target else own.annotation)
        for name, own in signature.parameters.items()
    ]
    for key, (flag, kind, metavar, text) in flags.items():
        option = typer.Option(
            flag, metavar=metavar, help=text, rich_help_panel=_PANEL, show_default=False
        )
        annotation = Annotated[kind if kind is bool else kind | None, option]  # type: ignore[valid-type]
        default = False if kind is bool else None
        parameters.append(
            inspect.Parameter(f"read_{key}", keyword, default=default, annotation=annotation)
        )
    vars(run)["__signature__"] = signature.replace(parameters=parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
