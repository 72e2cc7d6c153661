"""Flags that several commands share.

The flags that `forecast`, `plan`, `track`, `backtest` and `report` share.
"""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from bayes_sr.errors import BayesSRError

_EVIDENCE = "Other evidence"
#: The parameters that are a command's alone.
_OWN = ("data", "json", "plot", "output", "save", "gate", "markdown", "details", "sensitivity")

Model = Annotated[
    str | None,
    typer.Option(
        "--model",
        "-m",
        metavar="NAME",
        help="A name from `bayes-sr models`. Default: the textbook one for the data.",
    ),
]
Engine = Annotated[
    str,
    typer.Option(
        metavar="auto|pymc",
        help="auto, also called grid, is exact quadrature, or particles for many parameters.",
    ),
]
Prior = Annotated[
    list[str] | None,
    typer.Option(
        metavar="TEXT",
        help='What you knew before the test, such as "90% sure it is between 5 and 40", '
        "poisson:20, negative-binomial:20,10, uniform:6,100, pmf:8=0.3,9=0.7 or "
        "rate=gamma:2,1000; or a file from `pool --save-prior`. Repeatable.",
    ),
]
History = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FILE",
        help="An earlier release's failures; repeatable. Or a file from `pool --save-prior`, "
        "earlier (the versions before --release), public-tests or public-releases.",
        rich_help_panel=_EVIDENCE,
    ),
]
Effort = Annotated[
    str | None,
    typer.Option(
        metavar="COLUMN",
        help="The column with the amount of testing in each interval, such as hours.",
        rich_help_panel=_EVIDENCE,
    ),
]
Planned = Annotated[
    str | None,
    typer.Option(
        metavar="LIST",
        help="The effort in each coming interval, such as 40,40,20; one number for all; or a file.",
        rich_help_panel=_EVIDENCE,
    ),
]
Lists = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FILE",
        help="What each inspector found before the test. Those bugs were fixed.",
        rich_help_panel=_EVIDENCE,
    ),
]
Seeded = Annotated[
    str | None,
    typer.Option(
        metavar="FOUND/PLANTED",
        help="This test found so many of the faults planted on purpose, such as 7/10. "
        "Leave those out of the data.",
        rich_help_panel=_EVIDENCE,
    ),
]
By = Annotated[
    list[str] | None,
    typer.Option(
        metavar="COLUMN",
        help="Split the answer by a tracker's labels, such as Priority. Give it twice for pairs.",
    ),
]
Level = Annotated[float, typer.Option(help="The probability of every interval.")]
Fixed = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUE", help="Hold a shape, such as c=2 or c=rule. Repeatable."),
]
Mission = Annotated[
    str | None,
    typer.Option(
        metavar="TIME",
        help="The length of use that reliability is for. Default: 1. Any TIME is a number in the "
        "data's unit, words such as '3 months', or a date to go on until.",
    ),
]
Seed = Annotated[int, typer.Option(help="The same seed gives the same result.")]
Overdispersion = Annotated[
    bool, typer.Option("--overdispersion", help="Let an NHPP's failures come in bursts.")
]
Draws = Annotated[int, typer.Option(help="Draws in each chain, when sampling.")]
Chains = Annotated[int, typer.Option(help="Chains, when sampling.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]
Markdown = Annotated[
    bool, typer.Option("--markdown", help="Print Markdown, as for the summary of a CI job.")
]
Save = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Save the result as netCDF, for `show` to open.")
]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write the plot, as .png, .svg or .pdf.")
]


Flags = dict[str, tuple[Any, Any]]
#: Each flag's type and default, by its keyword.
EVIDENCE: Flags = {
    "prior": (Prior, None),
    "history": (History, None),
    "effort": (Effort, None),
    "planned": (Planned, None),
    "lists": (Lists, None),
    "seeded": (Seeded, None),
    "fixed": (Fixed, None),
}


def taking(flags: Flags) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Declare the flags that a command takes as `**shared`. They go after its `model`."""

    def declare(command: Callable[..., Any]) -> Callable[..., Any]:
        signature, keyword = inspect.signature(command), inspect.Parameter.KEYWORD_ONLY
        *own, _ = (each.replace(kind=keyword) for each in signature.parameters.values())
        shared = [
            inspect.Parameter(name, keyword, annotation=kind, default=default)
            for name, (kind, default) in flags.items()
        ]
        at = list(signature.parameters).index("model") + 1
        vars(command)["__signature__"] = inspect.Signature([*own[:at], *shared, *own[at:]])
        return command

    return declare


def keywords(given: Mapping[str, Any]) -> dict[str, Any]:
    """A command's flags, as the keywords of the function that it mirrors."""
    found = {**given.get("shared", {}), **given}
    found = {name: value for name, value in found.items() if name not in (*_OWN, "shared")}
    if "fixed" in found:
        found["fixed"] = assignments("--fixed", found["fixed"]) or None
    if len(found.get("lists") or ()) > 1:
        raise BayesSRError("Give --lists once, with every inspector's list in that file.")
    if "lists" in found:
        [found["lists"]] = found["lists"] or [None]
    return found


def assignments(flag: str, texts: list[str] | None) -> dict[str, float | str]:
    """`c=2` or `a=1,b=2`, with the values as numbers where they are."""
    values: dict[str, float | str] = {}
    for item in (part for text in texts or () for part in text.split(",")):
        name, equals, value = (piece.strip() for piece in item.partition("="))
        if not (name and equals and value) or name in values:
            raise BayesSRError(f"{flag} takes NAME=VALUE, with each name once, not {item!r}.")
        try:
            values[name] = float(value)
        except ValueError:
            values[name] = value
    return values


def numbers(flag: str, text: str) -> list[float]:
    """`10,20,50`."""
    try:
        return [float(item) for item in text.split(",")]
    except ValueError:
        raise BayesSRError(f"{flag} takes numbers with commas between, not {text!r}.") from None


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

TARGETS: Flags = {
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
WISHES: Flags = TARGETS | {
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
