"""Each option, declared once for Python, the command and the page.

The signature of a public function says which options it takes, and their defaults. The table here
says what each one means, how its text becomes a value, and what the page calls it. From the two,
`documented` completes the function's docstring, and `cli` builds the function's command.

A description is shown by both `help()` and `--help`, so its words must suit both.
"""

import inspect
import math
import os
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from bayes_sr.errors import BayesSRError
from bayes_sr.text import quote

Function = TypeVar("Function", bound=Callable[..., Any])
#: Turns text into a value, or raises ValueError.
Parser = Callable[[Any], Any]


def number(text: str) -> float:
    """Parse a finite number."""
    if not math.isfinite(value := float(text)):
        raise ValueError
    return value


def percent(text: str) -> float:
    """Parse a percentage as a probability. A bare 0.9 is refused, since it could be either."""
    digits, least = text.removesuffix("%"), 0 if "%" in text else 1
    if not least < number(digits) < 100:
        raise ValueError
    return float(Decimal(digits) / 100)


def _items(text: str) -> list[str]:
    """Split a list at its semicolons, or at its commas if it has no semicolon."""
    return [each.strip() for each in text.split(";" if ";" in text else ",") if each.strip()]


def _numbers(text: str) -> list[float]:
    return [number(each) for each in text.split(",")]


def _schedules(texts: list[str]) -> list[list[float]]:
    return [_numbers(text) for text in texts]


def _amounts(text: str) -> float | list[float]:
    """Parse `40` as one amount that holds for ever, and `40,40,20` or `40,` as a list."""
    if re.search(r",0\d", text):  # 1,000 would pass for a list of two
        raise ValueError
    return _numbers(text.removesuffix(",")) if "," in text else number(text)


def _join_amounts(texts: list[str]) -> str:
    """Write a list so that `_amounts` reads it back as a list, even if it has one item."""
    return ",".join(texts) if len(texts) != 1 else f"{texts[0]},"


def _by_name(texts: Iterable[str], parse: Parser) -> dict[str, Any]:
    """Parse texts of the form NAME=VALUE, in which no name may occur twice."""
    values = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not (name and value) or "=" in name or name in values:
            raise ValueError
        values[name] = parse(value)
    return values


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _assignments(texts: list[str]) -> dict[str, float | str]:
    """Parse texts such as `c=2` and `a=1,b=2` into one dict."""
    return _by_name(",".join(texts).split(","), _number_or_word)


def _is_file(text: str) -> bool:
    return os.path.exists(os.path.expanduser(text))


def _plan(texts: list[str]) -> str | dict[str, Any]:
    """Parse the amounts of each named covariate. The library reads a file or a bare list itself."""
    if len(set(texts)) == 1 and ("=" not in texts[0] or _is_file(texts[0])):
        return texts[0]
    return _by_name(texts, _amounts)


def _sizes(text: str) -> Any:
    """Parse sizes by name or in order. The library reads a file or "equal" itself."""
    if _is_file(text) or not re.search("[=,]", text):
        return text
    return _assignments([text]) if "=" in text else _numbers(text)


#: What each parser that can fail takes, for the message.
_WANTED: dict[Parser, str] = {
    int: "a whole number, such as 10",
    number: "a number, such as 2 or 0.5",
    percent: "a percentage between 0 and 100, such as 90%",
    _numbers: "numbers with commas between",
    _schedules: "numbers with commas between",
    _amounts: "one number or a list such as 40,40,20, with no commas in thousands",
    _assignments: "NAME=VALUE, with each name once",
    _plan: "one list or file, or NAME=LIST once for each covariate, with no commas in thousands",
    _sizes: "numbers with commas between, or NAME=VALUE with each name once",
}


def parsed(text: str | list[str], parse: Parser, called: str) -> Any:
    """Return the value of a text, or refuse it with a message that names the flag or control."""
    try:
        return parse(text)
    except ValueError:
        typed = text if isinstance(text, str) else " ".join(text)
        raise BayesSRError(f"{called} takes {_WANTED[parse]}, not {quote(typed)}.") from None


class Control(NamedTuple):
    """How the page asks for an option.

    Attributes:
        label: The control's name, which also replaces the flag in messages.
        hint: What a blank control means, or an example.
        parse: The parser, where it is not the flag's. It must never give the path of a file.
        choices: The values to pick from and their wording, if the control is not a text box.
    """

    label: str
    hint: str = ""
    parse: Parser | None = None
    choices: Mapping[str, str] | None = None


