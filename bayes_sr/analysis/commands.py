"""The command, and the Python, that ask what some keywords do."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from bayes_sr.reading.options import items_of
from bayes_sr.text import command

#: What stands between the values that one flag takes.
_JOINED = {"seeded": "/", "planned": ",", "covariates": ",", "debug_times": ";"}
_FLAGS = {"columns": "column"}


def changed(function: Callable[..., Any], arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords that differ from their defaults, in the function's own order."""
    return {
        name: value
        for name, parameter in inspect.signature(function).parameters.items()
        if (value := arguments.get(name)) is not None
        and not (type(value) in (int, float) and value == parameter.default)
    }


def flags(arguments: Mapping[str, Any]) -> list[str]:
    words = []
    for name, value in arguments.items():
        flag = "--" + _FLAGS.get(name, name).replace("_", "-")
        if isinstance(value, bool):
            words.append(flag if value else f"--no-{name}")
            continue
        if name in _JOINED and isinstance(value, list | tuple):
            alone = name == "planned" and len(value) == 1  # a bare number would hold for ever
            value = _JOINED[name].join(map(_word, value)) + "," * alone
        items = (
            [f"{k}={v}" for k, v in value.items()]
            if isinstance(value, Mapping)
            else items_of(value)
        )
        for item in items:
            words += [flag, _word(item)]
    return words


def _word(value: Any) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def command_line(
    function: Callable[..., Any], data_words: Sequence[str], arguments: Mapping[str, Any]
) -> str:
    asked = flags(changed(function, arguments))
    return command("bayes-sr", function.__name__, *data_words, *asked)


def call(function: Callable[..., Any], data: str, arguments: Mapping[str, Any]) -> str:
    """`data` is an expression. A value that has no literal stands as its keyword."""
    given = (
        f", {name}={value!r}" if _is_literal(value) else f", {name}={name}"
        for name, value in changed(function, arguments).items()
    )
    return f"bayes_sr.{function.__name__}({data}{''.join(given)})"


def _is_literal(value: Any) -> bool:
    return all(isinstance(item, str) or "<" not in repr(item) for item in items_of(value))
