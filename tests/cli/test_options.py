"""The table of options, and the docstrings and flags that are made from it."""

import pytest
import typer
from typer.testing import CliRunner

import bayes_sr as sr
from bayes_sr.analysis.commands import flags
from bayes_sr.cli.app import app
from bayes_sr.cli.building import GROUPS, with_flags
from bayes_sr.options import OPTIONS, documented, options_of


@pytest.mark.parametrize("own", ["", "Args:\n    model: Its own,\n        on two lines.\n\n"])
@pytest.mark.parametrize("rest", ["", "Returns:\n    Nothing.\n\nExamples:\n    >>> 1\n    1"])
def test_a_docstring_is_completed_in_the_order_of_the_signature(own, rest):
    def function(level=0.9, model=None, *, prior=None):
        pass

    function.__doc__ = f"Do it.\n\n{own}{rest}"
    text = documented(function).__doc__
    model = "Its own, on two lines." if own else OPTIONS["model"].about
    level, prior = OPTIONS["level"].about, OPTIONS["prior"].about
    expected = f"Do it. Args: level: {level} model: {model} prior: {prior} {rest}"
    assert text.split() == expected.split()
    assert text.startswith("Do it.\n\nArgs:\n    level: ")
    assert text.endswith(f"\n\n{rest}" if rest else ".")
    assert options_of(function)["model"].about == model


def call_for(function, *words, **how):
    """What the body of a command for that function is given."""
    program, seen = typer.Typer(), []
    program.command()(with_flags(function, **how)(lambda call: seen.append(call)))
    CliRunner().invoke(program, [str(word) for word in words], catch_exceptions=False)
    return seen[0]


def test_the_reading_flags(tmp_path, capsys):
    (path := tmp_path / "a.csv").write_text("x,app\n1,a\n2,b\n")
    words = ["--end", "5", "--column", "gap=x"]
    call = call_for(sr.forecast, path, *words, "--level", "0.5")
    assert (call.source, flags(call.reading), call.keywords) == (str(path), words, {"level": 0.5})
    assert (record := call.record()) == sr.FailureTimes([1, 3], 5)
    assert capsys.readouterr() == ("", record.source + "\n")
    groups = call_for(sr.pool, path, *words, "--group", "app", argument=GROUPS).groups()
    assert groups == {"a": sr.FailureTimes([1], 5), "b": sr.FailureTimes([2], 5)}


def test_a_new_keyword_becomes_a_flag_by_its_type():
    def function(
        data, *, rounds_of_review: int = 1, share: float | None = None, quick: bool = False
    ):
        pass

    call = call_for(function, "ntds", "--rounds-of-review", 2, "--share", 0.5, "--quick")
    assert call.keywords == {"rounds_of_review": 2, "share": 0.5, "quick": True}


@pytest.mark.parametrize(
    "keywords",
    [
        {"planned": {"hours": [40, 40, 20], "testers": 3, "once": [5]}},
        {"fixed": {"c": "rule", "k": 2.5}, "overdispersion": False},
        {"prior": ["poisson:20", "rate=gamma:2,1000"], "by": ["a,b"], "max_open": 0, "use": 1.5},
    ],
)
def test_a_value_that_is_written_as_flags_reads_back(keywords):
    assert call_for(sr.plan, "ntds", *flags(keywords)).keywords == keywords


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("-mweibull --model=gamma", "--model is given twice, as 'weibull' and 'gamma'. Keep one."),
        ("--lists a.csv --lists b.csv", "every inspector's list in that file"),
        ("--planned 40 --planned 20", "NAME=LIST once for each covariate"),
        ("--planned hours=1 --planned hours=2", "NAME=LIST once for each covariate"),
        ("--planned hours=1,000", "no commas in thousands"),
        ("--seed one", "--seed takes a whole number"),
        ("--json --markdown", "Only one of --json and --markdown"),
    ],
)
def test_a_flag_that_would_be_lost_or_misread_is_refused(run, words, message):
    status, out, err = run("plan", "ntds", *words.split())
    assert (status, out) == (2, "")
    assert message in err


def test_every_flag_is_described():
    def undescribed(command):
        options = [each for each in command.params if each.param_type_name == "option"]
        yield from (each.name for each in options if not (each.help or "")[:1].strip())
        for inner in getattr(command, "commands", {}).values():
            yield from undescribed(inner)

    assert list(undescribed(typer.main.get_command(app))) == []
