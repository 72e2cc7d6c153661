"""The reader's refusals and findings, whose words are in `messages.toml`.

A template's numbered fields take the arguments, and a named one takes another of the refusals.
Beside Python's own formats there are `quote` for users' text, `list`, `tally`, `ways` for flags to
offer, `#row` for a number of rows, and `?name` for another text if the argument is true. `Table`
adds those for its cells.
"""

import string
import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from bayes_sr.errors import DataError
from bayes_sr.records.notes import Note
from bayes_sr.text import counted, listed, quote, tally

_FORMATS: dict[str, Any] = {"quote": quote, "list": listed, "tally": tally}
_FORMATS["ways"] = lambda ways: f"Pass {'; or '.join(ways[:8])}."


@cache
def declared(name: str) -> dict[str, Any]:
    """Return the contents of one of the TOML files beside this one."""
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))


class Wording(string.Formatter):
    """Fills templates with some arguments, and with any further `fields` by name."""

    def __init__(self, *arguments: Any, **fields: Any) -> None:
        self.arguments, self.fields = arguments, fields

    def text(self, name: str) -> str:
        return self.vformat(declared("messages")["refusals"][name], self.arguments, self.fields)

    def finding(self, name: str) -> Note:
        code, *parts = declared("messages")["findings"][name]
        return Note(code, *(self.vformat(part, self.arguments, self.fields) for part in parts))

    def get_value(self, key: int | str, args: Any, kwargs: Any) -> Any:
        if isinstance(key, int):
            return args[key]
        return kwargs[key] if key in kwargs else self.text(key)

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec.startswith("#"):
            return counted(value, format_spec[1:])
        if format_spec.startswith("?"):
            return self.text(format_spec[1:]) if value else ""
        if format_spec in _FORMATS:
            return str(_FORMATS[format_spec](value))
        return format(value, format_spec or ".10g" * isinstance(value, float))


def refusal(name: str, *arguments: Any) -> DataError:
    return DataError(Wording(*arguments).text(name))


def finding(name: str, *arguments: Any) -> Note:
    return Wording(*arguments).finding(name)
