"""One small test, and every kind of evidence on it."""

import pytest

import bayes_sr as sr


@pytest.fixture(scope="session")
def weeks():
    hours = [30, 10, 40, 10, 35, 0, 40, 30]
    return sr.FailureCounts(range(1, 9), [4, 1, 3, 0, 2, 0, 1, 1], {"hours": hours}, unit="weeks")


@pytest.fixture(scope="session")
def earlier():
    made = (sr.simulate(nu=20, undetected=0.1, end=24, seed=seed) for seed in range(3))
    return [each.labelled(unit="weeks", name=f"v{i}") for i, each in enumerate(made)]


@pytest.fixture(scope="session")
def sources(earlier):
    return {
        "history": earlier,
        "effort": "hours",
        "lists": {"A": range(12), "B": range(8, 19), "C": [0, 5, 10, 19, 20, 21, 22, 23]},
        "seeded": "7/10",
        "prior": "90% sure it is between 8 and 60",
    }


@pytest.fixture(scope="session")
def said():
    return lambda result: " ".join(map(str, result.warnings))
