"""A carried prior as a JSON file. Every released version must keep loading."""

import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from bayes_sr.errors import PriorError
from bayes_sr.files import atomic_path

FORMAT = 2
_MOST_BYTES = 10_000_000


def is_named_by(item: object) -> bool:
    """Whether one item of `prior=` is a path, and not a prior in words."""
    if isinstance(item, str) and item.strip().lower() != "default":
        return item.lower().endswith(".json") or os.path.isfile(os.path.expanduser(item))
    return isinstance(item, os.PathLike)


def holds_one(item: object) -> bool:
    """Whether one item of `history=` is a saved prior. Failure data may be JSON too."""
    if not (isinstance(item, str | os.PathLike) and os.path.isfile(os.path.expanduser(item))):
        return False
    with suppress(OSError), open(os.path.expanduser(item), "rb") as file:
        return bool(re.search(rb'"bayes_sr":\s*"prior"', file.read(_MOST_BYTES)))
    return False


def write(prior: Mapping[str, Any], path: str | os.PathLike[str]) -> None:
    with atomic_path(path) as draft:
        draft.write_text(json.dumps(prior, indent=2, allow_nan=False) + "\n", encoding="utf-8")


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
        raise PriorError(f"{path} is not a saved prior. {remedy}")
    if saved.get("format") not in range(1, FORMAT + 1):
        raise PriorError(
            f"{path} has format {saved.get('format')!r}, and this version reads up to {FORMAT}. "
            "Upgrade bayes-sr."
        )
    return saved
