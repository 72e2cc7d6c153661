"""Programs that were written against a release keep working, and the surface grows on purpose."""

import dataclasses
import inspect

import pytest
from public import surface

import bayes_sr as sr

LISTED = surface.listed()
FIRST_WORDS = {
    surface.names: ("names", "errors", "models", "datasets"),
    surface.arguments: ("arguments",),
    surface.flags: ("flags",),
    surface.json_keys: ("JSON",),
    surface.pymc_variables: ("PyMC",),
}


def pairs(by_owner):
    return {(owner, word) for owner, words in by_owner.items() for word in words}


@pytest.mark.parametrize("part", surface.PARTS)
def test_the_package_offers_exactly_what_is_listed(part):
    offered = pairs(part())
    listed = {pair for pair in pairs(LISTED) if pair[0].startswith(FIRST_WORDS[part])}
    assert not listed - offered, "A release showed these. Bring them back, in the manual too."
    assert not offered - listed, "If these are meant to be public, run tests/public/surface.py."


@pytest.mark.parametrize("owner", [owner for owner in LISTED if owner.startswith("attributes")])
def test_documented_attributes_stay(owner):
    kind = getattr(sr, owner.split()[-1])
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    assert LISTED[owner] <= {*dir(kind), *(field.name for field in fields)}


def test_a_laws_methods_keep_their_arguments():
    for method in (sr.Law.log_pdf, sr.Law.log_sf, sr.Law.log_cumhaz):
        assert list(inspect.signature(method).parameters) == ["self", "xp", "z", "shapes"]
    assert list(inspect.signature(sr.Law.quantile).parameters)[1:] == [
        "xp",
        "log_h",
        "shapes",
        "named",
    ]