class Option(NamedTuple):
    """One keyword of the public functions, which is also a flag.

    Attributes:
        about: The description. It is empty if each function that takes the option has its own.
        control: The option's control, if the page has one.
        metavar: What stands for the value in `--help`. If it contains FILE and the parser is not
            `Path`, the value can name an input, which the command then refuses to overwrite.
        parse: The parser of the flag's text. `bool` makes a switch, and `Path` a file to write.
        repeats: Whether the flag can be repeated. The parser then gets the list of texts.
        join: Writes a list as the text of one flag. Without it, each item gets its own flag.
        flags: The flag's spellings, if they are not just the keyword with hyphens.
        twice: The remedy when a flag that cannot be repeated is given two values.
        panel: The heading that `--help` lists the flag under.
        default: The default in one function's signature, which `options_of` fills in.
    """

    about: str = ""
    control: Control = Control("")
    metavar: str = "TEXT"
    parse: Parser = str
    repeats: bool = False
    join: Callable[[list[str]], str] | None = None
    flags: tuple[str, ...] = ()
    twice: str = "Keep one."
    panel: str | None = None
    default: Any = None

    def spellings(self, keyword: str) -> tuple[str, ...]:
        """Return the ways to type the flag, with the usual one first."""
        return self.flags or ("--" + keyword.replace("_", "-"),)

    def words(self, keyword: str, value: Any) -> list[str]:
        """Return the words of a command line that give the option this value."""
        flag = self.spellings(keyword)[0]
        if isinstance(value, bool):
            return [flag if value else flag.replace("--", "--no-")]
        if isinstance(value, Mapping):
            value = [f"{name}={self._text(each)}" for name, each in value.items()]
        elif self.join or not isinstance(value, list | tuple):
            value = [value]
        return [word for each in value for word in (flag, self._text(each))]

    def _text(self, value: Any) -> str:
        if self.join and isinstance(value, list | tuple):
            return self.join([self._text(each) for each in value])
        return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


_time = partial(Option, metavar="TIME")
_count = partial(Option, metavar="N", parse=int)
_number = partial(Option, metavar="X", parse=number)
_chance = partial(Option, metavar="P", parse=number)
_cost = partial(Option, metavar="COST", parse=number)
_switch = partial(Option, parse=bool)
_list = partial(Option, metavar="LIST", parse=_numbers)
_repeated = partial(Option, parse=list, repeats=True)
_named = partial(Option, metavar="NAME=VALUE", parse=_assignments, repeats=True)
_model = partial(Option, metavar="NAME", flags=("--model", "-m"))
_written = partial(Option, metavar="FILE", parse=Path)


def _choice(about: str, label: str, choices: Mapping[str, str]) -> Option:
    """Return an option of the reader that has a few values, and is worked out if left blank."""
    return Option(about, Control(label, "Work it out", choices=choices), "|".join(choices))


def _under(panel: str, options: Mapping[str, Option]) -> dict[str, Option]:
    return {name: option._replace(panel=panel) for name, option in options.items()}


