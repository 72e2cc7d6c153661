"""The model, prior and evidence that a user chose, first as given and then checked and read."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

from bayes_sr.analysis.covariates import effect_ranges, likelihood_with, names_in
from bayes_sr.analysis.inputs.history import as_history
from bayes_sr.analysis.inputs.lengths import Ruler, planned_effort
from bayes_sr.analysis.inputs.pooled_prior import PooledPrior
from bayes_sr.analysis.inputs.priors import (
    as_prior,
    joint_for,
    likelihood_for,
    prior_items,
    split_size,
)
from bayes_sr.analysis.methods import methods_for
from bayes_sr.arguments import check_seed
from bayes_sr.bayes.evidence import EffortColumn, Inspection, Seeded
from bayes_sr.bayes.priors import Prior
from bayes_sr.errors import DataError, ModelError, PriorError
from bayes_sr.models import DEFAULT, Likelihood, get_model
from bayes_sr.models.effort import ProportionalHazards
from bayes_sr.models.workload import Workload
from bayes_sr.reading.datasets import bundled_file, resolve, resolve_with_effort
from bayes_sr.reading.groups import named_sources
from bayes_sr.reading.options import items_of
from bayes_sr.reading.sources import input_of, is_file
from bayes_sr.reading.words import key
from bayes_sr.records import BugLists, PeriodicEvents, Record
from bayes_sr.records.origin import Input
from bayes_sr.text import listed


@dataclass(frozen=True, eq=False)
class Recipe:
    """The model and evidence as plain data, which can be applied to the test at any date.

    Attributes:
        prior: the stated prior, with a term for the effort, the lists and the seeded faults.
        history: a pooled prior, or the name of a bundled history, which depends on the test's age.
    """

    model: str | None
    prior: Prior
    history: PooledPrior | str | None
    fixed: Mapping[str, object] | None
    overdispersion: bool | None
    seed: int

    def prior_for(self, record: Record) -> Prior:
        """Return the prior with all the evidence, including what history says of this record."""
        if self.history is None:
            return self.prior
        history = as_history(self.history, record, None, self.seed)
        if not isinstance(history, PooledPrior):
            return self.prior.given(*history.evidence).noting(*history.notes)
        stated = replace(self.prior, evidence=())
        pooled = replace(history, stated=stated, evidence=self.prior.evidence)
        answers = self.model != "average" and get_model(self.model or DEFAULT).gives_the_answer
        return pooled.as_a_term(record) if pooled.histories and answers else pooled

    @cached_property
    def pasts(self) -> dict[tuple[float, ...], Any]:
        """The fits to earlier dates that have been made, which later questions use again."""
        return {}


@dataclass(frozen=True)
class Choices:
    """The arguments that say how to fit the data, as the user gave them."""

    model: str | None
    prior: object
    history: object
    effort: str | None
    lists: Any
    seeded: object
    covariates: Any
    fixed: Mapping[str, object] | None
    overdispersion: bool | None
    planned: Any
    by: Any
    seed: int

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Choices":
        """Pick these out of all the arguments of a public function."""
        given: dict[str, Any] = {each.name: arguments.get(each.name) for each in fields(cls)}
        given["seed"] = check_seed(given["seed"])
        return cls(**given)

    @property
    def for_fitting(self) -> list[str]:
        """The names of the given arguments that only a new fit can follow."""
        names = [each.name for each in fields(self) if each.name not in ("planned", "by", "seed")]
        return [name for name in names if getattr(self, name) is not None]

    @property
    def for_the_default_model(self) -> list[str]:
        """The names of the given kinds of evidence that only the default model takes."""
        return [name for name in self.for_fitting if name in ("history", "effort", "lists")]

    @property
    def has_hazards(self) -> bool:
        """Whether the covariates are modelled. Beside `effort`, they are only the columns
        to read.
        """
        return self.covariates is not None and self.effort is None

    def read(self, data: Any) -> Record:
        """Return the record, once it is checked to suit the evidence."""
        if self.covariates is None or isinstance(data, Record):
            record = resolve_with_effort(data, self.effort)
        else:
            record = resolve(data, covariates=names_in(self.covariates, ()) or "none")
        if (needing := self.for_the_default_model) and not record.timed:
            raise DataError(
                f"The data are testers' lists, and {needing[0]} is evidence on a test. Give the "
                "test's failures as the data, and these as lists."
            )
        if self.model == "average" and {"effort", "lists"} & set(needing):
            raise ModelError("The average takes no effort and no lists. Leave the model out.")
        self.workload(record)
        return with_files(record, history=self.history, lists=self.lists, planned=self.planned)

    def column(self, record: Record) -> str:
        """Return the name of the column of effort, as the record spells it."""
        names, wanted = getattr(record, "covariates", {}), str(self.effort)
        alike = [name for name in names if key(name) == key(wanted)]
        return alike[0] if len(alike) == 1 else wanted

    def workload(self, record: Record) -> Workload | None:
        """Return the effort in the test so far, if a column of it was named."""
        return None if self.effort is None else Workload.of(record, self.column(record))

    def ruler(self, record: Record) -> Ruler:
        """Return what turns the user's lengths into the record's time, with any planned effort."""
        columns = names_in(self.covariates or (), getattr(record, "covariates", ()))
        columns = [self.column(record)] if self.effort else columns
        return Ruler(record, self.workload(record), planned_effort(self.planned, record, columns))

    def recipe(self, record: Record) -> Recipe:
        """Read the prior and the evidence. Any earlier releases and lists are fitted here, once."""
        size, stated = split_size(self.prior)
        prior, history = as_prior(stated), self._history(record, size)
        if self.seeded is not None:
            prior = prior.given(Seeded.of(self.seeded))
        if self.effort is not None:
            prior = prior.given(EffortColumn(self.column(record)))
        if self.lists is not None:
            lists = _bug_lists(self.lists)
            joint = joint_for(lists)
            missed = methods_for(joint.likelihood.model).quick(joint, self.seed).remaining
            prior = prior.given(Inspection.of(len(lists.testers), lists.faults_found, missed))
            prior = prior.noting(*_about_the_lists(lists, record))
        return Recipe(self.model, prior, history, self.fixed, self.overdispersion, self.seed)

    def bound(self, record: Record, model: str | None) -> tuple[Likelihood, Prior]:
        """Return one model's likelihood for the record, and the prior with all the evidence."""
        chosen = get_model(model, record)
        if model is not None and self.effort is not None:
            chosen = EffortColumn(self.column(record)).on(chosen)
        if not self.has_hazards:
            likelihood = likelihood_for(record, chosen, self.fixed, bool(self.overdispersion))
            return likelihood, self.recipe(record).prior_for(record)
        baseline = chosen.fixing(self.fixed)
        likelihood = likelihood_with(self.covariates, baseline, record, self.overdispersion)
        hazards = likelihood.model.as_a(ProportionalHazards)
        ranges, others = effect_ranges(hazards, prior_items(self.prior))
        prior = replace(self, prior=others).recipe(record).prior_for(record).suited_to(likelihood)
        return likelihood, replace(prior, shapes={**prior.shapes, **ranges})

    def _history(self, record: Record, size: float | None) -> PooledPrior | str | None:
        given = self.history
        pooled = None if given is None else as_history(given, record, self.effort, self.seed)
        if isinstance(pooled, PooledPrior):
            return pooled if size is None else pooled.sized(size)
        if size is not None:
            raise PriorError(
                "size= goes with a history from `bayes-sr pool --sizes --save-prior`. Give both."
            )
        return next(iter(items_of(given)), None)


def with_files(record: Record, **given: Any) -> Record:
    """Return the record with the files that each keyword names in its origin, for an audit."""
    inputs = [each for role, value in given.items() for each in _named_by(role, value)]
    origin = record.origin.naming(given, inputs)
    return record if origin == record.origin else record.labelled(origin=origin)


def _named_by(role: str, value: Any) -> Iterator[Input]:
    if role == "history" and isinstance(value, list | tuple | dict):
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
