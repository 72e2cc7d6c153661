"""The flags that `forecast`, `plan`, `track`, `backtest` and `report` share."""

from typing import Annotated, Any

import typer

from bayes_sr.cli import options


def _flag(panel: str, metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


ForecastModel = Annotated[
    str | None,
    typer.Option(
        "--model",
        "-m",
        metavar="NAME",
        help="A name from `bayes-sr models`, or average. Default: spectrum.",
    ),
]
Bursts = Annotated[
    bool | None,
    typer.Option(
        "--overdispersion/--no-overdispersion",
        help="Let failures come in bursts. Default: in spectrum and average only.",
        show_default=False,
        rich_help_panel="Bursts",
    ),
]
Horizon = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="How far past the test to look. Default: as long again."),
]

Reliability = Annotated[
    float | None, _flag("Targets", "P", "The least chance of no failure in a mission.")
]
Intensity = Annotated[float | None, _flag("Targets", "RATE", "The most failures in one time unit.")]
MTBF = Annotated[str | None, _flag("Targets", "TIME", "The least mean time between failures.")]
Remaining = Annotated[int | None, _flag("Targets", "K", "The most bugs left.")]
Escapes = Annotated[
    int | None, _flag("Targets", "K", "The most new bugs in the first --life after the release.")
]
MaxOpen = Annotated[
    int | None,
    _flag("Targets", "K", "The most known bugs open. Default: 0, if the data show fixes."),
]
CheckEvery = Annotated[
    str | None,
    _flag("Targets", "TIME", "How often you will check. Default: about a 20th of the test."),
]
Use = Annotated[
    float | None, _flag("What if", "TIMES", "Use after the release, over the test's pace.")
]
Pace = Annotated[float | None, _flag("What if", "TIMES", "Further testing, over the test's pace.")]
Confidence = Annotated[float, _flag("Targets", "P", "How sure to be that a target is met.")]
Budget = Annotated[
    str | None, _flag("Targets", "TIME", "Also give the chances for a release then.")
]

TestCost = Annotated[float | None, _flag("Costs", "COST", "Of one time unit of testing.")]
FixCost = Annotated[float | None, _flag("Costs", "COST", "Of a bug found in testing. Default: 0.")]
FieldCost = Annotated[float | None, _flag("Costs", "COST", "Of a bug that shows after release.")]
Life = Annotated[
    str | None, _flag("Costs", "TIME", "How long the release is in use. Default: as the test.")
]
RoundCost = Annotated[float | None, _flag("Costs", "COST", "Periodic data: of a round of fixes.")]
RepeatCost = Annotated[
    float | None, _flag("Costs", "COST", "Periodic data: of each repeat of an unfixed bug.")
]
Rounds = Annotated[
    int | None, _flag("Costs", "N", "Periodic data: the rounds of fixes. Default: the cheapest.")
]
Accept = Annotated[
    list[str] | None,
    _flag("Targets", "CODE", "A finding about the data that you have looked into. Repeatable."),
]
Gate = Annotated[
    bool,
    typer.Option(
        "--gate",
        help="Exit with 0 if every target holds now, and with 3 if not or in doubt.",
        rich_help_panel="Targets",
    ),
]

TARGETS: options.Flags = {
    "reliability": (Reliability, None),
    "intensity": (Intensity, None),
    "mtbf": (MTBF, None),
    "remaining": (Remaining, None),
    "escapes": (Escapes, None),
    "max_open": (MaxOpen, None),
    "life": (Life, None),
    "confidence": (Confidence, 0.9),
    "use": (Use, None),
}
WISHES: options.Flags = TARGETS | {
    "accept": (Accept, None),
    "pace": (Pace, None),
    "check_every": (CheckEvery, None),
    "budget": (Budget, None),
    "test_cost": (TestCost, None),
    "fix_cost": (FixCost, None),
    "field_cost": (FieldCost, None),
    "round_cost": (RoundCost, None),
    "repeat_cost": (RepeatCost, None),
    "rounds": (Rounds, None),
}
