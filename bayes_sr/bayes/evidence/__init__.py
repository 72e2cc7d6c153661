"""What is known beside the record, with one file for each kind."""

from bayes_sr.bayes.evidence.base import Evidence
from bayes_sr.bayes.evidence.effort import EffortColumn
from bayes_sr.bayes.evidence.history import History
from bayes_sr.bayes.evidence.inspection import Inspection
from bayes_sr.bayes.evidence.seeded import Seeded

#: In the order that results list them.
KINDS: tuple[type[Evidence], ...] = (History, EffortColumn, Inspection, Seeded)
