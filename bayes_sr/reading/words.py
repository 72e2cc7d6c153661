"""The reader's vocabulary: the words that it understands, and the messages that it gives.

`names.toml` lists the names of columns, and `languages.toml` the terms of trackers in twelve
languages. Only whole names and whole words are ever matched. `messages.toml` has the text of each
refusal and each finding.
"""

import re
import string
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from bayes_sr.errors import DataError
from bayes_sr.records import base
from bayes_sr.records.origin import Note
from bayes_sr.text import counted, listed, quote, tally

_FORMATS: dict[str, Any] = {"quote": quote, "list": listed, "tally": tally}
_FORMATS["ways"] = lambda ways: f"Pass {'; or '.join(ways[:8])}."
#: From this character on, the scripts of Unicode put no spaces between words.
_UNSPACED = "\u2e80"
_EACH = {"hourly": "hours", "daily": "days", "weekly": "weeks", "monthly": "months"}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


@cache
def declared(name: str) -> dict[str, Any]:
    """Return the contents of one of the TOML files beside this one."""
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))


class Wording(string.Formatter):
    """Fills in the templates of `messages.toml`.

    A numbered field takes one of the `arguments`. A named field takes one of the `fields`, or else
    the text of another refusal. Beside Python's own formats there are `quote` for users' text,
    `list`, `tally`, `ways` for flags to offer, `#row` for a number with its noun, and `?name` for
    the text `name` if the argument is true. `Table` adds formats for its cells.
    """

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
    """Return the error that `messages.toml` has under a name."""
    return DataError(Wording(*arguments).text(name))


def finding(name: str, *arguments: Any) -> Note:
    """Return the finding that `messages.toml` has under a name."""
    return Wording(*arguments).finding(name)


LANGUAGES, NAMES = declared("languages"), declared("names")


class Meaning(NamedTuple):
    """What a column's name says about the column.

    Attributes:
        role: the part that it can play in a record, such as "time" or "count".
        rank: of two columns with one role, the one with the lower rank is preferred.
        unit: the unit of time that the name mentions.
        multiple: for a name such as "Gap (1000 s)", the factor and its unit.
    """

    role: str | None = None
    rank: int = 0
    unit: str | None = None
    multiple: tuple[float, str] | None = None


def key(text: str) -> str:
    """Return a form of text for comparing, which ignores letter case, spacing and width."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


@lru_cache(maxsize=4096)
def squeezed(text: str) -> str:
    """Return the `key` of some text with nothing between its words."""
    return "".join(re.findall(r"[^\W_]+", key(text[:200])))


@lru_cache(maxsize=4096)
def words_of(name: str) -> list[str]:
    """Return a name's words and numbers, also where only a capital letter or a digit parts them."""
    return re.findall(r"[^\W\d_]+|\d+", key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200])))


def entries(*lists: str) -> list[str]:
    """Return the entries of some lists of `languages.toml`, in every language."""
    return [entry for own in LANGUAGES.values() for name in lists for entry in own.get(name, ())]


@cache
def terms(*lists: str) -> frozenset[str]:
    """Return the `entries` of some lists, each `squeezed` for comparing."""
    return frozenset(map(squeezed, entries(*lists)))


def is_term(text: str, *lists: str) -> bool:
    """Return whether the whole text is in one of those lists of `languages.toml`."""
    return squeezed(text) in terms(*lists)


def mentions(text: str, *lists: str) -> bool:
    """Return whether a term, or its plural in s, is the text or one of its words."""
    words, known = [squeezed(text), *words_of(text)], terms(*lists)
    if any(word in known or word.removesuffix("s") in known for word in words):
        return True
    return not text.isascii() and any(term >= _UNSPACED and term in words[0] for term in known)


@lru_cache(maxsize=4096)
def about(name: str, *topics: str) -> bool:
    """Return whether a name has a word of one of those topics of `names.toml`."""
    whole, topic = squeezed(pattern("zone").sub("", name[:200])), _topic(topics)
    # An anchored pattern is for the whole name, so each word is tried behind a space.
    return bool(topic.fullmatch(whole)) or any(topic.fullmatch(f" {w}", 1) for w in words_of(name))


@cache
def _topic(names: tuple[str, ...]) -> re.Pattern[str]:
    return re.compile("|".join(NAMES["topics"][name] for name in names))


@cache
def pattern(name: str) -> re.Pattern[str]:
    """Return one of the regular expressions under `patterns` in `names.toml`."""
    return re.compile(NAMES["patterns"][name], re.IGNORECASE)


