import json
from pathlib import Path

import pytest
from simulated import record

import bayes_sr as sr
from bayes_sr.results import afresh

RELEASED = Path(__file__).parent / "saved"
EVENTS = sr.PeriodicEvents(
    [1, 2, 3, 6, 7],
    ["=é\0", "b", "=é\0", "c", "b"],
    [4, 8],
    keep_open=True,
    name="<x>",
    unit="days",
)


@pytest.mark.parametrize(
    ("data", "model", "options"),
    [
        ("flight-control", None, {"prior": "uniform:3,50", "level": 0.8, "mission": 5}),
        ("ntds-production", "modified-delayed-s", {"fixed": {"c": "rule"}, "bootstrap": 5}),
        ("ntds", None, {"prior": "spread=between:0.5,2", "bootstrap": 0, "seed": 4}),
        ("flight-control", "spectrum", {"fixed": {"ramp": 0}}),
        ("ntds", "shooman", {"fixed": {"instructions": 1000}}),
        ("ntds", "goel-okumoto", {"overdispersion": True, "bootstrap": 0}),
        (record("duane", "failure-counts"), "duane", {"bootstrap": 5}),
        (sr.FailureCounts([1, 2], [3, 9], {"effort": [1, 2]}), None, {}),
        (sr.FailureTimes([], 5), None, {"prior": "poisson:2"}),
        (EVENTS, "periodic-nonparametric", {"fixed": {"hazards": "profiled"}}),
    ],
)
def test_round_trip(tmp_path, data, model, options):
    fit = sr.fit(data, model, **options)
    fit.save(tmp_path / "a.nc")
    sr.load(tmp_path / "a.nc").save(tmp_path / "a.nc")
    loaded = sr.load(tmp_path / "a.nc")
    assert loaded.data == fit.data
    assert loaded.to_dict() == afresh(loaded).to_dict() == fit.to_dict()
    assert str(loaded) == str(fit)


def test_a_file_of_format_1_still_opens():
    """Never regenerate this file: it stands for what users have saved."""
    fit = sr.load(RELEASED / "format-1.nc")
    found = json.loads(json.dumps(fit.to_dict()))
    assert fit.data == sr.load_dataset("flight-control")
    assert (found["mle"]["total"], found["level"], found["posterior"]["engine"]) == (9, 0.9, "pymc")
    assert "90% between 5 and 40" in found["prior"]["total"]
    assert found["bootstrap"]["resamples"] == 50
    assert fit.posterior.groups()["posterior"]["total"].shape == (2, 100)
    groups = fit.posterior.groups()
    assert groups["log_likelihood_in_order"]["failures"].shape[:2] == (2, 100)
    assert (
        groups["log_likelihood"]["new_bugs"].shape[2:] == groups["observed_data"]["new_bugs"].shape
    )
    ahead = sr.forecast("flight-control", prior="90% sure it is between 5 and 40", level=0.9)
    assert fit.answer.remaining.interval(0.9) == ahead.remaining.interval(0.9)


def test_a_file_of_format_2_still_gives_its_answer():
    """Never regenerate this file either. It keeps 200 draws, whose answer no new fit gives."""
    answer = sr.load(RELEASED / "format-2.nc").to_dict()["answer"]
    assert (answer["model"], answer["remaining"]["interval"]) == ("spectrum", [0, 75])


def test_other_files_are_refused(tmp_path):
    import h5py

    path, whole = tmp_path / "a.nc", (RELEASED / "format-1.nc").read_bytes()
    with pytest.raises(sr.DataError, match="no file"):
        sr.load(path)
    for content in (b"time\n1\n", whole[: len(whole) // 2]):
        path.write_bytes(content)
        with pytest.raises(sr.DataError, match="not a saved"):
            sr.load(path)
    path.write_bytes(whole)
    with h5py.File(path, "r+") as file:
        file.attrs["bayes_sr_format"] = 99
    with pytest.raises(sr.DataError, match="Upgrade"):
        sr.load(path)
