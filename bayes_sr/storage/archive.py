"""The netCDF file that holds a result, and the parts that several results have.

The root's attribute `bayes_sr_format` is the version, and `bayes_sr` is the header, as JSON. The
groups whose names start with `bayes_sr` hold arrays. The rest are ArviZ's groups, so ArviZ opens
the file too. Every released version must keep loading.

Datasets as one sealed netCDF file.

HDF5 can hang or crash on a damaged file, or on a write that fails. So it only ever sees memory, and
the seal is checked before it does.

A record as arrays, and the rest of it as JSON data.

Plain signs of damage in a file that no checksum vouches for, as in the older formats.
"""

import datetime as dt
import io
import json
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_sr.analysis.inputs.priors import likelihood_for
from bayes_sr.analysis.methods import methods_for
from bayes_sr.bayes.compat import groups_of
from bayes_sr.bayes.diagnostics import Diagnostics
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.bayes.priors import Prior
from bayes_sr.classical.mle import MLE
from bayes_sr.errors import BayesSRError, DataError
from bayes_sr.files import sealed, unsealed, write_whole
from bayes_sr.findings import Finding, Kind
from bayes_sr.models import DEFAULT, Likelihood, Model, Theta, get_model
from bayes_sr.models.base import Condition
from bayes_sr.models.effort import Covariate, ProportionalHazards
from bayes_sr.numerics.arrays import Array
from bayes_sr.reading.values import as_text, zone_named
from bayes_sr.records import (
    BugLists,
    FailureCounts,
    FailureTimes,
    PeriodicCounts,
    PeriodicEvents,
    Record,
)
from bayes_sr.records.base import zone_name
from bayes_sr.records.origin import Origin, from_saved, to_saved
from bayes_sr.records.tracker import Release, Tracker
from bayes_sr.text import printable
from bayes_sr.version import __version__

if TYPE_CHECKING:
    import xarray as xr


class DamageError(Exception):
    """Says what is impossible about a file. `netcdf.refusing` adds its name and the remedy."""


def _number(content: bytes, at: int) -> int:
    return int.from_bytes(content[at : at + 8], "little")


def check_layout(content: bytes) -> None:
    """Before xarray reads it. The offsets are those of the HDF5 file format, with 8-byte sizes."""
    import h5py

    # A broken seal fails here too, since it lies beyond the end that the superblock states.
    stated = _number(content, 40 if content[8:9] == b"\0" else 28)
    if len(content) < stated:
        raise DamageError("it is shorter than it says")
    if len(content) > stated:
        raise DamageError("it does not match its checksum")
    for heap in re.finditer(b"GCOL\x01", content):
        _check_heap(content, heap.start())
    with h5py.File(io.BytesIO(content)) as file:
        dict(file.attrs)  # where h5netcdf fails on these, it also prints a traceback


def _check_heap(content: bytes, start: int) -> None:
    """The texts must fill their heap. HDF5 walks for ever over one that has zeros in it."""
    at, end = start + 16, start + _number(content, start + 8)
    while at + 16 <= end <= len(content):
        size, is_free = _number(content, at + 8), content[at : at + 2] == b"\0\0"
        if is_free and size != end - at:
            break
        at += size if is_free else 16 + size + -size % 8
    if not 0 <= end - at < 16:
        raise DamageError("its texts are broken")


def check_weights(weights: Array) -> None:
    if not (weights.min() >= 0 and abs(weights.sum() - 1) < 1e-9):
        raise DamageError("its weights do not sum to 1")


def check_draws(nodes: Mapping[str, Array], *, particles: bool = False) -> None:
    """A continuous quantity is not zero twice in a row.

    A rate is one. So is all that varies among particles, where a grid or a user's model may not be.
    """
    for name, values in nodes.items():
        if name in ("log_rate", "log_rates") or (particles and name != "weight" and values.any()):
            zero = ~values.reshape(len(values), -1).any(axis=1)
            if (zero[1:] & zero[:-1]).any():
                raise DamageError("a block of its draws is zeros")


ROOT = "/"
Groups = dict[str, "xr.Dataset"]
_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def write(groups: Mapping[str, "xr.Dataset"], path: str | os.PathLike[str]) -> None:
    import h5netcdf
    from xarray.backends import H5NetCDFStore

    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:  # older xarray's `to_netcdf` takes only a path
        for name, group in groups.items():
            group.dump_to_store(H5NetCDFStore(file, None if name == ROOT else name, mode="w"))
    write_whole(path, sealed(content.getvalue()))


