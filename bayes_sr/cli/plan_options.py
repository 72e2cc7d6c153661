"""The flags that `forecast`, `plan`, `backtest` and `report` share."""

from typing import Annotated, Any

import typer

from bayes_sr.cli import options


def _flag(panel: str, metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


Model = Annotated[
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
    float | None,
    typer.Option(metavar="TIME", help="How far past the test to look. Default: as long again."),
]

Reliability = Annotated[
    float | None, _flag("Targets", "P", "The least chance of no failure in a mission.")
]
Intensity = Annotated[float | None, _flag("Targets", "RATE", "The most failures in one time unit.")]
MTBF = Annotated[float | None, _flag("Targets", "TIME", "The least mean time between failures.")]
Remaining = Annotated[int | None, _flag("Targets", "K", "The most bugs left.")]
Confidence = Annotated[float, _flag("Targets", "P", "How sure to be that a target is met.")]
Budget = Annotated[
    float | None, _flag("Targets", "TIME", "Also give the chances after this much more testing.")
]

TestCost = Annotated[float | None, _flag("Costs", "COST", "Of one time unit of testing.")]
FixCost = Annotated[float | None, _flag("Costs", "COST", "Of a bug found in testing. Default: 0.")]
FieldCost = Annotated[float | None, _flag("Costs", "COST", "Of a bug that shows after release.")]
Life = Annotated[
    float | None, _flag("Costs", "TIME", "How long the release is in use. Default: as the test.")
]
RoundCost = Annotated[float | None, _flag("Costs", "COST", "Periodic data: of a round of fixes.")]
RepeatCost = Annotated[
    float | None, _flag("Costs", "COST", "Periodic data: of each repeat of an unfixed bug.")
]
Rounds = Annotated[
    int | None, _flag("Costs", "N", "Periodic data: the rounds of fixes. Default: the cheapest.")
]
Gate = Annotated[
    bool,
    typer.Option(
        "--gate",
        help="Exit with 0 if every target holds now, and with 3 if not.",
        rich_help_panel="Targets",
    ),
]

WISHES: options.Flags = {
    "reliability": (Reliability, None),
    "intensity": (Intensity, None),
    "mtbf": (MTBF, None),
    "remaining": (Remaining, None),
    "confidence": (Confidence, 0.9),
    "budget": (Budget, None),
    "test_cost": (TestCost, None),
    "fix_cost": (FixCost, None),
    "field_cost": (FieldCost, None),
    "life": (Life, None),
    "round_cost": (RoundCost, None),
    "repeat_cost": (RepeatCost, None),
    "rounds": (Rounds, None),
}
