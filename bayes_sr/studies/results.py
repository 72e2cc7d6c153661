"""What the studies return: a labelled Dataset that can show, plot and save itself."""

import json
import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

from bayes_sr.findings import Finding
from bayes_sr.results import JSON_FORMAT, Result, messages, outputs, plain
from bayes_sr.version import __version__

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


@dataclass(frozen=True, eq=False, repr=False)
class Study(Result, ABC):
    """`dataset` holds every figure, and `study["name"]` is short for `study.dataset["name"]`."""

    dataset: "xr.Dataset"

    kind: ClassVar[str]

    @classmethod
    def of(cls, dataset: "xr.Dataset", settings: dict[str, Any]) -> Self:

        text = json.dumps(plain({"version": __version__, **settings}))
        return cls(dataset.assign_attrs(study=cls.kind, settings=text))

    def __getitem__(self, name: str) -> "xr.DataArray":
        return self.dataset[name]

    @property
    def settings(self) -> dict[str, Any]:
        """What was asked for, with the defaults filled in."""
        return dict(json.loads(self.dataset.attrs["settings"]))

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        return ()

    @abstractmethod
    def figures(self) -> dict[str, Any]:
        """The keys of `to_dict` that are this kind of study's own."""

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        head = {"format": JSON_FORMAT, "study": self.kind, **self.settings}
        return plain(head | {"warnings": messages(self.findings)} | self.figures())

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame":
        """The figures as one flat table, which is what `--csv` writes."""

    def plot(self, what: str | None = None) -> Any:
        """Draw the study, and return the matplotlib figure. `what` picks among its plots."""
        return outputs().plot(self, what)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it to `path` as netCDF, which `load` and xarray open."""
        outputs().save(self, path)

    def __repr__(self) -> str:
        settings = self.settings
        what = settings.get("name") or settings["model"]
        return f"<{type(self).__name__} of {what}: {settings['replicates']} replicates>"