def is_netcdf(path: str | os.PathLike[str]) -> bool:
    with open(path, "rb") as file:
        return file.read(len(_SIGNATURE)) == _SIGNATURE


def read(path: str | os.PathLike[str]) -> tuple[Groups, bool]:
    """The groups, and whether a seal vouches for them. Call it inside `refusing`."""
    import xarray as xr

    with open(os.path.expanduser(path), "rb") as file:
        if file.read(len(_SIGNATURE)) != _SIGNATURE:
            raise DamageError("it does not start as netCDF does")
        content = _SIGNATURE + file.read()
    if (inside := unsealed(content)) is None:
        check_layout(content)
    with xr.open_datatree(io.BytesIO(inside or content), engine="h5netcdf") as opened:
        tree = opened.load()
    groups = {name: group.to_dataset(inherit=False) for name, group in tree.children.items()}
    return groups | {ROOT: tree.to_dataset()}, inside is not None


def check_version(
    path: str | os.PathLike[str], version: int, is_sealed: bool, sealed_from: int, newest: int
) -> None:
    if version > newest:
        raise DataError(
            f"{path} has format {version}, and this bayes_sr reads up to {newest}. Upgrade it."
        )
    if version >= sealed_from and not is_sealed:
        raise DamageError("its checksum is missing")


@contextmanager
def refusing(path: str | os.PathLike[str], what: str, remedy: str) -> Iterator[None]:
    """Turn whatever goes wrong in opening the file into one message."""
    if not os.path.isfile(os.path.expanduser(path)):
        raise DataError(f"There is no file {os.fspath(path)!r}. Check the path.")
    if not os.access(os.path.expanduser(path), os.R_OK):
        raise DataError(f"Cannot read {path}. Check its permissions.")
    try:
        yield
    except (BayesSRError, Warning):
        raise
    except Exception as error:  # a damaged file with no seal can raise anything
        why = error if isinstance(error, DamageError) else type(error).__name__
        raise DataError(
            f"{path} is not a saved {what}, or is damaged ({why}). Restore it from a copy, or save "
            f"it again. {remedy}"
        ) from error


