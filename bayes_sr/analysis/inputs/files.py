"""The files behind the evidence, for a report's audit trail."""

from collections.abc import Iterator
from typing import Any

from bayes_sr.analysis.inputs import prior_file
from bayes_sr.analysis.inputs.priors import items_of
from bayes_sr.reading.datasets import bundled_file
from bayes_sr.reading.groups import named_sources
from bayes_sr.reading.sources import input_of, is_file
from bayes_sr.records import Record
from bayes_sr.records.origin import Input


def with_files(record: Record, **given: Any) -> Record:
    """Its origin lists what each keyword names, and nothing that the keyword named before."""
    inputs = [each for role, value in given.items() for each in _named_by(role, value)]
    origin = record.origin.naming(given, inputs)
    return record if origin == record.origin else record.labelled(origin=origin)


def _named_by(role: str, value: Any) -> Iterator[Input]:
    if role == "prior":
        sources = [each for each in items_of(value) if prior_file.is_named_by(each)]
    elif role == "history" and isinstance(value, list | tuple | dict):
        sources = [source for _, source in named_sources(value)]
    elif hasattr(value, "next_prior"):
        sources = [group.data for group in value.groups.values()]
    else:
        sources = [value]
    for source in sources:
        if isinstance(source, Record):
            read = [each for each in source.origin.inputs if each.role == "data"]
            yield from (each._replace(role=role) for each in read)
        elif is_file(source):
            yield input_of(role, source)
        elif isinstance(source, str) and (path := bundled_file(source)):
            yield input_of(role, path)._replace(name=source)