_READING = {
    "end": _time(
        "When observation stopped, as a time or a date. A date with no time of day includes that "
        "day. The default is the last thing in the file.",
        Control("End of testing", "A date, or a time"),
    ),
    "start": _time(
        "When testing began, as a date or a reading of the file's clock.",
        Control("Start of testing", "A date, such as 2025-01-13"),
    ),
    "unit": Option(
        "The unit of time, such as hours. Dates, and times in a known unit, are converted to it.",
        Control("Unit of time", "As in the file"),
    ),
    "debug_times": Option(
        "When bugs were fixed: times or dates, such as 10,20,30, or a file that lists them.",
        Control("Times of debugging", "Such as 10, 20, 30", _items),
        metavar="LIST|FILE",
        join=";".join,
    ),
    "keep_open": _switch(
        "Keep a bug open until the first fix after its last failure.",
        Control("A bug that fails after its fix", "Is a mistake", choices={"yes": "Stayed open"}),
    ),
    "sheet": Option("The sheet of a workbook, by name or counted from 1.", Control("Sheet")),
    "columns": _repeated(
        "The column that holds a role, by name or counted from 1, such as time=FT or gap=2. The "
        "main roles are time, gap, count, total, distinct, bug, tester, fix_time, status and "
        "version.",
        metavar="ROLE=NAME",
        flags=("--column",),
    ),
    "times": _choice(
        "Whether the column of times is cumulative, or holds the gaps between failures.",
        "The times are",
        {"cumulative": "Since the start", "gaps": "Gaps between failures"},
    ),
    "counts": _choice(
        "Whether the column of counts is for each interval, or is cumulative.",
        "The counts are",
        {"each": "Of each interval", "cumulative": "Running totals"},
    ),
    "covariates": Option(
        "The columns to keep as covariates of counts. The default is every other numeric one.",
        Control("Columns to keep beside counts", "Every numeric one", _items),
        metavar="LIST",
        join=",".join,
    ),
    "where": _repeated(
        "Count only the rows that pass a filter, such as Priority=High,Critical or 'severity<=2'.",
        Control("Rows that count"),
        metavar="FILTER",
    ),
    "keep": _repeated(
        "A further column of a tracker to hold in saved files, beside severity and component.",
        Control("Further columns to save", "Only the severity and the component", _items),
        metavar="COLUMN",
    ),
    "release": Option(
        "Count only the reports that affect this version, such as 2.7.0.", Control("Version")
    ),
    "releases": Option(
        "A table with the columns version and date, which gives each release its start.",
        Control("Release dates"),
        metavar="FILE",
    ),
    "timezone": Option(
        "The zone of dates that name none, such as Europe/Berlin or +02:00.",
        Control("Time zone", "Such as Europe/Berlin"),
    ),
    "date_order": _choice(
        "The order of day, month and year in a date such as 01/02/03: dmy, mdy or ymd.",
        "Order of dates",
        {"dmy": "Day, month, year", "mdy": "Month, day, year", "ymd": "Year, month, day"},
    ),
    "decimal": _choice(
        "The decimal mark, for numbers such as 1,234.", "Decimal mark", {".": "Point", ",": "Comma"}
    ),
    "delimiter": Option(
        "What separates columns: a character, or the word tab or space.",
        Control("Delimiter", "A character, tab or space"),
    ),
    "encoding": Option(
        "The encoding of a text file, such as cp1251.", Control("Encoding", "Such as cp1251")
    ),
    "group": _repeated(
        "The column that says which group a row is in, or several that do so together.",
        metavar="COLUMN",
    ),
}
_ANALYSIS = {
    "data": Option("A record, the name of a bundled dataset, or anything that `read` takes."),
    "model": _model(
        'A name from `list_models` or `bayes-sr models`. The default is "spectrum", or "mth" for '
        'testers\' lists. The model "average" weighs several of the published ones.'
    ),
    "engine": Option(
        'How the posterior is computed. "auto" compiles nothing: it uses quadrature, or sequential '
        'Monte Carlo where there are many parameters. "pymc" uses NUTS.',
        metavar="auto|pymc",
    ),
    "prior": _repeated(
        'What you knew before the test, such as "90% sure it is between 5 and 40", "poisson:20", '
        '"negative-binomial:20,10", "uniform:6,100" or "pmf:8=0.3,9=0.7" for the total, or '
        '"rate=gamma:2,1000". Python also takes a SciPy or PyMC distribution, a pmf as a dict, or '
        "a list of priors.",
        Control("An expert's range"),
    ),
    "fixed": _named(
        'Shape parameters to hold fixed, such as c=2, which is {"c": 2} in Python. The modified '
        'models also take the value "rule".'
    ),
    "overdispersion": _switch(
        'Let failures come in bursts. By default only "spectrum" and "average" do.'
    ),
    "by": _repeated(
        "Split the answer by a column of a tracker's labels, such as Priority, or by two columns. "
        "Each value then gets its own bugs found, open and to come.",
        Control("Split by"),
        metavar="COLUMN",
    ),
    "level": _chance(
        "The probability of every interval.", Control("How sure each range is", "95%", percent)
    ),
    "horizon": _time(
        "How far past the end of the test to look. The default is as long again, or to the end of "
        "a list of planned effort, or one more tester for testers' lists.",
        Control("Look ahead by", "As long again. Or 3 months, or a date"),
    ),
    "mission": _time(
        "The length of use that reliability is for, by default one time unit. Any length of time "
        'is a number in the data\'s unit, words such as "3 months", or a date to go on until.',
        Control("Length of a mission", "One time unit"),
    ),
    "next_failures": _count("How many of the coming failures to give a waiting time for."),
    "every": _time(
        "The time between steps, counted back from the end. The default gives about a dozen.",
        Control("Time between the trend's dates", "For about a dozen"),
    ),
    "title": Option(
        "The report's heading.", Control("Title of the report", "From the data's name")
    ),
    "bootstrap": _count("The number of resamples, or 0. The default is a few seconds' worth."),
    "draws": _count("The number of draws in each chain, when NUTS is used."),
    "chains": _count("The number of chains, when NUTS is used."),
    "seed": _count("The seed for random numbers. The same seed gives the same result."),
    "sizes": Option(
        "Pool the totals too, in proportion to a size such as lines of code. Give the sizes in the "
        "groups' order (900,1400), by name (v1=900,v2=1400), as a file of names and sizes, or as "
        '"equal". Python takes the first two as a list and a dict.',
        metavar="LIST|FILE",
        parse=_sizes,
    ),
}
_EVIDENCE = {
    "history": _repeated(
        "The failures of earlier releases, as files or records; or a pool, or the prior that one "
        'saved; or "earlier", for the versions before the release that was read; or '
        '"public-tests" or "public-releases".',
        Control("History"),
        metavar="FILE",
    ),
    "effort": Option(
        "The column that has the amount of testing in each interval of counts, such as hours.",
        Control("Column of effort"),
        metavar="COLUMN",
    ),
    "planned": _repeated(
        "The effort in each coming interval: a list such as 40,40,20, one number for all, or a "
        "file. By default, and after the list, it is the test's average. Several covariates go by "
        "name, such as hours=40,40,20 and testers=3, which make a dict in Python.",
        Control("Effort to come", "The average. Or 40, or 40,40,20", _amounts),
        metavar="LIST|FILE",
        parse=_plan,
        join=_join_amounts,
    ),
    "lists": Option(
        "A file of the bugs that each of several inspectors found before the test, and that were "
        "then fixed. Python also takes a `BugLists` or a dict of lists.",
        Control("Inspectors' lists"),
        metavar="FILE",
        twice="Give --lists once, with every inspector's list in that file.",
    ),
    "seeded": Option(
        'How many of the faults that were planted on purpose this test found, such as "7/10", or '
        "(7, 10) in Python. Leave those faults out of the data.",
        Control("Seeded faults"),
        metavar="FOUND/PLANTED",
        join="/".join,
    ),
}
_TARGETS = {
    "reliability": _chance(
        "A target for the least chance of no failure in a mission after the release.",
        Control("Chance of no failure, at least", "Such as 99%", percent),
    ),
    "intensity": _number(
        "A target for the most failures in one time unit at the release.",
        Control("Failures in a time unit, at most"),
    ),
    "mtbf": _time(
        "A target for the least mean time between failures at the release.",
        Control("Time between failures, at least", "Such as 2 weeks"),
    ),
    "remaining": _count(
        "A target for the most bugs left at the release.", Control("Bugs left unfound, at most")
    ),
    "escapes": _count(
        "A target for the most new bugs that show during the life of the release.",
        Control("New bugs after release, at most"),
    ),
    "max_open": _count(
        "A target for the most known bugs that are open at the release. If the data show fixes, "
        "the default is 0 once there is any other target.",
        Control("Open bugs, at most", "0, once there is a target"),
    ),
    "confidence": _chance(
        "How sure to be that a target is truly met. The default is 0.9.",
        Control("How sure to be", "90%", percent),
    ),
    "accept": _repeated(
        'The codes of findings about the data that you have looked into, such as "export-cap". '
        "They no longer keep the targets from being met.",
        Control("Findings that you have looked into", "Their codes, such as export-cap", str),
        metavar="CODE",
    ),
    "check_every": _time(
        "How often you will check the targets. The default is about a twentieth of the test.",
        Control("Check every", "About a twentieth of the test"),
    ),
    "budget": _time(
        "Also give the chances after this much further testing, or on this date.",
        Control("A date to consider", "Or a length of further testing"),
    ),
    "gate": _switch(),  # only the command has it
}
_PACES = {
    "use": _number(
        "How heavy use is after the release, as a multiple of the test's pace.",
        Control("Use after release, times the test's pace", "1"),
    ),
    "pace": _number(
        "How hard further testing is, as a multiple of the test's pace. Both this and use after "
        "the release are taken to keep the test's mix of operations.",
        Control("Further testing, times its pace so far", "1"),
    ),
}
_COSTS = {
    "test_cost": _cost(
        "The cost of one time unit of testing.", Control("Cost of a time unit of testing")
    ),
    "fix_cost": _cost(
        "The cost of a bug found in testing. The default is 0.",
        Control("Cost of a bug found in testing", "0"),
    ),
    "field_cost": _cost(
        "The cost of a bug that shows after the release, its fix included.",
        Control("Cost of a bug after release"),
    ),
    "life": _time(
        "How long the release is in use. The default is the length of the test so far.",
        Control("Time in use", "As long as the test"),
    ),
    "round_cost": _cost("The cost of a round of debugging, in periodic data."),
    "repeat_cost": _cost("The cost of each repeat of a bug that awaits its fix, in periodic data."),
    "rounds": _count("The number of rounds, in periodic data. The default is the cheapest."),
}
_RUNNING = {
    "workers": _count("The number of local processes. The default is all cores, for a slow study."),
    "scheduler": Option("The address of a Dask scheduler to run on.", metavar="ADDRESS"),
    "checkpoint": _written(
        "A folder to keep finished chunks in and resume from.", metavar="FOLDER"
    ),
}
#: The options that the functions which take them describe. FUNCTION.KEYWORD is for one function.
_PARTICULAR = {
    "models": _repeated(
        metavar="LIST",
        parse=lambda texts: _items(",".join(texts)),
        flags=("--models", "--model", "-m"),
    ),
    "cuts": _list("Where to cut each series, as shares of the test's length."),
    "levels": _list("The probabilities of the intervals to score."),
    "output": _written(flags=("--output", "-o")),
    "parameters": _named(flags=("--parameters", "--param")),
    "demonstrate.mtbf": _time("The objective, as a mean time between failures."),
    "demonstrate.intensity": _number("The objective, as the failures in one time unit instead."),
    "simulate.end": _time(parse=number),
    "simulate.counts": _switch(),
    "simulate.debug_times": _list(),
    "coverage_study.model": _model(metavar="LIST", parse=_items),
    "coverage_study.nu": _list(),
    "coverage_study.undetected": _list(),
    "coverage_study.periods": _list(),
    "coverage_study.methods": _list(parse=_items),
    "coverage_study.end": _time(parse=number),
    "coverage_study.debug_times": _list(parse=_schedules, repeats=True),
}
OPTIONS = {
    **_READING,
    **_ANALYSIS,
    **_under("Other evidence", _EVIDENCE),
    **_under("Targets", _TARGETS),
    **_under("What if", _PACES),
    **_under("Costs", _COSTS),
    **_under("Where it runs", _RUNNING),
    **_PARTICULAR,
}
#: A keyword that only one function takes needs no row above, if it is text or has such a type.
_BY_TYPE: dict[Any, Option] = {
    annotation: option
    for kind, option in {int: _count(), float: _number(), bool: _switch(), Path: _written()}.items()
    for annotation in (kind, kind | None)
}

