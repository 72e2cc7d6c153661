"""A damaged file gives the very same result, or one clear error."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import bayes_sr as sr
from bayes_sr.analysis.inputs import pooled_prior
from bayes_sr.cli import main
from bayes_sr.errors import DataWarning
from bayes_sr.files import sealed, unsealed
from bayes_sr.studies.running import Checkpoint

SAVED = Path(__file__).parent / "saved"


def damaged(whole, block, flips):
    """Zeros in each block, cuts, and flipped bits: all over, and closely at both ends."""
    size = len(whole)
    versions = [
        whole[:at] + bytes(len(whole[at : at + block])) + whole[at + block :]
        for at in range(0, size, block)
    ]
    for at in {*range(0, size, size // flips), *range(48), *range(size - 90, size)}:
        versions += [whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]]
    versions += [whole + b"\0" * 9, bytes(size), bytes(block) + whole[block:-9]]
    return [each for each in versions if each != whole]


@pytest.mark.parametrize("name", ["plan-format-4.nc", "coverage-format-2.nc"])
def test_damage_anywhere_is_refused_before_hdf5_sees_it(name, tmp_path, monkeypatch):
    whole, path, opened = (SAVED / name).read_bytes(), tmp_path / name, []
    monkeypatch.setattr(h5py.File, "__init__", lambda *a, **k: opened.append(a))
    for content in damaged(whole, 512, 50):
        if content != unsealed(whole):
            path.write_bytes(content)
            with pytest.raises(sr.DataError, match=rf"{name}.*damaged"):
                sr.load(path)
    assert not opened


@pytest.mark.parametrize("name", ["plan-format-4.nc", "coverage-format-2.nc"])
def test_a_file_that_lost_just_its_checksum_is_refused(name, tmp_path, capsys):
    (path := tmp_path / name).write_bytes(unsealed((SAVED / name).read_bytes()))
    with pytest.raises(SystemExit, match="2"):
        main(["show", str(path)])
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert "checksum is missing" in err


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    shutil.copy(SAVED / "plan-format-4.nc", path := tmp_path / "a.nc")
    with h5py.File(path, "r+") as file:
        file.attrs["bayes_sr_format"] = 9
    path.write_bytes(sealed(path.read_bytes()))
    with pytest.raises(sr.DataError, match=r"format 9.*Upgrade"):
        sr.load(path)


def test_xarray_and_arviz_open_sealed_files(tmp_path):
    import arviz as az

    (fit := sr.fit("ntds", "jelinski-moranda", bootstrap=0)).save(tmp_path / "fit.nc")
    totals = az.from_netcdf(tmp_path / "fit.nc")["posterior"]["total"]
    assert np.array_equal(totals, fit.posterior.groups()["posterior"]["total"])
    study = SAVED / "coverage-format-2.nc"
    assert xr.load_dataset(study).equals(sr.load(study).dataset)


@pytest.mark.parametrize(
    ("name", "column", "message"),
    [
        ("plan-format-2", "nodes_0/weight", "do not sum to 1"),
        ("plan-format-2", "nodes_0/log_rate", "zeros"),
        ("evidence-format-3", "nodes_0/path", "zeros"),
        ("rate-pool-format-2", "nodes/log_rates", "zeros"),
    ],
)
def test_zeros_in_the_draws_of_an_older_format_are_refused(name, column, message, tmp_path):
    shutil.copy(SAVED / f"{name}.nc", path := tmp_path / "a.nc")
    with h5py.File(path, "r+") as file:
        file[f"bayes_sr_{column}"][60:90] = 0
    with pytest.raises(sr.DataError, match=message):
        sr.load(path)


@pytest.mark.slow
def test_zeros_in_an_older_format_neither_hang_nor_crash(tmp_path):
    """In a process of its own, since nothing can interrupt HDF5."""
    code = """
import sys, pathlib, bayes_sr as sr
whole, path = pathlib.Path(sys.argv[1]).read_bytes(), pathlib.Path("a.nc")
for at in range(0, len(whole) - 256, 256):
    path.write_bytes(whole[:at] + bytes(256) + whole[at + 256:])
    try: sr.load(path)
    except sr.DataError as error: print(error)
"""
    words = [sys.executable, "-W", "ignore", "-c", code, SAVED / "forecast-format-2.nc"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, "")
    assert "texts are broken" in done.stdout


def test_a_damaged_prior_is_the_same_or_refused(tmp_path):
    whole, path = (SAVED / "prior-format-3.json").read_bytes(), tmp_path / "a.json"
    prior = sr.load(SAVED / "prior-format-3.json")
    older = whole.replace(b'"format": 3', b'"format": 2')
    for content in [*damaged(whole, 64, 400), older, whole.replace(b'"checksum": "', b'"x": "')]:
        path.write_bytes(content)
        try:
            loaded = sr.load(path)
        except sr.DataError:
            continue
        assert (loaded, json.loads(content)) == (prior, json.loads(whole))


def test_a_prior_with_a_damaged_start_is_not_taken_for_failure_data(tmp_path):
    (path := tmp_path / "a.json").write_bytes(
        bytes(64) + (SAVED / "prior-format-3.json").read_bytes()[64:]
    )
    assert pooled_prior.holds_one(path)
    with pytest.raises(sr.PriorError, match="damaged"):
        sr.forecast("ntds", history=path)


def test_a_prior_survives_a_new_layout_and_older_formats_open(tmp_path):
    """Never regenerate these files."""
    prior, path = sr.load(SAVED / "prior-format-3.json"), tmp_path / "a.json"
    text = json.dumps(prior.to_dict(), sort_keys=True, indent="\t").replace(".0,", ",")
    path.write_text(text, newline="\r\n")
    assert sr.load(path) == prior == sr.load(SAVED / "prior-format-2.json")


@pytest.mark.parametrize("version", [1, 2])
def test_a_damaged_chunk_is_the_same_or_runs_again(version, tmp_path):
    store, path = Checkpoint(tmp_path), tmp_path / f"chunk{version}-a.npz"
    whole = (SAVED / f"chunk-format-{version}.npz").read_bytes()
    expected = {"held": list(range(40)), "fitted": [7]}
    path.write_bytes(whole)
    assert store.holds("a")
    for content in damaged(whole, 64, len(whole) // 2):
        path.write_bytes(content)
        try:
            found = store.read("a")
        except sr.DataError:
            continue
        assert (version, {name: each.tolist() for name, each in found.items()}) == (1, expected)
    with pytest.warns(DataWarning, match="runs again"):
        assert not store.holds("a")
    store.write("a", {"held": np.ones(1)})
    assert store.holds("a")
