"""What a column is about, where its name gives it no role. These rule readings out."""

import re

from bayes_sr.reading import languages, tools
from bayes_sr.reading.languages import squeezed, words_of
from bayes_sr.reading.values.vocabulary import meaning

_FAILURE = re.compile(
    "fail|(?<!de)fault|defect|(?<!de)bug|error|crash|issue|incident|ticket|anomal|problem"
    "|exception|(stack|back)trace|finding|outage|panic|^(m?tbf|ttf|ift)"
)
_FAILURES = re.compile("(fail(ure)?|fault|defect|bug|err(or)?|crashe?|issue|incident)s?|anomalies")
#: Beside a word for failures, these make it something else than the number found.
_NOT_FOUND = re.compile(
    "open(ed)?|closed|fixed|re(solved|moved|opened|jected|maining|sidual|lated|peat(ed)?)|left|known"
    "|pre(dicted)?|post|expected|est(imated)?|fitted|mean|avg|average|max|min|injected|seeded|linked"
    "|duplicate|backlog|outstanding|active|pending|rate|ratio|density|per|percent|pct|share|prob"
    "|ids?|key|code|type|class|level|line|status|severity|priority|between|since|to|times?|age"
)
_NUMBER_OF = re.compile("cum[a-z]*|accumulated|running|counts?|number|num|no|nr|n|total|new|found")
_EFFORT = "effort|staff|tester|people|persons|cover|tests|cases|execs"
_QUANTITY = re.compile(
    f"{_EFFORT}|users|edges|percent|pct|cost|price|votes|comments|watchers|points|version|build"
    "|year|port$|status|code|level|priority|severity|memory|^(mem|cpu|rss|pid|line)$"
)
_OF_AN_INTERVAL = re.compile(rf"{_EFFORT}|note|comment|remark|^(.|[xz]\d+|tc|cov\w*)$")
_REPAIR = re.compile("fix|resol|repair|close|estimate|^age")
_STAGE = re.compile(
    "build|sprint|week|day|month|phase|stage|iteration|cycle|round|run|release|version|test|session"
    "|period|interval|quarter|drop|rc|[kc]?wk?|[bdqrstv]"
)
#: Things that a table can list, in an order that is not that of time.
_THINGS = {
    *("module", "class", "classname", "file", "filename", "path", "function", "method", "package"),
    *("component", "project", "product", "system", "subsystem", "app", "repo", "repository"),
    *("team", "developer", "author", "assignee", "reporter", "owner", "name", "category"),
    *("program", "tester", "inspector", "reviewer", "person"),
}
_TESTS = {"project", "product", "system", "app", "repo", "repository", "version", "release"}


def of_failures(name: str) -> bool:
    short = squeezed(name[:200])
    known = any(short in tool.names for tool in tools.TOOLS) and meaning(name).role != "id"
    return known or bool(_FAILURE.search(short)) or languages.mentions(name, "defect")


def count_role(name: str) -> str | None:
    """The role of a name such as "cum SW fail" or "R2 defects", which is mostly free words."""
    words = words_of(name)
    known = languages.terms("defect")
    nouns = [w for w in words if _FAILURES.fullmatch(w) or w.removesuffix("s") in known]
    if not nouns or len(words) > 6 or "%" in name or any(map(_NOT_FOUND.fullmatch, words)):
        return None
    if any(word.startswith(("cum", "accum", "running")) for word in words):
        return "total"
    several = nouns[0].endswith("s") or any(map(_NUMBER_OF.fullmatch, words))
    return "open_count" if several else None


def is_id(name: str) -> bool:
    return meaning(name).role == "id" or words_of(name)[-1:] in (["id"], ["key"], ["uuid"])


def is_size(name: str) -> bool:
    short = squeezed(name[:200])
    return "size" in short or any(short in subject.names for subject in tools.SUBJECTS)


def is_other_quantity(name: str) -> bool:
    """Whether it measures something that is neither failures nor time."""
    if meaning(name).unit:
        return not may_be_time(name)
    return bool(is_size(name) or _QUANTITY.search(squeezed(name[:200]))) and not count_role(name)


def may_be_time(name: str) -> bool:
    """Whether it has a unit of time, and is not the time that a repair took."""
    return bool(meaning(name).unit) and not _REPAIR.search(squeezed(name[:200]))


def names_a_stage(text: str) -> bool:
    """Whether it is such as "Build" or "S3", which come one after another."""
    return any(map(_STAGE.fullmatch, words_of(text)))


def is_no_count(name: str) -> bool:
    """Whether it is a length of time, or something of bugs other than the number found."""
    if of_failures(name):
        return any(map(_NOT_FOUND.fullmatch, words_of(name))) and meaning(name).role is None
    return bool(meaning(name).unit)


def suits_an_interval(name: str) -> bool:
    return bool(meaning(name).unit or _OF_AN_INTERVAL.search(squeezed(name[:200])))


def thing(name: str) -> str | None:
    """What a column names, such as "module"."""
    words = words_of(name)
    return (
        words[0] if words and words[0] in _THINGS and words[1:] in ([], ["name"], ["id"]) else None
    )


def names_a_test(name: str) -> bool:
    """Whether rows that differ in it belong to different tests, as those of two projects do."""
    return any(word.removesuffix("s") in _TESTS for word in words_of(name))


def are_siblings(one: str, other: str) -> bool:
    """Whether two names are those of one thing in two series, as "A hrs" and "B hrs" are."""
    first, second = words_of(one), words_of(other)
    differences = sum(a != b for a, b in zip(first, second, strict=False))
    alike = len(first) == len(second) and differences < min(len(first), 2)
    return alike and count_role(one) == count_role(other) and meaning(one) == meaning(other)
