"""A carried prior as a JSON file. Every released version must keep loading."""

import hashlib
import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from bayes_sr.errors import DataError, PriorError
from bayes_sr.files import write_whole
from bayes_sr.reading.sources import is_file

FORMAT = 3
#: The first format with a checksum.
_CHECKED_FROM = 3
_MOST_BYTES = 10_000_000
#: Keys from its start, middle and end, so that a damaged prior is not taken for failure data.
_MARKS = rb'"bayes_sr":\s*"prior"|"half_life":\s*\{\s*"median"|"lessons":\s*\[\s*\{\s*"time"'


class _UnusableError(DataError, PriorError):
    """A file that cannot be trusted, and so a prior that cannot be used."""


def is_named_by(item: object) -> bool:
    """Whether one item of `prior=` is a path, and not a prior in words."""
    if isinstance(item, str) and item.strip().lower() != "default":
        return item.lower().endswith(".json") or os.path.isfile(os.path.expanduser(item))
    return isinstance(item, os.PathLike)


def holds_one(item: Any) -> bool:
    """Whether one item of `history=` is a saved prior. Failure data may be JSON too."""
    if not is_file(item):
        return False
    with suppress(OSError), open(os.path.expanduser(item), "rb") as file:
        return bool(re.search(_MARKS, file.read(_MOST_BYTES)))
    return False


def with_checksum(prior: Mapping[str, Any]) -> dict[str, Any]:
    """It is of the values, so a change of layout, line ends or the order of keys does no harm."""
    rest = {key: value for key, value in prior.items() if key != "checksum"}
    text = json.dumps(json.loads(json.dumps(rest), parse_int=float), sort_keys=True)
    return rest | {"checksum": hashlib.sha256(text.encode()).hexdigest()}


def write(prior: Mapping[str, Any], path: str | os.PathLike[str]) -> None:
    write_whole(path, (json.dumps(prior, indent=2, allow_nan=False) + "\n").encode())


def read(path: str | os.PathLike[str]) -> dict[str, Any]:
    remedy = "Give a file written by `bayes-sr pool --save-prior`."
    try:
        with open(os.path.expanduser(path), "rb") as file:
            saved = json.loads(file.read(_MOST_BYTES))
    except OSError as error:
        raise PriorError(f"Cannot read the prior {path}: {error.strerror}. {remedy}") from None
    except (ValueError, RecursionError):
        saved = None
    if not (isinstance(saved, dict) and saved.get("bayes_sr") == "prior"):
        raise _UnusableError(f"{path} is not a saved prior, or is damaged. {remedy}")
    version = saved.get("format")
    checked = "checksum" in saved or version in range(_CHECKED_FROM, FORMAT + 1)
    if checked and saved != with_checksum(saved):
        raise _UnusableError(
            f"{path} is damaged, or was edited: it does not match its checksum. Restore it from a "
            "copy, or save it again with `bayes-sr pool --save-prior`."
        )
    if version not in range(1, FORMAT + 1):
        raise _UnusableError(
            f"{path} has format {version!r}, and this version reads up to {FORMAT}. "
            "Upgrade bayes-sr."
        )
    return saved