def of_failures(name: str) -> bool:
    """Return whether a name speaks of failures or of bugs."""
    return about(name, "failures") or mentions(name, "bug", "defect")


def is_id(name: str) -> bool:
    """Return whether a name is that of an identifier, such as "Issue key"."""
    return meaning(name).role == "id" or words_of(name)[-1:] in (["id"], ["key"], ["uuid"])


def count_role(name: str) -> str | None:
    """Return the role of a count whose name has other words too, such as "R2 defects", or None."""
    words = words_of(name)
    nouns = [word for word in words if about(word, "counted") or mentions(word, "bug", "defect")]
    if not nouns or len(words) > 6 or "%" in name or about(name, "not_found"):
        return None
    if about(name, "cumulative"):
        return "total"
    return "open_count" if nouns[0].endswith("s") or about(name, "number_of") else None


def zone_in(name: str) -> str | None:
    """Return the time zone in a name such as "Created (UTC)", if it has one."""
    return found[1] if (found := pattern("zone").search(name[:80])) else None


@lru_cache(maxsize=4096)
def meaning(name: str) -> Meaning:
    """Return the role and the unit that a column's name gives it."""
    spaced = key(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", pattern("zone").sub("", name[:400])))
    spaced = re.sub(r"(?<=\w) ?#$|^#$", " number", spaced)
    bare, asides = _BRACKETS.sub(" ", spaced), _BRACKETS.findall(spaced)
    if period := pattern("calendar").fullmatch(" ".join(re.findall(r"[^\W_]+", spaced))):
        return Meaning("period", 0, base.named(period[1]))
    found = _match(spaced) or _match(bare) or Meaning()
    if found.role not in (None, "total") and about(" ".join(asides), "cumulative"):
        found = found._replace(role="total" if found.role in ("count", "open_count") else "time")
    if multiple := pattern("multiple").search(spaced):
        factor = {"thousand": "1000", "hundred": "100"}.get(multiple[0], multiple[0])
        unit = _unit_in(f"in {' '.join(words_of(name))}")
        return found._replace(multiple=(float(factor.replace(",", "")), unit) if unit else None)
    if len(spaced) == 1 and spaced.isascii():
        return found  # a symbol, such as the s of a formula
    places = [bare, *asides] if asides == ["s"] else [*asides[::-1], bare]  # as in "Hour(s)"
    unit = next(filter(None, map(_unit_in, places)), None)
    of_cpu = unit and unit != "runs" and "cpu" in words_of(spaced)
    return found._replace(unit=f"CPU {unit}" if of_cpu else unit)


def _unit_in(text: str) -> str | None:
    """Return the likeliest word for a unit: "minutes since the start of the day" are minutes."""
    words, found = re.findall(r"[^\W\d_]+", text), []
    for position, word in enumerate(words):
        joined = pattern("joined_unit").fullmatch(word)
        unit = base.named(word) or _EACH.get(word) or (joined and base.named(joined[1]))
        letter = len(word) == 1 and word.isascii()
        counts = unit and not base.seconds_in(unit) and "time" in words[position:]  # "run time"
        if unit and not counts and not (letter and position == 0 and words[1:]):
            stated = words[position - 1 : position] == ["in"]
            found.append((stated, not letter, word != unit[:-1], position, unit))
    return max(found)[-1] if found else None


@cache
def _roles() -> list[tuple[str, re.Pattern[str]]]:
    """Return each role of `names.toml` with the pattern for its names, in order of rank."""

    def expanded(text: str) -> str:
        return re.sub(r"<(\w+)>", lambda part: f"(?:{expanded(NAMES['parts'][part[1]])})", text)

    return [(role, re.compile(expanded(text))) for role, text in NAMES["roles"]]


def _match(name: str) -> Meaning | None:
    """Return the first role whose pattern fits a name, with or without the name's unit."""
    words = re.findall(r"[^\W_]+", name) if len(name) <= 80 else []
    spellings = ["".join(words)]
    for position, word in enumerate(words):
        if base.named(word) and (len(word) > 1 or position):
            before, after = words[:position], words[position + 1 :]
            if not before and not after:
                return Meaning("open_time", len(_roles()))
            # "days between failures" is a time in days; "time in days" and "gap (d)" add a unit.
            in_unit = before[:-1] if before[-1:] == ["in"] else before
            spellings += ["".join([*before, "time", *after]), "".join(in_unit + after)]
    for text in spellings:
        for rank, (role, own) in enumerate(_roles()):
            if own.fullmatch(text) or text in terms(role) - terms("bug"):
                return Meaning(role, rank)
    return None
