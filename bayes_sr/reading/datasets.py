"""The bundled datasets, and the step from a record, a dataset's name or a file to a record."""

import difflib
import io
import os
import tomllib
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayes_sr.errors import DataError
from bayes_sr.reading.api import read_stated
from bayes_sr.reading.building import Reading
from bayes_sr.reading.options import Options, items_of
from bayes_sr.reading.words import key, refusal
from bayes_sr.records import FailureCounts, Record
from bayes_sr.records.writing import write_record

if TYPE_CHECKING:
    import pandas as pd

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds the folder inside the package, a checkout beside it.
_FOLDER = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"


@cache
def _catalogue() -> dict[str, dict[str, Any]]:
    """Return the description of each bundled dataset, by its name."""
    return tomllib.loads((_FOLDER / "datasets.toml").read_text(encoding="utf-8"))


def load_dataset(name: str, **options: Any) -> Record:
    """Load a bundled dataset.

    Args:
        name: a name from `list_datasets`.
        **options: keywords of `read`, such as `end` or `unit`.

    Returns:
        Its record.

    Examples:
        >>> import bayes_sr as sr
        >>> sr.load_dataset("ntds")
        <FailureTimes 'ntds': 34 failures from 34 bugs, ending at 849>
    """
    return _bundled(name, Options(**options)).record


def bundled_names() -> list[str]:
    return list(_catalogue())


def bundled_file(name: str) -> Path | None:
    """Return the path of a bundled dataset, or None if there is none of that name."""
    return _FOLDER / f"{name}.csv" if name in _catalogue() else None


def _bundled(name: str, options: Options) -> Reading:
    if not (path := bundled_file(name)):
        raise refusal("no-dataset", name, _suggestion(str(name), []))
    stated = {k: v for k, v in _catalogue()[name].items() if k in ("unit", "end", "debug_times")}
    return read_stated(path, replace(options, encoding=options.encoding or "utf-8"), name, **stated)


def list_datasets() -> "pd.DataFrame":
    """List the bundled datasets, whose names serve wherever data are taken.

    Returns:
        A DataFrame of each dataset's name, kind, failures, unit, about and source.

    Examples:
        >>> import bayes_sr as sr
        >>> sr.list_datasets().set_index("name").loc["ntds", ["kind", "unit"]].tolist()
        ['failure-times', 'days']
    """
    import pandas as pd

    rows = []
    for name, entry in _catalogue().items():
        data = load_dataset(name)
        rows.append((name, data.kind, data.n_failures, data.unit, entry["about"], entry["source"]))
    return pd.DataFrame(rows, columns=["name", "kind", "failures", "unit", "about", "source"])


def resolve(source: Any, **options: Any) -> Record:
    """Return the record for a record, a bundled dataset's name, or anything that `read` takes.

    A file wins over a bundled dataset of the same name. `options` are the keywords of `read`.
    """
    if isinstance(source, Record):
        return _reread(source, Options(**options)) if Options(**options).given else source
    return reading_of(source, **options).record


def resolve_with_effort(source: Any, effort: object, **options: Any) -> Record:
    """Return the record as `resolve` does, with the column `effort` kept as a covariate."""
    return resolve(source, **options_with_effort(source, effort, options))


def options_with_effort(source: Any, effort: object, options: dict[str, Any]) -> dict[str, Any]:
    """Return reading options that keep the column `effort` beside the other covariates.

    Without them, a column of effort with a name such as "hours" would be taken for the time.
    """
    if not isinstance(effort, str | None):
        raise refusal("bad-effort", effort)
    if effort is None or isinstance(source, Record) or "covariates" in options:
        return options
    others: list[str] = []
    named = isinstance(source, str | os.PathLike) and source != "-"
    if hasattr(source, "columns") or (named and (os.path.isfile(source) or source in _catalogue())):
        with suppress(DataError):  # the reading below says what is wrong
            plain = resolve(source, **options)
            if not isinstance(plain, FailureCounts):
                return options
            others = [name for name in plain.covariates if key(name) != key(effort)]
    return options | {"covariates": [effort, *others]}


def resolve_timed(source: Any) -> Record:
    """Return the record as `resolve` does, and refuse testers' lists, which have no times."""
    if not (record := resolve(source)).timed:
        raise refusal("no-times")
    return record


def reading_of(source: Any, **options: Any) -> Reading:
    """Return the `Reading` of a bundled dataset's name, or of anything that `read` takes."""
    if isinstance(source, str) and source != "-":
        if source in _catalogue() and not os.path.isfile(source):
            return _bundled(source, Options(**options))
        if not os.path.dirname(source) and "\n" not in source and not os.path.lexists(source):
            hint = _suggestion(source, os.listdir() if os.access(".", os.R_OK) else [])
            raise refusal("no-source", source, hint)
    return read_stated(source, Options(**options))


def _reread(record: Record, options: Options) -> Record:
    """Apply reading options to a record, exactly as they would apply to its saved file."""
    whole, saved = record.tracker and record.tracker.hiding(frozenset()), io.StringIO()
    write_record(record.labelled(tracker=whole), saved)
    new = read_stated(io.StringIO(saved.getvalue()), options, record.name or "the record").record
    if record.tracker and new.tracker:
        named = set(items_of(options.keep))
        new = new.labelled(tracker=new.tracker.hiding(record.tracker.private - named))
    origin = replace(new.origin, inputs=(*record.origin.inputs, *new.origin.inputs[1:]))
    notes = tuple(dict.fromkeys(record.notes + new.notes))
    return new.labelled(name=record.name, notes=notes, origin=origin)


def _suggestion(name: str, files: list[str]) -> str:
    """Return words that offer the datasets and files whose names are close to an unknown one."""
    close = difflib.get_close_matches(name.lower(), [*_catalogue(), *files], n=3)
    guess = f"Did you mean {' or '.join(map(repr, close))}? " if close else ""
    return f"{guess}The bundled datasets are {', '.join(_catalogue())}."
