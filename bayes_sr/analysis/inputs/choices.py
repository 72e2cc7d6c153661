"""The arguments that say how data are to be fitted, gathered once for every public function.

The files behind the evidence, for a report's audit trail.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any

from bayes_sr.analysis.inputs import pooled_prior
from bayes_sr.analysis.inputs.history import as_history, is_earlier
from bayes_sr.analysis.inputs.lengths import Ruler, planned_effort
from bayes_sr.analysis.inputs.pooled_prior import PooledPrior
from bayes_sr.analysis.inputs.priors import as_prior, beside, joint_for, prior_items, split_pooled
from bayes_sr.analysis.methods import methods_for
from bayes_sr.arguments import check_seed
from bayes_sr.bayes.evidence import EffortColumn, Inspection, Seeded
from bayes_sr.bayes.priors import Prior
from bayes_sr.errors import DataError, ModelError, PriorError
from bayes_sr.models import DEFAULT, get_model
from bayes_sr.models.workload import Workload
from bayes_sr.reading.datasets import bundled_file, resolve, resolve_with_effort
from bayes_sr.reading.groups import named_sources
from bayes_sr.reading.options import items_of
from bayes_sr.reading.sources import input_of, is_file
from bayes_sr.reading.words import key
from bayes_sr.records import BugLists, PeriodicEvents, Record
from bayes_sr.records.origin import Input
from bayes_sr.text import listed


def with_files(record: Record, **given: Any) -> Record:
    """Its origin lists what each keyword names, and nothing that the keyword named before."""
    inputs = [each for role, value in given.items() for each in _named_by(role, value)]
    origin = record.origin.naming(given, inputs)
    return record if origin == record.origin else record.labelled(origin=origin)


def _named_by(role: str, value: Any) -> Iterator[Input]:
    if role == "prior":
        sources = [each for each in prior_items(value) if pooled_prior.is_named_by(each)]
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


@dataclass(frozen=True)
class Choices:
    """As the user gave them. `forecast` says what each means."""

    model: str | None
    prior: object
    history: object
    effort: str | None
    lists: Any
    seeded: object
    fixed: Mapping[str, object] | None
    overdispersion: bool | None
    planned: Any
    by: Any
    seed: int

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Choices":
        given: dict[str, Any] = {each.name: arguments.get(each.name) for each in fields(cls)}
        given["seed"] = check_seed(given["seed"])
        return cls(**given)

    @property
    def for_fitting(self) -> list[str]:
        """The names of those given that only a new fit can follow."""
        names = [each.name for each in fields(self) if each.name not in ("planned", "by", "seed")]
        return [name for name in names if getattr(self, name) is not None]

    @property
    def for_the_default_model(self) -> list[str]:
        return [name for name in self.for_fitting if name in ("history", "effort", "lists")]

    def read(self, data: Any) -> Record:
        record = resolve_with_effort(data, self.effort)
        if (needing := self.for_the_default_model) and not record.timed:
            raise DataError(
                f"The data are testers' lists, and {needing[0]} is evidence on a test. Give the "
                "test's failures as the data, and these as lists."
            )
        if self.model == "average" and {"effort", "lists"} & set(needing):
            raise ModelError("The average takes no effort and no lists. Leave the model out.")
        self.workload(record)
        named = {role: getattr(self, role) for role in ("prior", "history", "lists", "planned")}
        return with_files(record, **named)

    def settled(self, record: Record) -> "Choices":
        """With the history and the lists read, to serve for every earlier date of this test too."""
        history, lists = self.history, None if self.lists is None else _bug_lists(self.lists)
        if history is not None and not any(map(is_earlier, items_of(history))):
            pooled = as_history(history, record, self.effort, self.seed)
            history = pooled if isinstance(pooled, PooledPrior) else history
        return replace(self, history=history, lists=lists)

    def column(self, record: Record) -> str:
        """That of the effort, as the record spells it."""
        names, wanted = getattr(record, "covariates", {}), str(self.effort)
        alike = [name for name in names if key(name) == key(wanted)]
        return alike[0] if len(alike) == 1 else wanted

    def workload(self, record: Record) -> Workload | None:
        return None if self.effort is None else Workload.of(record, self.column(record))

    def ruler(self, record: Record) -> Ruler:
        """Return what turns the user's lengths into the record's time, with any planned effort."""
        planned = planned_effort(self.planned, record, [self.column(record)] if self.effort else [])
        return Ruler(record, self.workload(record), planned)

    def known(self, record: Record) -> Prior:
        """The prior, with all the other evidence."""
        prior = as_prior(self.prior) if self.history is None else self._with_history(record)
        if self.seeded is not None:
            prior = prior.given(Seeded.of(self.seeded))
        if self.effort is not None:
            prior = prior.given(EffortColumn(self.column(record)))
        if self.lists is not None:
            lists = _bug_lists(self.lists)
            prior = prior.given(_inspection(lists, self.seed)).noting(
                *_about_the_lists(lists, record)
            )
        return prior

    def _with_history(self, record: Record) -> Prior:
        history = as_history(self.history, record, self.effort, self.seed)
        others, stated = split_pooled(self.prior)
        if not all(each.overlaps(history) for each in others):
            raise PriorError(
                "The prior is a pooled one, and so a second history. Leave one out, or pool all "
                "their releases together."
            )
        if others:
            history = history.noting(
                "The prior and the history hold the same releases. So as not to count those "
                "twice, only the history was used."
            )
        if not isinstance(history, PooledPrior):
            return as_prior(stated).given(*history.evidence).noting(*history.notes)
        pooled = beside(history, stated)
        by_default = self.model != "average" and get_model(self.model or DEFAULT) is DEFAULT
        return pooled.as_a_term(record) if pooled.histories and by_default else pooled


@lru_cache(maxsize=1)  # `track` asks at every step
def _inspection(lists: BugLists, seed: int) -> Inspection:
    joint = joint_for(lists)
    missed = methods_for(joint.likelihood.model).quick(joint, seed)
    return Inspection.of(len(lists.testers), lists.faults_found, missed.remaining)


def _bug_lists(given: Any) -> BugLists:
    lists = BugLists(given) if isinstance(given, dict) else resolve(given)
    if not isinstance(lists, BugLists):
        raise DataError(
            f"lists takes what each inspector found, and these are {lists.kind_in_words}. Give "
            "rows of tester,bug, or a matrix of ticks."
        )
    if not lists.faults_found:
        raise DataError("The lists are all empty, so they cannot show what was missed. Omit them.")
    return lists


def _about_the_lists(lists: BugLists, record: Record) -> Iterator[str]:
    yield from (f"In the lists: {note}" for note in lists.notes)
    tested = set(map(str, record.labels)) if isinstance(record, PeriodicEvents) else set()
    if both := [label for label in lists.labels if label in tested]:
        yield (
            f"The lists and the test both name {listed(both, 3)}. A bug that the inspection found "
            "and the test met again is counted twice: take it out of the test's data."
        )
