"""How hard each interval was tested. It has no term of its own, since it sets the model's clock."""

from dataclasses import dataclass

from bayes_sr.bayes.evidence.base import Evidence
from bayes_sr.models import Model
from bayes_sr.models.spectrum.model import Spectrum


@dataclass(frozen=True)
class EffortColumn(Evidence):
    source = "effort"

    name: str

    def describe(self) -> str:
        return f"the effort in {self.name!r}"

    def on(self, model: Model) -> Model:
        return super().on(model).as_a(Spectrum).driven_by(self.name)

    def off(self, model: Model) -> Model:
        return model.as_a(Spectrum).driven_by(None)
