"""Jelinski and Moranda's ν equal faults, as van Pul (1991) studies them, and Shooman's form."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from bayes_sr.models.base import Model, Size
from bayes_sr.models.detection import Detection
from bayes_sr.models.existence import Condition, exceeds
from bayes_sr.models.laws import Exponential, Law
from bayes_sr.models.published.goel_okumoto import GOEL_OKUMOTO
from bayes_sr.models.shapes import within
from bayes_sr.records import FailureTimes, Record


def moek_conditions(model: Model, record: Record) -> tuple[Condition, ...]:
    """When equal exponential faults that are fixed at once have a finite MLE."""
    equal = model.equal_faults(record)
    if equal is None or not isinstance(record, FailureTimes):
        return ()
    (length, fixed), n = equal, record.n_failures
    moek = exceeds("Moek's criterion", ("c", fixed), ("(n − 1)/2", (n - 1) / 2))
    if not (record.ends_at_failure and n > 1):
        return (moek,)
    weighted = ("the rank-weighted mean gap", length * fixed / (n * (n - 1) / 2))
    name = "Littlewood and Verrall's condition"
    return moek, exceeds(name, weighted, ("the mean gap", length / n))


@dataclass(frozen=True, kw_only=True)
class JelinskiMoranda(Detection):
    law: Law = field(default_factory=Exponential)
    size: Size = Size.COUNT
    size_name: str = "nu"
    rate_name: str = "phi"
    family = GOEL_OKUMOTO.name

    def conditions(self, record: Record) -> tuple[Condition, ...]:
        return moek_conditions(self, record)


@dataclass(frozen=True, kw_only=True)
class Shooman(JelinskiMoranda):
    """The same, with the faults counted for each of the program's `instructions`."""

    instructions: float = 1.0
    settable = ("instructions",)

    def fixing(self, values: Mapping[str, object] | None) -> Self:
        rest = dict(values or {})
        size = within("instructions", rest.pop("instructions", self.instructions))
        return replace(super().fixing(rest), instructions=size)

    def derived(self, parameters: Mapping[str, float]) -> dict[str, float]:
        size = self.instructions
        return {"fault_density": parameters["nu"] / size, "k": parameters["phi"] * size}


JELINSKI_MORANDA = JelinskiMoranda(
    name="jelinski-moranda",
    aliases=("jm",),
    formula="hazard phi·(nu − found)",
    source="Jelinski and Moranda (1972); van Pul (1991)",
)
SHOOMAN = Shooman(
    name="shooman",
    formula="hazard k·(fault_density − found / instructions)",
    source="Shooman (1972), in Hossain (1989)",
)
