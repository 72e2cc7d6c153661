"""Das, Dewanji and Kundu's periodic debugging, in which each bug fails as a renewal process."""

import numpy as np

from bayes_sr.models.detection import CountedPredictive
from bayes_sr.models.laws import Law, positive
from bayes_sr.models.periodic import Periodic, draw_fixes
from bayes_sr.models.predictive import Predictive
from bayes_sr.models.values import Stats, Theta, check_simulated, off_zero, statistics_of
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T, quiet
from bayes_sr.numerics.compress import compress
from bayes_sr.records import PeriodicEvents, PeriodicRecord


class Renewal(Periodic):
    """The gaps between one bug's failures follow the law (Das, Dewanji and Kundu, 2019, (2)).

    A bug still hidden at the end has age T, and its hazard carries on from there.
    """

    def _gaps(self, record: PeriodicEvents) -> tuple[Array, tuple[str, ...]]:
        return off_zero(record.renewals[0], record, "gap", self.name)

    def statistics(self, record: PeriodicEvents) -> Stats:
        (gaps, notes), waits = self._gaps(record), record.renewals[2]
        log_gaps, weights = compress(np.log(gaps), 300)
        log_waits, wait_weights = compress(np.log(waits[waits > 0]), 300)
        return statistics_of(
            record,
            notes,
            log_times=log_gaps,
            weights=weights,
            log_waits=np.append(log_waits, np.log(record.end)),  # PyTensor needs one entry
            wait_weights=np.append(wait_weights, 0.0),
        )

    def log_found(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        each = theta.columns(xp)
        gaps = xp.dot(self.log_pdf(xp, each, stats["log_times"]), stats["weights"])
        z = each.log_rate + stats["log_waits"]
        waits = xp.dot(self.law.log_sf(xp, z, *self.law_shapes(each)), stats["wait_weights"])
        return stats.found * theta.log_size + gaps + waits

    def log_bugs(self, record: PeriodicEvents, theta: Theta) -> Array:
        terms = self.log_pdf(NUMPY, theta, np.log(self._gaps(record)[0]))
        by_bug = np.add.reduceat(terms, np.cumsum(record.hits) - record.hits, axis=-1)
        return by_bug - self.hazards(theta, record.renewals[2])

    def draw_events(
        self, rng: np.random.Generator, theta: Theta, design: PeriodicRecord
    ) -> tuple[Array, Array, Array]:
        latest = self.draw_times(rng, theta, design.end)
        fixes, open_bugs = draw_fixes(rng, latest, design), np.arange(latest.size)
        times, bugs, block = [latest], [open_bugs], 1
        while open_bugs.size:
            check_simulated(sum(map(len, times)) + open_bugs.size * block)
            log_h = np.log(rng.exponential(size=(open_bugs.size, block)))
            z = self.law.quantile(NUMPY, log_h, *self.law_shapes(theta))
            later = latest[:, None] + np.cumsum(np.exp(z - theta.log_rate), axis=1)
            seen = later <= fixes[open_bugs, None]
            times.append(later[seen])
            bugs.append(np.repeat(open_bugs, seen.sum(axis=1)))
            open_bugs, latest, block = open_bugs[seen[:, -1]], later[seen[:, -1], -1], 2 * block
        return np.concatenate(times), np.concatenate(bugs), fixes

    def predictive(self, stats: Stats, theta: Theta, seed: int) -> Predictive:
        return _RenewalPredictive(stats, theta, seed, self)


class _RenewalPredictive(CountedPredictive):
    @quiet()
    def expected_repeats(self, times: Array) -> Array:
        """A bug starts afresh at each failure. Xie's midpoint rule solves the renewal equation."""
        few = self.first(400)
        one = few.theta.but(log_size=0.0)
        cdf, halves = (
            self.model.mean(self.stats, one, t) for t in (times, times[1:] - times[1] / 2)
        )
        renewals = np.zeros(cdf.shape)
        for i in range(1, times.size):
            earlier = (halves[:, 1:i][:, ::-1] * np.diff(renewals[:, :i], axis=1)).sum(axis=1)
            known = cdf[:, i] + earlier - halves[:, 0] * renewals[:, i - 1]
            renewals[:, i] = known / np.maximum(1 - halves[:, 0], 1e-9)
        after = (renewals[:, 1:] + renewals[:, :-1]) / 2
        by_step = np.diff(few.expected(times), axis=1).T @ after / few.size
        first, stop = np.triu_indices(times.size, 1)
        table = np.zeros((times.size, times.size))
        table[first, stop] = by_step[first, stop - first - 1]
        return np.cumsum(table[::-1], axis=0)[::-1]


def renewal_model(
    name: str, law: Law, gaps: str, source: str = "Das, Dewanji and Kundu (2019)"
) -> Renewal:
    return Renewal(name=name, law=law, formula=f"each bug's gaps have {gaps}", source=source)


RENEWAL_MODELS = (
    renewal_model("periodic-weibull", positive.Weibull(), "survival exp(−(b x)^c)"),
    renewal_model(
        "periodic-gamma", positive.Gamma(), "the gamma distribution with shape c and rate b"
    ),
    renewal_model("periodic-log-normal", positive.LogNormal(), "survival Φ(−log(b x) / c)"),
)
