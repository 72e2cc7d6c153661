"""The netCDF file that holds a result, and the parts that several results have.

The root's attribute `bayes_sr_format` is the version, and `bayes_sr` is the header, as JSON. The
groups whose names start with `bayes_sr` hold arrays. The rest are ArviZ's groups, so ArviZ opens
the file too. Every released version must keep loading.
"""

import json
import os
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_sr.analysis.inputs.binding import likelihood_for
from bayes_sr.analysis.methods import methods_for
from bayes_sr.bayes.compat import groups_of
from bayes_sr.bayes.diagnostics import Diagnostics
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.posterior import Posterior
from bayes_sr.bayes.priors import Prior
from bayes_sr.classical.mle import MLE
from bayes_sr.findings import Finding, Kind
from bayes_sr.models import DEFAULT, Likelihood, Model, Theta, get_model
from bayes_sr.models.effort import Covariate, ProportionalHazards
from bayes_sr.models.existence import Condition
from bayes_sr.records import (
    Record,
)
from bayes_sr.storage import netcdf, unchecked
from bayes_sr.storage.records import record_from, record_parts
from bayes_sr.text import printable
from bayes_sr.version import __version__

if TYPE_CHECKING:
    import xarray as xr

FORMAT = 7
#: Plain data, as the header holds it.
Saved = dict[str, Any]


@dataclass(frozen=True)
class Archive:
    """Each `put` keeps a part's arrays under a key, and returns the rest for the header."""

    groups: netcdf.Groups = field(default_factory=dict)
    #: False for a file of an older format, whose draws may be damaged.
    sealed: bool = True

    def write(self, header: Saved, path: str | os.PathLike[str]) -> None:
        import xarray as xr

        text = json.dumps({"version": __version__, **header}, default=lambda value: value.tolist())
        root = xr.Dataset(attrs={"bayes_sr_format": FORMAT, "bayes_sr": text})
        netcdf.write({netcdf.ROOT: root} | self.groups, path)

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
            unchecked.check_weights(nodes["weight"])
            unchecked.check_draws(nodes, particles=about["engine"] == "smc")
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
    return [(finding.kind.name, finding.evidence) for finding in findings]


def findings_from(saved: Iterable[tuple[str, str]]) -> tuple[Finding, ...]:
    return tuple(Finding(Kind[kind], evidence) for kind, evidence in saved)


def of_mle(mle: MLE) -> Saved:
    return vars(mle) | {"conditions": [vars(each) for each in mle.conditions]}


def mle_from(saved: Saved) -> MLE:
    parts: Saved = {key: Theta(saved[key]) for key in ("theta", "theta_continuous")}
    parts["conditions"] = tuple(Condition(**each) for each in saved["conditions"])
    parts["boundary"] = tuple(saved["boundary"])
    return MLE(**saved | parts)
