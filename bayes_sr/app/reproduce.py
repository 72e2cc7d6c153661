"""The commands, and the Python, that give what the page shows."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import bayes_sr as sr
from bayes_sr import text
from bayes_sr.analysis import commands
from bayes_sr.analysis.deciding.request import TARGETS
from bayes_sr.app import case as cases
from bayes_sr.app.case import Case, Keywords, only
from bayes_sr.reading.datasets import bundled_file


class Code(NamedTuple):
    shell: str
    python: str


def taken_by(function: Callable[..., Any], asked: Keywords) -> dict[str, Any]:
    found = only(asked, *inspect.signature(function).parameters)
    if function is sr.track and "escapes" not in found:
        found.pop("life", None)  # it is then for the costs
    return found


def asks_for_a_plan(asked: Keywords) -> bool:
    return any(name in TARGETS or name.endswith("_cost") for name in asked)


def has_a_plan(case: Case, asked: Keywords) -> bool:
    """Testers' lists have none, whatever targets were set for other data."""
    return asks_for_a_plan(asked) and getattr(cases.record(case), "timed", True)


def command(function: Callable[..., Any], case: Case, asked: Keywords) -> str:
    """Only Python can put a new question to a saved result."""
    keywords = {**case.evidence, **taken_by(function, asked)}
    if case.is_saved:
        loaded = f"bayes_sr.load({case.source!r})" + ".data" * (function in (sr.fit, sr.compare))
        return commands.call(function, loaded, keywords)
    words = [case.source, *commands.flags(commands.changed(sr.read, case.reading))]
    return commands.command_line(function, words, keywords)


def code(case: Case, asked: Keywords) -> Code:
    questions: list[Callable[..., Any]] = [sr.forecast]
    questions += [sr.plan] if has_a_plan(case, asked) else []
    if case.is_saved:
        shell = [text.command("bayes-sr", "show", case.source)]
        python = [f"fitted = bayes_sr.load({case.source!r})", "print(fitted)"]
        questions = questions if asked.keys() - {"title", "every"} else []
    else:
        timed = cases.reading(case.as_read).record.timed
        questions += [sr.track] if timed else []
        shell = [command(each, case, asked) for each in questions]
        shell += [command(sr.report, case, asked)] if timed else []
        fitted = commands.call(sr.forecast, "data", case.evidence)
        python = [f"data = {_data(case)}", f"fitted = {fitted}"]
    python += [f"print({commands.call(f, 'fitted', taken_by(f, asked))})" for f in questions]
    return Code("\n".join([*shell, ""]), "\n".join(["import bayes_sr", "", *python, ""]))


def _data(case: Case) -> str:
    read = commands.call(sr.read, repr(case.source), cases.options(case.as_read))
    return read.replace("read", "load_dataset", 1) if bundled_file(case.source) else read
