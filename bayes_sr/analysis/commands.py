"""Writes the command line, or the line of Python, that repeats a call of a public function."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from bayes_sr.options import OPTIONS, Option
from bayes_sr.reading.options import items_of
from bayes_sr.text import command


def changed(function: Callable[..., Any], arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keywords that differ from their defaults, in the function's own order."""
    return {
        name: value
        for name, parameter in inspect.signature(function).parameters.items()
        if (value := arguments.get(name)) is not None
        and not (type(value) in (int, float) and value == parameter.default)
    }


def flags(arguments: Mapping[str, Any]) -> list[str]:
    """Return the words of a command line that give these keywords."""
    words = []
    for name, value in arguments.items():
        words += OPTIONS.get(name, Option()).words(name, value)
    return words


def command_line(
    function: Callable[..., Any], data_words: Sequence[str], arguments: Mapping[str, Any]
) -> str:
    """Return the command for a call, given the words that name the data and say how to read it."""
    asked = flags(changed(function, arguments))
    return command("bayes-sr", function.__name__, *data_words, *asked)


def call(function: Callable[..., Any], data: str, arguments: Mapping[str, Any]) -> str:
    """Return the Python for a call, given an expression for the data.

    A value that cannot be written as a literal appears as a variable named after its keyword.
    """
    given = (
        f", {name}={value!r}" if _is_literal(value) else f", {name}={name}"
        for name, value in changed(function, arguments).items()
    )
    return f"bayes_sr.{function.__name__}({data}{''.join(given)})"


def _is_literal(value: Any) -> bool:
    return all(isinstance(item, str) or "<" not in repr(item) for item in items_of(value))
