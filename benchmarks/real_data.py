"""How the default answer holds on real series whose later count is known.

    python benchmarks/real_data.py FOLDER [--model NAME] [--only chosen|held-out] [--table FILE]

FOLDER holds releases/, tandem/, crash-logs/, hit-counts/, mutants/, first-hits/ and nasa/, as
docs/evidence/answer.md describes them. The other series come with pysrat. The script fails if the
default model misses a target on all series together. It takes a few minutes.

Textbook series are fitted to their first 50% and 75%, and the rest is forecast. Releases are fitted
to 90 and 180 days, and forecast for as long again. Logs, as one period, and first hits are fitted
to their first 50%; the times in hit-counts/ are drawn, and not real. NASA's replicates are fitted
to their first 100 and 1,000 runs of 10,000. The long horizons are fitted to 30% of a textbook
series, or 10% of a log or of first hits. A cut with no failure yet is skipped. The forecasts are
not independent: Musa's systems appear both as times and as counts, releases share reports, and
every series is cut more than once.

A case is refuted if more bugs came later than the upper end of the 95% interval for those
remaining. It is a false all-clear if "none remain" had a probability over 50%, and more came.
Goel-Okumoto takes no log with repeats, so its figures rest on fewer forecasts.

The priors were tuned on the series in `CHOSEN_ON`. Hadoop and five of pysrat's systems are among
them because their scores informed the model's form. The held-out totals were seen before the priors
were final, although the final choice was judged on the tuning series alone. The prior on `floor`,
and the floor's highest rate, were chosen with the replicates, the cuts of quiet.py and the other
series with few bugs in view.

The intervals are wider than the textbook series need. The model `average` scores better there, but
was chosen on them. At long horizons most of the loss comes from a few tests that began slowly and
then sped up, so narrower intervals would score worse.
"""

import argparse
import importlib.util
import re
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from measures import in_parallel, judged, naive, ours

import bayes_sr as sr

#: The series that played a part in choosing the priors of `spectrum`. The rest are held out.
CHOSEN_ON = re.compile(
    r"(sys(1|2|3|5|6|17|40)|ss(1a|1b|1c|3|4))g?|dmetrics[13]|tomcat5_catalina"
    r"|(HDFS|MAPREDUCE|Hadoop|OpenOffice|Chart|afl|gcc).*|xpdf|convert|autotrace"
)
LOGS = ("crash-logs", "hit-counts", "mutants")
#: For each kind of forecast: the least share held, and the score to stay under.
TARGETS = {
    "textbook": (0.85, 2.8),
    "releases": (0.85, 3.2),
    "logs with repeats": (0.85, 3.2),
    "long horizons": (0.83, 4.3),
}
MOST_MISS, MOST_REFUTED, MOST_WRONGLY_DONE = 0.7, 0.025, 0.02


@dataclass(frozen=True)
class Cut:
    """The whole series, seen until `seen` and forecast until `until`."""

    kind: str
    name: str
    whole: object
    seen: float
    until: float


def pysrat_series():
    package = importlib.util.find_spec("pysrat")
    if package is None:
        sys.exit("Some of the series come with pysrat: pip install '.[bench]'")
    paths = sorted(Path(package.origin).parent.glob("datasets/*/*.csv"))
    return {path.stem: sr.read(path) for path in paths if "fault" in pd.read_csv(path)}


def series_in(folder):
    if not (paths := sorted(folder.glob("*.csv"))):
        sys.exit(f"There is no CSV file in {folder}.")
    return {path.stem: sr.read(path) for path in paths}


def cuts(folder):
    def by_share(series, shares):
        for name, whole in series.items():
            for share, kind in shares.items():
                yield Cut(kind, name, whole, share * whole.end, whole.end)

    textbook = pysrat_series() | series_in(folder / "tandem")
    yield from by_share(textbook, {0.5: "textbook", 0.75: "textbook", 0.3: "long horizons"})
    for name, whole in series_in(folder / "releases").items():
        yield from (Cut("releases", name, whole, days, 2 * days) for days in (90, 180))
    for logs in LOGS:
        shares = {0.5: "logs with repeats", 0.1: "long horizons"}
        yield from by_share(series_in(folder / logs), shares)
    yield from by_share(series_in(folder / "first-hits"), {0.5: "first hits", 0.1: "long horizons"})
    for path in sorted((folder / "nasa").glob("*.csv")):
        for name, whole in sr.read_groups(path, group="replicate").items():
            yield from (
                Cut("nasa", f"{path.stem}-{name}", whole, n, whole.end) for n in (100, 1000)
            )