def record_parts(record: Record, by: Collection[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """A record's arrays, and the rest of it. Users' text goes in the JSON, which escapes it.

    Of a tracker's private labels, only those that the result is split `by` are among them.
    """
    about = {key: getattr(record, key) for key in ("kind", "end", "name", "unit", "source")}
    about |= {"origin": vars(record.origin), "notes": list(map(to_saved, record.notes))}
    if record.start:
        about |= {"start": record.start.isoformat(), "zone": zone_name(record.start)}
    arrays = {k: v for k, v in vars(record).items() if k in _ARRAYS[record.kind]}
    if isinstance(record, BugLists):
        about["lists"] = record.lists
    if isinstance(record, PeriodicEvents):
        about["labels"] = record.labels
    if isinstance(record, FailureCounts):
        about["covariates"] = list(record.covariates)
        arrays |= {f"covariate_{i}": v for i, v in enumerate(record.covariates.values())}
    if record.tracker:
        about["tracker"] = _put_tracker(record.tracker.to_save(by), "tracker", arrays)
    return arrays, about


def _put_tracker(tracker: Tracker, prefix: str, arrays: dict[str, Any]) -> dict[str, Any]:
    arrays[f"{prefix}_reported"] = tracker.reported
    if tracker.fixed is not None:
        arrays[f"{prefix}_fixed"] = tracker.fixed
    labels = {}
    for i, (column, cells) in enumerate(tracker.labels.items()):
        names, arrays[f"{prefix}_label_{i}"] = np.unique(cells, return_inverse=True)
        labels[column] = names.tolist()
    about: dict[str, Any] = {"dated": tracker.dated, "labels": labels, "release": None}
    if release := tracker.release:
        about["release"] = vars(release) | {
            name: _put_tracker(getattr(release, name), name, arrays)
            for name in ("others", "unsure")
        }
    return about


def _tracker_from(about: dict[str, Any], prefix: str, arrays: dict[str, Any]) -> Tracker:
    labels = {
        column: as_text(names)[arrays[f"{prefix}_label_{i}"]]
        for i, (column, names) in enumerate(about["labels"].items())
    }
    if release := about["release"]:
        others = _tracker_from(release["others"], "others", arrays)
        unsure = others.take(np.arange(0))  # up to format 6, such reports were not kept
        if "unsure" in release:
            unsure = _tracker_from(release["unsure"], "unsure", arrays)
        release = Release(**release | {"others": others, "unsure": unsure})
    times = arrays[f"{prefix}_reported"], arrays.get(f"{prefix}_fixed")
    return Tracker(*times, about["dated"], labels, release)


_ARRAYS = {
    BugLists.kind: (),
    FailureTimes.kind: ("times",),
    FailureCounts.kind: ("times", "counts"),
    PeriodicCounts.kind: ("debug_times", "failures", "distinct"),
    PeriodicEvents.kind: ("times", "bugs", "debug_times", "fix_times"),
}


def record_from(arrays: dict[str, Any], about: dict[str, Any]) -> Record:
    labels = {key: about[key] for key in ("name", "unit", "source")}
    labels["notes"] = tuple(map(from_saved, about["notes"]))
    if "start" in about:
        start = dt.datetime.fromisoformat(about["start"])
        labels["start"] = start.astimezone(zone_named(about["zone"])) if about["zone"] else start
    if "origin" in about:
        labels["origin"] = Origin.from_dict(about["origin"])
    if "tracker" in about:
        labels["tracker"] = _tracker_from(about["tracker"], "tracker", arrays)
    columns = [arrays[name] for name in _ARRAYS[about["kind"]]]
    if about["kind"] == BugLists.kind:
        return BugLists(about["lists"], **labels)
    if about["kind"] == FailureTimes.kind:
        return FailureTimes(columns[0], about["end"], **labels)
    if about["kind"] == FailureCounts.kind:
        covariates = {name: arrays[f"covariate_{i}"] for i, name in enumerate(about["covariates"])}
        return FailureCounts(columns[0], columns[1], covariates, **labels)
    if about["kind"] == PeriodicCounts.kind:
        return PeriodicCounts(*columns, **labels)
    times, bugs, schedule, fixes = columns
    names = np.array(about["labels"], dtype=object)[bugs]
    return PeriodicEvents(times, names, schedule, fix_times=fixes[bugs], **labels)


FORMAT = 7
#: Plain data, as the header holds it.
Saved = dict[str, Any]


@dataclass(frozen=True)
class Archive:
    """Each `put` keeps a part's arrays under a key, and returns the rest for the header."""

    groups: Groups = field(default_factory=dict)
    #: False for a file of an older format, whose draws may be damaged.
    sealed: bool = True

    def write(self, header: Saved, path: str | os.PathLike[str]) -> None:
        import xarray as xr

        text = json.dumps({"version": __version__, **header}, default=lambda value: value.tolist())
        root = xr.Dataset(attrs={"bayes_sr_format": FORMAT, "bayes_sr": text})
        write({ROOT: root} | self.groups, path)

    def __contains__(self, key: str) -> bool:
        return f"bayes_sr_{key}" in self.groups

    def put_arrays(self, key: str, columns: dict[str, Any]) -> None:
        import xarray as xr

        axes = ("index", "element")
        self.groups[f"bayes_sr_{key}"] = xr.Dataset(
            {
                name: ([f"{name}_{axis}" for axis in axes[: np.ndim(values)]], np.asarray(values))
                for name, values in columns.items()
            }
        )

    def arrays(self, key: str) -> dict[str, Any]:
        variables = self.groups[f"bayes_sr_{key}"].data_vars
        return {str(name): variable.values for name, variable in variables.items()}

    def put_draws(self, tree: "xr.DataTree | None") -> None:
        self.groups.update({name: _storable(group) for name, group in groups_of(tree).items()})

    def draws(self) -> "xr.DataTree | None":
        import xarray as xr

        groups = {k: v for k, v in self.groups.items() if not k.startswith("bayes_sr")}
        if "log_likelihood" in groups and "new_bugs" not in groups["log_likelihood"]:
            # Format 1 has each observation given the earlier ones, which is of no use to LOO.
            groups["log_likelihood_in_order"] = groups.pop("log_likelihood")
        return xr.DataTree.from_dict(groups) if groups else None

    def put_record(self, key: str, record: Record, by: Collection[str] = ()) -> Saved:
        arrays, about = record_parts(record, by)
        self.put_arrays(key, arrays)
        return about

    def record(self, key: str, about: Saved) -> Record:
        return record_from(self.arrays(key), about)

    def put_posterior(self, key: str, posterior: Posterior) -> Saved:
        """Without its likelihood, which `posterior` is given again."""
        self.put_arrays(key, {**posterior.nodes, "weight": posterior.weights})
        about = {
            "engine": posterior.engine,
            "error": posterior.error,
            "log_evidence": posterior.log_evidence,
            "diagnostics": posterior.diagnostics and asdict(posterior.diagnostics),
        }
        saved = {"prior": posterior.joint.prior.to_dict(), "posterior": about}
        return saved | {"users_prior": posterior.users_prior, "outdated": posterior.outdated}

    def posterior(
        self, key: str, saved: Saved, likelihood: Likelihood, sampled: "xr.DataTree | None" = None
    ) -> Posterior:
        about, nodes = saved["posterior"], self.arrays(key)
        if not self.sealed:
            check_weights(nodes["weight"])
            check_draws(nodes, particles=about["engine"] == "smc")
        vectors = likelihood.model.vectors(likelihood.stats)
        if any(nodes[name].shape[-1] < length for name, (_, length) in vectors.items()):
            likelihood = likelihood.condensed()
        # Up to format 5, spectrum had no floor. Its draws are those of the case with a floor of 0.
        outdated = saved.get("outdated", likelihood.model.name == DEFAULT.name)
        if outdated:
            likelihood, nodes["floor"] = likelihood.holding("floor", 0.0), 0 * nodes["weight"]
        joint = Joint.of(likelihood, Prior.from_dict(saved["prior"]))
        return methods_for(likelihood.model).posterior(
            joint,
            weights=nodes.pop("weight"),
            nodes=Theta(nodes),
            sampled=sampled,
            outdated=outdated,
            unknown=("prior",) if saved.get("users_prior") else (),
            **about | {"diagnostics": about["diagnostics"] and Diagnostics(**about["diagnostics"])},
        )


def _storable(group: "xr.Dataset") -> "xr.Dataset":
    """The group with text and attributes in the forms that netCDF has."""
    texts = [name for name, variable in group.data_vars.items() if variable.dtype == object]
    group = group.assign({name: group[name].fillna("").astype(str) for name in texts})
    plain = {
        k: v if isinstance(v, str | float) else json.dumps(v, default=str)
        for k, v in group.attrs.items()
    }
    labels = {
        name: (each.dims, [printable(str(label)) for label in each.values])
        for name, each in group.coords.items()
        if each.dtype.kind in "OU" and each.ndim == 1
    }
    return group.assign_coords(labels).assign_attrs(plain)


def of_model(model: Model) -> Saved:
    covariates = model.covariates if isinstance(model, ProportionalHazards) else None
    return {
        "covariates": covariates and list(map(vars, covariates)),
        "name": model.name,
        "settings": dict(model.settings),
        "held": dict(model.fixed),
        "bursts": model.bursty,
    }


def likelihood_from(saved: Saved, record: Record) -> Likelihood:
    """A curve that was fitted to periodic data saw only when each bug was first found."""
    if saved.get("covariates") is not None:
        base = replace(get_model(saved["name"]), fixed=saved["held"])
        covariates = tuple(Covariate(**each) for each in saved["covariates"])
        return Likelihood.of(ProportionalHazards.over(base, covariates, saved["bursts"]), record)
    record = record if record.kind in get_model(saved["name"]).kinds else record.detections()
    model = likelihood_for(record, saved["name"], saved["settings"], saved["bursts"]).model
    return Likelihood.of(replace(model, fixed=saved["held"]), record)


def of_findings(findings: Iterable[Finding]) -> list[tuple[str, str]]:
    return [(finding.kind.name, finding.problem) for finding in findings]


def findings_from(saved: Iterable[tuple[str, str]]) -> tuple[Finding, ...]:
    return tuple(Finding(Kind[kind], evidence) for kind, evidence in saved)


def of_mle(mle: MLE) -> Saved:
    return vars(mle) | {"conditions": [vars(each) for each in mle.conditions]}


def mle_from(saved: Saved) -> MLE:
    parts: Saved = {key: Theta(saved[key]) for key in ("theta", "theta_continuous")}
    parts["conditions"] = tuple(Condition(**each) for each in saved["conditions"])
    parts["boundary"] = tuple(saved["boundary"])
    return MLE(**saved | parts)