#: The `Args:` section of a docstring, or else the empty place where it belongs.
_ARGS = re.compile(r"^Args:\n((?:    .*\n?)+)\n?|^(?=(?:Returns|Raises|Examples):)|\Z", re.M)
_ENTRY = re.compile(r"^    \**(\w+): (.*(?:\n        .*)*)", re.M)


def options_of(function: Callable[..., Any]) -> dict[str, Option]:
    """Return the option for each of a function's parameters, with the function's default.

    A description in the function's own `Args:` section takes the place of the table's.
    """
    section = "".join(_ARGS.findall(inspect.getdoc(function) or ""))
    own = {name: " ".join(text.split()) for name, text in _ENTRY.findall(section)}
    found = {}
    for name, parameter in inspect.signature(function).parameters.items():
        usual = OPTIONS.get(name) or _BY_TYPE.get(parameter.annotation) or Option()
        option = OPTIONS.get(f"{function.__name__}.{name}", usual)
        found[name] = option._replace(about=own.get(name, option.about), default=parameter.default)
    return found


def documented(function: Function) -> Function:
    """Complete the `Args:` section of a function's docstring from the table of options.

    The docstring describes only the parameters that mean something particular in this function.
    The function's command shows those descriptions too, so word them for both.
    """
    fill = textwrap.TextWrapper(96, "    ", "        ", break_on_hyphens=False).fill
    options = options_of(function).items()
    entries = "\n".join(fill(f"{name}: {option.about}") for name, option in options)
    text = inspect.cleandoc(function.__doc__ or "") + "\n\n"
    function.__doc__ = _ARGS.sub(lambda _: f"Args:\n{entries}\n\n", text, count=1).rstrip()
    return function
