"""`help()` on a public name is enough to use it, and its examples print what they show."""

import doctest
import inspect
import re
from functools import cached_property

import matplotlib.pyplot as plt
import pytest
from public import surface

import bayes_sr as sr
from bayes_sr.bayes.compat import hushed
from bayes_sr.models import registry

PUBLIC = {name: getattr(sr, name) for name in sr.__all__} | {
    f"plots.{name}": getattr(sr.plots, name) for name in sr.plots.__all__
}
FUNCTIONS = {name: value for name, value in PUBLIC.items() if inspect.isfunction(value)}
CLASSES = {
    name: value
    for name, value in PUBLIC.items()
    if inspect.isclass(value) and not issubclass(value, Exception)
}
LISTED = surface.listed()
MARKS = {
    "pymc": r'import pymc|build_\w*model\(|engine="pymc"',
    "slow": r'pm\.sample\(|engine="pymc"',
}


def own_text(value):
    """`help` shows no base's docstring for a class."""
    return inspect.cleandoc(value.__doc__ or "")


def section(text, title):
    found = re.search(rf"^{title}:\n((?:    .*\n?|\n)+)", text, re.MULTILINE)
    return found[1] if found else ""


def entries(text, title):
    return set(re.findall(r"^    \*{0,2}(\w+): \S", section(text, title), re.MULTILINE))


def arguments(function):
    return set(inspect.signature(function).parameters) - {"self"}


def members(name):
    """The docstring of each public method and property, and None for each public field."""
    kind, found = CLASSES[name], {}
    for member in sorted(LISTED[f"attributes of {name}"]):
        value = getattr(kind, member, None)
        is_code = inspect.isroutine(value) or isinstance(value, property | cached_property)
        found[member] = (inspect.getdoc(value) or "") if is_code else None
    return found


def examples():
    texts = {name: own_text(value) for name, value in (FUNCTIONS | CLASSES).items()}
    texts |= {f"{name}.{key}": text for name in CLASSES for key, text in members(name).items()}
    for name, text in texts.items():
        test = doctest.DocTestParser().get_doctest(text or "", {}, name, None, None)
        if code := "".join(example.source for example in test.examples):
            marks = [getattr(pytest.mark, k) for k, sign in MARKS.items() if re.search(sign, code)]
            yield pytest.param(test, marks=marks, id=name)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_says_what_it_takes_and_returns(name):
    text = own_text(FUNCTIONS[name])
    assert entries(text, "Args") == arguments(FUNCTIONS[name])
    assert section(text, "Returns").strip()


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_explains_its_public_members(name):
    kind, text = CLASSES[name], own_text(CLASSES[name])
    if kind in surface.BUILT_BY_USERS:
        assert entries(text, "Args") == arguments(kind)
    fields, missing = entries(text, "Attributes") | entries(text, "Args"), []
    for member, own in members(name).items():
        if not (member in fields if own is None else own):
            missing.append(member)
        elif own and callable(method := getattr(kind, member)):
            named = entries(own, "Args") | set(re.findall(r"`\*{0,2}(\w+)`", own))
            missing += [f"{member}({each})" for each in sorted(arguments(method) - named)]
    assert missing == []


@pytest.mark.parametrize("name", FUNCTIONS | CLASSES)
def test_there_is_an_example_that_stands_alone(name):
    shown = section(own_text(PUBLIC[name]), "Examples")
    assert shown.startswith("    >>> import bayes_sr as sr\n    >>> ")


@pytest.mark.parametrize("test", list(examples()))
def test_examples_print_what_they_show(test, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "_models", dict(registry._models))
    assert not any(example.options.get(doctest.SKIP) for example in test.examples)
    test.globs["__name__"], report = "example", []
    with hushed():
        outcome = doctest.DocTestRunner(verbose=False).run(test, out=report.append)
    plt.close("all")
    assert not outcome.failed, "".join(report)
