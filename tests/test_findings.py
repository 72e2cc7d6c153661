"""The one function that decides what a result may say of itself."""

from hypothesis import given, settings
from hypothesis import strategies as st

from bayes_sr.findings import Finding, Kind, judge

HARMLESS = {Kind.ASSUMED, Kind.NO_ESTIMATE, Kind.BACKLOG}


def verdict(kinds, words=""):
    return judge(Finding(kind, words) for kind in kinds)


@settings(derandomize=True)
@given(st.lists(st.sampled_from(Kind)), st.text())
def test_only_the_kinds_count_and_any_about_the_posterior_denies_trust(kinds, words):
    assert verdict(kinds, words) == verdict(reversed(kinds))
    assert (verdict(kinds).doubt is None) == (set(kinds) <= HARMLESS)


def test_the_gravest_doubt_is_the_one_given():
    assert verdict(Kind).doubt == verdict([Kind.REJECTED]).doubt != verdict([Kind.PRIOR]).doubt


def test_repeats_that_bound_the_total_keep_it_knowable_without_growth():
    assert not verdict([Kind.NO_GROWTH]).unknowable
    assert verdict([Kind.NO_GROWTH, Kind.UPPER_END]).unknowable
