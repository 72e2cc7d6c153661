"""What a plan is asked for: targets, costs, or both."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from bayes_sr.analysis.deciding.backlog import OpenBugs, OpenGoal
from bayes_sr.analysis.deciding.costs import MOST_ROUNDS, Costs
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.targets import Goal
from bayes_sr.analysis.inputs.lengths import Ruler, round_step
from bayes_sr.arguments import natural, not_negative, positive
from bayes_sr.errors import BayesSRError
from bayes_sr.reading.datasets import resolve_timed
from bayes_sr.records import Record
from bayes_sr.records.origin import accepted_codes

TARGETS = ("reliability", "intensity", "mtbf", "remaining", "escapes", "max_open")
_LENGTHS = ("mtbf", "budget", "life", "check_every", "mission")
#: The time between checks, as a share of the test, unless a user gives it.
_CHECKS = 1 / 20
_PRICES = ("test_cost", "fix_cost", "field_cost", "round_cost", "repeat_cost")


@dataclass(frozen=True)
class Request:
    """The checked arguments of `plan` that say what is wanted. Lengths are in the record's unit."""

    targets: Mapping[str, float]
    mission: float
    confidence: float
    budget: float | None
    costs: Costs | None
    rounds: int | None
    life: float | None = None
    check_every: float | None = None
    #: The column of effort, and its amount in a time unit of use. None without one.
    effort: tuple[str, float] | None = None
    #: The codes of the findings about the data that do not shut the gate.
    accept: tuple[str, ...] = ()

    @classmethod
    def among(cls, ruler: Ruler, arguments: Mapping[str, Any]) -> "Request":
        """Pick the request out of all the arguments of `plan`, `report` or `track`, and
        check it.
        """
        record = resolve_timed(ruler.record)
        targets, mission = _targets(ruler, arguments), arguments.get("mission")
        confidence, rounds = arguments.get("confidence"), arguments.get("rounds")
        confidence = 0.9 if confidence is None else confidence
        budget, every = (
            None if arguments.get(name) is None else ruler.of_testing(name, arguments[name])
            for name in ("budget", "check_every")
        )
        if (life := arguments.get("life")) is not None:
            life = ruler.within_reach("life", ruler.of_use("life", life))
        if not positive("confidence", confidence) < 1:
            raise BayesSRError(f"confidence is a chance below 1, such as 0.9, not {confidence!r}.")
        if (budget or every) and not targets:
            raise BayesSRError(
                f"{'A budget' if budget else 'check_every'} needs a target: reliability, "
                "intensity, mtbf, remaining, escapes or max_open."
            )
        if rounds is not None and natural("rounds", rounds, MOST_ROUNDS) == 0:
            raise BayesSRError("rounds must be 1 or more. Leave it out to have it chosen.")
        given = {name: arguments[name] for name in _PRICES if arguments.get(name) is not None}
        for name in {"test_cost", "intensity"} & {*given, *targets}:
            ruler.require_a_unit(f"{name} is for each unit of time", "Give --unit")
        if "reliability" in targets and mission is None:
            ruler.require_a_unit(
                "reliability is for a mission", "Give --mission '1 day', or --unit"
            )
        priced = given or rounds or (life and not targets)
        return cls(
            targets,
            1.0 if mission is None else ruler.of_use("mission", mission),
            float(confidence),
            budget,
            _costs(record, given, rounds, life or record.end) if priced else None,
            rounds,
            life,
            every,
            (ruler.effort.column, ruler.effort.usual) if ruler.effort else None,
            accepted_codes(arguments.get("accept")),
        )

    @classmethod
    def after(cls, earlier: object, ruler: Ruler, arguments: Mapping[str, Any]) -> "Request":
        """Return the request in the arguments or, if they have no target or cost, an earlier one.

        That is the request of `earlier`, if this is a plan, with any other arguments that are
        given.
        """
        given = {name: value for name, value in arguments.items() if value is not None}
        before = getattr(earlier, "request", None)
        if not isinstance(before, Request) or given.keys() & {*TARGETS, "test_cost", "field_cost"}:
            return cls.among(ruler, given)
        request = cls.among(ruler, before.keywords(ruler.record) | given)
        return replace(request, accept=tuple(dict.fromkeys(before.accept + request.accept)))

    def keywords(self, record: Record) -> dict[str, Any]:
        """Return the keywords of `plan` that ask this again of the same record."""
        names = ["confidence", "budget", "life", "check_every", "rounds"]
        names += ["mission"] * ("reliability" in self.targets)
        found = {**self.targets, **{name: getattr(self, name) for name in names}}
        if record.origin.unit_assumed:
            found |= {k: f"{found[k]!r} {record.unit}" for k in _LENGTHS if found.get(k)}
        found["accept"] = ",".join(self.accept) or None
        if costs := self.costs:
            prices = costs.test, costs.fix, costs.field, costs.round, costs.repeat
            found |= {name: price for name, price in zip(_PRICES, prices, strict=True) if price}
        return {name: value for name, value in found.items() if value is not None}

    def allowing_for(self, factor: float) -> "Request":
        """Return the targets on unfound bugs that meet these, were there so many times as many."""
        stricter = {"reliability": lambda p: p ** (1 / factor), "mtbf": lambda time: time * factor}
        stricter["intensity"] = lambda rate: rate / factor
        stricter |= dict.fromkeys(["remaining", "escapes"], lambda most: int(most / factor))
        targets = {k: stricter[k](value) for k, value in self.targets.items() if k in stricter}
        return replace(self, targets=targets)

    def life_after(self, record: Record) -> float:
        """Return the length of use in which bugs count as escaped. By default it is the test's."""
        return self.costs.life if self.costs else self.life or record.end

    def goals(self, ensemble: Ensemble) -> list[Goal]:
        """Return each target as a goal for an ensemble."""
        life = self.life_after(ensemble.record)
        return [
            self.limit(ensemble)
            if kind == "max_open"
            else Goal.of(kind, value, life if kind == "escapes" else self.mission, ensemble)
            for kind, value in self.targets.items()
        ]

    def limit(self, ensemble: Ensemble) -> OpenGoal:
        """Return the limit on the open bugs, which is 0 unless a target allows some."""
        every = self.between_checks(ensemble.record)
        return OpenGoal("max_open", self.targets.get("max_open", 0), every, ensemble)

    def between_checks(self, record: Record) -> float:
        """Return the time from one check of the targets to the next."""
        return self.check_every or round_step(record, _CHECKS)

    def __bool__(self) -> bool:
        return bool(self.targets or self.costs)


