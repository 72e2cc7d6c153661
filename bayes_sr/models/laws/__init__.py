"""Laws of the time at which one fault first fails."""

from bayes_sr.models.laws.base import Law
from bayes_sr.models.laws.positive import Exponential

__all__ = ["Exponential", "Law"]
