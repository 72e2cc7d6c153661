"""The table of options, and the docstrings and flags that are made from it."""

import pytest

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