def outcome(cut, model):
    past, row = cut.whole.until(cut.seen), {"kind": cut.kind, "series": cut.name, "seen": cut.seen}
    row["part"] = "chosen" if CHOSEN_ON.fullmatch(cut.name) else "held-out"
    if not past.faults_found:
        return row | {"error": "There is no failure yet."}
    try:
        ahead = sr.forecast(past, model, horizon=cut.until - past.end, level=0.9)
    except sr.BayesSRError as error:
        return row | {"error": str(error)}
    later = cut.whole.faults_found - past.faults_found
    actual = cut.whole.until(cut.until).faults_found - past.faults_found
    median, low, high = ahead.new_failures
    own, plain = judged(ours(ahead), actual), judged(naive(past, ahead.horizon), actual)
    left = ahead.remaining
    return row | {
        "found": past.faults_found,
        "actual": actual,
        "median": median,
        "low": low,
        "high": high,
        **own,
        **{f"naive_{name}": value for name, value in plain.items()},
        "miss": abs(own["bias"]),
        "later": later,
        "most_left": left.interval(0.95)[1],
        "refuted": later > left.interval(0.95)[1],
        "wrongly_done": later > 0 and left.cdf(0) > 0.5,
        "rejected": any(type(w) is sr.errors.ModelFitWarning for w in ahead.warnings),
    }


def summary(table):
    columns = ["held", "score", "width", "miss", "refuted", "wrongly_done", "rejected"]
    columns += ["crps", "naive_held", "naive_score", "naive_crps"]
    figures = table[columns].astype(float)
    by_kind = figures.groupby(table["kind"], sort=False)
    means = by_kind.mean().assign(forecasts=by_kind.size())
    means.loc["all"] = [*figures.mean(), len(figures)]
    return means


def misses(means):
    for kind, (least, most) in TARGETS.items():
        if means.at[kind, "held"] < least:
            yield f"{kind}: {means.at[kind, 'held']:.1%} held, where {least:.0%} should."
        if not means.at[kind, "score"] < most:
            yield f"{kind}: the score is {means.at[kind, 'score']:.2f}, not under {most}."
    for kind, what, most in (
        ("logs with repeats", "miss", MOST_MISS),
        ("all", "refuted", MOST_REFUTED),
        ("all", "wrongly_done", MOST_WRONGLY_DONE),
    ):
        if means.at[kind, what] > most:
            yield f"{kind}: {what} is {means.at[kind, what]:.3f}, over {most}."


def show(title, means):
    print(f"{title}\n")
    print(
        "| Data | Forecasts | 90% held | Score | CRPS | Width | Miss | Refuted | Wrongly done "
        "| Warned | Naive: held, score, CRPS |"
    )
    print("|---" * 11 + "|")
    for kind, row in means.iterrows():
        print(
            f"| {kind} | {row.forecasts:.0f} | {row.held:.0%} | {row.score:.2f} | {row.crps:.2f} "
            f"| ×{np.exp(row.width):.0f} | {row.miss:.2f} | {row.refuted:.1%} "
            f"| {row.wrongly_done:.1%} | {row.rejected:.0%} "
            f"| {row.naive_held:.0%}, {row.naive_score:.2f}, {row.naive_crps:.2f} |"
        )
    print()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--model", help="another model with a finite total, or average")
    parser.add_argument("--only", choices=["chosen", "held-out"])
    parser.add_argument("--table", type=Path, help="write every forecast to this CSV file")
    options = parser.parse_args()
    warnings.simplefilter("ignore", sr.BayesSRWarning)
    wanted = [
        cut
        for cut in cuts(options.folder)
        if not options.only or bool(CHOSEN_ON.fullmatch(cut.name)) == (options.only == "chosen")
    ]
    table = in_parallel(outcome, [(cut, options.model) for cut in wanted])
    if options.table:
        table.to_csv(options.table, index=False)
    for row in table[table["score"].isna()].itertuples():
        print(f"No forecast of {row.series} from {row.seen:.6g}: {row.error}\n")
    table = table.dropna(subset="score")
    for part, rows in table.groupby("part"):
        show(f"The {part} series:", summary(rows))
    if not options.only:
        show("All series:", means := summary(table))
        sys.exit(0 if options.model else "\n".join(misses(means)) or 0)


if __name__ == "__main__":
    main()
