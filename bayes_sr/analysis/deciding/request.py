"""What a plan is asked for: targets, costs, or both."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayes_sr.analysis.deciding.costs import MOST_ROUNDS, Costs
from bayes_sr.analysis.deciding.forecast import length_ahead
from bayes_sr.arguments import natural, not_negative, positive
from bayes_sr.errors import BayesSRError
from bayes_sr.records import Record

TARGETS = ("reliability", "intensity", "mtbf", "remaining")
_PRICES = ("test_cost", "fix_cost", "field_cost", "life", "round_cost", "repeat_cost")


@dataclass(frozen=True)
class Request:
    """The checked arguments of `plan` that say what is wanted."""

    targets: Mapping[str, float]
    mission: float
    confidence: float
    budget: float | None
    costs: Costs | None
    rounds: int | None

    @classmethod
    def among(cls, record: Record, arguments: Mapping[str, Any]) -> "Request":
        """From all the arguments of `plan` or `report`."""
        targets = checked_targets(*(arguments[name] for name in TARGETS))
        confidence, budget, rounds = (arguments[k] for k in ("confidence", "budget", "rounds"))
        if not positive("confidence", confidence) < 1:
            raise BayesSRError(f"confidence is a chance below 1, such as 0.9, not {confidence!r}.")
        if budget is not None and not targets:
            raise BayesSRError(
                "A budget needs a target: reliability, intensity, mtbf or remaining."
            )
        if rounds is not None and natural("rounds", rounds, MOST_ROUNDS) == 0:
            raise BayesSRError("rounds must be 1 or more. Leave it out to have it chosen.")
        given = {name: arguments[name] for name in _PRICES if arguments[name] is not None}
        return cls(
            targets,
            positive("mission", arguments["mission"]),
            float(confidence),
            None if budget is None else length_ahead("budget", budget, record),
            _costs(record, given, rounds) if given or rounds else None,
            rounds,
        )

    def __bool__(self) -> bool:
        return bool(self.targets or self.costs)


def _costs(record: Record, given: Mapping[str, float], rounds: int | None) -> Costs:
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
    life = length_ahead("life", given.get("life"), record)
    return Costs(test, fix, field, life, each_round, repeat)


def _price(value: float, name: str) -> float:
    if value >= 1e100:
        raise BayesSRError(f"{name} must be a number below 1e100, not {value!r}.")
    return value


def checked_targets(
    reliability: float | None, intensity: float | None, mtbf: float | None, remaining: int | None
) -> dict[str, float]:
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
        targets["mtbf"] = positive("mtbf", mtbf)
    if remaining is not None:
        targets["remaining"] = natural("remaining", remaining, 10**9)
    return targets