def _costs(record: Record, given: Mapping[str, float], rounds: int | None, life: float) -> Costs:
    """Return the checked prices."""
    if not {"test_cost", "field_cost"} <= set(given):
        raise BayesSRError(
            "A plan by cost needs both test_cost, for each time unit of testing, and field_cost, "
            "for each bug that reaches users (--test-cost and --field-cost)."
        )
    if (rounds or {"round_cost", "repeat_cost"} & set(given)) and not record.periodic:
        raise BayesSRError(
            "Fix times can be planned only from periodic data, which show how bugs repeat. "
            "Leave out rounds, round_cost and repeat_cost."
        )
    test, field = (
        _price(positive(name, given[name]), name) for name in ("test_cost", "field_cost")
    )
    fix, each_round, repeat = (
        _price(not_negative(name, given.get(name, 0.0)), name)
        for name in ("fix_cost", "round_cost", "repeat_cost")
    )
    if repeat and not (each_round or rounds):
        raise BayesSRError(
            "If repeats cost something and a round of fixes costs nothing, it is best to fix every "
            "bug at once. Give round_cost, or the number of rounds."
        )
    return Costs(test, fix, field, life, each_round, repeat)


def _price(value: float, name: str) -> float:
    if value >= 1e100:
        raise BayesSRError(f"{name} must be a number below 1e100, not {value!r}.")
    return value


def _targets(ruler: Ruler, arguments: Mapping[str, Any]) -> dict[str, float]:
    """Return the checked value of each target that was given, by its keyword."""
    reliability, intensity, mtbf, remaining, escapes, max_open = map(arguments.get, TARGETS)
    targets: dict[str, float] = {}
    if reliability is not None:
        targets["reliability"] = positive("reliability", reliability)
        if reliability >= 1:
            raise BayesSRError(
                f"reliability is a chance below 1, such as 0.99, not {reliability!r}. "
                "To ask that no bug remains, set remaining to 0."
            )
    if intensity is not None:
        targets["intensity"] = positive("intensity", intensity)
    if mtbf is not None:
        targets["mtbf"] = ruler.of_use("mtbf", mtbf)
    if remaining is not None:
        targets["remaining"] = natural("remaining", remaining, 10**9)
    if escapes is not None:
        targets["escapes"] = natural("escapes", escapes, 10**9)
    if max_open is not None:
        targets["max_open"] = natural("max_open", max_open, 10**9)
        if not OpenBugs.of(ruler.record):
            raise BayesSRError(
                "max_open needs data that say which bugs are open. Export each one's status or "
                "date of resolution too, or name that column with --column status=NAME or "
                "--column fix_time=NAME."
            )
    return targets
