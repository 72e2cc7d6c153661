"""The words of trackers in each language, which `languages.toml` lists and explains."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

LANGUAGES: dict[str, dict[str, Any]] = tomllib.loads(
    Path(__file__).with_suffix(".toml").read_text(encoding="utf-8")
)
#: From here on, the scripts of Unicode put no spaces between words.
_UNSPACED = "\u2e80"


def key(name: str) -> str:
    """A name or keyword, without the differences that nobody means: case, spaces, width."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


@lru_cache(maxsize=4096)
def squeezed(name: str) -> str:
    """The key with nothing between its words."""
    return "".join(re.findall(r"[^\W_]+", key(name)))


@lru_cache(maxsize=4096)
def words_of(name: str) -> list[str]:
    """A name's words and numbers, also where only a capital letter or a digit parts them."""
    return re.findall(r"[^\W\d_]+|\d+", key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200])))


def entries(*lists: str) -> list[str]:
    lists += ("status", "resolution") * ("verdict" in lists)
    return [entry for own in LANGUAGES.values() for name in lists for entry in own.get(name, ())]


@cache
def terms(*lists: str) -> frozenset[str]:
    return frozenset(map(squeezed, entries(*lists)))


def is_term(text: str, *lists: str) -> bool:
    return squeezed(text[:200]) in terms(*lists)


def mentions(text: str, name: str) -> bool:
    """Whether an entry of a list, or its plural in s, is the text or one of its words."""
    words, known = [squeezed(text[:200]), *words_of(text)], terms(name)
    if any(word in known or word.removesuffix("s") in known for word in words):
        return True
    return not text.isascii() and any(term >= _UNSPACED and term in words[0] for term in known)
